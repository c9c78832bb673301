"""Whether the inspections show any wear yet, and roughly how fast it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import BushingLives, ages, line_of

Evidence = Literal["slopes", "levels", "too-few-readings", "no-wear-seen"]

# Judgements, in standard errors. Bushings of different ages differ in more than their age, so a
# line through them must be clearer than a rise on one bushing, and rest on more readings.
_CLEAR_RISE = 2.0
_CLEAR_LINE = 4.0
_FEWEST_FOR_A_LINE = 8
# Repeated readings are the better evidence once they fix the rate to within a fifth.
_GOOD_SLOPES = 5.0


@dataclass(frozen=True)
class WearSeen:
    evidence: Evidence
    rate: float | None = None
    """A rough mean rate, in the inspections' units; None where no wear shows."""


def wear_seen(lives: BushingLives, initial: float | None) -> WearSeen:
    """What shows how fast the fleet wears: repeated readings, wear against age, or nothing.

    `initial` is the wear of a new bushing, where it is known. The first readings are also tried
    alone, so that reading a bushing again never takes away what they showed.
    """
    total = float(lives.lines.spread.sum())
    slope = float(lives.lines.slope @ lives.lines.spread) / total if total else 0.0
    rise = slope * math.sqrt(total)
    if rise > _GOOD_SLOPES * lives.cautious_noise:
        return WearSeen("slopes", slope)
    age, trusted = ages(lives, initial)
    for rows in (np.flatnonzero(trusted[lives.life]), lives.first[trusted]):
        if rate := _rate_against_age(age[rows], lives.wear[rows], lives.noise, initial):
            return WearSeen("levels", rate)
    if rise > _CLEAR_RISE * lives.noise:
        return WearSeen("slopes", slope)
    return WearSeen("no-wear-seen" if total else "too-few-readings")


def _rate_against_age(
    age: Floats, wear: Floats, noise: float, initial: float | None
) -> float | None:
    if initial is not None:
        rise, spread = float(age @ (wear - initial)), float(age @ age)
        return rise / spread if rise > _CLEAR_RISE * noise * math.sqrt(spread) else None
    if np.unique(age).size < 3 or age.size < _FEWEST_FOR_A_LINE:
        return None
    slope, error = line_of(age, wear, noise)
    return slope if slope > _CLEAR_LINE * error else None
