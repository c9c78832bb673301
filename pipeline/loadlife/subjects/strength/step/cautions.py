"""Warnings about what an element's figures leave out or assume."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from loadlife.notices import Notice
from loadlife.subjects.strength.results import Linearized
from loadlife.subjects.strength.schema.tables import LimitState, Part, Rope
from loadlife.subjects.strength.step.channels import by_field
from loadlife.subjects.strength.step.subjects import Subject

_DIFFERENT = 1.5  # a ratio of failure probabilities
_OF_NO_CONCERN = 1e-9
_FAR_EXTRAPOLATION = 100
_FEW_PEAKS = 100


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
    if isinstance(table, Rope) and table.fill_factor is None and (table.strength or table.sheave):
        yield Notice("solid-rope")
    if isinstance(table, Part) and "stress" in question.stated.source_of:
        yield from _about_reversal(subject)


def _about_reversal(subject: Subject) -> Iterator[Notice]:
    margins, stress = subject.margins, abs(float(subject.stresses.mean[0]))
    reversed_beta = (margins.mean[0] + 2 * stress) / margins.sd[0]
    if subject.question.stated.variables["stress"].law.name in ("normal", "uniform"):
        share = np.exp(special.log_ndtr(-reversed_beta) - special.log_ndtr(-margins.betas[0]))
        if share > 0.05:
            yield Notice("stress-reverses", {"share": float(share)})


def about_records(subject: Subject) -> Iterator[Notice]:
    if len(fields := by_field(subject.question.channels)) > 1:
        yield Notice("separate-records", {"fields": ", ".join(fields)})
    case = subject.judged
    if case.hours:
        yield from _about_peaks(subject, case.hours)
    elif case.applications and subject.measured:
        yield Notice("record-ends.applications")
    elif case.independent_samples and len(case.estimate.centre):
        scores = [case.estimate.centre[case.problem.sources.index(s)] for s in case.problem.records]
        rarest, size = 1 / max(case.independent_samples, 10), subject.question.table.size
        if special.ndtr(-np.abs(scores).max()) < rarest or (size and 1 - size.reliability < rarest):
            yield Notice("record-ends.tail")


def _about_peaks(subject: Subject, hours: float) -> Iterator[Notice]:
    peaks, stated = subject.peaks, subject.question.stated
    ratio = hours * 3600 / peaks.seconds
    if ratio > _FAR_EXTRAPOLATION or len(peaks.heights) < _FEW_PEAKS:
        values = {"recorded": peaks.seconds / 3600, "peaks": len(peaks.heights), "service": hours}
        yield Notice("short-record", values)
    if peaks.is_irregular:
        yield Notice("irregular-peaks", {"fitted": peaks.fitted})
    if loads := [name for name in stated.source_of if stated.variables[name].repeats]:
        yield Notice("load-drawn-once", {"names": ", ".join(loads)})
