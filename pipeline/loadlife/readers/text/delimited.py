"""Delimited text: detected from its head, then parsed in pieces."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Collection, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import datetime

import pyarrow as pa

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.readers import limits
from loadlife.readers.cells import COMMENT_MARK, Row, split_lines, split_rows
from loadlife.readers.content import HEAD_BYTES, Content, Piece, count_lines
from loadlife.readers.encoding import Transcoder
from loadlife.readers.findings import Findings
from loadlife.readers.options import ONE_COLUMN, ReadOptions
from loadlife.readers.source import Block, Group
from loadlife.readers.text.delimiter import find_delimiter, has_tab_runs, stated_delimiter
from loadlife.readers.text.grid import squeeze_blanks
from loadlife.readers.text.layout import Layout, NoTableError, find_layout, with_late_values
from loadlife.readers.text.pieces import (
    MOST_PART_BYTES,
    PieceParser,
    offset_of_line,
    sift_text,
)
from loadlife.readers.text.sifting import Rows, Sifter
from loadlife.readers.text.tabular import dialect_of, groups_of, own_rows, start_of
from loadlife.readers.text.timing import with_time
from loadlife.readers.text.values import CATMAN_SUMS, ValueReader

PIECE_BYTES = 8 << 20
_BLOCKS_AHEAD = 3
_HEAD_LINES = 64
_MANY_LINES = 2000
_ENOUGH_ROWS = 30
_LATE_ROWS = 8
_TAIL_BYTES = 1 << 14
_TAB_RUN = re.compile(rb"\t{2,}")
_REMARK = re.compile(rf"{COMMENT_MARK}(?![#\w]*[0-9])|$").match
_CATMAN_TIME = re.compile(r"(?i)(time|zeit|temps|время) \d+ - ")
_DELIMITER_NAMES = {"\t": "tab", " ": "space", ONE_COLUMN: "none"}


class TextSource:
    """A logger's text format is a subclass that knows its own header."""

    format = "text"

    def __init__(self, content: Content, options: ReadOptions, name: str) -> None:
        self.path, self.options = content.path, options
        self.notices: list[Notice] = []
        self._content = content
        self._values: ValueReader | None = None
        self._findings = Findings(name, self.notices)
        self._has_tab_runs = False
        self.delimiter, self.layout = self._detect()
        self.groups: Sequence[Group] = self._groups()
        self.start: datetime | None = self._start()

    @property
    def dialect(self) -> dict[str, str | int]:
        values = self._values or ValueReader(
            self.layout, self.delimiter, self.options, self._findings
        )
        member = {"member": self._content.member} if self._content.member else {}
        return {
            **member,
            "encoding": self._content.wide(self.options.encoding) or self._encoding or "utf-8",
            "delimiter": _DELIMITER_NAMES.get(self.delimiter, self.delimiter),
            **dialect_of(self.layout, values),
        }

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        blocks = self._blocks(group, as_text)
        large = self._content.packing or self.path.stat().st_size > PIECE_BYTES
        with located(self._findings.file):
            yield from _ahead(blocks) if large else blocks

    def typed_rows(self) -> Iterator[Rows]:
        """Every row that may be data, as text."""
        sifter = self._sifter(self._findings, typed=True)
        for piece, line in self._pieces(MOST_PART_BYTES):
            yield sift_text(sifter, piece.data, self.delimiter, line)

    def as_typed(self, cells: pa.Array) -> pa.Array:
        return cells

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        options = self.options
        top = options.first_line or options.header_line or 1
        lower = lines[top - 1 : options.last_line]
        delimiter = options.delimiter or stated_delimiter(lines[0])
        self._has_tab_runs = delimiter in (None, "\t") and has_tab_runs(lower)
        delimiter = "\t" if self._has_tab_runs else delimiter
        delimiter = delimiter or find_delimiter(lower, options.decimal)
        rows = self._split(lines, delimiter)
        if stated_delimiter(lines[0]):
            rows[0] = Row(1, [""])
        return delimiter, find_layout(rows, delimiter, options, self._findings)

    def _groups(self) -> list[Group]:
        return groups_of(self.layout, self.delimiter, self.options)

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
            is_longest = is_whole or size >= limits.MAX_HEAD_BYTES
            lines, remarks = _without_long_remarks(lines)
            if remarks == len(lines) and not is_whole:
                if is_longest:
                    raise limits.head_too_long()
                size = min(8 * size, limits.MAX_HEAD_BYTES)
                continue
            count = max(count, remarks + _HEAD_LINES)
            is_all = is_longest and len(lines) <= count
            self.notices.clear()
            try:
                delimiter, layout = self._layout_of(lines[:count] or [""])
            except InputError as error:
                if is_all or (count > _MANY_LINES and not isinstance(error, NoTableError)):
                    raise
            else:
                lowest = self._split(lines[-_LATE_ROWS:], delimiter)
                holds = any(layout.body.is_clean(row.cells) for row in lowest)
                enough = len(lines[:count]) - layout.first_line >= _ENOUGH_ROWS
                if is_all or (enough and (holds or count > _MANY_LINES)):
                    break
            size = min(size * (8 if len(lines) < 8 * count else 1), limits.MAX_HEAD_BYTES)
            count *= 8
        later = [] if is_all else lowest + ([] if is_whole else self._last_rows(delimiter))
        layout = with_late_values(layout, later)
        if self.format in ("text", "toa5"):
            later = [] if self.options.last_line else later
            layout = with_time(self._with_markers(layout), later, self._findings)
        return delimiter, layout

    def _with_markers(self, layout: Layout) -> Layout:
        """catman's export without channel information is known by its name for the time."""
        names = (column.name for column in layout.columns)
        if self.options.invalid is not None or not any(map(_CATMAN_TIME.match, names)):
            return layout
        columns = (replace(column, invalid_markers=CATMAN_SUMS) for column in layout.columns)
        return replace(layout, columns=tuple(columns))

    def _split(self, lines: Sequence[str], delimiter: str) -> list[Row]:
        if self._has_tab_runs:
            lines = [re.sub(r"\t{2,}", "\t", line) for line in lines]
        return split_rows(lines, delimiter)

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
        # The very last line may be cut off.
        return self._split(lines[1:-1][-_LATE_ROWS:], delimiter)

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
                skipped = offset_of_line(data, first - line + 1)
                line, data = line + count_lines(data[:skipped]), data[skipped:]
            count = count_lines(data)
            if last and line + count > last:
                data = data[: offset_of_line(data, last - line + 2)]
                piece = replace(piece, is_last=True)
            elif piece.is_last:
                data = self._without_padding(data)
            count = count_lines(data) if piece.is_last else count
            self._check_lengths(data, line)
            data = transcoder.to_utf8(data)
            self._encoding = transcoder.encoding
            data = _TAB_RUN.sub(b"\t", data) if self._has_tab_runs else data
            data = squeeze_blanks(data) if self.delimiter == " " else data
            yield replace(piece, data=data, line_ends=count), line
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
                where = self._findings.where(line + count_lines(data[:start]))
                raise limits.line_too_long(where)
            start = found or end

    def _blocks(self, group: Group, as_text: Collection[int]) -> Generator[Block]:
        findings = Findings(self._findings.file, self.notices)
        values = self._values = ValueReader(self.layout, self.delimiter, self.options, findings)
        readers = self._sifter(findings, typed=False, labels=as_text), values
        parser = PieceParser(self.layout, self.delimiter, readers, group.columns, as_text)
        owed = 0
        for piece, line in self._pieces(PIECE_BYTES):
            owed += piece.bytes_read // len(self.groups)
            block = parser.parse(piece.data, line, piece.line_ends)
            block = own_rows(block, group) if len(self.groups) > 1 else block
            if block.rows:
                yield replace(block, bytes_read=owed)
                owed = 0
        values.finish()
        self.start = self.start or values.start

    def _sifter(self, findings: Findings, *, typed: bool, labels: Collection[int] = ()) -> Sifter:
        return Sifter(
            self.layout,
            self.delimiter,
            findings,
            typed=typed,
            is_own_row=self._is_own_row,
            labels=labels,
        )


def _without_long_remarks(lines: list[str]) -> tuple[list[str], int]:
    """The lines, and how many remarks start them. Only the first and last of very many stay."""
    count = next((index for index, line in enumerate(lines) if not _REMARK(line)), len(lines))
    if count <= 2 * _MANY_LINES:
        return lines, 0
    blanks = [""] * (count - 2 * _MANY_LINES)
    return [*lines[:_MANY_LINES], *blanks, *lines[count - _MANY_LINES :]], count


def _ahead(blocks: Generator[Block]) -> Iterator[Block]:
    """Parse the next blocks while the caller works on this one."""
    with closing(blocks), ThreadPoolExecutor(1) as helper:
        coming = deque(helper.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
        while (block := coming.popleft().result()) is not None:
            coming.append(helper.submit(next, blocks, None))
            yield block
