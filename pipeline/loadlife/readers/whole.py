"""Reading a small table whole, from a file of any format."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats
from loadlife.errors import InputError, Problem, located
from loadlife.readers import arrow, limits
from loadlife.readers.findings import Findings
from loadlife.readers.formats import open_source
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Group, Source
from loadlife.readers.table import RecordTable
from loadlife.readers.text.counts import CountReader
from loadlife.readers.text.numerals import NumberReader, Numerals
from loadlife.readers.text.sifting import Rows
from loadlife.readers.text.tabular import Tabular
from loadlife.readers.text.times import DAY_S, StampReader, parse_stamp
from loadlife.readers.text.values import ValueReader

_BROKEN_ROWS_SHOWN = 20
_NO_DATES = "a column of dates holds none that exists", "Write dates like 2025-04-03."


def read_table(path: Path, options: ReadOptions | None = None, name: str = "") -> RecordTable:
    name = name or path.name
    source = open_source(path, options, name)
    with located(name):
        table = (
            _from_text(source, source, name)
            if isinstance(source, Tabular)
            else _from_blocks(source, name)
        )
        if not len(table):
            raise InputError("the table has no rows", "Check that the file holds data.")
    return table


def _from_text(source: Source, text: Tabular, name: str) -> RecordTable:
    rows = _joined(text.typed_rows(), name)
    reader = ValueReader(text.layout, text.delimiter, text.options, Findings(name, source.notices))
    spellings = reader.learn(rows)
    values: dict[int, Floats] = {}
    starts: dict[int, datetime] = {}
    doubts: dict[int, Problem] = {}
    for column in text.layout.columns:
        position = column.position
        try:
            if column.kind in ("number", "text"):
                spelt = spellings.get(position) or Numerals(rows.cells[position])
                if column.kind == "number":
                    reader.numbers.question_brackets(column.name, spelt, rows.lines)
                values[position] = reader.numbers.read(position, column.name, spelt, rows.lines)
            else:
                values[position] = _times(reader, column, rows)
            if stamps := reader.stamps.get(position):
                starts[position] = _first_date(stamps)
        except InputError as error:
            doubts[position] = error.problems[0]
    cells = {position: text.as_typed(column) for position, column in rows.cells.items()}
    return RecordTable(
        name, text.layout.columns, rows.lines, cells, values, starts, doubts, source.notices
    )


def _joined(pieces: Iterable[Rows], name: str) -> Rows:
    parts, count = [], 0
    for part in pieces:
        count += len(part.lines) * len(part.cells)
        limits.check_cells(count)
        if part.broken.any():
            raise InputError.of(
                Problem(
                    "the row has more or fewer cells than the table has columns",
                    "Look for a missing or an extra delimiter, such as a decimal comma.",
                    f"{name}, line {line}",
                )
                for line in part.lines[part.broken][:_BROKEN_ROWS_SHOWN]
            )
        parts.append(part)
    cells = {key: pa.concat_arrays([part.cells[key] for part in parts]) for key in parts[0].cells}
    lines = np.concatenate([part.lines for part in parts])
    return Rows(cells, lines, np.zeros(len(lines), bool))


def _times(reader: ValueReader, column: Column, rows: Rows) -> Floats:
    seconds = reader.read_times(column, rows.cells, rows.lines)
    clock = reader.clocks.get(column.position)
    if clock is None or column.position in reader.stamps:
        return seconds
    # An hour meter, or times that start at 0:00 for each specimen, are not times of day.
    elapsed = clock.as_written(rows.cells[column.position])
    is_elapsed = (elapsed > DAY_S).any() or (clock.first == 0 and (elapsed == 0).sum() > 1)
    return elapsed if is_elapsed else seconds


def _first_date(stamps: StampReader | CountReader) -> datetime:
    if stamps.first is None:
        raise stamps.ambiguity() if isinstance(stamps, StampReader) else InputError(*_NO_DATES)
    return stamps.first


def _from_blocks(source: Source, name: str) -> RecordTable:
    """The groups that are as long as the longest, side by side."""
    read = [_whole_group(source, group) for group in source.groups]
    count = max(rows for rows, _, _ in read)
    columns: list[Column] = []
    cells: dict[int, pa.Array] = {}
    values: dict[int, Floats] = {}
    for group, (rows, numbers, texts) in zip(source.groups, read, strict=True):
        if rows == count and rows:
            aliased = (
                replace(c, aliases=(*c.aliases, f"{group.name}/{c.name}")) for c in group.columns
            )
            columns += aliased
            values |= numbers
            cells |= texts
    lines = np.arange(1, count + 1)
    doubts = {}
    reader = NumberReader(None, "", Findings(name, source.notices))
    for column in columns:
        if column.position not in values:
            try:
                spellings = reader.learn(column.position, cells[column.position])
                values[column.position] = reader.read(
                    column.position, column.name, spellings, lines
                )
            except InputError as error:
                doubts[column.position] = error.problems[0]
    starts = {
        column.position: start
        for column in columns
        if column.kind == "stamp" and (start := _first_stamp(cells[column.position]))
    }
    return RecordTable(name, columns, lines, cells, values, starts, doubts, source.notices)


def _whole_group(
    source: Source, group: Group
) -> tuple[int, dict[int, Floats], dict[int, pa.Array]]:
    blocks, rows = [], 0
    for block in source.blocks(group, as_text=[column.position for column in group.columns]):
        rows += block.rows
        limits.check_cells(rows * len(group.columns))
        blocks.append(block)
    if not blocks:
        return 0, {}, {}
    numbers = {key: np.concatenate([b.numbers[key] for b in blocks]) for key in blocks[0].numbers}
    texts = {key: pa.concat_arrays([b.texts[key] for b in blocks]) for key in blocks[0].texts}
    return rows, numbers, texts


def _first_stamp(cells: pa.Array) -> datetime | None:
    filled = arrow.pick(cells, arrow.filled(cells))
    return parse_stamp(filled[0].as_py()) if len(filled) else None
