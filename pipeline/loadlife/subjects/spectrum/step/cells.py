"""One file's counts as cells, each with its row, its class of range and its mean."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError, located
from loadlife.readers.columns import folded
from loadlife.readers.source import Column
from loadlife.readers.table import RecordTable
from loadlife.subjects.classes import class_unit, closed, parse_class
from loadlife.subjects.spectrum.maths.edges import Classed, are_in_order, between_levels, classed
from loadlife.subjects.spectrum.schema import Classes, CountedSpectrum
from loadlife.units import Unit, known_unit

_MOST_MPA = 1e5


@dataclass(frozen=True)
class Cells:
    """Stresses are in MPa. A count that is left blank is NaN."""

    file: RecordTable
    """Without a row of headings that the reader took for data."""
    rows: Ints
    ranges: Classed
    means: Floats
    counts: Floats
    used: Sequence[int]
    """The positions of the columns of classes and counts."""


@lru_cache(maxsize=4096)
def _edges_of(text: str) -> tuple[float, float] | None:
    """Only a unit may follow the numbers, so that "2nd" and a misspelt "1O–2O" are no classes."""
    rest = class_unit(text)
    return parse_class(text) if not rest or known_unit(rest) else None


def named_columns(table: CountedSpectrum) -> list[str | int]:
    """Those that tell the summaries apart, and their time."""
    names = [label.column for label in table.labels.stated.values()]
    names += [table.date, table.hour_meter.column if table.hour_meter else None]
    names += [table.duration.column if table.duration else None]
    return [name for name in names if name is not None]


def read_cells(table: CountedSpectrum, file: RecordTable) -> Cells:
    with located(file.name):
        cells = _wide(table, file) if table.is_wide else _long(table, file)
    for wrong, cause, fix in (
        (cells.counts < 0, "a count is negative", "Correct it."),
        (cells.ranges.values < 0, "a range is negative", "Give its size, without a sign."),
        (cells.ranges.values > _MOST_MPA, "the stress is beyond any material's", "Check its unit."),
    ):
        if wrong.any():
            raise InputError(cause, fix, cells.file.where(int(cells.rows[np.argmax(wrong)])))
    return cells


def _long(table: CountedSpectrum, file: RecordTable) -> Cells:
    assert table.sizes and table.count is not None
    ranges = _in_rows(table, table.sizes, file).scaled(1 if table.range else 2)
    means = _in_rows(table, table.mean, file).values if table.mean else np.zeros(len(file))
    used = [*_positions(file, table.sizes, table.mean), file.column(table.count).position]
    counts = _counts(table, file, table.count)
    return Cells(file, np.arange(len(file)), ranges, means, counts, used)


def _wide(table: CountedSpectrum, file: RecordTable) -> Cells:
    file, headings = _with_headings(file)
    ignored = {folded(name) for name in table.ignore_columns}
    taken = {file.column(name).position for name in named_columns(table)}
    taken |= set(_positions(file, table.mean))
    free = [c for c in file.columns if c.position not in taken and folded(c.name) not in ignored]
    side = _side_column(file, free, headings) if table.matrix else None
    free = [column for column in free if side is None or column.position > side.position]
    columns = [column for column in free if _edges_of(headings[column.position])]
    if not columns:
        raise InputError(
            "no heading is a class",
            'Head each column of counts with its class, as "100–150" or "125".',
        )
    counts = np.column_stack([_counts(table, file, column.position) for column in columns])
    _refuse_lost_counts(file, free[free.index(columns[0]) :], columns, counts)
    rows, places = np.divmod(np.arange(counts.size), len(columns))
    texts = [headings[column.position] for column in columns]
    written = [*(column.unit for column in columns), *map(class_unit, texts)]
    top = _classes(texts, file, None)
    if not are_in_order(top.values):
        raise InputError(
            f"the headings {', '.join(texts[:4])}, … are not classes in order",
            "Check the first rows, or give the headings' line as read = { header_line = 1 }.",
        )
    top = top.take(places)
    if table.matrix and side:
        lines = file.texts(side.position)
        written += [side.unit, headings[side.position], *map(class_unit, set(lines))]
        scale = _to_mpa(table, table.matrix.unit, written)
        left, top = _classes(lines, file, side).take(rows).scaled(scale), top.scaled(scale)
        ranges, means = {
            "from-to": between_levels(left, top),
            "range-mean": (left, top.values),
            "mean-range": (top, left.values),
        }[table.matrix.layout]
    else:
        assert table.sizes
        ranges = top.scaled(_to_mpa(table, table.sizes.unit, written) * (1 if table.range else 2))
        means = (_in_rows(table, table.mean, file).values if table.mean else np.zeros(len(file)))[
            rows
        ]
    used = [column.position for column in (*columns, side) if column]
    return Cells(file, rows, ranges, means, counts.ravel(), used + _positions(file, table.mean))


def _counts(table: CountedSpectrum, file: RecordTable, name: str | int) -> Floats:
    """A blank or a dash is no cycle. Only a total can be missing, as the next makes up for it."""
    counts = file.numbers(name, blanks=True)
    if np.isnan(counts).any() and not table.totals:
        texts = file.texts(name)
        for row in np.flatnonzero(np.isnan(counts)).tolist():
            if texts[row].strip("-–— "):
                cause = f"the count {texts[row][:40]!r} is missing, which is not the same as none"
                raise InputError(cause, "Write 0, or remove the summary.", file.where(row))
    return counts


def _with_headings(file: RecordTable) -> tuple[RecordTable, dict[int, str]]:
    """Headings that are all numbers look like data to the reader."""
    if any(column.name != f"column {column.position}" for column in file.columns):
        return file, {column.position: _heading(column) for column in file.columns}
    headings = {position: str(cells[0].as_py()) for position, cells in file.cells.items()}
    cells = {position: own[1:] for position, own in file.cells.items()}
    values = {position: own[1:] for position, own in file.values.items()}
    rest = RecordTable(file.name, file.columns, file.lines[1:], cells, values, {}, file.doubts)
    if not len(rest):
        raise InputError("the table has no rows", "Check that the file holds data.")
    return rest, headings


def _heading(column: Column) -> str:
    """The reader takes a bracket for a unit, which it is not in "[100; 150]"."""
    whole = (text for text in column.aliases if _edges_of(text))
    return column.name if _edges_of(column.name) else next(whole, column.name)


def _side_column(
    file: RecordTable, free: Sequence[Column], headings: dict[int, str]
) -> Column | None:
    """That of the rows' classes: the last before the headings' classes, or else the first."""
    first = next((n for n, column in enumerate(free) if _edges_of(headings[column.position])), 0)
    for column in free[: max(first - 1, 0)]:
        if column.kind == "number" and len(set(file.texts(column.position))) > len(file) / 2 > 1:
            raise InputError(
                f"the rows' classes may be in column {column.name!r} or {free[first - 1].name!r}",
                "Write each heading of counts as a class, or name one in `ignore_columns`.",
            )
    return free[max(first - 1, 0)] if free else None


def _refuse_lost_counts(
    file: RecordTable, later: Sequence[Column], columns: Sequence[Column], counts: Floats
) -> None:
    """A misspelt class among the headings would drop its cycles. A column of sums is harmless."""
    for column in later:
        values = file.values.get(column.position)
        if column in columns or column.kind != "number" or values is None:
            continue
        if np.nansum(values) and not np.allclose(values, np.nansum(counts, axis=1), rtol=1e-3):
            raise InputError(
                f"the heading {column.name!r} is not a class, but stands with the counts",
                f'Write it as "100–150" or "125", or add ignore_columns = ["{column.name}"].',
            )


def _in_rows(table: CountedSpectrum, stated: Classes, file: RecordTable) -> Classed:
    columns = [file.column(position) for position in _positions(file, stated)]
    written = [column.unit for column in columns]
    if stated.edges:
        lows, highs = (_edge(file, column) for column in columns)
        lows, highs = np.nan_to_num(lows, nan=-np.inf, neginf=-np.inf), _or_endless(highs)
        if (wrong := ~(lows <= highs) | (np.isinf(lows) & np.isinf(highs))).any():
            where = file.where(int(np.argmax(wrong)))
            raise InputError("the class's edges are out of order", "Give the lower first.", where)
        found = classed(*closed(lows, highs), np.isposinf(highs))
    else:
        (column,) = columns
        numbers = file.values.get(column.position)
        texts = file.texts(column.position)
        is_plain = numbers is not None and not np.isnan(numbers).any()
        if numbers is not None and is_plain and not any(text[-1] == "+" for text in texts):
            found = classed(numbers, numbers, np.zeros(len(file), np.bool_))
        else:
            found = _classes(texts, file, column)
            written += map(class_unit, set(texts))
    return found.scaled(_to_mpa(table, stated.unit, written))


def _edge(file: RecordTable, column: Column) -> Floats:
    """An edge that is blank or infinite leaves its class open, and is NaN."""
    texts = [folded(text).lstrip("+-−") for text in file.texts(column.position)]
    values = file.values.get(column.position)
    endless = np.array([text in ("inf", "infinity", "∞") for text in texts])
    if values is None or not endless.any() or np.isnan(values[~endless]).any():
        return file.numbers(column.position, blanks=True)
    return np.where(endless, np.nan, values)


def _or_endless(highs: Floats) -> Floats:
    return np.where(np.isnan(highs), np.inf, highs)


def _classes(texts: Sequence[str], file: RecordTable, column: Column | None) -> Classed:
    edges = [_edges_of(text) for text in texts]
    if None in edges:
        row = edges.index(None)
        raise InputError(
            f"{texts[row][:40]!r} is not a class",
            'Write a class as "100–150", "<50", ">300" or its middle, "125".',
            file.where(row) if column else "",
        )
    lows, highs = np.array(edges, np.float64).T
    return classed(*closed(lows, highs), np.isposinf(highs))


def _positions(file: RecordTable, *stated: Classes | None) -> list[int]:
    names = [name for each in stated if each for name in each.edges or [each.column]]
    return [file.column(name).position for name in names if name is not None]


def _to_mpa(table: CountedSpectrum, stated: Unit | None, written: Sequence[str]) -> float:
    """The campaign's unit, else the file's. Where both are given they must agree."""
    units = [unit for text in dict.fromkeys(written) if text and (unit := known_unit(text))]
    units = [unit for unit in units if unit.fits("MPa") or (unit.symbol and unit.fits(""))]
    unit = stated or next(iter(units), None)
    if unit is None:
        raise InputError("the classes have no unit", 'Give one, as in unit = "MPa".')
    for other in units:
        if not (other.fits(unit) and math.isclose(other.factor, unit.factor)):
            raise InputError(
                f"the classes are given both in {other.label} and in {unit.label}",
                "Remove `unit` to use the file's, or correct the one that is wrong.",
            )
    if table.modulus and unit.fits(""):
        return unit.scale_to("") * table.modulus.to("MPa")
    if table.modulus or not unit.fits("MPa"):
        raise InputError(
            f"the classes are {unit.label}, which gives no stress",
            "Give a unit of stress without `modulus`, or one of strain with it.",
        )
    return unit.scale_to("MPa")
