"""One batch of files into the store. It may run in a thread, or on another machine."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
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
from loadlife.subjects.accumulating import Accumulation
from loadlife.subjects.field.step.layout import require_time_base
from loadlife.subjects.field.step.recipe import Recipe
from loadlife.subjects.field.step.stream import FileSettings, Stream
from loadlife.subjects.field.step.summarising import summarise
from loadlife.subjects.field.step.summary import SUMMARY_CLASSES, Summary, merge_summaries

STATISTICS = "statistics"


@dataclass(frozen=True)
class Work:
    """What all the batches of one table have in common."""

    table: str
    folder: Path
    recipe: Recipe
    timed: bool
    accumulations: Mapping[str, Accumulation[Any]]
    """By `accumulation_key`."""
    set_aside: bool
    put_off: Mapping[str, Accumulation[Any]] | None = None
    """While a critical plane is unknown: the sums that wait for it, as the statistics do."""

    @cached_property
    def key(self) -> str:
        return key_of(
            source_key(__name__, SUMMING_LIBRARIES), self.recipe.parsing.key, repr(self.recipe)
        )

    @property
    def parts(self) -> list[str]:
        return [*([STATISTICS] if self.put_off is None else []), *self.accumulations]


def accumulation_key(accumulation: Accumulation[Any]) -> str:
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
        record = Record(work.folder / RECORDS, file, work.recipe.parsing, on_bytes)
        if not self.parquet:
            record.verify()
        return record


@dataclass(frozen=True)
class Batch:
    """Consecutive files of one table. Their summaries are merged and stored as one file."""

    work: Work
    index: int
    files: tuple[FileJob, ...]
    earlier: str | None = None
    """Summaries of the same files and channels, from before an accumulation changed."""

    @property
    def bytes(self) -> int:
        return sum(file.stamp.size for file in self.files)

    @property
    def label(self) -> str:
        more = f" and {len(self.files) - 1} more" if len(self.files) > 1 else ""
        return f"{self.files[0].name}{more}"

    @property
    def stem(self) -> str:
        return key_of(self.work.key, [(f.name, f.hash, repr(f.settings)) for f in self.files])

    @property
    def summary_name(self) -> str:
        return f"{self.stem}-{key_of(sorted(self.work.parts))[:8]}.zip"

    def stored(self, name: str | None = None) -> dict[str, Any]:
        path = self.work.folder / SUMMARIES / (name or self.summary_name)
        of_sums = (cls for each in self.work.accumulations.values() for cls in each.stored_classes)
        return read_summaries(path, (*SUMMARY_CLASSES, *of_sums))

    def without(self, names: Collection[str]) -> Batch:
        files = tuple(file for file in self.files if file.name not in names)
        return self if len(files) == len(self.files) else Batch(self.work, self.index, files)


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: Literal["unreadable", "being-written", "duplicate"]
    detail: str = ""


@dataclass(frozen=True)
class Receipt:
    """What became of a batch."""

    table: str
    index: int
    files: tuple[FileJob, ...]
    """Those that are now stored and summarised."""
    skipped: tuple[Skipped, ...] = ()
    rebuilt: tuple[str, ...] = ()


def ingest(batch: Batch, on_bytes: Callable[[int], None] | None = None) -> Receipt:
    """Store and summarise what is missing. `on_bytes` hears increments of `batch.bytes` in all."""
    work = batch.work
    batch = replace(batch, files=tuple(file.hashed() for file in batch.files))
    # They are there already where a file was only touched, or an earlier run was cut short.
    parts = batch.stored(batch.earlier)
    missing = [part for part in work.parts if part not in parts]
    done: list[_Done] = []
    skipped: list[Skipped] = []
    problems: list[Problem] = []
    for file in batch.files:
        meter = _Meter(file.stamp.size, on_bytes)
        try:
            with located(file.name):
                done.append(_ingest_file(work, file, missing, meter.advance))
        except InputError as error:
            if SourceFile(file.name, file.path, file.stamp, "").has_changed():
                skipped.append(Skipped(file.name, "being-written"))
            elif work.set_aside:
                skipped.append(Skipped(file.name, "unreadable", str(error.problems[0])))
            else:
                problems += error.problems
        meter.advance(file.stamp.size)
    if problems:
        raise InputError.of(problems)
    stored = Batch(work, batch.index, tuple(one.file for one in done))
    if skipped and parts:
        ingest(stored)  # The earlier summaries hold files that have now dropped out.
    elif done:
        parts |= {part: _merged(work, part, done) for part in missing}
        path = work.folder / SUMMARIES / stored.summary_name
        if missing or not path.exists():
            write_summaries(path, {part: parts[part] for part in work.parts})
    rebuilt = tuple(one.file.name for one in done if one.rebuilt)
    return Receipt(work.table, batch.index, stored.files, tuple(skipped), rebuilt)


@dataclass(frozen=True)
class _Done:
    file: FileJob
    rebuilt: bool
    summary: Summary | None
    sums: Mapping[str, Any]


class _Meter:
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
) -> _Done:
    record = file.open(work, on_bytes)
    stream = Stream(work.recipe, record, file.settings)
    require_time_base(stream.layout, work.timed)
    wanted = {key: each for key, each in work.accumulations.items() if key in parts}
    summary, sums = summarise(record, stream, wanted, STATISTICS in parts)
    record.store()
    parquet = {path.name: Stamp.of(path) for path in record.paths}
    stored = replace(file, hash=record.file.hash, parquet=parquet)
    return _Done(stored, record.rebuilt, summary, sums)


def _merged(work: Work, part: str, done: Sequence[_Done]) -> Any:
    if part == STATISTICS:
        return merge_summaries([one.summary for one in done if one.summary])
    merged = work.accumulations[part].start()
    for one in done:
        merged.absorb(one.sums[part])
    return merged.result(ended=False)
