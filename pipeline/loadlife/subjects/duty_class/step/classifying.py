"""`[duty_class.NAME]`: from the recorded lifts to the classes of duty, and against a design's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.accumulating import grouped_rows
from loadlife.subjects.breakdown import by_label, duty_factors
from loadlife.subjects.duty_class import results
from loadlife.subjects.duty_class.maths.classes import Duty, class_of, upper_limit
from loadlife.subjects.duty_class.schema import DutyClass, kilograms, kilograms_in
from loadlife.subjects.duty_class.step.counting import LiftCounting, Lifts
from loadlife.subjects.judging import Advice, Edit, JudgedFigure, SamplingError
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Unit

# All of these are judgements. Shares are of the rated load.
_LEAST_SHARE, _SHORTEST_S = 0.03, 1.5
_OVERLOAD = 1.1  # where a crane's overload protection must have acted
_LIGHTEST_CRANE = 0.15  # no crane's heaviest lift is usually less
_UNLOADED_TIME = 0.05  # a crane spends at least this share of its time without a load
_SPECTRUM_STEP = 0.1


def requests(
    table: DutyClass, context: Context, field: str, units: Mapping[str, Unit]
) -> list[LiftCounting]:
    return [_counting(table, context, units[table.load.channel.channel])]


def check_duty_class(table: DutyClass, context: Context) -> None:
    _counting(table, context, context.unit_of(table.load.channel))


def _counting(table: DutyClass, context: Context, unit: Unit) -> LiftCounting:
    with located(context.where("load")):
        scale = kilograms_in(unit)
    return LiftCounting(
        (table.load.channel.channel,),
        scale,
        kilograms(table.empty) if table.empty else 0.0,
        kilograms(table.least_load) if table.least_load else _LEAST_SHARE * kilograms(table.rated),
        table.shortest_lift.to("s") if table.shortest_lift else _SHORTEST_S,
    )


@dataclass(frozen=True)
class _Work:
    """Some machines' recorded lifts under the duty mix."""

    hours: float
    lifts: int
    duty: Duty


def classify(table: DutyClass, context: Context) -> Outcome[results.DutyClassResult]:
    channel, rated, service = table.load.channel, kilograms(table.rated), table.service_life.to("h")
    with located(context.where("load")):
        view = context.measurements.channel(channel)
        if not view.timed:
            raise InputError(
                "the records have no time, so lifts cannot be told from knocks",
                "Give the field table `sample_rate`, or `time` with its unit.",
            )
        counting = _counting(table, context, view.unit)
        lifts = context.measurements.accumulated(channel.field, counting)
    mix = context.table(channel.table).duty
    fleet = _work(lifts, np.arange(len(lifts.keys)), np.arange(len(lifts.masses)), mix, rated)
    machines, design = _machines(lifts, mix, rated), _design(table)
    allowed = design["lifts"] * design["spectrum_factor"] if design else None
    hardest = max(machines, key=lambda name: machines[name].duty.full_lifts_per_hour)
    figure = None
    if allowed and len(fleet.duty.loads):
        figure = _figure(table, context, [each.duty for each in machines.values()], allowed)
    result: results.DutyClassResult = {
        **_describe(fleet, service, allowed),
        "channel": str(channel),
        "records": channel.table.label,
        "units": {"mass": "kg", "time": "h"},
        "rated": rated,
        "least_load": counting.least,
        "service_life": service,
        "heaviest_lift": float(fleet.duty.loads.max(initial=0.0)) * rated or None,
        "spectrum": _spectrum(fleet.duty, rated, service),
        "designed_for": design,
        "governing_machine": hardest or None,
        "governing_hours": figure.value if figure else None,
        "governing_hours_lower": figure.cautious if figure else None,
        "requirement_met": figure.meets(figure.value) if figure else None,
        "by_machine": {n: _describe(it, service, allowed) for n, it in machines.items() if n},
        "by_label": by_label(lifts.keys, lifts.seconds, _cubes(lifts), mix),
    }
    values, shares = view.histogram()
    at_rest = float(values[np.searchsorted(np.cumsum(shares), _UNLOADED_TIME)]) * counting.scale
    notices = list(_notices(result, fleet.duty, at_rest, counting, figure))
    edits = list(_edits(table, counting, at_rest))
    return Outcome(
        result, notices, unjudged=bool(design) and not figure, figure=figure, edits=edits
    )


def _cubes(lifts: Lifts) -> Floats:
    return np.bincount(lifts.owners, lifts.masses**3, len(lifts.keys)).astype(np.float64)


def _work(lifts: Lifts, keys: Ints, rows: Ints, mix: Mapping[str, float], rated: float) -> _Work:
    """Of these keys, ascending, and of the lifts at `rows`, which are theirs."""
    modes, seconds = [lifts.keys[key].mode for key in keys], lifts.seconds[keys]
    of_mode = duty_factors(zip(modes, seconds.tolist(), strict=True), mix)
    factors = np.array([of_mode[mode] for mode in modes])
    weights = factors[keys.searchsorted(lifts.owners[rows])]
    hours, counted = float(seconds @ factors) / 3600, weights > 0
    duty = Duty(lifts.masses[rows][counted] / rated, weights[counted] / (hours or 1.0))
    return _Work(float(seconds.sum()) / 3600, int(counted.sum()), duty)


def _machines(lifts: Lifts, mix: Mapping[str, float], rated: float) -> dict[str, _Work]:
    names, numbers = np.unique([key.machine for key in lifts.keys], return_inverse=True)
    keys, rows = (grouped_rows(it, len(names)) for it in (numbers, numbers[lifts.owners]))
    return {
        name: _work(lifts, np.asarray(own_keys), np.asarray(own_rows), mix, rated)
        for name, own_keys, own_rows in zip(names.tolist(), keys, rows, strict=True)
    }


def _design(table: DutyClass) -> results.DesignDuty | None:
    if (stated := table.designed_for) is None:
        return None
    return {
        "class_u": stated.class_u,
        "class_q": stated.class_q,
        "lifts": upper_limit(stated.class_u),
        "spectrum_factor": upper_limit(stated.class_q),
    }


def _describe(work: _Work, service: float, allowed: float | None) -> results.DutyOfMachine:
    in_service, factor = work.duty.lifts_per_hour * service, work.duty.spectrum_factor
    return {
        "recorded_hours": work.hours,
        "lifts": work.lifts,
        "lifts_in_service": in_service,
        "spectrum_factor": factor,
        "class_u": class_of("U", in_service) if factor else None,
        "class_q": class_of("Q", factor) if factor else None,
        "design_hours": work.duty.hours_to(allowed) if allowed and factor else None,
    }


def _spectrum(duty: Duty, rated: float, service: float) -> results.LiftSpectrum:
    top = max(float(duty.loads.max(initial=0.0)), 1.0)
    step = _SPECTRUM_STEP * math.ceil(top / 3)
    edges = np.arange(math.ceil(top / step - 1e-9) + 1) * step
    lifts = np.histogram(np.minimum(duty.loads, edges[-1]), edges, weights=duty.per_hour)[0]
    return {"edges": (edges * rated).tolist(), "lifts": (lifts * service).tolist()}


def _figure(table: DutyClass, context: Context, duties: list[Duty], allowed: float) -> JudgedFigure:
    """The design working period: the time until Σ (mass / rated)³ reaches the classes' product."""
    assert table.designed_for
    score, service = max(NormalDist().inv_cdf(context.confidence), 0), table.service_life.to("h")
    hours = np.array([duty.hours_to(allowed) for duty in duties])
    errors = np.array([duty.relative_error for duty in duties])
    value, error = float(hours.min()), float(errors[hours.argmin()])
    lower = float((hours * np.exp(-score * errors)).min())
    needed = class_of("U", upper_limit(table.designed_for.class_u) * service / lower)
    meet = [Advice("duty-hours", float(f"{0.995 * lower:.3g}"), "h", key="service_life")]
    if not needed.startswith("above"):
        meet.insert(0, Advice("duty-class", values={"u": needed, "q": table.designed_for.class_q}))
    return JudgedFigure(
        "design-working-period",
        value,
        "h",
        cautious=lower,
        favourable=float((hours * np.exp(score * errors)).min()),
        required=service,
        errors=[SamplingError(table.load.channel.table.label, [error], part="lifts")],
        would_meet=meet if value < service else (),
    )


def _notices(
    result: results.DutyClassResult,
    duty: Duty,
    at_rest: float,
    counting: LiftCounting,
    figure: JudgedFigure | None,
) -> Iterator[Notice]:
    heaviest = {"heaviest": result["heaviest_lift"] or 0.0, "rated": result["rated"]}
    if at_rest - counting.empty > counting.least / 2:
        yield Notice("never-unloaded", {"rest": at_rest}, undermines="answers")
    elif not result["lifts"]:
        yield Notice("no-lifts", {"least": counting.least}, undermines="answers")
    elif duty.loads.max() < _LIGHTEST_CRANE:
        yield Notice("outside-physical-range.lifts", heaviest, undermines="answers")
    if count := int((duty.loads > _OVERLOAD).sum()):
        yield Notice("lifts-above-rated", heaviest | {"count": count})
    if figure and figure.cautious and figure.meets(figure.value) > figure.meets(figure.cautious):
        service = result["service_life"]
        times = math.log(figure.value / figure.cautious) / max(
            math.log(figure.value / service), 1e-3
        )
        values = {"lower": figure.cautious, "required": service, "times": float(f"{times**2:.2g}")}
        yield Notice("duty-unproven", values, undermines="verdict")


def _edits(table: DutyClass, counting: LiftCounting, at_rest: float) -> Iterator[Edit]:
    """An `empty` is backed where the record comes to rest at or above it."""
    usual_least = _LEAST_SHARE * kilograms(table.rated)
    if table.empty:
        backed = at_rest >= counting.empty - counting.least
        yield Edit("empty", {"empty": None}, backed, str(table.empty))
    if counting.least > usual_least:
        yield Edit("least_load", {"least_load": None}, detail=str(table.least_load))
    if counting.shortest_s > _SHORTEST_S:
        yield Edit("shortest_lift", {"shortest_lift": None}, detail=str(table.shortest_lift))


STEP = Step(check_duty_class, classify)
