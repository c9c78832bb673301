"""The English wordings of bad input, found in the source.

`python -m tests.error_wordings` prints those that errors.ru.toml lacks. A wording is a literal that
reaches `InputError` or `Problem`: directly, through a name, or through a function of the same name.
"""

import ast
import json
import re
from collections import defaultdict
from functools import cache

from loadlife.error_texts import translations
from tests.support import ROOT

FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_WORDS = re.compile(r"[A-Za-z]{2,}")


class Source:
    def __init__(self):
        paths = [*(ROOT / "pipeline").rglob("*.py"), *(ROOT / "flows").rglob("*.py")]
        self.above, self.calls, self.defined = {}, defaultdict(list), defaultdict(list)
        for path in sorted(paths):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                self.above |= dict.fromkeys(ast.iter_child_nodes(node), node)
                if isinstance(node, ast.Call):
                    self.calls[_name(node.func)].append(node)
                elif isinstance(node, ast.FunctionDef):
                    self.defined[node.name].append(node)
        self.seen = set()

    def scopes(self, node):
        while node := self.above.get(node):
            if isinstance(node, (*FUNCTIONS, ast.Module)):
                yield node

    def nearby(self, name, node, found):
        """Of the calls or definitions of a name, those that this module can mean."""
        module = [*self.scopes(node)][-1]
        own = [it for it in found if [*self.scopes(it)][-1] is module]
        return own if name.startswith("_") or len(self.defined[name]) > 1 else found

    def wordings(self, node):
        if node is None or node in self.seen:
            return
        self.seen.add(node)
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.JoinedStr):
            yield "".join(it.value if isinstance(it, ast.Constant) else "{}" for it in node.values)
        for inner in self.sources(node):
            yield from self.wordings(inner)

    def sources(self, node):
        """The expressions whose text may end up in this one."""
        match node:
            case ast.JoinedStr(parts):
                return [it.value for it in parts if getattr(it, "conversion", 0) == -1]
            case ast.IfExp(_, one, other) | ast.BinOp(one, _, other):
                return [one, other]
            case ast.BoolOp(_, parts) | ast.Tuple(parts) | ast.List(parts) | ast.Dict(_, parts):
                return parts
            case ast.Subscript(inner) | ast.Starred(inner) | ast.NamedExpr(_, inner):
                return [inner]
            case ast.Call(ast.Attribute(inner, "get" | "items" | "format"), arguments):
                return [inner, *arguments[1:]]
            case ast.Call(ast.Name(name)):
                bodies = map(ast.walk, self.nearby(name, node, self.defined[name]))
                return [it.value for body in bodies for it in body if isinstance(it, ast.Return)]
            case ast.Name(name):
                return next(filter(None, (self.bound(name, it) for it in self.scopes(node))), [])
        return []

    def bound(self, name, scope):
        found = []
        for node in scope.body if isinstance(scope, ast.Module) else ast.walk(scope):
            targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
            value = getattr(node, "value", None) or getattr(node, "iter", None)
            names = [_name(it) for it in getattr(targets[0], "elts", targets)]
            if name in names and value:
                is_pairwise = isinstance(value, ast.Tuple) and len(value.elts) == len(names) > 1
                found.append(value.elts[names.index(name)] if is_pairwise else value)
        if isinstance(scope, ast.FunctionDef):
            parameters = [it.arg for it in scope.args.args if it.arg not in ("self", "cls")]
            for call in self.nearby(scope.name, scope, self.calls[scope.name]):
                found += [it for at, it in zip(parameters, call.args, strict=False) if at == name]
                found += [it.value for it in call.keywords if it.arg == name]
        return found


def _name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


@cache
def wordings():
    """Those with a blank and a word. A single word is mostly a key or a unit, and stays."""
    source = Source()
    calls = [
        call for name in ("InputError", "NoTableError", "Problem") for call in source.calls[name]
    ]
    found = (text.strip() for call in calls for it in call.args[:2] for text in source.wordings(it))
    return list(dict.fromkeys(text for text in found if " " in text and _WORDS.search(text)))


if __name__ == "__main__":
    for text in wordings():
        if text not in translations():
            print(json.dumps(text, ensure_ascii=False))
