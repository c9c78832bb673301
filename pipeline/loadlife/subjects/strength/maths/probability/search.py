"""Find every region of failure. Several searches are run, since each misses some."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability import library
from loadlife.subjects.strength.maths.probability.estimate import FARTHEST, Space

# These sizes are judgements, tried in benchmarks/limit_states.py.
_SPREADS = (1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 14.0)
_DRAWS = 6000
_PER_SEARCH = 200
_WALK_STEPS = 80


def failing_points(space: Space, rng: np.random.Generator) -> Floats:
    """Points that are typical of each failure region, though not in proportion to its weight."""
    wanted = _PER_SEARCH + 3 * space.dimension
    found = [*_from_wider_laws(space, wanted, rng), _from_axes(space), _from_form(space, rng)]
    if subsets := library.subset_sample(space, 1000, rng):
        found.append(subsets.points)
    found = [rng.choice(points, wanted) if len(points) < 20 else points[:wanted]
             for points in found if len(points)]  # fmt: skip
    if not found:
        return np.empty((0, space.dimension))
    points = _walk(space, _pulled_in(space, np.vstack(found)), rng)
    # Regions far beyond the nearest one add nothing, and would only take components.
    energy = (points**2).sum(axis=1) / 2
    farthest = float(np.quantile(energy, 0.05)) + 14 + 4 * math.sqrt(space.dimension)
    return np.compress(energy < farthest, points, axis=0)


def _from_wider_laws(space: Space, wanted: int, rng: np.random.Generator) -> list[Floats]:
    """These follow no slope, so a misleading slope or a jump cannot hide a region from them."""
    found: list[Floats] = []
    for spread in _SPREADS:
        points = (spread * rng.standard_normal((_DRAWS, space.dimension))).clip(-FARTHEST, FARTHEST)
        found.append(points[space.fails(points)])
        if sum(len(each) >= wanted for each in found) == 2 and spread >= 3:
            break
    return found


def _from_axes(space: Space) -> Floats:
    """The nearest failure that each variable causes alone, in either direction."""
    radii = np.geomspace(0.5, FARTHEST, 40)
    axes = np.vstack([np.eye(space.dimension), -np.eye(space.dimension)])
    points = axes[:, None, :] * radii[:, None]
    failed = space.fails(points.reshape(-1, space.dimension)).reshape(len(axes), -1)
    return np.asarray(points[np.arange(len(axes)), failed.argmax(axis=1)][failed.any(axis=1)])


def _from_form(space: Space, rng: np.random.Generator) -> Floats:
    """Sampling cannot reach a design point that is very far out; FORM can."""
    starts = [np.zeros(space.dimension), *rng.standard_normal((2, space.dimension))]
    ends = [library.design_point(space, start) for start in starts]
    points = np.array([1.005 * end for end in ends if end is not None])
    return points[space.fails(points)] if len(points) else points


def _pulled_in(space: Space, points: Floats) -> Floats:
    for factor in (0.5, 0.7, 0.85, 0.92, 0.96):
        points = np.where(space.fails(factor * points)[:, None], factor * points, points)
    return points


def _walk(space: Space, points: Floats, rng: np.random.Generator) -> Floats:
    """Random steps that keep the normal density and stay in failure, each at its own stride."""
    points, strides = points.copy(), np.full((len(points), 1), 0.4)
    for _ in range(_WALK_STEPS):
        proposed = np.sqrt(1 - strides**2) * points + strides * rng.standard_normal(points.shape)
        accepted = space.fails(proposed)
        points[accepted] = proposed[accepted]
        strides = (strides * np.where(accepted, 1.25, 0.9)[:, None]).clip(1e-3, 0.9)
    return points
