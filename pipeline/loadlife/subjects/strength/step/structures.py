"""The results of a structure: the whole, its weakest section, and sizes of equal strength."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

from scipy import special

from loadlife.campaign.values import Reference
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.judging import Advice
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate
from loadlife.subjects.strength.maths.sizing import finite_beta
from loadlife.subjects.strength.maths.structure import if_independent, merged
from loadlife.subjects.strength.results import EqualStrength, StructureMember, StructureResult
from loadlife.subjects.strength.schema.tables import Structure
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step import adverse, sizes, warnings
from loadlife.subjects.strength.step.adverse import AdverseCase
from loadlife.subjects.strength.step.assessment import risk_result
from loadlife.subjects.strength.step.cases import HOUR, finite, probability
from loadlife.subjects.strength.step.checking import checked_members
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.elements import AssessedElement
from loadlife.subjects.strength.step.judging import judged_figure, requirement_notices
from loadlife.subjects.strength.step.series import SeriesSystem

_ROUNDS = 4


def assess_structure(structure: Structure, context: Context) -> Outcome[StructureResult]:
    members, service = structure.members(context), structure.service(context)
    elements: dict[str, AssessedElement] = {
        key: context.product(Reference(kind, key)) for key, (kind, _) in members.items()
    }
    components = {}
    for key, element in elements.items():
        with located(f"{context.where()}, section {key}"):
            components[key] = _in_service(element.component, service)
    effort, required = (
        Effort(context.seed, confidence=context.confidence),
        structure.required_reliability,
    )
    with located(context.where()):
        shared, by_name, notices = _shared(structure, components)
        whole = SeriesSystem.of(components, merged(shared + by_name), effort, service)
        judged, more = risk_result(whole, required, "MPa")
        more += requirement_notices(whole, required)
        found = list(_adverse_cases(whole, elements, merged(shared), by_name))
        more += adverse.weighed(found, whole, required)
    estimates = {key: component.governing.judged.estimate for key, component in components.items()}
    weakest = min(estimates, key=lambda key: finite_beta(estimates[key]))
    with located(context.where("size")):
        sizing = _Sizing(structure, whole)
        values, equal = sizing.solve(estimates[weakest])
    known = not any(each.is_bound and each.failure > 1e-20 for each in estimates.values())
    result = StructureResult(
        **judged,
        sections={key: sizing.member(key, members[key][0], values.get(key)) for key in components},
        weakest=weakest,
        shared=whole.shared,
        failure_probability_if_independent=(
            if_independent(each.failure for each in estimates.values()) if known else None
        ),
        equal_strength=equal,
    )
    for key, value in values.items():
        notices += warnings.about_sized_walls(components[key], sizing.sizers[key].name, value, key)
    for key, component in components.items():
        # A rope that has warned of its own service puts the structure in doubt already.
        is_known = "rope-bending" in component.model.accepted
        if not (is_known or any(warnings.about_sheave(elements[key].component))):
            notices += warnings.about_sheave(component, key)
    notices += warnings.about_sizing(whole) if equal else []
    advice = sizing.would_meet(required, weakest) if judged["requirement_met"] is False else []
    figure = judged_figure(whole, required, context.label, advice)
    return Outcome(result, notices + more, figure=figure)


def _in_service(component: Component, service: StatedService) -> Component:
    """A section under stated loads has no peaks, so in a service time it keeps its own service."""
    own = component.service_table
    if service.service_time and not component.model.channels:
        return component
    if service.service_time:
        component.require_peaks()
    same = (own.applications, own.service_time) == (service.applications, service.service_time)
    return component if same else replace(component, service_table=service)


def _shared(
    structure: Structure, components: Mapping[str, Component]
) -> tuple[list[list[str]], list[list[str]], list[Notice]]:
    """The groups of variables that are one, those that only their names make one, and a warning
    about those that may be meant to be."""
    scattered: list[str] = []
    by_key: dict[str, list[str]] = {}
    alike: dict[tuple[object, ...], list[str]] = {}
    for section, component in components.items():
        problem, model = component.single.problem, component.model
        for key in problem.source_of:
            channel, law = model.channels.get(key), problem.variables[key].law
            kind = "channel" if channel else "formula" if model.formula else "part"
            identity = (channel.reference,) if channel else (key, law)
            scattered.append(f"{section}.{key}")
            by_key.setdefault(key, []).append(scattered[-1])
            alike.setdefault((kind, *identity), []).append(scattered[-1])
    groups = [names for (kind, *_), names in alike.items() if kind == "channel"]
    if structure.shared is not None:
        for entry in structure.shared:
            names = by_key.get(entry, []) if isinstance(entry, str) else entry
            groups.append([name for name in names if name in scattered])
        return groups, [], []
    by_name = [names for (kind, *_), names in alike.items() if kind == "formula" and names[1:]]
    doubtful = {
        str(key) for (kind, key, *_), names in alike.items() if kind == "part" and names[1:]
    }
    notices = [Notice("sections-independent", {"keys": ", ".join(sorted(doubtful))})]
    return groups, by_name, notices if doubtful else []


def _adverse_cases(
    whole: SeriesSystem,
    elements: Mapping[str, AssessedElement],
    stated: list[list[str]],
    by_name: list[list[str]],
) -> Iterator[AdverseCase]:
    """Its own, then its sections', which are weighed again in the structure's service."""
    if by_name:
        names = ", ".join(sorted({group[0].rpartition(".")[2] for group in by_name}))
        apart = replace(whole.governing, shared=stated)
        yield AdverseCase.of(
            Notice("shared-by-name", {"names": names}), whole, lambda: apart.judged
        )
    hours = whole.judged.hours
    for section, component in whole.components.items():
        loads = adverse.stated_loads(component)
        if hours and loads and component.basis == "exact":
            count = max(hours * HOUR * whole.recorded_loads / whole.recorded_seconds, 1.0)
            notice = Notice("load-drawn-once.section", {"section": section, "names": loads})
            yield AdverseCase.of(
                notice, component, partial(replace, component.single, applications=count)
            )
        for reading in adverse.adverse_cases(component, elements[section].gauges):
            if reading.notice.code in component.model.accepted:
                continue
            notice = Notice("section-in-doubt", {"section": section, "code": reading.notice.code})
            yield replace(reading, notice=notice, warned_elsewhere=True)


@dataclass(frozen=True)
class _Sizing:
    structure: Structure
    whole: SeriesSystem

    @property
    def components(self) -> Mapping[str, Component]:
        return self.whole.components

    @cached_property
    def sizers(self) -> dict[str, sizes.Sizer]:
        """For each section that has a dimension to solve for."""
        wanted = self.structure.size.solve
        return {
            section: sizes.Sizer(component, name)
            for section, component in self.components.items()
            if (name := sizes.usual_dimension(component, wanted))
        }

    def solve(self, weakest: Estimate) -> tuple[dict[str, float], EqualStrength | None]:
        reliability = self.structure.size.reliability
        if reliability and not self.sizers:
            raise InputError("no section has a dimension to solve for", "Name one in `solve`.")
        if reliability:
            level, values, whole = self._for_the_whole(reliability)
        elif self.sizers and not weakest.is_bound and 0 < weakest.failure < 0.5:
            level, values = weakest.failure, self._values(weakest.failure, {}, must=False)
            whole = self._whole(values)
        else:
            return {}, None
        areas = [sizes.areas(self.components[k], self.sizers[k].name, values[k]) for k in values]
        now, then = (sum(pair[side] for pair in areas if pair) for side in (0, 1))
        return values, EqualStrength(
            reliability=reliability,
            section_failure_probability=level,
            failure_probability=probability(whole),
            mass_saved=1 - then / now if now else None,
        )

    def would_meet(self, required: float | None, weakest: str) -> list[Advice]:
        """The sections that must grow, at the sizes that give the whole its reliability."""
        values: dict[str, float] = {}
        with contextlib.suppress(InputError):
            values = self._for_the_whole(required)[1] if required and self.sizers else {}
        grown = [
            f"{key}.{sizer.name} = {sizes.rounded_away(values[key], sizer.within.current):g} "
            f"{sizer.component.model.units[sizer.name]}"
            for key, sizer in self.sizers.items()
            if values.get(key, 0.0) > sizer.within.current
        ]
        if grown:
            return [Advice("strength.sections", values={"sizes": "; ".join(grown)})]
        return [Advice("strength.weakest", values={"section": weakest})]

    def member(self, section: str, kind: str, value: float | None) -> StructureMember:
        component, sizer = self.components[section], self.sizers.get(section)
        own = component.governing.judged.estimate
        saved = sizes.mass_saved(component, sizer.name, value) if sizer and value else None
        return StructureMember(
            kind="part" if kind == "part" else "rope" if kind == "rope" else "limit_state",
            failure_probability=probability(own),
            failure_probability_below=own.failure if own.is_bound else None,
            beta=None if own.is_bound else finite(own.beta),
            solve=sizer.name if sizer else None,
            unit=component.model.units[sizer.name].symbol if sizer else None,
            current=sizer.within.current if sizer else None,
            equal_strength=value,
            mass_saved=saved,
        )

    def _for_the_whole(self, reliability: float) -> tuple[float, dict[str, float], Estimate]:
        """Start as if no two sections ever failed together, then correct for those that do."""
        allowed, values = 1 - reliability, dict[str, float]()
        others = {
            k: s.governing.judged.estimate.failure
            for k, s in self.components.items()
            if k not in self.sizers
        }
        fixed = if_independent(others.values())
        if fixed >= allowed:
            raise InputError(
                f"no sizes give the reliability {reliability:.12g}: {', '.join(others)} cannot be "
                f"sized, and alone the failure probability is {fixed:.2g}",
                "Lower the target, or strengthen that section.",
            )
        level = (allowed - fixed) / len(self.sizers)
        for remaining in reversed(range(_ROUNDS)):
            values = self._values(level, values, must=True)
            whole = self._whole(values)
            if whole.is_bound or abs(whole.failure / allowed - 1) < 0.02 or not remaining:
                break
            level = min(level * (allowed - fixed) / max(whole.failure - fixed, level / 4), allowed)
        return level, values, whole

    def _values(self, level: float, near: Mapping[str, float], must: bool) -> dict[str, float]:
        values = {}
        for section, sizer in self.sizers.items():
            value: float | None = sizer.within.current
            if sizer.component.governing.judged.estimate.failure != level:
                start = near.get(section, sizer.within.current)
                value = sizer.value_for(-float(special.ndtri(level)), start)
            if value is not None:
                values[section] = value
            elif must:
                (problem,) = sizer.unreachable(1 - level).problems
                raise InputError(f"for the section {section}, {problem.cause}", problem.fix)
        return values

    def _whole(self, values: Mapping[str, float]) -> Estimate:
        sized = {
            key: sizes.resized(self.components[key], self.sizers[key].name, value)
            for key, value in values.items()
        }
        return replace(
            self.whole, components={**self.components, **sized}
        ).governing.judged.estimate


STEP = Step(checked_members, assess_structure)
