"""Random quantities: a named law fixed by its mean and standard deviation."""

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


@dataclass(frozen=True)
class Law:
    """A random quantity; with `sd` 0, a constant. `n` is the size of the sample behind it.

    The Gumbel law is that of largest values. The Weibull law has two parameters. The exponential
    law starts at `mean - sd`, which is zero when the two are equal.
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
                f"there is no law {self.name!r}", suggest(self.name, get_args(LawName))
            )
        if self.sd < 0:
            raise InputError(f"the sd is negative ({self.sd:g})", "Give an sd of zero or more.")
        if self.name in _POSITIVE_LAWS and self.mean <= 0:
            raise InputError(
                f"a {self.name} law cannot have the mean {self.mean:g}",
                "Give a positive mean, or choose another law.",
            )

    @property
    def is_constant(self) -> bool:
        return self.sd == 0

    def scaled(self, factor: float) -> Law:
        """The law of this quantity times a positive factor."""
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


@lru_cache(maxsize=1024)
def _weibull_shape(cv: float) -> float:
    from scipy import optimize

    def excess(shape: float) -> float:
        return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - math.log1p(cv**2)

    low, high = _WEIBULL_SHAPES
    if not excess(high) < 0 < excess(low):
        raise InputError(f"no Weibull law has an sd of {cv:g} times its mean", "Use another law.")
    return float(optimize.brentq(excess, low, high, xtol=1e-13))
