"""Importance sampling from a mixture that is adapted to every failure region found."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability import library
from loadlife.subjects.strength.maths.probability.estimate import (
    Estimate,
    Space,
    influence_of,
    relative_variance,
    weighted_moments,
)
from loadlife.subjects.strength.maths.probability.mixture import (
    Mixture,
    Normal,
    cluster,
    guarded,
    log_density,
    refit,
    resample,
)

# These limits are judgements, tried in benchmarks/limit_states.py.
KEPT_POINTS = 800
_MAX_ROUNDS = 12
_MAX_COMPONENTS = 220
_MAX_NUMBERS = 40_000_000  # draws times dimensions
_MAX_DRAWS = 2_000_000
_GOOD_ENOUGH = 0.01
"""Once a tenth of the budget is spent, this error will do."""
_UNCOVERED = math.log(1000)  # a weight of this many times Pf marks a region as hardly ever drawn


def by_importance(
    space: Space, seeds: Floats, target: float, rng: np.random.Generator
) -> Estimate | None:
    """Draw until the relative standard error is `target`, or the budget ends."""
    proposal, variance = _adapt(space, seeds, rng)
    most = min(_MAX_DRAWS, _MAX_NUMBERS // (space.dimension + len(proposal)))
    weights, moments, kept, draws = np.empty(0), np.zeros((2, space.dimension)), None, 0
    while draws < most and (not draws or variance > draws * target**2):
        count = int(np.clip(1.05 * variance / target**2 - draws, 4000, 50_000))
        points, block = _failures(space, proposal, count, rng)
        draws += count
        if len(block):
            weights = np.concatenate([weights, block])
            moments += block.sum() * np.array(weighted_moments(points, block))
            kept = resample(points, block, KEPT_POINTS, rng) if kept is None else kept
        variance = relative_variance(weights, draws)
        target = max(target, _GOOD_ENOUGH) if draws > most / 10 else target
    if kept is None:
        return None
    failure, (mean, square) = min(float(weights.sum()) / draws, 1.0), moments / weights.sum()
    error, influence = math.sqrt(variance / draws), influence_of(mean, square)
    return Estimate(failure, 1 - failure, "importance-sampling", error, influence, mean, kept)


def by_subsets(space: Space, rng: np.random.Generator) -> Estimate | None:
    """For a region that no mixture fits."""
    subsets = library.subset_sample(space, 100_000, rng)
    if subsets is None:
        return None
    failure, points = subsets.failure, subsets.points
    mean, square = weighted_moments(points, np.ones(len(points)))
    influence, kept = influence_of(mean, square), rng.choice(points, KEPT_POINTS)
    return Estimate(failure, 1 - failure, "subset-sampling", subsets.error, influence, mean, kept)


def _failures(
    space: Space, proposal: Mixture, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    points, weights = library.importance_sample(proposal, count, rng)
    failed = space.fails(points) & (weights > 0)
    return points[failed], weights[failed]


def _adapt(space: Space, seeds: Floats, rng: np.random.Generator) -> tuple[Mixture, float]:
    """Trial runs, each refitting the mixture. They are left out of the estimate, to not bias it."""
    mixture, count = cluster(seeds, rng), 3000 + 100 * space.dimension
    variance, waiting = math.inf, seeds
    for _ in range(_MAX_ROUNDS):
        points, weights = _failures(space, guarded(mixture), count, rng)
        if not len(weights):
            break
        previous, variance = variance, relative_variance(weights, count)
        fitted = refit(mixture, points, weights)
        mixture, waiting = _covering(space, fitted, waiting, float(weights.sum()) / count)
        settled = variance < 1.5 or 0.8 * previous < variance < min(1.3 * previous, count / 50)
        if settled and len(mixture) <= 1.1 * len(fitted):
            break
    return guarded(mixture), variance


def _covering(
    space: Space, mixture: Mixture, seeds: Floats, failure: float
) -> tuple[Mixture, Floats]:
    """Add components until every seed lies where the mixture draws, or has had its own.

    A missed region leaves no trace in the standard error, so it must be caught here.
    """
    mixture = list(mixture)
    limit = -(seeds**2).sum(axis=1) / 2 - math.log(failure) - _UNCOVERED
    density, tried = log_density(guarded(mixture), seeds), np.zeros(len(seeds), dtype=bool)
    while len(mixture) < _MAX_COMPONENTS and not tried.all():
        shortfall = np.where(tried, -np.inf, limit - density)
        worst = int(shortfall.argmax())
        if shortfall[worst] <= 0:
            break
        tried[worst] = True
        added = Normal.unit(1 / (len(mixture) + 4), _towards_boundary(space, seeds[worst]))
        if (more := added.log_density(seeds))[worst] > density[worst] + 1:
            mixture.append(added)
            density = np.logaddexp(density, more)
    return mixture, seeds[~tried]


def _towards_boundary(space: Space, point: Floats) -> Floats:
    """The point less its scatter along the boundary, which dominates in many dimensions."""
    here, *near = space.margin(np.vstack([point, point + 1e-3 * np.eye(len(point))]))
    with np.errstate(all="ignore"):
        slope = np.array(near) - here
        projected = slope * (slope @ point) / (slope @ slope)
    usable = np.isfinite(projected).all() and space.fails(1.1 * projected[None])[0]
    return np.asarray(projected) if usable else point
