"""The age at which to replace a working part, for the least cost in the long run."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from scipy import optimize

from loadlife.arrays import Floats

LEAST_SAVING = 1e-4
"""A smaller share of the run-to-failure cost is no reason to plan replacements."""


class PartLife(Protocol):
    """One life distribution, or several competing modes."""

    @property
    def mean(self) -> float: ...

    def life(self, surviving: float) -> float:
        """The age that this share of parts outlasts."""

    def log_survival(self, time: Floats) -> Floats:
        """The logarithm of the share of parts that outlast each age."""

    def failed_share(self, time: Floats) -> Floats:
        """The share of parts that have failed by each age."""

    def mean_service(self, time: Floats) -> Floats:
        """E[min(life, time)]."""


def cost_rate(law: PartLife, interval: Floats, planned: float, unplanned: float) -> Floats:
    """The mean cost of one part's stay over its mean length, in cost for each unit of age.

    The part is replaced at the age `interval` for `planned`, or at an earlier failure for
    `unplanned`, and is then as good as new. [Barlow and Hunter 1960]
    """
    cost = planned + (unplanned - planned) * law.failed_share(interval)
    return np.asarray(cost / law.mean_service(interval))


def best_interval(law: PartLife, planned: float, unplanned: float) -> float | None:
    """The age with the least `cost_rate`; None where running to failure is as cheap as any."""

    def cost(log_interval: float) -> float:
        return float(cost_rate(law, np.exp([log_interval]), planned, unplanned)[0])

    # A lognormal cost can dip and rise again, so look at the whole range before closing in.
    grid = np.linspace(math.log(law.life(1 - 1e-13)), math.log(law.life(1e-9)), 800)
    best = int(np.argmin(cost_rate(law, np.exp(grid), planned, unplanned)))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9})
    return math.exp(found.x) if found.fun < (1 - LEAST_SAVING) * unplanned / law.mean else None
