"""The value at which a margin turns from failing to holding."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

DIGITS = 4
"""Of every value that is tried, so that the answer is one that can be typed."""
_GRID = 5
"""Values tried first. They find a margin that holds only inside the range, and draw its curve."""


@dataclass(frozen=True)
class Crossing:
    value: float
    """The margin holds here, and fails within about one unit of the last digit."""
    holds_above: bool


def crossing(
    margin: Callable[[float], float | None], low: float, high: float, whole: bool = False
) -> Crossing | None:
    """The lowest crossing between the ends. `margin` holds from zero, and is None for bad input.

    Brent's method, on a logarithmic axis where the ends allow: there a power law is straight.
    """
    low, high = sorted((low, high))
    tried: dict[float, float | None] = {}

    def at(value: float) -> float | None:
        if value not in (low, high):
            value = min(max(_rounded(value, high - low, whole), low), high)
        if value not in tried:
            tried[value] = margin(value)
        return tried[value]

    for value in (np.geomspace if low > 0 else np.linspace)(low, high, _GRID):
        at(float(value))
    _approach_refusals(at, tried)
    if (ends := _bracket(tried)) is None:
        return None
    forth, back = (math.log, math.exp) if low > 0 else (float, float)

    def on_axis(position: float) -> float:
        found = at(next((end for end in ends if forth(end) == position), back(position)))
        # Never zero, so that the search goes on to where a level stretch ends.
        return -1.0 if found is None else found or 1e-12

    smallest = min(map(abs, ends)) or high - low
    step = _last_digit(smallest, high - low, whole)
    brentq(on_axis, *map(forth, ends), xtol=step / (ends[1] if low > 0 else 1), disp=False)
    below, above = _bracket(tried) or ends
    holds_above = bool((tried[above] or 0.0) >= 0)
    return Crossing(above if holds_above else below, holds_above)


def _approach_refusals(at: Callable[[float], object], tried: dict[float, float | None]) -> None:
    """A crossing may lie between the last sound value and the first that is bad input."""
    for _ in range(6):
        edges = [
            p for p in pairwise(sorted(tried)) if (tried[p[0]] is None) != (tried[p[1]] is None)
        ]
        for below, above in edges if _bracket(tried) is None else ():
            at((below + above) / 2)


def _bracket(tried: dict[float, float | None]) -> tuple[float, float] | None:
    sound = sorted((value, margin >= 0) for value, margin in tried.items() if margin is not None)
    return next(((a, b) for (a, first), (b, second) in pairwise(sound) if first != second), None)


def _last_digit(value: float, span: float, whole: bool) -> float:
    """A range such as 0.999 to 0.9999 needs more digits than its size suggests."""
    size = min(abs(value), span) or span
    return max(10.0 ** (math.floor(math.log10(size)) - DIGITS + 1), float(whole))


def _rounded(value: float, span: float, whole: bool) -> float:
    return float(round(value, -round(math.log10(_last_digit(value, span, whole)))))
