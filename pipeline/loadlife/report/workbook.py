"""The report's tables as a workbook, with every row and every digit."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from loadlife.report.blocks import Cell, Entry
from loadlife.report.contents import Contents
from loadlife.report.sheets import plain_value, sheets_of

COLUMN_WIDTHS = (12, 60)


def print_workbook(contents: Contents) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        formats = {
            "title": book.add_format(
                {"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"}
            ),
            "share": book.add_format({"num_format": "0.0#%"}),
            "text": book.add_format({"num_format": "@"}),
        }
        for sheet in sheets_of(contents):
            _fill(book.add_worksheet(sheet.title), sheet.columns, formats)
    return buffer.getvalue()


def _fill(
    sheet: Any, columns: Sequence[tuple[str, Sequence[Entry]]], formats: dict[str, Any]
) -> None:
    for column, (title, entries) in enumerate(columns):
        sheet.write_string(0, column, title, formats["title"])
        width = len(title) / 2 + 4
        for row, entry in enumerate(entries, 1):
            value = plain_value(entry)
            if isinstance(value, str):
                sheet.write_string(row, column, _plain(value), formats["text"])
                width = max(width, len(value) + 2)
            elif value is not None:
                share = isinstance(entry, Cell) and entry.share
                sheet.write_number(row, column, value, formats["share"] if share else None)
        sheet.set_column(column, column, min(max(width, COLUMN_WIDTHS[0]), COLUMN_WIDTHS[1]))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(columns[0][1]), len(columns) - 1)


def _plain(text: str) -> str:
    # XlsxWriter takes a string between these tags for ready XML, and writes it unescaped.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
