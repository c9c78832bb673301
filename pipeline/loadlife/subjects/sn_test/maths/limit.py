"""The random fatigue limit model, in its normal–normal form. [Pascual and Meeker 1999]

Each specimen has its own limit, and does not fail below it. Above it,

    ln N = intercept − exponent·ln(range − limit) + scatter·z,   ln limit = log_limit + spread·z′

with z and z′ independent and standard normal, and stresses in MPa.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, log_expit, logit, logsumexp, ndtr, ndtri

from loadlife.arrays import Floats
from loadlife.subjects.sn_test.maths.specimens import Box, LogDensity, SnSpecimens, maximise

# The integrals run over this many standard deviations of z and z′.
_REACH = 6.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_SLACK = 0.01  # widens a bracket of ln range, for the quadrature's own error
_MOST_CELLS = 200_000
# The search is over ln N and ln of the local slope at the highest range, ln scatter, the logit
# of the median limit over the highest range, and ln spread. As a judgement, the two scatters
# stay above 5 % and 1 %: few specimens can fit best with none, which no material has.
_BOX: Box = [(None, None), (-3, 6), (math.log(0.05), 2), (-4, 6), (math.log(0.01), 0)]
# Weak priors, for the bounds only: the median of each, and the sd of its logarithm. They are
# judgements that span welds, machined steel and laminates. The limit's prior is uniform.
_SLOPE_PRIOR, _SCATTER_PRIOR, _SPREAD_PRIOR = (5.0, 1.0), (0.4, 0.8), (0.07, 0.8)
_ROUNDS, _TRIED, _LAST_TRIED, _DRAWS = 5, 800, 3000, 600
_PROPOSAL_FREEDOM = 5


@dataclass(frozen=True)
class LimitModels:
    """Each array has one value for each model: a single estimate, or draws from the posterior."""

    intercept: Floats
    exponent: Floats
    scatter: Floats
    log_limit: Floats
    spread: Floats

    def ranges_at(self, cycles: Floats, survival: float) -> Floats:
        """The ranges in MPa that `survival` % outlast for these cycles; one row for each model."""
        lives, failing = np.log(cycles), 1 - survival / 100

        def at_score(score: float) -> Floats:
            above = (self.intercept + self.scatter * score)[:, None] - lives
            limit = np.exp(self.log_limit + self.spread * score)[:, None]
            return np.asarray(limit + np.exp(np.minimum(above / self.exponent[:, None], 50)))

        # The range that fails is a sum of two terms, so their own quantiles bracket its quantile.
        low, high = at_score(ndtri(failing / 2)), at_score(ndtri(math.sqrt(failing)))
        ends = np.log(low) - _SLACK, np.log(high) + _SLACK
        each = [parameter[:, None] for parameter in vars(self).values()]

        def excess(log_range: Floats, life: Floats, *parameters: Floats) -> Floats:
            models = LimitModels(*(parameter.ravel() for parameter in parameters))
            chances = models.failed_by(np.exp(log_range).reshape(-1, 1), life.reshape(-1, 1))
            return np.asarray(ndtri(np.clip(chances, 1e-15, 1 - 1e-15)) - ndtri(failing)).reshape(
                life.shape
            )

        tolerance = 1e-9 if len(self.spread) == 1 else 1e-4
        found = find_root(excess, ends, args=(lives, *each), tolerances={"xatol": tolerance})
        # Beyond the quadrature's reach there is no sign change, and the lower end is cautious.
        return np.where(found.success, np.exp(found.x), low)

    def failed_by(self, ranges_mpa: Floats, log_cycles: Floats) -> Floats:
        """The chance of failure at each range within each ln N; one row for each model."""
        scores, weights, surely = self._quadrature(ranges_mpa, log_cycles)
        return np.asarray(surely + (weights * ndtr(scores)).sum(axis=-1))

    def density(self, ranges_mpa: Floats, log_cycles: Floats) -> Floats:
        """The density of ln N at each range; one row for each model."""
        scores, weights, _ = self._quadrature(ranges_mpa, log_cycles)
        total = (weights * np.exp(-(scores**2) / 2)).sum(axis=-1)
        return np.asarray(total / (self.scatter[:, None] * math.sqrt(2 * math.pi)))

    def _quadrature(self, ranges: Floats, log_cycles: Floats) -> tuple[Floats, Floats, Floats]:
        """Over u = ln(range − limit), where both z and z′ are within reach: the z and the
        probability of each node, and the chance of a u beyond the last, which surely fails."""
        intercept, exponent, scatter, log_limit, spread = (v[:, None] for v in vars(self).values())
        centre, width = (intercept - log_cycles) / exponent, _REACH * scatter / exponent
        room = ranges * spread * 1e-4, ranges * (1 - 1e-9)
        near = np.log(np.clip(ranges - np.exp(log_limit + _REACH * spread), *room))
        far = np.log(np.clip(ranges - np.exp(log_limit - _REACH * spread), *room))
        ends = np.maximum(centre - width, near), np.minimum(centre + width, far)
        low, high = (np.clip(end, near, far) for end in (np.minimum(*ends), np.maximum(*ends)))
        half = ((high - low) / 2)[..., None]
        nodes = low[..., None] + half * (_NODES + 1)
        excess = np.exp(nodes)
        limits = ranges[..., None] - excess
        scores = (np.log(limits) - log_limit[..., None]) / spread[..., None]
        weights = np.exp(-(scores**2) / 2) * excess / limits * _WEIGHTS
        weights *= half / (spread[..., None] * math.sqrt(2 * math.pi))
        surely = ndtr((np.log(ranges - np.exp(high)) - log_limit) / spread)
        return (nodes - centre[..., None]) * (exponent / scatter)[..., None], weights, surely


def fit_limit(tests: SnSpecimens) -> tuple[LimitModels, float]:
    """The model of greatest likelihood, and the log-likelihood of ln N."""
    point, value = _best(tests, _likelihood(tests))
    return _models(point[None], tests), value


def draw_limits(tests: SnSpecimens, random: np.random.Generator) -> LimitModels:
    """Draws from the posterior, by importance sampling from a t distribution fitted to the
    weighted points of each round in turn."""
    likelihood = _likelihood(tests)

    def posterior(points: Floats) -> Floats:
        total = likelihood(points) + log_expit(points[:, 3]) + log_expit(-points[:, 3])
        for column, (median, sd) in ((1, _SLOPE_PRIOR), (2, _SCATTER_PRIOR), (4, _SPREAD_PRIOR)):
            total -= ((points[:, column] - math.log(median)) / sd) ** 2 / 2
        return np.asarray(total)

    centre, _ = _best(tests, posterior)
    covariance = _covariance(posterior, centre)
    for size in [*[_TRIED] * _ROUNDS, _LAST_TRIED]:
        stretch = np.sqrt(_PROPOSAL_FREEDOM / random.chisquare(_PROPOSAL_FREEDOM, (size, 1)))
        steps = random.standard_normal((size, len(centre))) * stretch
        points = centre + steps @ np.linalg.cholesky(covariance).T
        distances = (steps**2).sum(axis=1) / _PROPOSAL_FREEDOM
        logs = posterior(points) + (_PROPOSAL_FREEDOM + len(centre)) / 2 * np.log1p(distances)
        # Truncated weights keep one far point from taking over. [Ionides 2008]
        weights = np.minimum(np.exp(logs - logsumexp(logs)), size**-0.5)
        centre = np.average(points, axis=0, weights=weights)
        covariance = 0.3 * covariance + 0.9 * np.cov(points.T, aweights=weights, ddof=0)
    evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS * weights.sum()
    return _models(points[np.searchsorted(np.cumsum(weights), evenly)], tests)


def _models(points: Floats, tests: SnSpecimens) -> LimitModels:
    life, log_slope, log_scatter, share, log_spread = points.T
    top, share = tests.ranges.max(), np.clip(share, -12, 12)
    exponent = np.exp(np.clip(log_slope, -8, 8)) * expit(-share)
    return LimitModels(
        life + exponent * np.log(top * expit(-share)),
        exponent,
        np.exp(np.clip(log_scatter, -8, 3)),
        math.log(top) + log_expit(share),
        np.exp(np.clip(log_spread, -8, 0.5)),
    )


def _likelihood(tests: SnSpecimens) -> LogDensity:
    failures, pairs = tests.failures(), np.array([tests.ranges, tests.cycles])
    (stopped_at, stopped_after), counts = np.unique(
        pairs[:, ~tests.failed], axis=1, return_counts=True
    )

    def of_some(points: Floats) -> Floats:
        models = _models(points, tests)
        density = models.density(failures.ranges, np.log(failures.cycles))
        lasting = 1 - models.failed_by(stopped_at, np.log(stopped_after))
        logs = np.log(np.maximum(density, 1e-100)), np.log(np.maximum(lasting, 1e-12))
        return np.asarray(logs[0].sum(axis=1) + logs[1] @ counts)

    def likelihood(points: Floats) -> Floats:
        pieces = len(points) * len(tests.ranges) * len(_NODES) // _MOST_CELLS + 1
        return np.concatenate([of_some(some) for some in np.array_split(points, pieces)])

    return likelihood


def _best(tests: SnSpecimens, density: LogDensity) -> tuple[Floats, float]:
    """From a limit among the lowest failures, and from one well below them."""
    failures, top = tests.failures(), tests.ranges.max()
    slope, life = np.polyfit(np.log(top / failures.ranges), np.log(failures.cycles), 1)
    starts = [
        [
            life,
            math.log(max(slope, 2) / 1.5),
            -0.7,
            logit(share * failures.ranges.min() / top),
            -2.3,
        ]
        for share in (0.95, 0.6)
    ]
    return max((maximise(density, start, _BOX) for start in starts), key=lambda found: found[1])


def _covariance(density: LogDensity, centre: Floats) -> Floats:
    """The inverse of the curvature at a maximum, with no variance above 1."""
    step = 0.01
    steps = step * np.eye(len(centre))
    sums, differences = steps[:, None] + steps, steps[:, None] - steps
    corners = centre + np.array([sums, -sums, differences, -differences])
    a, b, c, d = density(corners.reshape(-1, len(centre))).reshape(corners.shape[:-1])
    values, vectors = np.linalg.eigh((c + d - a - b) / (4 * step**2))
    return np.asarray(vectors / np.maximum(values, 1.0) @ vectors.T)
