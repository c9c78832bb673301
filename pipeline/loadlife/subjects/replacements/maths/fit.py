"""Weibull and lognormal laws of life, fitted to failures and survivors by maximum likelihood.

Both laws are a location and a scale of ln(life), so one likelihood serves both. It is concave in
(location / scale, 1 / scale), so it has a single peak.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from loadlife.arrays import Bools, Floats

Family = Literal["weibull", "lognormal"]
Obstacle = Literal["no-failures", "too-few-failures", "no-scatter", "not-determined"]

# Beyond this sd of ln(life) the records show no dependence on age at all.
_MAX_SCALE = 20.0


@dataclass(frozen=True)
class LifeRecords:
    """`count` parts failed after `lower` and by `upper`, which is infinite for survivors."""

    lower: Floats
    upper: Floats
    count: Floats

    @classmethod
    def merged(cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike = 1.0) -> LifeRecords:
        """Equal records become one."""
        ends, which = np.unique(np.column_stack([lower, upper]), axis=0, return_inverse=True)
        total = np.bincount(which.ravel(), np.broadcast_to(count, which.size)).astype(np.float64)
        return cls(ends[total > 0, 0], ends[total > 0, 1], total[total > 0])

    @cached_property
    def failed(self) -> Bools:
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> Bools:
        return np.asarray(self.lower == self.upper)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def survivors(self) -> int:
        return int(self.count[~self.failed].sum())

    @property
    def ages(self) -> Floats:
        """Every age above zero that the records name."""
        ends = np.concatenate([self.lower, self.upper[self.failed]])
        return np.asarray(ends[ends > 0])


@dataclass(frozen=True)
class LifeLaw:
    """ln(life) is `location + scale·Z`, with Z the smallest extreme value or the normal."""

    family: Family
    location: float
    scale: float

    @classmethod
    def weibull(cls, shape: float, scale: float) -> LifeLaw:
        return cls("weibull", math.log(scale), 1 / shape)

    @property
    def mean(self) -> float:
        weibull = self.family == "weibull"
        excess = math.lgamma(1 + self.scale) if weibull else self.scale**2 / 2
        return math.exp(self.location + excess)

    def standardised(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(time) - self.location) / self.scale

    def log_survival(self, time: Floats) -> Floats:
        z = self.standardised(time)
        if self.family == "weibull":
            return -np.exp(np.minimum(z, 600.0))
        return np.asarray(special.log_ndtr(-z))

    def failed_share(self, time: Floats) -> Floats:
        return -np.expm1(self.log_survival(time))

    def standard_life(self, surviving: float) -> float:
        if self.family == "weibull":
            return math.log(-math.log(surviving))
        return float(-special.ndtri(surviving))

    def life(self, surviving: float) -> float:
        """The age that this share of parts outlasts."""
        return math.exp(self.location + self.scale * self.standard_life(surviving))

    def mean_service(self, time: Floats) -> Floats:
        """E[min(life, time)]."""
        z = self.standardised(time)
        if self.family == "weibull":
            return np.asarray(self.mean * special.gammainc(self.scale, -self.log_survival(time)))
        return np.asarray(self.mean * special.ndtr(z - self.scale) + time * special.ndtr(-z))

    def log_likelihood(self, records: LifeRecords) -> float:
        exact, lower = records.exact, records.lower
        terms = self.log_survival(lower)
        z = self.standardised(lower[exact])
        weibull = self.family == "weibull"
        density = z + terms[exact] if weibull else -(z**2 + math.log(2 * math.pi)) / 2
        terms[exact] = density - np.log(self.scale * lower[exact])
        between = records.failed & ~exact
        lost = self.log_survival(records.upper[between]) - terms[between]
        terms[between] += np.log(np.maximum(-np.expm1(lost), 1e-300))
        return float(terms @ records.count)


def obstacle(records: LifeRecords) -> Obstacle | None:
    """Why the records cannot fix two parameters, where that shows before any fit."""
    if records.failures == 0:
        return "no-failures"
    if records.failures == 1:
        return "too-few-failures"
    # One life that suits every record makes the likelihood greatest with no scatter at all.
    if records.lower.max() <= records.upper.min() * (1 + 1e-9):
        return "no-scatter"
    return "too-few-failures" if np.count_nonzero(records.failed) == 1 else None


def fit_life(records: LifeRecords, family: Family) -> LifeLaw | None:
    """For records without an `obstacle`. None where the likelihood has no peak."""
    logs = np.log(records.ages)
    middle, spread = float(logs.mean()), float(logs.std())

    def law_at(point: Floats) -> LifeLaw:
        scale = spread / max(point[1], 1e-9)
        return LifeLaw(family, middle + point[0] * scale, scale)

    found = optimize.minimize(
        lambda point: -law_at(point).log_likelihood(records) / records.failures,
        [1.0, 0.5],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12, "maxiter": 3000},
    )
    law = law_at(found.x)
    return law if found.success and law.scale <= _MAX_SCALE else None
