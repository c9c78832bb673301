"""An axis fitted to its values: its ends, its ticks, and where a value falls on it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from loadlife.report.figures.marks import Axis, Values
from loadlife.report.wording import Words

MOST_STEPS = 6
"""More labels than this would touch on a phone."""


@dataclass(frozen=True)
class Scale:
    """On a logarithmic scale `low` and `high` are logarithms."""

    title: str
    low: float
    high: float
    log: bool
    ticks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        """0 at the low end and 1 at the high one. What a log scale cannot show lies far below."""
        if self.log:
            value = math.log10(value) if value > 0 else -math.inf
        return min(max((value - self.low) / (self.high - self.low), -100.0), 100.0)

    def holds(self, value: float) -> bool:
        return -1e-9 <= self.share(value) <= 1 + 1e-9


def fit_scale(axis: Axis, values: Iterable[float | None], words: Words) -> Scale:
    if axis.names:
        # The first row is at the top, and each has room above it for its name.
        return Scale(axis.title, len(axis.names) - 0.7, -0.7, False, list(enumerate(axis.names)))
    known = [value for value in values if value is not None and (value > 0 or not axis.log)]
    if axis.from_zero:
        known.append(0.0)
    low = min(known, default=1.0) if axis.low is None else axis.low
    high = max(known, default=1.0) if axis.high is None else axis.high
    fit = _logarithmic if axis.log else _linear
    scale = fit(axis, low, max(low, high), words)
    return replace(scale, title="", ticks=[]) if axis.hidden else scale


def to_scale(
    x: Axis, across: Values, y: Axis, upwards: Values, words: Words
) -> tuple[Scale, Scale]:
    """Two linear scales with a margin for names, neither far shorter than the other."""
    known = [[it for it in values if it is not None] or [0.0] for values in (across, upwards)]
    longest = max(max(it) - min(it) for it in known) or 1.0
    scales = []
    for axis, values in zip((x, y), known, strict=True):
        middle, span = (min(values) + max(values)) / 2, max(values) - min(values)
        half = max(span, longest / 3) / 2 + (0.01 if axis.hidden else 0.07) * longest
        scales.append(fit_scale(replace(axis, low=middle - half, high=middle + half), (), words))
    return scales[0], scales[1]


def _linear(axis: Axis, low: float, high: float, words: Words) -> Scale:
    if high - low <= max(1e-9 * abs(high), 1e-200):
        margin = 1.0 if axis.whole or abs(high) < 1e-100 else 0.1 * abs(high)
        low, high = (low - margin if abs(low) > 1e-100 else 0.0), high + margin
    step = max(_round_step((high - low) / MOST_STEPS), 1.0 if axis.whole else 0.0)
    # An end moves out to the next tick where that is near, and otherwise just clears the data.
    margin = 0.03 * (high - low)
    if axis.low is None and low != 0:
        low = max(
            math.floor((low - margin) / step) * step, low - 2 * margin, 0 if low > 0 else -math.inf
        )
    if axis.high is None:
        high = min(math.ceil((high + margin) / step) * step, high + 2 * margin)

    magnitude = math.floor(math.log10(max(abs(low), abs(high))))
    exponent = 0 if -2 <= magnitude <= 4 else 3 * (magnitude // 3)
    decimals = max(0, exponent - math.floor(math.log10(step) + 1e-9))
    steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ticks = [
        (n * step, words.fixed(n * step / 10.0**exponent, decimals) if n else "0") for n in steps
    ]
    title = words.titled(axis.title, axis.unit)
    if exponent:
        title = f"{axis.title}, {words.with_unit(words.power_of_ten(exponent), axis.unit)}"
    return Scale(title, low, high, False, ticks)


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least * 0.999)


def _logarithmic(axis: Axis, low: float, high: float, words: Words) -> Scale:
    low, high = math.log10(low), math.log10(high)
    # Under a decade there could be fewer than two round numbers to label.
    margin = max(0.03 * (high - low), (0.8 - (high - low)) / 2)
    low -= margin if axis.low is None or high - low < 0.7 else 0
    high += margin if axis.high is None else 0
    stride = math.ceil((high - low) / MOST_STEPS)
    factors = (1, 2, 5) if high - low <= 2 else (1,)
    plain = low > -4 and high < 5
    ticks = [
        (
            factor * 10.0**exponent,
            words.stated(factor * 10.0**exponent)
            if plain or factor > 1 or len(factors) > 1 or not exponent
            else words.power_of_ten(exponent),
        )
        for exponent in range(math.floor(low), math.floor(high) + 1)
        for factor in factors
        if exponent % stride == 0 and low - 1e-9 <= exponent + math.log10(factor) <= high + 1e-9
    ]
    return Scale(words.titled(axis.title, axis.unit), low, high, True, ticks)
