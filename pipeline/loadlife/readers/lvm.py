"""LabVIEW measurement files: a file header, then segments that may each have a header."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from loadlife.errors import InputError
from loadlife.readers.cells import Row, cell_at, split_rows, trimmed
from loadlife.readers.source import Column, Group
from loadlife.readers.text.delimited import TextSource
from loadlife.readers.text.layout import Layout, NoTableError, find_layout
from loadlife.readers.text.times import parse_stamp

_X = "X_Value"
_MUST_NOT_CHANGE = ("Y_Unit_Label", "Delta_X", _X)
_SEGMENT_KEYS = {
    "Channels", "Samples", "Date", "Time", "X0", "X_Dimension", "X_Unit_Label", "Y_Dimension",
    "Notes", "Test_Name", "Test_Numbers", "Test_Series", "UUT_M/N", "UUT_Name", "UUT_S/N",
    "***End_of_Header***", *_MUST_NOT_CHANGE,
}  # fmt: skip


class LvmSource(TextSource):
    format = "lvm"

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        commas = any(line.startswith("Separator,") for line in lines[:20])
        delimiter = self.options.delimiter or ("," if commas else "\t")
        rows = split_rows(lines, delimiter)
        names = next((row for row in rows if row.cells[0] == _X), None)
        if names is None:
            fix = 'Check that it is whole, or read it with read = { format = "text" }.'
            raise NoTableError(f"the LabVIEW file has no row of names starting with {_X}", fix)
        # The segment's Date and Time come after the file's, and take their place.
        self._facts = {row.cells[0]: row.cells for row in rows if row.line <= names.line}
        mark = self._fact("Decimal_Separator", 2)
        if not self.options.decimal and mark in (".", ","):
            self.options = replace(self.options, decimal=mark)
        first_line = self.options.first_line or names.line + 1
        options = replace(self.options, header_line=names.line, unit_line=0, first_line=first_line)
        data = [row for row in rows if row.line <= names.line or row.cells[0] not in _SEGMENT_KEYS]
        layout = find_layout(data, delimiter, options, self._findings)
        has_x = self._facts.get("X_Columns", ["", "One"])[1:2] != ["No"]
        columns = tuple(
            self._channel(column, names) for column in layout.columns if has_x or column.name != _X
        )
        return delimiter, replace(layout, columns=columns, time_position=None)

    def _channel(self, column: Column, names: Row) -> Column:
        if column.name == _X:
            is_time = self._fact("X_Dimension", column.position + 1) in ("", "Time")
            unit = self._fact("X_Unit_Label", column.position + 1) or ("s" if is_time else "")
            return replace(column, unit=unit)
        if column.name == "Comment" and column.position == len(trimmed(names.cells)):
            return replace(column, kind="text")
        return replace(column, unit=self._fact("Y_Unit_Label", column.position) or column.unit)

    def _groups(self) -> list[Group]:
        """Each X column starts a group. Without any, channels of one rate and start form one."""
        bases: dict[object, list[Column]] = {}
        base: object = None
        for column in self.layout.columns:
            if column.name == _X:
                base = column.position
            elif not isinstance(base, int) and column.kind != "text":
                base = self._number("Delta_X", column.position), self._offset(column.position)
            bases.setdefault(base, []).append(column)
        return [
            self._group(f"rate {number}" if len(bases) > 1 else "", columns)
            for number, columns in enumerate(bases.values(), start=1)
        ]

    def _group(self, name: str, columns: list[Column]) -> Group:
        first = columns[0]
        if first.name == _X:
            # Delta_X is 1 whenever LabVIEW does not know the rate, so the X column decides.
            time = first.position if first.unit == "s" else None
            offset = self._offset(first.position + 1) - (
                self._number("X0", first.position + 1) or 0
            )
            return Group(name, tuple(columns), time, None, offset)
        is_time = self._fact("X_Dimension", first.position) in ("", "Time")
        interval = self._number("Delta_X", first.position) if is_time else None
        return Group(name, tuple(columns), None, interval or None, self._offset(first.position))

    def _start(self) -> datetime | None:
        stamps = (self._stamp(column.position) for column in self.layout.columns)
        return min(filter(None, stamps), default=None)

    def _is_own_row(self, cells: Sequence[str], line: int) -> bool:
        key = cells[0]
        if key in _MUST_NOT_CHANGE and trimmed(cells) != trimmed(self._facts.get(key, cells)):
            raise InputError(
                f"this segment's {key} differs from the first segment's",
                f"Split the file there, or read one part with read = {{ last_line = {line - 1} }}.",
                self._findings.where(line),
            )
        return key in _SEGMENT_KEYS

    def _offset(self, position: int) -> float:
        stamp, start = self._stamp(position), self._start()
        late = (stamp - start).total_seconds() if stamp and start else 0.0
        return late + (self._number("X0", position) or 0.0)

    def _stamp(self, position: int) -> datetime | None:
        return parse_stamp(f"{self._fact('Date', position)} {self._fact('Time', position)}")

    def _number(self, key: str, position: int) -> float | None:
        try:
            return float(self._fact(key, position).replace(",", "."))
        except ValueError:
            return None

    def _fact(self, key: str, position: int) -> str:
        return cell_at(self._facts.get(key, []), position - 1) if position > 1 else ""
