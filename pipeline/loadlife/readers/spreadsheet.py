"""xlsx, xls and ods. A sheet's cells are turned into text and read like a text file's."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from loadlife.errors import InputError, located, suggest
from loadlife.notices import Notice
from loadlife.readers import limits
from loadlife.readers.binary import number_text
from loadlife.readers.cells import BLANKS, Row, with_narrow_digits
from loadlife.readers.columns import folded
from loadlife.readers.content import Content
from loadlife.readers.findings import Findings
from loadlife.readers.options import ReadOptions
from loadlife.readers.shown import (
    LONGEST_DURATION_DAYS,
    THREE_DECIMALS,
    check_size,
    exactly,
    shown_cells,
)
from loadlife.readers.source import Block, Group
from loadlife.readers.text.grid import CellGrid
from loadlife.readers.text.layout import Layout, NoTableError, find_layout
from loadlife.readers.text.sifting import Rows, Sifter
from loadlife.readers.text.tabular import dialect_of, groups_of, own_rows, start_of
from loadlife.readers.text.timing import with_time
from loadlife.readers.text.values import ValueReader

_HEAD_ROWS = 1000
_BLOCK_ROWS = 20_000
_COVER_ROWS = 12
_ISO_DURATION = re.compile(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S")
_LATE_ROWS = 8


@dataclass(frozen=True)
class _Sheet:
    name: str
    cells: list[list[object]]
    layout: Layout
    notices: list[Notice]

    @property
    def rows(self) -> int:
        return len(self.cells) - self.layout.first_line + 1


class SheetSource:
    format = "spreadsheet"
    delimiter = ""

    def __init__(self, content: Content, options: ReadOptions, name: str) -> None:
        self.path, self.options, self._name = content.path, options, name
        self._unpacked = path = content.unpacked_path()
        try:
            check_size(path)
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
                self._sheet = self._choose(workbook)
        except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
            raise _unreadable(error) from None
        self.layout, self.notices = self._sheet.layout, self._sheet.notices
        self.groups: Sequence[Group] = groups_of(self.layout, "", options)
        self.start = start_of(self.layout, "", options)
        self._values = ValueReader(self.layout, "", options, Findings(name, self.notices))

    @property
    def dialect(self) -> dict[str, str | int]:
        return {"sheet": self._sheet.name, **dialect_of(self.layout, self._values)}

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        findings = Findings(self._name, self.notices)
        values = self._values = ValueReader(self.layout, "", self.options, findings)
        row_bytes = self.path.stat().st_size / self._sheet.rows / len(self.groups)
        with located(self._name):
            for rows in self._sifted(Sifter(self.layout, "", findings, typed=False)):
                block = values.block(rows, group.columns, as_text)
                block = own_rows(block, group) if len(self.groups) > 1 else block
                texts = {key: self.as_typed(cells) for key, cells in block.texts.items()}
                if block.rows:
                    yield Block(block.numbers, texts, int(block.rows * row_bytes))
        values.finish()
        self.start = self.start or values.start

    def typed_rows(self) -> Iterator[Rows]:
        findings = Findings(self._name, self.notices)
        return self._sifted(Sifter(self.layout, "", findings, typed=True))

    def as_typed(self, cells: pa.Array) -> pa.Array:
        import pyarrow.compute as pc

        return pc.replace_substring_regex(cells, f"^({THREE_DECIMALS})e0(%?)$", r"\1\2")

    def _sifted(self, sifter: Sifter) -> Iterator[Rows]:
        rows = _rows(self._sheet.cells[: self.options.last_line], self.layout.first_line)
        while batch := list(islice(rows, _BLOCK_ROWS)):
            yield sifter.sift(CellGrid.of_rows(batch))

    def _choose(self, workbook: CalamineWorkbook) -> _Sheet:
        listed = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if self.options.sheet is not None:
            return self._load(workbook, _named([s.name for s in listed], self.options.sheet))
        sheets, errors = [], []
        for entry in listed:
            try:
                if entry.visible == SheetVisibleEnum.Visible:
                    sheets.append(self._load(workbook, entry.name))
            except NoTableError as error:
                errors.append(error)
        if not sheets:
            raise errors[0] if errors else InputError("the workbook is empty", "Check the file.")
        largest, *others = sorted(sheets, key=lambda sheet: -sheet.rows)
        # A cover sheet holds a few numbers too. Two real tables are for the user to choose from.
        if any(other.rows > min(_COVER_ROWS, largest.rows / 2) for other in others):
            raise InputError(
                f"the workbook has tables on the sheets {', '.join(repr(s.name) for s in sheets)}",
                f'Choose one with read = {{ sheet = "{largest.name}" }}.',
            )
        if others:
            Findings(self._name, largest.notices).once("assumed.sheet", sheet=largest.name)
        return largest

    def _load(self, workbook: CalamineWorkbook, name: str) -> _Sheet:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end is None:
            raise NoTableError(f"the sheet {name!r} is empty", "Check the file.")
        limits.check_cells((sheet.end[0] + 1) * (sheet.end[1] + 1))
        limits.check_columns(sheet.end[1] + 1)
        cells: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
        _show(cells, self._unpacked, name)
        head = list(_rows(cells[: _HEAD_ROWS + (self.options.first_line or 0)], 1))
        findings = Findings(self._name)
        layout = find_layout(head, "", self.options, findings)
        used = cells[: self.options.last_line]
        lowest = _rows(
            used, max(layout.first_line + len(layout.first_rows), len(used) - _LATE_ROWS)
        )
        layout = with_time(layout, list(lowest), findings)
        # An id merged over its specimen's rows belongs to each of them. A reading does not.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            if left == right and top + 1 >= layout.first_line:
                for row in cells[top + 1 : bottom + 1]:
                    if left < len(row):
                        row[left] = cells[top][left]
        return _Sheet(name, cells, layout, findings.notices)


def _named(names: Sequence[str], wanted: str | int) -> str:
    if isinstance(wanted, int) and wanted <= len(names):
        return names[wanted - 1]
    for name in names:
        if folded(name) == folded(str(wanted)):
            return name
    raise InputError(f"the workbook has no sheet {wanted!r}", suggest(str(wanted), names))


def _rows(cells: Sequence[Sequence[object]], first_line: int) -> Iterator[Row]:
    for line, row in enumerate(cells[first_line - 1 :], start=first_line):
        yield Row(line, [_text(cell) for cell in row])


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return exactly(number_text(cell))
    if isinstance(cell, str) and cell[:2] == "PT" and (match := _ISO_DURATION.fullmatch(cell)):
        return ":".join(match.groups())
    if isinstance(cell, str):
        return with_narrow_digits(cell.replace("\n", " ").strip(BLANKS))
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _is_early(cell: object) -> bool:
    """Whether this may be a duration of a day or more, which calamine gives as a date."""
    return isinstance(cell, date) and (cell.year - 1900) * 365 < LONGEST_DURATION_DAYS


def _show(cells: list[list[object]], path: Path, name: str) -> None:
    has_early_dates = any(_is_early(cell) for row in cells for cell in row)
    try:
        shown = shown_cells(path, name, has_early_dates)
    except InputError:
        raise
    except Exception as error:  # xlrd and ElementTree raise many kinds on a damaged file.
        raise _unreadable(error) from None
    for (row, column), text in shown.items():
        # A formula without a value is no cell to calamine, and may lie outside its range.
        if row < len(cells) and column < limits.MAX_COLUMNS:
            cells[row] += [""] * (column + 1 - len(cells[row]))
            cells[row][column] = text


def _unreadable(error: Exception) -> InputError:
    return InputError(
        f"the workbook cannot be read ({error})",
        "If it has a password, remove it; or save it again as xlsx or CSV.",
    )
