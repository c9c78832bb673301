"""One batch of files into the store. It may run in a thread, or on another machine."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from loadlife.errors import InputError, Problem, located
from loadlife.store.files import content_hash, key_of
from loadlife.store.manifest import Stamp
from loadlife.store.record import Changed, Record, SourceFile
from loadlife.store.records import RECORDS, SUMMARIES
from loadlife.store.source_keys import SUMMING_LIBRARIES, source_key
from loadlife.store.summaries import read_summaries, write_summaries
from loadlife.subjects.accumulating import Accumulation, SegmentKey, Sum
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.layout import require_time_base
from loadlife.subjects.field.step.level_rows import LevelRows, level_table, read_rows
from loadlife.subjects.field.step.origins import FromClasses, FromColumn, FromComputation
from loadlife.subjects.field.step.senders import streams_of
from loadlife.subjects.field.step.stream import FileSettings
from loadlife.subjects.field.step.summarising import channels_of, summarise
from loadlife.subjects.field.step.summary import (
    SUMMARY_CLASSES,
    Summary,
    among_many,
    as_one_file,
    merge_summaries,
)
from loadlife.subjects.offering import Computation

STATISTICS = "statistics"
ROWS = "rows"
"""The one part of a table of time at level."""


@dataclass(frozen=True)
class Work:
    """What all the batches of one table have in common."""

    table: str
    folder: Path
    setup: FieldSetup
    timed: bool
    accumulations: Mapping[str, Accumulation[Any]]
    """By `accumulation_key`."""
    set_aside: bool
    put_off: Mapping[str, Accumulation[Any]] | None = None
    """While a critical plane is unknown: the sums that wait for it, as the statistics do."""
    statistics: bool = True
    many_files: bool = False

    @cached_property
    def key(self) -> str:
        """Of the whole setup."""
        return key_of(self.reading_key, self._key_of(self.setup.channels))

    @cached_property
    def reading_key(self) -> str:
        """Of what every sum depends on: how the files' rows get their times and labels."""
        setup = self.setup
        columns = {
            name: (channel.origin, channel.hold, channel.unit)
            for name, channel in setup.channels.items()
            if isinstance(channel.origin, FromColumn | FromClasses)
        }
        rest = replace(setup, channels={}, computations={}, summarised=(), offered=(), factors={})
        code = source_key(__name__, SUMMING_LIBRARIES)
        return key_of(code, setup.parsing.key, repr(rest), repr(columns))

    @cached_property
    def parts(self) -> dict[str, str]:
        """Each sum's stored name, which changes only with the channels that it is made from."""
        setup = self.setup
        if setup.duration:
            return {ROWS: ROWS}
        parts = {
            key: key_of(key, self._key_of(channels_of(setup, each).values()))[:16]
            for key, each in self.accumulations.items()
        }
        if self.put_off is None and self.statistics:
            conditions = (used for it in setup.stated.values() for used in it.moving_inputs)
            channels = self._key_of([*map(setup.summed_as, setup.stated), *conditions])
            parts[STATISTICS] = key_of(list(setup.stated), channels, self.many_files)[:16]
        return parts

    def classes_of(self, part: str) -> tuple[type, ...]:
        if part in self.accumulations:
            return (SegmentKey, *self.accumulations[part].stored_classes)
        return (*SUMMARY_CLASSES, LevelRows)

    def is_stored(self, file: FileJob) -> bool:
        """The rows of time at level are kept among the summaries, and have no Parquet."""
        return bool(file.hash if self.setup.duration else file.parquet)

    def _key_of(self, names: Iterable[str]) -> str:
        setup = self.setup
        channels = {n: setup.channels[n] for n in setup.needed_for([*names, *setup.key_channels])}
        origins = (channel.origin for channel in channels.values())
        computed = dict.fromkeys(it.name for it in origins if isinstance(it, FromComputation))
        return key_of(repr(channels), [accumulation_key(setup.computations[n]) for n in computed])


def accumulation_key(accumulation: Accumulation[Any] | Computation) -> str:
    return key_of(repr(accumulation), source_key(type(accumulation).__module__))


@dataclass(frozen=True)
class FileJob:
    name: str
    path: Path
    stamp: Stamp
    settings: FileSettings
    hash: str | None = None
    parquet: Mapping[str, Stamp] = field(default_factory=dict)
    """Its Parquet files, where they are known to be whole."""

    def hashed(self) -> FileJob:
        """What stops this shows again when the file is opened."""
        with suppress(OSError):
            return replace(self, hash=self.hash or content_hash(self.path))
        return self

    def open(self, work: Work, on_bytes: Callable[[int], None] = lambda count: None) -> Record:
        try:
            file = SourceFile(
                self.name, self.path, self.stamp, self.hash or content_hash(self.path)
            )
        except FileNotFoundError:
            raise Changed(self.name) from None
        except PermissionError:
            fix = "Close the program that holds it, or allow reading it."
            raise InputError("the file may not be read", fix, self.name) from None
        record = Record(work.folder / RECORDS, file, work.setup.parsing, on_bytes)
        if not self.parquet:
            record.verify()
        return record


@dataclass(frozen=True)
class Batch:
    """Consecutive files of one table. Their summaries are merged and stored as one file."""

    work: Work
    index: int
    files: tuple[FileJob, ...]
    earlier: tuple[str, ...] = ()
    """Other summaries of the same files, which may hold some of the sums."""

    @property
    def bytes(self) -> int:
        return sum(file.stamp.size for file in self.files)

    @property
    def label(self) -> str:
        more = f" and {len(self.files) - 1} more" if len(self.files) > 1 else ""
        return f"{self.files[0].name}{more}"

    @cached_property
    def stem(self) -> str:
        files = [(file.name, file.hash, repr(file.settings)) for file in self.files]
        return key_of(self.work.reading_key, files)

    @property
    def summary_name(self) -> str:
        return f"{self.stem}-{key_of(sorted(self.work.parts.values()))[:8]}.zip"

    def stored(self) -> dict[str, Any]:
        """Those of its parts that are in the store."""
        work, found = self.work, dict[str, Any]()
        for name in (self.summary_name, *self.earlier):
            if keys := {stored: key for key, stored in work.parts.items() if key not in found}:
                wanted = {stored: work.classes_of(key) for stored, key in keys.items()}
                parts = read_summaries(work.folder / SUMMARIES / name, wanted)
                found |= {keys[stored]: part for stored, part in parts.items()}
        return found

    def ingest(self, on_bytes: Callable[[int], None] | None = None) -> BatchResult:
        return ingest(self, on_bytes)

    def without(self, names: Collection[str]) -> Batch:
        files = tuple(file for file in self.files if file.name not in names)
        return self if len(files) == len(self.files) else Batch(self.work, self.index, files)


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: Literal["unreadable", "being-written", "duplicate"]
    detail: str = ""


@dataclass(frozen=True)
class BatchResult:
    """What became of a batch."""

    table: str
    index: int
    files: tuple[FileJob, ...]
    """Those that are now stored and summarised."""
    skipped: tuple[Skipped, ...] = ()
    rebuilt: tuple[str, ...] = ()


def ingest(batch: Batch, on_bytes: Callable[[int], None] | None = None) -> BatchResult:
    """Store and summarise what is missing. `on_bytes` hears increments of `batch.bytes` in all."""
    work = batch.work
    batch = replace(batch, files=tuple(file.hashed() for file in batch.files))
    # They are there already where a file was only touched, or an earlier run was cut short.
    parts = batch.stored()
    missing = [part for part in work.parts if part not in parts]
    done: list[_FileResult] = []
    skipped: list[Skipped] = []
    problems: list[Problem] = []
    for file in batch.files:
        counter = _ByteCounter(file.stamp.size, on_bytes)
        try:
            with located(file.name):
                if work.is_stored(file) and not missing:
                    done.append(_FileResult(file, False, None, {}))
                else:
                    done.append(_ingest_file(work, file, missing, counter.advance))
        except InputError as error:
            if SourceFile(file.name, file.path, file.stamp, "").has_changed():
                skipped.append(Skipped(file.name, "being-written"))
            elif work.set_aside:
                skipped.append(Skipped(file.name, "unreadable", str(error.problems[0])))
            else:
                problems += error.problems
        counter.advance(file.stamp.size)
    if problems:
        raise InputError.of(problems)
    stored = Batch(work, batch.index, tuple(one.file for one in done))
    if skipped and parts:
        ingest(stored)  # The earlier summaries hold files that have now dropped out.
    elif done:
        parts |= {part: _merged(work, part, done) for part in missing}
        path = work.folder / SUMMARIES / stored.summary_name
        if missing or not path.exists():
            write_summaries(path, {stored: parts[key] for key, stored in work.parts.items()})
    rebuilt = tuple(one.file.name for one in done if one.rebuilt)
    return BatchResult(work.table, batch.index, stored.files, tuple(skipped), rebuilt)


@dataclass(frozen=True)
class _FileResult:
    file: FileJob
    rebuilt: bool
    summary: Summary | None
    sums: Mapping[str, Any]


class _ByteCounter:
    """Reports a file's bytes once, however many passes it takes."""

    def __init__(self, size: int, on_bytes: Callable[[int], None] | None) -> None:
        self._left = size
        self._on_bytes = on_bytes

    def advance(self, count: int) -> None:
        count = min(count, self._left)
        self._left -= count
        if count and self._on_bytes:
            self._on_bytes(count)


def _ingest_file(
    work: Work, file: FileJob, parts: Sequence[str], on_bytes: Callable[[int], None]
) -> _FileResult:
    if work.setup.duration:
        table = level_table(file.path, work.setup.parsing.options, file.name, work.setup.duration)
        if SourceFile(file.name, file.path, file.stamp, "").has_changed():
            raise Changed(file.name)
        return _FileResult(
            file, False, None, {ROWS: read_rows(work.setup, table, file.settings.labels)}
        )
    record = file.open(work, on_bytes)
    wanted = {key: each for key, each in work.accumulations.items() if key in parts}
    found = []
    for stream in streams_of(work.setup, record, file.settings):
        require_time_base(stream.layout, work.timed)
        found.append(summarise(record, stream, wanted, STATISTICS in parts))
    summary, sums = found[0]
    if len(found) > 1:
        summary = summary and as_one_file([own for own, _ in found if own])
        sums = {
            key: _absorbed(each, (own[key] for _, own in found)) for key, each in wanted.items()
        }
    record.store()
    parquet = {path.name: Stamp.of(path) for path in record.paths}
    stored = replace(file, hash=record.file.hash, parquet=parquet)
    return _FileResult(stored, record.rebuilt, summary, sums)


def _merged(work: Work, part: str, done: Sequence[_FileResult]) -> Any:
    if part == ROWS:
        return [one.sums[ROWS] for one in done]
    if part == STATISTICS:
        whole = merge_summaries([one.summary for one in done if one.summary])
        return among_many(whole) if work.many_files else whole
    return _absorbed(work.accumulations[part], (one.sums[part] for one in done))


def _absorbed(accumulation: Accumulation[Sum], sums: Iterable[Sum]) -> Sum:
    merged = accumulation.start()
    for later in sums:
        merged.absorb(later)
    return merged.result(ended=False)
