"""Methods without sampling error: a flat boundary, and integration along rays [Ditlevsen 1996]."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability.estimate import (
    FARTHEST,
    Estimate,
    Space,
    influence_of,
)

MAX_DIMENSION = 3

_GOLDEN = (math.sqrt(5) - 1) / 2
# The grids are judgements, tried in benchmarks/limit_states.py.
_RAYS = {1: 2, 2: 256, 3: 1200}
_STEPS = (20, 27, 37, 50)
_REFINEMENTS = ((1, 1), (4, 2), (12, 3))  # factors on the rays and on the steps along them
_HALVINGS = 16


def closed_form(space: Space) -> Estimate | None:
    """Φ(−β), where the margin proves to be linear at points both near and very far."""
    dimension = space.dimension
    at_mean, *on_axes = space.margin(np.vstack([np.zeros(dimension), np.eye(dimension)]))
    slopes = np.array(on_axes) - at_mean
    sd = float(np.linalg.norm(slopes))
    if not 0 < sd < math.inf or at_mean > FARTHEST * sd:
        return None
    beta, direction = float(at_mean) / sd, -slopes / sd
    rng = np.random.default_rng(0)
    for scale in (1.0, 2.0, 4.0, 8.0):
        probes = scale * rng.standard_normal((2000, dimension))
        probes[::2] += beta * direction
        probes = probes.clip(-FARTHEST, FARTHEST)
        if not np.allclose(space.margin(probes), at_mean + probes @ slopes, 0, 1e-7 * sd):
            return None
    failure, survival = float(special.ndtr(-beta)), float(special.ndtr(beta))
    return Estimate(failure, survival, "closed-form", 0.0, direction**2, beta * direction)


def along_rays(space: Space, tolerance: float) -> Estimate | None:
    """Integrate the failing stretches of rays from the mean, on four unrelated grids.

    The mean must survive. Kinks, jumps and separate regions do no harm, and a region too thin for
    the grids makes them disagree. None where they cannot be made to agree, or see no failure.
    """
    reach = _reach(space)
    if reach is None:
        return None
    dimension = space.dimension
    for more_rays, more_steps in _REFINEMENTS:
        count, steps = _RAYS[dimension] * more_rays, more_steps * (1 if dimension > 1 else 200)
        runs = np.array([
            _integrate(space, directions(dimension, count, turn), reach, base * steps)
            for turn, base in enumerate(_STEPS)
        ])  # fmt: skip
        total = runs.mean(axis=0)
        failure = float(total[0])
        if failure <= 0:
            continue
        if _beyond(reach, dimension) > 1e-4 * failure and reach < FARTHEST:
            reach = min(math.sqrt(-2 * math.log(failure) + 32), FARTHEST)
        elif (error := float(np.ptp(runs[:, 0])) / 2 / failure) <= tolerance:
            mean, square = np.split(total[1:] / failure, 2)
            influence = influence_of(mean, square)
            return Estimate(failure, 1 - failure, "quadrature", error, influence, mean)
    return None


def _reach(space: Space) -> float | None:
    """A radius that leaves out a negligible share of the failures."""
    rays = directions(space.dimension, _RAYS[space.dimension] // 2, 0)
    for radii in np.split(np.arange(1, 73) * 0.5, 6):
        points = radii[:, None, None] * rays
        failed = space.fails(points.reshape(-1, space.dimension)).reshape(len(radii), -1)
        if failed.any():
            return math.sqrt(radii[failed.any(axis=1)][0] ** 2 + 36)
    return None


def directions(dimension: int, count: int, turn: int) -> Floats:
    """Evenly spread unit vectors; each `turn` is another such set."""
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    if dimension == 2:
        angles = 2 * np.pi * (np.arange(count) + (turn + 0.37) / len(_STEPS)) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights = 1 - (2 * np.arange(count) + 1) / count
    turns, across = 2 * np.pi * _GOLDEN * np.arange(count), np.sqrt(1 - heights**2)
    spiral = np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
    rotation = np.linalg.qr(np.random.default_rng(turn).standard_normal((3, 3)))[0]
    return np.asarray(spiral @ rotation, dtype=np.float64)


def _integrate(space: Space, rays: Floats, reach: float, steps: int) -> Floats:
    """The failure probability, then the first and the second moments over the failure region."""
    count, dimension = rays.shape
    stagger = (_GOLDEN * np.arange(1, count + 1)) % 1
    radii = (np.arange(-1, steps) + stagger[:, None]).clip(0) * (reach / (steps - 1))
    points = radii[:, :, None] * rays[:, None, :]
    failed = space.fails(points.reshape(-1, dimension)).reshape(radii.shape)
    failed[:, 0] = False
    ray, step = np.nonzero(failed[:, 1:] != failed[:, :-1])
    inner, outer, enters = radii[ray, step], radii[ray, step + 1], failed[ray, step + 1]
    crossed = rays[ray]
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        past = space.fails(middle[:, None] * crossed) == enters
        inner, outer = np.where(past, inner, middle), np.where(past, middle, outer)
    radius, signs = (inner + outer) / 2, np.where(enters, 1.0, -1.0) / count
    mean_radius = math.sqrt(2) * math.gamma((dimension + 1) / 2) / math.gamma(dimension / 2)
    return np.hstack([
        signs @ _beyond(radius, dimension),
        mean_radius * (signs * _beyond(radius, dimension + 1)) @ crossed,
        dimension * (signs * _beyond(radius, dimension + 2)) @ crossed**2,
    ])  # fmt: skip


def _beyond(radius: Floats | float, dimension: int) -> Floats:
    """The probability that a standard normal point lies further out than `radius`."""
    return np.asarray(special.gammaincc(dimension / 2, radius**2 / 2), dtype=np.float64)
