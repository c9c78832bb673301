"""One part, rope or limit state, with its records read in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from loadlife.subjects.step import Context
from loadlife.subjects.strength.maths.linearized import LinearMoments, linearize
from loadlife.subjects.strength.maths.peaks import PeakLaw
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step.cases import Case
from loadlife.subjects.strength.step.channels import Channels, Recordings
from loadlife.subjects.strength.step.checking import require_defined
from loadlife.subjects.strength.step.questions import Question


@dataclass(frozen=True)
class Subject:
    question: Question
    recordings: Recordings
    effort: Effort
    service_table: StatedService
    """The element's own table, or that of the structure which it is a section of."""

    @classmethod
    def of(cls, context: Context, service: StatedService) -> Subject:
        question, seed = context.checked(context.reference), context.seed
        effort = Effort(seed, confidence=context.confidence)
        return cls(question, Recordings(context.measurements, seed), effort, service)

    @property
    def measured(self) -> Channels:
        """The channels that are used as measured, and not through a law."""
        return {key: each for key, each in self.question.channels.items() if not each.law}

    @cached_property
    def single(self) -> Case:
        problem = self.recordings.bound(self.question.stated, self.question.channels)
        require_defined(problem)
        size = self.recordings.independent_samples(self.measured) if self.measured else None
        return Case(problem, self.effort, independent_samples=size)

    @cached_property
    def service(self) -> Case | None:
        return self.single.in_service(self.service_table, self.under_extremes)

    @property
    def judged(self) -> Case:
        return self.service or self.single

    @cached_property
    def margins(self) -> LinearMoments:
        return linearize(self.single.problem, self.question.mechanics.point_margins)

    @cached_property
    def stresses(self) -> LinearMoments:
        return linearize(self.single.problem, self.question.mechanics.point_stresses)

    @cached_property
    def peaks(self) -> PeakLaw:
        return self.recordings.peaks(self.question.stated, self.question.channels)

    def under_extremes(self, seconds: float, quantile: float) -> ReliabilityProblem:
        record = self.peaks.extreme(seconds, quantile)
        return replace(self.question.stated, records={" + ".join(record.columns): record})
