"""Readings that say less than they seem to: copies, a gauge's end and its coarse steps.

A fleet has no verdict to withhold, so each finding changes what is fitted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats
from loadlife.checks.readings import (
    Ceiling,
    CoarseSteps,
    Copies,
    coarse_steps,
    copied_readings,
    copied_units,
    path_ceiling,
    pile_at_top,
    reading_step,
)
from loadlife.subjects.fleet.maths.lives import (
    BushingLives,
    LifeSlopes,
    ages,
)

_FALSE_ALARMS = 1e-4
_UNLIKELY_REPEAT = 0.2
_FINE_STEPS = 10
_PILE_SDS = 3
_BEYOND_CEILING = 0.9
"""The quantile of the wear beyond the gauge's end that stands for it. The fit takes that
figure for a measurement, so it must be high enough for the 90 % life to hold."""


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
    if copies := _copies(lives, seen):
        dropped |= copies.at
    kept = replace(lives, wear=wear).without(dropped)
    steps = coarse_steps(kept.wear, kept.life) if kept.step else None
    return Screened(kept, dropped, ceiling, copies, copied_units(time, seen, life), steps)


def _copies(lives: BushingLives, wear: Floats) -> Copies | None:
    """Repeats that are unlikely each on its own, or as the last readings of a whole fleet.

    Once some figures are known to be copies, any repeat that was not to be expected is one too.
    """
    later, rise = np.diff(lives.life, prepend=-1) == 0, np.diff(wear, prepend=np.nan)
    if not (repeats := later & (rise == 0)).any():
        return None
    fresh = lives.without(repeats)
    slope = np.where(fresh.lines.spread > 0, fresh.lines.slope, fresh.lines.usual_slope)
    move = slope.clip(0)[lives.life] * np.diff(lives.time, prepend=0)
    last = lives.last[(later & (move > 0) & np.isfinite(rise))[lives.last]]
    # Wear that has levelled off moves less at the end than each life's slope says.
    move *= np.clip(np.median(rise[last] / move[last]), 0, 1) if last.size else 1
    step = reading_step(wear)
    spread = math.sqrt(2) * max(fresh.noise, step / math.sqrt(12))
    chance = special.ndtr((step / 2 - move) / spread) - special.ndtr((-step / 2 - move) / spread)
    count = np.count_nonzero(repeats[last])
    too_many = count > 1 and special.pdtrc(count - 1, chance[last].sum()) < _FALSE_ALARMS
    unlikely = repeats & (chance < _UNLIKELY_REPEAT)
    if found := copied_readings(lives.time, wear, lives.life):
        unlikely |= found.at & (move > step)
    return Copies(unlikely) if (found or too_many) and unlikely.any() else None


def _pile_of_last_readings(lives: BushingLives) -> Ceiling | None:
    """Where few bushings were read again at the gauge's end, their last readings still pile up."""
    last = lives.wear[lives.last]
    # Bushings that are replaced at a set wear pile up there too, so only present ones count.
    pile = pile_at_top(last[lives.present])
    # A coarse gauge has many readings on each of its few steps.
    if np.ptp(last) < _FINE_STEPS * lives.step:
        return None
    if pile is None or pile.level >= lives.limit or pile.at.all():
        return None
    if last.max() - pile.level > _PILE_SDS * lives.cautious_noise:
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
    new = new_wear(age[below], wear[below]) if initial is None else initial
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


def new_wear(age: Floats, wear: Floats) -> float:
    """Where the line through all readings meets age zero, but no higher than the lowest of them."""
    slope = LifeSlopes.through(np.zeros(age.size, dtype=np.int64), age, wear).slope[0]
    return float(np.clip(wear.mean() - slope * age.mean(), min(wear.min(), 0.0), wear.min()))
