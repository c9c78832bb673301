"""The report's tables as a workbook, with every row and every digit."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from loadlife.report.blocks import Cell, Entry, Table
from loadlife.report.contents import Contents
from loadlife.report.formatter import Formatter
from loadlife.report.sheets import ReportSheet, gathered, plain_value, sheets_of

COLUMN_WIDTHS = (11, 42)
"""In characters. Longer texts wrap."""
UPRIGHT_WIDTH = 95
PAGE_WIDTH = 230
"""The characters across a level A4 page, at the smallest type that is easily read."""
_A4 = 9
_LONGEST_SHEET_NAME = 31
_VERDICT_COLOURS = {"met": "#17663f", "unproven": "#7a5200", "not-met": "#a8280f"}


def print_workbook(contents: Contents) -> bytes:
    return _workbook(sheets_of(contents), f"{contents.title} · {contents.dateline}")


def workbook_of(tables: Iterable[Table], fmt: Formatter) -> bytes:
    """Some tables on their own, such as a work list."""
    return _workbook(gathered([("", list(tables))], fmt), "")


def _workbook(sheets: Sequence[ReportSheet], heading: str) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        top = {"valign": "top"}
        text = top | {"num_format": "@", "text_wrap": True}
        styles = {
            "title": text | {"bold": True, "bottom": 1, "bg_color": "#f4f6f8"},
            "share": top | {"num_format": "0.0#%"},
            "number": top,
            "text": text,
            **{it: text | {"bold": True, "font_color": c} for it, c in _VERDICT_COLOURS.items()},
        }
        formats = {name: book.add_format(style) for name, style in styles.items()}
        names: set[str] = set()
        for sheet in sheets:
            page = book.add_worksheet(_sheet_name(sheet.title, names))
            _set_up_page(page, _fill(page, sheet.columns, formats), heading)
    return buffer.getvalue()


def _sheet_name(title: str, taken: set[str]) -> str:
    """Excel limits a name's length and its characters, and wants no two alike."""
    stem = re.sub(r"[\[\]:*?/\\']", " ", title).strip()
    name, number = stem[:_LONGEST_SHEET_NAME], 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem[: _LONGEST_SHEET_NAME - 4]} {number}"
    taken.add(name.casefold())
    return name


def _fill(
    sheet: Any, columns: Sequence[tuple[str, Sequence[Entry]]], formats: dict[str, Any]
) -> float:
    """Returns the width of all columns."""
    total = 0.0
    for column, (title, entries) in enumerate(columns):
        sheet.write_string(0, column, _plain(title), formats["title"])
        width = max(len(title) / 2, *map(len, title.split() or [""])) + 4
        for row, entry in enumerate(entries, 1):
            value, cell = plain_value(entry), entry if isinstance(entry, Cell) else Cell("")
            if isinstance(value, str):
                sheet.write_string(row, column, _plain(value), formats[cell.verdict or "text"])
                width = max(width, len(value) + 2)
            elif value is not None:
                sheet.write_number(row, column, value, formats["share" if cell.share else "number"])
        width = min(max(width, COLUMN_WIDTHS[0]), COLUMN_WIDTHS[1])
        sheet.set_column(column, column, width)
        total += width
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(columns[0][1]), len(columns) - 1)
    return total


def _set_up_page(sheet: Any, width: float, heading: str) -> None:
    sheet.set_paper(_A4)
    if width > UPRIGHT_WIDTH:
        sheet.set_landscape()
    sheet.set_margins(left=0.5, right=0.5)
    sheet.fit_to_pages(math.ceil(width / PAGE_WIDTH), 0)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.hide_gridlines(0)
    # In a header, & starts a code, and the whole may have 255 characters.
    sheet.set_header(f"&L{heading[:110].replace('&', '&&')}&R&A")
    sheet.set_footer("&R&P / &N")


def _plain(text: str) -> str:
    # XlsxWriter takes a string between these tags for ready XML, and writes it unescaped.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
