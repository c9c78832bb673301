"""The results of a part, a rope or a limit state."""

from __future__ import annotations

import numpy as np
from scipy import special

from loadlife.arrays import Floats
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
    Input,
    LimitStateResult,
    Linearized,
    PartResult,
    Peaks,
    RopeResult,
    SectionResult,
)
from loadlife.subjects.strength.schema.tables import LimitState, Part, Rope
from loadlife.subjects.strength.step import cautions, gauges, sizes
from loadlife.subjects.strength.step.cases import finite, verdict
from loadlife.subjects.strength.step.checking import checked_question
from loadlife.subjects.strength.step.subjects import Subject

_CURVE_POINTS = 80


def assess_limit_state(table: LimitState, context: Context) -> Outcome[LimitStateResult]:
    _, result, notices = _assess(table, context)
    return Outcome(result, notices)


def assess_part(part: Part, context: Context) -> Outcome[PartResult]:
    subject, common, notices = _assess(part, context)
    bar = subject.question.bar
    with located(context.where("gauges")):
        compared = [gauges.compare(subject, bar, gauge) for gauge in part.gauges] if bar else []
    section = _section(subject, bar, part) if bar else None
    result = PartResult(**common, section=section, gauges=compared)
    return Outcome(result, notices + gauges.disagreements(compared))


def assess_rope(rope: Rope, context: Context) -> Outcome[RopeResult]:
    subject, common, notices = _assess(rope, context)
    question, means = subject.question, subject.single.problem.means
    factor, channel = float(means.get("dynamic_factor", 1.0)), question.channels.get("tension")
    peak = factor * (subject.recordings.largest(channel) if channel else float(means["tension"]))
    area = float(question.mechanics.area(means)) / 1e3 if question.mechanics.area else 1.0
    breaking = float(question.mechanics.strength(means)) * area
    common["safety_factor"] = breaking / peak if peak > 0 else None
    result = RopeResult(**common, dynamic_factor=factor, breaking_force=breaking, peak_tension=peak)
    return Outcome(result, notices)


def _assess(
    table: Part | Rope | LimitState, context: Context
) -> tuple[Subject, LimitStateResult, list[Notice]]:
    subject = Subject.of(context, table)
    question, formula = subject.question, subject.question.formula
    with located(context.where()):
        judged, notices = verdict(
            subject.single, subject.service, table.required_reliability, question.unit.symbol
        )
    with located(context.where("size")):
        size = sizes.size_result(subject, table.size) if table.size else None
    linearized = _linearized(subject)
    result = LimitStateResult(
        **judged,
        inputs=_inputs(subject),
        formula=formula.formula.text if formula else None,
        linearized=linearized,
        safety_factor=_safety_factor(subject, linearized),
        densities=_densities(subject),
        peaks=_peaks(subject, hours) if (hours := subject.judged.hours) else None,
        size=size,
    )
    notices += cautions.about_linearization(subject, linearized)
    notices += [*cautions.about_inputs(subject), *cautions.about_records(subject)]
    notices += sizes.buckling(subject, {})
    if size and (solved := size[size["basis"]]) is not None:
        notices += sizes.buckling(subject, {size["solve"]: solved})
        notices += [] if subject.service else [Notice("sized-for-one-load")]
    return subject, result, notices


def _inputs(subject: Subject) -> dict[str, Input]:
    question, inputs = subject.question, {}
    for key, unit in question.units.items():
        channel = question.channels.get(key)
        law = subject.recordings.law(channel) if channel else question.stated.variables[key].law
        stated = "constant" if law.is_constant else law.name
        inputs[key] = Input(
            law="measured" if key in subject.measured else stated,
            mean=law.mean,
            sd=law.sd,
            unit=unit.symbol,
            n=law.n,
            channel=str(channel.reference) if channel else None,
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
    if subject.question.formula:
        return formula_safety_factor(subject.question.formula, subject.single.problem.means)
    stress = float(subject.stresses.mean.max())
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


def _peaks(subject: Subject, hours: float) -> Peaks:
    peaks, question, confidence = subject.peaks, subject.question, subject.effort.confidence
    shown = question.mechanics.margin if question.formula else question.mechanics.stress

    def levels(heights: Floats) -> list[float]:
        found = shown(question.stated.means | peaks.loads(heights))
        return list(np.nan_to_num(found).tolist())

    ranks = np.unique(np.geomspace(1, len(peaks.heights), _CURVE_POINTS).astype(int)) - 1
    once = 1 / (3600 * hours)
    rates = np.geomspace(peaks.rates[peaks.fitted], min(once, peaks.rates[0]) / 10, _CURVE_POINTS)
    return Peaks(
        recorded_time=peaks.seconds / 3600,
        count=len(peaks.heights),
        fitted=peaks.fitted,
        tail_exponent=float(np.median(peaks.tails[2])),
        worst_recorded=levels(peaks.heights[:1])[0],
        worst_in_service=levels(peaks.height(np.array([once]), 0.5))[0],
        worst_in_service_bound=levels(peaks.height(np.array([once]), confidence))[0],
        observed_levels=levels(peaks.heights[ranks]),
        observed_rates=(3600 * peaks.rates[ranks]).tolist(),
        rates=(3600 * rates).tolist(),
        fitted_levels=levels(peaks.height(rates, 0.5)),
        bound_levels=levels(peaks.height(rates, confidence)),
    )


PART = Step[Part, PartResult](checked_question, assess_part)
ROPE = Step[Rope, RopeResult](checked_question, assess_rope)
LIMIT_STATE = Step[LimitState, LimitStateResult](checked_question, assess_limit_state)
