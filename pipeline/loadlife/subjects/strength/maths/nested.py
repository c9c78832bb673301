"""Many applications of several loads: Pf = E[1 − (1 − p)ⁿ].

The outer mean is over what a part keeps for life; p, the chance that one application breaks that
part, is an inner mean over the loads. Both are importance samples, adapted together.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability import search
from loadlife.subjects.strength.maths.probability.choice import USABLE_ERROR, Effort
from loadlife.subjects.strength.maths.probability.estimate import (
    Estimate,
    Space,
    influence_of,
    weighted_moments,
)
from loadlife.subjects.strength.maths.probability.mixture import (
    Mixture,
    Normal,
    cluster,
    draw,
    guarded,
    refit,
    resample,
)
from loadlife.subjects.strength.maths.probability.sampling import KEPT_POINTS
from loadlife.subjects.strength.maths.problem import ReliabilityProblem

# Sizes and limits are judgements of speed; the error is measured between batches.
_PARTS = 768  # outer draws in a batch
_LOADS = 256  # inner draws that each part meets
_POOLS = 32  # separate sets of inner draws in a batch
_POOLS_AT_ONCE = 8  # their temporaries stay in the processor's cache
_MAX_ROUNDS = 10
_MAX_BATCHES = 120


@dataclass(frozen=True)
class _Batch:
    """The draws of both levels, each with its contribution to Pf."""

    failure: float
    parts: Floats
    part_risks: Floats
    loads: Floats
    load_risks: Floats
    load_score: float
    """The mean normal score of the worst of the n applications, among failures."""


def by_nesting(
    problem: ReliabilityProblem, effort: Effort, applications: float, start: Floats | None
) -> Estimate | None:
    """Pf over so many `applications`, from the failing points `start` of a similar problem.

    None where it does not converge.
    """
    rng, dimension = np.random.default_rng(effort.seed), len(problem.sources)
    if start is None:
        space = Space(dimension, lambda points: np.nan_to_num(problem.margin_at(points), nan=-1.0))
        start = search.failing_points(space, rng)
    if not len(start):
        return None
    levels = _Levels(problem, applications, rng)
    outer, inner = levels.adapted(start)
    batches: list[_Batch] = []
    error = math.inf
    while len(batches) < _MAX_BATCHES and error > 1.5 * effort.error:
        batches.append(levels.batch(outer, inner))
        failures = np.array([batch.failure for batch in batches])
        if len(batches) >= (4 if effort.error > 0.01 else 12) and failures.mean() > 0:
            error = float((failures / failures.mean()).std(ddof=1)) / math.sqrt(len(batches))
    return levels.estimate(batches, error) if error <= USABLE_ERROR else None


class _Levels:
    def __init__(
        self, problem: ReliabilityProblem, applications: float, rng: np.random.Generator
    ) -> None:
        self.problem, self.applications, self.rng = problem, applications, rng
        self.repeating = problem.repeating
        self.lasting = [at for at in range(len(problem.sources)) if at not in self.repeating]
        names = [name for name in problem.source_of if problem.variables[name].repeats]
        self.loads = names + [name for each in problem.records.values() for name in each.columns]

    def adapted(self, start: Floats) -> tuple[Mixture, Mixture]:
        # With nothing lasting, one idle coordinate keeps the two levels alike.
        parts = start[:, self.lasting] if self.lasting else self.rng.standard_normal((200, 1))
        outer, inner = cluster(parts, self.rng), cluster(start[:, self.repeating], self.rng)
        previous = 0.0
        for _ in range(_MAX_ROUNDS):
            batch = self.batch(outer, inner)
            if not batch.load_risks.sum() > 0:
                break
            outer = refit(outer, batch.parts, batch.part_risks)
            inner = refit(inner, batch.loads, batch.load_risks)
            if abs(batch.failure - previous) < 0.1 * batch.failure:
                break
            previous = batch.failure
        return outer, inner

    def batch(self, outer: Mixture, inner: Mixture) -> _Batch:
        parts, part_weights = self._draw(outer, _PARTS)
        loads, load_weights = self._draw(inner, _POOLS * _LOADS)
        # Axes: the pool of loads, the part, the load.
        hits = self._fails(parts, loads) * load_weights.reshape(_POOLS, 1, _LOADS)
        single = hits.mean(axis=2).ravel()
        chance = self._in_service(single)
        # The chance is concave in p, so noise in p biases it; half samples measure by how much.
        halves = self._in_service(hits.reshape(_PARTS, 2, -1).mean(axis=2)).mean(axis=1)
        corrected = 2 * chance - halves
        failure = float(part_weights @ corrected) / _PARTS
        if failure > 0.5:
            failure = float(part_weights @ corrected / part_weights.sum())
        risks = part_weights * chance
        per_hit = (risks / np.where(single > 0, single, 1.0)).reshape(_POOLS, -1, 1)
        density = np.exp(-(special.ndtri(chance) ** 2) / 2) / math.sqrt(2 * math.pi)
        score = float(part_weights @ density) / max(float(risks.sum()), 5e-324)
        return _Batch(failure, parts, risks, loads, (hits * per_hit).sum(axis=1).ravel(), score)

    def estimate(self, batches: list[_Batch], error: float) -> Estimate:
        failure = min(float(np.mean([batch.failure for batch in batches])), 1.0)
        parts, loads = np.vstack([b.parts for b in batches]), np.vstack([b.loads for b in batches])
        part_risks = np.concatenate([batch.part_risks for batch in batches])
        load_risks = np.concatenate([batch.load_risks for batch in batches])
        dimension = len(self.problem.sources)
        centre, influence = np.zeros(dimension), np.zeros(dimension)
        points = np.zeros((KEPT_POINTS, dimension))
        for at, draws, risks in (
            (self.lasting, parts, part_risks),
            (self.repeating, loads, load_risks),
        ):
            if at:
                centre[at], square = weighted_moments(draws, risks)
                influence[at] = influence_of(centre[at], square)
                points[:, at] = resample(draws, risks, KEPT_POINTS, self.rng)
        # The loads count as one variable, the worst of n, which scatters far less than one load.
        influence[self.lasting] = centre[self.lasting] ** 2
        score = float(np.mean([batch.load_score for batch in batches]))
        influence[self.repeating] *= score**2 / influence[self.repeating].sum()
        return Estimate(failure, 1 - failure, "nested-sampling", error, influence, centre, points)

    def _draw(self, mixture: Mixture, count: int) -> tuple[Floats, Floats]:
        # Draws from the true distribution as well: a weak part is broken by ordinary loads.
        ordinary = Normal.unit(0.12, np.zeros(len(mixture[0].mean)))
        return draw([*guarded(mixture), ordinary], count, self.rng)

    def _fails(self, parts: Floats, loads: Floats) -> Floats:
        lasting = self._values(self.lasting, parts, (_POOLS, -1, 1))
        repeating = self._values(self.repeating, loads, (_POOLS, 1, -1))
        values = lasting | {name: repeating[name] for name in self.loads}
        failed = np.empty((_POOLS, _PARTS // _POOLS, _LOADS))
        with np.errstate(all="ignore"):
            for first in range(0, _POOLS, _POOLS_AT_ONCE):
                pools = slice(first, first + _POOLS_AT_ONCE)
                own = {name: each[pools] if each.ndim else each for name, each in values.items()}
                failed[pools] = ~(self.problem.margin(own) >= 0)
        return failed

    def _values(self, at: list[int], draws: Floats, shape: tuple[int, ...]) -> dict[str, Floats]:
        points = np.zeros((len(draws), len(self.problem.sources)))
        points[:, at] = draws[:, : len(at)]
        values = self.problem.values(points)
        return {name: each.reshape(shape) if each.ndim else each for name, each in values.items()}

    def _in_service(self, single: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(self.applications * np.log1p(-single.clip(0, 1))))
