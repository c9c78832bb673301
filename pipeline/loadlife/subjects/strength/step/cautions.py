"""Warnings about what an element's figures leave out or assume."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from loadlife.notices import Notice
from loadlife.subjects.strength.maths import sections
from loadlife.subjects.strength.maths.tails import MIN_PEAKS, piles_up
from loadlife.subjects.strength.results import Linearized
from loadlife.subjects.strength.schema.tables import LimitState
from loadlife.subjects.strength.step.assessed import Assessed
from loadlife.subjects.strength.step.cases import HOUR
from loadlife.subjects.strength.step.channels import by_field, extent
from loadlife.subjects.strength.step.doubts import outer_face_rise
from loadlife.subjects.strength.step.recorded import NOISE
from loadlife.subjects.strength.step.sizes import resized
from loadlife.subjects.strength.step.subjects import Subject

# Judgements of what is worth a reader's attention.
_DIFFERENT = 1.5  # a ratio of failure probabilities
_OF_NO_CONCERN = 1e-9
_FAR_EXTRAPOLATION = 100
_FEW_PEAKS = 100
_MATTERS = 0.25  # a channel's share of the rise from the mean loads to the worst


def about_linearization(subject: Subject, linearized: Linearized) -> Iterator[Notice]:
    estimate, simple = subject.single.estimate, linearized["failure_probability"]
    if estimate.is_bound:
        return
    if simple is None:
        yield Notice("linearization.flat", {"exact": estimate.failure})
        return
    low, high = sorted([simple, estimate.failure])
    if high > _DIFFERENT * low and high > _OF_NO_CONCERN:
        variant = "low" if simple == low else "high"
        yield Notice(f"linearization.{variant}", {"linearized": simple, "exact": estimate.failure})


def about_inputs(subject: Subject) -> Iterator[Notice]:
    question, table = subject.question, subject.question.table
    if isinstance(table, LimitState):
        if unused := [name for name in table.quantities if name not in question.units]:
            yield Notice("unused-variable", {"names": ", ".join(unused)})
        return
    factor = question.stated.variables.get("dynamic_factor")
    if factor and factor.law.mean != 1 and question.channels:
        yield Notice("dynamic-factor-on-record", {"factor": factor.law.mean})


def about_records(subject: Subject) -> Iterator[Notice]:
    if len(fields := by_field(subject.question.channels)) > 1:
        yield Notice("separate-records", {"fields": ", ".join(fields)})
    if subject.judged.hours:
        yield from _about_peaks(subject, subject.judged.hours)
    elif subject.basis == "over_record":
        yield Notice("record-ends.tail")
    for key, channel in subject.question.channels.items():
        if channel.at_most is None and (level := _ceiling(subject, key)) is not None:
            values = {"channel": str(channel.reference), "unit": channel.unit.symbol, "key": key}
            yield Notice("peaks-under-a-ceiling", {**values, "level": level})


def about_sizing(assessed: Assessed) -> list[Notice]:
    variant = {"exact": "sized-for-one-load", "over_record": "sized-for-one-load.record"}
    return [] if assessed.service else [Notice(variant[assessed.basis])]


def about_walls(subject: Subject, changed: dict[str, float], section: str = "") -> Iterator[Notice]:
    """Walls that, with the `changed` quantities, are too thin or too thick for the formulas."""
    bar = subject.question.bar
    if bar is None:
        return
    for name, value in changed.items():
        subject = resized(subject, name, value)
    values = subject.stated.means
    strength = values["strength"] if "strength" in values else values["shear_strength"] * 3**0.5
    found = sections.slenderness(bar.shape, values, float(strength))
    variant = "section" if section else "sized" if changed else "present"
    wall: dict[str, float | str] = {
        "thickness": float(values.get("thickness", 0)),
        "section": section,
    }
    if found and found[0] > found[1]:
        doubt: Literal["", "answers"] = "" if changed or _is_only_pulled(subject) else "answers"
        slender = wall | {"ratio": found[0], "limit": found[1]}
        yield Notice(f"slender-wall.{variant}", slender, undermines=doubt)
    if changed and (rise := outer_face_rise(subject)):
        yield Notice(f"thick-wall.{variant}", wall | {"rise": rise})


def _is_only_pulled(subject: Subject) -> bool:
    """A wall that is never in compression or shear does not buckle."""
    bar, channel = subject.question.bar, subject.question.channels.get("axial")
    if not bar or list(bar.loads) != ["axial"]:
        return False
    if channel:
        lowest, highest = extent(subject.measurements, channel)
        return lowest > -NOISE * highest
    return bool(subject.variable("axial").law.from_normal(-3.0) > 0)


def _ceiling(subject: Subject, key: str) -> float | None:
    """The magnitude under which a channel's dangerous peaks pile up, if they do and it matters."""
    worst, severity = subject.worst_rows[0], subject.severities[0]
    if severity({key: worst[key]}) - severity({}) < _MATTERS * (severity(worst) - severity({})):
        return None
    side = np.sign(worst[key] - subject.mean_loads[key])
    for mode in subject.recordings.modes(None):
        heights = mode.tail.heights
        if mode.channel == key and mode.peaks.row(0)[key] * side == heights[0] > 0:
            return float(heights[0]) if piles_up(heights) else None
    return None


def _about_peaks(subject: Subject, hours: float) -> Iterator[Notice]:
    worst = subject.governing
    tail = worst.extremes.governing(hours * HOUR).tail
    count, seconds = len(tail.heights), worst.recorded_seconds
    if hours * HOUR > _FAR_EXTRAPOLATION * seconds or count < _FEW_PEAKS:
        yield Notice("short-record", {"recorded": seconds / HOUR, "peaks": count, "service": hours})
    if tail.is_irregular:
        yield Notice("irregular-peaks", {"fitted": tail.fitted})
    few = {
        machine
        for machine, own in subject.by_machine.items()
        if len(own.recorded_peaks[0].levels) < MIN_PEAKS
    }
    few |= {
        str(subject.question.channels[mode.channel].reference)
        for mode in subject.extremes.modes
        if mode.channel and not mode.tail.fitted and np.ptp(mode.tail.heights) > 0
    }
    if few:
        yield Notice("few-peaks", {"names": ", ".join(sorted(few)), "needed": MIN_PEAKS})
