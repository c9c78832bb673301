"""The names that only multiply a formula's result, as an area does that of force / area."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from loadlife.formulas.operations import FormulaStep

# These give k times their result when all their operands are k times as large, for k > 0.
_PROPORTIONAL = ("+", "-", "negate", "keep", "abs", "min", "max", "hypot")


@dataclass(frozen=True)
class _Term:
    powers: dict[str, float]
    """Of each name in it; NaN for one that is no pure factor."""
    number: float | None = None


def factor_powers(steps: Sequence[FormulaStep]) -> dict[str, float]:
    """Each name with its power p: k > 0 times that name gives k^p times the result."""
    stack: list[_Term] = []
    for step in steps:
        if isinstance(step, str):
            stack.append(_Term({step: 1.0}))
        elif isinstance(step, tuple):
            operation, terms = step[0], stack[-step[1] :]
            names = dict.fromkeys(name for term in terms for name in term.powers)
            stack[-step[1] :] = [_Term({name: _power(operation, name, terms) for name in names})]
        else:
            stack.append(_Term({}, step))
    return {name: power for name, power in stack[0].powers.items() if not math.isnan(power)}


def _power(operation: str, name: str, terms: Sequence[_Term]) -> float:
    first, *others = (term.powers.get(name, 0.0) for term in terms)
    if operation in ("*", "/"):
        return first + others[0] if operation == "*" else first - others[0]
    if operation == "sqrt":
        return first / 2
    if operation in ("**", "pow") and terms[1].number is not None:
        return first * terms[1].number
    return first if operation in _PROPORTIONAL and all(it == first for it in others) else math.nan
