"""One part, rope or limit state, with its records read in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from loadlife.campaign.model import Campaign
from loadlife.campaign.strength_values import Service
from loadlife.steps.measured import Measurements
from loadlife.steps.outcome import seed_for
from loadlife.steps.strength.cases import Case
from loadlife.steps.strength.channels import Channels, Recordings
from loadlife.steps.strength.checking import require_defined
from loadlife.steps.strength.questions import Question
from loadlife.strength.linearized import Moments, linearize
from loadlife.strength.peaks import PeakLaw
from loadlife.strength.probability.choice import Effort
from loadlife.strength.problem import Problem


@dataclass(frozen=True)
class Subject:
    question: Question
    recordings: Recordings
    effort: Effort
    service_table: Service
    """The element's own table, or that of the structure which it is a section of."""

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        where: str,
        question: Question,
        measurements: Measurements,
        service: Service,
    ) -> Subject:
        seed = seed_for(campaign.seed, where)
        effort = Effort(seed, confidence=campaign.confidence)
        return cls(question, Recordings(measurements, seed), effort, service)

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
    def margins(self) -> Moments:
        return linearize(self.single.problem, self.question.mechanics.point_margins)

    @cached_property
    def stresses(self) -> Moments:
        return linearize(self.single.problem, self.question.mechanics.point_stresses)

    @cached_property
    def peaks(self) -> PeakLaw:
        return self.recordings.peaks(self.question.stated, self.question.channels)

    def under_extremes(self, seconds: float, quantile: float) -> Problem:
        record = self.peaks.extreme(seconds, quantile)
        return replace(self.question.stated, records={" + ".join(record.columns): record})
