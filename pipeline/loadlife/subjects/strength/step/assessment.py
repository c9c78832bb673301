"""What an element and a structure have in common: which case is judged, and its verdict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from loadlife.notices import Notice
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.maths.sizing import finite_beta
from loadlife.subjects.strength.results import Basis, RiskResult
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step.cases import HOUR, RiskCase


@dataclass(frozen=True, kw_only=True)
class Assessment(ABC):
    effort: Effort
    service_table: StatedService
    """Its own table, or that of the structure which it is a section of."""
    machine: str | None = None
    """The one whose records it is under; None for all of them, pooled."""

    @property
    @abstractmethod
    def machines(self) -> list[str]: ...

    @property
    @abstractmethod
    def fields(self) -> list[str]:
        """The field tables that its loads come from."""

    @property
    @abstractmethod
    def single(self) -> RiskCase:
        """One application."""

    @property
    @abstractmethod
    def recorded(self) -> ReliabilityProblem | None:
        """Under the worst recorded loads; None where no load is measured."""

    @property
    @abstractmethod
    def recorded_seconds(self) -> float: ...

    @property
    @abstractmethod
    def recorded_loads(self) -> float:
        """The number of peaks in the records."""

    @abstractmethod
    def under_extremes(self, seconds: float, quantile: float) -> ReliabilityProblem: ...

    def with_floors(self, case: RiskCase) -> RiskCase:
        """The case with the risks of its sections, if it has any."""
        return case

    @abstractmethod
    def on(self, machine: str | None) -> Self:
        """Under one machine's records."""

    @cached_property
    def over_record(self) -> RiskCase | None:
        return RiskCase(self.recorded, self.effort, is_record=True) if self.recorded else None

    @cached_property
    def service(self) -> RiskCase | None:
        """A service at least as long as the record meets the record's own loads too."""
        table, record = self.service_table, self.over_record
        if table.service_time and record:
            hours = table.service_time.to("h")
            problem = self.under_extremes(hours * HOUR, 0.5)
            floors = (record,) if hours * HOUR >= 0.999 * self.recorded_seconds else ()
            case = RiskCase(problem, self.effort, None, hours, self.under_extremes, floors=floors)
            return self.with_floors(case)
        if not table.applications:
            return None
        floors = (record,) if record and table.applications >= self.recorded_loads else ()
        return self.with_floors(
            replace(self.single, applications=table.applications, floors=floors)
        )

    @cached_property
    def judged(self) -> RiskCase:
        if self.service or not self.over_record:
            return self.service or self.single
        # A distribution that is stated for a channel may reach further than its record.
        has_laws = not self.single.problem.records
        return self.with_floors(
            replace(self.over_record, floors=(self.single,) if has_laws else ())
        )

    @property
    def basis(self) -> Basis:
        return "in_service" if self.service else "over_record" if self.over_record else "exact"

    @cached_property
    def by_machine(self) -> dict[str, Self]:
        alone = len(self.machines) == 1
        return {machine: self if alone else self.on(machine) for machine in self.machines}

    @cached_property
    def governing(self) -> Self:
        """The worst of the pooled records and each machine's own."""
        return min(
            [*self.by_machine.values(), self], key=lambda it: finite_beta(it.judged.estimate)
        )


def risk_result(
    assessment: Assessment, required: float | None, stress_unit: str
) -> tuple[RiskResult, list[Notice]]:
    single, service, worst = assessment.single, assessment.service, assessment.governing
    notices = single.notices() + (worst.judged.notices() if assessment.basis != "exact" else [])
    met = None if required is None else worst.judged.estimate.failure <= 1 - required
    record = assessment.judged if assessment.basis == "over_record" else assessment.over_record
    result = RiskResult(
        exact=single.result(),
        in_service=service.result() if service else None,
        over_record=record.result() if record else None,
        by_machine={name: each.judged.result() for name, each in assessment.by_machine.items()},
        governing_machine=worst.machine,
        service_curve=service.curve() if service else None,
        basis=assessment.basis,
        required_reliability=required,
        requirement_met=met,
        units={"stress": stress_unit, "length": "mm", "area": "mm^2", "force": "kN", "time": "h"},
    )
    return result, notices
