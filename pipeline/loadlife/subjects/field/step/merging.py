"""The stored summaries of every field table, merged and handed to the estimators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from loadlife.campaign.random import measured_quantities
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.errors import InputError, Mistakes, suggest
from loadlife.store.records import Store
from loadlife.subjects.field.results import FieldResult
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step import checks
from loadlife.subjects.field.step.checking import check_field
from loadlife.subjects.field.step.describing import describe_table
from loadlife.subjects.field.step.ingesting import (
    ROWS,
    Skipped,
)
from loadlife.subjects.field.step.notices import reading_notices, store_notices, table_notices
from loadlife.subjects.field.step.planes import with_planes
from loadlife.subjects.field.step.planning import TableFiles, spellings_of
from loadlife.subjects.field.step.records import (
    LevelRecords,
    StoredRecords,
    merged,
    stored_parts,
    views_of,
)
from loadlife.subjects.field.step.sensor_warnings import ChannelCase, channel_notices
from loadlife.subjects.field.step.summary import Summary
from loadlife.subjects.field.step.time_at_level import TimeAtLevelTable
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Quantity


def merge_records(table: FieldRecords, context: Context) -> Outcome[FieldResult]:
    records = _records(table, context, context.ingested)
    copies = _duplicates(records.files, records.summary)
    if copies and "duplicates" in table.leave_out:
        every: TableFiles = context.ingested
        batches = [rest for batch in every.batches if (rest := batch.without(copies)).files]
        dropped = [Skipped(copy, "duplicate", original) for copy, original in copies.items()]
        fewer, copies = replace(every, batches=batches, skipped=[*every.skipped, *dropped]), {}
        records = _records(table, context, fewer)
    files, summary, views = records.files, records.summary, dict(records.views)
    _check_duty(table.duty, context, summary)
    setup = files.work.setup
    loads = context.ask_dependents(_measured_loads)
    result = describe_table(table, setup, summary, views, copies, files.skipped, dict(loads))
    notices = [*store_notices(files.skipped, files.rebuilt), *files.window_notices]
    notices += table_notices(table, summary, copies)
    named = context.ask_dependents(_named_channels)
    stresses = (name for name in named if setup.channels[name].unit.fits("Pa"))
    notices += reading_notices(table, setup, summary.files, {*dict(loads), *stresses})
    found = checks.findings(
        table, context, setup, summary, views, records.accumulated, files.work.many_files
    )
    for name in views:
        case = ChannelCase(table, setup, summary.files, views, name, loads, found.at_stops)
        notices += channel_notices(case)
    notices += found.notices
    unused = found.unused_columns
    if isinstance(records, LevelRecords):
        stated = context.written["duration"]
        upper = (stated if isinstance(stated, dict) else {"column": stated}) | {"at": "upper"}
        notices += records.rows.notices({"duration": upper})
        unused = list(dict.fromkeys(name for file in records.rows.files for name in file.unused))
    return Outcome(result, notices, records, edits=found.edits, unused_columns=unused)


def _records(table: FieldRecords, context: Context, files: TableFiles) -> StoredRecords:
    store = context.store
    assert store
    if not table.duration:
        files, summary, sums = _settled(table, store, files)
        views = views_of(files.work, summary, table.duty)
        return StoredRecords(store, files, views, sums, summary, table.duty)
    read = [file for batch in files.batches for file in stored_parts(batch)[ROWS]]
    store.keep_summaries(files.summaries)
    rows = TimeAtLevelTable(files.work.setup, read, spellings_of(table))
    summary = rows.summary()
    views = views_of(files.work, summary, table.duty)
    return LevelRecords(store, files, views, {}, summary, table.duty, rows)


def _settled(
    table: FieldRecords, store: Store, files: TableFiles
) -> tuple[TableFiles, Summary, dict[str, Any]]:
    """Merge the stored summaries, and settle what only all the files together can tell.

    That is each critical plane, and the one spelling of each label. Where it takes another pass,
    that reads the Parquet, and its summaries are stored like the first.
    """
    summary, sums = merged(store, files)
    placed = files
    if files.work.put_off is not None:
        placed = files.under(with_planes(files.work, sums))
        summary, later = merged(store, placed)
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


def _named_channels(field: Reference, dependents: Sequence[CampaignTable]) -> list[str]:
    links = (link for table in dependents for _, link in table.references())
    return sorted(
        {it.channel for it in links if isinstance(it, ChannelReference) and it.table == field}
    )


def _duplicates(files: TableFiles, summary: Summary) -> dict[str, str]:
    """Each file that repeats another, or its beginning, and the longest such other."""
    hashes = {file.name: file.hash for file in files.files}
    originals: dict[str | None, str] = {}
    copies = {}
    for file in sorted(summary.files, key=lambda file: -file.rows):
        original = originals.setdefault(file.fingerprint or hashes[file.name], file.name)
        if original != file.name and file.rows:
            copies[file.name] = original
    return copies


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


STEP = Step(check_field, merge_records)
