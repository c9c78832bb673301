"""Laws fitted to a load's time-weighted histogram by maximum likelihood, and ranked.

Samples in a record are correlated, so the likelihood counts as that of the effective sample size.
Each fit is a few lines of numpy: this runs for every channel of every campaign, and importing a
statistics package would take longer than reading a typical record.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.field.maths.histograms import coarsened, quantiles

Name = Literal["normal", "lognormal", "weibull", "gamma", "two-mode"]

_GRID = np.linspace(-7.0, 7.0, 1401)
_NORMAL_CDF = np.array([NormalDist().cdf(deviate) for deviate in _GRID])
_NARROWEST_MODE = 0.01  # of the whole sd: a resting machine's one value is no law's triumph


@dataclass(frozen=True)
class Candidate:
    name: Name
    parameters: dict[str, float]
    log_density: Callable[[Floats], Floats]
    grid: Floats
    """Ascending values that resolve the law, from far in one tail to far in the other."""

    def density(self, values: Floats) -> Floats:
        inside = (values > self.grid[0]) & (values < self.grid[-1])
        return np.asarray(np.exp(self.log_density(np.where(inside, values, self.grid[1]))) * inside)

    def distribution(self) -> Floats:
        """The distribution function on `grid`."""
        cells = np.exp(self.log_density((self.grid[1:] + self.grid[:-1]) / 2)) * np.diff(self.grid)
        return np.concatenate([[0.0], np.cumsum(cells) / cells.sum()])


@dataclass(frozen=True)
class RankedLaw:
    law: Candidate
    bic_above_best: float
    distance: float
    p_value: float


def rank_laws(values: Floats, shares: Floats, effective_size: float) -> list[RankedLaw]:
    """Best first, by the Bayesian information criterion. The values must not all be equal."""
    few, weights = coarsened(values, shares, 200)
    mean, sd = _moments(few, weights)
    laws = [_normal(mean, sd), _two_mode(few, weights, sd)]
    if values[0] > 0 and sd > 1e-4 * mean:
        laws += [fit(few, weights) for fit in (_lognormal, _weibull, _gamma)]
    size = max(effective_size, 3.0)
    scores = [
        len(law.parameters) * math.log(size) - 2 * size * float(weights @ law.log_density(few))
        for law in laws
    ]
    ranked = []
    for index in np.argsort(scores, kind="stable"):
        distance = _distance(laws[index], values, shares)
        p_value = kolmogorov_tail(distance * (size**0.5 + 0.12 + 0.11 / size**0.5))
        ranked.append(RankedLaw(laws[index], scores[index] - min(scores), distance, p_value))
    return ranked


def kolmogorov_tail(statistic: float) -> float:
    if statistic < 0.2:
        return 1.0
    terms = np.arange(1, 51)
    return min(float(2 * np.sum((-1.0) ** (terms - 1) * np.exp(-2 * (terms * statistic) ** 2))), 1)


def _distance(law: Candidate, values: Floats, shares: Floats) -> float:
    """Against the middle of each step, since a logger's rounding is not the load's law."""
    fitted = np.interp(values, law.grid, law.distribution())
    return float(np.abs(fitted - (np.cumsum(shares) - shares / 2)).max())


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(weights @ values / weights.sum())
    return mean, math.sqrt(weights @ (values - mean) ** 2 / weights.sum())


def _log_normal(values: Floats, mean: float, sd: float) -> Floats:
    return -(((values - mean) / sd) ** 2) / 2 - math.log(sd * math.sqrt(2 * math.pi))


def _normal(mean: float, sd: float) -> Candidate:
    parameters = {"mean": mean, "sd": sd}
    return Candidate("normal", parameters, lambda x: _log_normal(x, mean, sd), mean + sd * _GRID)


def _lognormal(values: Floats, weights: Floats) -> Candidate:
    centre, sd = _moments(np.log(values), weights)
    return Candidate(
        "lognormal",
        {"median": math.exp(centre), "log_sd": sd},
        lambda x: _log_normal(np.log(x), centre, sd) - np.log(x),
        np.exp(centre + sd * _GRID),
    )


def _weibull(values: Floats, weights: Floats) -> Candidate:
    logs = np.log(values / values[-1])
    mean_log, log_sd = _moments(logs, weights)
    shape = 1.28 / log_sd
    for _ in range(100):  # Newton's method on the profile likelihood's equation
        tilted_mean, tilted_sd = _moments(logs, weights * np.exp(shape * logs))
        step = (tilted_mean - mean_log - 1 / shape) / (tilted_sd**2 + shape**-2)
        shape = max(shape - step, shape / 2)
        if abs(step) < 1e-10 * shape:
            break
    scale = float(values[-1] * (weights @ np.exp(shape * logs)) ** (1 / shape))

    def log_density(x: Floats) -> Floats:
        reduced = shape * np.log(x / scale)
        return np.asarray(np.log(shape / x) + reduced - np.exp(np.minimum(reduced, 600)))

    grid = scale * (-np.log1p(-_NORMAL_CDF)) ** (1 / shape)
    return Candidate("weibull", {"shape": shape, "scale": scale}, log_density, grid)


def _gamma(values: Floats, weights: Floats) -> Candidate:
    mean = float(weights @ values)
    gap = -float(weights @ np.log(values / mean))
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # within 1.5 %
    for _ in range(20 if shape < 100 else 0):
        digamma = (math.lgamma(shape * 1.0001) - math.lgamma(shape * 0.9999)) / (0.0002 * shape)
        shape *= (math.log(shape) - digamma) / gap
    scale = mean / shape

    def log_density(x: Floats) -> Floats:
        return np.asarray(shape * np.log(x / scale) - x / scale - np.log(x) - math.lgamma(shape))

    reach = np.linspace(
        -7 / math.sqrt(shape) - 15 / shape, math.log1p(30 / shape + 7 / shape**0.5), 4001
    )
    grid = mean * np.exp(np.maximum(reach, -600))
    return Candidate("gamma", {"shape": shape, "scale": scale}, log_density, grid)


def _two_mode(values: Floats, weights: Floats, sd: float) -> Candidate:
    """Two normal laws by expectation and maximisation, from the best of several first splits."""
    splits = np.unique(quantiles(values[:-1], weights[:-1], np.array([0.15, 0.5, 0.85])))
    members = (values <= splits[:, None]).astype(np.float64)
    reached = np.full(len(splits), -np.inf)
    for _ in range(150):
        own = np.stack([members, 1 - members]) * weights + 1e-300
        shares = own.sum(axis=2, keepdims=True)
        means = own @ values[:, None] / shares
        squares = (values - means) ** 2
        sds = np.sqrt((own * squares).sum(axis=2, keepdims=True) / shares)
        sds = np.maximum(sds, _NARROWEST_MODE * sd)
        logs = np.log(shares / sds) - squares / (2 * sds**2)
        total = np.logaddexp(logs[0], logs[1])
        members, previous, reached = np.exp(logs[0] - total), reached, total @ weights
        if np.max(reached - previous) < 1e-6:
            break
    best = int(np.argmax(reached))
    low, high = sorted(np.hstack([means[:, best], sds[:, best], shares[:, best]]).tolist())

    def log_density(x: Floats) -> Floats:
        first, second = (_log_normal(x, *mode[:2]) + math.log(mode[2]) for mode in (low, high))
        return np.asarray(np.logaddexp(first, second))

    names = ("low_mean", "low_sd", "low_share", "high_mean", "high_sd")
    grid = np.union1d(low[0] + low[1] * _GRID, high[0] + high[1] * _GRID)
    return Candidate("two-mode", dict(zip(names, low + high[:2], strict=True)), log_density, grid)
