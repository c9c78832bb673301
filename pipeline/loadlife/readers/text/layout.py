"""Where the table stands in a text file or a sheet, and what its columns are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.cells import Row, cell_at, kind_of
from loadlife.readers.findings import Findings
from loadlife.readers.headings import Heading, as_time, unit_of_cells
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Kind
from loadlife.readers.text.body import Body, describe
from loadlife.readers.text.top import Top
from loadlife.units import known_unit


class NoTableError(InputError):
    """The rows hold no numbers. More of the file, or another sheet, may."""


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    body: Body
    first_line: int
    header: Row | None = None
    units: Row | None = None
    above: Sequence[Row] = ()
    """The rows before the data, which may be repeated further down."""
    first_rows: Sequence[Row] = ()
    time_position: int | None = None
    dates: Mapping[int, int] = field(default_factory=dict)
    """For a clock column, the column beside it that holds its date."""

    @property
    def width(self) -> int:
        return self.columns[-1].position


def find_layout(
    rows: Sequence[Row], delimiter: str, options: ReadOptions, findings: Findings
) -> Layout:
    """`rows` are the first rows of the file. `delimiter` is empty for a sheet."""
    stated_top = max(options.header_line or 0, options.unit_line or 0)
    floor = options.first_line or stated_top + 1
    rows = [row for row in rows if row.line <= (options.last_line or row.line)]
    lower = [row for row in rows if row.line >= floor]
    body = describe(lower)
    start = body.first_run(lower) if body else None
    if body is None:
        raise NoTableError(
            "no table of numbers was found",
            "Check that it holds data, or state read = { delimiter = ..., first_line = ... }.",
        )
    limits.check_columns(len(body.kinds))
    clean_line = options.first_line or (body.sample[0] if start is None else lower[start]).line
    top = Top([row for row in rows if row.line < clean_line], body, delimiter, options)
    top.match_names(findings)
    top.report_doubts(findings)
    first_line = options.first_line or top.first_line(clean_line)
    data = [row for row in rows if row.line >= first_line]
    # Titles and headers with numbers in them have had a say in the first description.
    if any(row.line < first_line for row in body.sample):
        body = describe(data) or body
    columns = _columns(top.headings(), body, options.invalid or ())
    limits.check_columns(len(columns))
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    return _with_time(Layout(columns, body, first_line, top.header, top.units, above, data[:5]))


def with_late_numbers(layout: Layout, rows: Sequence[Row]) -> Layout:
    """A gauge that reads OFF all through the head is a channel, if it has numbers in these rows."""

    def mended(column: Column) -> Column:
        cells = _cells(column, [row for row in rows if layout.body.is_clean(row.cells)])
        late = column.kind == "text" and 3 * sum(kind_of(c) == "number" for c in cells) > len(cells)
        return replace(column, kind="number") if late else column

    return replace(layout, columns=tuple(map(mended, layout.columns)))


def _with_time(layout: Layout) -> Layout:
    """Choose the time column: seconds that say so, else a clock, a stamp, or a telling name."""
    columns, sample = list(layout.columns), layout.body.sample
    days = [
        c for c in columns if c.kind == "stamp" and not any(":" in x for x in _cells(c, sample))
    ]
    clocks = [column for column in columns if column.kind == "clock"]
    dates = {
        clock.position: day.position
        for clock in clocks
        for day in days
        if abs(clock.position - day.position) == 1
    }
    named = [
        time
        for column in columns
        if column.kind == "number"
        and (time := as_time(column))
        and _runs_like_time(_cells(column, sample), has_unit=bool(time.unit))
    ]
    stamps = [column for column in columns if column.kind == "stamp" and column not in days]
    running = [column for column in stamps + clocks if len(set(_cells(column, sample))) > 1]
    daily = [day for day in days if len(set(_cells(day, sample))) == len(sample) > 1]
    ranked = [time for time in named if time.unit] + running + named + daily
    if not ranked:
        return replace(layout, dates=dates)
    time = ranked[0]
    columns = [time if column.position == time.position else column for column in columns]
    return replace(layout, columns=tuple(columns), time_position=time.position, dates=dates)


def _columns(
    headings: Sequence[Heading], body: Body, markers: tuple[float, ...]
) -> tuple[Column, ...]:
    columns = []
    named = any(heading.name for heading in headings)
    for index, heading in enumerate(headings):
        seen = body.kinds[index] if index < len(body.kinds) else None
        if seen is None and not heading.name and (named or index < body.firm[0]):
            continue
        kind: Kind = seen or "number"
        name = heading.name or f"column {index + 1}"
        if kind in ("clock", "stamp"):
            columns.append(Column(name, index + 1, "s", kind, (), heading.aliases))
        else:
            # Whatever it holds at first, a column with a unit is one of numbers.
            unit = heading.unit or (unit_of_cells(body.cells_of(index)) if kind == "text" else "")
            kind = "number" if kind == "text" and known_unit(unit) else kind
            columns.append(Column(name, index + 1, unit, kind, markers, heading.aliases))
    return tuple(columns)


def _cells(column: Column, sample: Sequence[Row]) -> list[str]:
    return [cell for row in sample if (cell := cell_at(row.cells, column.position - 1))]


def _runs_like_time(cells: Sequence[str], has_unit: bool) -> bool:
    """Whether the numbers mostly grow, as a time does and a temperature called T does not.

    With a unit of time they may also never grow: the newest row is first, or the clock is coarse.
    """
    numbers = []
    for cell in cells:
        try:
            numbers.append(float(cell.partition(" ")[0].replace(",", ".")))
        except ValueError:
            continue
    rising = sum(later > earlier for earlier, later in pairwise(numbers))
    falling = sum(later < earlier for earlier, later in pairwise(numbers))
    return len(numbers) < 2 or rising > 2 * falling or (has_unit and not rising)
