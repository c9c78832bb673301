"""Users' formulas: parsed, checked for units, and evaluated on arrays. Nothing is executed.

A formula becomes a flat postfix program, so a sum of hundreds of terms needs no recursion.
An invalid sample (NaN) makes every result that depends on it NaN, comparisons included.
"""

from __future__ import annotations

import ast
import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.errors import InputError, suggest
from loadlife.units import NUMBER, Unit

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_CHAIN = 900

# What an operation asks of its operands' units, and which unit it gives.
UnitRule = Literal["same", "plain", "ratio", "truth", "product", "quotient", "power", "root", "if"]


@dataclass(frozen=True)
class _Operation:
    function: Callable[..., Any]
    rule: UnitRule
    operands: tuple[int, float] = (1, 1)


def _test(comparison: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, comparison(a, b))


def _fold(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(function, operands)


def _choose(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, otherwise))


_PLAIN: dict[str, Callable[..., Any]] = {
    "exp": np.exp, "log": np.log, "ln": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip
FUNCTIONS = {name: _Operation(function, "plain") for name, function in _PLAIN.items()} | {
    "abs": _Operation(np.abs, "same"),
    "sqrt": _Operation(np.sqrt, "root"),
    "sign": _Operation(np.sign, "ratio"),
    "min": _Operation(_fold(np.minimum), "same", (2, math.inf)),
    "max": _Operation(_fold(np.maximum), "same", (2, math.inf)),
    "hypot": _Operation(_fold(np.hypot), "same", (2, math.inf)),
    "atan2": _Operation(np.arctan2, "ratio", (2, 2)),
    "clip": _Operation(np.clip, "same", (3, 3)),
    "where": _Operation(_choose, "if", (3, 3)),
}
_OPERATIONS = FUNCTIONS | {
    "+": _Operation(np.add, "same"),
    "-": _Operation(np.subtract, "same"),
    "*": _Operation(np.multiply, "product"),
    "/": _Operation(np.divide, "quotient"),
    "%": _Operation(np.mod, "same"),
    "**": _Operation(np.power, "power"),
    "negate": _Operation(np.negative, "same"),
    "keep": _Operation(np.positive, "same"),
    "<": _Operation(_test(np.less), "ratio"),
    "<=": _Operation(_test(np.less_equal), "ratio"),
    ">": _Operation(_test(np.greater), "ratio"),
    ">=": _Operation(_test(np.greater_equal), "ratio"),
    "==": _Operation(_test(np.equal), "ratio"),
    "!=": _Operation(_test(np.not_equal), "ratio"),
    "and": _Operation(_fold(_test(np.logical_and)), "truth"),
    "or": _Operation(_fold(_test(np.logical_or)), "truth"),
    "not": _Operation(lambda value: _choose(value, 0.0, 1.0), "truth"),
}
_SIGNS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%", ast.Pow: "**",
    ast.USub: "negate", ast.UAdd: "keep", ast.Not: "not", ast.And: "and", ast.Or: "or",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_KEYWORDS = {"if", "else", "and", "or", "not"}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|([^\W\d]\w*)")
_TYPED_SIGNS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
_ALLOWED = "Use numbers, names, + - * / **, comparisons, `a if condition else b`, and functions."

# A step pushes a number, pushes a name's value, or applies an operation to so many operands.
_Step = float | str | tuple[str, int]


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[_Step, ...]

    def __str__(self) -> str:
        return self.text

    @property
    def names(self) -> tuple[str, ...]:
        """The names it reads, in order of appearance."""
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def bind(self, units: Mapping[str, Unit]) -> BoundFormula:
        """Check the formula against the units of its names."""
        for name in self.names:
            if name not in units:
                raise InputError(
                    f"the formula uses the unknown name {name!r}", suggest(name, units)
                )
        used = {name: units[name] for name in self.names}
        scales = {unit.symbol for unit in used.values() if unit.fits("K")}
        if len(scales) > 1:
            raise InputError(
                f"the formula mixes temperatures in {' and '.join(sorted(scales))}",
                "Give them all on one scale.",
            )
        unit = _result_unit(self.steps, used)
        return BoundFormula(self, used, _without_scale(unit))


@dataclass(frozen=True)
class BoundFormula:
    """A formula whose units agree. `unit` is the one that follows from its names' units."""

    formula: Formula
    units: Mapping[str, Unit]
    unit: Unit

    def evaluate(self, values: Mapping[str, ArrayLike], unit: Unit | None = None) -> Floats:
        """The result in `unit`, from values given in their own units. Arrays broadcast."""
        in_si = {
            name: _scaled(np.asarray(values[name], dtype=np.float64), own.factor)
            for name, own in self.units.items()
        }
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.formula.steps:
                if isinstance(step, tuple):
                    name, count = step
                    stack[-count:] = [_OPERATIONS[name].function(*stack[-count:])]
                else:
                    stack.append(in_si[step] if isinstance(step, str) else step)
            result = _scaled(np.asarray(stack[0], dtype=np.float64), 1 / self.unit.factor)
        return result if unit in (None, self.unit) else self.unit.convert(result, unit)


def parse_formula(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than {MAX_LENGTH} characters", "Shorten it.")
    depths = np.cumsum([0, *((sign == "(") - (sign == ")") for sign in text)])
    if depths.max() > MAX_DEPTH:
        raise InputError(f"the formula nests brackets more than {MAX_DEPTH} deep", "Flatten it.")
    names: list[str] = []

    def disguise(token: re.Match[str]) -> str:
        # An engineer's `yield` or `lambda` is a name here, whatever it is to Python.
        if token[1] is None or token[1] in _KEYWORDS:
            return token[0]
        names.append(token[1])
        return f" n{len(names) - 1} "

    source = _TOKEN.sub(disguise, " ".join(text.translate(_TYPED_SIGNS).split())).strip()
    try:
        tree = ast.parse(source.replace("#", "?"), mode="eval")
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError):
        raise InputError(
            f"the formula {text[:80]!r} is not arithmetic",
            f"{_ALLOWED} A quantity with a unit belongs in `constants`.",
        ) from None
    return Formula(text, _postfix(tree.body, names))


def _too_deep() -> InputError:
    return InputError(f"the formula chains more than {MAX_CHAIN} operations", "Shorten it.")


def _postfix(root: ast.expr, names: Sequence[str]) -> tuple[_Step, ...]:
    reversed_steps: list[_Step] = []
    pending = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_CHAIN:
            raise _too_deep()
        if len(reversed_steps) > 2 * MAX_LENGTH:
            raise InputError("the formula nests too many chained comparisons", "Flatten it.")
        if isinstance(node, ast.Name):
            name = names[int(node.id[1:])]
            reversed_steps.append(math.pi if name in ("pi", "π") else name)
        elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            reversed_steps.append(float(str(node.value)))
        else:
            operation, operands = _split(node, names)
            reversed_steps.append((operation, len(operands)))
            pending.extend((operand, depth + 1) for operand in operands)
    return tuple(reversed(reversed_steps))


def _split(node: ast.expr, names: Sequence[str]) -> tuple[str, Sequence[ast.expr]]:
    """A node's operation and operands, where the node is of an allowed kind."""
    match node:
        case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
            return _SIGNS[type(sign)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
            return _SIGNS[type(sign)], [operand]
        case ast.BoolOp(sign, values):
            return _SIGNS[type(sign)], values
        case ast.IfExp(condition, chosen, otherwise):
            return "where", [condition, chosen, otherwise]
        case ast.Compare(left, [sign], [right]) if type(sign) in _SIGNS:
            return _SIGNS[type(sign)], [left, right]
        case ast.Compare(left, signs, rights) if len(signs) > 1:
            links = zip([left, *rights], signs, rights, strict=False)
            return "and", [ast.Compare(a, [sign], [b]) for a, sign, b in links]
        case ast.Call(ast.Name(disguised), arguments, []):
            return _function(names[int(disguised[1:])], len(arguments)), arguments
        case ast.Tuple():
            raise InputError("the formula has a stray comma", "Write decimals with a point: 1.5.")
    raise InputError("the formula holds something other than arithmetic", _ALLOWED)


def _function(name: str, count: int) -> str:
    if name not in FUNCTIONS:
        raise InputError(
            f"the formula calls the unknown function {name!r}", suggest(name, FUNCTIONS)
        )
    fewest, most = FUNCTIONS[name].operands
    if not fewest <= count <= most:
        wanted = str(fewest) if fewest == most else f"at least {fewest}"
        raise InputError(f"the formula gives {name}() {count} arguments", f"Give it {wanted}.")
    return name


@dataclass(frozen=True)
class _Term:
    """A part of a formula during the check: its unit, and its value where that is fixed."""

    unit: Unit
    fixed: float | None = None


def _result_unit(steps: Sequence[_Step], units: Mapping[str, Unit]) -> Unit:
    stack: list[_Term] = []
    for step in steps:
        if not isinstance(step, tuple):
            stack.append(_Term(units[step]) if isinstance(step, str) else _Term(NUMBER, step))
            continue
        name, count = step
        terms = stack[-count:]
        fixed = [term.fixed for term in terms]
        with np.errstate(all="ignore"):
            value = None if None in fixed else float(_OPERATIONS[name].function(*fixed))
        stack[-count:] = [_Term(_apply_rule(name, terms), value)]
    return stack[0].unit


def _apply_rule(name: str, terms: Sequence[_Term]) -> Unit:
    first, last = terms[0], terms[-1]
    match _OPERATIONS[name].rule:
        case "same":
            return _common_unit(name, terms)
        case "if":
            return _common_unit("if … else", terms[1:])
        case "product":
            return first.unit * last.unit
        case "quotient":
            return first.unit / last.unit
        case "root":
            return first.unit**0.5
        case "power":
            return _power_unit(first, last)
        case "ratio":
            _common_unit(name, terms)
        case "plain" if first.unit.dimension:
            raise InputError(
                f"the formula takes {name}() of {first.unit}",
                "Divide it by a constant in that unit first.",
            )
    return NUMBER


def _common_unit(name: str, terms: Sequence[_Term]) -> Unit:
    # Zero is zero in any unit, so `max(force, 0)` and `force > 0` need none.
    units = [term.unit for term in terms if term.fixed != 0] or [NUMBER]
    for unit in units:
        # `strain > 500` would compare with 500 whole strains, and `angle > 30` with radians.
        bare = any(term.fixed for term in terms) and unit.factor != 1 and _is_scaled(unit)
        if bare or not unit.fits(units[0]):
            other = NUMBER if bare else units[0]
            raise InputError(
                f"the formula joins {other.label} and {unit.label} with `{name}`",
                "Both sides need units of one kind; a number with a unit belongs in `constants`.",
            )
    return units[0]


def _is_scaled(unit: Unit) -> bool:
    return unit.symbol in ("deg", "um/m", "mm/m", "mV/V", "ppm")


def _power_unit(base: _Term, exponent: _Term) -> Unit:
    if exponent.unit.dimension:
        raise InputError(f"the formula has an exponent in {exponent.unit}", "Use a plain number.")
    if not base.unit.dimension:
        return NUMBER
    if exponent.fixed is None or not abs(exponent.fixed) <= 20:
        raise InputError(
            f"the formula raises {base.unit} to a power that is not a small written number",
            "Divide it by a constant in that unit first.",
        )
    return base.unit**exponent.fixed


def _without_scale(unit: Unit) -> Unit:
    """A ratio such as kN/N is the plain number that it equals; other units stay as derived."""
    return unit if unit.dimension or _is_scaled(unit) else NUMBER


def _scaled(values: Floats, factor: float) -> Floats:
    return values if factor == 1 else values * factor
