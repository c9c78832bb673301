"""The fast path: a piece of clean text goes to a compiled parser whole, or not at all."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.csv

from loadlife.readers import arrow
from loadlife.readers.cells import BLANKS, COMMENT_MARK, TOTAL
from loadlife.readers.limits import MAX_LINE_BYTES
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.plain import Parsed, parse_plain

_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "#NV", "#Н/Д", "null", "NULL", "None", "-"]
_CLOSING_ROWS = 8
_THREADED_BYTES = 2 << 20
PLAIN_BYTES = 4 << 20
"""Less text than this, over all files, does not repay loading the compiled loop."""


class FastParser:
    _bytes_seen = 0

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
        self._numbers = [at for at, kind in kinds.items() if kind == "number" and at <= self._count]
        others = (at for at, kind in kinds.items() if kind != "number" and at <= self._count)
        self._texts = sorted({*others, *self._as_text})

    def parse(self, data: bytes, decimal: str, line_count: int) -> Parsed | None:
        """None unless every line is a whole row of data."""
        FastParser._bytes_seen += len(data)
        repays = FastParser._bytes_seen > PLAIN_BYTES
        parsed = self._by_loop(data, decimal, line_count) if repays else None
        parsed = parsed or self._by_arrow(data, decimal, line_count)
        if parsed is None:
            return None
        for column in self._layout.columns:
            if column.position > self._count:
                parsed.numbers[column.position] = np.full(parsed.rows, np.nan)
                empty = arrow.from_bytes(b"", np.zeros(parsed.rows + 1, np.int32))
                parsed.cells[column.position] = empty
        return parsed if self._is_all_data(parsed) else None

    def _by_loop(self, data: bytes, decimal: str, line_count: int) -> Parsed | None:
        marks, shape = (self._delimiter, decimal), (self._count, line_count)
        parsed = parse_plain(data, marks, shape, self._numbers, self._texts)
        if parsed is None:
            return None
        for position, cells in parsed.cells.items():
            if not arrow.characters(cells).isascii():
                parsed.cells[position] = _trimmed(cells)
        return parsed

    def _by_arrow(self, data: bytes, decimal: str, line_count: int) -> Parsed | None:
        table = self._read(data, self._types, decimal)
        # An open quote would swallow lines without a word.
        if table is None or (b'"' in data and line_count != table.num_rows):
            return None
        numbers = {at: arrow.floats(table.column(at - 1)) for at in self._numbers}
        texts = {at: table.column(at - 1) for at in self._texts if at not in numbers}
        if typed := [position for position in self._texts if position in numbers]:
            again = self._read(data, dict.fromkeys(map(str, typed), pa.string()), decimal)
            if again is None:
                return None
            texts |= {position: again.column(str(position)) for position in typed}
        cells = {at: _trimmed(_joined(column)) for at, column in texts.items()}
        # pyarrow takes a quote after a blank, or a stray one, for a part of the text.
        if any(b'"' in arrow.characters(column) for column in cells.values()):
            return None
        return Parsed(numbers, cells, table.num_rows)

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

    def _is_all_data(self, parsed: Parsed) -> bool:
        """A blank row, a comment or a total may parse, but is for the tolerant path to judge."""
        firm = [index for index in self._layout.body.firm if index + 1 in parsed.numbers]
        if not firm:
            return False
        if all(np.isnan(parsed.numbers[index + 1]).any() for index in firm):
            empty = [np.isnan(parsed.numbers[index + 1]) for index in firm]
            if np.all(empty, axis=0).any():
                return False
        if self._layout.columns[0].kind != "text" or self._layout.body.marked_ids:
            return True
        first = parsed.cells[self._layout.columns[0].position]
        closing = first.slice(max(len(first) - _CLOSING_ROWS, 0))
        is_marked = arrow.matches(first, f"{COMMENT_MARK}.*").any()
        return not (is_marked or arrow.matches(closing, TOTAL).any())


def _joined(column: pa.ChunkedArray) -> pa.Array:
    return pa.concat_arrays(column.chunks) if column.chunks else arrow.from_strings([])


def _trimmed(cells: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.utf8_trim(cells, BLANKS)
