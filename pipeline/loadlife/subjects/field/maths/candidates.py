"""The distributions that a load may follow, each by its own parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.distributions import Law, Mirrored, ShapedLaw, TwoModes

CandidateName = Literal["normal", "lognormal", "weibull", "gamma", "two-mode"]

_UNITLESS = ("log_sd", "shape", "low_share")
_GRID = np.linspace(-7.0, 7.0, 1401)
_NORMAL_CDF = np.array([NormalDist().cdf(deviate) for deviate in _GRID])


@dataclass(frozen=True)
class Candidate:
    """A distribution in the load's unit. A `mirrored` one is the distribution of minus the load."""

    name: CandidateName
    parameters: dict[str, float]
    mirrored: bool = False
    errors: dict[str, float | None] = field(default_factory=dict)
    """The parameters' standard errors, where they were estimated."""

    def log_density(self, values: Floats) -> Floats:
        """The logarithm of the density, at values that the distribution can take."""
        return _LOG_DENSITIES[self.name](-values if self.mirrored else values, **self.parameters)

    def density(self, values: Floats) -> Floats:
        """Per unit of the load, and zero beyond `grid`."""
        inside = (values > self.grid[0]) & (values < self.grid[-1])
        return np.asarray(np.exp(self.log_density(np.where(inside, values, self.grid[1]))) * inside)

    @cached_property
    def grid(self) -> Floats:
        """Ascending values that resolve it, from far in one tail to far in the other."""
        grid = _grid(self.name, list(self.parameters.values()))
        return -grid[::-1] if self.mirrored else grid

    def distribution(self) -> Floats:
        """The distribution function on `grid`."""
        cells = np.exp(self.log_density((self.grid[1:] + self.grid[:-1]) / 2)) * np.diff(self.grid)
        return np.concatenate([[0.0], np.cumsum(cells) / cells.sum()])

    def scaled(self, factor: float) -> Candidate:
        """The distribution of the load times a positive factor, as for another unit."""
        factors = {key: 1.0 if key in _UNITLESS else factor for key in self.parameters}
        return replace(
            self,
            parameters={key: value * factors[key] for key, value in self.parameters.items()},
            errors={key: error and error * factors[key] for key, error in self.errors.items()},
        )

    def as_law(self) -> Law:
        """The same distribution by its mean and sd, as the estimators take it."""
        if self.name == "two-mode":
            modes = TwoModes(**self.parameters)
            return ShapedLaw(modes.mean, modes.sd, shape=modes)
        law = Law(*_mean_and_sd(self.name, *self.parameters.values()), self.name)
        return ShapedLaw(-law.mean, law.sd, shape=Mirrored(law)) if self.mirrored else law


def _normal(x: Floats, mean: float, sd: float) -> Floats:
    return -(((x - mean) / sd) ** 2) / 2 - math.log(sd * math.sqrt(2 * math.pi))


def _lognormal(x: Floats, median: float, log_sd: float) -> Floats:
    return np.asarray(_normal(np.log(x / median), 0.0, log_sd) - np.log(x))


def _weibull(x: Floats, shape: float, scale: float) -> Floats:
    reduced = shape * np.log(x / scale)
    return np.asarray(np.log(shape / x) + reduced - np.exp(np.minimum(reduced, 600)))


def _gamma(x: Floats, shape: float, scale: float) -> Floats:
    return np.asarray(shape * np.log(x / scale) - x / scale - np.log(x) - math.lgamma(shape))


def _two_mode(
    x: Floats, low_mean: float, low_sd: float, low_share: float, high_mean: float, high_sd: float
) -> Floats:
    low = _normal(x, low_mean, low_sd) + np.log(low_share)
    return np.asarray(np.logaddexp(low, _normal(x, high_mean, high_sd) + np.log1p(-low_share)))


_LOG_DENSITIES: dict[CandidateName, Callable[..., Floats]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "gamma": _gamma,
    "two-mode": _two_mode,
}


def _grid(name: CandidateName, parameters: list[float]) -> Floats:
    first, second = parameters[:2]
    match name:
        case "normal":
            return first + second * _GRID
        case "lognormal":
            return first * np.exp(second * _GRID)
        case "weibull":
            return np.asarray(second * (-np.log1p(-_NORMAL_CDF)) ** (1 / first))
        case "gamma":
            reach = 7 / math.sqrt(first)
            logs = np.linspace(-reach - 15 / first, math.log1p(reach + 30 / first), 4001)
            return first * second * np.exp(np.maximum(logs, -600))
    return np.union1d(first + second * _GRID, parameters[3] + parameters[4] * _GRID)


def _mean_and_sd(name: CandidateName, first: float, second: float) -> tuple[float, float]:
    match name:
        case "lognormal":
            mean = first * math.exp(second**2 / 2)
            return mean, mean * math.sqrt(math.expm1(second**2))
        case "weibull":
            mean = second * math.gamma(1 + 1 / first)
            excess = math.lgamma(1 + 2 / first) - 2 * math.lgamma(1 + 1 / first)
            return mean, mean * math.sqrt(math.expm1(excess))
        case "gamma":
            return first * second, math.sqrt(first) * second
    return first, second
