"""Every counted cycle as a row, from a scan of the stored samples in flat memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats
from loadlife.errors import located
from loadlife.signals.rainflow import TAG, TIME, Cycles, Rainflow
from loadlife.subjects.fatigue.maths.planes import plane_stresses
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.assessing import weighting_of
from loadlife.subjects.fatigue.step.counting import Counting
from loadlife.subjects.fatigue.step.cycles import DamageRule
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.field.step.gathering import StoredRecords
from loadlife.subjects.field.step.labels import split_rows
from loadlife.subjects.field.step.stream import Stream
from loadlife.subjects.step import Context


def cycle_rows(table: Fatigue, context: Context) -> Iterator[pa.Table]:
    """The cycles that the life rests on: the sum of `damage` times `duty` is the result's damage.

    `file` and `time` are those of a cycle's highest point, and `mode` is the one whose duty it
    takes. They come in the order in which they close.
    """
    plan, weighting = weighting_of(table, context)
    records: StoredRecords = context.product(table.stress.channel.table)
    work, fleet = records.files.work, weighting.fleet()
    places = {(a.file, a.machine, a.mode): n for n, a in enumerate(fleet.count.segments)}
    counters: dict[str, Rainflow] = defaultdict(Rainflow)

    def rows(cycles: Cycles) -> pa.Table:
        return _rows(cycles, plan.detail.rule, fleet, "s" if work.timed else "sample")

    names = plan.own.channels
    for file in records.files.files:
        with located(file.name):
            stream = Stream(work.recipe, file.open(work), file.settings)
            for piece in stream.pieces(stream.base_of(names), names, labels=stream.layout.labels):
                parts = [piece.traces[name].values * plan.own.scale for name in names]
                stress = _stress(parts, plan.own, fleet.plane)
                split = split_rows(stream.settings.labels, piece.labels, stream.codes)
                index = np.zeros(len(stress), np.int64) if split.index is None else split.index
                # A tag with no segment has no valid sample.
                segments = np.array([places.get((file.name, *tag), 0) for tag in split.tags])[index]
                machines = np.array([machine for machine, _ in split.tags])
                for machine in dict.fromkeys(machines.tolist()):
                    own = np.where((machines == machine)[index], stress, np.nan)
                    yield rows(counters[machine].feed(own, piece.times, segments))
        if not work.recipe.continuous or file is records.files.files[-1]:
            yield from (rows(counter.half_cycles()) for counter in counters.values())
            counters.clear()


def _stress(parts: Sequence[Floats], counting: Counting, plane: int) -> Floats:
    if not counting.on_planes:
        return parts[0]
    return next(islice(plane_stresses(parts[0], parts[1], parts[2], shear=False), plane, None))


def _rows(cycles: Cycles, rule: DamageRule, fleet: Loading, time_unit: str) -> pa.Table:
    kept = np.flatnonzero(cycles.ranges >= rule.gate)
    ranges, means = cycles.ranges[kept], cycles.means[kept]
    one, other = cycles.turns[cycles.first[kept]], cycles.turns[cycles.second[kept]]
    peaks = cycles.peaks(kept)
    first, second, top = (ends[:, TAG].astype(np.int64) for ends in (one, other, peaks))
    owners = np.where(fleet.weighting.ranks[first] >= fleet.weighting.ranks[second], first, second)
    segments = fleet.count.segments
    columns = {
        "range": (ranges, "MPa"),
        "mean": (means, "MPa"),
        "count": (np.full(len(ranges), cycles.count), ""),
        "damage": (rule.damage(ranges, means) * cycles.count, ""),
        "duty": (fleet.factors[owners], ""),
        "time": (peaks[:, TIME], time_unit),
        "file": (pa.array([segment.file for segment in segments]).take(top), ""),
        "machine": (pa.array([segment.machine for segment in segments]).take(top), ""),
        "mode": (pa.array([segment.mode for segment in segments]).take(owners), ""),
    }
    block = pa.table({name: values for name, (values, _) in columns.items()})
    fields = [each.with_metadata({"unit": columns[each.name][1]}) for each in block.schema]
    return block.cast(pa.schema(fields))
