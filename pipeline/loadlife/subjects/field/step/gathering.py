"""The stored summaries of every field table, merged and handed to the estimators."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadlife.campaign.random import measured_quantities
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import Reference
from loadlife.errors import InputError, Mistakes, located, suggest
from loadlife.store.record import Changed
from loadlife.store.records import Store
from loadlife.subjects.accumulating import Accumulation, Frame, Period, SegmentKey, Sum
from loadlife.subjects.field.results import FieldResult
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.checking import check_field
from loadlife.subjects.field.step.describing import describe_table
from loadlife.subjects.field.step.doubts import ChannelCase, channel_notices
from loadlife.subjects.field.step.ingesting import (
    STATISTICS,
    Batch,
    Skipped,
    Work,
    accumulation_key,
    ingest,
)
from loadlife.subjects.field.step.labels import Split
from loadlife.subjects.field.step.notices import store_notices, table_notices
from loadlife.subjects.field.step.periods import FilePeriod
from loadlife.subjects.field.step.planes import with_planes
from loadlife.subjects.field.step.planning import TableFiles, spellings_of
from loadlife.subjects.field.step.senders import streams_of
from loadlife.subjects.field.step.stream import SignalPiece
from loadlife.subjects.field.step.summarising import frame_of
from loadlife.subjects.field.step.summary import Summary, merge_summaries, thinned
from loadlife.subjects.field.step.view import ChannelView
from loadlife.subjects.measured import Samples
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Quantity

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
            work = replace(work, recipe=replace(work.recipe, summarised=(name,)), accumulations={})
            summary, _ = _merged(self.store, self.files.under(work))
            self.views.update(_views(work, summary, self.duty))
        return self.views[name]

    def accumulated(self, accumulation: Accumulation[Sum]) -> Sum:
        if (key := accumulation_key(accumulation)) not in self.sums:
            work = replace(self.files.work, accumulations={key: accumulation}, statistics=False)
            self.sums.update(_merged(self.store, self.files.under(work))[1])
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
        return (frame_of(piece, split, channels) for piece, split in self.pieces(channels))

    def pieces(self, channels: Sequence[str]) -> Iterator[tuple[SignalPiece, Split]]:
        work = self.files.work
        for file in self.files.files:
            with located(file.name):
                for stream in streams_of(work.recipe, file.open(work), file.settings):
                    yield from stream.labelled(stream.base_of(channels), channels)

    def scan(self, channels: Sequence[str]) -> Iterator[Samples]:
        factors, timed = None, self.files.work.timed
        # The statistics of an offered channel would take a pass, and its inputs' tell as much.
        known = [name for name in channels if name in self.views]
        known = known or [n for n in self.files.work.recipe.needed_for(channels) if n in self.views]
        views = [self.channel(name) for name in known]
        if self.duty:
            # Samples are joint, so the channel with the least valid time decides what a mode has.
            factors = min(views, key=lambda view: view.moments.weight).factors
        for piece, split in self.pieces(channels):
            yield from _samples(piece, split, channels, factors, timed)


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


def _views(work: Work, summary: Summary, duty: Mapping[str, float]) -> dict[str, ChannelView]:
    recipe = work.recipe
    return {
        name: ChannelView(
            name if name in recipe.offered else f"{work.table}.{name}",
            recipe.channels[name].unit,
            thinned(summary.channels[name], last=True),
            duty,
            work.timed,
            recipe.channels[name].moving is not None,
        )
        for name in recipe.summarised
    }


def gather(table: FieldRecords, context: Context) -> Outcome[FieldResult]:
    assert context.store
    files, summary, sums = _settled(table, context.store, context.ingested)
    twins = _duplicates(files, summary)
    if twins and "duplicates" in table.leave_out:
        every: TableFiles = context.ingested
        batches = [rest for batch in every.batches if (rest := batch.without(twins)).files]
        dropped = [Skipped(copy, "duplicate", original) for copy, original in twins.items()]
        fewer, twins = replace(every, batches=batches, skipped=[*every.skipped, *dropped]), {}
        files, summary, sums = _settled(table, context.store, fewer)
    _check_duty(table.duty, context, summary)
    recipe = files.work.recipe
    views = _views(files.work, summary, table.duty)
    loads = context.ask_dependents(_measured_loads)
    result = describe_table(table, recipe, summary, views, twins, files.skipped, dict(loads))
    notices = store_notices(files.skipped, files.rebuilt)
    notices += table_notices(table, summary, twins)
    for name in views:
        notices += channel_notices(ChannelCase(table, recipe, summary.files, views, name, loads))
    return Outcome(
        result, notices, StoredRecords(context.store, files, views, sums, summary, table.duty)
    )


def _settled(
    table: FieldRecords, store: Store, files: TableFiles
) -> tuple[TableFiles, Summary, dict[str, Any]]:
    """Merge the stored summaries, and settle what only all the files together can tell.

    That is each critical plane, and the one spelling of each label. Where it takes another pass,
    that reads the Parquet, and its summaries are stored like the first.
    """
    summary, sums = _merged(store, files)
    placed = files
    if files.work.put_off is not None:
        placed = files.under(with_planes(files.work, sums))
        summary, later = _merged(store, placed)
        sums |= later
    if spellings := _other_spellings(table, summary):
        return _settled(table, store, files.respelt(spellings))
    return placed, summary, sums


def _other_spellings(
    table: FieldRecords, summary: Summary
) -> dict[str, dict[str, tuple[str, ...]]]:
    """For each file that spells a label unlike the duty mix or an earlier file, those spellings."""
    spellings, found = spellings_of(table), {}
    for file in summary.files:
        own = {label: spellings[label].others(texts) for label, texts in file.labels.items()}
        if any(own.values()):
            found[file.name] = own
    return found


def _measured_loads(
    field: Reference, dependents: Sequence[CampaignTable]
) -> list[tuple[str, Quantity | None]]:
    """The channels that other tables use as random quantities, each with its `at_most` there."""
    found = {
        (quantity.channel.channel, quantity.at_most)
        for quantity in measured_quantities(dependents)
        if quantity.channel and quantity.channel.table == field
    }
    return sorted(found, key=repr)


def _merged(store: Store, files: TableFiles) -> tuple[Summary, dict[str, Any]]:
    merged = {key: each.start() for key, each in files.work.accumulations.items()}
    summaries: list[Summary] = []
    for batch in files.batches:
        parts = _stored_parts(batch)
        summaries += [parts[STATISTICS]] if STATISTICS in parts else []
        if len(summaries) == _MERGED_AT_ONCE:
            summaries = [merge_summaries(summaries)]
        for key, accumulator in merged.items():
            accumulator.absorb(parts[key])
    store.keep_summaries(batch.summary_name for batch in files.batches)
    return merge_summaries(summaries), {k: c.result(ended=True) for k, c in merged.items()}


def _stored_parts(batch: Batch) -> dict[str, Any]:
    """Summaries that are missing or damaged are made again."""
    if (parts := batch.stored()).keys() == batch.work.parts.keys():
        return parts
    if skipped := ingest(batch).skipped:
        raise Changed(skipped[0].name)
    return batch.stored()


def _duplicates(files: TableFiles, summary: Summary) -> dict[str, str]:
    """Each file that repeats another, or its beginning, and the longest such other."""
    hashes = {file.name: file.hash for file in files.files}
    originals: dict[str | None, str] = {}
    twins = {}
    for file in sorted(summary.files, key=lambda file: -file.rows):
        original = originals.setdefault(file.fingerprint or hashes[file.name], file.name)
        if original != file.name and file.rows:
            twins[file.name] = original
    return twins


def _check_duty(duty: Mapping[str, float], context: Context, summary: Summary) -> None:
    recorded = dict.fromkeys(cell.mode for cells in summary.channels.values() for cell in cells)
    mistakes = Mistakes()
    for mode in dict.fromkeys([*duty, *recorded]) if duty else ():
        with mistakes.collect(context.where("duty")):
            if mode not in duty:
                raise InputError(f"the mode {mode!r} has no share", "Give it one; 0 leaves it out.")
            if duty[mode] and mode not in recorded:
                raise InputError(f"no record has the mode {mode!r}", suggest(mode, recorded))
    mistakes.raise_any()


STEP = Step(check_field, gather)
