"""Unused data in field records: what another column says of the channel that is used.

Every function takes evenly spaced rows of the records, with NaN where there is no value.
The thresholds are judgements, which the slips benchmark tries.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats, Ints

FEWEST_ROWS = 50
NOTABLE = 1.1
"""A factor on a load or a time that is within a gauge's calibration."""
_STANDSTILL_S = 120.0
_QUIET = 0.1  # of the scatter at work
_LOAD_AGAIN = 0.9  # a correlation


@dataclass(frozen=True)
class IntervalExtremes:
    """Columns that hold each interval's greatest or least value, beside the channel's."""

    columns: tuple[int, ...]
    range_factor: float
    peak_factor: float


@dataclass(frozen=True)
class Standstill:
    spans: Ints
    """The first and the last row of each."""
    share: float


def correlation(first: Floats, second: Floats) -> float:
    """Over the rows that have both; 0 where either is constant."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 3:
        return 0.0
    x, y = first[both] - first[both].mean(), second[both] - second[both].mean()
    size = float(np.sqrt((x @ x) * (y @ y)))
    return float(x @ y) / size if size > 0 else 0.0


def interval_extremes(load: Floats, others: Floats) -> IntervalExtremes | None:
    """`others` has a row for each column, in the load's unit.

    Such a column never crosses the load, and meets it while that is calm. A second gauge at a
    more stressed place does so too, but is in proportion to it, and has no partner below.
    """
    found: dict[int, tuple[int, bool]] = {}
    for index, other in enumerate(others):
        both = np.isfinite(load) & np.isfinite(other)
        if both.sum() < FEWEST_ROWS or not (extent := np.ptp(load[both])):
            continue
        sign = 1 if other[both].mean() > load[both].mean() else -1
        gaps = sign * (other[both] - load[both])
        if np.mean(gaps < -0.005 * extent) > 0.002 or not gaps.any():
            continue
        # A counter or a column of zeros stays on one side as well.
        closest, related = np.quantile(gaps, 0.05), correlation(load, other)
        if related > 0.2 and (closest < 0.1 * extent or related > 0.7):
            found.setdefault(sign, (index, closest < 0.1 * extent and related < 0.98))
    if len(found) == 2:
        above, below = (np.nanmean(others[found[sign][0]] - load) for sign in (1, -1))
        are_partners = 0.1 < -above / below < 10
    else:
        are_partners = False
    columns = tuple(index for index, alone in found.values() if alone or are_partners)
    if not columns:
        return None
    whole = np.vstack([load, others[list(columns)]])
    (low, high), (least, most) = ((np.nanmin(it), np.nanmax(it)) for it in (load, whole))
    return IntervalExtremes(
        columns, float((most - least) / (high - low)), float(max(most, -least) / max(high, -low))
    )


def standstill(load: Floats, other: Floats, times: Floats, files: Ints) -> Standstill | None:
    """Long spans in which the load is quiet, and a column that is steady at work is zero.

    A switch may have either of its two values there. An idling engine is not at a standstill.
    """
    known = np.isfinite(other) & np.isfinite(load)
    if known.sum() < FEWEST_ROWS:
        return None
    sizes = np.abs(other)
    states = [known & (sizes <= 0.02 * np.nanmax(sizes))]
    low, high = np.nanmin(other), np.nanmax(other)
    if np.isin(other[known], [low, high]).all():
        states = [known & (other == it) for it in (low, high)]
    elif (on := sizes[known & ~states[0]]).size and np.quantile(on, 0.1) < np.median(on) / 4:
        return None
    for off in states:
        spans = runs(off, files)
        spans = spans[times[spans[:, 1]] - times[spans[:, 0]] >= _STANDSTILL_S]
        at_work, rows = load[known & ~off], np.sum(spans[:, 1] - spans[:, 0] + 1)
        if len(at_work) < FEWEST_ROWS / 2 or rows < max(0.05 * known.sum(), 0.7 * off.sum()):
            continue
        squares = sum(np.var(load[a : b + 1]) * (b + 1 - a) for a, b in spans.tolist())
        if np.sqrt(squares / rows) < _QUIET * at_work.std():
            return Standstill(spans, float(rows / known.sum()))
    return None


def runs(mask: Bools, files: Ints) -> Ints:
    """The first and the last row of each run of `mask` within a file."""
    breaks = np.diff(files) != 0
    firsts = np.flatnonzero(mask & np.append(True, ~mask[:-1] | breaks))
    lasts = np.flatnonzero(mask & np.append(~mask[1:] | breaks, True))
    return np.column_stack([firsts, lasts])


def load_in_motion(load: Floats, other: Floats, changes: Floats) -> float:
    """The mean load while a speed or a position shows motion, over its mean at all times.

    `changes` are from each row's value to the next sample's. It is 1 for a column that never
    stands still, or that is the load again.
    """
    known = np.isfinite(load) & np.isfinite(other) & np.isfinite(changes)
    load, other, changes = np.abs(load[known]), other[known], np.abs(changes[known])
    if len(load) < FEWEST_ROWS or not load.mean():
        return 1.0
    for motion in (np.abs(other), changes):
        moving = motion > 0.05 * np.quantile(motion, 0.98)
        # Noise and a smooth wave are below that for well under a fifth of the time.
        if 0.03 < moving.mean() < 0.8:
            if abs(correlation(load[moving], other[moving])) > _LOAD_AGAIN:
                return 1.0
            return float(motion[moving] @ load[moving] / motion[moving].sum() / load.mean())
    return 1.0


def clock_ratio(times: Floats, clock: Floats, files: Ints) -> float:
    """The records' time over that of another clock, in the same unit; 1 if it is none."""
    known = np.isfinite(clock)
    within = np.diff(files[known]) == 0
    steps, passed = np.diff(clock[known])[within], np.diff(times[known])[within]
    if len(steps) < FEWEST_ROWS or (steps < 0).any() or np.count_nonzero(steps) < 10:
        return 1.0
    return float(passed.sum() / steps.sum())


def tops_at_stops(pressure: Floats, positions: Sequence[Floats]) -> bool:
    """Whether the greatest values come only while some position is at an end of its travel."""
    if not positions or np.isnan(pressure).all():
        return False
    low, high = np.nanmin(pressure), np.nanmax(pressure)
    top = pressure >= high - 0.02 * (high - low)
    for position in (it for it in positions if not np.isnan(it).all()):
        least, most = np.nanmin(position), np.nanmax(position)
        for end in (least, most) if least < most else ():
            at_end = np.abs(position - end) <= 0.005 * (most - least)
            if 3 <= top.sum() < len(top) and at_end[top].mean() > 0.9 > 2 * at_end[~top].mean():
                return True
    return False
