"""Channels agree: loads that go together in one part of the records should in the others.

Every function takes evenly spaced rows of two loads, with NaN where there is no value.
The thresholds are judgements, which the slips benchmark tries.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.records import FEWEST_ROWS, correlation

_TOGETHER = 0.9  # a correlation
_SILENT = 0.15  # of the usual ratio
_LEAST_STEP = 1.15
_LEAST_SHARE = 0.04  # of the records
_WORKING = 0.25  # of the scatter in the livelier parts
_FEWEST_IN_A_PART = 20


@dataclass(frozen=True)
class Disagreement:
    parts: Bools
    """Those in which the channel reads too little beside the other."""
    ratio: float
    """What it reads there, as a share of what it should."""
    share: float
    """Of the rows."""

    @property
    def is_silent(self) -> bool:
        return self.ratio < _SILENT


def disagreement(load: Floats, other: Floats, parts: Ints, modes: Ints) -> Disagreement | None:
    """`parts` numbers each row's stretch of the records, and `modes` gives each part's mode.

    The ratio of the two loads' standard deviations does not depend on their zeros, nor on how
    heavy the work is. Another mode may have another ratio.
    """
    known = np.isfinite(load) & np.isfinite(other)
    if known.sum() < FEWEST_ROWS:
        return None
    parts, count = parts[known], len(modes)
    sizes = np.bincount(parts, minlength=count)

    def about_mean(values: Floats) -> Floats:
        # One spike would set a whole part's scatter.
        values = values.clip(*np.quantile(values, [0.005, 0.995]))
        return values - (np.bincount(parts, values, count) / np.maximum(sizes, 1))[parts]

    x, y = about_mean(load[known]), about_mean(other[known])
    xx, yy, xy = (np.bincount(parts, it, count) for it in (x * x, y * y, x * y))
    usable = (sizes >= _FEWEST_IN_A_PART) & (yy > 0)
    if usable.sum() < 2:
        return None
    scatter = np.sqrt(yy / np.maximum(sizes, 1))
    working = usable & (scatter > _WORKING * np.quantile(scatter[usable], 0.9))
    together = working & (xy**2 > _TOGETHER**2 * xx * yy)
    logs = np.log(np.maximum(xx, 1e-300) / np.where(usable, yy, 1.0)) / 2
    low, shortfalls = np.zeros(count, dtype=np.bool_), np.zeros(count)
    for mode in np.unique(modes[together]):
        own = working & (modes == mode)
        if (usual := _upper_level(logs[own], together[own])) is not None:
            low[own] = logs[own] < usual - math.log(_LEAST_STEP)
            shortfalls[own] = logs[own] - usual
    if (share := float(sizes[low].sum() / sizes.sum())) < _LEAST_SHARE:
        return None
    ratio = math.exp(float(np.median(shortfalls[low])))
    return Disagreement(low, ratio, share)


def _upper_level(logs: Floats, together: Bools) -> float | None:
    """The higher of two distinct levels of the log ratio; None where it only scatters."""
    usual = float(np.median(logs[together]))
    if (logs < usual + math.log(_SILENT)).any():
        return usual
    order = np.argsort(logs)
    ranked, size = logs[order], len(logs)
    if size < 2:
        return None
    counts = np.arange(1, size)
    lower = np.cumsum(ranked)[:-1] / counts
    upper = (ranked.sum() - lower * counts) / (size - counts)
    split = int(np.argmax(counts * (size - counts) * (upper - lower) ** 2)) + 1
    groups = ranked[:split], ranked[split:]
    if (start := _start_of_trend(logs, together)) is not None:
        return start
    gap = float(np.median(groups[1]) - np.median(groups[0]))
    # A part that holds the step itself lies between the levels, so take a robust scatter.
    within = 1.5 * np.median(np.concatenate([np.abs(it - np.median(it)) for it in groups]))
    is_step = gap > max(math.log(_LEAST_STEP), 6 * within) and together[order[split:]].mean() > 0.5
    return float(np.median(groups[1])) if is_step else None


def _start_of_trend(logs: Floats, together: Bools) -> float | None:
    """The higher end of a ratio that creeps one way, as under a gauge that peels off."""
    if len(logs) < 8 or together.mean() < 0.7:
        return None
    places = np.linspace(0, 1, len(logs))
    rise, start = np.polyfit(places, logs, 1)
    creeps = abs(correlation(places, logs)) > 0.95 and abs(rise) > 2 * math.log(_LEAST_STEP)
    return float(start + max(rise, 0.0)) if creeps else None


def compression(load: Floats, other: Floats) -> float:
    """How many times as far the load would reach if it kept to the line of its lower values.

    It is 1 unless the two follow one curve closely, and that flattens at the greatest loads.
    """
    known = np.isfinite(load) & np.isfinite(other)
    related = correlation(load, other)
    if known.sum() < 4 * FEWEST_ROWS or abs(related) < _TOGETHER:
        return 1.0
    y, x = load[known], math.copysign(1.0, related) * other[known]
    if -y.min() > y.max():
        y, x = -y, -x
    low, high = np.quantile(x, [0.005, 0.995])
    inside = (x >= low) & (x <= high)
    x, y = (x[inside] - low) / ((high - low) or 1.0), y[inside]
    if len(np.unique((20 * x).round())) < 15:
        return 1.0
    curve = np.polynomial.Polynomial.fit(x, y, 3)
    reach = float(curve(1.0) - curve(0.0))
    if not reach > 0 or np.std(y - curve(x)) > 0.04 * reach:
        return 1.0
    return max(float(curve(0.4) - curve(0.0)) / 0.4 / reach, 1.0)


def is_white(values: Floats, changes: Floats, parts: Ints) -> bool:
    """Whether each sample is unrelated to the next. `changes` are from one to the other."""
    known = np.isfinite(values) & np.isfinite(changes)
    values, changes, parts = values[known], changes[known], parts[known]
    if len(values) < FEWEST_ROWS:
        return False
    means = np.bincount(parts, values) / np.maximum(np.bincount(parts), 1)
    return bool(np.mean(changes**2) >= np.mean((values - means[parts]) ** 2))


def works_in_cycles(values: Floats, changes: Floats, parts: Ints) -> bool:
    """A signal that rises and falls many times, and is neither noise nor a slow drift."""
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_ROWS or is_white(values, changes, parts):
        return False
    low, high = np.quantile(known, [0.02, 0.98])
    sides = np.sign(known - (low + high) / 2)[np.abs(known - (low + high) / 2) > (high - low) / 6]
    return bool(np.count_nonzero(np.diff(sides)) >= 20)


def is_unrelated(load: Floats, other: Floats) -> bool:
    return abs(correlation(load, other)) < 0.3
