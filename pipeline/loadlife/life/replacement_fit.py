"""Weibull and lognormal laws of life, fitted to failures and survivors by maximum likelihood.

Both laws are a location and a scale of ln(life), so one likelihood serves both. It is concave in
(location / scale, 1 / scale), so each search below has a single answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable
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
_FARTHEST_BOUND = 30.0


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


@dataclass(frozen=True)
class FittedLife:
    law: LifeLaw
    records: LifeRecords
    log_likelihood: float

    def life_bound(self, standard_life: float, confidence: float, side: int) -> float | None:
        """A one-sided bound on exp(location + scale·standard_life); `side` is -1 or 1."""
        law = self.law

        def profile(log_life: float) -> float:
            def held(log_scale: float) -> LifeLaw:
                scale = math.exp(min(max(log_scale, -40), 40))
                return LifeLaw(law.family, log_life - scale * standard_life, scale)

            return self._best(held, math.log(law.scale), 0.1)

        centre = law.location + law.scale * standard_life
        return self._bound(profile, centre, side * law.scale / 4, confidence)

    def scale_bound(self, confidence: float, side: int) -> float | None:
        law = self.law

        def profile(log_scale: float) -> float:
            scale = math.exp(log_scale)
            return self._best(lambda at: LifeLaw(law.family, at, scale), law.location, scale / 4)

        return self._bound(profile, math.log(law.scale), side * 0.25, confidence)

    def _best(self, law_at: Callable[[float], LifeLaw], start: float, step: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            found = optimize.minimize_scalar(
                lambda value: -law_at(value).log_likelihood(self.records),
                bracket=(start, start + step),
                options={"xtol": 1e-6},
            )
        return float(-found.fun)

    def _bound(
        self, profile: Callable[[float], float], centre: float, step: float, confidence: float
    ) -> float | None:
        """Where the profile likelihood has fallen far enough; None where it never does.

        Student's t stands for the normal quantile, which promises too much with few failures.
        """
        fall = special.stdtrit(self.records.failures - 1, confidence) ** 2 / 2

        def excess(value: float) -> float:
            return float(profile(value) - self.log_likelihood + fall)

        if fall < 1e-9:
            return math.exp(centre)
        inside = centre
        while abs(step) < _FARTHEST_BOUND:
            if excess(centre + step) < 0:
                return math.exp(optimize.brentq(excess, inside, centre + step, xtol=1e-7))
            inside, step = centre + step, 2 * step
        return None


def fit_life(records: LifeRecords, family: Family) -> FittedLife | None:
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
    if not found.success or law.scale > _MAX_SCALE:
        return None
    return FittedLife(law, records, law.log_likelihood(records))
