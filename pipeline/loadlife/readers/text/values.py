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
from loadlife.readers.cells import MISSING, ZONE_HOURS, cell_at
from loadlife.readers.findings import Findings, shortened
from loadlife.readers.not_available import NotAvailable
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column
from loadlife.readers.text.counts import CountReader, is_all_counts
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.numerals import NumberReader, Numerals
from loadlife.readers.text.plain import Parsed
from loadlife.readers.text.sifting import Rows
from loadlife.readers.text.times import ClockReader, StampReader, is_all_times

CATMAN_OVERFLOW = -1_000_000.0
CATMAN_SUMS = tuple(CATMAN_OVERFLOW * terms for terms in range(1, 9))
"""A channel that catman computes as a sum adds up the markers of its terms."""
_FEW_LEVELS = 5
_OVERLOAD = 9.9e37
"""What SCPI instruments write for an overload. Others write the largest float32."""


class ValueReader:
    """Reads the columns of one file in order, carrying what earlier rows have settled."""

    def __init__(
        self, layout: Layout, delimiter: str, options: ReadOptions, findings: Findings
    ) -> None:
        self._layout, self._findings = layout, findings
        self.numbers = NumberReader(options.decimal, delimiter, findings)
        self.stamps: dict[int, StampReader | CountReader] = {}
        self.clocks: dict[int, ClockReader] = {}
        self._is_far: dict[int, bool] = {}
        self._not_available = NotAvailable(findings)
        self._seeks_markers = options.invalid is None
        self._has_values = {index + 1 for index in layout.body.firm}
        self._has_values |= {column.position for column in layout.columns if column.unit}
        for column in layout.columns:
            position = column.position
            if column.kind == "number":
                self.numbers.glance(position, layout.body.cells_of(position - 1))
            if count := layout.counts.get(layout.dates.get(position, position)):
                self.stamps[position] = CountReader(count)
            elif column.kind == "stamp" or position in layout.dates:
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
        is_timed = bool(self._layout.time_position or self._layout.interval_s)
        spellings, cells = self.learn(rows, is_signal=is_timed), rows.cells
        numbers, texts = {}, {}
        for column in columns:
            position = column.position
            if column.kind == "text" or position in as_text:
                texts[position] = cells[position]
            if column.kind == "number":
                values = self.numbers.read(position, column.name, spellings[position], rows.lines)
                if (values[~spellings[position].bracketed] < 0).any():
                    self.numbers.question_brackets(column.name, spellings[position], rows.lines)
            elif column.kind != "text":
                values = self.times(column, cells, rows.lines)
            else:
                continue
            numbers[position] = values
            if position not in as_text:
                self.report_unreadable(column, cells[position], values, rows.lines)
            if column.kind == "number":
                numbers[position] = self._without_markers(column, values)
        return Block(numbers, texts)

    def clean_block(
        self, parsed: Parsed, lines: Ints, columns: Iterable[Column], as_text: Collection[int]
    ) -> Block | None:
        """What the fast parser gave; None if a column of times holds anything else."""
        # pyarrow passes over empty lines, which then shift the line that a message names.
        lines = lines[: parsed.rows]
        timed = [column for column in self._layout.columns if column.kind in ("clock", "stamp")]
        if not all(self._is_all_times(column, parsed.cells[column.position]) for column in timed):
            return None
        numbers, texts = {}, {}
        for column in columns:
            position = column.position
            if column.kind == "text" or position in as_text:
                texts[position] = parsed.cells[position]
            if column.kind == "number":
                numbers[position] = self._without_markers(column, parsed.numbers[position])
            elif column.kind != "text":
                numbers[position] = self.times(column, parsed.cells, lines)
                self.report_unreadable(column, parsed.cells[position], numbers[position], lines)
        return Block(numbers, texts)

    def learn(self, rows: Rows, *, is_signal: bool = False) -> dict[int, Numerals]:
        return {
            column.position: self.numbers.learn(
                column.position, rows.cells[column.position], column.unit, is_signal=is_signal
            )
            for column in self._layout.columns
            if column.kind == "number"
        }

    def times(self, column: Column, cells: dict[int, pa.Array], lines: Ints) -> Floats:
        position = column.position
        try:
            return self.read_times(column, cells, lines)
        except InputError:
            if position in (self._layout.time_position, *self._layout.time_bases.values()):
                raise
        # A doubt about a date that nothing may depend on must not stop the record.
        self._findings.once("ambiguous-date.column", column=column.name)
        self._has_values.discard(position)
        return np.full(len(lines), np.nan)

    def read_times(self, column: Column, cells: dict[int, pa.Array], lines: Ints) -> Floats:
        position = column.position
        rest = self._added_seconds(position, cells)
        if column.kind == "stamp":
            return self.stamps[position].read(cells[position], lines, rest)
        clock = self.clocks[position]
        if date := self._layout.dates.get(position):
            of_day = clock.as_written(cells[position]) + (0 if rest is None else rest)
            return self.stamps[position].read(_filled_down(cells[date]), lines, of_day)
        return clock.read(cells[position], rest)

    def _added_seconds(self, position: int, cells: dict[int, pa.Array]) -> Floats | None:
        """From the column of milliseconds or of zones that goes with this one."""
        if zones := self._layout.zones.get(position):
            names = cells[zones].dictionary_encode()
            hours = [ZONE_HOURS.get(name.lower(), np.nan) for name in names.dictionary.to_pylist()]
            return np.take(-3600.0 * np.array(hours, float), arrow.view(names.indices, np.int32))
        if position not in self._layout.fractions:
            return None
        partner, scale = self._layout.fractions[position]
        rest: Floats = np.full(len(cells[partner]), np.nan)
        spellings = Numerals(cells[partner])
        spellings.convert(spellings.whole, rest)
        return rest * scale

    def _is_all_times(self, column: Column, cells: pa.Array) -> bool:
        if column.position in self._layout.counts:
            return is_all_counts(cells)
        return is_all_times(cells, column.kind)

    def _without_markers(self, column: Column, values: Floats) -> Floats:
        if not self._seeks_markers or column.invalid_markers or not len(values):
            return values
        values = self._without_overloads(column, values)
        is_time = column.position in (self._layout.time_position, *self._layout.time_bases.values())
        return values if is_time else self._not_available.left_out(column, values)

    def _without_overloads(self, column: Column, values: Floats) -> Floats:
        """A file that has lost its header still holds its logger's marks for an overload."""
        low, high = values.min(), values.max()
        if np.isnan(low):
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        if not (low == CATMAN_OVERFLOW or max(-low, high) >= _OVERLOAD):
            return values
        marked = (values == CATMAN_OVERFLOW) | (np.abs(values) >= _OVERLOAD)
        readings = values[~marked & ~np.isnan(values)]
        # A load that comes near a million, or is set to a few levels, may really be one.
        if len(np.unique(readings)) > _FEW_LEVELS:
            self._is_far[column.position] = np.abs(readings).max() < abs(CATMAN_OVERFLOW) / 10
        if not self._is_far.get(column.position):
            marked &= values != CATMAN_OVERFLOW
        if marked.any():
            marker = f"{values[marked.argmax()]:.7g}"
            count = int(marked.sum())
            self._findings.count("assumed.marker", count, column=column.name, marker=marker)
        return np.where(marked, np.nan, values)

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
        if position in self.stamps and self.start is None and not self._layout.time_bases:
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
