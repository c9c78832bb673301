"""What text files and sheets have in common once their layout is known."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import Protocol, runtime_checkable

import pyarrow as pa

from loadlife.errors import InputError
from loadlife.readers.findings import Findings
from loadlife.readers.options import ReadOptions
from loadlife.readers.text.grid import Grid
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.sifting import Rows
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


def start_of(layout: Layout, delimiter: str, options: ReadOptions) -> datetime | None:
    """The first stamp of the time column, as far as the head of the file settles it."""
    time = next((c for c in layout.columns if c.position == layout.time_position), None)
    if time is None or (time.kind != "stamp" and time.position not in layout.dates):
        return None
    values = ValueReader(layout, delimiter, options, Findings(""))
    grid = Grid.of_rows([*layout.first_rows, *layout.body.sample])
    positions = {time.position, layout.dates.get(time.position, time.position)}
    try:
        values.read_times(time, {at: grid.column(at - 1) for at in positions}, grid.lines)
    except InputError:
        return None
    return values.start
