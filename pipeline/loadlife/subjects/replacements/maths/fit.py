"""Weibull and lognormal life distributions, fitted to censored ages by maximum likelihood.

Each is a location and a scale of ln(life), so one likelihood serves both. Without late entry
it is concave in (location / scale, 1 / scale), so it has a single peak.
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
# These keep every life, and every Weibull hazard, within the range of a float.
_MAX_LOCATION = 200.0
_LARGEST_Z = 600.0
_RESTARTS = 5
_SAMPLE = 1000
_FAILURES_IN_A_SAMPLE = 30
_CELLS_AT_ONCE = 100_000
_CLASSES_IN_A_SCALE = 32
"""Ages in classes this narrow move a fit by under 1e-4 of the scatter of ln(life)."""


@dataclass(frozen=True)
class LifeRecords:
    """`count` parts failed after `lower` and by `upper`, which is infinite where right-censored.

    They came under observation at the age `entry`. All ages are in one unit.
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats

    @classmethod
    def merged(
        cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike = 1.0, entry: ArrayLike = 0.0
    ) -> LifeRecords:
        """Equal records become one. They come in order of `lower`, and then of `upper`."""
        rows = np.column_stack(np.broadcast_arrays(lower, upper, entry)).astype(np.float64)
        ends, which = np.unique(rows, axis=0, return_inverse=True)
        total = np.bincount(which.ravel(), np.broadcast_to(count, which.size)).astype(np.float64)
        return cls(ends[total > 0, 0], ends[total > 0, 1], total[total > 0], ends[total > 0, 2])

    @cached_property
    def failed(self) -> Bools:
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> Bools:
        return np.asarray(self.lower == self.upper)

    @cached_property
    def late(self) -> Bools:
        return np.asarray(self.entry > 0)

    @cached_property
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

    def in_classes(self, scale: float) -> LifeRecords:
        """Far fewer records with nearly the same likelihood, where ln(life) has about this scale.

        Close ages stand at their geometric mean. A late entry divides by the survival to its age,
        so it becomes a right-censored record with a negative count.
        """
        width, between = scale / _CLASSES_IN_A_SCALE, self.failed & ~self.exact
        censored = ~self.failed & (self.lower > 0)
        with np.errstate(divide="ignore"):
            spans = np.log(np.minimum(np.log(self.upper[between] / self.lower[between]), 1e3))
        parts = []
        for ages, count, span, kind in (
            (self.entry[self.late], -self.count[self.late], 0.0, "censored"),
            (self.upper[self.exact], self.count[self.exact], 0.0, "exact"),
            (self.upper[between], self.count[between], spans, "between"),
            (self.lower[censored], self.count[censored], 0.0, "censored"),
        ):
            logs = np.column_stack(np.broadcast_arrays(np.log(ages), span))
            classes = np.floor(logs / [width, 2 / _CLASSES_IN_A_SCALE])
            which = np.unique(classes, axis=0, return_inverse=True)[1].ravel()
            total = np.bincount(which, count)
            age, span = (np.exp(np.bincount(which, count * log) / total) for log in logs.T)
            lower = age * np.exp(-span) if kind == "between" else age
            parts.append((lower, age + (np.inf if kind == "censored" else 0), total, 0 * age))
        return LifeRecords(*np.concatenate(parts, axis=1))


@dataclass(frozen=True)
class LifeDistribution:
    """ln(life) is `location + scale·Z`, with Z the smallest extreme value or the normal."""

    family: Family
    location: float
    scale: float

    @classmethod
    def weibull(cls, shape: float, scale: float) -> LifeDistribution:
        """R(t) = exp(−(t / scale) ** shape), with `scale` in the unit of the ages."""
        return cls("weibull", math.log(scale), 1 / shape)

    @property
    def mean(self) -> float:
        weibull = self.family == "weibull"
        excess = math.lgamma(1 + self.scale) if weibull else self.scale**2 / 2
        return math.exp(self.location + excess)

    def standardised(self, time: Floats) -> Floats:
        """Z at each age."""
        with np.errstate(divide="ignore"):
            return (np.log(time) - self.location) / self.scale

    def log_survival(self, time: Floats) -> Floats:
        """The logarithm of the share of parts that outlast each age."""
        return standard_log_survival(self.family, self.standardised(time))

    def failed_share(self, time: Floats) -> Floats:
        """The share of parts that have failed by each age."""
        return -np.expm1(self.log_survival(time))

    def standard_life(self, surviving: float) -> float:
        """The Z that this share of parts outlasts."""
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
            hazard = -self.log_survival(time)
            # With a very small shape the first term underflows at ages that nearly all outlast.
            served = self.mean * special.gammainc(self.scale, hazard)
            return np.asarray(np.maximum(served, time * np.exp(-hazard)))
        return np.asarray(self.mean * special.ndtr(z - self.scale) + time * special.ndtr(-z))

    def log_likelihood(self, records: LifeRecords) -> float:
        """Of the records under this distribution; see `log_likelihoods`."""
        return float(
            log_likelihoods(self.family, np.array([self.location]), self.scale, records)[0]
        )


def log_likelihoods(
    family: Family, locations: Floats, scale: float, records: LifeRecords
) -> Floats:
    """One for each of the `locations` of ln(life), with densities in the records' unit of age.

    A part that entered late has its likelihood divided by its survival to that age.
    """
    if locations.size > 1 and locations.size * records.count.size > _CELLS_AT_ONCE:
        halves = np.array_split(locations, 2)
        return np.concatenate([log_likelihoods(family, it, scale, records) for it in halves])

    def standardised(ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(ages) - locations[:, None]) / scale

    exact, late, between = records.exact, records.late, records.failed & ~records.exact
    z = standardised(records.lower)
    surviving = standard_log_survival(family, z)
    terms, z = surviving.copy(), z[:, exact]
    if late.any():
        at_entry = standard_log_survival(family, standardised(records.entry[late]))
        # Past the cap on Z both ends of a stay are equal, and it would look certain.
        terms[:, late] -= np.where(at_entry > -math.exp(_LARGEST_Z - 1), at_entry, 0.0)
    hazard = z if family == "weibull" else -(z**2 + math.log(2 * math.pi)) / 2 - surviving[:, exact]
    terms[:, exact] += hazard - np.log(scale * records.lower[exact])
    if between.any():
        at_upper = standard_log_survival(family, standardised(records.upper[between]))
        terms[:, between] += np.log(np.maximum(-np.expm1(at_upper - surviving[:, between]), 1e-300))
    return np.asarray(terms @ records.count)


def standard_log_survival(family: Family, z: Floats) -> Floats:
    """ln R at `z`, which is (ln(age) − location) / scale."""
    if family == "weibull":
        return -np.exp(np.minimum(z, _LARGEST_Z))
    return np.asarray(special.log_ndtr(-z))


def obstacle(records: LifeRecords) -> Obstacle | None:
    """Why the likelihood of two parameters has no peak, where that shows before any fit."""
    if records.failures == 0:
        return "no-failures"
    # One life that suits every record makes the likelihood greatest with no scatter at all.
    if records.lower.max() <= records.upper.min() * (1 + 1e-9):
        return "too-few-failures" if records.failures == 1 else "no-scatter"
    return None


def fit_life(records: LifeRecords, family: Family) -> LifeDistribution | None:
    """The maximum-likelihood fit, for records without an `obstacle`; None where there is none.

    Its ages are in the records' unit. [Meeker and Escobar 1998, chapters 8 and 11]
    """
    middle = float(np.average(np.log(records.upper[records.failed])))
    spread = float(np.log(records.ages).std())
    point, reach = np.array([math.log(records.count.sum() / records.failures), 0.5]), 0.5
    if rough := _fit_of_a_sample(records, family):
        # The classes stand for the ages only near the peak, so the search must start there.
        records, middle, spread = records.in_classes(rough.scale), rough.location, rough.scale
        point, reach = np.zeros(2), 0.05

    def distribution_at(point: Floats) -> LifeDistribution:
        scale = spread * math.exp(min(max(point[1], -40.0), 40.0))
        return LifeDistribution(family, middle + point[0] * scale, scale)

    def loss(point: Floats) -> float:
        return -distribution_at(point).log_likelihood(records) / records.failures

    # The simplex may close before the peak, or never meet a tolerance that is below the rounding
    # of the sum, so it is started afresh until it gains nothing.
    least = math.inf
    for _ in range(_RESTARTS):
        simplex = point + np.array([[0, 0], [reach, 0], [0, reach]])
        options = {"xatol": 1e-9, "fatol": math.inf, "maxiter": 1000, "initial_simplex": simplex}
        found = optimize.minimize(loss, point, method="Nelder-Mead", options=options)
        point, gain, least = found.x, least - found.fun, found.fun
        if gain < 1e-9:
            law = distribution_at(point)
            determined = law.scale <= _MAX_SCALE and abs(law.location) < _MAX_LOCATION
            return law if determined else None
    return None


def _fit_of_a_sample(records: LifeRecords, family: Family) -> LifeDistribution | None:
    """Of an even sample of very many records; None for few, or where it holds few failures."""
    if (step := records.count.size // _SAMPLE) < 4:
        return None
    columns = records.lower, records.upper, records.count, records.entry
    sample = LifeRecords(*(column[::step] for column in columns))
    if np.count_nonzero(sample.failed) < _FAILURES_IN_A_SAMPLE or obstacle(sample):
        return None
    return fit_life(sample, family)
