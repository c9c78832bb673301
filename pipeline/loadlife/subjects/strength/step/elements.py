"""The results of a part, a rope or a limit state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import special

from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.strength.maths.densities import densities
from loadlife.subjects.strength.maths.linearized import linearize
from loadlife.subjects.strength.maths.mechanics import formula_safety_factor
from loadlife.subjects.strength.maths.sections import DIMENSIONS, Bar, location_of
from loadlife.subjects.strength.results import (
    ContourPoint,
    Densities,
    GaugeAgreement,
    Input,
    LimitStateResult,
    Linearized,
    PartResult,
    RopeResult,
    SectionResult,
)
from loadlife.subjects.strength.schema.tables import LimitState, Part, Rope
from loadlife.subjects.strength.step import cautions, doubts, gauges, recorded, sizes
from loadlife.subjects.strength.step.assessed import risk_result
from loadlife.subjects.strength.step.cases import finite
from loadlife.subjects.strength.step.channels import law_name, law_of
from loadlife.subjects.strength.step.checking import checked_question
from loadlife.subjects.strength.step.subjects import Subject


@dataclass(frozen=True)
class AssessedElement:
    """What a structure takes over from each of its sections."""

    subject: Subject
    gauges: Sequence[GaugeAgreement] = ()


def assess_limit_state(table: LimitState, context: Context) -> Outcome[LimitStateResult]:
    element = AssessedElement(Subject.of(context, table))
    return Outcome(*_assess(element, context), product=element)


def assess_part(part: Part, context: Context) -> Outcome[PartResult]:
    subject = Subject.of(context, part)
    bar = subject.question.bar
    with located(context.where("gauges")):
        compared = [gauges.compare(subject, bar, gauge) for gauge in part.gauges] if bar else []
    element = AssessedElement(subject, compared)
    common, notices = _assess(element, context)
    section = _section(subject, bar, part) if bar else None
    return Outcome(PartResult(**common, section=section, gauges=compared), notices, element)


def assess_rope(rope: Rope, context: Context) -> Outcome[RopeResult]:
    subject = Subject.of(context, rope)
    question, means = subject.question, subject.stated.means
    if channel := question.channels.get("tension"):
        with located(context.where("tension")):
            tension, notices = recorded.largest_tension(subject, channel)
    else:
        tension, notices = float(means["tension"]), []
    element = AssessedElement(subject)
    common, more = _assess(element, context)
    factor = float(means.get("dynamic_factor", 1.0))
    peak = factor * tension
    area = float(question.mechanics.area(means)) / 1e3 if question.mechanics.area else 1.0
    breaking = float(question.mechanics.strength(means)) * area
    common["safety_factor"] = breaking / peak if peak > 0 else None
    result = RopeResult(**common, dynamic_factor=factor, breaking_force=breaking, peak_tension=peak)
    return Outcome(result, more + notices, element)


def _assess(element: AssessedElement, context: Context) -> tuple[LimitStateResult, list[Notice]]:
    subject = element.subject
    question, table, formula = subject.question, subject.question.table, subject.question.formula
    with located(context.where()):
        inputs = _inputs(subject)
        if table.service_time:
            subject.require_peaks()
        judged, notices = risk_result(subject, table.required_reliability, question.unit.symbol)
    with located(context.where("size")):
        size = sizes.size_result(subject, table.size) if table.size else None
    linearized = _linearized(subject)
    result = LimitStateResult(
        **judged,
        inputs=inputs,
        formula=formula.formula.text if formula else None,
        linearized=linearized,
        safety_factor=_safety_factor(subject, linearized),
        densities=_densities(subject),
        peaks=recorded.peaks(subject, hours) if (hours := subject.judged.hours) else None,
        size=size,
        worst_loads=recorded.worst_loads(subject),
        fitted_law=recorded.under_fitted_laws(subject),
    )
    notices += cautions.about_linearization(subject, linearized)
    notices += [*cautions.about_inputs(subject), *cautions.about_records(subject)]
    found = list(doubts.doubts_about(subject, element.gauges))
    notices += doubts.weighed(found, subject, table.required_reliability)
    notices += cautions.about_walls(subject, {})
    if size and (solved := size.get(size["basis"])) is not None:
        notices += cautions.about_walls(subject, {size["solve"]: solved})
        notices += cautions.about_sizing(subject)
    return result, notices


def _inputs(subject: Subject) -> dict[str, Input]:
    question, inputs = subject.question, {}
    for key, unit in question.units.items():
        channel = question.channels.get(key)
        if channel:
            law = law_of(subject.measurements, channel, None, not question.formula)
            name = law_name(subject.measurements, channel)
        else:
            law = subject.variable(key).law
            name = "constant" if law.is_constant else question.table.quantities[key].law_name
        inputs[key] = Input(
            law=name,
            mean=law.mean,
            sd=law.sd,
            unit=unit.symbol,
            n=law.n,
            channel=str(channel.reference) if channel else None,
            at_most=subject.recordings.ceilings.get(key),
        )
    return inputs


def _linearized(subject: Subject) -> Linearized:
    margins, at = subject.margins, subject.margins.governing
    beta, sd = finite(margins.betas[at]), finite(margins.sd[at]) or 0.0
    shares = {name: float(each[at]) / sd**2 for name, each in margins.variances.items() if sd}
    sides: list[float | None] = [None] * 4
    if not subject.question.formula:
        of = subject.question.mechanics.strength
        strength = linearize(subject.single.problem, lambda values: of(values)[None])
        stress = subject.stresses
        sides = list(map(float, [stress.mean[at], stress.sd[at], strength.mean[0], strength.sd[0]]))
    return Linearized(
        covers="one-application",
        stress_mean=sides[0],
        stress_sd=sides[1],
        strength_mean=sides[2],
        strength_sd=sides[3],
        margin_mean=float(margins.mean[at]),
        margin_sd=sd,
        beta=beta,
        failure_probability=None if beta is None else float(special.ndtr(-beta)),
        reliability=None if beta is None else float(special.ndtr(beta)),
        shares=dict(sorted(shares.items(), key=lambda pair: -pair[1])),
    )


def _safety_factor(subject: Subject, linearized: Linearized) -> float | None:
    question = subject.question
    worst = subject.worst_rows[0] if question.channels else {}
    if question.formula:
        return formula_safety_factor(question.formula, {**subject.stated.means, **worst})
    stress = float(subject.severities[0](worst) if worst else subject.stresses.mean.max())
    return (linearized["strength_mean"] or 0.0) / stress if stress > 0 else None


def _densities(subject: Subject) -> Densities:
    how, problem = subject.question.mechanics, subject.single.problem
    functions = [how.margin] if subject.question.formula else [how.stress, how.strength]
    axis, found = densities(problem, functions)
    curves = [None if each is None else each.tolist() for each in found]
    stress, strength, margin = [None, None, *curves] if len(curves) == 1 else [*curves, None]
    return Densities(values=axis.tolist(), stress=stress, strength=strength, margin=margin)


def _section(subject: Subject, bar: Bar, part: Part) -> SectionResult:
    means, margins, stresses = subject.single.problem.means, subject.margins, subject.stresses
    lengths = {key: float(means[key]) for key in DIMENSIONS if key in means}
    width, height = (lengths.get(key, lengths.get("diameter", 0.0)) for key in ("width", "height"))
    points = [
        ContourPoint(
            location=location_of((x, y)) if bar.contour else "surface",
            x=x * width / 2,
            y=y * height / 2,
            stress_mean=float(stresses.mean[at]),
            stress_sd=float(stresses.sd[at]),
            beta=finite(margins.betas[at]),
        )
        for at, (x, y) in enumerate(bar.contour or [(0.0, 1.0)])
    ]
    return SectionResult(
        shape=bar.shape,
        dimensions=lengths,
        area=float(bar.area(means)),
        theory=part.theory,
        governing_point=points[margins.governing],
        contour=points if bar.contour else [],
    )


PART = Step[Part, PartResult](checked_question, assess_part)
ROPE = Step[Rope, RopeResult](checked_question, assess_rope)
LIMIT_STATE = Step[LimitState, LimitStateResult](checked_question, assess_limit_state)
