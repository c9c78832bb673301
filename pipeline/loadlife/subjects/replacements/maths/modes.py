"""Several independent causes of failure, of which the first ends the part's life.

Each mode is fitted with the other modes' failures right-censored, and the part's survival is the
product of the modes' [Meeker and Escobar 1998, chapter 15].
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import integrate, optimize

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.fit import Family, LifeDistribution, standard_log_survival

_GRID = 40_001
_HALVINGS = 50
_FARTHEST_LOG_LIFE = 700.0


@dataclass(frozen=True)
class CompetingModes:
    """It has the methods that a policy needs. Ages are in the records' unit."""

    distributions: Sequence[LifeDistribution]

    @property
    def mean(self) -> float:
        return float(self._service[1][-1])

    def log_survival(self, time: Floats) -> Floats:
        """The logarithm of the share of parts that outlast each age."""
        return np.asarray(np.sum([law.log_survival(time) for law in self.distributions], axis=0))

    def failed_share(self, time: Floats) -> Floats:
        """The share of parts that have failed, in any mode, by each age."""
        return -np.expm1(self.log_survival(time))

    def life(self, surviving: float) -> float:
        """The age that this share of parts outlasts."""
        wanted = math.log(surviving)

        def excess(log_time: float) -> float:
            return float(self.log_survival(np.exp([log_time]))[0]) - wanted

        return math.exp(optimize.brentq(excess, -_FARTHEST_LOG_LIFE, _FARTHEST_LOG_LIFE))

    def mean_service(self, time: Floats) -> Floats:
        """E[min(life, time)]."""
        ages, service = self._service
        return np.minimum(np.interp(time, ages, service), time)

    @cached_property
    def _service(self) -> tuple[Floats, Floats]:
        ages = np.geomspace(self.life(1 - 1e-9), self.life(1e-15), _GRID)
        surviving = np.exp(self.log_survival(ages))
        return ages, ages[0] + integrate.cumulative_trapezoid(surviving, ages, initial=0)


def competing_life_bound(
    draws: Sequence[tuple[Family, Floats, Floats]], surviving: float, share: float
) -> float:
    """The value that the part's life for `surviving` is below with the chance `share`.

    For each mode, `draws` holds its family and equally likely locations and scales of ln(life).
    """
    low = np.full(draws[0][1].size, -_FARTHEST_LOG_LIFE)
    high = -low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        logs = [standard_log_survival(family, (middle - at) / scale) for family, at, scale in draws]
        later = np.sum(logs, axis=0) > math.log(surviving)
        low, high = np.where(later, middle, low), np.where(later, high, middle)
    return math.exp(np.quantile(low, share))
