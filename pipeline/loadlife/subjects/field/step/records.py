"""One field table as the estimators get it: merged summaries, and its samples on demand."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadlife.errors import InputError, located
from loadlife.store.record import Changed
from loadlife.store.records import Store
from loadlife.subjects.accumulating import Accumulation, Frame, Period, SegmentKey, Sum
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.ingesting import (
    STATISTICS,
    Batch,
    Work,
    accumulation_key,
    ingest,
)
from loadlife.subjects.field.step.labels import Split
from loadlife.subjects.field.step.periods import FilePeriod
from loadlife.subjects.field.step.planning import TableFiles
from loadlife.subjects.field.step.senders import streams_of
from loadlife.subjects.field.step.stream import SignalPiece
from loadlife.subjects.field.step.summarising import channels_of, frame_of
from loadlife.subjects.field.step.summary import Summary, merge_summaries, thinned
from loadlife.subjects.field.step.time_at_level import TimeAtLevelTable, require_any_order
from loadlife.subjects.field.step.view import ChannelView, LevelView
from loadlife.subjects.measured import Samples

_MERGED_AT_ONCE = 64


@dataclass(frozen=True)
class StoredRecords:
    """Implements `MeasuredRecords`."""

    store: Store
    files: TableFiles
    views: dict[str, ChannelView]
    sums: dict[str, Any]
    summary: Summary
    duty: Mapping[str, float]

    def channel(self, name: str) -> ChannelView:
        if not (view := self._view(name)).used:
            raise InputError(
                f"the channel {view.name} has no valid sample",
                "Check its column with `loadlife inspect`, and the table's `keep` and `drop`.",
            )
        return view

    def _view(self, name: str) -> ChannelView:
        if name not in self.views:
            work = self.files.work
            work = replace(work, setup=replace(work.setup, summarised=(name,)), accumulations={})
            summary, _ = merged(self.store, self.files.under(work))
            self.views.update(views_of(work, summary, self.duty))
        return self.views[name]

    def accumulated(self, accumulation: Accumulation[Sum]) -> Sum:
        if (key := accumulation_key(accumulation)) not in self.sums:
            work = replace(self.files.work, accumulations={key: accumulation}, statistics=False)
            self.sums.update(merged(self.store, self.files.under(work))[1])
        found: Sum = self.sums[key]
        return found

    def period(self, key: SegmentKey) -> Period:
        found = self._periods.get((key.file, key.machine, key.period))
        return found.period if found else Period()

    @cached_property
    def _periods(self) -> dict[tuple[str, str, int], FilePeriod]:
        files = self.summary.files
        return {(file.name, it.machine, it.number): it for file in files for it in file.periods}

    def frames(self, channels: Sequence[str]) -> Iterator[Frame]:
        names = {name: name for name in channels}
        return (frame_of(piece, split, names) for piece, split in self.pieces(channels))

    def pieces(self, channels: Sequence[str]) -> Iterator[tuple[SignalPiece, Split]]:
        work = self.files.work
        for file in self.files.files:
            with located(file.name):
                for stream in streams_of(work.setup, file.open(work), file.settings):
                    yield from stream.labelled(stream.base_of(channels), channels)

    def scan(self, channels: Sequence[str]) -> Iterator[Samples]:
        factors, timed = None, self.files.work.timed
        # The statistics of an offered channel would take a pass, and its inputs' tell as much.
        known = [name for name in channels if name in self.views]
        known = known or [n for n in self.files.work.setup.needed_for(channels) if n in self.views]
        views = [self.channel(name) for name in known]
        if self.duty:
            # Samples are joint, so the channel with the least valid time decides what a mode has.
            factors = min(views, key=lambda view: view.moments.weight).factors
        for piece, split in self.pieces(channels):
            yield from _samples(piece, split, channels, factors, timed)


@dataclass(frozen=True)
class LevelRecords(StoredRecords):
    """Of a table of time at level, which is held whole."""

    rows: TimeAtLevelTable

    def _view(self, name: str) -> ChannelView:
        if name not in self.views:
            work = self.files.work
            work = replace(work, setup=replace(work.setup, summarised=(name,)))
            summary = replace(self.rows, setup=work.setup).summary()
            self.views.update(views_of(work, summary, self.duty))
        return self.views[name]

    def accumulated(self, accumulation: Accumulation[Sum]) -> Sum:
        if (key := accumulation_key(accumulation)) not in self.sums:
            require_any_order(self.files.work.table, accumulation)
            whole = accumulation.start()
            for frame in self.frames(list(channels_of(self.files.work.setup, accumulation))):
                of_file = accumulation.start()
                of_file.feed(frame)
                whole.absorb(of_file.result(ended=True))
            self.sums[key] = whole.result(ended=True)
        return super().accumulated(accumulation)

    def pieces(self, channels: Sequence[str]) -> Iterator[tuple[SignalPiece, Split]]:
        return self.rows.pieces(channels)

    def scan(self, channels: Sequence[str]) -> Iterator[Samples]:
        require_any_order(self.files.work.table)
        return super().scan(channels)


def _samples(
    piece: SignalPiece,
    split: Split,
    channels: Sequence[str],
    factors: Mapping[str, float] | None,
    timed: bool,
) -> Iterator[Samples]:
    """`factors` are those of the duty mix, if there is one."""
    traces = [piece.traces[name] for name in channels]
    split = split.merged(lambda it: SegmentKey(it.file, it.machine, it.mode if factors else ""))
    for key, rows in split.runs():
        factor = 1.0 if factors is None else factors.get(key.mode, 0.0)
        columns = [piece.times[rows], piece.weights[rows], *(t.values[rows] for t in traces)]
        if any(trace.missing for trace in traces):
            valid = ~np.logical_or.reduce([np.isnan(column) for column in columns[2:]])
            columns = [column[valid] for column in columns]
        times, weights, *values = columns
        if factor and len(weights):
            yield Samples(
                values, weights * factor, factor, key.machine, key.file, times if timed else None
            )


def views_of(work: Work, summary: Summary, duty: Mapping[str, float]) -> dict[str, ChannelView]:
    setup = work.setup
    return {
        name: (LevelView if setup.duration else ChannelView)(
            name if name in setup.offered else f"{work.table}.{name}",
            setup.channels[name].unit,
            thinned(summary.channels[name], last=True),
            duty,
            work.timed,
            setup.channels[name].moving is not None,
        )
        for name in setup.summarised
    }


def merged(store: Store, files: TableFiles) -> tuple[Summary, dict[str, Any]]:
    sums = {key: each.start() for key, each in files.work.accumulations.items()}
    summaries: list[Summary] = []
    for batch in files.batches:
        parts = stored_parts(batch)
        summaries += [parts[STATISTICS]] if STATISTICS in parts else []
        if len(summaries) == _MERGED_AT_ONCE:
            summaries = [merge_summaries(summaries)]
        for key, accumulator in sums.items():
            accumulator.absorb(parts[key])
    store.keep_summaries(batch.summary_name for batch in files.batches)
    setup, whole = files.work.setup, merge_summaries(summaries)
    for name in setup.factors.keys() & whole.channels.keys():
        whole.channels[name] = [cell.times(setup.factors[name]) for cell in whole.channels[name]]
    wanted = files.work.accumulations
    return whole, {k: _rescaled(setup, wanted[k], it.result(ended=True)) for k, it in sums.items()}


def _rescaled(setup: FieldSetup, accumulation: Any, total: Any) -> Any:
    fed = channels_of(setup, accumulation)
    factors = {name: setup.factor_of(name) for name, own in fed.items() if own != name}
    return accumulation.rescaled(total, factors) if factors else total


def stored_parts(batch: Batch) -> dict[str, Any]:
    """Summaries that are missing or damaged are made again."""
    if (parts := batch.stored()).keys() == batch.work.parts.keys():
        return parts
    if skipped := ingest(batch).skipped:
        raise Changed(skipped[0].name)
    return batch.stored()
