"""From rows of text cells to the numbers that they stand for."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError
from loadlife.readers import arrow
from loadlife.readers.cells import MISSING, cell_at
from loadlife.readers.findings import Findings, shortened
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column
from loadlife.readers.text.fast import Parsed
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.numerals import NumberReader, Spellings
from loadlife.readers.text.sifting import Rows
from loadlife.readers.text.times import ClockReader, StampReader, is_all_times


class ValueReader:
    """Reads the columns of one file in order, carrying what earlier rows have settled."""

    def __init__(
        self, layout: Layout, delimiter: str, options: ReadOptions, findings: Findings
    ) -> None:
        self._layout, self._findings = layout, findings
        self.numbers = NumberReader(options.decimal, delimiter, findings)
        self.stamps: dict[int, StampReader] = {}
        self.clocks: dict[int, ClockReader] = {}
        self._has_values = {index + 1 for index in layout.body.firm}
        self._has_values |= {column.position for column in layout.columns if column.unit}
        for column in layout.columns:
            position = column.position
            if column.kind == "number":
                self.numbers.glance(position, layout.body.cells_of(position - 1))
            if column.kind == "stamp" or position in layout.dates:
                self.stamps[position] = StampReader(column.name, options.date_order, findings)
            if column.kind == "clock":
                rows = (row for row in (layout.header, layout.units) if row)
                heading = " ".join(cell_at(row.cells, position - 1) for row in rows)
                self.clocks[position] = ClockReader(column.name, heading, findings)

    @property
    def start(self) -> datetime | None:
        stamps = self.stamps.get(self._layout.time_position or 0)
        return stamps.first if stamps else None

    def block(self, rows: Rows, columns: Iterable[Column], as_text: Collection[int]) -> Block:
        """A field record's rows: a bad cell becomes NaN and is reported."""
        if rows.broken.any():
            line = int(rows.lines[rows.broken.argmax()])
            self._findings.count("unreadable.rows", int(rows.broken.sum()), line=line)
            rows = replace(rows, cells={k: _emptied(v, rows) for k, v in rows.cells.items()})
        spellings, cells = self.learn(rows), rows.cells
        numbers, texts = {}, {}
        for column in columns:
            position = column.position
            if column.kind == "text" or position in as_text:
                texts[position] = cells[position]
            if column.kind == "number":
                values = self.numbers.read(position, column.name, spellings[position], rows.lines)
            elif column.kind != "text":
                values = self.times(column, cells, rows.lines)
            else:
                continue
            numbers[position] = values
            if position not in as_text:
                self.report_unreadable(column, cells[position], values, rows.lines)
        return Block(numbers, texts)

    def clean_block(
        self, parsed: Parsed, line: int, columns: Iterable[Column], as_text: Collection[int]
    ) -> Block | None:
        """What the fast parser gave; None if a column of times holds anything else."""
        timed = [column for column in self._layout.columns if column.kind in ("clock", "stamp")]
        if not all(is_all_times(parsed.cells[column.position], column.kind) for column in timed):
            return None
        numbers, texts = {}, {}
        for column in columns:
            position = column.position
            if column.kind == "text" or position in as_text:
                texts[position] = parsed.cells[position]
            if column.kind == "number":
                numbers[position] = parsed.numbers[position]
            elif column.kind != "text":
                lines = line + np.arange(parsed.rows)
                numbers[position] = self.times(column, parsed.cells, lines)
                self.report_unreadable(column, parsed.cells[position], numbers[position], lines)
        return Block(numbers, texts)

    def learn(self, rows: Rows) -> dict[int, Spellings]:
        return {
            column.position: self.numbers.learn(
                column.position, rows.cells[column.position], column.unit
            )
            for column in self._layout.columns
            if column.kind == "number"
        }

    def times(self, column: Column, cells: dict[int, pa.Array], lines: Ints) -> Floats:
        position = column.position
        try:
            return self.read_times(column, cells, lines)
        except InputError:
            if position == self._layout.time_position:
                raise
        # A doubt about a date that nothing may depend on must not stop the record.
        self._findings.once("ambiguous-date.column", column=column.name)
        self._has_values.discard(position)
        return np.full(len(lines), np.nan)

    def read_times(self, column: Column, cells: dict[int, pa.Array], lines: Ints) -> Floats:
        position = column.position
        if column.kind == "stamp":
            return self.stamps[position].read(cells[position], lines)
        clock = self.clocks[position]
        if date := self._layout.dates.get(position):
            of_day = clock.as_written(cells[position])
            return self.stamps[position].read(_filled_down(cells[date]), lines, of_day)
        return clock.read(cells[position])

    def report_unreadable(
        self, column: Column, cells: pa.Array, values: Floats, lines: Ints
    ) -> None:
        lost = np.flatnonzero(np.isnan(values))
        if len(lost) < len(values):
            self._has_values.add(column.position)
        # A column of remarks that was empty at first has no readings to lose.
        if len(lost) and column.position in self._has_values:
            lost = lost[~arrow.matches(arrow.pick(cells, lost), MISSING)]
            if len(lost):
                cell, line = shortened(cells[int(lost[0])].as_py()), int(lines[lost[0]])
                self._findings.count(
                    "unreadable.cells", len(lost), column=column.name, line=line, cell=cell
                )

    def finish(self) -> None:
        position = self._layout.time_position or 0
        if position in self.stamps and self.start is None:
            self._findings.once("ambiguous-date.start")


def _emptied(cells: pa.Array, rows: Rows) -> pa.Array:
    padded = pa.concat_arrays([cells, arrow.from_strings([""])])
    return arrow.pick(padded, np.where(rows.broken, len(cells), np.arange(len(cells))))


def _filled_down(cells: pa.Array) -> pa.Array:
    """A date is often written only where it changes."""
    filled = arrow.filled(cells)
    if filled.all():
        return cells
    return arrow.pick(cells, np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0)))
