"""Random quantities: a named distribution fixed by its mean and standard deviation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.errors import InputError, suggest

LawName = Literal["normal", "lognormal", "weibull", "gumbel", "gamma", "uniform", "exponential"]

_POSITIVE_LAWS = ("lognormal", "weibull", "gamma")
_WEIBULL_SHAPES = (0.1, 1e5)
# Normal scores out to where a probability underflows, and finest where it is not negligible.
_SCORES = np.union1d(np.arange(-380, 381) / 10, np.arange(-1800, 1801) / 200)


@dataclass(frozen=True)
class Law:
    """A random quantity, given by its distribution's name, mean and standard deviation.

    Args:
        mean: In any unit.
        sd: The standard deviation, in the same unit. With 0 the quantity is a constant.
        name: "normal", "lognormal", "weibull" (of two parameters), "gumbel" (of largest values),
            "gamma", "uniform" or "exponential". The last starts at `mean - sd`.
        n: The number of specimens behind `mean` and `sd`; None where they count as known.

    Raises:
        InputError: No such distribution has this mean and standard deviation.
    """

    mean: float
    sd: float = 0.0
    name: LawName = "normal"
    n: int | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and math.isfinite(self.sd)):
            raise InputError("a mean or sd is not a finite number", "Give finite numbers.")
        if self.name not in get_args(LawName):
            raise InputError(
                f"there is no distribution {self.name!r}", suggest(self.name, get_args(LawName))
            )
        if self.sd < 0:
            raise InputError(f"the sd is negative ({self.sd:g})", "Give an sd of zero or more.")
        if self.name in _POSITIVE_LAWS and self.mean <= 0:
            raise InputError(
                f"a {self.name} distribution cannot have the mean {self.mean:g}",
                "Give a positive mean, or choose another distribution.",
            )

    @property
    def is_constant(self) -> bool:
        return self.sd == 0

    def scaled(self, factor: float) -> Law:
        """The distribution of this quantity times a positive factor."""
        return replace(self, mean=self.mean * factor, sd=self.sd * factor)

    def from_normal(self, u: ArrayLike) -> Floats:
        """The values with the probabilities of the standard normal `u`, exact in both tails."""
        u = np.asarray(u, dtype=np.float64)
        if self.name == "normal" or self.is_constant:
            return np.asarray(self.mean + self.sd * u)
        if self.name == "lognormal":
            return np.asarray(self.mean * np.exp(self.log_sd * u - self.log_sd**2 / 2))
        return np.asarray(self._from_normal_by_tails(u), dtype=np.float64)

    def _from_normal_by_tails(self, u: Floats) -> Any:
        from scipy import special

        match self.name:
            case "weibull":
                shape, scale = self.weibull_parameters
                return scale * (-special.log_ndtr(-u)) ** (1 / shape)
            case "gumbel":
                reduced = -np.log(-special.log_ndtr(np.minimum(u, 37.0)))
                return self.mean + self.sd * math.sqrt(6) / math.pi * (reduced - np.euler_gamma)
            case "exponential":
                return self.mean - self.sd * (1 + special.log_ndtr(-u))
            case "uniform":
                return self.mean + self.sd * math.sqrt(3) * special.erf(u / math.sqrt(2))
        shape, tail = (self.mean / self.sd) ** 2, special.ndtr(-np.abs(u))
        values = np.empty_like(u)
        values[u <= 0] = special.gammaincinv(shape, tail[u <= 0])
        values[~(u <= 0)] = special.gammainccinv(shape, tail[~(u <= 0)])
        return values * self.mean / shape

    @property
    def log_sd(self) -> float:
        """The sd of the logarithm, for a lognormal law."""
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    @property
    def weibull_parameters(self) -> tuple[float, float]:
        """Shape and scale."""
        shape = _weibull_shape(self.sd / self.mean)
        return shape, self.mean / math.gamma(1 + 1 / shape)

    @cached_property
    def distribution(self) -> Any:
        """The frozen scipy distribution. A constant has none."""
        from scipy import stats

        mean, sd = self.mean, self.sd
        match self.name:
            case "lognormal":
                return stats.lognorm(self.log_sd, scale=mean * math.exp(-(self.log_sd**2) / 2))
            case "weibull":
                shape, scale = self.weibull_parameters
                return stats.weibull_min(shape, scale=scale)
            case "gumbel":
                scale = sd * math.sqrt(6) / math.pi
                return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
            case "gamma":
                return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
            case "uniform":
                return stats.uniform(mean - math.sqrt(3) * sd, 2 * math.sqrt(3) * sd)
            case "exponential":
                return stats.expon(mean - sd, sd)
        return stats.norm(mean, sd)


@dataclass(frozen=True)
class ShapedLaw(Law):
    """A fitted law that `name` cannot state: one with two modes, or a mirrored skewed one.

    It is `mean + sd·z`, where z has mean 0, sd 1 and a fixed shape, so `scaled` and a change of
    the mean or sd keep that shape. `name` stays "normal" and tells nothing.
    """

    shape: TwoModes | Mirrored | None = None

    def from_normal(self, u: ArrayLike) -> Floats:
        assert self.shape
        return self.mean + self.sd * self.shape.standard(np.asarray(u, dtype=np.float64))

    @cached_property
    def distribution(self) -> Any:
        """The frozen scipy distribution, read from a fine table of `from_normal`."""
        from scipy import special, stats

        values = self.from_normal(_SCORES)
        weights = np.exp(-(_SCORES**2) / 2) * np.gradient(_SCORES)
        skew, kurtosis = (
            np.average(((values - self.mean) / self.sd) ** power, weights=weights)
            for power in (3, 4)
        )
        methods = {
            "_cdf": lambda _, x: special.ndtr(np.interp(x, values, _SCORES)),
            "_sf": lambda _, x: special.ndtr(-np.interp(x, values, _SCORES)),
            "_ppf": lambda _, q: self.from_normal(special.ndtri(q)),
            "_isf": lambda _, q: self.from_normal(-special.ndtri(q)),
            "_stats": lambda _: (self.mean, self.sd**2, skew, kurtosis - 3),
        }
        return type("Tabled", (stats.rv_continuous,), methods)()()


@dataclass(frozen=True)
class Mirrored:
    """The shape of minus a quantity with this law."""

    law: Law

    def standard(self, u: Floats) -> Floats:
        return (self.law.mean - self.law.from_normal(-u)) / self.law.sd


@dataclass(frozen=True)
class TwoModes:
    """A mixture of two normal laws, such as idling and working, in any one unit."""

    low_mean: float
    low_sd: float
    low_share: float
    high_mean: float
    high_sd: float

    @property
    def mean(self) -> float:
        return self.high_mean + self.low_share * (self.low_mean - self.high_mean)

    @property
    def sd(self) -> float:
        low, high = self.low_share, 1 - self.low_share
        between = low * high * (self.high_mean - self.low_mean) ** 2
        return math.sqrt(low * self.low_sd**2 + high * self.high_sd**2 + between)

    def standard(self, u: Floats) -> Floats:
        return np.asarray((np.interp(u, *self._table) - self.mean) / self.sd)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Normal scores and their values. Each half is worked out from its own tail."""
        from scipy import special

        modes = (
            (self.low_mean, self.low_sd, self.low_share),
            (self.high_mean, self.high_sd, 1 - self.low_share),
        )
        values = np.union1d(*(mean + sd * _SCORES for mean, sd, _ in modes))
        below, above = (
            np.logaddexp(
                *(special.log_ndtr(sign * (values - m) / s) + np.log(w) for m, s, w in modes)
            )
            for sign in (1, -1)
        )
        scores = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
        return np.maximum.accumulate(scores), values


@lru_cache(maxsize=1024)
def _weibull_shape(cv: float) -> float:
    from scipy import optimize

    def excess(shape: float) -> float:
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p(cv**2)

    low, high = _WEIBULL_SHAPES
    if not excess(high) < 0 < excess(low):
        raise InputError(f"no Weibull law has an sd of {cv:g} times its mean", "Use another law.")
    return float(optimize.brentq(excess, low, high, xtol=1e-13))
