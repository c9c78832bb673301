"""Delimited text: detected from its head, then parsed in pieces."""

from __future__ import annotations

import re
from collections.abc import Collection, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.readers import arrow, limits
from loadlife.readers.cells import Row, split_lines, split_rows
from loadlife.readers.content import HEAD_BYTES, Content, Piece, last_record_end
from loadlife.readers.delimiter import find_delimiter, stated_delimiter
from loadlife.readers.encoding import Transcoder
from loadlife.readers.fast import FastParser
from loadlife.readers.findings import Findings
from loadlife.readers.grid import Grid, squeeze_blanks
from loadlife.readers.layout import Layout, NoTableError, find_layout, with_late_numbers
from loadlife.readers.options import ONE_COLUMN, ReadOptions
from loadlife.readers.sifting import Rows, Sifter
from loadlife.readers.source import Block, Group
from loadlife.readers.tabular import dialect_of, start_of
from loadlife.readers.values import ValueReader

PIECE_BYTES = 8 << 20
_TOLERANT_BYTES = 1 << 19
_HEAD_LINES = 250
_ENOUGH_ROWS = 30
_LATE_ROWS = 12
_TAIL_BYTES = 1 << 14
_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_DELIMITER_NAMES = {"\t": "tab", " ": "space", ONE_COLUMN: "none"}


class TextSource:
    """A logger's text format is a subclass that knows its own header."""

    format = "text"

    def __init__(self, content: Content, options: ReadOptions, name: str) -> None:
        self.path, self.options = content.path, options
        self.notices: list[Notice] = []
        self._content = content
        self._findings = Findings(name, self.notices)
        self.delimiter, self.layout = self._detect()
        self.groups: Sequence[Group] = self._groups()
        self.start: datetime | None = self._start()

    @property
    def dialect(self) -> dict[str, str | int]:
        member = {"member": self._content.member} if self._content.member else {}
        return {
            **member,
            "encoding": self._content.wide(self.options.encoding) or self._encoding or "utf-8",
            "delimiter": _DELIMITER_NAMES.get(self.delimiter, self.delimiter),
            **dialect_of(self.layout, self._values),
        }

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        blocks = self._blocks(group, as_text)
        large = self._content.packing or self.path.stat().st_size > PIECE_BYTES
        with located(self._findings.file):
            yield from _one_ahead(blocks) if large else blocks

    def typed_rows(self) -> Iterator[Rows]:
        """Every row that may be data, as text."""
        sifter = self._sifter(self._findings, typed=True)
        for piece, line in self._pieces(_TOLERANT_BYTES):
            yield self._sift(sifter, piece.data, line, piece.is_last)

    def as_typed(self, cells: pa.Array) -> pa.Array:
        return cells

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        options = self.options
        top = options.first_line or options.header_line or 1
        lower = lines[top - 1 : options.last_line]
        delimiter = options.delimiter or stated_delimiter(lines[0])
        delimiter = delimiter or find_delimiter(lower, options.decimal)
        rows = split_rows(lines, delimiter)
        if stated_delimiter(lines[0]):
            rows[0] = Row(1, [""])
        return delimiter, find_layout(rows, delimiter, options, self._findings)

    def _groups(self) -> list[Group]:
        return [Group("", self.layout.columns, self.layout.time_position)]

    def _start(self) -> datetime | None:
        return start_of(self.layout, self.delimiter, self.options)

    def _is_own_row(self, cells: Sequence[str], line: int) -> bool:
        """Whether this is a row that the format writes between its data."""
        return False

    def _detect(self) -> tuple[str, Layout]:
        """Look at the first lines, and at more only while they do not reach well into the data."""
        size, count = HEAD_BYTES, _HEAD_LINES + (self.options.first_line or 0)
        while True:
            lines, is_whole = self._head(size)
            is_all = (is_whole or size >= limits.MAX_HEAD_BYTES) and len(lines) <= count
            self.notices.clear()
            try:
                delimiter, layout = self._layout_of(lines[:count] or [""])
            except InputError as error:
                if is_all or (count > 4 * _HEAD_LINES and not isinstance(error, NoTableError)):
                    raise
            else:
                lowest = split_rows(lines[-_LATE_ROWS:], delimiter)
                holds = any(layout.body.is_clean(row.cells) for row in lowest)
                enough = len(lines[:count]) - layout.first_line >= _ENOUGH_ROWS
                if is_all or (enough and (holds or count > 4 * _HEAD_LINES)):
                    break
            size, count = size * (8 if len(lines) < 8 * count else 1), count * 8
        if not is_all and any(column.kind == "text" for column in layout.columns):
            layout = with_late_numbers(layout, lowest + self._last_rows(delimiter))
        self._values = ValueReader(layout, delimiter, self.options, self._findings)
        return delimiter, layout

    def _head(self, size: int) -> tuple[list[str], bool]:
        transcoder = self._transcoder()
        with closing(self._content.pieces(size, self.options.encoding)) as pieces:
            piece = next(pieces)
        self._check_lengths(piece.data, 1)
        text = transcoder.to_utf8(piece.data.rstrip(b"\0\x1a")).decode()
        self._encoding = transcoder.encoding
        if piece.is_last and not text.strip():
            raise InputError("the file is empty", "Remove it, or copy it again from its source.")
        lines = split_lines(text)
        for line in lines[:1] + lines[-2:]:
            if len(line) > limits.MAX_COLUMNS:
                limits.check_columns(
                    1 + max(map(line.count, ";\t|" if ";" in line or "\t" in line else ","))
                )
        return lines, piece.is_last

    def _last_rows(self, delimiter: str) -> list[Row]:
        encoding = self._content.wide(self.options.encoding) or "latin-1"
        lines = split_lines(self._content.last_bytes(_TAIL_BYTES).decode(encoding, "replace"))
        return split_rows(lines[1:][-_LATE_ROWS:], delimiter)

    def _transcoder(self) -> Transcoder:
        stated = self.options.encoding
        return Transcoder("utf-8" if self._content.wide(stated) else stated)

    def _pieces(self, size: int) -> Iterator[tuple[Piece, int]]:
        """The lines of data as UTF-8, each piece with the number of its first line."""
        transcoder = self._transcoder()
        transcoder.encoding = transcoder.encoding or self._encoding
        line, first, last = 1, self.layout.first_line, self.options.last_line
        for piece in self._content.pieces(size, self.options.encoding):
            data = piece.data
            if line < first:
                skipped = _offset_of_line(data, first - line + 1)
                line, data = line + _count_lines(data[:skipped]), data[skipped:]
            count = _count_lines(data)
            if last and line + count > last:
                data = data[: _offset_of_line(data, last - line + 2)]
                piece = replace(piece, is_last=True)
            elif piece.is_last:
                data = self._without_padding(data)
            self._check_lengths(data, line)
            data = transcoder.to_utf8(data)
            self._encoding = transcoder.encoding
            yield replace(piece, data=squeeze_blanks(data) if self.delimiter == " " else data), line
            if piece.is_last:
                return
            line += count

    def _without_padding(self, data: bytes) -> bytes:
        """A logger that lost power leaves zero bytes, and a half-written line before them."""
        if self._content.cut_short or data.endswith(b"\0"):
            self._findings.once("truncated.file")
            return data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        return data.rstrip(b"\x1a")

    def _check_lengths(self, data: bytes, line: int) -> None:
        start = 0
        while start + limits.MAX_LINE_BYTES < len(data):
            end = start + limits.MAX_LINE_BYTES + 1
            found = data.rfind(b"\n", start, end) + 1 or data.rfind(b"\r", start, end) + 1
            if not found and data[end - 1]:
                where = self._findings.where(line + _count_lines(data[:start]))
                raise limits.line_too_long(where)
            start = found or end

    def _blocks(self, group: Group, as_text: Collection[int]) -> Generator[Block]:
        findings = Findings(self._findings.file, self.notices)
        values = self._values = ValueReader(self.layout, self.delimiter, self.options, findings)
        sifter = self._sifter(findings, typed=False)
        parser = FastParser(self.layout, self.delimiter, as_text)
        owed = 0
        for piece, line in self._pieces(PIECE_BYTES):
            owed += piece.bytes_read // len(self.groups)
            waiting = [(piece.data, line, piece.is_last)]
            while waiting:
                data, line, is_last = waiting.pop()
                is_open = is_last and not data.endswith((b"\n", b"\r"))
                block = None if is_open else self._fast(parser, values, data, line, group, as_text)
                if block is None and (parts := _parts(data, line, is_last, values)):
                    waiting += reversed(parts)
                    continue
                if block is None:
                    rows = self._sift(sifter, data, line, is_last)
                    block = values.block(rows, group.columns, as_text)
                elif block.rows:
                    sifter.expect_more(line)
                block = self._own_rows(block)
                if block.rows:
                    yield replace(block, bytes_read=owed)
                    owed = 0
        values.finish()
        self.start = values.start or self.start

    def _fast(
        self,
        parser: FastParser,
        values: ValueReader,
        data: bytes,
        line: int,
        group: Group,
        as_text: Collection[int],
    ) -> Block | None:
        marks = values.numbers.marks
        # Until a cell has shown the decimal mark, 1.234 must not be taken at face value.
        if len(marks) > 1 or (not marks and self.delimiter != "," and b"." in data):
            return None
        count = _count_lines(data) if b'"' in data else 0
        parsed = parser.parse(data, "".join(marks) or ".", count)
        return parsed and values.clean_block(parsed, line, group.columns, as_text)

    def _sift(self, sifter: Sifter, data: bytes, line: int, is_last: bool) -> Rows:
        open_end = is_last and not data.endswith((b"\n", b"\r"))
        return sifter.sift(Grid.of_text(data, self.delimiter, line), open_end=open_end)

    def _sifter(self, findings: Findings, *, typed: bool) -> Sifter:
        return Sifter(
            self.layout, self.delimiter, findings, typed=typed, is_own_row=self._is_own_row
        )

    def _own_rows(self, block: Block) -> Block:
        """Where groups share the lines of a file, a slower one ends before the file does."""
        if len(self.groups) == 1:
            return block
        kept = ~np.all([np.isnan(values) for values in block.numbers.values()], axis=0)
        numbers = {position: values[kept] for position, values in block.numbers.items()}
        return Block(numbers, {key: arrow.pick(texts, kept) for key, texts in block.texts.items()})


def _parts(
    data: bytes, line: int, is_last: bool, values: ValueReader
) -> list[tuple[bytes, int, bool]]:
    """A large piece that is not clean, cut so that only the parts at fault are read slowly."""
    if len(data) <= 2 * _TOLERANT_BYTES or not values.numbers.marks:
        return []
    parts, start = [], 0
    while len(data) - start > 2 * _TOLERANT_BYTES:
        size = last_record_end(data[start : start + _TOLERANT_BYTES])
        if not size:
            break
        parts.append((data[start : start + size], line, False))
        start, line = start + size, line + _count_lines(parts[-1][0])
    return [*parts, (data[start:], line, is_last)] if parts else []


def _count_lines(data: bytes) -> int:
    mark = b"\n" if b"\n" in data else b"\r"
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(mark)))


def _offset_of_line(data: bytes, number: int) -> int:
    """Where the line of this number, from 1, starts; the end if there are fewer."""
    if number <= 1:
        return 0
    for count, end in enumerate(_LINE_END.finditer(data), start=2):
        if count == number:
            return end.end()
    return len(data)


def _one_ahead(blocks: Generator[Block]) -> Iterator[Block]:
    """Parse the next block while the caller works on this one."""
    with closing(blocks), ThreadPoolExecutor(1) as helper:
        coming = helper.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = helper.submit(next, blocks, None)
            yield block
