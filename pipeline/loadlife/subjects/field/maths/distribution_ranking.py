"""Quick estimates of the distributions that a load may follow, and their ranking.

Samples in a record are correlated, so the likelihood counts as that of the effective sample size.
The estimates need only numpy. They serve every channel, and start statsmodels' fits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.field.maths.candidates import Candidate
from loadlife.subjects.field.maths.histograms import coarsened, quantiles

NARROWEST_MODE = 0.01
"""Of the whole sd. A judgement: without a floor, a resting machine's one value has an infinite
likelihood, and the two-mode distribution always wins."""
_POINTS = 200
# Below this cv the skewed distributions cannot be told from the normal, and lose their digits.
_LEAST_CV = 1e-4


@dataclass(frozen=True)
class RankedFit:
    law: Candidate
    bic_above_best: float
    distance: float
    p_value: float


def rank_distributions(values: Floats, shares: Floats, effective_size: float) -> list[RankedFit]:
    """The quick estimates for a histogram, best first. See `ranked` for the arguments."""
    return ranked(quick_estimates(values, shares), values, shares, effective_size)


def quick_estimates(values: Floats, shares: Floats) -> list[Candidate]:
    """Maximum likelihood on a coarser histogram, in the unit of `values`.

    The values ascend and are not all equal, and the shares add up to 1. The lognormal, Weibull and
    gamma distributions need values of one sign; of negative values they describe the magnitude.
    """
    few, weights = coarsened(values, shares, _POINTS)
    mean, sd = _moments(few, weights)
    laws = [Candidate("normal", {"mean": mean, "sd": sd}), _two_mode(few, weights, sd)]
    if values[0] * values[-1] > 0 and sd > _LEAST_CV * abs(mean):
        laws += [
            replace(estimate(np.abs(few), weights), mirrored=mean < 0)
            for estimate in (_lognormal, _weibull, _gamma)
        ]
    return laws


def ranked(
    laws: Sequence[Candidate], values: Floats, shares: Floats, effective_size: float
) -> list[RankedFit]:
    """Best first, by the Bayesian information criterion [Schwarz 1978].

    `values` ascend, in the fits' unit, and `shares` are their shares of the time. Each fit is also
    put to Kolmogorov's test at `effective_size` samples, with the correction of [Stephens 1970].
    """
    size = max(effective_size, 3.0)
    scores = [
        len(law.parameters) * math.log(size) - 2 * size * float(shares @ law.log_density(values))
        for law in laws
    ]
    found = []
    for index in np.argsort(scores, kind="stable"):
        distance = _distance(laws[index], values, shares)
        p_value = kolmogorov_tail(distance * (size**0.5 + 0.12 + 0.11 / size**0.5))
        found.append(RankedFit(laws[index], scores[index] - min(scores), distance, p_value))
    return found


def kolmogorov_tail(statistic: float) -> float:
    """The chance that √n times Kolmogorov's distance exceeds `statistic`, for large n."""
    if statistic < 0.2:
        return 1.0
    terms = np.arange(1, 51)
    return min(float(2 * np.sum((-1.0) ** (terms - 1) * np.exp(-2 * (terms * statistic) ** 2))), 1)


def _distance(law: Candidate, values: Floats, shares: Floats) -> float:
    """Against the middle of each step, since a logger's rounding is not the load's distribution."""
    fitted = np.interp(values, law.grid, law.distribution())
    return float(np.abs(fitted - (np.cumsum(shares) - shares / 2)).max())


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(weights @ values / weights.sum())
    return mean, math.sqrt(weights @ (values - mean) ** 2 / weights.sum())


def _lognormal(values: Floats, weights: Floats) -> Candidate:
    centre, sd = _moments(np.log(values), weights)
    return Candidate("lognormal", {"median": math.exp(centre), "log_sd": sd})


def _weibull(values: Floats, weights: Floats) -> Candidate:
    logs = np.log(values / values.max())
    mean_log, log_sd = _moments(logs, weights)
    shape = 1.28 / log_sd
    for _ in range(100):  # Newton's method on the profile likelihood's equation
        tilted_mean, tilted_sd = _moments(logs, weights * np.exp(shape * logs))
        step = (tilted_mean - mean_log - 1 / shape) / (tilted_sd**2 + shape**-2)
        shape = max(shape - step, shape / 2)
        if abs(step) < 1e-10 * shape:
            break
    scale = float(values.max() * (weights @ np.exp(shape * logs)) ** (1 / shape))
    return Candidate("weibull", {"shape": shape, "scale": scale})


def _gamma(values: Floats, weights: Floats) -> Candidate:
    mean = float(weights @ values)
    gap = -float(weights @ np.log(values / mean))
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # within 1.5 %
    for _ in range(20 if shape < 100 else 0):
        digamma = (math.lgamma(shape * 1.0001) - math.lgamma(shape * 0.9999)) / (0.0002 * shape)
        shape *= (math.log(shape) - digamma) / gap
    return Candidate("gamma", {"shape": shape, "scale": mean / shape})


def _two_mode(values: Floats, weights: Floats, sd: float) -> Candidate:
    """Two normal modes by expectation and maximisation, from the best of several first splits."""
    splits = np.unique(quantiles(values[:-1], weights[:-1], np.array([0.15, 0.5, 0.85])))
    centre = float(weights @ values)
    powers = ((values - centre) / sd) ** np.arange(3)[:, None]
    weighted = (powers * weights).T
    # Which share of each value belongs to each mode, for each split.
    members = np.array([values <= splits[:, None], values > splits[:, None]]) + 1e-300
    reached = np.full(len(splits), -np.inf)
    for turn in range(150):
        shares, first, second = (members @ weighted).transpose(2, 0, 1)
        means = first / shares
        variances = np.maximum(second / shares - means**2, NARROWEST_MODE**2)
        logs = (powers[1] - means[..., None]) ** 2 * (-0.5 / variances)[..., None]
        logs += np.log(shares / np.sqrt(variances))[..., None]
        highest = np.maximum(*logs)
        members = np.exp(logs - highest) + 1e-300
        total = members[0] + members[1]
        members /= total
        if turn % 5 == 0:
            previous, reached = reached, (highest + np.log(total)) @ weights
            if np.max(reached - previous) < 2e-5:
                break
    modes = np.array([centre + sd * means, sd * np.sqrt(variances), shares])
    low, high = sorted(modes[:, :, np.argmax(reached)].T.tolist())
    names = ("low_mean", "low_sd", "low_share", "high_mean", "high_sd")
    return Candidate("two-mode", dict(zip(names, low + high[:2], strict=True)))
