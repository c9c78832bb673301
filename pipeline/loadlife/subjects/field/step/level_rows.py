"""Reading one file of time at level into rows: one for each class of each period."""

from __future__ import annotations

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Group
from loadlife.readers.table import RecordTable
from loadlife.readers.whole import read_table
from loadlife.subjects.classes import class_edges, class_unit, closed, parse_class
from loadlife.subjects.field.schema.table import Duration
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.labels import BLANK
from loadlife.subjects.field.step.layout import place_of
from loadlife.subjects.field.step.origins import FromClasses, FromColumn
from loadlife.subjects.field.step.periods import day_of
from loadlife.units import Unit, known_unit

_MONTH = re.compile(r"(?P<y>\d{4})[-/.](?P<m>\d\d?)|(?P<n>\d\d?)[-/.](?P<z>\d{4})")


@dataclass(frozen=True)
class LevelRows:
    file: str
    seconds: Floats
    """As written, so perhaps totals. NaN for an empty cell."""
    readings: dict[str, Floats]
    """By channel, before its calibration."""
    open_above: Bools
    days: Floats
    labels: dict[str, tuple[list[str], Ints]]
    """Each label's values, and each row's place among them."""
    unused: list[str]
    notices: list[Notice]


@dataclass(frozen=True)
class _Classes:
    lows: Floats
    highs: Floats
    open_above: Bools


def level_table(path: Path, options: ReadOptions, name: str, duration: Duration) -> RecordTable:
    """Headings that are the classes' middles look like a row of data, but there must be some."""
    table = read_table(path, options, name)
    nameless = all(it.name == f"column {it.position}" for it in table.columns)
    if duration.column is None and nameless and len(table) > 1:
        return read_table(path, replace(options, header_line=int(table.lines[0])), name)
    return table


def read_rows(setup: FieldSetup, table: RecordTable, fixed: Mapping[str, str]) -> LevelRows:
    """`fixed` are the labels that hold for the whole file."""
    assert setup.duration
    origins = {name: channel.origin for name, channel in setup.channels.items()}
    read = {n: it for n, it in origins.items() if isinstance(it, FromColumn | FromClasses)}
    named = [*setup.label_columns.values(), setup.date, setup.duration.column]
    for origin in read.values():
        named += [origin.column] if isinstance(origin, FromColumn) else origin.edges or ()
    taken = {table.column(name).position for name in named if name is not None}
    free = [column for column in table.columns if column.position not in taken]
    wide = next((it for it in read.values() if isinstance(it, FromClasses) and it.headings), None)
    headed = _headed(free, wide.headings or "") if wide else {}
    timing = list(headed) or [table.column(setup.duration.column or 0)]
    seconds = np.column_stack([_seconds(table, it, setup.duration.unit) for it in timing])
    rows = np.repeat(np.arange(len(table)), len(timing))
    readings, open_above = {}, np.zeros(len(rows), np.bool_)
    for name, origin in read.items():
        if origin is wide:
            found = _of_texts(list(headed.values()), origin.unit)
            own = np.tile(np.arange(len(timing)), len(table))
        else:
            found, own = _of_columns(table, origin, blanks=name == setup.hour_meter), rows
        farther = np.where(np.abs(found.highs) >= np.abs(found.lows), found.highs, found.lows)
        values = farther if setup.duration.at == "upper" else (found.lows + found.highs) / 2
        readings[name] = values[own]
        open_above |= found.open_above[own]
    labels = {name: ([text], np.zeros(len(rows), np.int64)) for name, text in fixed.items()}
    for name, column in setup.label_columns.items():
        places: dict[str, int] = {}
        codes = [places.setdefault(text or BLANK, len(places)) for text in table.texts(column)]
        labels[name] = list(places), np.array(codes, np.int64)[rows]
    days = _days(table, setup.date) if setup.date else np.full(len(table), np.nan)
    unused = [column.name for column in free if column not in headed and column.name]
    return LevelRows(
        table.name, seconds.ravel(), readings, open_above, days[rows], labels, unused, table.notices
    )


def _headed(columns: Sequence[Column], pattern: str) -> dict[Column, str]:
    """The columns that are classes, each with its class as written."""
    found = {}
    for column in columns:
        # A reader takes what stands in brackets for a unit: "[100; 150)".
        texts = [text for text in (column.name, *column.aliases) if parse_class(text)]
        wanted = pattern == "headings" or fnmatchcase(column.name.casefold(), pattern.casefold())
        if texts and wanted:
            has_unit = class_unit(texts[0]) or not known_unit(column.unit)
            found[column] = texts[0] if has_unit else f"{texts[0]} {column.unit}"
    if len(found) < 2:
        raise InputError(
            "fewer than two headings are classes",
            'Write them like "100–150", or give the line of the headings in `read`.',
        )
    lows, highs = np.array(sorted(edges for it in found.values() if (edges := parse_class(it)))).T
    if (lows[1:] < highs[:-1]).any() or (lows[1:] == lows[:-1]).any():
        raise InputError(
            "the classes in the headings overlap, so they are not of one histogram",
            'Pick one with a pattern, such as classes = "pressure *".',
        )
    return found


def _seconds(table: RecordTable, column: Column, stated: Unit | None) -> Floats:
    written = known_unit(column.unit)
    written = written if written and written.fits("s") else None
    if column.kind in ("clock", "stamp"):
        return _clock_seconds(table, column)
    if not (unit := stated or written):
        raise InputError(
            f"the times in the column {column.name!r} have no unit",
            'Add unit = "h" to `duration`.',
        )
    if written and written.scale_to(unit) != 1:
        raise InputError(
            f"the file gives {column.name!r} in {written}, and the campaign in {unit}",
            "Remove `unit` from `duration`, or correct it.",
        )
    times = table.numbers(column.position, blanks=True)
    for row in np.flatnonzero(times < 0)[:1]:
        cause = f"the time in the column {column.name!r} is negative"
        raise InputError(cause, "Correct it, or remove the row.", table.where(int(row)))
    return times * unit.scale_to("s")


def _clock_seconds(table: RecordTable, column: Column) -> Floats:
    """Of times written as 12:30 or 12:30:15, which a reader counts from the first."""
    seconds = np.full(len(table), np.nan)
    for row, text in enumerate(table.texts(column.position)):
        if match := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", text):
            seconds[row] = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
        elif text:
            cause = f"{text!r} in the column {column.name!r} is not a length of time"
            raise InputError(cause, "Write hours as a number.", table.where(row))
    return seconds


def _of_columns(table: RecordTable, origin: FromColumn | FromClasses, *, blanks: bool) -> _Classes:
    if isinstance(origin, FromClasses):
        lows, highs = (_edge(table, name, origin.unit) for name in origin.edges or ())
        for row in np.flatnonzero((lows > highs) | (np.isnan(lows) & np.isnan(highs)))[:1]:
            raise InputError(
                "the class has no edges, or its lower edge lies above its upper one",
                "Name the lower edge's column first in `edges`.",
                table.where(int(row)),
            )
        lows, highs = np.where(np.isnan(lows), -np.inf, lows), np.nan_to_num(highs, nan=np.inf)
        return _Classes(*closed(lows, highs), np.isinf(highs))
    column = table.column(origin.column)
    place = place_of(
        replace(origin, column=column.position), [Group("", (replace(column, kind="number"),))]
    )
    values = table.values.get(column.position)
    # An open class among numbers, such as "300+", may have been read as a number or as none.
    if blanks or (values is not None and column.kind == "number" and _are_plain(table, column)):
        values = table.numbers(column.position, blanks=blanks)
        found = _Classes(values, values, np.zeros(len(values), np.bool_))
    else:
        found = _of_texts(table.texts(column.position), known_unit(column.unit) or origin.unit)
    if not place.conversion:
        return found
    own, wanted = place.conversion
    lows, highs = (own.convert(edges, wanted) for edges in (found.lows, found.highs))
    return _Classes(lows, highs, found.open_above)


def _are_plain(table: RecordTable, column: Column) -> bool:
    cells = table.cells[column.position].unique().to_pylist()
    return all(not (edges := parse_class(cell or "")) or edges[0] == edges[1] for cell in cells)


def _edge(table: RecordTable, name: str | int, unit: Unit) -> Floats:
    """NaN for an open end."""
    values, written = table.numbers(name, blanks=True), known_unit(table.column(name).unit)
    return written.convert(values, unit) if written and unit.symbol else values


def _of_texts(texts: Sequence[str], unit: Unit | None) -> _Classes:
    """In `unit`. A class may name another unit of that kind."""
    distinct, rows = np.unique(texts, return_inverse=True)
    lows, highs = class_edges(distinct.tolist())
    written = {found for text in distinct if (found := known_unit(class_unit(text)))}
    # In a heading, a unit of time is that of the cells below it.
    if written := {it for it in written if not it.fits("s")}:
        own = written.pop()
        if written or not unit or not own.fits(unit):
            raise InputError(
                f"the classes are in {own}, which is not the channel's unit",
                "Give the channel's `unit`, and write all classes in one unit.",
            )
        lows, highs = own.convert(lows, unit), own.convert(highs, unit)
    is_open = np.array([np.isinf((parse_class(text) or (0, 0))[1]) for text in distinct])
    return _Classes(lows[rows], highs[rows], is_open[rows])


def _days(table: RecordTable, name: str | int) -> Floats:
    """A month stands for its last day."""
    texts = table.texts(name)
    months = {text: _MONTH.fullmatch(text) for text in set(texts)}
    if not all(match and 1 <= int(match["m"] or match["n"]) <= 12 for match in months.values()):
        with located(table.name):
            return np.array([day_of(moment) for moment in table.dates(name)])
    last = {}
    for text, match in months.items():
        assert match
        year, month = max(int(match["y"] or match["z"]), 1), int(match["m"] or match["n"])
        last[text] = date(year, month, calendar.monthrange(year, month)[1]).toordinal()
    return np.array([last[text] for text in texts], np.float64)
