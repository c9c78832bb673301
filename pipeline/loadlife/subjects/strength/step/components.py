"""One part, rope or limit state, with its records read in."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.measured import Measurements
from loadlife.subjects.step import Context
from loadlife.subjects.strength.maths.buckling import slenderness
from loadlife.subjects.strength.maths.extremes import ExtremeLoads, under_each
from loadlife.subjects.strength.maths.linearized import LinearMoments, linearize
from loadlife.subjects.strength.maths.modes import LoadMode, joint_mode
from loadlife.subjects.strength.maths.peaks import PeakRows, find_peaks, worst_rows
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import (
    Function,
    ReliabilityProblem,
    Values,
    Variable,
)
from loadlife.subjects.strength.maths.tails import MIN_PEAKS
from loadlife.subjects.strength.schema.tables import Part
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step.assessment import Assessment
from loadlife.subjects.strength.step.cases import RiskCase
from loadlife.subjects.strength.step.channels import Channels, Recordings, by_field, moments, view
from loadlife.subjects.strength.step.checking import require_defined
from loadlife.subjects.strength.step.models import Model, part_model, yield_stress


@dataclass(frozen=True, kw_only=True)
class Component(Assessment):
    model: Model
    recordings: Recordings
    changes: Mapping[str, Variable] = field(default_factory=dict)
    """Quantities that differ from the model's, as in the search for a size."""
    pooled: Component | None = None
    """The same under all the records, where this is under one machine's."""

    @classmethod
    def of(cls, context: Context, service: StatedService) -> Component:
        model = context.checked(context.reference)
        effort = Effort(context.seed, confidence=context.confidence)
        unranked = Recordings(context.measurements, model.channels, ())
        component = cls(effort=effort, service_table=service, model=model, recordings=unranked)
        return component.rescanned()

    def rescanned(self) -> Component:
        """With the records' rows ranked for its present size."""
        return replace(self, recordings=replace(self.recordings, severities=self.severities))

    def changed(self, name: str, variable: Variable) -> Component:
        pooled = self.pooled and self.pooled.changed(name, variable)
        return replace(self, changes={**self.changes, name: variable}, pooled=pooled)

    def on(self, machine: str | None) -> Self:
        return self if machine == self.machine else replace(self, machine=machine, pooled=self)

    def variable(self, name: str) -> Variable:
        return self.stated.variables.get(name) or self.single.problem.variables[name]

    def with_distribution(self, law: str | None) -> Component:
        """With every channel under its best distribution (`fitted`), or as measured (None)."""
        channels = {
            key: replace(each, law="fitted" if law else None, n=None)
            for key, each in self.model.channels.items()
        }
        return replace(self, model=replace(self.model, channels=channels))

    @property
    def measurements(self) -> Measurements:
        return self.recordings.measurements

    @property
    def measured(self) -> Channels:
        """The channels that are used as measured, and not through a distribution."""
        return {key: each for key, each in self.model.channels.items() if not each.law}

    @property
    def machines(self) -> list[str]:
        return [] if self.machine else self.recordings.machines

    @property
    def fields(self) -> list[str]:
        return list(by_field(self.model.channels))

    @property
    def slender_wall(self) -> tuple[float, float] | None:
        """A wall's width over its thickness and the limit of that, where it may buckle."""
        table, bar = self.model.table, self.model.bar
        if bar is None or not isinstance(table, Part):
            return None
        values = self.stated.means
        found = slenderness(bar.shape, values, yield_stress(values), table.modulus_mpa)
        return found if found and found[0] > found[1] else None

    def with_buckling(self) -> Component:
        """With the buckling of its walls as a further way to fail."""
        assert isinstance(self.model.table, Part)
        model = part_model(self.model.table, buckling_at=self.stated.means)
        model = replace(model, accepted=self.model.accepted)
        return replace(self, model=model, pooled=self.pooled and self.pooled.with_buckling())

    @cached_property
    def stated(self) -> ReliabilityProblem:
        return self._with_changes(self.model.stated)

    @cached_property
    def single(self) -> RiskCase:
        bound = self.recordings.bound(self.model.stated, self.model.channels, self.machine)
        problem = self._with_changes(bound)
        if not self.changes:
            require_defined(problem)
        size = self.recordings.independent_samples(self.machine) if self.measured else None
        return RiskCase(problem, self.effort, independent_samples=size)

    @cached_property
    def margins(self) -> LinearMoments:
        return linearize(self.single.problem, self.model.mechanics.point_margins)

    @cached_property
    def stresses(self) -> LinearMoments:
        return linearize(self.single.problem, self.model.mechanics.point_stresses)

    @cached_property
    def mean_loads(self) -> dict[str, Floats]:
        return {
            key: np.asarray(moments(self.measurements, each, self.machine).mean)
            for key, each in self.model.channels.items()
        }

    @cached_property
    def severities(self) -> list[Function]:
        """Of the mean part under given loads: a stress, or minus a formula and its branches."""
        means, model = self.stated.means | self.mean_loads, self.model
        if not model.formula:
            return [severity_of(model.mechanics.stress, means, 1.0)]
        margins = [model.mechanics.margin, *(each.margin for each in model.branches)]
        return [severity_of(margin, means, -1.0) for margin in margins]

    @cached_property
    def recorded_peaks(self) -> list[PeakRows]:
        """Of the stress or the margin, for each field table."""
        tables = self.recordings.histories(self.machine)
        return [find_peaks(histories, self.severities[0]) for histories in tables]

    @cached_property
    def worst_rows(self) -> list[Values]:
        """The first is the worst for the mean part."""
        tables = self.recordings.histories(self.machine)
        return worst_rows(self.stated, tables, self.severities, self.mean_loads)

    @cached_property
    def recorded(self) -> ReliabilityProblem | None:
        if not self.model.channels:
            return None
        rows = self.worst_rows
        return under_each(self.stated, lambda _: rows, {})

    @property
    def recorded_seconds(self) -> float:
        tables = self.recordings.histories(self.machine)
        return max(sum(history.seconds for history in histories) for histories in tables)

    @property
    def recorded_loads(self) -> float:
        return max(float(peaks.counts.sum()) for peaks in self.recorded_peaks)

    @property
    def is_timed(self) -> bool:
        return all(view(self.measurements, each).timed for each in self.model.channels.values())

    @cached_property
    def extremes(self) -> ExtremeLoads:
        modes = [*self.recordings.modes(self.machine), *self._joint_modes]
        return ExtremeLoads(self.stated, modes, self.severities, self.recordings.ceilings)

    def under_extremes(self, seconds: float, quantile: float) -> ReliabilityProblem:
        return self.extremes.problem(seconds, quantile) if self.model.channels else self.stated

    def require_peaks(self) -> None:
        """Refuses records that cannot be extended to a service time."""
        if not self.is_timed:
            raise InputError(
                "the records have no time base, so they cannot be extended to a service time",
                "Give their [field.*] table a time column or a sampling rate.",
            )
        if (count := len(self.recorded_peaks[0].levels)) < MIN_PEAKS:
            raise InputError(
                f"the record holds {count} load peaks, and a service time needs {MIN_PEAKS}",
                "Record for longer, or state the load's scatter and the number of `applications`.",
            )

    def _with_changes(self, problem: ReliabilityProblem) -> ReliabilityProblem:
        own = {key: each for key, each in self.changes.items() if key in problem.variables}
        return replace(problem, variables={**problem.variables, **own}) if own else problem

    @cached_property
    def _joint_severities(self) -> list[int]:
        """The branches that combine channels, and the whole unless the branches make it up."""
        if len({each.reference for each in self.model.channels.values()}) < 2:
            return []
        branches, rows = self.model.branches, self.recordings.samples.columns
        last = [at for at, branch in enumerate(branches, 1) if branch.is_last]
        joint = [at for at in last if branches[at - 1].channels > 1]
        parts = [self.severities[at](rows) for at in last]
        is_made_up = last and np.allclose(np.max(parts, axis=0), self.severities[0](rows))
        return joint if is_made_up else [*joint, 0]

    @cached_property
    def _joint_modes(self) -> list[LoadMode]:
        chosen = (self.pooled or self)._joint_severities
        histories = self.recordings.histories(self.machine)[0]
        likes = [mode.tail for mode in self.pooled._joint_modes] if self.pooled else []
        is_stress = self.stated.is_mechanical
        return [
            joint_mode(histories, self.severities[at], self.mean_loads, is_stress, like)
            for at, like in itertools.zip_longest(chosen, likes)
        ]


def severity_of(function: Function, means: Values, sign: float) -> Function:
    """`sign` times the function, with the quantities that are not given at their `means`."""

    def severity(loads: Values) -> Floats:
        shape = np.broadcast_shapes(*(np.shape(each) for each in loads.values()))
        with np.errstate(all="ignore"):
            found = np.broadcast_to(sign * function({**means, **loads}), shape)
        finite = np.isfinite(found)
        if finite.all():
            return found
        # Rows at which it has no value rank as the worst of those given.
        low, high = (found[finite].min(), found[finite].max()) if finite.any() else (0.0, 0.0)
        return np.nan_to_num(found, nan=high, posinf=high, neginf=low)

    return severity
