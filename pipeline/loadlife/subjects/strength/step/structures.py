"""The results of a structure: the whole, its weakest section, and sizes of equal strength."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from scipy import special

from loadlife.campaign.values import Reference
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.strength.maths import exact
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.maths.records import LoadRecord
from loadlife.subjects.strength.maths.sizing import Response, finite_beta
from loadlife.subjects.strength.maths.structure import if_independent, in_series, merged
from loadlife.subjects.strength.results import EqualStrength, Member, StructureResult
from loadlife.subjects.strength.schema.tables import Structure
from loadlife.subjects.strength.step import sizes
from loadlife.subjects.strength.step.cases import Case, finite, probability, verdict
from loadlife.subjects.strength.step.channels import Recordings
from loadlife.subjects.strength.step.checking import checked_members
from loadlife.subjects.strength.step.subjects import Subject

_USUAL_DIMENSIONS = ("thickness", "diameter", "height")
_ROUNDS = 4


def assess_structure(structure: Structure, context: Context) -> Outcome[StructureResult]:
    members, service = structure.members(context), structure.service(context)
    subjects = {
        key: Subject.of(context.of(Reference(kind, key)), service)
        for key, (kind, _) in members.items()
    }
    effort = Effort(context.seed, confidence=context.confidence)
    with located(context.where()):
        shared, notices = _shared(structure, subjects)
        whole = _Whole(subjects, shared, Recordings(context.measurements, effort.seed), effort)
        in_service = whole.single.in_service(service, whole.under_extremes)
        judged, more = verdict(whole.single, in_service, structure.required_reliability, "MPa")
    estimates = {key: subject.judged.estimate for key, subject in subjects.items()}
    weakest = min(estimates, key=lambda key: finite_beta(estimates[key]))
    with located(context.where("size")):
        sizing = _Sizing(structure, subjects, in_service or whole.single)
        values, equal = sizing.solve(estimates[weakest])
    known = not any(each.is_bound and each.failure > 1e-20 for each in estimates.values())
    result = StructureResult(
        **judged,
        sections={key: sizing.member(key, members[key][0], values.get(key)) for key in subjects},
        weakest=weakest,
        shared=shared,
        failure_probability_if_independent=(
            if_independent(each.failure for each in estimates.values()) if known else None
        ),
        equal_strength=equal,
    )
    for key, value in values.items():
        notices += sizes.buckling(subjects[key], {sizing.responses[key].name: value}, key)
    notices += [Notice("sized-for-one-load")] if equal and not in_service else []
    return Outcome(result, notices + more)


def _shared(
    structure: Structure, subjects: Mapping[str, Subject]
) -> tuple[list[list[str]], list[Notice]]:
    """The groups of variables that are one, and a warning about those that may be meant to be."""
    scattered: list[str] = []
    by_key: dict[str, list[str]] = {}
    alike: dict[tuple[object, ...], list[str]] = {}
    for section, subject in subjects.items():
        problem, question = subject.single.problem, subject.question
        for key in problem.source_of:
            channel, law = question.channels.get(key), problem.variables[key].law
            kind = "channel" if channel else "formula" if question.formula else "part"
            identity = (channel.reference,) if channel else (key, law)
            scattered.append(f"{section}.{key}")
            by_key.setdefault(key, []).append(scattered[-1])
            alike.setdefault((kind, *identity), []).append(scattered[-1])
    groups = [names for (kind, *_), names in alike.items() if kind == "channel"]
    if structure.shared is not None:
        for entry in structure.shared:
            names = by_key.get(entry, []) if isinstance(entry, str) else entry
            groups.append([name for name in names if name in scattered])
        return merged(groups), []
    groups += [names for (kind, *_), names in alike.items() if kind == "formula"]
    doubtful = {
        str(key) for (kind, key, *_), names in alike.items() if kind == "part" and names[1:]
    }
    notices = [Notice("sections-independent", {"keys": ", ".join(sorted(doubtful))})]
    return merged(groups), notices if doubtful else []


@dataclass(frozen=True)
class _Whole:
    subjects: Mapping[str, Subject]
    shared: list[list[str]]
    recordings: Recordings
    effort: Effort

    @cached_property
    def single(self) -> Case:
        problem = self._joined(
            {key: each.single.problem for key, each in self.subjects.items()}, {}
        )
        channels = {
            f"{section}.{key}": channel
            for section, subject in self.subjects.items()
            for key, channel in subject.measured.items()
        }
        problem = replace(problem, records=self.recordings.records(problem, channels))
        size = self.recordings.independent_samples(channels) if channels else None
        return Case(problem, self.effort, independent_samples=size)

    def under_extremes(self, seconds: float, quantile: float) -> ReliabilityProblem:
        """Sections that met their worst recorded load together will meet the worst one together."""
        problems = {key: s.under_extremes(seconds, quantile) for key, s in self.subjects.items()}
        together: dict[tuple[str, float], LoadRecord] = {}
        for section, problem in problems.items():
            subject, (record,) = self.subjects[section], problem.records.values()
            field = next(iter(subject.question.channels.values())).reference.field
            columns = {f"{section}.{key}": column for key, column in record.columns.items()}
            earlier = together.get((field, subject.peaks.worst_at))
            columns = {**earlier.columns, **columns} if earlier else columns
            together[field, subject.peaks.worst_at] = replace(record, columns=columns)
        return self._joined(problems, {" + ".join(r.columns): r for r in together.values()})

    def _joined(
        self, problems: Mapping[str, ReliabilityProblem], records: Mapping[str, LoadRecord]
    ) -> ReliabilityProblem:
        scales = {
            key: finite(subject.margins.sd[subject.margins.governing]) or 1.0
            for key, subject in self.subjects.items()
        }
        return in_series(problems, scales, self.shared, records)


@dataclass(frozen=True)
class _Sizing:
    structure: Structure
    subjects: Mapping[str, Subject]
    whole: Case

    @cached_property
    def responses(self) -> dict[str, Response]:
        """For each section that has a dimension to solve for."""
        wanted, responses = self.structure.size.solve, {}
        for section, subject in self.subjects.items():
            stated = set(subject.question.stated.variables)
            stated -= {"diameter"} if "breaking_force" in stated else set()
            if names := [
                key for key in ([wanted] if wanted else _USUAL_DIMENSIONS) if key in stated
            ]:
                responses[section] = sizes.response_of(subject, subject.judged, names[0])
        return responses

    def solve(self, weakest: Estimate) -> tuple[dict[str, float], EqualStrength | None]:
        reliability = self.structure.size.reliability
        if reliability and not self.responses:
            raise InputError("no section has a dimension to solve for", "Name one in `solve`.")
        if reliability:
            level, values, whole = self._for_the_whole(reliability)
        elif self.responses and not weakest.is_bound and weakest.failure < 0.5:
            level, values = weakest.failure, self._values(weakest.failure, {}, must=False)
            whole = self._whole(values)
        else:
            return {}, None
        areas = [sizes.areas(self.subjects[k], self.responses[k].name, values[k]) for k in values]
        now, then = (sum(pair[side] for pair in areas if pair) for side in (0, 1))
        return values, EqualStrength(
            reliability=reliability,
            section_failure_probability=level,
            failure_probability=probability(whole),
            mass_saved=1 - then / now if now else None,
        )

    def member(self, section: str, kind: str, value: float | None) -> Member:
        subject, response = self.subjects[section], self.responses.get(section)
        own = subject.judged.estimate
        saved = sizes.mass_saved(subject, response.name, value) if response and value else None
        return Member(
            kind="part" if kind == "part" else "rope" if kind == "rope" else "limit_state",
            failure_probability=probability(own),
            failure_probability_below=own.failure if own.is_bound else None,
            beta=None if own.is_bound else finite(own.beta),
            solve=response.name if response else None,
            unit=subject.question.units[response.name].symbol if response else None,
            current=response.within.current if response else None,
            equal_strength=value,
            mass_saved=saved,
        )

    def _for_the_whole(self, reliability: float) -> tuple[float, dict[str, float], Estimate]:
        """Start as if no two sections ever failed together, then correct for those that do."""
        allowed, values = 1 - reliability, dict[str, float]()
        others = {
            k: s.judged.estimate.failure
            for k, s in self.subjects.items()
            if k not in self.responses
        }
        fixed = if_independent(others.values())
        if fixed >= allowed:
            raise InputError(
                f"no sizes give the reliability {reliability:.12g}: {', '.join(others)} cannot be "
                f"sized, and alone the failure probability is {fixed:.2g}",
                "Lower the target, or strengthen that section.",
            )
        level = (allowed - fixed) / len(self.responses)
        for remaining in reversed(range(_ROUNDS)):
            values = self._values(level, values, must=True)
            whole = self._whole(values)
            if whole.is_bound or abs(whole.failure / allowed - 1) < 0.02 or not remaining:
                break
            level = min(level * (allowed - fixed) / max(whole.failure - fixed, level / 4), allowed)
        return level, values, whole

    def _values(self, level: float, near: Mapping[str, float], must: bool) -> dict[str, float]:
        values = {}
        for section, response in self.responses.items():
            subject = self.subjects[section]
            value: float | None = response.within.current
            if subject.judged.estimate.failure != level:
                start = near.get(section, response.within.current)
                value = response.value_for(-float(special.ndtri(level)), start)
            if value is not None:
                values[section] = value
            elif must:
                (problem,) = sizes.unreachable(subject, response, 1 - level).problems
                raise InputError(f"for the section {section}, {problem.cause}", problem.fix)
        return values

    def _whole(self, values: Mapping[str, float]) -> Estimate:
        problem = self.whole.problem
        for section, value in values.items():
            problem = problem.with_mean(f"{section}.{self.responses[section].name}", value)
        return exact.solve(problem, self.whole.effort, self.whole.applications or 1)


STEP = Step(checked_members, assess_structure)
