"""The conditions under which specimens ran: picking one, and noticing a mix of several."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError, suggest
from loadlife.notices import Notice
from loadlife.readers import arrow
from loadlife.readers.source import Column
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.conditions import condition_effect
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns

Places = Sequence[tuple[RecordTable, Ints]]
"""The rows that one rate was worked out from."""

# All of these are judgements.
_FALSE_ALARMS = 0.005  # of benches whose other columns have no effect
_STEADY = 0.05  # the cv within a specimen up to which a logged value is its setting
_SPEED_RATIO = 1.1
_DEGREES = 5.0
_MOST_CATEGORIES = 4  # of a numeric column; one with more values is tried as a line
_RESTATES_WEAR = 0.96  # a column that explains this much of the scatter is the wear itself
_VALUES_SHOWN = 5

_SPEED = re.compile(
    r"speed|veloc|rpm|freq|скорост|частот|оборот|drehzahl|geschwind|^v(?![^\W\d_])", re.IGNORECASE
)
_SPEED_UNITS = ("m/s", "mm/s", "m/min", "m/h", "км/ч", "м/с", "мм/с", "м/мин", "об/мин", "Hz")
_TEMPERATURE = re.compile(r"(?<![a-z])temp(?!er(?!at)|l|o)|температур|°[CСF]", re.IGNORECASE)
_NO_CONDITION = re.compile(
    r"wear|loss|износ|изнаш|потер|verschlei|abrieb|^(rate|rep|repeat|replicate|no|nr|id|№|#)\W*$",
    re.IGNORECASE,
)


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


def mixed_conditions(
    bench: Bench, places: Sequence[Places], loads: Floats, specimens: Ints, residuals: Floats
) -> Iterator[Notice]:
    """One item of each array for each rate. `residuals` are those about the best law."""
    tables = {id(table): table for own in places for table, _ in own}
    unused = {key: _unused_columns(bench, table) for key, table in tables.items()}
    names = dict.fromkeys(name for own in unused.values() for name in own)
    settings = {name: found for name in names if (found := _settings(name, places, unused))}
    for name, values in settings.items():
        column = next(own[name] for own in unused.values() if name in own)
        distinct = sorted(set(values), key=lambda value: (isinstance(value, str), value))
        shown = [value if isinstance(value, str) else f"{value:.4g}" for value in distinct]
        listed = "; ".join(shown[:_VALUES_SHOWN]) + ("; …" if len(shown) > _VALUES_SHOWN else "")
        kind = _named_kind(column, values)
        level = _FALSE_ALARMS / len(settings)
        if kind or _explains(values, loads, specimens, residuals, level):
            key = "mixed-conditions.speed" if kind == "speed" else "mixed-conditions"
            yield Notice(key, {"column": column.name, "values": listed}, undermines="answers")


def _unused_columns(bench: Bench, table: RecordTable) -> dict[str, Column]:
    """By name, without those that restate the wear or number the specimens."""
    named = [bench.specimen, *bench.where]
    named += [key.column for key in (bench.load, bench.time, bench.rate, bench.speed) if key]
    used = {table.column(name).position for name in named if name}
    used |= set(columns.wear_columns(bench, table) if bench.wear else ())
    ignored = {name.casefold() for name in bench.ignore_columns}
    return {
        column.name.casefold(): column
        for column in table.columns
        if column.position not in used
        and column.kind in ("number", "text")
        and ignored.isdisjoint(name.casefold() for name in (column.name, *column.aliases))
        and not _NO_CONDITION.search(column.name)
    }


def _settings(
    name: str, places: Sequence[Places], unused: Mapping[int, Mapping[str, Column]]
) -> list[float | str] | None:
    """A column's value for each rate; None unless it is constant in each and differs between."""
    texts: dict[int, list[str]] = {}
    found: list[float | str] = []
    for own in places:
        numbers, words = [np.zeros(0)], set[str]()
        for table, rows in own:
            if (column := unused[id(table)].get(name)) is None:
                continue
            if column.kind == "number" and column.position in table.values:
                numbers.append(table.values[column.position][rows])
            elif column.position in table.cells:
                cells = texts.get(id(table)) or table.texts(column.position)
                texts[id(table)] = cells
                words |= {cells[row].casefold() for row in rows.tolist()} - {""}
        values = np.concatenate(numbers)
        if len(values := values[np.isfinite(values)]):
            low, middle, high = np.quantile(values, [0.16, 0.5, 0.84]).tolist()
            if high - low > 2 * _STEADY * abs(middle):
                return None
            found.append(middle)
        elif len(words) > 1:
            return None
        else:
            found.append(words.pop() if words else "")
    return found if len(set(found)) > 1 else None


def _named_kind(column: Column, settings: Sequence[float | str]) -> str | None:
    """A speed or a temperature that differs, which matters even where it cannot be tested."""
    numbers = [value for value in map(_number_in, settings) if value is not None]
    if not numbers:
        return None
    heading = f"{column.name} {column.unit}"
    if _SPEED.search(heading) or column.unit in _SPEED_UNITS:
        return "speed" if max(numbers) > _SPEED_RATIO * min(numbers) else None
    if _TEMPERATURE.search(heading) or column.unit in ("K", "C", "degC"):
        return "temperature" if max(numbers) - min(numbers) > _DEGREES else None
    return None


def _number_in(value: float | str) -> float | None:
    if not isinstance(value, str):
        return value
    found = re.match(r"-?\d+([.,]\d+)?", value)
    return float(found[0].replace(",", ".")) if found else None


def _explains(
    settings: Sequence[float | str], loads: Floats, specimens: Ints, residuals: Floats, level: float
) -> bool:
    levels, values = level_index(loads), np.array(settings)
    firsts = np.flatnonzero(np.diff(specimens, prepend=-1))
    if len(firsts) < len(specimens):
        # A specimen's steps are one observation.
        steps = np.diff(firsts, append=len(specimens))
        if (np.repeat(values[firsts], steps) != values).any():
            return False
        residuals, values = np.add.reduceat(residuals, firsts) / steps, values[firsts]
    if len(firsts) < len(specimens) or 1.5 * (levels.max() + 1) > len(levels):
        levels = np.zeros(len(values), dtype=np.int64)
    distinct, index = np.unique(values, return_inverse=True)
    is_line = values.dtype == np.float64 and len(distinct) > _MOST_CATEGORIES
    if not is_line and len(distinct) > min(len(values) / 2, 50):
        return False
    # A figure that was worked out from the wear has the load's trend in it too.
    forms = [values, np.log(values)] if is_line and values.min() > 0 else [values]
    designs = [form[:, None] for form in forms] if is_line else [np.eye(len(distinct))[index]]
    effects = [found for one in designs if (found := condition_effect(residuals, levels, one))]
    is_unrepeated = len(distinct) > 0.8 * len(values)
    if is_unrepeated and any(effect.explained > _RESTATES_WEAR for effect in effects):
        return False
    return bool(effects) and effects[0].p_value < level
