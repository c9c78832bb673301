"""The failure probability as the engine judges it, and what would meet or settle a requirement."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from scipy import special

from loadlife.notices import Notice
from loadlife.subjects.judging import Advice, JudgedFigure, SamplingError
from loadlife.subjects.strength.maths.confidence import sampled_sources
from loadlife.subjects.strength.maths.sizing import finite_beta
from loadlife.subjects.strength.step.assessment import Assessment
from loadlife.subjects.strength.step.cases import HOUR, RECORD, RiskCase

_LEAST_MORE = 2.0  # a judgement: less than twice the data seldom moves a bound


def judged_figure(
    assessment: Assessment, required: float | None, label: str, would_meet: Sequence[Advice] = ()
) -> JudgedFigure:
    """`label` names the table that states any specimens."""
    case, every = assessment.governing.judged, [it.judged for it in _readings(assessment)]
    estimate, allowed = case.estimate, None if required is None else 1 - required
    favourable = max((it.estimate.failure if it.lower is None else it.lower) for it in every)
    cautious = max((it.upper for it in every if it.upper is not None), default=None)
    confirm: list[Advice] = []
    if estimate.is_bound:
        favourable = 0.0
    elif allowed is not None and estimate.failure > allowed:
        favourable = min(favourable, estimate.failure * max(1 - 2 * (estimate.error or 0), 0))
        if more := _more_data(assessment.governing, allowed, favourable=True):
            confirm = [Advice(f"strength.{more[0]}", values=more[1])]
    is_known = cautious is None and (
        allowed is None or (favourable <= allowed) == (estimate.failure <= allowed)
    )
    return JudgedFigure(
        "failure-probability",
        estimate.failure,
        "",
        cautious=cautious,
        favourable=None if is_known else favourable,
        required=allowed,
        larger_is_safer=False,
        errors=list(_errors(case, label, assessment.fields)),
        would_meet=would_meet,
        would_confirm=confirm,
    )


def requirement_notices(assessment: Assessment, required: float | None) -> list[Notice]:
    if required is None:
        return []
    estimate, allowed = assessment.governing.judged.estimate, 1 - required
    met = estimate.failure <= allowed
    values: dict[str, float | str] = {"failure": estimate.failure, "allowed": allowed}
    if estimate.is_bound:
        return [] if met else [Notice("requirement-in-doubt.bound", values, undermines="verdict")]
    if abs(estimate.failure - allowed) < 2 * (estimate.error or 0) * estimate.failure:
        return [Notice("requirement-in-doubt.sampling", values, undermines="verdict")]
    widest = max(_readings(assessment), key=lambda it: it.judged.upper or 0)
    if not met or (upper := widest.judged.upper or 0) <= allowed:
        return []
    values |= {"upper": upper, "level": assessment.effort.confidence}
    variant, more = _more_data(widest, allowed, favourable=False) or ("members", {})
    if widest.machine and variant in ("record", "both"):
        variant, more = "machine", more | {"machine": widest.machine}
    return [Notice(f"requirement-in-doubt.{variant}", values | more, undermines="verdict")]


def _readings(assessment: Assessment) -> list[Assessment]:
    return [assessment, *assessment.by_machine.values()]


def _more_data(
    assessment: Assessment, allowed: float, favourable: bool
) -> tuple[str, dict[str, float | str]] | None:
    """How much would bring one bound to the requirement, if the estimate stayed where it is.

    A bound's distance from the estimate, in β, falls as the root of the amount of data.
    """
    case = assessment.judged
    moves = {name: pair[favourable] for name, pair in case.beta_limits.items()}
    if not any(moves.values()):
        return None
    gap = abs(finite_beta(case.estimate) + float(special.ndtri(allowed)))
    factor = max((math.hypot(*moves.values()) / max(gap, 1e-3)) ** 2, _LEAST_MORE)
    # A source with a small share of the distance is not worth more data.
    names = [name for name, move in moves.items() if move >= max(moves.values()) / 3]
    values: dict[str, float | str] = {}
    if RECORD in names:
        recorded = assessment.recorded_seconds / HOUR
        hours = min(factor * recorded, max(case.hours or 0.0, _LEAST_MORE * recorded))
        values |= {"hours": float(f"{hours:.2g}"), "recorded": recorded}
    if sampled := [name for name in names if name != RECORD]:
        name = max(sampled, key=moves.__getitem__)
        count = sampled_sources(case.problem)[name].n or 2
        values |= {"name": name, "count": count, "specimens": math.ceil(factor * count)}
    return ("both" if sampled else "record") if RECORD in names else "samples", values


def _errors(case: RiskCase, label: str, fields: Sequence[str]) -> Iterator[SamplingError]:
    beta, score = finite_beta(case.estimate), float(special.ndtri(case.effort.confidence))
    for name, (fall, rise) in case.beta_limits.items() if score > 0 else ():
        width = float(special.log_ndtr(fall - beta) - special.log_ndtr(-rise - beta))
        table = f"field.{fields[0]}" if name == RECORD and fields else label
        yield SamplingError(table, [width / (2 * score)], part=name)
