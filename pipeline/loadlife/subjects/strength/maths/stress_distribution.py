"""The distribution of the stress in one section under one load application, by quadrature.

It is found for a grid of real parts, which differ in their dimensions. It depends on neither the
strength nor the number of applications, so one distribution serves many questions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability.quadrature import directions
from loadlife.subjects.strength.maths.problem import ReliabilityProblem

MAX_LOADS = 3
"""With more random loads, rays cannot cover every direction at a fair cost."""
REACH = 13.0
"""Of the rays, in standard deviations."""

# The grids are a judgement: two of them must agree before either is believed.
_RADII = np.arange(0, REACH + 0.25, 0.5)
_LEVELS_BELOW = 10
_RAYS = {1: 2, 2: 40, 3: 260}
_PARTS_FROM, _PARTS_TO, _PARTS_STEP = -5.0, 11.0, 1.15
_FINER = 8
_MOST_STRESSES = 3_000_000
_FAR_ACROSS, _MOST_CHANGE_ACROSS = 6.0, 0.1


@dataclass(frozen=True)
class Grid:
    """Grids of different `turn` share no point. `fineness` multiplies the points on each axis."""

    turn: int
    fineness: int = 1


@dataclass(frozen=True)
class StressDistribution:
    """`problem` has the stress as its margin. Arrays have one row for each part of the grid."""

    problem: ReliabilityProblem
    grid: Grid
    parts: Floats
    """Standard normal coordinates, zero for the loads."""
    weights: Floats
    outermost: Floats
    """1 for the weakest parts of the grid, which must add next to nothing."""

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Ascending stresses, and the logarithm of the chance that one load reaches each."""
        if self._is_stepped:
            return self._of_rows()
        stresses = self._stresses(self._rays[:, None, :] * _RADII[:, None])
        lowest = np.minimum.accumulate(stresses.min(axis=1), axis=1)[:, _LEVELS_BELOW:0:-1]
        levels = np.hstack([lowest, np.maximum.accumulate(stresses.max(axis=1), axis=1)])
        chances = _reaching(stresses, levels, self._rays.shape[1])
        finer = _cubic(levels.shape[1])
        logs = np.log(chances.clip(1e-300)) @ finer
        return (
            np.maximum.accumulate(levels @ finer, axis=1),
            np.minimum.accumulate(logs.clip(max=0), axis=1),
        )

    def reached(self, part: int, stresses: Floats) -> Floats:
        """The chance that one load takes this part of the grid past each of the `stresses`."""
        levels, logs = (each[part] for each in self.table)
        if self._is_stepped:
            above = np.searchsorted(levels, stresses, "right")
            return np.asarray(np.exp(np.append(logs, -np.inf)[above]))
        return np.asarray(np.exp(np.interp(stresses, levels, logs, 0.0, -np.inf)))

    def least_step(self, part: int) -> float:
        """Between the table's stresses above the median, for this part; 0 where they jump."""
        levels = self.table[0][part]
        return 0.0 if self._is_stepped else float(np.diff(levels[_LEVELS_BELOW * _FINER :]).min())

    def load_shares(self, part: int, stress: float) -> Floats:
        """The squared direction cosines of the loads, averaged over the ways to reach `stress`."""
        count = len(self.problem.repeating)
        if count < 2:
            return np.ones(count)
        one = replace(self, parts=self.parts[part : part + 1])
        stresses = one._stresses(self._rays[:, None, :] * _RADII[:, None])
        below = np.maximum.accumulate(stresses[0], axis=1) < stress
        radii = below.sum(axis=1) * _RADII[1]
        points = self._rays * radii.clip(0.5, REACH)[:, None]
        around = one._stresses(points[:, None, :] + 1e-4 * np.eye(count + 1, count))[0]
        slopes = (around[:, :-1] - around[:, -1:]) ** 2 + 1e-300
        weights = _beyond(radii.clip(max=REACH), count)
        return np.asarray(weights @ (slopes / slopes.sum(axis=1, keepdims=True)) / weights.sum())

    @property
    def _is_stepped(self) -> bool:
        return bool(self.problem.records) or not self.problem.repeating

    @cached_property
    def _rays(self) -> Floats:
        count = len(self.problem.repeating)
        rays = _RAYS[count] * self.grid.fineness ** (count - 1)
        return directions(count, rays, 2 * self.grid.turn)

    def _stresses(self, loads: Floats) -> Floats:
        """For each part, at the standard normal `loads`, whose last axis is their coordinates."""
        points = np.zeros((math.prod(loads.shape[:-1]), len(self.problem.sources)))
        points[:, self.problem.repeating] = loads.reshape(len(points), -1)
        values = self.problem.values(points)
        repeating = {key: values[key] for key, it in self.problem.variables.items() if it.repeats}
        return self._under(repeating, len(points)).reshape(len(self.parts), *loads.shape[:-1])

    def _under(self, loads: dict[str, Floats], count: int) -> Floats:
        lasting = {key: each[..., None] for key, each in self.problem.values(self.parts).items()}
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.problem.margin(lasting | loads), (len(self.parts), count))

    def _of_rows(self) -> tuple[Floats, Floats]:
        record = next(iter(self.problem.records.values()), None)
        weights = record.weights if record else np.ones(1)
        stresses = self._under(dict(record.columns) if record else {}, len(weights))
        order = np.argsort(stresses, axis=1, kind="stable")
        chances = np.cumsum(weights[order][:, ::-1], axis=1)[:, ::-1]
        return np.take_along_axis(stresses, order, 1), np.log(chances.clip(1e-300, 1))


def stress_distribution(problem: ReliabilityProblem, grid: Grid) -> StressDistribution | None:
    """The distribution of `problem.margin`, which is a stress.

    None where the grids cannot hold the problem: too many loads, a record beside another random
    load, a distribution that is cut off, or dimensions that do not act nearly as one.
    """
    loads = problem.repeating
    if len(loads) > (1 if problem.records else MAX_LOADS):
        return None
    if any(variable.at_most < math.inf for variable in problem.variables.values()):
        return None
    parts = _parts(problem, grid)
    if parts is None:
        return None
    law = StressDistribution(problem, grid, *parts)
    rows = sum(len(record.weights) for record in problem.records.values())
    points = rows or (len(law._rays) * len(_RADII) if loads else 1)
    if points * len(law.weights) > _MOST_STRESSES:
        return None
    return law if all(np.isfinite(each).all() for each in law.table) else None


def _parts(problem: ReliabilityProblem, grid: Grid) -> tuple[Floats, Floats, Floats] | None:
    """Even steps along the direction in which the stress grows, and a few points across it."""
    size = len(problem.sources)
    lasting = np.delete(np.eye(size), problem.repeating, axis=0)
    if not len(lasting):
        return np.zeros((1, size)), np.ones(1), np.zeros(1)
    loaded = 3.0 * (1 - lasting.sum(axis=0))
    slopes = problem.margin_at(loaded + lasting) - problem.margin_at(loaded - lasting)
    if not (np.isfinite(slopes).all() and slopes.any()):
        return None
    axes = np.linalg.svd(slopes[None])[2]
    along, across = np.sign(axes[0] @ slopes) * axes[0] @ lasting, axes[1:] @ lasting
    offsets, shares = np.zeros((1, size)), np.ones(1)
    if len(across):
        both = np.vstack([across, -across])
        here, *far = problem.margin_at(loaded + np.vstack([offsets, _FAR_ACROSS * both]))
        if not np.abs(np.array(far) - here).max() <= _MOST_CHANGE_ACROSS * abs(here):
            return None
        # Both rules are exact for a cubic, and differ in its fourth power.
        square = len(across) + 2.0 * grid.turn
        shares = np.append(np.full(len(both), 0.5 / square), 1 - len(across) / square)
        offsets = np.vstack([math.sqrt(square) * both, offsets])[shares > 0]
        shares = shares[shares > 0]
    step = _PARTS_STEP / grid.fineness
    scores = np.arange(_PARTS_FROM + step * grid.turn / 2, _PARTS_TO, step)
    weights = np.outer(special.softmax(-(scores**2) / 2), shares).ravel()
    parts = (scores[:, None, None] * along + offsets).reshape(-1, size)
    return parts, weights, np.repeat(scores == scores[-1], len(shares)).astype(np.float64)


def _reaching(stresses: Floats, levels: Floats, dimension: int) -> Floats:
    """The chance of reaching each part's `levels`, from its `stresses` by ray and radius.

    Where a ray rises through a level it adds the probability beyond, and where it falls takes it.
    """
    _, rays, size = stresses.shape
    passed = np.array([np.searchsorted(*it, "right") for it in zip(levels, stresses, strict=True)])
    at_centre = np.arange(levels.shape[1]) < passed[:, :1, 0]
    changes = np.diff(passed, axis=2).ravel()
    counts = np.abs(changes)
    # One entry for each level that each step along a ray crosses.
    steps = np.repeat(np.arange(len(counts)), counts)
    lowest = np.minimum(passed[:, :, 1:], passed[:, :, :-1]).ravel() - np.cumsum(counts) + counts
    ray, radius = np.divmod(steps, size - 1)
    crossed = ray // rays * levels.shape[1] + lowest[steps] + np.arange(len(steps))
    rises = np.diff(stresses, axis=2)
    rise, bend = rises.ravel()[steps], np.gradient(rises, axis=2).ravel()[steps]
    share = (levels.ravel()[crossed] - stresses.ravel()[steps + ray]) / rise
    share += share * (1 - share) * (bend / rise / 2).clip(-0.5, 0.5)
    beyond = np.sign(rise) * _beyond((radius + share) * _RADII[1], dimension)
    sums = np.bincount(crossed, beyond, levels.size).reshape(levels.shape)
    return np.asarray(at_centre + sums / rays)


def _beyond(radius: Floats, dimension: int) -> Floats:
    """The chi distribution's tail, in closed forms that are quicker than the gamma function."""
    if dimension == 2:
        return np.exp(-(radius**2) / 2)
    tail = special.erfc(radius / math.sqrt(2))
    if dimension == 3:
        tail += math.sqrt(2 / math.pi) * radius * np.exp(-(radius**2) / 2)
    return np.asarray(tail)


@cache
def _cubic(count: int) -> Floats:
    """The matrix that refines evenly spaced values, by the cubic through the nearest four."""
    places = np.linspace(0, count - 1, (count - 1) * _FINER + 1)
    first = (places.astype(int) - 1).clip(0, count - 4)
    matrix = np.zeros((count, len(places)))
    for own in range(4):
        factors = [(places - first - other) / (own - other) for other in range(4) if other != own]
        matrix[first + own, np.arange(len(places))] = np.prod(factors, axis=0)
    return matrix
