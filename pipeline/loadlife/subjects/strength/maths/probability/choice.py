"""Choose the method: the first of closed form, quadrature and sampling that proves to apply."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability import quadrature, sampling, search
from loadlife.subjects.strength.maths.probability.estimate import Estimate, Space, upper_bound

# These limits are judgements, tried in benchmarks/limit_states.py.
_ROUGH_ERROR = 0.02
_GOOD_ERROR = 0.03
"""Above this standard error, a second method is tried."""
USABLE_ERROR = 0.1
"""Above this standard error, a run has not converged and gives only a bound."""
_PLAIN_DRAWS = 20_000_000  # draws times dimensions, spent on a bound where no search sees failure


@dataclass(frozen=True)
class Effort:
    seed: int = 1
    error: float = 0.004
    """The relative standard error to aim at, in few dimensions. In many it is doubled."""
    confidence: float = 0.9

    @property
    def rough(self) -> Effort:
        """Enough for a point of a curve: 2 % of Pf is less than 0.01 in β."""
        return replace(self, error=_ROUGH_ERROR)

    @property
    def is_rough(self) -> bool:
        return self.error >= _ROUGH_ERROR


def failure_probability(space: Space, effort: Effort, start: Floats | None = None) -> Estimate:
    """The chance that the margin is below zero.

    `start` holds the failing points of a very similar problem, and spares the search.
    """
    if found := quadrature.closed_form(space):
        return found
    rng = np.random.default_rng(effort.seed)
    if space.dimension <= quadrature.MAX_DIMENSION:
        flipped = space.fails(np.zeros((1, space.dimension)))[0]
        if found := quadrature.along_rays(space.complement() if flipped else space, effort.error):
            return found.complement() if flipped else found
    # The rarer of failure and survival is the one to estimate.
    if space.fails(rng.standard_normal((1000, space.dimension))).mean() > 0.6:
        return _sampled(space.complement(), effort, None, rng).complement()
    return _sampled(space, effort, start, rng)


def _sampled(
    space: Space, effort: Effort, start: Floats | None, rng: np.random.Generator
) -> Estimate:
    target = effort.error * (2 if space.dimension > 15 else 1)
    if start is not None and start.shape[1] == space.dimension and space.fails(start).mean() > 0.02:
        found = sampling.by_importance(space, start, target, rng)
        if found and _error(found) <= 1.1 * target:
            return found
    seeds = search.failing_points(space, rng)
    if not len(seeds):
        seeds, draws = _plain_failures(space, rng)
        if not len(seeds):
            return upper_bound(-math.log(1 - effort.confidence) / draws, "no-failure-seen")
    found = sampling.by_importance(space, seeds, target, rng)
    if _error(found) > max(_GOOD_ERROR, 1.5 * target):
        found = min(found, sampling.by_subsets(space, rng), key=_error)
    if found and _error(found) <= USABLE_ERROR:
        return found
    # A run that has not converged may be far too low, so the bound comes from plain draws.
    seen, draws = _plain_failures(space, rng)
    plain = _poisson_bound(len(seen), effort.confidence) / draws
    unsettled = found.failure * (1 + 3 * _error(found)) if found else 0.0
    return upper_bound(max(plain, unsettled), "importance-sampling")


def _error(estimate: Estimate | None) -> float:
    return math.inf if estimate is None or estimate.error is None else estimate.error


def _plain_failures(space: Space, rng: np.random.Generator) -> tuple[Floats, int]:
    blocks, size = max(_PLAIN_DRAWS // (space.dimension + 20) // 20_000, 1), 20_000
    draws = (rng.standard_normal((size, space.dimension)) for _ in range(blocks))
    return np.vstack([points[space.fails(points)] for points in draws]), blocks * size


def _poisson_bound(seen: int, confidence: float) -> float:
    from scipy import special

    return float(special.gammaincinv(seen + 1, confidence))
