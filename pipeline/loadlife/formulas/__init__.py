"""Users' formulas: parsed, checked for units, and evaluated on arrays. Nothing is executed.

A formula becomes a flat postfix program, so a sum of hundreds of terms needs no recursion.
An invalid sample (NaN) makes every result that depends on it NaN, comparisons included.
"""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.errors import InputError, suggest
from loadlife.formulas.checking import (
    checked,
    converted_twice,
    follows_temperatures,
    is_factor,
    is_scaled,
)
from loadlife.formulas.operations import FUNCTIONS, FormulaStep, run
from loadlife.units import NUMBER, Unit

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_CHAIN = 900

_SIGNS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%", ast.Pow: "**",
    ast.USub: "negate", ast.UAdd: "keep", ast.Not: "not", ast.And: "and", ast.Or: "or",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_KEYWORDS = {"if", "else", "and", "or", "not"}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|([^\W\d]\w*(?:\.[^\W\d_]\w*)*)")
_TYPED_SIGNS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})
_ALLOWED = "Use numbers, names, + - * / **, comparisons, `a if condition else b`, and functions."


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[FormulaStep, ...]

    def __str__(self) -> str:
        return self.text

    @property
    def names(self) -> tuple[str, ...]:
        """The names it reads, in order of appearance."""
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def bind(
        self,
        units: Mapping[str, Unit],
        *,
        differences: Collection[str] = (),
        plain: Mapping[str, float] | None = None,
    ) -> BoundFormula:
        """Check the formula against the units of its names.

        `differences` are the names that hold a difference of two temperatures. `plain` has the
        values of the constants without a unit, which are checked like written numbers.
        """
        for name in self.names:
            if name not in units:
                raise InputError(
                    f"the formula uses the unknown name {name!r}", suggest(name, units)
                )
        used = {name: units[name] for name in self.names}
        levels = {n: unit for n, unit in used.items() if unit.fits("K") and n not in differences}
        if len(scales := sorted({unit.symbol for unit in levels.values()})) > 1:
            raise InputError(
                f"the formula mixes temperatures in {' and '.join(scales)}",
                "Give them all on one scale.",
            )
        term = checked(self.steps, used, plain or {})
        unit = term.unit if term.unit.dimension or is_scaled(term.unit) else NUMBER
        if not unit.fits("K"):
            return BoundFormula(self, used, unit, written=term.written)
        if follows_temperatures(self.steps, used, levels):
            return BoundFormula(self, used, next(iter(levels.values())))
        return BoundFormula(self, used, unit, is_difference=True)


@dataclass(frozen=True)
class BoundFormula:
    """A formula whose units agree. `unit` is the one that follows from its names' units.

    A ratio such as kN/N is the plain number that it equals.
    """

    formula: Formula
    units: Mapping[str, Unit]
    unit: Unit
    is_difference: bool = False
    """Of temperatures: on another scale it takes no zero point."""
    written: float = 1.0
    """The product of the written numbers that multiply the whole."""

    def require_unit(self, unit: Unit) -> None:
        """Refuse a unit that the result cannot be given in, or that it is converted to by hand."""
        self.unit.scale_to(unit)
        if self.unit == NUMBER and is_factor(1 / self.written, unit):
            raise converted_twice(unit)

    def evaluate(self, values: Mapping[str, ArrayLike], unit: Unit | None = None) -> Floats:
        """The result in `unit`, from values given in their own units. Arrays broadcast."""
        in_si = {
            name: _scaled(np.asarray(values[name], dtype=np.float64), own.factor)
            for name, own in self.units.items()
        }
        with np.errstate(all="ignore"):
            result = _scaled(run(self.formula.steps, in_si), 1 / self.unit.factor)
        if unit is None or unit == self.unit:
            return result
        if self.is_difference:
            return _scaled(result, self.unit.scale_to(unit))
        return self.unit.convert(result, unit)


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


def _postfix(root: ast.expr, names: Sequence[str]) -> tuple[FormulaStep, ...]:
    reversed_steps: list[FormulaStep] = []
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


def _scaled(values: Floats, factor: float) -> Floats:
    return values if factor == 1 else values * factor
