"""The bench against the field: observed over forecast wear rate.

The observed rates are plain least-squares slopes, so the bench under test has no say in them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths.evidence import wear_seen
from loadlife.subjects.fleet.maths.lives import BushingLives, ages
from loadlife.subjects.fleet.maths.priors import FIELD_CV, BenchPrior

_RATIO_THAT_MATTERS = 1.1
"""A judgement: no plan changes for a smaller difference."""
_USUAL_CV = 0.3
"""Of the rate between bushings. It only weighs the slopes, so a rough judgement will do."""
# The bench's scatter counts as this many degrees of freedom, so that one hinge can be judged too.
_BENCH_FREEDOM = 2


@dataclass(frozen=True)
class RateRatio:
    observed: float
    forecast: float
    lower: float
    upper: float

    @property
    def value(self) -> float:
        return self.observed / self.forecast

    @property
    def verdict(self) -> Literal["agrees", "field-faster", "field-slower"]:
        if self.lower > 1 and self.value >= _RATIO_THAT_MATTERS:
            return "field-faster"
        if self.upper < 1 and self.value <= 1 / _RATIO_THAT_MATTERS:
            return "field-slower"
        return "agrees"


def check_bench_rate(
    lives: BushingLives, bench: BenchPrior, initial: float, machine: Ints, confidence: float
) -> RateRatio | None:
    """The fleet's mean rate against the bench's, with a two-sided interval at `confidence`.

    Rates and `initial`, the wear when new, are in the inspections' units. `machine` numbers each
    hinge's machine. None where no rate was observed. The variance is the sandwich estimate over
    machines [Liang and Zeger 1986], pooled with the scatter that the bench expects.
    """
    slope, spread = _observed_rates(lives, initial)
    seen = spread > 0
    if not seen.any():
        return None
    hinge, slope = lives.hinge[lives.first][seen], slope[seen]
    forecast = bench.mean[hinge]
    variance = (bench.sd[hinge] / forecast) ** 2 + lives.noise**2 / spread[seen] / forecast**2
    # Slopes that are mostly gauge error count for less; beyond that all bushings count alike.
    weight = 1 / (_USUAL_CV**2 + lives.noise**2 / spread[seen] / forecast.mean() ** 2)
    weight /= weight.sum()
    observed, expected = float(weight @ slope), float(weight @ forecast)
    ratio = observed / expected
    # Hinges of one machine share its load and its care, so machines are the independent units.
    group = np.unique(machine[hinge], return_inverse=True)[1]
    by_machines = (ratio * FIELD_CV) ** 2 / (group.max() + 1) if group.any() else 0.0
    group = group if group.any() else np.arange(hinge.size)
    misses = np.bincount(group, weight * (slope - ratio * forecast)) / expected
    by_bench = max(ratio, 1.0) ** 2 * float((weight * forecast / expected) ** 2 @ variance)
    assumed = by_bench + by_machines
    freedom = misses.size - 1 + _BENCH_FREEDOM
    error = math.sqrt((misses.size * float(misses @ misses) + _BENCH_FREEDOM * assumed) / freedom)
    level = (1 + confidence) / 2
    field = special.stdtrit(freedom, level) * error
    factor = math.exp(special.ndtri(level) * min(bench.relative_error, 3.0))
    lower = ratio - math.hypot(field, ratio * (1 - 1 / factor))
    return RateRatio(observed, expected, lower, ratio + math.hypot(field, ratio * (factor - 1)))


def _observed_rates(lives: BushingLives, initial: float) -> tuple[Floats, Floats]:
    """Slopes with their spreads of time; until slopes show it, the wear since new over age."""
    if lives.lines.spread.any() and wear_seen(lives, initial).evidence != "levels":
        return lives.lines.slope, lives.lines.spread
    age, trusted = ages(lives, initial)
    age, rise = age[lives.last], lives.wear[lives.last] - initial
    return rise / np.where(age > 0, age, np.inf), trusted * age**2 / 2
