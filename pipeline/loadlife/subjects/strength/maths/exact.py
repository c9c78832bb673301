"""The failure probability of a problem, for one application or for many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.strength.maths.interference import MECHANICAL_BOUND, by_interference
from loadlife.subjects.strength.maths.nested import by_nesting
from loadlife.subjects.strength.maths.probability.choice import Effort, failure_probability
from loadlife.subjects.strength.maths.probability.estimate import (
    FARTHEST,
    Estimate,
    Space,
    upper_bound,
)
from loadlife.subjects.strength.maths.probability.quadrature import MAX_DIMENSION
from loadlife.subjects.strength.maths.problem import ReliabilityProblem

_NEGLIGIBLE = 0.01  # the share of Pf in which the margin may have no value: a judgement


def solve(
    problem: ReliabilityProblem,
    effort: Effort,
    applications: float = 1,
    start: Estimate | None = None,
) -> Estimate:
    """Pf over so many independent `applications` of the loads to one and the same part.

    `start` is the estimate of a very similar problem, and spares the search for failures.
    """
    if not problem.sources:
        survives = float(problem.margin_at(np.zeros((1, 0)))[0] >= 0)
        return Estimate(1 - survives, survives, "closed-form", 0.0)
    is_repeated = applications != 1 and bool(problem.repeating)
    # One load on a few smooth variables has a closed form, or rays that are more exact still.
    if is_repeated or problem.records or len(problem.sources) > MAX_DIMENSION:
        checked = not (effort.is_rough and start and start.is_interference)
        if found := by_interference(problem, applications if is_repeated else 1, effort, checked):
            return found
    if not is_repeated:
        found = _with_undefined(len(problem.sources), problem.margin_at, effort, start)
    else:
        _refuse_mixed_correlations(problem)
        if len(problem.repeating) == 1 and _only_extremes_matter(problem):
            found = _by_extremes(problem, effort, applications, start)
        else:
            found = _by_nesting(problem, effort, applications, start)
    if found.method == "no-failure-seen" and found.is_bound and problem.is_mechanical:
        return upper_bound(MECHANICAL_BOUND, found.method)
    return found


def shares(problem: ReliabilityProblem, estimate: Estimate) -> dict[str, float]:
    """Each source's share of the risk, largest first."""
    total = float(estimate.influence.sum())
    if not total > 0:
        return {}
    pairs = zip(problem.sources, (estimate.influence / total).tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: -pair[1]))


def _with_undefined(
    dimension: int, margin: Callable[[Floats], Floats], effort: Effort, start: Estimate | None
) -> Estimate:
    """Where the margin has no value it counts as failed; if that matters, Pf is only a bound."""
    met = False

    def defined(points: Floats) -> Floats:
        nonlocal met
        margins = margin(points)
        missing = np.isnan(margins)
        met = met or bool(missing.any())
        return np.where(missing, -np.inf, margins)

    found = failure_probability(Space(dimension, defined), effort, start.points if start else None)
    if not met or found.is_bound:
        return found
    gaps = Space(dimension, lambda points: np.where(np.isnan(margin(points)), -1.0, 1.0))
    undefined = failure_probability(gaps, effort.rough)
    if undefined.is_bound or undefined.failure < _NEGLIGIBLE * found.failure:
        return found
    return replace(found, is_bound=True, undefined=min(undefined.failure, found.failure))


def _refuse_mixed_correlations(problem: ReliabilityProblem) -> None:
    for first, second in problem.correlations:
        if problem.variables[first].repeats != problem.variables[second].repeats:
            raise InputError(
                f"{first} and {second} are correlated, yet only one is drawn anew at each load",
                "Remove that correlation, or remove `applications`.",
            )


def _only_extremes_matter(problem: ReliabilityProblem) -> bool:
    """Whether the one load has a single safe range, whatever the lasting quantities are."""
    if problem.is_mechanical and all(len(each.columns) == 1 for each in problem.records.values()):
        return True
    scores, dimension = np.linspace(-10, 10, 401), len(problem.sources)
    points = np.repeat(2.5 * np.random.default_rng(0).standard_normal((200, 1, dimension)), 401, 1)
    points[:, :, problem.repeating[0]] = scores
    safe = (problem.margin_at(points.reshape(-1, dimension)) >= 0).reshape(200, -1)
    return bool(((safe[:, 1:] & ~safe[:, :-1]).sum(axis=1) + safe[:, 0]).max() <= 1)


def _by_extremes(
    problem: ReliabilityProblem, effort: Effort, applications: float, start: Estimate | None
) -> Estimate:
    """All n loads are safe if the largest and the smallest are. One more coordinate gives both."""
    (load,) = problem.repeating

    def margin(points: Floats) -> Floats:
        points = points.clip(-FARTHEST, FARTHEST)
        log_largest = special.log_ndtr(points[:, load]) / applications
        below_largest = -np.expm1(special.log_ndtr(points[:, -1]) / (applications - 1))
        highest, lowest = points[:, :-1].copy(), points[:, :-1].copy()
        highest[:, load] = special.ndtri_exp(log_largest)
        lowest[:, load] = special.ndtri(np.exp(log_largest) * below_largest)
        return np.minimum(problem.margin_at(highest), problem.margin_at(lowest))

    found = _with_undefined(len(problem.sources) + 1, margin, effort, start)
    influence = found.influence[:-1].copy()
    if len(influence):
        influence[load] += found.influence[-1]
    return replace(found, influence=influence, centre=found.centre[:-1])


def _by_nesting(
    problem: ReliabilityProblem, effort: Effort, applications: float, start: Estimate | None
) -> Estimate:
    # A neighbour's failing points spare the single application, which only serves as a bound.
    near = start.points if start else None
    has_neighbour = near is not None and problem.is_mechanical
    if has_neighbour and (found := by_nesting(problem, effort, applications, near)):
        return found
    single = solve(problem, effort.rough)
    # However the applications depend on each other, n of them fail at most n times as often.
    bound = upper_bound(applications * single.failure, single.method)
    if single.is_bound:
        return replace(bound, undefined=single.undefined)
    found = by_nesting(problem, effort, applications, None if has_neighbour else near)
    return found or replace(bound, method="nested-sampling")
