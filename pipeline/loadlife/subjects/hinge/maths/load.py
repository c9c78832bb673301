"""Service loads and wear allowances as weighted points, ready for quadrature."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.bench.maths.wear_model import TabulatedLaw
from loadlife.subjects.field.maths.histograms import coarsened

RateLaw = WearLaw | TabulatedLaw
"""The paper's polynomials, or the forecast's pooled law."""

_REACH = 8.0  # standard normal deviates
_COARSE = np.linspace(-_REACH, _REACH, 161)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# These two limit the work for a law with next to no scatter.
_MOST_PANELS = 400
_MOST_ALLOWANCE_POINTS = 601


@dataclass(frozen=True)
class LoadPoints:
    """Values whose weights sum to 1."""

    values: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def sd(self) -> float:
        return math.sqrt(self.weights @ (self.values - self.mean) ** 2)


ONE = LoadPoints(np.ones(1), np.ones(1))


class Load(Protocol):
    """A service load in the bench's unit."""

    @property
    def mean(self) -> float: ...

    @property
    def sd(self) -> float: ...

    @property
    def size(self) -> float:
        """How many independent observations stand behind it; infinite if it is taken as known."""

    def points(self, wear: RateLaw, factor: float = 1.0) -> LoadPoints:
        """The load times `factor`, finely enough for that wear law."""

    def shares_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares below `low` and above `high`."""

    def histogram(self) -> LoadPoints:
        """Ascending values, fine enough to be drawn."""

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Random loads, in the bench's unit."""


@dataclass(frozen=True)
class StatedLoad:
    law: Law
    size: float = math.inf

    @property
    def mean(self) -> float:
        return self.law.mean

    @property
    def sd(self) -> float:
        return self.law.sd

    def shares_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares below `low` and above `high`."""
        if self.law.is_constant:
            return float(self.law.mean < low), float(self.law.mean > high)
        fine = np.linspace(-_REACH, _REACH, 3201)
        below, above = np.interp([low, high], self.law.from_normal(fine), fine, -np.inf, np.inf)
        return float(special.ndtr(below)), float(special.ndtr(-above))

    def histogram(self) -> LoadPoints:
        """Ascending values, fine enough to be drawn."""
        return self._bins

    @cached_property
    def _coarse(self) -> Floats:
        return self.law.from_normal(_COARSE)

    @cached_property
    def _bins(self) -> LoadPoints:
        grid = ONE if self.law.is_constant else _normal_grid(20_001)
        return LoadPoints(self.law.from_normal(grid.values), grid.weights)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Random loads, in the bench's unit."""
        return self.law.from_normal(generator.standard_normal(count))

    def points(self, wear: RateLaw, factor: float = 1.0) -> LoadPoints:
        """Gauss–Legendre panels over the normal deviate that gives the load.

        A panel never spans a kink of D, nor more load than moves the mean rate by three of its
        standard deviations: within those limits the integrand of R(t) is smooth.
        """
        if self.law.is_constant:
            return LoadPoints(np.array([self.law.mean * factor]), np.ones(1))
        loads = self._coarse * factor
        sds = np.sqrt(wear.variance(loads))
        with np.errstate(divide="ignore", invalid="ignore"):
            panels = np.abs(np.diff(wear.mean(loads))) / (3 * np.minimum(sds[1:], sds[:-1]))
        step = _COARSE[1] - _COARSE[0]
        panels = np.minimum(np.fmax(panels, step), _MOST_PANELS / len(panels))
        running = np.concatenate([[0.0], np.cumsum(panels)])
        edges = np.interp(np.linspace(0, running[-1], math.ceil(running[-1]) + 1), running, _COARSE)
        edges = np.union1d(edges, np.interp(wear.kinks, loads, _COARSE))
        half = np.diff(edges)[:, None] / 2
        deviates = (edges[:-1, None] + half * (_NODES + 1)).ravel()
        weights = (half * _WEIGHTS).ravel() * np.exp(-(deviates**2) / 2)
        return LoadPoints(self.law.from_normal(deviates) * factor, weights / weights.sum())


@dataclass(frozen=True)
class MeasuredLoad:
    """A fine time-weighted histogram: ascending values and their shares."""

    bins: LoadPoints
    size: float

    @cached_property
    def _few(self) -> LoadPoints:
        return LoadPoints(*coarsened(self.bins.values, self.bins.weights, 200))

    @property
    def mean(self) -> float:
        return self.bins.mean

    @property
    def sd(self) -> float:
        return self.bins.sd

    def shares_outside(self, low: float, high: float) -> tuple[float, float]:
        """The shares below `low` and above `high`."""
        values, weights = self.bins.values, self.bins.weights
        # A load that equals a tested one may miss it by a last bit after a formula.
        slack = 1e-9 * abs(high)
        return float(weights[values < low - slack].sum()), float(
            weights[values > high + slack].sum()
        )

    def histogram(self) -> LoadPoints:
        """Ascending values, fine enough to be drawn."""
        return self.bins

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Random loads, in the bench's unit."""
        return generator.choice(self.bins.values, count, p=self.bins.weights)

    def points(self, wear: RateLaw, factor: float = 1.0) -> LoadPoints:
        """At most 400 points, times `factor`."""
        return LoadPoints(self._few.values * factor, self._few.weights)


@dataclass(frozen=True)
class Allowance:
    """The wear that a hinge may use up: its limit less its initial wear."""

    limit: Law
    initial: Law

    @property
    def mean(self) -> float:
        return self.limit.mean - self.initial.mean

    @property
    def sd(self) -> float:
        return math.hypot(self.limit.sd, self.initial.sd)

    def ratios(self, rate_cv: float) -> LoadPoints:
        """The allowance over its mean: the more finely, the less the rate's scatter smooths it."""
        if not self.sd:
            return ONE
        step = min(0.5, 0.5 * rate_cv * self.mean / self.sd)
        count = min(math.ceil(12 / max(step, 1e-9)) + 1, _MOST_ALLOWANCE_POINTS)
        grid = _normal_grid(count)
        return LoadPoints(self._from_normal(grid.values) / self.mean, grid.weights)

    def _from_normal(self, deviates: Floats) -> Floats:
        if self.limit.is_constant or self.initial.is_constant:
            return self.limit.from_normal(deviates) - self.initial.from_normal(-deviates)
        if self.limit.name == self.initial.name == "normal":
            return self.mean + self.sd * deviates
        return np.asarray(np.interp(special.ndtr(deviates), *self._distribution))

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        # Grids of unlike size, so that their differences do not fall on a coarse lattice.
        first, second = _normal_grid(601), _normal_grid(499)
        values = np.subtract.outer(
            self.limit.from_normal(first.values), self.initial.from_normal(second.values)
        ).ravel()
        order = np.argsort(values)
        weights = np.outer(first.weights, second.weights).ravel()[order]
        return np.cumsum(weights) - weights / 2, values[order]


def _normal_grid(count: int) -> LoadPoints:
    deviates = np.linspace(-6.0, 6.0, count)
    weights = np.exp(-(deviates**2) / 2)
    return LoadPoints(deviates, weights / weights.sum())
