"""Warnings about what an element's figures leave out or assume."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from loadlife.notices import Notice
from loadlife.subjects.strength.maths.tails import MIN_PEAKS, piles_up
from loadlife.subjects.strength.results import Linearized
from loadlife.subjects.strength.schema.tables import LimitState, Rope
from loadlife.subjects.strength.step.adverse import outer_face_rise
from loadlife.subjects.strength.step.assessment import Assessment
from loadlife.subjects.strength.step.cases import HOUR
from loadlife.subjects.strength.step.channels import by_field
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.sizes import is_set_by_buckling, resized

# Judgements of what is worth a reader's attention.
_DIFFERENT = 1.5  # a ratio of failure probabilities
_OF_NO_CONCERN = 1e-9
_FAR_EXTRAPOLATION = 100
_FEW_PEAKS = 100
_LIFTS_OVER_A_SHEAVE = 10_000
_MATTERS = 0.25  # a channel's share of the rise from the mean loads to the worst


def about_linearization(component: Component, linearized: Linearized) -> Iterator[Notice]:
    estimate, simple = component.single.estimate, linearized["failure_probability"]
    if estimate.is_bound:
        return
    if simple is None:
        yield Notice("linearization.flat", {"exact": estimate.failure})
        return
    low, high = sorted([simple, estimate.failure])
    if high > _DIFFERENT * low and high > _OF_NO_CONCERN:
        variant = "low" if simple == low else "high"
        yield Notice(f"linearization.{variant}", {"linearized": simple, "exact": estimate.failure})


def about_inputs(component: Component) -> Iterator[Notice]:
    model, table = component.model, component.model.table
    if isinstance(table, LimitState):
        if unused := [name for name in table.quantities if name not in model.units]:
            yield Notice("unused-variable", {"names": ", ".join(unused)})
        return
    factor = model.stated.variables.get("dynamic_factor")
    if factor and factor.law.mean != 1 and model.channels:
        yield Notice("dynamic-factor-on-record", {"factor": factor.law.mean})


def about_records(component: Component) -> Iterator[Notice]:
    if len(fields := by_field(component.model.channels)) > 1:
        yield Notice("separate-records", {"fields": ", ".join(fields)})
    if component.judged.hours:
        yield from _about_peaks(component, component.judged.hours)
    elif component.basis == "over_record":
        yield Notice("record-ends.tail")
    for key, channel in component.model.channels.items():
        if channel.at_most is None and (level := _ceiling(component, key)) is not None:
            values = {"channel": str(channel.reference), "unit": channel.unit.symbol, "key": key}
            yield Notice("peaks-under-a-ceiling", {**values, "level": level})


def about_sizing(assessment: Assessment) -> list[Notice]:
    variant = {"exact": "sized-for-one-load", "over_record": "sized-for-one-load.record"}
    return [] if assessment.service else [Notice(variant[assessment.basis])]


def about_sized_walls(
    component: Component, name: str, value: float, section: str = ""
) -> Iterator[Notice]:
    """Walls that buckling limits, or that are too thick for the formulas, at a solved size."""
    if component.model.bar is None:
        return
    sized, variant = resized(component, name, value), "section" if section else "sized"
    wall: dict[str, float | str] = {"section": section}
    wall["thickness"] = float(sized.stated.means.get("thickness", 0))
    if is_set_by_buckling(component.governing, name, value):
        yield Notice(f"slender-wall.{variant}", wall)
    if rise := outer_face_rise(sized):
        yield Notice(f"thick-wall.{variant}", wall | {"rise": rise})


def about_sheave(component: Component, section: str = "") -> Iterator[Notice]:
    """Wires that bend over a sheave at each lift break by fatigue, which is not computed."""
    table, case = component.model.table, component.service
    if not (isinstance(table, Rope) and table.sheave and case):
        return
    lifts = case.applications or 0.0
    if case.hours:
        lifts = component.recorded_loads * case.hours * HOUR / component.recorded_seconds
    if lifts > _LIFTS_OVER_A_SHEAVE:
        means = component.stated.means
        ratio = float(means["sheave.diameter"] / means["diameter"])
        values: dict[str, float | str] = {"lifts": float(f"{lifts:.3g}"), "ratio": ratio}
        key = "rope-bending.section" if section else "rope-bending"
        yield Notice(key, values | {"section": section}, undermines="answers")


def _ceiling(component: Component, key: str) -> float | None:
    """The magnitude under which a channel's dangerous peaks pile up, if they do and it matters."""
    worst, severity = component.worst_rows[0], component.severities[0]
    if severity({key: worst[key]}) - severity({}) < _MATTERS * (severity(worst) - severity({})):
        return None
    side = np.sign(worst[key] - component.mean_loads[key])
    for mode in component.recordings.modes(None):
        heights = mode.tail.heights
        if mode.channel == key and mode.peaks.row(0)[key] * side == heights[0] > 0:
            return float(heights[0]) if piles_up(heights) else None
    return None


def _about_peaks(component: Component, hours: float) -> Iterator[Notice]:
    worst = component.governing
    tail = worst.extremes.governing(hours * HOUR).tail
    count, seconds = len(tail.heights), worst.recorded_seconds
    if hours * HOUR > _FAR_EXTRAPOLATION * seconds or count < _FEW_PEAKS:
        yield Notice("short-record", {"recorded": seconds / HOUR, "peaks": count, "service": hours})
    if tail.is_irregular:
        yield Notice("irregular-peaks", {"fitted": tail.fitted})
    few = {
        machine
        for machine, own in component.by_machine.items()
        if len(own.recorded_peaks[0].levels) < MIN_PEAKS
    }
    few |= {
        str(component.model.channels[mode.channel].reference)
        for mode in component.extremes.modes
        if mode.channel and not mode.tail.fitted and np.ptp(mode.tail.heights) > 0
    }
    if few:
        yield Notice("few-peaks", {"names": ", ".join(sorted(few)), "needed": MIN_PEAKS})
