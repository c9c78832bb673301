"""How many bushings the fleet will need, period by period."""

from __future__ import annotations

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths import filter as model
from loadlife.subjects.fleet.maths.model import FleetModel
from loadlife.subjects.fleet.maths.remaining import SCENARIOS, WearClock, clock_to_wear, scenarios

# No sound plan has this many replacements of one hinge; only a wild scenario is cut short.
_MAX_RENEWALS = 500


def replacements_by_period(
    fleet: FleetModel, elapsed: Floats, period: float, periods: int, rng: np.random.Generator
) -> Ints:
    """Replacements as [scenario, period]. A worn hinge is renewed at once, and wears out again.

    `elapsed` is each hinge's operating time from its last inspection to the start of the plan.
    """
    counts = np.zeros(SCENARIOS * periods, dtype=np.int64)
    for future in scenarios(fleet, rng):
        due = (future.remaining_life() - elapsed[future.hinges, None]).clip(0).ravel()
        place, scenario = np.divmod(np.arange(due.size), SCENARIOS)
        hinge = future.hinges[place]
        for _ in range(_MAX_RENEWALS):
            within = due < period * periods
            if not within.any():
                break
            due, hinge, scenario = due[within], hinge[within], scenario[within]
            index = np.minimum(due // period, periods - 1).astype(np.int64)
            counts += np.bincount(scenario * periods + index, minlength=counts.size)
            due = due + new_lives(fleet, hinge, scenario, rng)
    return counts.reshape(SCENARIOS, periods)


def new_lives(fleet: FleetModel, hinge: Ints, scenario: Ints, rng: np.random.Generator) -> Floats:
    """The life of a new bushing in each hinge, under that scenario's parameters."""
    theta, life = fleet.thetas[scenario % len(fleet.thetas)].T, fleet.lives.present[hinge]
    mean = theta[model.RATE] * np.exp(theta[model.LOAD_EFFECT] * fleet.paths.log_load_effect[life])
    variance = theta[model.RATE_CV] ** 2 + fleet.paths.extra_variance[life]
    rate = np.maximum(rng.gamma(1 / variance, mean * variance), 1e-6 * mean)
    room = (fleet.limit - fleet.new_wear[scenario % len(fleet.thetas)]).clip(0.05)
    shocks = rng.standard_normal((2, hinge.size))
    clock = clock_to_wear(room, rate, theta[model.WANDER], theta[model.DRIFT], shocks)
    return WearClock.of(theta.T).age_at(clock) * fleet.time_scale


def usual_new_life(fleet: FleetModel) -> float:
    """A new bushing's life at the fleet's mean rate."""
    clock = (fleet.limit - fleet.new_wear).clip(0.05) / fleet.thetas[:, model.RATE]
    return float(np.median(WearClock.of(fleet.thetas).age_at(clock))) * fleet.time_scale
