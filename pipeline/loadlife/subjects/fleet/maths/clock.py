"""Inspection times on a continuous clock, where an hour meter was misread or replaced."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths.lives import LARGE_DROP, SMALL_DROP, Inspections
from loadlife.subjects.ledger.maths.meter import continuous_meter


def continuous_times(inspections: Inspections, allowance: float) -> tuple[Floats, Bools]:
    """Each inspection's time, and whether it was corrected.

    A time that falls together with the wear is the age of a new bushing. One that falls while the
    wear goes on is the meter's fault. `allowance` is the wear from new to the limit.
    """
    time, corrected = inspections.time.copy(), np.zeros(inspections.time.size, dtype=np.bool_)
    day = inspections.day
    runs, use = (
        _undated_runs(inspections, allowance)
        if day is None
        else _dated_runs(inspections, allowance)
    )
    for rows in runs:
        # Rows of one visit are one reading.
        visits = np.column_stack([time[rows], time[rows] if day is None else day[rows]])
        new = np.append(True, np.diff(visits, axis=0).any(axis=1))
        days = None if day is None else day[rows[new]]
        found = continuous_meter(time[rows[new]], days, use_per_day=use, evenly_spaced=True)
        visit = np.cumsum(new) - 1
        time[rows], corrected[rows] = found.time[visit], found.corrected[visit]
    return time, corrected


def _dated_runs(inspections: Inspections, allowance: float) -> tuple[list[Ints], float]:
    """The rows, in order of date, of each run of one clock that falls; and the usual daily use."""
    assert inspections.day is not None
    order = np.lexsort((inspections.time, inspections.day, inspections.hinge))
    time, wear = inspections.time[order], inspections.wear[order]
    same, steps = np.diff(inspections.hinge[order]) == 0, np.diff(time)
    drop, days = -np.diff(wear), np.diff(inspections.day[order])
    like_new = wear[1:] < wear.min() + SMALL_DROP * allowance
    fell = same & (steps < 0)
    renewed = fell & ((drop > SMALL_DROP * allowance) | ((drop > 0) & like_new))
    if inspections.renewed is not None:
        marked = inspections.renewed[order]
        renewed |= fell & (marked[1:] | marked[:-1])
    # Where the column holds ages, a new bushing may be first read when it is as worn as the old.
    renewed |= fell & (time[1:] > 0) & (np.count_nonzero(renewed) > np.count_nonzero(fell) / 2)
    # On the day of a replacement, the new bushing's age 0 sorts before the old one's.
    renewed[:-1] |= (fell & (time[1:] == 0))[:-1] & (same & (days < 1) & (drop < 0))[1:]
    rising = same & (steps > 0) & (days >= 1)
    use = float(np.median(steps[rising] / days[rising])) if rising.any() else math.nan
    return _runs_with(order, ~same | renewed, fell & ~renewed), use


def _undated_runs(inspections: Inspections, allowance: float) -> tuple[list[Ints], float]:
    """Rows may come in any order, so only the wear can show that they stand as they were taken."""
    hinge, time, wear = inspections.hinge, inspections.time, inspections.wear
    most = np.full(hinge.max() + 1, -np.inf)
    np.maximum.at(most, hinge, wear)
    worn_at_zero = (
        (time == 0) & (wear == most[hinge]) & (wear > wear.min() + LARGE_DROP * allowance)
    )
    order = np.lexsort((worn_at_zero, hinge))
    same = np.diff(hinge[order]) == 0
    fell = same & (np.diff(time[order]) < 0)
    if 3 * np.count_nonzero(fell) > np.count_nonzero(same) + 1:
        order = np.lexsort((time, worn_at_zero, hinge))
        fell = same & (np.diff(time[order]) < 0)

    def shows_a_jump(rows: Ints) -> bool:
        """Wear grows in the order of the rows, and would clearly fall in the order of the times."""
        by_time = wear[rows[np.argsort(time[rows], kind="stable")]]
        fall = float((np.maximum.accumulate(by_time) - by_time).max())
        clear = SMALL_DROP * allowance
        return rows.size > 2 and fall > clear and np.diff(wear[rows]).min() > -min(clear, fall / 4)

    return list(filter(shows_a_jump, _runs_with(order, ~same, fell))), math.nan


def _runs_with(order: Ints, breaks: Bools, wanted: Bools) -> list[Ints]:
    """Cut `order` at the steps that are `breaks`, and keep the runs that hold a `wanted` step."""
    run = np.append(0, np.cumsum(breaks))
    ends = np.searchsorted(run, np.unique(run[1:][wanted])[:, None] + [0, 1])
    return [order[start:end] for start, end in ends.tolist()]
