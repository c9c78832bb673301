"""A small table, held whole: a bench's readings, inspections, replacements."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError, Problem, located
from loadlife.notices import Notice
from loadlife.readers import arrow
from loadlife.readers.columns import find_column, folded, valid
from loadlife.readers.findings import shortened
from loadlife.readers.source import Column, Group

_PROBLEMS_SHOWN = 20
_NO_READING = re.compile(r"(?i)|nan|n/?a|n\.a\.|<na>|nat|null|none|н/д|k\.a\.|[-–—]+|#n/a|#nv|#н/д")
_KIND_WORDS = {"number": "a number", "text": "a number", "clock": "a time", "stamp": "a date"}


@dataclass(frozen=True)
class RecordTable:
    """Cells as typed and as values, by column position.

    A doubt about a column is kept with it, and raised only if that column is asked for.
    """

    name: str
    columns: Sequence[Column]
    lines: Ints
    cells: Mapping[int, pa.Array]
    values: Mapping[int, Floats]
    starts: Mapping[int, datetime] = field(default_factory=dict)
    """The first reading of each column of dates."""
    doubts: Mapping[int, Problem] = field(default_factory=dict)
    """About the values of a column or, where it has them, only about its first date."""
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, name: str | int) -> Column:
        with located(self.name):
            return find_column([Group("", tuple(self.columns))], name)[1]

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def texts(self, name: str | int) -> list[str]:
        """The cells as typed, trimmed: 007 stays 007.

        Spellings that differ only in letter case or quotes are one label, and come as the first.
        """
        cells: list[str] = self.cells[self.column(name).position].to_pylist()
        spellings: dict[str, str] = {}
        labels = {cell: " ".join(cell.split()) for cell in cells}
        for cell, label in labels.items():
            labels[cell] = spellings.setdefault(folded(label.strip("\"'")), label)
        return [labels[cell] for cell in cells]

    def numbers(self, name: str | int, *, blanks: bool = False) -> Floats:
        """Times come as seconds since the first. With `blanks`, a missing reading is NaN."""
        column = self.column(name)
        if column.position not in self.values:
            raise InputError.of([self.doubts[column.position]])
        values = self.values[column.position]
        good = valid(values, column)
        self._refuse_bad(column, ~good, blanks)
        return np.where(good, values, np.nan)

    def dates(self, name: str | int) -> list[datetime]:
        column = self.column(name)
        if column.position in self.doubts:
            raise InputError.of([self.doubts[column.position]])
        if column.position not in self.starts:
            raise InputError(
                f"column {column.name!r} holds {self.texts(name)[0]!r}, which is not a date",
                "Write dates like 2025-04-03 or 03.04.2025; in a workbook, format them as dates.",
                self.where(0),
            )
        start = self.starts[column.position]
        return [start + timedelta(seconds=seconds) for seconds in self.numbers(name).tolist()]

    def _refuse_bad(self, column: Column, lacking: Bools, blanks: bool) -> None:
        rows = np.flatnonzero(lacking)
        if not len(rows):
            return
        cells = arrow.pick(self.cells[column.position], rows).to_pylist()
        marked = ~np.isnan(self.values[column.position][rows])
        bad = [
            (int(row), cell)
            for row, cell, is_marker in zip(rows, cells, marked, strict=True)
            if not (blanks and (is_marker or _NO_READING.fullmatch(cell)))
        ]
        problems = [self._problem(column, row, cell) for row, cell in bad[:_PROBLEMS_SHOWN]]
        if more := len(bad) - len(problems):
            problems.append(Problem(f"column {column.name!r} has {more} more", where=self.name))
        if problems:
            raise InputError.of(problems)

    def _problem(self, column: Column, row: int, cell: str) -> Problem:
        wanted = _KIND_WORDS[column.kind]
        if not cell:
            cause = f"column {column.name!r} is empty"
        elif not np.isnan(self.values[column.position][row]):
            cause = f"{cell} in column {column.name!r} marks an invalid reading"
        else:
            cause = f"{shortened(cell)!r} in column {column.name!r} is not {wanted}"
        fix = f"Write {wanted} there, or remove the row."
        if row in (0, len(self) - 1):
            key, step = ("last_line", -1) if row else ("first_line", 1)
            fix += f" If the row is not data, add read = {{ {key} = {self.lines[row] + step} }}."
        return Problem(cause, fix, self.where(row))
