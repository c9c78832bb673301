"""A problem together with what its answer covers, and that answer as the results state it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from loadlife.notices import Notice
from loadlife.subjects.strength.maths import exact
from loadlife.subjects.strength.maths.confidence import beta_limits, sampled_sources
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate, upper_bound
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.maths.sizing import finite_beta
from loadlife.subjects.strength.maths.structure import if_independent
from loadlife.subjects.strength.results import Covers, Reliability, ServiceCurve

_CURVE_POINTS = 6
_IMPRECISE = 0.02
HOUR = 3600.0
RECORD = "the peaks"
"""Stands for the recorded peaks among the names of samples."""

Extremes = Callable[[float, float], ReliabilityProblem]
"""The problem under the worst loads of so many seconds, at a quantile of their uncertainty."""


@dataclass(frozen=True)
class RiskCase:
    problem: ReliabilityProblem
    effort: Effort
    applications: float | None = None
    hours: float | None = None
    extremes: Extremes | None = None
    independent_samples: float | None = None
    """In the records that are used as measured."""
    is_record: bool = False
    floors: tuple[RiskCase, ...] = ()
    """Failures that this case holds, so that its risk cannot be below theirs."""
    apart: tuple[RiskCase, ...] = ()
    """Independent ways to fail that `problem` leaves out."""

    @property
    def covers(self) -> Covers:
        if self.hours or self.is_record:
            return "service-time" if self.hours else "record"
        return "applications" if self.applications else "one-application"

    @cached_property
    def estimate(self) -> Estimate:
        return _combined(
            self._own, [it.estimate for it in self.floors], [it.estimate for it in self.apart]
        )

    def solve(self, effort: Effort, start: Estimate | None = None) -> Estimate:
        """`start` is the estimate of a very similar case."""
        return _combined(
            exact.solve(self.problem, effort, self.applications or 1, start),
            [each.solve(effort, start) for each in self.floors],
            [each.solve(effort) for each in self.apart],
        )

    @cached_property
    def shares(self) -> dict[str, float]:
        return exact.shares(self.problem, self._own)

    @cached_property
    def upper(self) -> float | None:
        """The confidence bound of Pf; None where nothing was estimated from a sample."""
        floors = [each for each in self.floors if each.estimate.failure >= self.estimate.failure]
        if self.estimate.is_bound or (
            self._own_upper is None and all(it.upper is None for it in (*floors, *self.apart))
        ):
            return None
        own = [self._own_upper or self._own.failure]
        joined = if_independent(own + [it.upper or it.estimate.failure for it in self.apart])
        return max(joined, self.estimate.failure, *(each.upper or 0.0 for each in floors))

    @cached_property
    def lower(self) -> float | None:
        """The favourable confidence bound of Pf; None where `upper` is."""
        if self.upper is None:
            return None
        rise = math.hypot(*(rise for _, rise in self.beta_limits.values()))
        own = float(special.ndtr(-rise - finite_beta(self._own)))
        joined = if_independent([own, *(each._least for each in self.apart)])
        return min(max([joined, *(each._least for each in self.floors)]), self.estimate.failure)

    @property
    def _least(self) -> float:
        if self.estimate.is_bound:
            return 0.0
        return self.estimate.failure if self.lower is None else self.lower

    @cached_property
    def _own(self) -> Estimate:
        found = exact.solve(self.problem, self.effort, self.applications or 1)
        if found.method == "no-failure-seen" and found.is_bound and self.independent_samples:
            # That no recorded load breaks the part says no more than the record's length allows.
            unseen = -math.log(1 - self.effort.confidence) / self.independent_samples
            return upper_bound(max(found.failure, unseen * (self.applications or 1)), found.method)
        return found

    @cached_property
    def beta_limits(self) -> dict[str, tuple[float, float]]:
        """How far β falls and rises at the confidence limits of each sample, and of the peaks."""
        confidence, limits = self.effort.confidence, {}
        if sampled_sources(self.problem) and not self._own.is_bound:
            limits = beta_limits(self.problem, self._rough_beta, self.shares, confidence)
        if self.extremes and self.hours:
            beta = self._rough_beta(self.problem)
            low, high = (
                self._rough_beta(self.extremes(self.hours * HOUR, quantile))
                for quantile in (confidence, 1 - confidence)
            )
            limits[RECORD] = max(beta - low, 0.0), max(high - beta, 0.0)
        return limits

    @cached_property
    def _own_upper(self) -> float | None:
        falls = [fall for fall, _ in self.beta_limits.values()]
        return float(special.ndtr(math.hypot(*falls) - finite_beta(self._own))) if falls else None

    def result(self) -> Reliability:
        estimate, upper = self.estimate, self.upper
        known = not estimate.is_bound
        return Reliability(
            covers=self.covers,
            applications=self.applications,
            service_time=self.hours,
            failure_probability=probability(estimate),
            failure_probability_below=None if known else estimate.failure,
            reliability=estimate.survival if known else None,
            beta=finite(estimate.beta) if known else None,
            method=estimate.method,
            relative_error=estimate.error if known else None,
            failure_probability_upper=upper,
            reliability_lower=None if upper is None else 1 - upper,
            shares=self.shares,
        )

    def curve(self) -> ServiceCurve:
        if self.extremes and self.hours:
            values = np.geomspace(self.hours / 1000, self.hours, _CURVE_POINTS).tolist()
            cases = [(self.extremes(hours * HOUR, 0.5), 1.0) for hours in values[:-1]]
        else:
            spaced = np.geomspace(1, self.applications or 1, _CURVE_POINTS)
            values = [*np.unique(spaced.round())[:-1].tolist(), self.applications or 1]
            cases = [(self.problem, count) for count in values[:-1]]
        estimates = [self._own]
        for problem, count in reversed(cases):
            estimates.insert(0, exact.solve(problem, self.effort.rough, count, estimates[0]))
        estimates[-1] = self.estimate
        return ServiceCurve(values=values, failure_probability=list(map(probability, estimates)))

    def notices(self) -> list[Notice]:
        estimate, found = self.estimate, []
        values: dict[str, float | str] = {
            "covers": f"strength.covers.{self.covers}",
            "bound": estimate.failure,
        }
        if estimate.undefined:
            found.append(Notice("formula-undefined", values | {"undefined": estimate.undefined}))
        elif estimate.is_bound:
            variant = "none-seen" if estimate.method == "no-failure-seen" else "unsettled"
            found.append(Notice(f"only-a-bound.{variant}", values))
        elif (estimate.error or 0) > _IMPRECISE:
            found.append(Notice("sampling-error", values | {"error": estimate.error or 0}))
        return found

    def _rough_beta(self, problem: ReliabilityProblem) -> float:
        count = self.applications or 1
        return finite_beta(exact.solve(problem, self.effort.rough, count, self._own))


def probability(estimate: Estimate) -> float | None:
    return None if estimate.is_bound else estimate.failure


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _combined(own: Estimate, floors: list[Estimate], apart: list[Estimate]) -> Estimate:
    if apart:
        failure = if_independent(each.failure for each in (own, *apart))
        largest = max((own, *apart), key=lambda each: each.failure)
        own = replace(own, failure=failure, survival=1 - failure, is_bound=largest.is_bound)
    for floor in floors:
        if floor.failure > own.failure and not floor.is_bound:
            own = replace(floor, influence=own.influence, centre=own.centre, points=own.points)
    return own
