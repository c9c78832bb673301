"""The counted cycles behind a fatigue table: from a field channel, or from a spectrum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from loadlife.arrays import Ints
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.errors import located
from loadlife.signals.compiled import FloatTable
from loadlife.subjects.accumulating import Period, SegmentKey
from loadlife.subjects.fatigue.maths.cycle_table import CycleTable
from loadlife.subjects.fatigue.maths.damage import DamageRule
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.counting import Count
from loadlife.subjects.fatigue.step.cycles import CLOSED, WORST_CYCLES, CountedCycles
from loadlife.subjects.fatigue.step.requesting import CountingPlan, plan_of
from loadlife.subjects.fatigue.step.segments import BlockTimes, CountedSegment, numbered
from loadlife.subjects.fatigue.step.weighting import Weighting
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.spectrum.step.summaries import Summaries, ranked
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class CycleSource:
    table: Reference
    """The one that holds the records."""
    weighting: Weighting
    period: Callable[[SegmentKey], Period]
    timed: bool = True
    continuous: bool = True
    """No cycle can lie between two files uncounted."""
    plan: CountingPlan | None = None
    """None for a spectrum."""


def source_of(table: Fatigue, context: Context, rule: DamageRule) -> CycleSource:
    if table.stress.channel:
        return _of_channel(table.stress.channel, context, rule)
    assert table.stress.spectrum
    return _of_spectrum(table.stress.spectrum, context, rule)


def _of_channel(reference: ChannelReference, context: Context, rule: DamageRule) -> CycleSource:
    field: FieldRecords = context.table(reference.table)
    with located(context.where("stress")):
        view = context.measurements.channel(reference)
        plan = plan_of(reference, context, view.unit)
        count = context.measurements.accumulated(reference.field, plan.own)
    spread = {
        label: {value: each.sd for value, each in view.by_label(label).items()}
        for label in field.labels.names
        if label != "machine"
    }
    weighting = Weighting(count, rule, field.duty, spread)
    period = partial(context.measurements.period, reference.field)
    return CycleSource(reference.table, weighting, period, view.timed, field.continuous, plan)


def _of_spectrum(reference: Reference, context: Context, rule: DamageRule) -> CycleSource:
    found: Summaries = context.product(reference)
    weighting = Weighting(_counted(found), rule, context.table(reference).duty)
    return CycleSource(reference, weighting, found.period)


def _counted(found: Summaries) -> Count:
    """Each summary is a segment of one block. Its classes are short already, and stay exact."""
    cells = np.flatnonzero((found.counts > 0) & (found.ranges.values > 0))
    fine, largest = _by_machine_and_mode(found, cells), _largest(found, cells)
    cells = cells[np.argsort(found.summary[cells], kind="stable")]
    filled, sizes = np.unique(found.summary[cells], return_counts=True)
    rows = found.ranges.values, found.means, found.counts, found.ranges.reach
    blocks = CycleTable(filled, filled, np.zeros_like(filled), sizes, *(row[cells] for row in rows))
    seconds, numbers = 3600 * found.hours, np.arange(len(found.keys))
    segments = [CountedSegment(key, float(seconds[key.period]), 1) for key in found.keys]
    time = BlockTimes(numbers, np.zeros_like(numbers), seconds)
    return Count(segments, time, [CountedCycles(fine, blocks, largest)], summaries=True)


def _by_machine_and_mode(found: Summaries, cells: Ints) -> CycleTable:
    alike = numbered((key.machine, key.mode) for key in found.keys)
    places = ranked((alike[found.summary] * len(found.classes) + found.classes)[cells])
    heads = np.zeros(places.max(initial=-1) + 1, np.int64)
    heads[places] = cells
    strata, sizes = np.unique(alike[found.summary[heads]], return_counts=True)
    counts = np.bincount(places, found.counts[cells]).astype(np.float64)
    rows = found.ranges.values[heads], found.means[heads], counts, found.ranges.reach[heads]
    return CycleTable(strata, strata, np.full(len(strata), CLOSED), sizes, *rows)


def _largest(found: Summaries, cells: Ints) -> FloatTable:
    """Of each mode, since the duty mix may leave one out."""
    modes, tops = numbered(key.mode for key in found.keys)[found.summary[cells]], [cells[:0]]
    for mode in np.unique(modes):
        own = cells[modes == mode]
        tops.append(own[np.argsort(-found.ranges.values[own], kind="stable")[:WORST_CYCLES]])
    top = np.concatenate(tops)
    rows, owners = (found.ranges.values, found.means, found.counts), found.summary[top]
    return np.array([*(row[top] for row in rows), 0 * top, owners, owners]).T
