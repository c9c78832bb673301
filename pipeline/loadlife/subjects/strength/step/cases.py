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
from loadlife.subjects.strength.maths.confidence import beta_shortfall, sampled_sources
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate, upper_bound
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.maths.sizing import finite_beta
from loadlife.subjects.strength.results import Covers, Reliability, RiskResult, ServiceCurve
from loadlife.subjects.strength.schema.values import StatedService

_CURVE_POINTS = 6
_IMPRECISE = 0.02
_HOUR = 3600.0

Extremes = Callable[[float, float], ReliabilityProblem]
"""The problem under the worst loads of so many seconds, at a quantile of their uncertainty."""


@dataclass(frozen=True)
class Case:
    problem: ReliabilityProblem
    effort: Effort
    applications: float | None = None
    hours: float | None = None
    extremes: Extremes | None = None
    independent_samples: float | None = None
    """In the records that are used as measured."""

    def in_service(self, service: StatedService, extremes: Extremes) -> Case | None:
        if service.service_time:
            hours = service.service_time.to("h")
            return Case(extremes(hours * _HOUR, 0.5), self.effort, None, hours, extremes)
        return replace(self, applications=service.applications) if service.applications else None

    @property
    def covers(self) -> Covers:
        if self.hours:
            return "service-time"
        return "applications" if self.applications else "one-application"

    @cached_property
    def estimate(self) -> Estimate:
        found = exact.solve(self.problem, self.effort, self.applications or 1)
        if found.method == "no-failure-seen" and found.is_bound and self.independent_samples:
            # That no recorded load breaks the part says no more than the record's length allows.
            unseen = -math.log(1 - self.effort.confidence) / self.independent_samples
            return upper_bound(max(found.failure, unseen * (self.applications or 1)), found.method)
        return found

    @cached_property
    def shares(self) -> dict[str, float]:
        return exact.shares(self.problem, self.estimate)

    @cached_property
    def lower_beta(self) -> float | None:
        """None where nothing was estimated from a sample."""
        is_sampled, confidence = bool(sampled_sources(self.problem)), self.effort.confidence
        if self.estimate.is_bound or not (is_sampled or self.extremes):
            return None
        falls = []
        if is_sampled:
            falls.append(beta_shortfall(self.problem, self._rough_beta, self.shares, confidence))
        if self.extremes and self.hours:
            worse = self.extremes(self.hours * _HOUR, confidence)
            falls.append(max(self._rough_beta(self.problem) - self._rough_beta(worse), 0.0))
        return finite_beta(self.estimate) - math.hypot(*falls)

    def result(self) -> Reliability:
        estimate, lower = self.estimate, self.lower_beta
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
            failure_probability_upper=None if lower is None else float(special.ndtr(-lower)),
            reliability_lower=None if lower is None else float(special.ndtr(lower)),
            shares=self.shares,
        )

    def curve(self) -> ServiceCurve:
        if self.extremes and self.hours:
            values = np.geomspace(self.hours / 1000, self.hours, _CURVE_POINTS).tolist()
            cases = [(self.extremes(hours * _HOUR, 0.5), 1.0) for hours in values[:-1]]
        else:
            spaced = np.geomspace(1, self.applications or 1, _CURVE_POINTS)
            values = [*np.unique(spaced.round())[:-1].tolist(), self.applications or 1]
            cases = [(self.problem, count) for count in values[:-1]]
        estimates = [self.estimate]
        for problem, count in reversed(cases):
            estimates.insert(0, exact.solve(problem, self.effort.rough, count, estimates[0]))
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
        return finite_beta(exact.solve(problem, self.effort.rough, count, self.estimate))


def probability(estimate: Estimate) -> float | None:
    return None if estimate.is_bound else estimate.failure


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def verdict(
    single: Case, service: Case | None, required: float | None, stress_unit: str
) -> tuple[RiskResult, list[Notice]]:
    judged = service or single
    notices = single.notices() + (service.notices() if service else [])
    met = None
    if required is not None:
        met = judged.estimate.failure <= 1 - required
        notices += _requirement_notices(judged, required, met)
    result = RiskResult(
        exact=single.result(),
        in_service=service.result() if service else None,
        service_curve=service.curve() if service else None,
        basis="in_service" if service else "exact",
        required_reliability=required,
        requirement_met=met,
        units={"stress": stress_unit, "length": "mm", "area": "mm^2", "force": "kN", "time": "h"},
    )
    return result, notices


def _requirement_notices(case: Case, required: float, met: bool) -> list[Notice]:
    estimate, allowed = case.estimate, 1 - required
    values = {"failure": estimate.failure, "allowed": allowed}
    if estimate.is_bound:
        return [] if met else [Notice("requirement-in-doubt.bound", values)]
    if abs(estimate.failure - allowed) < 2 * (estimate.error or 0) * estimate.failure:
        return [Notice("requirement-in-doubt.sampling", values)]
    if met and case.lower_beta is not None and special.ndtr(-case.lower_beta) > allowed:
        upper = {"upper": float(special.ndtr(-case.lower_beta)), "level": case.effort.confidence}
        return [Notice("requirement-in-doubt.samples", values | upper)]
    return []
