"""The fast path: a piece of clean text goes to a compiled parser whole, or not at all."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv

from loadlife.arrays import Floats
from loadlife.readers import arrow
from loadlife.readers.cells import BLANKS, COMMENT_MARK, TOTAL
from loadlife.readers.content import count_lines
from loadlife.readers.limits import MAX_LINE_BYTES
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.plain import parse_plain

_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "#NV", "#Н/Д", "null", "NULL", "None", "-"]
_CLOSING_ROWS = 8
_THREADED_BYTES = 2 << 20
PLAIN_BYTES = 4 << 20
"""Smaller pieces do not repay loading the compiled loop."""


@dataclass(frozen=True)
class Parsed:
    """Number columns as floats, and the others as text."""

    numbers: dict[int, Floats]
    cells: dict[int, pa.Array]
    rows: int


class FastParser:
    def __init__(self, layout: Layout, delimiter: str, as_text: Collection[int]) -> None:
        self._layout, self._delimiter = layout, delimiter
        self._count = layout.body.cell_count
        self._as_text = [position for position in as_text if position <= self._count]
        kinds = {column.position: column.kind for column in layout.columns}
        # Anything in a column that should be empty makes the parser fail, as it must.
        self._types = {
            str(position): pa.null() if position not in kinds
            else pa.float64() if kinds[position] == "number" else pa.string()
            for position in range(1, self._count + 1)
        }  # fmt: skip
        all_numbers = dict.fromkeys(range(1, self._count + 1), "number")
        self._is_plain = kinds == all_numbers and not self._as_text

    def parse(self, data: bytes, decimal: str, line_count: int | None) -> Parsed | None:
        """None unless every line is a whole row of data. Text with quotes needs `line_count`."""
        if self._is_plain and len(data) > PLAIN_BYTES:
            shape = self._count, count_lines(data)
            if (plain := parse_plain(data, self._delimiter, decimal, shape)) is not None:
                return Parsed(dict(enumerate(plain, start=1)), {}, shape[1])
        table = self._read(data, self._types, decimal)
        # An open quote would swallow lines without a word.
        if table is None or line_count not in (None, table.num_rows):
            return None
        numbers, cells, rows = {}, {}, table.num_rows
        for column in self._layout.columns:
            position = column.position
            if position > self._count:
                numbers[position] = np.full(rows, np.nan)
                cells[position] = arrow.from_bytes(b"", np.zeros(rows + 1, np.int32))
            elif column.kind == "number":
                numbers[position] = arrow.floats(table.column(position - 1))
            else:
                cells[position] = _trimmed(table.column(position - 1))
        if typed := [position for position in self._as_text if position not in cells]:
            again = self._read(data, dict.fromkeys(map(str, typed), pa.string()), decimal)
            if again is None:
                return None
            cells |= {position: _trimmed(again.column(str(position))) for position in typed}
        parsed = Parsed(numbers, cells, rows)
        return parsed if self._is_all_data(table, parsed) else None

    def _read(self, data: bytes, types: dict[str, pa.DataType], decimal: str) -> pa.Table | None:
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=list(self._types),
                    use_threads=len(data) > _THREADED_BYTES,
                    block_size=MAX_LINE_BYTES,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter, quote_char='"' if b'"' in data else False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=decimal,
                    null_values=_MISSING,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _is_all_data(self, table: pa.Table, parsed: Parsed) -> bool:
        """A blank row, a comment or a total may parse, but is for the tolerant path to judge."""
        firm = [index for index in self._layout.body.firm if index + 1 in parsed.numbers]
        if not firm:
            return False
        if all(table.column(index).null_count for index in firm):
            empty = [np.isnan(parsed.numbers[index + 1]) for index in firm]
            if np.all(empty, axis=0).any():
                return False
        if self._layout.columns[0].kind != "text" or self._layout.body.marked_ids:
            return True
        first = parsed.cells[self._layout.columns[0].position]
        closing = first.slice(max(len(first) - _CLOSING_ROWS, 0))
        is_marked = arrow.matches(first, f"{COMMENT_MARK}.*").any()
        return not (is_marked or arrow.matches(closing, TOTAL).any())


def _trimmed(column: pa.ChunkedArray) -> pa.Array:
    import pyarrow.compute as pc

    whole = pa.concat_arrays(column.chunks) if column.chunks else arrow.from_strings([])
    return pc.utf8_trim(whole, BLANKS)
