"""The columns of a table of rows that no key names, as the checks take them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from loadlife.arrays import Floats
from loadlife.checks.columns import UnusedColumn
from loadlife.readers.columns import folded, valid
from loadlife.readers.source import Column
from loadlife.readers.table import RecordTable
from loadlife.units import known_unit

_LOAD_UNITS = ("N", "MPa", "kg", "N*m", "N/m", "%")
_MOST_COLUMNS = 200


def unused_columns(
    tables: Sequence[RecordTable],
    used: Iterable[str | int | None] | Callable[[RecordTable], Iterable[str | int | None]],
    ignored: Iterable[str] = (),
) -> list[UnusedColumn]:
    """Each with the rows of all `tables` end to end, and blank in a file that lacks it."""
    names, skipped = used if callable(used) else list(used), {folded(name) for name in ignored}
    found: dict[str, dict[int, Column]] = {}
    for index, table in enumerate(tables):
        own = names(table) if callable(names) else names
        taken = {table.column(name).position for name in own if name is not None}
        for column in table.columns:
            is_ignored = not skipped.isdisjoint(map(folded, (column.name, *column.aliases)))
            if column.position not in taken and column.position in table.cells and not is_ignored:
                name = folded(column.name) or str(column.position)
                found.setdefault(name, {}).setdefault(index, column)
    return [_joined(tables, places) for places in list(found.values())[:_MOST_COLUMNS]]


def _joined(tables: Sequence[RecordTable], places: dict[int, Column]) -> UnusedColumn:
    texts: list[str] = []
    for index, table in enumerate(tables):
        texts += table.texts(places[index].position) if index in places else [""] * len(table)
    index, first = next(iter(places.items()))
    numbers = np.concatenate([_numbers(table, places.get(at)) for at, table in enumerate(tables)])
    is_date = first.kind in ("clock", "stamp")
    # Each file's dates count from its own first.
    is_numeric = 2 * np.isfinite(numbers).sum() > sum(map(bool, texts)) and not (
        is_date and len(places) > 1
    )
    if is_numeric and not is_date:
        texts = ["" if np.isnan(number) else f"{number:.12g}" for number in numbers.tolist()]
    unit = known_unit(first.unit) if first.unit else None
    return UnusedColumn(
        name=first.name or str(first.position),
        file=tables[index].name,
        texts=texts,
        numbers=numbers if is_numeric else None,
        is_date=is_date,
        may_be_load=unit is None or any(unit.fits(kind) for kind in _LOAD_UNITS),
    )


def _numbers(table: RecordTable, column: Column | None) -> Floats:
    if column is None or column.kind == "text" or column.position not in table.values:
        return np.full(len(table), np.nan)
    values = table.values[column.position]
    return np.where(valid(values, column), values, np.nan)
