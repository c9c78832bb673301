"""What a sheet shows in the cells whose bare value would mislead.

calamine gives values without their formats: 60.5% comes as 0.605, an error as an empty cell, and
27:00:00 as a date in 1900. Those cells are looked up in the workbook itself.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from loadlife.readers import limits

Shown = dict[tuple[int, int], str | timedelta]
"""By row and column, from 0."""

THREE_DECIMALS = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
LONGEST_DURATION_DAYS = 30 * 365
"""A later day under a clock's format is a date, of which only the time is shown."""
_BUILT_IN = {9: "0%", 10: "0%", **dict.fromkeys((18, 19, 20, 21, 45, 46, 47), "h:mm")}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_NO_VALUE = re.compile(rb't="e"|(?:</(?:\w+:)?f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</(?:\w+:)?c>')
_PLACE = re.compile(r"([A-Z]{1,3})([0-9]+)")
_CELL_PLACE = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_SCAN_BYTES = 1 << 22


def shown_cells(path: Path, sheet: str, has_early_dates: bool) -> Shown:
    """`has_early_dates` says that calamine has given dates that may be durations."""
    if not zipfile.is_zipfile(path):
        return _in_xls(path, sheet)
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _in_xlsx(archive, sheet, has_early_dates)
        return _in_ods(archive, sheet) if "content.xml" in archive.namelist() else {}


def exactly(number: str) -> str:
    """A true number with three decimals gets an exponent, so that it is not in doubt as text is."""
    return f"{number}e0" if re.fullmatch(THREE_DECIMALS, number) else number


def check_size(path: Path) -> None:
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
                for text in _stretches(archive, name):
                    found = _CELL_PLACE.findall(text) or [(b"A", b"1")]
                    rows = max(rows, int(found[-1][1]))
                    letters = {letters.decode() for letters, _ in found}
                    columns = max(columns, *map(_column_number, letters))
                    limits.check_cells(rows * columns)


def _as_shown(value: float, format_: str) -> str | timedelta | None:
    if _is_percent(format_):
        return f"{exactly(f'{value * 100:.15g}')}%"
    if _is_clock(format_) and 1 <= value < LONGEST_DURATION_DAYS:
        return timedelta(days=value)
    return None


def _is_percent(format_: str) -> bool:
    return "%" in _LITERAL.sub("", format_)


def _is_clock(format_: str) -> bool:
    codes = _LITERAL.sub("", format_).lower()
    return ":" in codes and "y" not in codes


def _in_xlsx(archive: zipfile.ZipFile, sheet: str, has_early_dates: bool) -> Shown:
    member = _sheet_member(archive, sheet)
    formats = {
        style: format_
        for style, format_ in _styles(archive).items()
        if _is_percent(format_) or (has_early_dates and _is_clock(format_))
    }
    if not formats and not any(map(_NO_VALUE.search, _stretches(archive, member))):
        return {}
    shown: Shown = {}
    row = -1
    with archive.open(member) as file:
        for cells in _elements(file, "row"):
            row, column = int(cells.get("r", row + 2)) - 1, -1
            for cell in cells:
                place = _PLACE.fullmatch(cell.get("r", ""))
                column = _column_number(place[1]) - 1 if place else column + 1
                if text := _xlsx_cell(cell, formats):
                    shown[row, column] = text
    return shown


def _xlsx_cell(cell: Element, formats: Mapping[str, str]) -> str | timedelta | None:
    value, kind = cell.findtext("{*}v"), cell.get("t", "n")
    if kind == "e":
        return value or "#VALUE!"
    if kind != "n":
        return None
    if not value:
        # A program that writes formulas does not compute them.
        formula = cell.findtext("{*}f")
        return None if formula is None else f"={formula}"
    format_ = formats.get(cell.get("s", "0"))
    return _as_shown(float(value), format_) if format_ else None


def _sheet_member(archive: zipfile.ZipFile, name: str) -> str:
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {sheet.get("name"): _attributes(sheet).get("id") for sheet in sheets}
    relations = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    return posixpath.normpath(posixpath.join("xl", targets[links[name]])).lstrip("/")


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The number format of each style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        int(format_.get("numFmtId", 0)): format_.get("formatCode", "")
        for format_ in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(number): codes.get(int(style.get("numFmtId", 0)), "")
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Shown:
    marks = re.compile(rb'value-type="(?:percentage|error)"')
    if not any(map(marks.search, _stretches(archive, "content.xml"))):
        return {}
    shown: Shown = {}
    with archive.open("content.xml") as file:
        for table in _elements(file, "table"):
            row = 0
            is_wanted = _attributes(table).get("name") == sheet
            for cells in table.iterfind(".//{*}table-row") if is_wanted else ():
                rows = int(_attributes(cells).get("number-rows-repeated", 1))
                for column, text in _ods_row(cells):
                    limits.check_cells(len(shown) + rows)
                    shown |= {(row + down, column): text for down in range(rows)}
                row += rows
    return shown


def _ods_row(cells: Element) -> Iterator[tuple[int, str | timedelta]]:
    column = 0
    for cell in cells:
        facts, text = _attributes(cell), None
        count = int(facts.get("number-columns-repeated", 1))
        if "percentage" in cell.attrib.values():
            text = _as_shown(float(facts["value"]), "0%")
        elif "error" in cell.attrib.values():
            text = "".join(cell.itertext()).strip() or "#VALUE!"
        if text:
            yield from ((column + step, text) for step in range(min(count, limits.MAX_COLUMNS)))
        column += count


def _in_xls(path: Path, name: str) -> Shown:
    import xlrd

    shown: Shown = {}
    with xlrd.open_workbook(path, io.StringIO(), formatting_info=True, on_demand=True) as book:
        sheet = book.sheet_by_name(name)
        formats = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
        special = [_is_percent(format_) or _is_clock(format_) for format_ in formats]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    shown[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif isinstance(cell.value, float) and special[cell.xf_index]:
                    text = _as_shown(cell.value, formats[cell.xf_index])
                    shown |= {(row, column): text} if text else {}
    return shown


def _elements(file: IO[bytes], tag: str) -> Iterator[Element]:
    """Each is emptied once it has been looked at, so that the document is never held whole."""
    for _, element in iterparse(file):
        if element.tag.rpartition("}")[2] == tag:
            yield element
            element.clear()


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _stretches(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """They overlap a little, so that no tag is cut in both."""
    with archive.open(member) as file:
        end = b""
        while data := file.read(_SCAN_BYTES):
            yield end + data
            end = data[-200:]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**n for n, letter in enumerate(letters[::-1]))
