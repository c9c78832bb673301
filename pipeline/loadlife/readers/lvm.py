"""LabVIEW measurement files: a file header, then segments that may each have a header [NI LVM]."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from loadlife.errors import InputError
from loadlife.readers.cells import Row, cell_at, split_rows, trimmed
from loadlife.readers.content import Piece
from loadlife.readers.source import Column, Group
from loadlife.readers.text.delimited import TextSource
from loadlife.readers.text.layout import Layout, NoTableError, find_layout
from loadlife.readers.text.times import parse_stamp
from loadlife.units import known_unit

_X = "X_Value"
_MUST_NOT_CHANGE = ("Y_Unit_Label", "X_Unit_Label", "X_Dimension", "Delta_X", _X)
_SEGMENT_KEYS = {
    "Channels", "Samples", "Date", "Time", "X0", "Y_Dimension",
    "Notes", "Test_Name", "Test_Numbers", "Test_Series", "UUT_M/N", "UUT_Name", "UUT_S/N",
    "***End_of_Header***", *_MUST_NOT_CHANGE,
}  # fmt: skip
_SPECIAL_MARK = re.compile(rb"\*\*\*(Start|End)_Special\*\*\*[^\r\n]*")
_ESCAPED = re.compile(r"\\(09|0A|0D|2C|5C)")


class LvmSource(TextSource):
    format = "lvm"

    def _layout_of(self, lines: Sequence[str]) -> tuple[str, Layout]:
        lines = _SpecialBlocks().blanked("\n".join(lines).encode()).decode().split("\n")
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

    def _pieces(self, size: int) -> Iterator[tuple[Piece, int]]:
        specials = _SpecialBlocks()
        for piece, line in super()._pieces(size):
            yield replace(piece, data=specials.blanked(piece.data)), line

    def _channel(self, column: Column, names: Row) -> Column:
        if column.name == _X:
            return replace(column, unit=self._x_unit(column.position + 1))
        if column.name == "Comment" and column.position == len(trimmed(names.cells)):
            return replace(column, kind="text")
        unit = self._fact("Y_Unit_Label", column.position) or column.unit
        return replace(column, name=_unescaped(column.name), unit=_unescaped(unit))

    def _groups(self) -> list[Group]:
        """An X column serves the channels after it. Others are grouped by their rate and start."""
        bases: dict[object, list[Column]] = {}
        x: int | None = None
        base: object = None
        for column in self.layout.columns:
            position = column.position
            x = position if column.name == _X else x
            if x and (position == x or column.kind == "text" or self._goes_with(x + 1, position)):
                base = x
            elif column.kind != "text":
                base = self._interval(position), self._offset(position)
            bases.setdefault(base, []).append(column)
        return [
            self._group(f"rate {number}" if len(bases) > 1 else "", columns)
            for number, columns in enumerate(bases.values(), start=1)
        ]

    def _goes_with(self, first: int, other: int) -> bool:
        """The X column is the first channel's, and holds for another only if its timing agrees."""
        step, own_step = self._interval(first), self._interval(other)
        if not step or not own_step:
            return True
        if self._number("Delta_X", other) == 1:
            # LabVIEW writes 1 for a bare number, which stands in the row of its time.
            rows, own_rows = (self._number("Samples", position) or 0 for position in (first, other))
            if (
                own_step == step
                or own_rows <= 1
                or abs(rows * step - own_rows * own_step) > own_step
            ):
                return True
        return own_step == step and abs(self._offset(other) - self._offset(first)) <= step

    def _group(self, name: str, columns: list[Column]) -> Group:
        first = columns[0].position
        if columns[0].name != _X:
            return Group(name, tuple(columns), None, self._interval(first), self._offset(first))
        # Delta_X is 1 whenever LabVIEW does not know the rate, so the X column decides.
        time = first if self._seconds_per_x(first + 1) else None
        return Group(name, tuple(columns), time, None, self._late(first + 1))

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

    def _x_unit(self, position: int) -> str:
        is_time = self._fact("X_Dimension", position) in ("", "Time")
        return self._fact("X_Unit_Label", position) or ("s" if is_time else "")

    def _seconds_per_x(self, position: int) -> float:
        """0 where X is no time."""
        unit = known_unit(self._x_unit(position))
        return unit.scale_to("s") if unit and unit.fits("s") else 0.0

    def _interval(self, position: int) -> float | None:
        seconds = (self._number("Delta_X", position) or 0.0) * self._seconds_per_x(position)
        return seconds if seconds > 0 else None

    def _late(self, position: int) -> float:
        stamp, start = self._stamp(position), self._start()
        return (stamp - start).total_seconds() if stamp and start else 0.0

    def _offset(self, position: int) -> float:
        x0 = self._number("X0", position) or 0.0
        return self._late(position) + x0 * self._seconds_per_x(position)

    def _stamp(self, position: int) -> datetime | None:
        return parse_stamp(f"{self._fact('Date', position)} {self._fact('Time', position)}")

    def _number(self, key: str, position: int) -> float | None:
        try:
            number = float(self._fact(key, position).replace(",", "."))
        except ValueError:
            return None
        return number if math.isfinite(number) else None

    def _fact(self, key: str, position: int) -> str:
        return cell_at(self._facts.get(key, []), position - 1) if position > 1 else ""


class _SpecialBlocks:
    """Empties the lines of the blocks that programs add for themselves, anywhere in a file."""

    def __init__(self) -> None:
        self._is_inside = False

    def blanked(self, data: bytes) -> bytes:
        if not self._is_inside and b"*" not in data:
            return data
        parts, start = [], 0
        for mark in _SPECIAL_MARK.finditer(data):
            parts.append(self._kept(data[start : mark.start()]))
            self._is_inside, start = mark[1] == b"Start", mark.end()
        return b"".join([*parts, self._kept(data[start:])])

    def _kept(self, data: bytes) -> bytes:
        return re.sub(rb"[^\r\n]+", b"", data) if self._is_inside else data


def _unescaped(text: str) -> str:
    """A separator or a line end within a text is written as a backslash and its code."""
    return " ".join(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), text).split())
