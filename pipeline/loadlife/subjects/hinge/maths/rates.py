"""The wear rate in service, as a mixture: one component for each load, or for each machine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.load import ONE, LoadPoints, RateLaw

ScatterDistribution = Literal["normal", "lognormal", "gamma"]
Scatter = ScatterDistribution | float
"""A law, or the weight of the lognormal law in a mixture with the normal one."""

_CELLS_AT_ONCE = 30_000  # which stay in the processor's cache
_LEAST_SD = 1e-9  # of the largest rate: a bench without scatter still gets a solvable equation


@dataclass(frozen=True)
class Rates:
    """Within a component, the rate has the `scatter` law with that mean and sd.

    `mean_design` and `sd_design` say how those two move with the wear law's mean and variance
    terms. A hinge whose allowance is r times the mean one lasts like one whose rate is V / r.
    That V / r is the *equivalent rate*, and a life is the mean allowance divided by it.
    """

    weights: Floats
    means: Floats
    sds: Floats
    mean_design: Floats
    sd_design: Floats
    scatter: Scatter = "normal"
    allowance: LoadPoints = ONE

    @classmethod
    def at_loads(cls, wear: RateLaw, load: LoadPoints, scatter: Scatter) -> Rates:
        """Each hinge keeps the load that it drew."""
        mean_design = wear.mean_design(load.values)
        variance_design = wear.variance_design(load.values)
        means = mean_design @ wear.mean_terms
        floor = max(_LEAST_SD * float(load.weights @ np.abs(means)), 1e-100)
        sds = np.sqrt(np.maximum(variance_design @ wear.variance_terms, floor**2))
        sd_design = variance_design / (2 * sds[:, None])
        return cls(load.weights, means, sds, mean_design, sd_design, scatter)

    def by_group(self, sizes: Sequence[int], factors: Sequence[float]) -> Rates:
        """Each hinge belongs to one of the equally likely groups, and meets all of its loads.

        A group is so many consecutive components, whose rates are multiplied by its factor.
        """
        firsts = np.cumsum(sizes) - sizes
        weights = self.weights * np.repeat(factors / np.add.reduceat(self.weights, firsts), sizes)
        return Rates(
            np.full(len(sizes), 1 / len(sizes)),
            np.add.reduceat(weights * self.means, firsts),
            np.add.reduceat(weights * self.sds, firsts),
            np.add.reduceat(weights[:, None] * self.mean_design, firsts),
            np.add.reduceat(weights[:, None] * self.sd_design, firsts),
            self.scatter,
        )

    def times(self, factor: float) -> Rates:
        """The same rates against another clock."""
        return replace(
            self,
            means=self.means * factor,
            sds=self.sds * factor,
            mean_design=self.mean_design * factor,
            sd_design=self.sd_design * factor,
        )

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    @property
    def sd(self) -> float:
        return math.sqrt(self.weights @ (self.sds**2 + (self.means - self.mean) ** 2))

    def share_above(self, rate: ArrayLike) -> Floats:
        """The share of hinges whose equivalent rate is above each of these."""
        rates = np.atleast_1d(np.asarray(rate, dtype=np.float64))
        return self._totals(rates, np.ones_like(rates))[0]

    def quantiles(
        self, shares: ArrayLike, variance_factors: ArrayLike = 1.0, near: Floats | None = None
    ) -> Floats:
        """The equivalent rates that these shares of hinges stay below; 0 if they never wear.

        Each may be asked with D multiplied by a factor, and with a guess `near`.
        Newton's method works on the normal
        deviate of the share, which is near linear, and falls back on halving a bracket.
        """
        wanted, factors = np.broadcast_arrays(np.atleast_1d(shares), variance_factors)
        target, stretch = special.ndtri(1 - wanted), np.sqrt(factors)
        spread = math.hypot(self.sd, self.mean * self.allowance.sd)
        rates = np.maximum(self.mean - target * spread * np.maximum(stretch, 1), 0.05 * spread)
        rates = rates if near is None else np.where(near > 0, near, rates)
        low, high = np.zeros(len(rates)), np.full(len(rates), np.inf)
        # At least half of a component whose mean is above zero wears.
        wearing = self.weights @ (self.means > 0) / 2
        if (unsure := 1 - wanted >= wearing * 0.999).any():
            unsure[unsure] = self._totals(low[unsure], stretch[unsure])[0] <= 1 - wanted[unsure]
            rates[unsure] = 0.0
        open_ = np.flatnonzero(rates)
        for _ in range(200):
            if not len(open_):
                break
            now = rates[open_]
            above, density = self._totals(now, stretch[open_])
            with np.errstate(all="ignore"):
                deviate = special.ndtri(np.clip(above, 0, 1))
                newton = now + (deviate - target[open_]) * normal_density(deviate) / density
            is_low = deviate > target[open_]
            low[open_[is_low]], high[open_[~is_low]] = now[is_low], now[~is_low]
            halved = np.where(np.isfinite(high), (low + high) / 2, 4 * low)[open_]
            inside = (newton >= low[open_]) & (newton <= np.minimum(high[open_], 4 * now))
            rates[open_] = np.where(inside, newton, halved)
            # A step of Newton's leaves an error of about its own square.
            open_ = open_[np.abs(rates[open_] - now) > np.where(inside, 1e-7, 1e-10) * now]
        # So many hinges start beyond their limit that this share has no life at all.
        spent = self.allowance.weights[self.allowance.values <= 0].sum()
        return np.where(spent >= 1 - wanted, np.inf, rates)

    def component_shares_above(self, rates: Floats) -> Floats:
        """A row for each rate and a column for each component."""
        return self._cells(rates, np.ones_like(rates))[0]

    def influence(self, rates: Floats, variance_factors: Floats) -> Floats:
        """How far each of these quantiles moves with the mean of each component."""
        _, height, density = self._cells(rates, np.sqrt(variance_factors))
        total = (density @ self.weights)[:, None]
        # In a gap between components no density is left, and all of them count alike.
        slopes = np.divide(height, total, out=np.ones_like(height), where=total > 0)
        return slopes * self.weights

    def _totals(self, rates: Floats, stretch: Floats) -> tuple[Floats, Floats]:
        above, _, density = self._cells(rates, stretch)
        return above @ self.weights, density @ self.weights

    def _cells(self, rates: Floats, stretch: Floats) -> tuple[Floats, Floats, Floats]:
        """The tail, and its slopes against the component's mean and against the rate."""
        sds = np.outer(stretch, self.sds)
        if self.allowance is ONE:
            above, heights = _tail_and_density(self.scatter, rates[:, None], self.means, sds)
            return above, heights, heights
        is_finite = self.allowance.values > 0
        ratios, weights = self.allowance.values[is_finite], self.allowance.weights[is_finite]
        cells = np.zeros((3, *sds.shape))
        cells[0] = self.allowance.weights[~is_finite].sum()
        at_once = max(_CELLS_AT_ONCE // sds.size, 1)
        for first in range(0, len(ratios), at_once):
            ratio, weight = ratios[first : first + at_once], weights[first : first + at_once]
            at = np.outer(ratio, rates)[..., None]
            tail, height = _tail_and_density(self.scatter, at, self.means, sds)
            cells[0] += np.tensordot(weight, tail, 1)
            cells[1:] += np.tensordot([weight, weight * ratio], height, 1)
        return cells[0], cells[1], cells[2]


def normal_density(deviate: Floats) -> Floats:
    """Of the standard normal law."""
    return np.exp(-(deviate**2) / 2) / math.sqrt(2 * math.pi)


def _tail_and_density(law: Scatter, at: Floats, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    if law in (0.0, 1.0):
        law = "lognormal" if law else "normal"
    if not isinstance(law, str):
        normal = _tail_and_density("normal", at, mean, sd)
        skewed = _tail_and_density("lognormal", at, mean, sd)
        return normal[0] + law * (skewed[0] - normal[0]), normal[1] + law * (skewed[1] - normal[1])
    if law == "normal":
        deviate = (mean - at) / sd
        return special.ndtr(deviate), normal_density(deviate) / sd
    # These laws have no rate below zero, so where the mean is not positive nothing wears.
    wears, at = mean > 0, np.maximum(at, 1e-200)
    mean = np.where(wears, mean, 1.0)
    if law == "lognormal":
        log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
        deviate = (np.log(mean) - log_sd**2 / 2 - np.log(at)) / log_sd
        tail, height = special.ndtr(deviate), normal_density(deviate) / (log_sd * at)
    else:
        shape, reduced = (mean / sd) ** 2, at * mean / sd**2
        tail = special.gammaincc(shape, reduced)
        log_height = special.xlogy(shape, reduced) - reduced - special.gammaln(shape)
        height = np.exp(np.minimum(log_height, 50)) / at
    return tail * wears, height * wears
