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
from scipy.optimize import elementwise

from loadlife.arrays import Floats, Ints
from loadlife.subjects.replacements.maths.fit import Family, LifeDistribution, standard_log_survival

_GRID = 40_001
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


@dataclass(frozen=True)
class DrawnLives:
    """Equally likely life distributions of a part, each the product of its modes' survivals."""

    modes: Sequence[tuple[Family, Floats, Floats]]
    """Each mode's family, and one location and scale of ln(life) for each draw."""

    def first(self, count: int) -> DrawnLives:
        """Fewer draws, which are still evenly spread where `count` is a power of two."""
        return DrawnLives([(family, at[:count], scale[:count]) for family, at, scale in self.modes])

    def failed_share(self, time: Floats) -> Floats:
        """As [age, draw]."""
        return -np.expm1(self._log_survival(np.log(time)[:, None], slice(None)))

    def lives(self, surviving: float) -> Floats:
        """For each draw, the age that this share of parts outlasts."""

        def excess(log_time: Floats, draws: Floats) -> Floats:
            return self._log_survival(log_time, draws.astype(np.int64)) - math.log(surviving)

        ends, draws = (-_FARTHEST_LOG_LIFE, _FARTHEST_LOG_LIFE), np.arange(self.modes[0][1].size)
        found = elementwise.find_root(excess, ends, args=(draws,), tolerances={"xatol": 1e-10})
        beyond = np.where(found.f_bracket[1] > 0, ends[1], ends[0])
        return np.asarray(np.exp(np.where(found.success, found.x, beyond)))

    def _log_survival(self, log_time: Floats, draws: Ints | slice) -> Floats:
        logs = [
            standard_log_survival(family, (log_time - at[draws]) / scale[draws])
            for family, at, scale in self.modes
        ]
        return np.asarray(np.sum(logs, axis=0))
