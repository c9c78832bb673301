"""What text files and sheets have in common once their layout is known."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import Protocol, runtime_checkable

import numpy as np
import pyarrow as pa

from loadlife.errors import InputError
from loadlife.readers import arrow
from loadlife.readers.findings import Findings
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Group
from loadlife.readers.text.grid import CellGrid
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.sifting import Rows
from loadlife.readers.text.times import split_times
from loadlife.readers.text.values import ValueReader


@runtime_checkable
class Tabular(Protocol):
    """A source whose cells are text, so that a bad one can be shown as it was typed."""

    layout: Layout
    delimiter: str
    options: ReadOptions

    def typed_rows(self) -> Iterator[Rows]:
        """Every row that may be data."""
        ...

    def as_typed(self, cells: pa.Array) -> pa.Array:
        """The cells of those rows as the user sees them."""
        ...


def dialect_of(layout: Layout, values: ValueReader) -> dict[str, str | int]:
    orders = [stamps.order for stamps in values.stamps.values() if stamps.order]
    return {
        "decimal": " and ".join(sorted(values.numbers.marks)) or ".",
        "header_line": layout.header.line if layout.header else 0,
        "unit_line": layout.units.line if layout.units else 0,
        "first_line": layout.first_line,
        **({"date_order": orders[0]} if orders else {}),
    }


def groups_of(layout: Layout, delimiter: str, options: ReadOptions) -> list[Group]:
    """One group, or one for each time column."""
    if not layout.time_bases:
        return [Group("", layout.columns, layout.time_position, layout.interval_s)]
    groups, start = [], start_of(layout, delimiter, options)
    for number, time in enumerate(sorted(set(layout.time_bases.values())), start=1):
        columns = tuple(c for c in layout.columns if layout.time_bases[c.position] == time)
        own = _first_stamp(layout, time, delimiter, options)
        is_dated = time in layout.dates or any(c.kind == "stamp" for c in columns)
        if is_dated and own is None:
            raise InputError(
                "the dates are ambiguous, so the time columns cannot be aligned",
                'Add read = { date_order = "dmy" }, or "mdy".',
            )
        offset = (own - start).total_seconds() if own and start else _first_clock(layout, time)
        groups.append(Group(f"rate {number}", columns, time, None, offset))
    return groups


def _first_clock(layout: Layout, position: int) -> float:
    """Clock times count from their own first reading, so their lag is the group's offset."""
    if next(column.kind for column in layout.columns if column.position == position) != "clock":
        return 0.0
    cells = CellGrid.of_rows(layout.first_rows).column(position - 1)
    seconds = split_times(cells, "clock").seconds
    return float(np.nan_to_num(seconds[np.isnan(seconds).argmin()]))


def own_rows(block: Block, group: Group) -> Block:
    """Where groups share the lines of a file, a slower one ends in empty cells or in zeros."""
    kept = ~np.all([np.isnan(values) for values in block.numbers.values()], axis=0)
    if group.time_position and len(block.numbers) > 1:
        zeros = np.all([values == 0 for values in block.numbers.values()], axis=0)
        # A lone row of zeros is a reading, at the time 0.
        around = np.concatenate([[False], zeros, [False]])
        kept &= ~(zeros & (around[:-2] | around[2:]))
    numbers = {position: values[kept] for position, values in block.numbers.items()}
    return Block(numbers, {key: arrow.pick(texts, kept) for key, texts in block.texts.items()})


def start_of(layout: Layout, delimiter: str, options: ReadOptions) -> datetime | None:
    """The first stamp of the time, as far as the head of the file settles it."""
    times = set(layout.time_bases.values()) or {layout.time_position or 0}
    stamps = (_first_stamp(layout, time, delimiter, options) for time in times)
    return min(filter(None, stamps), default=None)


def _first_stamp(
    layout: Layout, position: int, delimiter: str, options: ReadOptions
) -> datetime | None:
    time = next((column for column in layout.columns if column.position == position), None)
    if time is None or (time.kind != "stamp" and position not in layout.dates):
        return None
    values = ValueReader(layout, delimiter, options, Findings(""))
    grid = CellGrid.of_rows([*layout.first_rows, *layout.body.sample])
    positions = [column.position for column in layout.columns]
    try:
        values.read_times(time, {at: grid.column(at - 1) for at in positions}, grid.lines)
    except InputError:
        return None
    return values.stamps[position].first
