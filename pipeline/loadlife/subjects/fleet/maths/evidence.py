"""Whether the inspections show any wear yet, and roughly how fast it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import BushingLives, ages, clear_rate, line_of

Evidence = Literal["slopes", "levels", "too-few-readings", "no-wear-seen"]

_CLEAR_RISE = 2.0
"""In standard errors: a judgement."""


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
    age, trusted = ages(lives, initial)
    for rows in (np.flatnonzero(trusted[lives.life]), lives.first[trusted]):
        if rate := _rate_against_age(age[rows], lives.wear[rows], lives.noise, initial):
            # A gauge's error between two close readings is a steep slope, so their spacing must
            # be enough for the line's rate too.
            if not lives.slopes_can_show(min(slope, rate)):
                return WearSeen("levels", rate)
            break
    if rise > _CLEAR_RISE * lives.noise:
        return WearSeen("slopes", slope)
    return WearSeen("no-wear-seen" if total else "too-few-readings")


def _rate_against_age(
    age: Floats, wear: Floats, noise: float, initial: float | None
) -> float | None:
    if initial is not None:
        rise, spread = float(age @ (wear - initial)), float(age @ age)
        return rise / spread if rise > _CLEAR_RISE * noise * math.sqrt(spread) else None
    return clear_rate(age, wear, noise)


def start_is_contradicted(lives: BushingLives, initial: float) -> bool:
    """Whether bushings that were each read once lie on a line that starts clearly above `initial`.

    That is then the clearance before running-in, and a rate from it would be far too high.
    """
    age, trusted = ages(lives, initial)
    if lives.sizes.max() > 1 or not trusted.all() or not clear_rate(age, lives.wear, lives.noise):
        return False
    slope, error = line_of(age, lives.wear, lives.noise)
    start = float(lives.wear.mean() - slope * age.mean())
    return start - initial > _CLEAR_RISE * error * math.sqrt(np.mean(age**2))
