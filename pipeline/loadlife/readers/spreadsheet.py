"""xlsx, xls and ods. A sheet's cells are turned into text and read like a text file's."""

from __future__ import annotations

import re
import zipfile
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
from loadlife.readers.cells import BLANKS, Row
from loadlife.readers.columns import folded
from loadlife.readers.content import Content
from loadlife.readers.findings import Findings
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Group
from loadlife.readers.text.grid import Grid
from loadlife.readers.text.layout import Layout, NoTableError, find_layout
from loadlife.readers.text.sifting import Rows, Sifter
from loadlife.readers.text.tabular import dialect_of, start_of
from loadlife.readers.text.values import ValueReader

_HEAD_ROWS = 1000
_BLOCK_ROWS = 20_000
_COVER_ROWS = 12
# A true number with three decimals is given an exponent, so that it is not in doubt as text is.
_THREE_DECIMALS = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
_IN_DOUBT = re.compile(_THREE_DECIMALS)
_CELL_PLACE = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_SCAN_BYTES = 1 << 22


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
        path = content.unpacked_path()
        try:
            _check_size(path)
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
                self._sheet = self._choose(workbook)
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(
                f"the workbook cannot be read ({error})",
                "If it has a password, remove it; or save it again as xlsx or CSV.",
            ) from None
        self.layout, self.notices = self._sheet.layout, self._sheet.notices
        self.groups: Sequence[Group] = [Group("", self.layout.columns, self.layout.time_position)]
        self.start = start_of(self.layout, "", options)
        self._values = ValueReader(self.layout, "", options, Findings(name, self.notices))

    @property
    def dialect(self) -> dict[str, str | int]:
        return {"sheet": self._sheet.name, **dialect_of(self.layout, self._values)}

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        findings = Findings(self._name, self.notices)
        values = self._values = ValueReader(self.layout, "", self.options, findings)
        row_bytes = self.path.stat().st_size / self._sheet.rows
        with located(self._name):
            for rows in self._sifted(Sifter(self.layout, "", findings, typed=False)):
                block = values.block(rows, group.columns, as_text)
                texts = {key: self.as_typed(cells) for key, cells in block.texts.items()}
                if block.rows:
                    yield Block(block.numbers, texts, int(block.rows * row_bytes))
        values.finish()
        self.start = values.start or self.start

    def typed_rows(self) -> Iterator[Rows]:
        findings = Findings(self._name, self.notices)
        return self._sifted(Sifter(self.layout, "", findings, typed=True))

    def as_typed(self, cells: pa.Array) -> pa.Array:
        import pyarrow.compute as pc

        return pc.replace_substring_regex(cells, f"^({_THREE_DECIMALS})e0$", r"\1")

    def _sifted(self, sifter: Sifter) -> Iterator[Rows]:
        rows = _rows(self._sheet.cells[: self.options.last_line], self.layout.first_line)
        while batch := list(islice(rows, _BLOCK_ROWS)):
            yield sifter.sift(Grid.of_rows(batch))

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
        head = list(_rows(cells[: _HEAD_ROWS + (self.options.first_line or 0)], 1))
        findings = Findings(self._name)
        layout = find_layout(head, "", self.options, findings)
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
        text = number_text(cell)
        return f"{text}e0" if _IN_DOUBT.fullmatch(text) else text
    if isinstance(cell, str):
        return cell.replace("\n", " ").strip(BLANKS)
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _check_size(path: Path) -> None:
    """calamine fills the whole rectangle around a sheet's cells, however few they are."""
    limits.check_whole(path.stat().st_size)
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(unpacked, path.stat().st_size)
        limits.check_whole(unpacked)
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                rows = columns = 0
                with archive.open(name) as sheet:
                    while places := sheet.read(_SCAN_BYTES):
                        found = _CELL_PLACE.findall(places) or [(b"A", b"1")]
                        rows = max(rows, int(found[-1][1]))
                        columns = max(columns, *map(_column_number, {x for x, _ in found}))
                        limits.check_cells(rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
