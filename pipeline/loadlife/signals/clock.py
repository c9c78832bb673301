"""When each sample was taken, and how much time it stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError

GAP_FACTOR = 2.5
"""A judgement: one lost sample, which doubles a step, is no gap, and two in a row are."""
_NEIGHBOURS = 16
# A frame must hold one whole run of a repeated time, to tell how many rows share a step.
_LONGEST_REPEAT = 16_000
# A lone sample has no step to be measured by, and stands for next to no time.
INSTANT = 1e-9


@dataclass(frozen=True)
class Ticks:
    """A sample stands for the step to the next one. Before a gap, a backward step or the end,
    it stands for as long as the sample before it."""

    times: Floats
    weights: Floats
    jumps: Floats | None = None
    """For each row, the length of the gap after it; negative where time runs back; else 0."""
    elapsed: Floats | None = None
    """The recorded time before each row, where slow columns need a clock that never runs back."""


def regular_ticks(first_row: int, rows: int, interval: float) -> Ticks:
    """Of so many rows from `first_row` on, one each `interval`; the record's row 0 is at time 0."""
    times = np.arange(first_row, first_row + rows, dtype=np.float64)
    times *= interval
    return Ticks(times, np.full(rows, interval))


def recorded_ticks(times: Floats, longest_step: float | None = None) -> Ticks:
    """From a time column. Rows that repeat a time, or have none, share its step equally."""
    if len(times) == 1:
        return Ticks(np.nan_to_num(times), np.full(1, INSTANT))
    weights = np.empty(len(times))
    steps = np.subtract(times[1:], times[:-1], out=weights[:-1])
    shortest = steps.min()
    if shortest > 0 and steps.max() <= (longest_step or GAP_FACTOR * shortest):
        weights[-1] = steps[-1]
        return Ticks(times, weights)
    times = _stamped_throughout(times)
    if is_newest_first(times):
        # The steps still tell how long each sample lasted.
        mirrored = _uneven_ticks(-times, longest_step)
        return Ticks(mirrored.times, mirrored.weights, -1.0 * np.r_[times[1:] < times[:-1], False])
    return _uneven_ticks(times, longest_step)


def is_newest_first(times: Floats) -> bool:
    """Whether nine in ten of the steps run back."""
    steps = np.diff(times)
    return bool(np.count_nonzero(steps < 0) > 9 * np.count_nonzero(steps > 0))


def _stamped_throughout(times: Floats) -> Floats:
    """Rows before the first stamp, or in a long run without one, keep the pace of the others."""
    known = ~np.isnan(times)
    rows = np.flatnonzero(known)
    if len(rows) == len(times):
        return times
    if len(rows) < 2:
        raise InputError(
            f"{len(times) - len(rows)} rows in a row have no time stamp",
            "Name the right column with `time`, or give `sample_rate`.",
        )
    firsts = rows[np.r_[True, np.diff(times[rows]) != 0]]
    pace = float(np.median(np.diff(times[firsts]) / np.diff(firsts))) if len(firsts) > 1 else 0.0
    source = filled_forward(np.arange(len(times), dtype=np.float64), known).astype(np.int64)
    beyond = np.arange(len(times)) - source
    is_long = np.bincount(source)[source] > _LONGEST_REPEAT
    return times[source] + np.where((beyond < 0) | is_long, beyond * pace, 0.0)


def ticks_within(times: Floats, elapsed: Floats) -> Ticks:
    """Of some rows of a table, from their times and the table's recorded time before each."""
    steps = np.diff(elapsed)
    jumps = np.diff(times) - steps
    jumps[np.abs(jumps) < 1e-3 * steps] = 0
    weights = np.append(steps, steps[-1] if len(steps) else INSTANT)
    return Ticks(times, np.maximum(weights, INSTANT), np.append(jumps, 0.0), elapsed)


def _uneven_ticks(times: Floats, longest_step: float | None) -> Ticks:
    starts = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    runs = np.diff(starts, append=len(times))
    steps = np.diff(times[starts])
    gaps = steps > longest_step if longest_step else _find_gaps(steps)
    good = np.r_[(steps > 0) & ~gaps, False]
    if not good.any() or runs.max() > _LONGEST_REPEAT:
        raise InputError(
            "the time column stands still, or does not advance"
            + (" by less than `longest_step`" if gaps.any() else ""),
            "Name the right column with `time`, or give `sample_rate`.",
        )
    if good[1:].any() and runs[1] > max(runs[0], 2):
        good[0] = False  # The record starts partway through a repeated time.
    each = filled_forward(np.r_[steps, 0.0] / runs, good)
    weights = np.repeat(each, runs)
    jumps = np.zeros(len(times))
    broken = np.flatnonzero(gaps | (steps < 0))
    jumps[starts[broken + 1] - 1] = np.where(
        gaps[broken],
        np.maximum(steps[broken] - each[broken] * runs[broken], INSTANT),
        steps[broken],
    )
    within_run = np.arange(len(times)) - np.repeat(starts, runs)
    return Ticks(times + within_run * weights, weights, jumps)


def _find_gaps(steps: Floats) -> Bools:
    """A gap is much longer than the steps on both sides of it, so a change of rate is not one.

    The more those steps scatter, the longer it must be.
    """
    gaps = np.zeros(len(steps), dtype=np.bool_)
    forward = np.where(steps > 0, steps, np.nan)
    if np.count_nonzero(steps > 0) < 2:
        return gaps
    short = np.quantile(steps[steps > 0], 0.1, method="lower")
    suspects = np.flatnonzero(steps > GAP_FACTOR * short)
    padding = np.full(_NEIGHBOURS, np.nan)
    sides = sliding_window_view(np.r_[padding, forward, padding], _NEIGHBOURS)
    limit = np.fmax(_longest(sides[suspects]), _longest(sides[suspects + _NEIGHBOURS + 1]))
    gaps[suspects] = steps[suspects] > limit
    return gaps


def _longest(neighbours: Floats) -> Floats:
    """For each row of steps, the longest that is like them; NaN for a row without any."""
    ordered = np.sort(neighbours, axis=1)
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    rows = np.arange(len(ordered))
    lower, upper = ordered[rows, last // 4], ordered[rows, 3 * last // 4]
    longest: Floats = GAP_FACTOR * upper + 4 * (upper - lower)
    return longest


def filled_forward(values: Floats, good: Bools) -> Floats:
    """Each value that is not good replaced by the last good one, or else by the first."""
    if not good.any():
        return np.zeros(len(values))
    source = np.where(good, np.arange(len(values)), np.argmax(good))
    return values[np.maximum.accumulate(source)]
