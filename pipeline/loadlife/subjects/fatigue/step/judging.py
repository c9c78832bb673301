"""The governing life against the requirement: its bounds, and what would meet or settle it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from loadlife.notices import Notice
from loadlife.subjects.fatigue.maths.bound import length_for_margin
from loadlife.subjects.fatigue.maths.damage import SnCurve
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.judging import Advice, JudgedFigure, SamplingError

# The bounds are turned back into standard errors at this confidence, whatever the campaign's.
_USUAL_CONFIDENCE = 0.9
_MOST_TRIALS = 8


def judged_figure(table: Fatigue, found: DetailLife) -> JudgedFigure:
    detail = found.detail
    required = table.required_life.to("h") if table.required_life else None
    figure = JudgedFigure(
        "gamma-life" if detail.gammas else "life",
        found.life,
        "h",
        cautious=found.lower,
        favourable=found.upper,
        required=required,
        errors=list(_errors(table, found)),
        values={"gamma": detail.judged_gamma},
    )
    if not required or figure.meets(found.life):
        return figure
    meet = list(_would_meet(table, found, required))
    confirm = [_would_confirm(found, required)] if figure.meets(found.upper) else []
    return replace(figure, would_meet=meet, would_confirm=confirm)


def hours_for_margin(found: DetailLife, loading: Loading, gamma: float, margin: float) -> float:
    """The hours to add to a record, for its shortness to cost no more than `margin`."""
    scatter = found.detail.record_scatter(loading, gamma)
    return (length_for_margin(*scatter, found.confidence, margin) - 1) * loading.seconds / 3600


def bound_notices(found: DetailLife, required: float) -> Iterator[Notice]:
    if not found.lower < required <= found.life:
        return
    values = {"lower": _rounded(found.lower, 3), "required": required}
    values["confidence"] = found.confidence
    short = (found.machines[name] for name, lower in found.lowers.items() if lower < required)
    hours = sum(_hours_to_tell(found, loading, required) for loading in short)
    if math.isinf(hours):
        yield Notice("fatigue-life-unproven.curve", values, undermines="verdict")
    else:
        values["hours"] = _rounded(hours, 2)
        yield Notice("fatigue-life-unproven", values, undermines="verdict")


def _hours_to_tell(found: DetailLife, loading: Loading, required: float) -> float:
    """More hours of record, until the bounds lie on one side of the requirement. They are
    infinite where a tested curve's uncertainty alone spans it."""
    gamma = found.detail.judged_gamma
    gap = abs(math.log(found.detail.life(loading, gamma) / required))
    _, of_curve = found.detail.margins(loading, gamma, found.confidence)
    if math.isinf(gap) or (of_curve and of_curve >= gap):
        return math.inf
    return hours_for_margin(found, loading, gamma, math.sqrt(gap**2 - of_curve**2))


def _would_confirm(found: DetailLife, required: float) -> Advice:
    hours = _hours_to_tell(found, found.governing, required)
    if math.isinf(hours):
        return Advice("fatigue-more-specimens")
    return Advice("fatigue-record-longer", _rounded(hours, 2), "h")


def _would_meet(table: Fatigue, found: DetailLife, required: float) -> Iterator[Advice]:
    """Each is enough for the lower bound, so that the verdict would be `met`."""
    rule, curve, trial = found.detail.rule, table.curve, found
    # The bound's margin changes with the stress, as other cycles come to do the damage.
    for _ in range(_MOST_TRIALS):
        factor = trial.detail.rule.factor * trial.factor_for(required, on_bound=True)
        trial = found.under(replace(rule, factor=(factor := _rounded_down(factor))))
        if trial.lower >= required:
            share = {"share": 1 - factor / table.factor}
            yield Advice("fatigue-stress", factor, key="factor", values=share)
            break
    for category in curve.categories if curve.category else ():
        if category > (curve.category or 0):
            trial = found.under(replace(rule, curve=SnCurve.eurocode(category, curve.shear)))
            if trial.life >= required and trial.lower >= required:
                yield Advice("fatigue-category", category, key="curve.category")
                break
    yield Advice("fatigue-renew", _rounded_down(found.lower), "h", key="required_life")


def _errors(table: Fatigue, found: DetailLife) -> Iterator[SamplingError]:
    """The record's error lies in its blocks. A last term holds what the bound adds to them."""
    if math.isinf(found.life):
        return
    margins = found.detail.margins(found.governing, found.detail.judged_gamma, _USUAL_CONFIDENCE)
    of_record, of_curve = (each / NormalDist().inv_cdf(_USUAL_CONFIDENCE) for each in margins)
    *_, (residuals, _, _) = found.governing.residuals()
    size = float(np.linalg.norm(residuals))
    effects = -residuals * (min(of_record / size, 1.0) if size else 0.0)
    rest = math.sqrt(max(of_record**2 - float(effects @ effects), 0.0))
    yield SamplingError(found.source.table.label, np.append(effects, rest))
    if table.curve.sn_test:
        yield SamplingError(table.curve.sn_test.label, [of_curve])


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _rounded_down(value: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return _rounded(math.floor(value / step) * step, 3)
