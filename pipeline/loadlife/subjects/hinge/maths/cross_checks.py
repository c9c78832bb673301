"""Beside the quadrature: the paper's Monte Carlo, laws fitted to the life, a bending wear path."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.life import HingeService

_FITTED_SHARES = np.linspace(0.01, 0.99, 99)


@dataclass(frozen=True)
class FittedLifeDistribution:
    """`error` is the largest difference from R(t), between the 1 % and the 99 % life."""

    parameters: dict[str, float]
    error: float


def simulate_lives(service: HingeService, samples: int, seed: int) -> Floats:
    """The lives of `samples` hinges in the bench's unit, by the Monte Carlo of [Andreev].

    Load and scatter each get a random number of their own; the paper shares one by misprint.
    """
    generator = np.random.default_rng(seed)
    loads = service.load.sample(generator, samples)
    means = service.wear.mean(loads)
    sds = np.sqrt(np.maximum(service.wear.variance(loads), 0.0))
    rates = _scattered(str(service.scatter), means, sds, generator)
    limit = service.allowance.limit.from_normal(generator.standard_normal(samples))
    allowance = limit - service.allowance.initial.from_normal(generator.standard_normal(samples))
    lives = np.divide(allowance, rates, out=np.full(samples, np.inf), where=rates > 0)
    return np.where(allowance > 0, lives, 0.0)


def _scattered(law: str, means: Floats, sds: Floats, generator: np.random.Generator) -> Floats:
    if law == "normal":
        return generator.normal(means, sds)
    positive = np.maximum(means, 0.0)
    cv = np.maximum(np.divide(sds, means, out=np.ones_like(sds), where=means > 0), 1e-9)
    if law == "gamma":
        return positive * generator.gamma(cv**-2, cv**2)
    log_variance = np.log1p(cv**2)
    return np.asarray(positive * generator.lognormal(-log_variance / 2, np.sqrt(log_variance)))


def sampled_gamma_life(lives: Floats, share: float) -> tuple[float, float]:
    """The sample's quantile and its standard error, from the order statistics around it."""
    step = math.sqrt(share * (1 - share) / len(lives))
    places = np.clip([1 - share - step, 1 - share, 1 - share + step], 0, 1)
    low, value, high = np.quantile(lives, places, method="inverted_cdf").tolist()
    return value, (high - low) / 2


def fitted_life_distributions(service: HingeService) -> dict[str, FittedLifeDistribution]:
    """Lognormal, Weibull and normal laws of the life, in the bench's unit of time. [Andreev]

    Each law is a straight line on its own probability paper.
    """
    lives = service.gamma_lives(_FITTED_SHARES)
    usable = np.isfinite(lives) & (lives > 0)
    lives, failed = lives[usable], 1 - _FITTED_SHARES[usable]
    if len(lives) < 10 or np.ptp(lives) < 1e-6 * lives.max():
        return {}
    deviates, logs = special.ndtri(failed), np.log(lives)
    # The long lives are few and of no interest, and would pull an unweighted line off the rest.
    weights = np.exp(-(deviates**2) / 2)
    sd, mean = np.polyfit(deviates, lives, 1, w=weights / lives**2).tolist()
    log_sd, log_median = np.polyfit(deviates, logs, 1, w=weights).tolist()
    spread, log_scale = np.polyfit(np.log(-np.log1p(-failed)), logs, 1, w=weights).tolist()

    def law(fitted: Floats, **parameters: float) -> FittedLifeDistribution:
        return FittedLifeDistribution(parameters, float(np.abs(fitted - failed).max()))

    weibull = -np.expm1(-np.exp(np.minimum((logs - log_scale) / spread, 50)))
    lognormal = special.ndtr((logs - log_median) / log_sd)
    return {
        "lognormal": law(lognormal, median=math.exp(log_median), log_sd=log_sd),
        "weibull": law(weibull, shape=1 / spread, scale=math.exp(log_scale)),
        "normal": law(special.ndtr((lives - mean) / sd), mean=mean, sd=sd),
    }


def power_law_life(straight_life: float, start: float, end: float, exponent: float) -> float:
    """The life on a path wear ∝ timeᵇ that has the straight path's wear from `start` to `end`.

    All times are in one unit.
    """
    used = straight_life / (end - start) * (end**exponent - start**exponent)
    return math.exp(min(math.log(start**exponent + used) / exponent, 700.0)) - start
