"""From pieces of a text file to blocks: by the fast parser where it can, else tolerantly."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from loadlife.arrays import Ints
from loadlife.readers.cells import split_lines, split_rows
from loadlife.readers.content import count_lines, last_record_end
from loadlife.readers.source import Block, Column
from loadlife.readers.text.fast import FastParser
from loadlife.readers.text.grid import CellGrid
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.sifting import Rows, Sifter
from loadlife.readers.text.values import ValueReader

LEAST_PART_BYTES = 1 << 16
MOST_PART_BYTES = 1 << 20
_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_STARTS_VALUE = np.isin(np.arange(256), list(b"0123456789+-., "))
_MOST_TITLES = 0.1
"""Of the lines. Each is judged by itself, which is slow."""
_MINUS = "−".encode()


class PieceParser:
    """Parses the pieces of one file, in order."""

    def __init__(
        self,
        layout: Layout,
        delimiter: str,
        readers: tuple[Sifter, ValueReader],
        columns: Sequence[Column],
        as_text: Collection[int],
    ) -> None:
        self._delimiter, self._columns, self._as_text = delimiter, columns, as_text
        self._sifter, self._values = readers
        partners = [position for position, _ in layout.fractions.values()]
        self._fast = FastParser(layout, delimiter, [*as_text, *partners])
        self._has_texts = bool(as_text) or any(column.kind == "text" for column in columns)

    def parse(self, data: bytes, line: int, line_count: int) -> Block:
        """`line` is the number of the first line. Only the end of a file lacks a line end."""
        lines = line + np.arange(line_count)
        if block := self._parse_clean(data, lines) or self._parse_between_titles(data, lines):
            return block
        # Small parts keep the slow path to the lines at fault; where all are, larger ones pay.
        blocks: list[Block] = []
        start = 0
        size = LEAST_PART_BYTES if self._values.numbers.marks else MOST_PART_BYTES
        while start < len(data) or not blocks:
            part = data[start : start + 2 * size]
            if start + len(part) < len(data):
                part = part[: last_record_end(part[:size])] or data[start:]
            count = count_lines(part)
            block = (
                self._parse_clean(part, line + np.arange(count)) if len(part) < len(data) else None
            )
            size = LEAST_PART_BYTES if block else min(2 * size, MOST_PART_BYTES)
            if block is None:
                rows = sift_text(self._sifter, part, self._delimiter, line)
                block = self._values.block(rows, self._columns, self._as_text)
            blocks.append(block)
            start, line = start + len(part), line + count
        return _joined(blocks)

    def _parse_between_titles(self, data: bytes, lines: Ints) -> Block | None:
        """A test machine repeats its header every thousand rows. Without it the rest is clean."""
        if len(data) < LEAST_PART_BYTES or not data.endswith(b"\n") or b'"' in data:
            return None
        letters = np.frombuffer(data, np.uint8)
        starts = np.concatenate([[0], np.flatnonzero(letters == ord("\n")) + 1])
        odd = np.flatnonzero(~_STARTS_VALUE[letters[starts[:-1]]])
        if not 0 < len(odd) < _MOST_TITLES * len(lines) or len(starts) != len(lines) + 1:
            return None
        for index in odd.tolist():
            text = split_lines(data[starts[index] : starts[index + 1]].decode())
            rows = split_rows(text, self._delimiter, int(lines[index]))
            if not all(map(self._sifter.passes_silently, rows)):
                return None
        spans = zip([0, *starts[odd + 1]], [*starts[odd], len(data)], strict=True)
        rest = b"".join(memoryview(data)[start:stop] for start, stop in spans)
        return self._parse_clean(rest, np.delete(lines, odd))

    def _parse_clean(self, data: bytes, lines: Ints) -> Block | None:
        marks = self._values.numbers.marks
        # Until a cell has shown the decimal mark, 1.234 must not be taken at face value.
        in_doubt = len(marks) > 1 or (not marks and self._delimiter != "," and b"." in data)
        if in_doubt or self._sifter.is_in_other_table or not data.endswith((b"\n", b"\r")):
            return None
        if not self._has_texts and _MINUS[:1] in data:
            data = data.replace(_MINUS, b"-")
        parsed = self._fast.parse(data, "".join(marks) or ".", len(lines))
        if parsed is None:
            return None
        block = self._values.clean_block(parsed, lines, self._columns, self._as_text)
        if block:
            self._sifter.passed(block.rows)
        return block


def sift_text(sifter: Sifter, data: bytes, delimiter: str, line: int) -> Rows:
    open_end = bool(data) and not data.endswith((b"\n", b"\r"))
    return sifter.sift(CellGrid.of_text(data, delimiter, line), open_end=open_end)


def offset_of_line(data: bytes, number: int) -> int:
    """Where the line of this number, from 1, starts; the end if there are fewer."""
    if number <= 1:
        return 0
    for count, end in enumerate(_LINE_END.finditer(data), start=2):
        if count == number:
            return end.end()
    return len(data)


def _joined(blocks: Sequence[Block]) -> Block:
    first = blocks[0]
    return Block(
        {key: np.concatenate([block.numbers[key] for block in blocks]) for key in first.numbers},
        {key: pa.concat_arrays([block.texts[key] for block in blocks]) for key in first.texts},
    )
