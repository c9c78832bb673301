"""Which files need work, in which batches; and afterwards, what the run rests on."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

from loadlife.campaign.values import ChannelReference, Reference
from loadlife.errors import InputError, Mistakes, Problem, located
from loadlife.notices import Notice
from loadlife.store.files import key_of
from loadlife.store.manifest import SourceEntry, Stamp
from loadlife.store.records import Store
from loadlife.subjects.accumulating import Accumulation, StatisticsRequest
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step import checks
from loadlife.subjects.field.step.batching import MANY_FILES, in_batches
from loadlife.subjects.field.step.calibrations import NamedFiles, calibrated, windows_of
from loadlife.subjects.field.step.checking import first_setup, labels_of
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.ingesting import (
    Batch,
    BatchResult,
    FileJob,
    Skipped,
    Work,
    accumulation_key,
)
from loadlife.subjects.field.step.labels import LabelSpellings
from loadlife.subjects.field.step.notices import store_notices
from loadlife.subjects.field.step.planes import before_planes
from loadlife.subjects.field.step.stream import FileSettings
from loadlife.subjects.field.step.time_at_level import require_any_order
from loadlife.subjects.field.step.workers import Ingest, shared_out
from loadlife.subjects.ingestion import IngestedFile
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class TableFiles:
    """Implements `Ingested`."""

    work: Work
    batches: Sequence[Batch]
    """All of them, in order."""
    skipped: Sequence[Skipped]
    rebuilt: Sequence[str] = ()
    window_notices: Sequence[Notice] = ()

    @property
    def files(self) -> list[FileJob]:
        return [file for batch in self.batches for file in batch.files]

    @property
    def inputs(self) -> list[IngestedFile]:
        return [IngestedFile(file.name, file.hash or "", file.stamp.size) for file in self.files]

    @property
    def notices(self) -> list[Notice]:
        return store_notices(self.skipped, ())

    @property
    def key(self) -> str:
        parts = sorted(self.work.parts.values()), sorted(self.work.put_off or ())
        return key_of(self.work.key, parts, repr(self.skipped), repr(self.rebuilt))

    @property
    def summaries(self) -> list[str]:
        return [batch.summary_name for batch in self.batches]

    def after(self, receipts: Mapping[tuple[str, int], BatchResult]) -> TableFiles:
        """With what became of the batches that needed work."""
        batches, skipped, rebuilt = [], list(self.skipped), []
        for batch in self.batches:
            if (receipt := receipts.get((self.work.table, batch.index))) is None:
                batches.append(batch)
                continue
            batches += [Batch(self.work, batch.index, receipt.files)] if receipt.files else []
            skipped += receipt.skipped
            rebuilt += list(receipt.rebuilt)
        return replace(self, batches=batches, skipped=skipped, rebuilt=rebuilt)

    def under(self, work: Work) -> TableFiles:
        batches = [Batch(work, batch.index, batch.files) for batch in self.batches]
        return replace(self, work=work, batches=batches)

    def respelt(self, spellings: Mapping[str, Mapping[str, tuple[str, ...]]]) -> TableFiles:
        """With the `FileSettings.spellings` of some files, by name."""

        def told(file: FileJob) -> FileJob:
            own = spellings.get(file.name, file.settings.spellings)
            return replace(file, settings=replace(file.settings, spellings=own))

        batches = [replace(batch, files=tuple(map(told, batch.files))) for batch in self.batches]
        return replace(self, batches=batches)


@dataclass(frozen=True)
class IngestPlan:
    """Implements `Plan`."""

    contexts: Sequence[Context]
    store: Store
    tables: Mapping[str, TableFiles]
    batches: list[Batch]
    """Those that need work."""

    def shared_out(self, threads: int) -> AbstractContextManager[Ingest]:
        return shared_out(self.batches, Batch.ingest, threads)

    def collect(self, receipts: Iterable[BatchResult]) -> dict[Reference, TableFiles]:
        by_batch = {(receipt.table, receipt.index): receipt for receipt in receipts}
        tables = {}
        for context in self.contexts:
            planned = self.tables[context.reference.name]
            tables[context.reference] = done = planned.after(by_batch)
            if not done.batches:
                raise _nothing_usable(context, done.skipped)
        self.store.stage(
            (
                (file.name, SourceEntry(file.stamp, file.hash or "", dict(file.parquet)))
                for table in tables.values()
                for file in table.files
            ),
            (name for table in tables.values() for name in table.summaries),
        )
        return tables


def plan(contexts: Sequence[Context], store: Store, settle_s: float = 0.0) -> IngestPlan:
    """A scheduled run leaves an unreadable file out with a warning, instead of refusing it.

    A file that was written to in the last `settle_s` seconds is left for a later run.
    """
    tables = {}
    mistakes = Mistakes()
    for context in contexts:
        with mistakes.collect(context.where()):
            tables[context.reference.name] = _plan_table(context, store, settle_s)
    mistakes.raise_any()
    stored: dict[str, list[str]] = defaultdict(list)
    for name in sorted(store.summary_names()):
        stored[name.partition("-")[0]].append(name)
    pending = [
        replace(batch, earlier=tuple(stored[batch.stem]))
        for table in tables.values()
        for batch in table.batches
        if batch.summary_name not in stored[batch.stem]
        or not all(map(batch.work.is_stored, batch.files))
    ]
    # The largest first, so that no worker is left alone with one at the end.
    return IngestPlan(contexts, store, tables, sorted(pending, key=lambda batch: -batch.bytes))


def _nothing_usable(context: Context, skipped: Sequence[Skipped]) -> InputError:
    reason = skipped[0].detail or f"{skipped[0].name} is still being written."
    return InputError("none of the files can be used", reason, context.where())


def _plan_table(context: Context, store: Store, settle_s: float) -> TableFiles:
    table: FieldRecords = context.table(context.reference)
    paths = {context.origin.relative(path): path for path in context.origin.find(table.files)}
    names_files = any(window.files for _, window in windows_of(table))
    named = NamedFiles(
        context, {path.resolve(): file for file, path in paths.items() if names_files}
    )
    keep, drop = named.windows(table.keep), named.windows(table.drop)
    files: list[FileJob] = []
    skipped: list[Skipped] = []
    problems: list[Problem] = []
    spellings = spellings_of(table)
    for file, path in paths.items():
        stamp = Stamp.of(path)
        if 0 <= time.time() - stamp.modified_ns / 1e9 < settle_s:
            skipped.append(Skipped(file, "being-written"))
            continue
        try:
            labels = {key: spellings[key].of(text) for key, text in labels_of(table, path).items()}
        except InputError as error:
            problems.append(replace(error.problems[0], where=file))
            skipped.append(Skipped(file, "unreadable", str(problems[-1])))
            continue
        settings = FileSettings(labels, keep(file), drop(file))
        files.append(FileJob(file, path, stamp, settings, store.known_hash(file, stamp)))
    if problems and not context.scheduled:
        raise InputError.of(problems)
    if not files:
        raise _nothing_usable(context, skipped)
    setup, timed = first_setup(table, context, [file.path for file in files])
    setup, sums = _asked(context, setup)
    many_files = len(files) >= MANY_FILES
    sums |= {accumulation_key(each): each for each in checks.requests(table, setup, many_files)}
    work = Work(context.reference.name, store.folder, setup, timed, sums, context.scheduled)
    work = replace(work, many_files=many_files)
    work, parsing = before_planes(work), setup.parsing.key
    files = [
        replace(file, parquet=store.intact_parquet(file.name, f"{file.hash}-{parsing}"))
        for file in files
    ]
    files, notices = calibrated(work, files, named)
    batches = [Batch(work, index, some) for index, some in enumerate(in_batches(files))]
    return TableFiles(work, batches, skipped, (), [*named.notices(table), *notices])


def spellings_of(table: FieldRecords) -> dict[str, LabelSpellings]:
    """By label. The duty mix tells how the modes are spelt."""
    return {n: LabelSpellings(table.duty if n == "mode" else ()) for n in table.labels.names}


def _asked(context: Context, setup: FieldSetup) -> tuple[FieldSetup, dict[str, Accumulation[Any]]]:
    """The setup with the offered channels that other tables use, and what those want summed."""
    askers = {it.reference: it for it in context.dependents()}
    for offering in [it for it in askers.values() if it.kind.channels]:
        askers |= {it.reference: it for it in offering.dependents()}
    named, sums, units = dict.fromkeys(setup.summarised), {}, setup.units
    for asker in askers.values():
        table = asker.table(asker.reference)
        used = (it for _, it in table.references() if isinstance(it, ChannelReference))
        named |= dict.fromkeys(it.channel for it in used if it.table == context.reference)
        if requests := asker.kind.accumulations:
            with located(asker.where()):
                for each in resolve_name(requests)(table, asker, context.reference.name, units):
                    if isinstance(each, StatisticsRequest):
                        named[each.channel] = None
                    else:
                        if setup.duration:
                            require_any_order(context.reference.name, each)
                        sums[accumulation_key(each)] = each
    others = (name for name in units if name in named)
    return replace(setup, summarised=tuple(dict.fromkeys([*setup.summarised, *others]))), sums
