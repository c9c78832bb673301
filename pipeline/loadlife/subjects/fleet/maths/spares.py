"""The life of a new bushing, and how many the fleet will need, period by period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths import series
from loadlife.subjects.fleet.maths.model import SETS, even_normals
from loadlife.subjects.fleet.maths.remaining import Forecaster, quantiles
from loadlife.subjects.fleet.maths.sample_paths import (
    MODEL_ERROR,
    NORMALS,
    OWN_RATE,
    clock_to_wear,
    gamma_like,
    wear_out,
)
from loadlife.subjects.warranty.maths import expected_failures

SCENARIOS = 512
# No sound plan has this many replacements of one hinge; only a wild scenario is cut short.
_MAX_RENEWALS = 500
_HINGES_FOR_A_LIFE = 32
_LIVES_FOR_A_HINGE = 8
_SCENARIOS_FOR_A_SET = 8
_LEAST_LIFE_LEFT = 0.05


@dataclass(frozen=True)
class NewBushingLife:
    """The ages, in the inspections' unit, that 10, 50 and 90 % of new bushings outlast."""

    long: float
    median: float
    short: float

    def surviving(self, age: Floats) -> Floats:
        """R(age), lognormal on each side of the median, through these three ages."""
        sigma = np.where(age < self.median, self.median / self.short, self.long / self.median)
        with np.errstate(divide="ignore"):
            score = np.log(age / self.median) / np.log(sigma) * special.ndtri(0.9)
        return np.asarray(special.ndtr(-score))


def replacements_by_period(
    forecaster: Forecaster, elapsed: Floats, period: Floats, periods: int, rng: np.random.Generator
) -> Ints:
    """Replacements as [scenario, period]. A worn hinge is renewed at once, and wears out again.

    `elapsed` is each hinge's operating time from its last inspection to the start of the plan.
    It and each one's `period` are in the inspections' unit of time.
    """
    counts = np.zeros(SCENARIOS * periods, dtype=np.int64)
    scenario = np.arange(SCENARIOS).reshape(-1, SETS)
    model_error, period = rng.standard_normal(scenario.shape), np.broadcast_to(period, elapsed.size)
    for drawn in forecaster.scenarios(model_error, rng):
        due = (drawn.remaining_life() - elapsed[drawn.hinges, None, None]).clip(0)
        own = period[drawn.hinges, None, None]
        for _ in range(_MAX_RENEWALS):
            within = due < own * periods
            if not within.any():
                break
            index = np.minimum(due // own, periods - 1).astype(np.int64)
            counts += np.bincount((scenario * periods + index)[within], minlength=counts.size)
            normals = rng.standard_normal((NORMALS, *due.shape))
            normals[MODEL_ERROR] = model_error
            due = due + _new_lives(forecaster, drawn.hinges, normals)
    return counts.reshape(SCENARIOS, periods)


def new_bushing_life(forecaster: Forecaster) -> NewBushingLife:
    """Over all the fleet's machines, with the fleet's own uncertainty in it."""
    lives = _new_lives(forecaster, _typical_hinges(forecaster), forecaster.normals)
    return NewBushingLife(*quantiles(lives[None], np.array([0.9, 0.5, 0.1]))[0].tolist())


def warranty_failures(forecaster: Forecaster, age: float, rng: np.random.Generator) -> Floats:
    """The expected failures by `age` of a new bushing and its successors, for each scenario.

    A scenario fixes what all bushings share: the fleet's parameters, and the wear not yet seen.
    Within one, the lives are taken to be lognormal.
    """
    hinges = _typical_hinges(forecaster).repeat(_LIVES_FOR_A_HINGE)
    normals = np.empty((NORMALS, hinges.size, _SCENARIOS_FOR_A_SET, SETS))
    seeds = rng.integers(2**32, size=2).tolist()
    normals[:] = even_normals(hinges.size, NORMALS, seeds[0]).T[..., None, None]
    normals[MODEL_ERROR] = (
        even_normals(_SCENARIOS_FOR_A_SET * SETS, 1, seeds[1]).reshape(SETS, -1).T
    )
    logs = np.log(_new_lives(forecaster, hinges, normals)).reshape(hinges.size, -1)
    # Claims come from the short lives, so the lower half sets the scatter.
    low, middle = np.quantile(logs, [0.1, 0.5], axis=0)
    sigma = np.maximum((middle - low) / special.ndtri(0.9), 1e-3)
    return expected_failures(
        lambda ages: special.ndtr((np.log(ages)[:, None] - middle) / sigma), age
    )


def _typical_hinges(forecaster: Forecaster) -> Ints:
    """Evenly spread over the rates that are expected of the fleet's hinges."""
    load = forecaster.fleet.paths.load[forecaster.fleet.lives.present]
    places = (np.arange(_HINGES_FOR_A_LIFE) + 0.5) * load.size / _HINGES_FOR_A_LIFE
    return np.argsort(load, kind="stable")[places.astype(np.int64)]


def _new_lives(forecaster: Forecaster, hinges: Ints, normals: Floats) -> Floats:
    """The life of a new bushing in each hinge, as [hinge, draw, set]."""
    fleet, life = forecaster.fleet, forecaster.fleet.lives.present[hinges, None, None]
    load = fleet.rough_rates * fleet.paths.load[life]
    sd = load * np.sqrt(fleet.sds[:, series.RATE_SD] ** 2 + fleet.paths.extra_variance[life])
    rate = gamma_like(load * fleet.means[:, series.RATE], sd, normals[OWN_RATE])
    clock = clock_to_wear(fleet, (1 - fleet.new_used).clip(_LEAST_LIFE_LEFT), rate, normals)
    error = np.exp(forecaster.unseen.model_sd(0.0) * normals[MODEL_ERROR])
    life = fleet.shapes.age_at(clock, fleet.seen_age) * error
    return (
        wear_out(fleet, forecaster.unseen, 0.0, 0.0, life, normals).time_for(life)
        * fleet.time_scale
    )
