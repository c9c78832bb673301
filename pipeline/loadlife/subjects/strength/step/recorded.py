"""What the results say of an element's records: peaks, worst loads and fitted distributions."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.strength.maths import exact
from loadlife.subjects.strength.maths.problem import Values
from loadlife.subjects.strength.results import Peaks, UnderFittedLaws, WorstLoad
from loadlife.subjects.strength.step.cases import HOUR, probability
from loadlife.subjects.strength.step.channels import extent, law_name, moments
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.models import LoadChannel

NOISE = 0.1
"""How far a gauge may read below zero at rest, as a share of its highest value: a judgement."""
_CURVE_POINTS = 80
_WORST_LOADS = 10
_STEEPEST = 99.0  # stands for the exponent of a tail that does not rise


def peaks(component: Component, hours: float) -> Peaks:
    extremes, confidence = component.extremes, component.effort.confidence
    mode, once = extremes.governing(hours * HOUR), np.array([1 / (hours * HOUR)])
    tail, whole, sign = mode.tail, component.severities[0], -1 if component.model.formula else 1
    # A branch that governs only in service is hidden in the whole margin's recorded levels.
    far = extremes.loads(mode, once, 0.5)
    own = [each for each in component.severities if np.allclose(each(far), whole(far))][-1]

    def levels(loads: Values) -> list[float]:
        return list((sign * own(loads)).tolist())

    def worst_in_service(quantile: float) -> float:
        return sign * max(float(whole(each)[0]) for each in extremes.at_rates(once, quantile))

    ranks = np.unique(np.geomspace(1, len(tail.heights), _CURVE_POINTS).astype(int)) - 1
    rarest = min(float(once[0]), tail.rates[0]) / 10
    rates = np.geomspace(tail.rates[tail.fitted], rarest, _CURVE_POINTS)
    fitted = extremes.loads(mode, rates, 0.5)
    return Peaks(
        recorded_time=mode.peaks.seconds / HOUR,
        count=len(tail.heights),
        fitted=tail.fitted,
        tail_exponent=_exponent(own(fitted) - own({}), rates / tail.rates[-1]),
        worst_recorded=sign * float(whole(component.worst_rows[0])),
        worst_in_service=worst_in_service(0.5),
        worst_in_service_bound=worst_in_service(confidence),
        observed_levels=levels(mode.loads(tail.heights[ranks])),
        observed_rates=(HOUR * tail.rates[ranks]).tolist(),
        rates=(HOUR * rates).tolist(),
        fitted_levels=levels(fitted),
        bound_levels=levels(extremes.loads(mode, rates, confidence)),
    )


def worst_loads(component: Component) -> list[WorstLoad]:
    channels, sign = component.model.channels, -1 if component.model.formula else 1
    found, means = [], {} if component.model.formula else component.stated.means
    for table in component.recorded_peaks:
        for rank in range(min(len(table.levels), _WORST_LOADS)):
            (machine, file, time), row = table.moment(rank), table.row(rank)
            rises = {key: float(component.severities[0]({key: row[key]})) for key in row}
            found.append(
                WorstLoad(
                    machine=machine,
                    file=file,
                    time=time if component.is_timed else None,
                    channel=str(channels[max(rises, key=rises.__getitem__)].reference),
                    level=sign * float(table.levels[rank]),
                    concentration=float(means.get("concentration", 1.0)),
                    dynamic_factor=float(means.get("dynamic_factor", 1.0)),
                    loads={key: float(value) for key, value in row.items()},
                )
            )
    return sorted(found, key=lambda load: -sign * load["level"])[:_WORST_LOADS]


def under_fitted_distributions(component: Component) -> UnderFittedLaws | None:
    """None where no channel is used as measured, or the fitted distributions cannot be joined."""
    if not component.measured:
        return None
    fitted, count = component.with_distribution("fitted"), component.service_table.applications
    try:
        problem, effort = fitted.single.problem, component.effort.rough
        single = exact.solve(problem, effort)
        service = exact.solve(problem, effort, count) if count else None
    except InputError:
        return None
    return UnderFittedLaws(
        laws={
            key: law_name(component.measurements, it) for key, it in fitted.model.channels.items()
        },
        exact=probability(single),
        in_service=probability(service) if service else None,
    )


def largest_tension(component: Component, channel: LoadChannel) -> tuple[float, list[Notice]]:
    """In kN. A rope cannot push, so a reading far below zero is a fault of the gauge."""
    lowest, highest = extent(component.measurements, channel)
    mean = moments(component.measurements, channel).mean
    if mean < 0 and -lowest > highest:
        raise InputError(
            f"the tension in {channel.reference} is mostly negative, from {lowest:.4g} to "
            f"{highest:.4g} kN, and a rope cannot push",
            "Reverse the channel's sign in its [field.*] table, or set its zero.",
        )
    if lowest >= -NOISE * highest:
        return highest, []
    values: dict[str, float | str] = {"channel": str(channel.reference), "lowest": lowest}
    is_usual = mean < 0 or -lowest > highest
    return highest, [Notice("negative-tension", values, undermines="answers" if is_usual else "")]


def _exponent(rises: Floats, shares: Floats) -> float:
    """p of the tail exp(−(rise/scale)^p) through both ends of a curve."""
    known = (rises > 0) & (shares < 0.5)
    if not known.any() or rises[known][-1] <= rises[known][0]:
        return _STEEPEST
    rises, logs = rises[known], np.log(shares[known])
    return min(math.log(logs[-1] / logs[0]) / math.log(rises[-1] / rises[0]), _STEEPEST)
