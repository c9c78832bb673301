"""The report's tables as a workbook, with every row and every digit."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter

from loadlife.report.blocks import Block, Cell, Entry, Facts, Table, shared_unit, shown
from loadlife.report.contents import Contents
from loadlife.report.pen import NOTHING, Pen

Row = Mapping[str, Entry]

COLUMN_WIDTHS = (12, 60)


def print_workbook(contents: Contents) -> bytes:
    """Sheets are named by the report's own titles, never by a user's text."""
    sheets: dict[str, list[Row]] = {}
    for title, row in _rows(contents):
        sheets.setdefault(title, []).append(row)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        formats = {
            "title": book.add_format(
                {"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"}
            ),
            "share": book.add_format({"num_format": "0.0#%"}),
            "text": book.add_format({"num_format": "@"}),
        }
        for title, rows in sheets.items():
            _fill(book.add_worksheet(title), list(_columns(rows, contents.pen)), formats)
    return buffer.getvalue()


def _rows(contents: Contents) -> Iterator[tuple[str, Row]]:
    """Every row of every table, under its table's title and led by what it is about."""
    item = contents.pen.label("item")
    parts: list[tuple[str, Sequence[Block | None]]] = [("", contents.summary.tables)]
    for chapter in contents.chapters:
        parts.append(("", chapter.introduction))
        parts += [(part.where or part.title, part.blocks) for part in chapter.sections]
    for subject, blocks in parts:
        lead = {item: subject} if subject else {}
        for block in shown(blocks):
            if isinstance(block, Facts):
                yield block.title, {**lead, **dict(block.rows)}
            elif isinstance(block, Table):
                for row in block.rows:
                    yield block.title, {**lead, **dict(zip(block.columns, row, strict=True))}


def _columns(rows: list[Row], pen: Pen) -> Iterator[tuple[str, list[Entry]]]:
    """A unit stands in the column's title, or in a column of its own where rows differ."""
    for title in dict.fromkeys(title for row in rows for title in row):
        entries = [row.get(title, NOTHING) for row in rows]
        unit = shared_unit(entries)
        yield pen.titled(title, unit), entries
        units: list[Entry] = [pen.unit(e.unit) if isinstance(e, Cell) else "" for e in entries]
        if not unit and any(units):
            yield pen.label("unit"), units


def _fill(sheet: Any, columns: list[tuple[str, list[Entry]]], formats: dict[str, Any]) -> None:
    for column, (title, entries) in enumerate(columns):
        sheet.write_string(0, column, title, formats["title"])
        width = len(title) / 2 + 4
        for row, entry in enumerate(entries, 1):
            if isinstance(entry, Cell) and entry.value is not None and not entry.bound:
                sheet.write_number(
                    row, column, entry.value, formats["share"] if entry.share else None
                )
            elif entry and entry != NOTHING:
                text = entry if isinstance(entry, str) else entry.text
                sheet.write_string(row, column, _plain(text), formats["text"])
                width = max(width, len(text) + 2)
        sheet.set_column(column, column, min(max(width, COLUMN_WIDTHS[0]), COLUMN_WIDTHS[1]))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(columns[0][1]), len(columns) - 1)


def _plain(text: str) -> str:
    # XlsxWriter takes a string between these tags for ready XML, and writes it unescaped.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
