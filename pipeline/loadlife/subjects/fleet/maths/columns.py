"""Unused columns that bear on the wear. A fleet has no verdict to withhold, so each is fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.columns import ColumnFinding, UnusedColumn, check_columns
from loadlife.checks.rows import check_rows
from loadlife.notices import Notice
from loadlife.subjects.fleet.maths.lives import (
    LARGE_DROP,
    SMALL_DROP,
    BushingLives,
    Inspections,
    LifeSlopes,
    ages,
)
from loadlife.subjects.fleet.maths.screening import new_wear

_FALSE_ALARMS = 1e-4
_SERIES_GAIN = 2.0
"""Separate series must at least halve the variance about the lines: a judgement."""
_MOST_SERIES = 50
_LEAST_RATE = 0.05
"""Of the fleet's median. A slope that is lost in the gauge's error has no logarithm."""


def most_worn_series(inspections: Inspections, values: Ints, allowance: float) -> Bools | None:
    """Where a column's `values` split hinges into separate series: the rows of the most worn.

    Such series run side by side: positions round one bushing, two gauges, or two hinges under one
    id. Their mean would hide the one that reaches the limit first.
    """
    hinge, time, wear = inspections.hinge, inspections.time, inspections.wear
    if not 0 < values.max() < _MOST_SERIES:
        return None
    series = np.unique(hinge * _MOST_SERIES + values, return_inverse=True)[1]
    count = np.bincount(series)
    owner = np.bincount(series, hinge).astype(np.int64) // count
    start, end = _reduced(np.minimum, series, time), _reduced(np.maximum, series, time)
    last = _reduced(np.maximum, owner, end)
    # Series that follow one another, as those of successive bushings do, are no such thing.
    beside = start <= _reduced(np.minimum, owner, end)[owner]
    split = np.bincount(owner, beside) > 1
    if 2 * np.count_nonzero(split) < np.count_nonzero(np.bincount(owner) > 1) or not split.any():
        return None
    rows = split[hinge]
    joint, joint_freedom = _scatter(hinge[rows], time[rows], wear[rows])
    apart, freedom = _scatter(series[rows], time[rows], wear[rows])
    if freedom > 2:
        gained, variance = joint_freedom - freedom, max(apart / freedom, (1e-3 * allowance) ** 2)
        chance = special.fdtrc(gained, freedom, (joint - apart) / gained / variance)
        differ = chance < _FALSE_ALARMS and joint / joint_freedom > _SERIES_GAIN * variance
    else:
        visit = np.unique(np.column_stack([hinge, time]), axis=0, return_inverse=True)[1].ravel()
        ranges = _reduced(np.maximum, visit, wear) - _reduced(np.minimum, visit, wear)
        differ = float(np.median(ranges)) > SMALL_DROP / 2 * allowance
    if not differ:
        return None
    slope = LifeSlopes.through(series, time, wear).slope
    middle = np.bincount(series, time) / count
    reached = np.bincount(series, wear) / count + slope.clip(0) * (last[owner] - middle)
    return np.asarray(~rows | (reached == _reduced(np.maximum, owner, reached)[owner])[series])


def reading_shifts(
    inspections: Inspections, column: UnusedColumn, allowance: float
) -> tuple[Floats, list[Notice]]:
    """What to add to each reading, where a column's gauges or inspectors read differently.

    Nothing tells which is right, so all are brought to the one that reads most.
    """
    order = np.lexsort((inspections.time, inspections.hinge))
    hinge, wear = inspections.hinge[order], inspections.wear[order]
    renewed = (np.diff(hinge, prepend=-1) > 0) | (
        np.diff(wear, prepend=0) < -2 * LARGE_DROP * allowance
    )
    if inspections.renewed is not None:
        renewed |= inspections.renewed[order]
    life = np.empty_like(hinge)
    life[order] = np.cumsum(renewed) - 1
    notices = check_rows([column], inspections.time, inspections.wear, life)
    if not any(notice.key == "mixed-conditions.readings" for notice in notices):
        return np.zeros(life.size), notices
    values = np.unique(np.array(column.texts), return_inverse=True)[1]
    marks = [_off_lines(life, inspections.time, 1.0 * (values == it)) for it in np.unique(values)]
    left = _off_lines(life, inspections.time, inspections.wear)
    reads = np.linalg.lstsq(np.column_stack(marks), left, rcond=1e-9)[0]
    return reads.max() - reads[values], [Notice("mixed-conditions.shifted", notices[0].values)]


def _off_lines(group: Ints, time: Floats, wear: Floats) -> Floats:
    """The residuals about a line through each group."""
    count = np.bincount(group)
    time, wear = (it - (np.bincount(group, it) / count)[group] for it in (time, wear))
    return np.asarray(wear - LifeSlopes.through(group, time, wear).slope[group] * time)


def _reduced(extreme: np.ufunc, group: Ints, values: Floats) -> Floats:
    order = np.argsort(group, kind="stable")
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    return np.asarray(extreme.reduceat(values[order], first))


def _scatter(group: Ints, time: Floats, wear: Floats) -> tuple[float, int]:
    """The sum of squares about a line through each group, and its degrees of freedom."""
    group = np.unique(group, return_inverse=True)[1]
    left, spread = _off_lines(group, time, wear), LifeSlopes.through(group, time, wear).spread
    return float(left @ left), wear.size - spread.size - int(np.count_nonzero(spread))


def grouped(
    lives: BushingLives, columns: Sequence[UnusedColumn], expected: Floats, initial: float | None
) -> tuple[BushingLives, list[ColumnFinding]]:
    """Hold columns, with one item a hinge, against each hinge's rate over the `expected` one.

    The column that explains most gives each of its groups a mean rate of its own, so that a hinge
    with few readings borrows from its like.
    """
    rates = _own_rates(lives, initial) / expected
    known = np.isfinite(rates)
    if not columns or np.count_nonzero(known) < 3 or (usual := np.median(rates[known])) <= 0:
        return lives, []
    logs = np.log(np.maximum(rates / usual, _LEAST_RATE))
    findings = sorted(check_columns(columns, logs), key=lambda found: found.p_value)
    if not findings:
        return lives, []
    groups, logs = findings[0].groups, np.where(known, logs - logs[known].mean(), 0.0)
    # One hinge's worth of the fleet's mean keeps a small group from following its own chance.
    factor = np.exp(np.bincount(groups, logs) / (np.bincount(groups, known) + 1))[groups]
    return replace(lives, group_rate=factor / factor.mean()), findings


def _own_rates(lives: BushingLives, initial: float | None) -> Floats:
    """Of each present bushing: its wear since new over its age, or else its slope.

    It is NaN where the wear to expect by then is lost in the gauge's error.
    """
    age, trusted = ages(lives, initial)
    present, last = lives.present, lives.latest
    new = new_wear(age, lives.wear) if initial is None else initial
    by_age = (lives.wear[last] - new) / np.where(age[last] > 0, age[last], np.nan)
    by_slope = np.where(lives.lines.spread[present] > 0, lives.lines.slope[present], np.nan)
    rates = np.where(trusted[present], by_age, by_slope)
    if not np.isfinite(rates).any():
        return rates
    span = np.where(trusted[present], age[last], np.sqrt(lives.lines.spread[present]))
    return np.where(np.nanmedian(rates) * span > 3 * lives.cautious_noise, rates, np.nan)
