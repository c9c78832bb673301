"""Draws from a posterior of about a dozen parameters whose density is cheap in batches.

The peak and its curvature start a population of walkers, which Metropolis steps then correct:
in a small fleet the posterior is far from normal.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from loadlife.arrays import Floats

LogDensity = Callable[[Floats], Floats]
"""From [point, parameter] to one value a point. The prior's width must be about 1 each way."""

_STEP = 1e-4
_TAIL_FREEDOM = 8


def find_peak(log_density: LogDensity, start: Floats) -> Floats:
    from scipy import optimize

    stencil = np.vstack([np.zeros(start.size), 1e-7 * np.eye(start.size)])

    def descent(point: Floats) -> tuple[float, Floats]:
        values = -log_density(point + stencil)
        return float(values[0]), (values[1:] - values[0]) / 1e-7

    options = {"maxiter": 120, "gtol": 0.05}
    found = optimize.minimize(descent, start, jac=True, method="BFGS", options=options)
    return np.asarray(found.x, dtype=np.float64)


def sample(
    log_density: LogDensity, peak: Floats, walkers: int, rounds: int, rng: np.random.Generator
) -> Floats:
    """`walkers` draws. Each round is one independent and one differential-evolution move."""
    root = _laplace_root(log_density, peak)
    points = peak + rng.standard_normal((walkers, peak.size)) @ root.T
    values = log_density(points)
    # A walker that starts off a narrow ridge would need many steps to find it.
    lost = ~(values > log_density(peak[None])[0] - 2 * peak.size)
    points[lost] = peak + 0.1 * (points[lost] - peak)
    values[lost] = log_density(points[lost])
    for _ in range(rounds):
        for propose in (_independent, _differential):
            proposed, log_odds = propose(points, rng)
            proposed_values = log_density(proposed)
            taken = -rng.standard_exponential(walkers) < proposed_values - values + log_odds
            points[taken], values[taken] = proposed[taken], proposed_values[taken]
    return points


def _laplace_root(log_density: LogDensity, peak: Floats) -> Floats:
    """A square root of the covariance that the curvature at the peak implies."""
    size = peak.size
    steps = _STEP * np.eye(size)
    pairs = (steps[:, None] + steps[None]).reshape(-1, size)
    both = log_density(peak + pairs).reshape(size, size)
    single, centre = log_density(peak + steps), log_density(peak[None])
    curvature = -(both - single[:, None] - single[None] + centre) / _STEP**2
    values, vectors = np.linalg.eigh(curvature)
    return np.asarray(vectors / np.sqrt(np.maximum(np.abs(values), 0.5)))


def _independent(points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Fresh points from a Student law fitted to the other half of the walkers."""
    proposed, log_odds = np.empty_like(points), np.empty(len(points))
    size, halves = points.shape[1], np.array_split(rng.permutation(len(points)), 2)
    for moved, others in (halves, halves[::-1]):
        centre = points[others].mean(axis=0)
        root = np.linalg.cholesky(0.85 * np.cov(points[others].T) + 1e-14 * np.eye(size))
        stretch = np.sqrt(_TAIL_FREEDOM / rng.chisquare(_TAIL_FREEDOM, (moved.size, 1)))
        new = stretch * rng.standard_normal((moved.size, size))
        old = (points[moved] - centre) @ np.linalg.inv(root).T
        proposed[moved] = centre + new @ root.T
        ratio = (_TAIL_FREEDOM + (new**2).sum(axis=1)) / (_TAIL_FREEDOM + (old**2).sum(axis=1))
        log_odds[moved] = (_TAIL_FREEDOM + size) / 2 * np.log(ratio)
    return proposed, log_odds


def _differential(points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A step along the difference of two other walkers, in all parameters or in a few."""
    count, size = points.shape
    first, second = (np.arange(count) + rng.integers(1, count, (2, count))) % count
    moved = rng.random((count, size)) < rng.choice([0.25, 1.0], (count, 1))
    scale = 2.38 / np.sqrt(2 * np.maximum(moved.sum(axis=1, keepdims=True), 1))
    scale *= rng.uniform(0.3, 1.1, (count, 1))
    return points + moved * scale * (points[first] - points[second]), np.zeros(count)
