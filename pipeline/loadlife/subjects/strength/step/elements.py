"""The results of a part, a rope or a limit state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import special

from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.judging import JudgedFigure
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
from loadlife.subjects.strength.step import adverse, gauges, recorded, sizes, warnings
from loadlife.subjects.strength.step.assessment import risk_result
from loadlife.subjects.strength.step.cases import finite
from loadlife.subjects.strength.step.channels import distribution_of, law_name
from loadlife.subjects.strength.step.checking import checked_model
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.judging import judged_figure, requirement_notices


@dataclass(frozen=True)
class AssessedElement:
    """What a structure takes over from each of its sections."""

    component: Component
    gauges: Sequence[GaugeAgreement] = ()


def assess_limit_state(table: LimitState, context: Context) -> Outcome[LimitStateResult]:
    element = AssessedElement(Component.of(context, table))
    result, notices, figure = _assess(element, context)
    return Outcome(result, notices, element, figure=figure)


def assess_part(part: Part, context: Context) -> Outcome[PartResult]:
    component = Component.of(context, part)
    bar = component.model.bar
    with located(context.where("gauges")):
        compared = [gauges.compare(component, bar, gauge) for gauge in part.gauges] if bar else []
    element = AssessedElement(component, compared)
    common, notices, figure = _assess(element, context)
    section = _section(component, bar, part) if bar else None
    result = PartResult(**common, section=section, gauges=compared)
    return Outcome(result, notices, element, figure=figure)


def assess_rope(rope: Rope, context: Context) -> Outcome[RopeResult]:
    component = Component.of(context, rope)
    model, means = component.model, component.stated.means
    if channel := model.channels.get("tension"):
        with located(context.where("tension")):
            tension, notices = recorded.largest_tension(component, channel)
    else:
        tension, notices = float(means["tension"]), []
    element = AssessedElement(component)
    common, more, figure = _assess(element, context)
    factor = float(means.get("dynamic_factor", 1.0))
    peak = factor * tension
    area = float(model.mechanics.area(means)) / 1e3 if model.mechanics.area else 1.0
    breaking = float(model.mechanics.strength(means)) * area
    common["safety_factor"] = breaking / peak if peak > 0 else None
    result = RopeResult(**common, dynamic_factor=factor, breaking_force=breaking, peak_tension=peak)
    return Outcome(result, more + notices, element, figure=figure)


def _assess(
    element: AssessedElement, context: Context
) -> tuple[LimitStateResult, list[Notice], JudgedFigure]:
    component = element.component
    model, table, formula = component.model, component.model.table, component.model.formula
    with located(context.where()):
        inputs = _inputs(component)
        if table.service_time:
            component.require_peaks()
        judged, notices = risk_result(component, table.required_reliability, model.unit.symbol)
        notices += requirement_notices(component, table.required_reliability)
        advice = sizes.would_meet(component, table.required_reliability)
    with located(context.where("size")):
        size = sizes.size_result(component, table.size) if table.size else None
    linearized = _linearized(component)
    result = LimitStateResult(
        **judged,
        inputs=inputs,
        formula=formula.formula.text if formula else None,
        linearized=linearized,
        safety_factor=_safety_factor(component, linearized),
        densities=_densities(component),
        peaks=recorded.peaks(component, hours) if (hours := component.judged.hours) else None,
        size=size,
        worst_loads=recorded.worst_loads(component),
        fitted_law=recorded.under_fitted_distributions(component),
    )
    notices += warnings.about_linearization(component, linearized)
    notices += [*warnings.about_inputs(component), *warnings.about_records(component)]
    found = list(adverse.adverse_cases(component, element.gauges))
    notices += adverse.weighed(found, component, table.required_reliability)
    notices += warnings.about_sheave(component)
    if size and (solved := size.get(size["basis"])) is not None:
        notices += warnings.about_sized_walls(component, size["solve"], solved)
        notices += warnings.about_sizing(component)
    figure = judged_figure(component, table.required_reliability, context.label, advice)
    return result, notices, figure


def _inputs(component: Component) -> dict[str, Input]:
    model, inputs = component.model, {}
    for key, unit in model.units.items():
        channel = model.channels.get(key)
        if channel:
            law = distribution_of(component.measurements, channel, None, not model.formula)
            name = law_name(component.measurements, channel)
        else:
            law = component.variable(key).law
            name = "constant" if law.is_constant else model.table.quantities[key].law_name
        inputs[key] = Input(
            law=name,
            mean=law.mean,
            sd=law.sd,
            unit=unit.symbol,
            n=law.n,
            channel=str(channel.reference) if channel else None,
            at_most=component.recordings.ceilings.get(key),
        )
    return inputs


def _linearized(component: Component) -> Linearized:
    margins, at = component.margins, component.margins.governing
    beta, sd = finite(margins.betas[at]), finite(margins.sd[at]) or 0.0
    shares = {name: float(each[at]) / sd**2 for name, each in margins.variances.items() if sd}
    sides: list[float | None] = [None] * 4
    if not component.model.formula:
        of = component.model.mechanics.strength
        strength = linearize(component.single.problem, lambda values: of(values)[None])
        stress = component.stresses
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


def _safety_factor(component: Component, linearized: Linearized) -> float | None:
    model = component.model
    worst = component.worst_rows[0] if model.channels else {}
    if model.formula:
        return formula_safety_factor(model.formula, {**component.stated.means, **worst})
    stress = float(component.severities[0](worst) if worst else component.stresses.mean.max())
    return (linearized["strength_mean"] or 0.0) / stress if stress > 0 else None


def _densities(component: Component) -> Densities:
    how, problem = component.model.mechanics, component.single.problem
    functions = [how.margin] if component.model.formula else [how.stress, how.strength]
    axis, found = densities(problem, functions)
    curves = [None if each is None else each.tolist() for each in found]
    stress, strength, margin = [None, None, *curves] if len(curves) == 1 else [*curves, None]
    return Densities(values=axis.tolist(), stress=stress, strength=strength, margin=margin)


def _section(component: Component, bar: Bar, part: Part) -> SectionResult:
    means, margins, stresses = component.single.problem.means, component.margins, component.stresses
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


PART = Step[Part, PartResult](checked_model, assess_part)
ROPE = Step[Rope, RopeResult](checked_model, assess_rope)
LIMIT_STATE = Step[LimitState, LimitStateResult](checked_model, assess_limit_state)
