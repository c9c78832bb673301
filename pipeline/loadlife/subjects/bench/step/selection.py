"""Picking the rows of one condition, by `where`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from loadlife.arrays import Bools
from loadlife.errors import InputError, suggest
from loadlife.readers import arrow
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.schema import Bench


def chosen_rows(bench: Bench, tables: Sequence[RecordTable]) -> list[RecordTable]:
    """The rows that meet `where`. A file without any is left out."""
    if not bench.where:
        return list(tables)
    kept = [np.ones(len(table), dtype=np.bool_) for table in tables]
    for column, wanted in bench.where.items():
        cells = [_filled_down(bench, table, column) for table in tables]
        present = dict.fromkeys(cell for own in cells for cell in own)
        matching, named = set(), list(filter(None, present))
        for value in wanted:
            if not (same := {cell for cell in present if _same(cell, value)}):
                cause = f"no row has {value!r} in the column {column!r}"
                raise InputError(cause, suggest(str(value), named) if named else "Fill it in.")
            matching |= same
        for rows, own in zip(kept, cells, strict=True):
            rows &= np.array([cell in matching for cell in own], dtype=np.bool_)
    found = [_part(table, rows) for table, rows in zip(tables, kept, strict=True) if rows.any()]
    if not found:
        raise InputError("no row meets all of these conditions", "Correct or remove one.")
    return found


def _filled_down(bench: Bench, table: RecordTable, column: str) -> list[str]:
    """A condition written on one of a specimen's rows holds for its following empty cells."""
    cells = table.texts(column)
    ids = table.texts(bench.specimen) if bench.specimen else [""] * len(cells)
    if bench.specimen or not bench.has_one_row_a_test:
        for row in range(1, len(cells)):
            if not cells[row] and ids[row] in ("", ids[row - 1]):
                cells[row] = cells[row - 1]
    return cells


def _same(cell: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return cell.casefold() == " ".join(wanted.split()).casefold()
    try:
        return math.isclose(float(cell.replace(",", ".")), wanted)
    except ValueError:
        return False


def _part(table: RecordTable, rows: Bools) -> RecordTable:
    return replace(
        table,
        lines=table.lines[rows],
        cells={position: arrow.pick(cells, rows) for position, cells in table.cells.items()},
        values={position: values[rows] for position, values in table.values.items()},
    )
