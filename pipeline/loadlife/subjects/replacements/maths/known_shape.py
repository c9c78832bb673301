"""A Weibull distribution whose shape is assumed, which needs few failures or none [Nelson 1985].

With the shape b known, age ** b is exponential. Its rate is gamma distributed, from the count of
failures and the sum of age ** b over all parts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.fit import LifeDistribution, LifeRecords
from loadlife.subjects.replacements.maths.observed import hazard_until_failure


@dataclass(frozen=True)
class KnownShapeFit:
    shape: float
    failures: int
    exposure: float
    """Σ (age / oldest) ** shape, less the same of the ages at entry."""
    oldest: float

    @property
    def law(self) -> LifeDistribution | None:
        """By maximum likelihood; None with no failure."""
        return self._distribution(self.failures) if self.failures else None

    def bound(self, share: float) -> LifeDistribution | None:
        """The distribution whose scale the true one is below with the chance `share`.

        These are the chi-square limits of a test that stops at a time: 2r + 2 degrees of freedom
        below, and 2r above. With no failure there is no upper bound.
        """
        count = self.failures + (share < 0.5)
        return self._distribution(float(special.gammainccinv(count, share))) if count else None

    def draws(self, shares: Floats) -> tuple[Floats, Floats]:
        """Locations and scales of ln(life), one for each row of even `shares` [draw, 2]."""
        hazard = special.gammainccinv(self.failures + 1, shares[:, 0])
        location = math.log(self.oldest) + np.log(self.exposure / hazard) / self.shape
        return location, np.full(location.size, 1 / self.shape)

    def _distribution(self, failures: float) -> LifeDistribution:
        location = math.log(self.oldest) + math.log(self.exposure / failures) / self.shape
        return LifeDistribution("weibull", location, 1 / self.shape)


def fit_known_shape(records: LifeRecords, shape: float) -> KnownShapeFit | None:
    """None where no part was seen working after it came under observation.

    A failure between two inspections counts with the exposure that the fit expects of it there.
    """
    oldest = float(records.ages.max(initial=0.0))
    if not oldest:
        return None
    entry, lower, upper = (
        (ages / oldest) ** shape for ages in (records.entry, records.lower, records.upper)
    )
    exposure = float(records.count @ (lower - entry))
    if exposure <= 0:
        return None
    between = records.failed & ~records.exact
    width, count = upper[between] - lower[between], records.count[between]

    def excess(log_total: float) -> float:
        rate = records.failures / math.exp(log_total)
        return math.log(exposure + count @ hazard_until_failure(rate * width) / rate) - log_total

    least, most = math.log(exposure), math.log(exposure + count @ width)
    if most > least + 1e-6:
        exposure = math.exp(optimize.brentq(excess, least, most, xtol=1e-13))
    return KnownShapeFit(shape, records.failures, exposure, oldest)
