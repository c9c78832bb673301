"""Readings that say less than they seem to, and unused columns that bear on the wear.

A fleet has no verdict to withhold, so each finding changes what is fitted.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.columns import ColumnFinding, UnusedColumn, check_columns
from loadlife.checks.readings import (
    Ceiling,
    CoarseSteps,
    Copies,
    coarse_steps,
    copied_readings,
    copied_units,
    path_ceiling,
    pile_at_top,
)
from loadlife.subjects.fleet.maths.lives import (
    SMALL_DROP,
    BushingLives,
    Inspections,
    LifeSlopes,
    ages,
)

_FALSE_ALARMS = 1e-4
_SERIES_GAIN = 2.0
"""Separate series must at least halve the variance about the lines: a judgement."""
_MOST_SERIES = 50
_BEYOND_CEILING = 0.75
"""The quantile of the wear beyond the gauge's end that stands for it. It is above the median
since the fit then takes that figure for a measurement."""
_LEAST_RATE = 0.05
"""Of the fleet's median. A slope that is lost in the gauge's error has no logarithm."""


@dataclass(frozen=True)
class Screened:
    """The masks of the findings are over the readings before any was dropped."""

    lives: BushingLives
    dropped: Bools
    ceiling: Ceiling | None
    copies: Copies | None
    pasted: Copies | None
    steps: CoarseSteps | None


def screened(lives: BushingLives, initial: float | None) -> Screened:
    """Drop copied readings, and take those at the gauge's end as "at least"."""
    time, wear, life = lives.time, lives.wear, lives.life
    dropped, later = np.zeros(wear.size, dtype=np.bool_), np.diff(life, prepend=-1) == 0
    ceiling = path_ceiling(time, wear, life) or _pile_of_last_readings(lives)
    if ceiling:
        dropped = ceiling.at & later & np.roll(ceiling.at, 1)
        if ceiling.level < lives.limit:
            wear = _beyond_ceiling(lives, ceiling, initial)
            dropped |= ceiling.at & later & (wear > lives.wear)
    seen = np.where(ceiling.at, np.nan, lives.wear) if ceiling else lives.wear
    copies = copied_readings(time, seen, life)
    if copies:
        # Once some figures are known to be copies, a repeat that could be chance is not trusted.
        copies = replace(copies, at=copies.at | (later & (np.diff(seen, prepend=np.nan) == 0)))
        dropped |= copies.at
    kept = replace(lives, wear=wear).without(dropped)
    steps = coarse_steps(kept.wear, kept.life) if kept.step else None
    return Screened(kept, dropped, ceiling, copies, copied_units(time, seen, life), steps)


def _pile_of_last_readings(lives: BushingLives) -> Ceiling | None:
    """Where few bushings were read again at the gauge's end, their last readings still pile up."""
    last = lives.wear[lives.last]
    # Bushings that are replaced at a set wear pile up there too, so only present ones count.
    pile = pile_at_top(last[lives.present])
    if pile is None or pile.level >= lives.limit or pile.at.all():
        return None
    return Ceiling(pile.level, lives.wear >= pile.level) if last.max() < lives.limit else None


def _beyond_ceiling(lives: BushingLives, ceiling: Ceiling, initial: float | None) -> Floats:
    """The readings, with an estimate of the true wear for each bushing's first at the ceiling.

    It comes from the bushing's earlier readings where they give a slope, and otherwise from the
    lognormal rate of the fleet, fitted with those at the ceiling as right-censored.
    """
    from scipy import stats

    wear, life, below = lives.wear.copy(), lives.life, ~ceiling.at
    first = np.flatnonzero(ceiling.at & (np.roll(below, 1) | (np.diff(life, prepend=-1) > 0)))
    age = ages(lives, initial)[0]
    new = _new_wear(age[below], wear[below]) if initial is None else initial
    earlier = np.where(first > lives.first[life[first]], first - 1, -1)
    sloped = (earlier >= 0) & (age[earlier] > 0)
    guess = np.full(first.size, ceiling.level)
    start = np.maximum(earlier - 3, lives.first[life[first]])[sloped]
    end = earlier[sloped]
    rise = np.where(end > start, wear[end] - wear[start], wear[end] - new)
    rate = rise / np.where(end > start, age[end] - age[start], age[end])
    guess[sloped] = wear[end] + rate * (age[first[sloped]] - age[end])
    ends = np.append(lives.last[below[lives.last]], first)
    ends = ends[(age[ends] > 0) & (wear[ends] > new)]
    lone = ~sloped & np.isin(first, ends)
    if lone.any() and np.count_nonzero(below[ends]) > 2:
        logs = np.log((wear[ends] - new) / age[ends])
        rates = stats.norm(*stats.norm.fit(stats.CensoredData.right_censored(logs, ~below[ends])))
        least = np.log((wear[first[lone]] - new) / age[first[lone]])
        logs = rates.isf(np.maximum((1 - _BEYOND_CEILING) * rates.sf(least), 1e-12))
        guess[lone] = new + np.exp(logs) * age[first[lone]]
    # Only a reading can put a hinge past its limit.
    wear[first] = np.maximum(wear[first], np.minimum(guess, lives.limit - 1e-3 * lives.allowance))
    return wear


def _new_wear(age: Floats, wear: Floats) -> float:
    """Where the line through all readings meets age zero, but no higher than the lowest of them."""
    slope = LifeSlopes.through(np.zeros(age.size, dtype=np.int64), age, wear).slope[0]
    return float(np.clip(wear.mean() - slope * age.mean(), min(wear.min(), 0.0), wear.min()))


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


def _reduced(extreme: np.ufunc, group: Ints, values: Floats) -> Floats:
    order = np.argsort(group, kind="stable")
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    return np.asarray(extreme.reduceat(values[order], first))


def _scatter(group: Ints, time: Floats, wear: Floats) -> tuple[float, int]:
    """The sum of squares about a line through each group, and its degrees of freedom."""
    group = np.unique(group, return_inverse=True)[1]
    lines, count = LifeSlopes.through(group, time, wear), np.bincount(group)
    about_mean = wear - (np.bincount(group, wear) / count)[group]
    squares = float(about_mean @ about_mean - lines.slope**2 @ lines.spread)
    return squares, wear.size - count.size - int(np.count_nonzero(lines.spread))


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
    """Of each present bushing: its wear since new over its age, else its slope, else NaN."""
    age, trusted = ages(lives, initial)
    present, last = lives.present, lives.latest
    new = _new_wear(age, lives.wear) if initial is None else initial
    by_age = (lives.wear[last] - new) / np.where(age[last] > 0, age[last], np.nan)
    by_slope = np.where(lives.lines.spread[present] > 0, lives.lines.slope[present], np.nan)
    return np.where(trusted[present], by_age, by_slope)
