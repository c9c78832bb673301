"""Where the table stands in a text file or a sheet, and what its columns are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.cells import Row, cell_at, kind_of, trimmed
from loadlife.readers.findings import Findings
from loadlife.readers.headings import Heading
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Kind
from loadlife.readers.text.body import Body, describe
from loadlife.readers.text.counts import DateCount
from loadlife.readers.text.facts import find_keyed, units_above
from loadlife.readers.text.top import Top
from loadlife.units import known_unit

_FIRST_ROWS = 64
_TIME_KINDS: tuple[Kind, ...] = ("stamp", "clock")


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
    fractions: Mapping[int, tuple[int, float]] = field(default_factory=dict)
    """For a column of whole seconds, the one that holds the rest, and its unit in seconds."""
    zones: Mapping[int, int] = field(default_factory=dict)
    """For a column of times, the one that names their zone."""
    counts: Mapping[int, DateCount] = field(default_factory=dict)
    """The columns of stamps that are written as numbers."""
    time_bases: Mapping[int, int] = field(default_factory=dict)
    """Where there is a time column for each sample rate, that of each column."""
    interval_s: float | None = None
    """The sample interval that the header states, where there is no time column."""

    @property
    def width(self) -> int:
        return self.columns[-1].position


def find_layout(
    rows: Sequence[Row], delimiter: str, options: ReadOptions, findings: Findings
) -> Layout:
    """`rows` are the first rows of the file. `delimiter` is empty for a sheet.

    Which column is the time is left to `timing`, or to a format that knows it.
    """
    stated = (options.header_line, options.unit_line, options.first_line)
    keyed = find_keyed(rows) if stated == (None, None, None) else None
    if keyed:
        header_line, unit_line = keyed.names.line, keyed.units.line
        options = replace(
            options, header_line=header_line, unit_line=unit_line, first_line=keyed.first_line
        )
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
    upper = [keyed.names, keyed.units] if keyed else [r for r in rows if r.line < clean_line]
    top = Top(upper, body, delimiter, options)
    top.match_names(findings)
    top.report_doubts(findings)
    first_line = options.first_line or top.first_line(clean_line)
    data = [row for row in rows if row.line >= first_line]
    may_number = top.header and not options.first_line and len(data) > 1
    if may_number and _numbers_columns(data[0], data[1], body):
        data = data[1:]
        first_line = data[0].line
    # Titles and headers with numbers in them have had a say in the first description.
    if any(row.line < first_line for row in body.sample):
        body = describe(data) or body
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    headings = top.headings()
    headings += [Heading("")] * (len(body.kinds) - len(headings))
    titles = [row for row in above if top.header and row.line < top.header.line]
    for index, unit in units_above(titles, [heading.name for heading in headings]).items():
        if index < len(headings) and not headings[index].unit:
            headings[index] = replace(headings[index], unit=unit)
    columns = _columns(headings, body, options.invalid or ())
    limits.check_columns(len(columns))
    _refuse_loose_signs(body, delimiter, findings)
    return Layout(columns, body, first_line, top.header, top.units, above, data[:_FIRST_ROWS])


def with_late_values(layout: Layout, rows: Sequence[Row]) -> Layout:
    """A column without a value all through the head is what it is in these later rows.

    A gauge may read OFF at first, and a logger may have no time until its first satellite fix.
    """
    body = layout.body
    unknown = [column for column in layout.columns if column.position - 1 not in body.firm]
    clean = [row for row in rows if body.is_clean(row.cells)] if unknown else []

    def mended(column: Column) -> Column:
        kinds = [kind_of(cell) for cell in _cells(column, clean)] if column in unknown else []
        for kind in _TIME_KINDS:
            if 3 * kinds.count(kind) > len(kinds):
                return replace(column, unit="s", kind=kind, invalid_markers=())
        return replace(column, kind="number") if 3 * kinds.count("number") > len(kinds) else column

    return replace(layout, columns=tuple(map(mended, layout.columns)))


def _numbers_columns(row: Row, below: Row, body: Body) -> bool:
    """A form numbers its columns in a row under their names: 1, 2, 3 or (1), (2), (3)."""
    numbers = [cell.strip("()") for cell in trimmed(row.cells)]
    if len(numbers) < 3 or numbers != [str(index + 1) for index in range(len(body.kinds))]:
        return False
    return row.cells[0] == "(1)" or len(numbers) > 3 or set(map(kind_of, below.cells)) != {"number"}


def _refuse_loose_signs(body: Body, delimiter: str, findings: Findings) -> None:
    """Where blanks part the cells, the sign of `- 9.442` would be lost."""
    for index in range(len(body.kinds) if delimiter == " " else 0):
        signs = body.cells_of(index)
        if "+" in signs:
            raise InputError(
                "signs stand apart from their numbers, and blanks also part the columns",
                "Export the record with commas, semicolons or tabs between the columns.",
                findings.where(body.sample[0].line),
            )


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
            unit = heading.unit or body.units.get(index, "")
            kind = "number" if kind == "text" and known_unit(unit) else kind
            columns.append(Column(name, index + 1, unit, kind, markers, heading.aliases))
    return tuple(columns)


def _cells(column: Column, sample: Sequence[Row]) -> list[str]:
    return [cell for row in sample if (cell := cell_at(row.cells, column.position - 1))]
