"""Every counted cycle as a row, from a scan of the stored samples in flat memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby, islice

import numpy as np
import pyarrow as pa

from loadlife.signals.rainflow import TAG, TIME, Cycles, Rainflow
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.step import Context


def cycle_rows(table: Fatigue, context: Context) -> Iterator[pa.Table]:
    """The cycles that the life rests on: the sum of `damage` times `duty` is the result's damage.

    `file` and `time` are those of a cycle's highest point, and `mode` is the one whose duty it
    takes. They come in the order in which they close. A spectrum has no single cycles.
    """
    if table.stress.channel is None:
        return
    found = DetailLife.of(table, context)
    assert found.source.plan
    counting, segments = found.source.plan.own, found.source.weighting.count.segments
    places = {segment.key: place for place, segment in enumerate(segments)}
    labels = {
        name: pa.array([getattr(segment.key, name) for segment in segments])
        for name in ("file", "machine", "mode")
    }
    counters: dict[str, Rainflow] = defaultdict(Rainflow)

    def halves() -> Iterator[pa.Table]:
        yield from (_rows(counter.half_cycles(), found, labels) for counter in counters.values())
        counters.clear()

    frames = context.measurements.frames(table.stress.channel.field, counting.channels)
    for _, of_file in groupby(frames, lambda frame: frame.file):
        for frame in of_file:
            own = [places[key] for key in frame.keys]
            for machine, rows, tags, parts in counting.by_machine(frame, own):
                stress = next(islice(counting.signals(parts), found.fleet.plane.number, None))
                times = np.ascontiguousarray(frame.times[rows])
                yield _rows(counters[machine].feed(stress, times, tags), found, labels)
        if not found.source.continuous:
            yield from halves()
    yield from halves()


def _rows(cycles: Cycles, found: DetailLife, labels: Mapping[str, pa.Array]) -> pa.Table:
    rule, weighting = found.detail.rule, found.source.weighting
    kept = np.flatnonzero(rule.counts(cycles.ranges))
    ranges, means, peaks = cycles.ranges[kept], cycles.means[kept], cycles.peaks(kept)
    both = cycles.turns[cycles.first[kept], TAG] + cycles.turns[cycles.second[kept], TAG]
    top = peaks[:, TAG].astype(np.int64)
    owners = weighting.owners(top, both.astype(np.int64) - top)
    columns = {
        "range": (ranges * rule.factor, "MPa"),
        "mean": (means * rule.factor, "MPa"),
        "count": (np.full(len(ranges), cycles.count), ""),
        "damage": (rule.damage(ranges, means) * cycles.count, ""),
        "duty": (found.fleet.factors[weighting.stratum_of[owners]], ""),
        "time": (peaks[:, TIME], "s" if found.source.timed else "sample"),
        "file": (labels["file"].take(top), ""),
        "machine": (labels["machine"].take(top), ""),
        "mode": (labels["mode"].take(owners), ""),
    }
    block = pa.table({name: values for name, (values, _) in columns.items()})
    fields = [each.with_metadata({"unit": columns[each.name][1]}) for each in block.schema]
    return block.cast(pa.schema(fields))
