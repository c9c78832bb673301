"""From pieces of a text file to blocks: by the fast parser where it can, else tolerantly."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from loadlife.readers.content import count_lines, last_record_end
from loadlife.readers.source import Block, Column
from loadlife.readers.text.fast import FastParser
from loadlife.readers.text.grid import Grid
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.sifting import Rows, Sifter
from loadlife.readers.text.values import ValueReader

LEAST_PART_BYTES = 1 << 16
MOST_PART_BYTES = 1 << 20
_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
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
        if block := self._parse_clean(data, line, line_count):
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
            block = self._parse_clean(part, line, count) if len(part) < len(data) else None
            size = LEAST_PART_BYTES if block else min(2 * size, MOST_PART_BYTES)
            if block is None:
                rows = sift_text(self._sifter, part, self._delimiter, line)
                block = self._values.block(rows, self._columns, self._as_text)
            blocks.append(block)
            start, line = start + len(part), line + count
        return _joined(blocks)

    def _parse_clean(self, data: bytes, line: int, line_count: int) -> Block | None:
        marks = self._values.numbers.marks
        # Until a cell has shown the decimal mark, 1.234 must not be taken at face value.
        in_doubt = len(marks) > 1 or (not marks and self._delimiter != "," and b"." in data)
        if in_doubt or self._sifter.is_in_other_table or not data.endswith((b"\n", b"\r")):
            return None
        decimal = "".join(marks) or "."
        parsed = self._fast.parse(data, decimal, line_count)
        if parsed is None and not self._has_texts and _MINUS in data:
            parsed = self._fast.parse(data.replace(_MINUS, b"-"), decimal, line_count)
        if parsed is None:
            return None
        block = self._values.clean_block(parsed, line, self._columns, self._as_text)
        if block:
            self._sifter.passed(block.rows)
        return block


def sift_text(sifter: Sifter, data: bytes, delimiter: str, line: int) -> Rows:
    open_end = bool(data) and not data.endswith((b"\n", b"\r"))
    return sifter.sift(Grid.of_text(data, delimiter, line), open_end=open_end)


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
