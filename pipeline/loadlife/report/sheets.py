"""The report's tables gathered by title, with every row, for the workbook and for pandas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from loadlife.report.blocks import Block, Cell, Entry, Facts, Table, shared_unit, shown
from loadlife.report.contents import Contents
from loadlife.report.formatter import NOTHING, Formatter

_Row = Mapping[str, Entry]
Part = tuple[str, Sequence[Block | None]]
"""Some blocks, and what they are about."""


@dataclass(frozen=True)
class ReportSheet:
    key: str
    """The same in every language."""
    title: str
    columns: Sequence[tuple[str, Sequence[Entry]]]


def sheets_of(contents: Contents) -> list[ReportSheet]:
    """The answers come first."""
    return gathered(contents.parts(), contents.fmt)


def gathered(parts: Iterable[Part], fmt: Formatter) -> list[ReportSheet]:
    """One for each title."""
    rows: dict[str, list[_Row]] = {}
    keys: dict[str, str] = {}
    for block, row in _rows(parts, fmt):
        rows.setdefault(block.title, []).append(row)
        if block.title not in keys:
            # One kind of table has several titles where they name a label.
            keys[block.title] = block.title if block.key in ("", *keys.values()) else block.key
    return [
        ReportSheet(keys[title], title, list(_columns(own, fmt))) for title, own in rows.items()
    ]


def plain_value(entry: Entry) -> float | str | None:
    """The number with all its digits; the text where there is none, or only a bound."""
    if isinstance(entry, str):
        return entry or None
    if entry.value is not None and not entry.bound:
        return entry.value
    return None if entry == NOTHING else entry.text


def _rows(parts: Iterable[Part], fmt: Formatter) -> Iterator[tuple[Table | Facts, _Row]]:
    """Every row of every table, led by what it is about."""
    item = fmt.label("item")
    for subject, blocks in parts:
        lead = {item: subject} if subject else {}
        for block in shown(blocks):
            if isinstance(block, Facts):
                yield block, {**lead, **dict(block.rows)}
            elif isinstance(block, Table):
                for row in block.rows:
                    yield block, {**lead, **dict(zip(block.columns, row, strict=True))}


def _columns(rows: list[_Row], fmt: Formatter) -> Iterator[tuple[str, list[Entry]]]:
    """A unit stands in the column's title, or in a column of its own where rows differ."""
    for title in dict.fromkeys(title for row in rows for title in row):
        entries = [row.get(title, NOTHING) for row in rows]
        unit = shared_unit(entries)
        yield fmt.titled(title, unit), entries
        units: list[Entry] = [fmt.unit(e.unit) if isinstance(e, Cell) else "" for e in entries]
        if not unit and any(units):
            yield f"{title}, {fmt.label('unit').lower()}", units
