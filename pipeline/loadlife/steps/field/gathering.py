"""The stored summaries of every field table, merged and handed to the estimators."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from loadlife.campaign.model import Campaign
from loadlife.campaign.values import ChannelReference
from loadlife.errors import InputError, Mistakes, located, suggest
from loadlife.notices import placed
from loadlife.results.field import FieldResult
from loadlife.steps.field.counting import Count, Counter, Counting
from loadlife.steps.field.describing import describe_table
from loadlife.steps.field.ingesting import STATISTICS, Batch, Skipped, counting_key, ingest
from loadlife.steps.field.labels import split_rows
from loadlife.steps.field.notices import store_notices, table_notices
from loadlife.steps.field.planning import Ingested, TableFiles
from loadlife.steps.field.stream import Stream
from loadlife.steps.field.summary import Summary, merge_summaries
from loadlife.steps.field.view import ChannelView
from loadlife.steps.measured import Samples
from loadlife.steps.outcome import Outcome
from loadlife.store.record import Changed

_MERGED_AT_ONCE = 64


@dataclass(frozen=True)
class _Table:
    files: TableFiles
    channels: Mapping[str, ChannelView]
    counts: Mapping[str, Count]


class StoredMeasurements:
    """Implements `Measurements`."""

    def __init__(self, tables: Mapping[str, _Table]) -> None:
        self._tables = tables

    def channel(self, reference: ChannelReference) -> ChannelView:
        view = self._tables[reference.field].channels[reference.channel]
        if not view.used:
            raise InputError(
                f"the channel {reference} has no valid sample",
                "Check its column with `loadlife inspect`, and the table's `keep` and `drop`.",
            )
        return view

    def count(self, field: str, counting: Counting) -> Count:
        """The rainflow count that a fatigue table asked for."""
        return self._tables[field].counts[counting_key(counting)]

    def scan(self, field: str, channels: Sequence[str]) -> Iterator[Samples]:
        table = self._tables[field]
        work = table.files.work
        views = [self.channel(ChannelReference(field, name)) for name in channels]
        # Samples are joint, so the channel with the least valid time decides what a mode has.
        factors = min(views, key=lambda view: view.moments.weight).factors
        for file in table.files.files:
            with located(file.name):
                stream = Stream(work.recipe, file.open(work), file.settings)
                yield from _samples(stream, channels, factors, mixed=bool(views[0].duty))


def _samples(
    stream: Stream, channels: Sequence[str], factors: Mapping[str, float], mixed: bool
) -> Iterator[Samples]:
    labels = stream.layout.labels if mixed else ()
    for piece in stream.pieces(stream.base_of(channels), channels, labels=labels):
        traces = [piece.traces[name] for name in channels]
        split = split_rows(stream.settings.labels, piece.labels, stream.codes)
        index = np.zeros(len(piece.times), np.int64) if split.index is None else split.index
        changes = [0, *(np.flatnonzero(index[1:] != index[:-1]) + 1).tolist(), len(index)]
        for start, stop in pairwise(changes):
            factor = factors.get(split.tags[index[start]][1], 0.0) if mixed else 1.0
            values, weights = [t.values[start:stop] for t in traces], piece.weights[start:stop]
            if any(trace.missing for trace in traces):
                valid = ~np.logical_or.reduce([np.isnan(v) for v in values])
                values, weights = [v[valid] for v in values], weights[valid]
            if factor and len(weights):
                yield Samples(values, weights * factor, factor)


@dataclass(frozen=True)
class Gathered:
    measurements: StoredMeasurements
    outcomes: dict[str, Outcome[FieldResult]]


def gather(ingested: Ingested) -> Gathered:
    tables, outcomes = {}, {}
    mistakes = Mistakes()
    for name in ingested.tables:
        with mistakes.collect(ingested.campaign.where("field", name)):
            tables[name], outcomes[name] = _gather_table(ingested, name)
    mistakes.raise_any()
    return Gathered(StoredMeasurements(tables), outcomes)


def _gather_table(ingested: Ingested, name: str) -> tuple[_Table, Outcome[FieldResult]]:
    campaign, files = ingested.campaign, ingested.tables[name]
    table = campaign.field[name]
    summary, counts = _merged(files)
    twins = _duplicates(files, summary)
    if twins and "duplicates" in table.leave_out:
        batches = [rest for batch in files.batches if (rest := batch.without(twins)).files]
        dropped = [Skipped(copy, "duplicate", original) for copy, original in twins.items()]
        files, twins = replace(files, batches=batches, skipped=[*files.skipped, *dropped]), {}
        summary, counts = _merged(files)
        ingested.store.keep_summaries(batch.summary_name for batch in batches)
    _check_duty(campaign, name, summary)
    recipe = files.work.recipe
    views = {
        key: ChannelView(
            f"{name}.{key}",
            recipe.channels[key].unit,
            summary.channels[key],
            table.duty,
            files.work.timed,
            recipe.channels[key].moving is not None,
        )
        for key in table.channel or recipe.channels
    }
    result = describe_table(table, recipe, summary, views, twins, files.skipped)
    notices = store_notices(files.skipped, files.rebuilt)
    notices += table_notices(table, summary, views, twins)
    return _Table(files, views, counts), Outcome(result, placed(f"field.{name}", notices))


def _merged(files: TableFiles) -> tuple[Summary, dict[str, Count]]:
    counters = {key: Counter(counting) for key, counting in files.work.countings.items()}
    summaries: list[Summary] = []
    for batch in files.batches:
        parts = _stored_parts(batch)
        summaries.append(parts[STATISTICS])
        if len(summaries) == _MERGED_AT_ONCE:
            summaries = [merge_summaries(summaries)]
        for key, counter in counters.items():
            counter.absorb(parts[key])
    return merge_summaries(summaries), {k: c.result(ended=True) for k, c in counters.items()}


def _stored_parts(batch: Batch) -> dict[str, Any]:
    """Summaries that are missing or damaged are made again."""
    if parts := batch.stored():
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


def _check_duty(campaign: Campaign, name: str, summary: Summary) -> None:
    duty = campaign.field[name].duty
    recorded = dict.fromkeys(cell.mode for cells in summary.channels.values() for cell in cells)
    mistakes = Mistakes()
    for mode in dict.fromkeys([*duty, *recorded]) if duty else ():
        with mistakes.collect(campaign.where("field", name, "duty")):
            if mode not in duty:
                raise InputError(f"the mode {mode!r} has no share", "Give it one; 0 leaves it out.")
            if duty[mode] and mode not in recorded:
                raise InputError(f"no record has the mode {mode!r}", suggest(mode, recorded))
    mistakes.raise_any()
