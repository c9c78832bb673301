"""HBM catman's ASCII export with channel information.

Under a short file header come rows with a cell for each channel: names, units, and among others
`T0 =` and `dt =`. An empty line ends them. Each sample rate has a time channel of its own.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from loadlife.errors import InputError
from loadlife.readers.cells import Row, cell_at, is_value, split_rows
from loadlife.readers.source import Column, Group
from loadlife.readers.text.delimited import TextSource
from loadlife.readers.text.layout import Layout, NoTableError, find_layout
from loadlife.readers.text.times import parse_stamp
from loadlife.readers.text.values import CATMAN_OVERFLOW, CATMAN_SUMS
from loadlife.units import parse_quantity

_TIME_CHANNEL = re.compile(r"(?i)(time|zeit|temps|время)\b")


class CatmanSource(TextSource):
    format = "catman"

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        keys = [line.strip('"\t;, ') for line in lines[:20]]
        last_key = max((n for n, key in enumerate(keys) if re.match("[A-Z]{8,9}:", key)), default=0)
        names = next((n for n in range(last_key + 1, len(keys)) if keys[n]), 0)
        codes = [match[1] for key in keys if (match := re.match(r"SEPARATOR: *(\d{1,2})\b", key))]
        if not last_key or not names:
            raise NoTableError("the catman header is incomplete", "Export the file again.")
        # A spreadsheet may have saved the file again, with a delimiter of its own.
        marks = [*(chr(int(code)) for code in codes), "\t", ";", ","]
        present = (mark for mark in marks if mark in lines[names])
        delimiter = self.options.delimiter or next(present, "\t")
        rows = split_rows(lines, delimiter)
        first = next((row for row in rows[names + 2 :] if _is_data(row)), None)
        if first is None:
            raise NoTableError("the catman file holds no samples", "Export it again.")
        options = replace(
            self.options,
            header_line=self.options.header_line or names + 1,
            unit_line=self.options.unit_line or names + 2,
            first_line=self.options.first_line or first.line,
        )
        layout = find_layout(rows, delimiter, options, self._findings)
        columns = tuple(self._channel(column, layout) for column in layout.columns)
        return delimiter, replace(layout, columns=columns, time_position=None)

    def _channel(self, column: Column, layout: Layout) -> Column:
        markers = self.options.invalid
        if markers is None:
            computed = _fact(layout, column, r"(Online|Comput|Berech)") is not None
            markers = CATMAN_SUMS if computed else (CATMAN_OVERFLOW,)
        short = re.sub(r"\s+CH=\d+$", "", column.name)
        return replace(column, invalid_markers=markers, aliases=(*column.aliases, short))

    def _groups(self) -> list[Group]:
        bases: dict[tuple[float | None, datetime | None], list[Column]] = {}
        for column in self.layout.columns:
            bases.setdefault((self._interval(column), self._t0(column)), []).append(column)
        start = self._start()
        groups = []
        for number, ((interval, t0), columns) in enumerate(bases.items(), start=1):
            times = [c.position for c in columns if _TIME_CHANNEL.match(c.name) and c.unit == "s"]
            offset = (t0 - start).total_seconds() if t0 and start else 0.0
            name = f"rate {number}" if len(bases) > 1 else ""
            groups.append(Group(name, tuple(columns), next(iter(times), None), interval, offset))
        return groups

    def _start(self) -> datetime | None:
        return min(filter(None, map(self._t0, self.layout.columns)), default=None)

    def _t0(self, column: Column) -> datetime | None:
        text = _fact(self.layout, column, r"T0 *=(.*)")
        return parse_stamp(text, self.options.date_order) if text else None

    def _interval(self, column: Column) -> float | None:
        text = _fact(self.layout, column, r"dt *=(.*)")
        try:
            seconds = parse_quantity(text.replace(",", ".")).to("s") if text else 0.0
        except InputError:
            return None
        return seconds if seconds > 0 else None


def _fact(layout: Layout, column: Column, pattern: str) -> str | None:
    first = layout.units.line if layout.units else 0
    for row in layout.above:
        cell = cell_at(row.cells, column.position - 1)
        if row.line > first and (match := re.match(pattern, cell)):
            return match[1]
    return None


def _is_data(row: Row) -> bool:
    """The row of dates in the header holds values too, but no plain numbers."""
    cells = [cell for cell in row.cells if cell]
    return 2 * sum(is_value(cell) and ":" not in cell for cell in cells) > len(cells) > 0
