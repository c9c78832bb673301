"""Campbell Scientific's TOA5: a line on the logger, then names, units and processing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from loadlife.readers.cells import split_rows
from loadlife.readers.text.delimited import TextSource
from loadlife.readers.text.layout import Layout, find_layout

# Two-byte numbers end at ±7999, which the logger stores for anything beyond. In a column of long
# integers it stores NAN as the most negative one.
_OUT_OF_RANGE = (-7999.0, 7999.0, -2147483648.0)


class Toa5Source(TextSource):
    format = "toa5"

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        stated = self.options
        top = next(number for number, line in enumerate(lines) if line.strip())
        after_mark = lines[top].partition("TOA5")[2].lstrip('"')[:1]
        delimiter = stated.delimiter or (after_mark if after_mark in (";", "\t") else ",")
        options = replace(
            stated,
            header_line=stated.header_line or top + 2,
            unit_line=stated.unit_line or top + 3,
            first_line=stated.first_line or top + 5,
            invalid=_OUT_OF_RANGE if stated.invalid is None else stated.invalid,
        )
        layout = find_layout(split_rows(lines, delimiter), delimiter, options, self._findings)
        columns = tuple(
            replace(column, unit="", invalid_markers=()) if column.unit == "RN" else column
            for column in layout.columns
        )
        return delimiter, replace(layout, columns=columns)
