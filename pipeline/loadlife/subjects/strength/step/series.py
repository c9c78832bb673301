"""A structure's sections as one problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.maths.records import LoadRecord
from loadlife.subjects.strength.maths.structure import in_series
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step.assessment import Assessment
from loadlife.subjects.strength.step.cases import RiskCase, finite
from loadlife.subjects.strength.step.channels import Recordings, moments
from loadlife.subjects.strength.step.components import Component, severity_of


@dataclass(frozen=True, kw_only=True)
class SeriesSystem(Assessment):
    components: Mapping[str, Component]
    shared: list[list[str]]
    scales: Mapping[str, float]
    """Of the sections' margins."""
    recordings: Recordings
    """Of the channels that are used as measured, each under the key `section.key`."""

    @classmethod
    def of(
        cls,
        components: Mapping[str, Component],
        shared: list[list[str]],
        effort: Effort,
        service: StatedService,
    ) -> SeriesSystem:
        scales = {
            key: finite(component.margins.sd[component.margins.governing]) or 1.0
            for key, component in components.items()
        }
        channels = {
            f"{section}.{key}": channel
            for section, component in components.items()
            for key, channel in component.measured.items()
        }
        measurements = next(iter(components.values())).measurements
        problems = {key: component.single.problem for key, component in components.items()}
        joined = in_series(problems, scales, shared, {})
        means = {key: np.asarray(moments(measurements, it).mean) for key, it in channels.items()}
        severity = severity_of(joined.margin, joined.means | means, -1.0)
        return cls(
            effort=effort,
            service_table=service,
            components=components,
            shared=shared,
            scales=scales,
            recordings=Recordings(measurements, channels, [severity]),
        )

    def on(self, machine: str | None) -> Self:
        components = {
            key: each.by_machine.get(machine or "", each) for key, each in self.components.items()
        }
        return replace(self, machine=machine, components=components)

    @property
    def machines(self) -> list[str]:
        if self.machine:
            return []
        return sorted({machine for each in self.components.values() for machine in each.machines})

    @property
    def fields(self) -> list[str]:
        return [name for each in self.components.values() for name in each.fields]

    @cached_property
    def single(self) -> RiskCase:
        joined = self._joined({key: each.single.problem for key, each in self.components.items()})
        channels = self.recordings.channels
        problem = self.recordings.bound(joined, channels, self.machine)
        size = self.recordings.independent_samples(self.machine) if channels else None
        floors = tuple(each.single for each in self.components.values())
        return RiskCase(problem, self.effort, independent_samples=size, floors=floors)

    @cached_property
    def recorded(self) -> ReliabilityProblem | None:
        if not self._measured:
            return None
        return self._joined({key: it.recorded or it.stated for key, it in self.components.items()})

    @property
    def recorded_seconds(self) -> float:
        return max(each.recorded_seconds for each in self._measured)

    @property
    def recorded_loads(self) -> float:
        return max(each.recorded_loads for each in self._measured)

    def with_floors(self, case: RiskCase) -> RiskCase:
        apart = tuple(self.components[key].judged for key in self._apart) if case.hours else ()
        sections = tuple(each.judged for each in self.components.values())
        return replace(case, floors=(*case.floors, *sections), apart=apart)

    def under_extremes(self, seconds: float, quantile: float) -> ReliabilityProblem:
        """Sections that met their worst recorded load together will meet the worst one together."""
        problems = {
            key: component.under_extremes(seconds, quantile)
            for key, component in self.components.items()
            if key not in self._apart
        }
        together: dict[tuple[object, ...], tuple[list[str], LoadRecord]] = {}
        for section, problem in problems.items():
            for source, record in problem.records.items():
                key = self._worst_moments[section]
                names, earlier = together.get(key, ([], replace(record, columns={})))
                columns = {f"{section}.{name}": it for name, it in record.columns.items()}
                names = [*names, *(f"{section}.{name}" for name in source.split(" + "))]
                together[key] = names, replace(record, columns={**earlier.columns, **columns})
        return self._joined(problems, {" + ".join(names): it for names, it in together.values()})

    @property
    def _measured(self) -> list[Component]:
        return [each for each in self.components.values() if each.model.channels]

    @property
    def _apart(self) -> list[str]:
        """The sections that count applications of their own within a service time."""
        return [
            key for key, it in self.components.items() if it.service and it.service.applications
        ]

    @cached_property
    def _worst_moments(self) -> dict[str, tuple[object, ...]]:
        return {
            key: (
                next(iter(each.model.channels.values())).reference.field,
                *each.extremes.governing(3600 * (each.judged.hours or 1)).peaks.moment(0),
            )
            for key, each in self.components.items()
            if each.model.channels
        }

    def _joined(
        self,
        problems: Mapping[str, ReliabilityProblem],
        records: Mapping[str, LoadRecord] | None = None,
    ) -> ReliabilityProblem:
        return in_series(problems, self.scales, self.shared, records or {})
