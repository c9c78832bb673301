"""What an engineer who reads the source may count on."""

import ast
from collections import defaultdict

from tests.support import ROOT

MODULES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for folder in ("pipeline", "flows")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def public(nodes):
    """Functions and methods, less properties, which read as plain attributes."""
    for node in nodes:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield from public(node.body)
        elif isinstance(node, ast.FunctionDef):
            decorators = " ".join(map(ast.unparse, node.decorator_list))
            if not node.name.startswith("_") and "property" not in decorators:
                yield node


def test_every_public_function_of_the_mathematics_has_a_docstring():
    bare = [
        f"{name}: {function.name}"
        for name, module in MODULES.items()
        if "/maths/" in name or "/signals/" in name
        for function in public(module.body)
        if not ast.get_docstring(function)
    ]
    assert bare == []


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for name, module in MODULES.items():
        for node in module.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}
