"""What a formula may do, and what each operation asks of its operands' units."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from loadlife.arrays import Floats

FormulaStep = float | str | tuple[str, int]
"""It pushes a number, pushes a name's value, or applies an operation to so many operands."""

# What an operation asks of its operands' units, and which unit it gives.
UnitRule = Literal["same", "plain", "ratio", "truth", "product", "quotient", "power", "root", "if"]


@dataclass(frozen=True)
class Operation:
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
FUNCTIONS = {name: Operation(function, "plain") for name, function in _PLAIN.items()} | {
    "abs": Operation(np.abs, "same"),
    "pow": Operation(np.power, "power", (2, 2)),
    "sqrt": Operation(np.sqrt, "root"),
    "sign": Operation(np.sign, "ratio"),
    "min": Operation(_fold(np.minimum), "same", (2, math.inf)),
    "max": Operation(_fold(np.maximum), "same", (2, math.inf)),
    "hypot": Operation(_fold(np.hypot), "same", (2, math.inf)),
    "atan2": Operation(np.arctan2, "ratio", (2, 2)),
    "clip": Operation(np.clip, "same", (3, 3)),
    "where": Operation(_choose, "if", (3, 3)),
}
OPERATIONS = FUNCTIONS | {
    "+": Operation(np.add, "same"),
    "-": Operation(np.subtract, "same"),
    "*": Operation(np.multiply, "product"),
    "/": Operation(np.divide, "quotient"),
    "%": Operation(np.mod, "same"),
    "**": Operation(np.power, "power"),
    "negate": Operation(np.negative, "same"),
    "keep": Operation(np.positive, "same"),
    "<": Operation(_test(np.less), "ratio"),
    "<=": Operation(_test(np.less_equal), "ratio"),
    ">": Operation(_test(np.greater), "ratio"),
    ">=": Operation(_test(np.greater_equal), "ratio"),
    "==": Operation(_test(np.equal), "ratio"),
    "!=": Operation(_test(np.not_equal), "ratio"),
    "and": Operation(_fold(_test(np.logical_and)), "truth"),
    "or": Operation(_fold(_test(np.logical_or)), "truth"),
    "not": Operation(lambda value: _choose(value, 0.0, 1.0), "truth"),
}


def run(steps: Sequence[FormulaStep], values: Mapping[str, Floats]) -> Floats:
    """The value of a postfix program, from its names' values in SI units."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                name, count = step
                stack[-count:] = [OPERATIONS[name].function(*stack[-count:])]
            else:
                stack.append(values[step] if isinstance(step, str) else step)
    return np.asarray(stack[0], dtype=np.float64)
