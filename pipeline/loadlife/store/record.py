"""A source file seen through the store: parsed at most once, and from Parquet ever after."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.readers import open_source
from loadlife.readers.columns import find_column
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column, Group, Source
from loadlife.store.files import content_hash, key_of, replacing
from loadlife.store.manifest import FORMAT, Stamp
from loadlife.store.parquet import Damaged, GroupWriter, read_blocks, read_description
from loadlife.store.source_keys import reading_key, source_key

_COMPRESSED_BELOW_BYTES = 1 << 18
"""Opening so small a file takes longer than compressing it, and a fleet sends very many."""


class Changed(InputError):
    """The source is not the file that it was when its reading began."""

    def __init__(self, name: str) -> None:
        super().__init__("the file changed while it was being read", "Run again.", name)


@dataclass(frozen=True)
class Parsing:
    """All that decides the stored form of a source, besides its bytes."""

    options: ReadOptions
    label_columns: tuple[str | int, ...] = ()
    """Kept as typed too, since a machine called 007 is not the number 7."""

    @cached_property
    def key(self) -> str:
        options = asdict(self.options)
        if self.options.dbc:
            options["dbc"] = content_hash(Path(self.options.dbc))
        return key_of(source_key(__name__), reading_key(), options, self.label_columns)[:8]


@dataclass(frozen=True)
class SourceFile:
    name: str
    path: Path
    stamp: Stamp
    hash: str

    def has_changed(self) -> bool:
        try:
            return Stamp.of(self.path) != self.stamp
        except FileNotFoundError:
            return True


@dataclass(frozen=True)
class Header:
    format: str
    groups: Sequence[Group]
    notices: Sequence[Notice]
    """Complete once the record is stored."""
    start: datetime | None = None
    """The date at the zero of the file's time. A late first stamp is known once it is stored."""


class Record:
    """`on_bytes` hears of each piece of the source that is parsed."""

    def __init__(
        self,
        folder: Path,
        file: SourceFile,
        parsing: Parsing,
        on_bytes: Callable[[int], None] = lambda count: None,
    ) -> None:
        self.file = file
        self.rebuilt = False
        """Its Parquet was found damaged, and the source was parsed again."""
        self._folder = folder
        self._stem = f"{file.hash}-{parsing.key}"
        self._parsing = parsing
        self._on_bytes = on_bytes
        self._source: Source | None = None
        self._begun: Iterator[Block] | None = None
        """A parse that was only peeked at. It goes on from its first block."""
        self.header = self._stored_header() or self._open_source()

    @property
    def paths(self) -> list[Path]:
        return [self._path(index) for index in range(len(self.header.groups))]

    def store(self) -> None:
        """Parse the source, unless that is done."""
        if source := self._source:
            # The first group's file comes last: where it is, the record is whole.
            for index in reversed(range(len(source.groups))):
                for _ in self._resumed(source, index):
                    pass

    def verify(self) -> None:
        """Read all that is stored, and rebuild it if it is damaged."""
        try:
            for path in () if self._source else self.paths:
                for _ in read_blocks(path):
                    pass
        except Damaged:
            self.rebuilt = True
            self.header = self._open_source()

    def blocks(
        self,
        index: int,
        numbers: Collection[int],
        texts: Collection[int] = (),
        *,
        peek: bool = False,
    ) -> Iterator[Block]:
        """At least these columns of a group. A lone group is stored as it goes by.

        After a `peek` at its first blocks, the next reading does not parse them again.
        """
        if self._begun or (self._source and len(self.header.groups) == 1):
            blocks = self._resumed(self._source, index)
            seen: list[Block] = []
            if peek:
                self._begun = _replayed(seen, blocks)
            for block in blocks:
                seen += [block] * peek
                yield block
            return
        self.store()
        given = 0
        try:
            for block in read_blocks(self._path(index), numbers, texts):
                yield block
                given += block.rows
        except Damaged:
            self.rebuilt = True
            self.header = self._open_source()
            self.store()
            yield from _after(read_blocks(self._path(index), numbers, texts), given)

    def _resumed(self, source: Source | None, index: int) -> Iterator[Block]:
        begun, self._begun = self._begun, None
        if begun:
            return begun
        assert source
        return self._parse(source, index)

    def _path(self, index: int) -> Path:
        return self._folder / f"{self._stem}{f'-{index + 1}' if index else ''}.parquet"

    def _stored_header(self) -> Header | None:
        if not self._path(0).exists():
            return None
        try:
            stored = read_description(self._path(0))
        except Damaged:
            self.rebuilt = True
            return None
        # The same bytes may have been stored under another name.
        notices = [
            Notice(key, values | {"file": self.file.path.name}) for key, values in stored["notices"]
        ]
        groups = [_group(**group) for group in stored["groups"]]
        start = datetime.fromisoformat(stored["start"]) if stored["start"] else None
        return Header(stored["source_format"], groups, notices, start)

    def _open_source(self) -> Header:
        if self.file.has_changed():
            raise Changed(self.file.name)
        source = self._source = open_source(self.file.path, self._parsing.options)
        return Header(source.format, source.groups, source.notices, source.start)

    def _parse(self, source: Source, index: int) -> Iterator[Block]:
        group = source.groups[index]
        labels = (find_column(source.groups, name)[1] for name in self._parsing.label_columns)
        as_text = [column.position for column in labels if column in group.columns]
        is_small = self.file.stamp.size < _COMPRESSED_BELOW_BYTES
        with (
            replacing(self._path(index)) as partial,
            closing(GroupWriter(partial, group, as_text, compress=is_small)) as writer,
        ):
            for block in source.blocks(group, as_text=as_text):
                writer.write(block)
                self._on_bytes(block.bytes_read)
                if block.rows:
                    yield block
            if self.file.has_changed():
                raise Changed(self.file.name)
            writer.finish(self._description(source, index))
        if index == 0:
            self._source = None
            self.header = replace(self.header, notices=list(source.notices), start=source.start)

    def _description(self, source: Source, index: int) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "source": self.file.name,
            "source_format": source.format,
            "start": source.start.isoformat() if source.start else None,
            "group": index + 1,
            "groups": [
                vars(group) | {"columns": [vars(column) for column in group.columns]}
                for group in source.groups
            ],
            "notices": [[notice.key, _plain(notice)] for notice in source.notices],
        }


def _replayed(seen: list[Block], rest: Iterator[Block]) -> Iterator[Block]:
    while seen:
        yield seen.pop(0)
    yield from rest


def _plain(notice: Notice) -> dict[str, object]:
    return {key: getattr(v, "item", lambda v=v: v)() for key, v in notice.values.items()}


def _group(columns: list[dict[str, Any]], **others: Any) -> Group:
    return Group(columns=tuple(map(Column.from_json, columns)), **others)


def _after(blocks: Iterator[Block], rows: int) -> Iterator[Block]:
    """The blocks less their first rows."""
    for block in blocks:
        if rows < block.rows:
            numbers = {position: values[rows:] for position, values in block.numbers.items()}
            texts = {position: values[rows:] for position, values in block.texts.items()}
            return itertools.chain([Block(numbers, texts)], blocks)
        rows -= block.rows
    return iter(())
