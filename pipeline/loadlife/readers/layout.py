"""Where the table stands in a text file or a sheet, and what its columns are."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.body import Body, describe
from loadlife.readers.cells import Row, comment_mark, is_value, kind_of, trimmed
from loadlife.readers.delimiter import fit_to_width
from loadlife.readers.findings import Findings, shortened
from loadlife.readers.headings import (
    Heading,
    as_time,
    is_unit_row,
    join_headings,
    split_headings,
    unit_in,
)
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Kind

_RULE = re.compile(r"[-=_*+~\s]{4,}")
_MISTYPED_NUMBER = re.compile(r"[-+<>~≈]?[.,]?[0-9]\S*( \S+)?")
_ROWS_ABOVE_UNITS = 3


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
    above = [row for row in rows if row.line < clean_line and not _is_blank(row)]
    if delimiter == " ":
        above = [_spaced(row, body) for row in above]
    top = _Top(above, body, options)
    top.check(delimiter, findings)
    first_line = options.first_line or top.first_line(clean_line)
    data = [row for row in rows if row.line >= first_line]
    # Titles and headers with numbers in them have had a say in the first description.
    if any(row.line < first_line for row in body.sample):
        body = describe(data) or body
    columns = _columns(top.headings(), body, options.invalid or ())
    limits.check_columns(len(columns))
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    return with_time(Layout(columns, body, first_line, top.header, top.units, above, data[:5]))


def with_time(layout: Layout) -> Layout:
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
        if column.kind == "number" and (time := as_time(column)) and _rises(_cells(column, sample))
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


class _Top:
    """The rows above the clean data: titles, names, units, and data with bad cells."""

    def __init__(self, rows: list[Row], body: Body, options: ReadOptions) -> None:
        self.rows, self.body, self.options = rows, body, options
        self.header = self._find_header()
        self.upper = self._upper_names()
        self.units = self._find_units()

    def first_line(self, clean_line: int) -> int:
        taken = [row.line for row in (self.header, self.units) if row]
        if taken:
            return next((row.line for row in self.rows if row.line > max(taken)), clean_line)
        for row in reversed(self.rows):
            if not (self._is_data(row) and 2 * len(trimmed(row.cells)) > len(self.body.kinds)):
                break
            clean_line = row.line
        return clean_line

    def headings(self) -> list[Heading]:
        rows = [row.cells if row else [] for row in (self.upper, self.header, self.units)]
        width = max(len(self.body.kinds), len(trimmed(rows[1])))
        upper, names, units = ((cells + [""] * width)[:width] for cells in rows)
        headings = join_headings(upper, names) if self.upper else split_headings(names)
        return [
            replace(heading, unit=unit_in(unit) or heading.unit)
            for heading, unit in zip(headings, units, strict=True)
        ]

    def check(self, delimiter: str, findings: Findings) -> None:
        """Names that are fewer than the columns cannot be matched to them."""
        if self.header is None:
            return
        names, body = self.header.cells, self.body
        if self.options.header_line is None and any(
            is_value(name) and not name.isdigit() for name in names
        ):
            text = shortened(", ".join(names))
            findings.once("assumed.header", line=self.header.line, text=text)
        needed = 1 + max(
            index for index in body.firm if index in body.used or index == body.firm[0]
        )
        if len(names) >= needed or self.upper:
            return
        if len(names) == len(body.kinds) - 1 and all(row.text[:1] == '"' for row in body.sample):
            # R's write.table gives the column of row names no name.
            self.header = self.header._replace(cells=["", *names])
            return
        hint = "If commas mark decimals too, save the file with semicolons. " * (delimiter == ",")
        raise InputError(
            f"the header has {len(names)} names, but the rows have {needed} cells",
            f"{hint}Name every column, or add read = {{ header_line = 0 }} and give positions.",
            findings.where(self.header.line),
        )

    def _find_header(self) -> Row | None:
        if self.options.header_line is not None:
            return self._stated(self.options.header_line)
        rows = [row for row in self.rows if row.line < (self.options.unit_line or row.line + 1)]
        plain = [row for row in rows if not self.body.is_comment(row.cells)]
        header = self._names_among(plain)
        if header is None or (len(plain) < len(rows) and is_unit_row(header.cells)):
            # NumPy and gnuplot put the names in a comment.
            bare = [_uncommented(row) for row in rows[-_ROWS_ABOVE_UNITS:]]
            fitting = [row for row in bare if len(trimmed(row.cells)) == len(self.body.kinds)]
            header = self._names_among(fitting) or header
        return self._numbered_names(plain, header) or header

    def _names_among(self, rows: Sequence[Row]) -> Row | None:
        named = [row for row in rows if self._covers(row) and not self._is_data(row)]
        if len(named) > 1 and self._is_mistyped(named[-1]):
            named.pop()
        for upper, lower in reversed(list(pairwise(named[-_ROWS_ABOVE_UNITS:]))):
            if lower.line - upper.line <= 2 and is_unit_row(lower.cells):
                return upper
        return named[-1] if named else None

    def _numbered_names(self, rows: Sequence[Row], header: Row | None) -> Row | None:
        """A header such as `hours, 101, 102`, with specimens or channels known by number."""
        if header and all("".join(header.cells[index : index + 1]) for index in self.body.firm[1:]):
            return None
        for row in reversed([row for row in rows if not header or row.line > header.line]):
            lead = "".join(row.cells[self.body.firm[0] : self.body.firm[0] + 1])
            worded = kind_of(lead) == "text" and not _MISTYPED_NUMBER.fullmatch(lead)
            counted = row.cells == ["", *map(str, range(len(row.cells) - 1))]
            whole = len(trimmed(row.cells)) >= len(self.body.kinds) and self._covers(row)
            if whole and (counted or (worded and not lead.endswith((":", "=")))):
                return row
        return None

    def _upper_names(self) -> Row | None:
        """The first of two rows of names, whose merged cells span those of the second."""
        header = self.header
        upper = header and next((row for row in self.rows if row.line == header.line - 1), None)
        if not header or not upper or self.body.is_comment(upper.cells):
            return None
        pairs = [
            ("".join(upper.cells[i : i + 1]), "".join(header.cells[i : i + 1]))
            for i in self.body.used
        ]
        names = [name for _, name in pairs if name]
        spans = any(name and not top for top, name in pairs)
        lends = any(top and not name for top, name in pairs)
        repeats = len(set(names)) < len(names)
        several = sum(bool(top) for top, _ in pairs) > 1
        return upper if several and ((lends and spans) or repeats) else None

    def _find_units(self) -> Row | None:
        if self.options.unit_line is not None:
            return self._stated(self.options.unit_line)
        header = self.header
        below = [row for row in self.rows if header and row.line > header.line]
        for row in below[:_ROWS_ABOVE_UNITS]:
            bare = _uncommented(row) if row.cells[0] != "%" else row
            if is_unit_row(bare.cells) and not self._is_mistyped(bare):
                fits = bare is row or len(bare.cells) >= len(self.body.kinds)
                return bare if fits else None
        return None

    def _stated(self, line: int) -> Row | None:
        row = next((row for row in self.rows if row.line == line), None)
        if line and row is None:
            fix = "Correct header_line or unit_line in `read`."
            raise InputError(f"line {line} is empty, so it holds no names or units", fix)
        return row and _uncommented(row)

    def _covers(self, row: Row) -> bool:
        filled = sum(bool(row.cells[i]) for i in self.body.used if i < len(row.cells))
        unnamed_index = row.cells[:1] == [""] and 2 * filled == len(self.body.used)
        return 2 * filled > len(self.body.used) or unnamed_index

    def _is_data(self, row: Row) -> bool:
        values, words = self.body.values_in(row.cells), self.body.words_in(row.cells)
        return values >= words and not (values == 1 and "1" in row.cells and is_unit_row(row.cells))

    def _is_mistyped(self, row: Row) -> bool:
        """A row of data whose only numbers are bad cells."""
        for index, (cell, kind) in enumerate(zip(row.cells, self.body.kinds, strict=False)):
            if kind == "text":
                if any(other.cells[index : index + 1] == [cell] for other in self.body.sample):
                    return bool(cell)
            elif len(self.body.firm) == 1 and _MISTYPED_NUMBER.fullmatch(cell):
                return not is_unit_row([cell])
        return False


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
            # A gauge that reads "OVER" all through the head is a channel none the less.
            kind = "number" if is_unit_row([heading.unit]) else kind
            columns.append(Column(name, index + 1, heading.unit, kind, markers, heading.aliases))
    return tuple(columns)


def _spaced(row: Row, body: Body) -> Row:
    if not body.words_in(row.cells) or body.values_in(row.cells) > body.words_in(row.cells):
        return row
    width, mark = len(body.kinds), comment_mark(row.cells)
    cells = fit_to_width(row, width).cells
    if len(cells) != width and ("stamp", "clock") in pairwise(body.kinds):
        # The blank inside a date stamp has made two columns under one name.
        cells = fit_to_width(row, width - 1).cells
        cells.insert(body.kinds.index("stamp"), "")
    if len(cells) != width and '"' not in row.text and not is_unit_row(cells):
        cells = [row.text.strip()] if width > 2 or len(cells) > 2 else cells
    if mark and cells and not comment_mark(cells):
        cells = [mark + cells[0], *cells[1:]]
    return row._replace(cells=cells or row.cells)


def _uncommented(row: Row) -> Row:
    mark = comment_mark(row.cells)
    if not mark or row.cells[0] == mark:
        return row
    return row._replace(cells=[row.cells[0].removeprefix(mark).strip(), *row.cells[1:]])


def _is_blank(row: Row) -> bool:
    return not any(row.cells) or (
        bool(_RULE.fullmatch("".join(row.cells))) and "-" not in row.cells
    )


def _cells(column: Column, sample: Sequence[Row]) -> list[str]:
    return [
        cell for row in sample for cell in row.cells[column.position - 1 : column.position] if cell
    ]


def _rises(cells: Sequence[str]) -> bool:
    """Whether the numbers mostly grow, as a time does and a temperature called T does not."""
    numbers = []
    for cell in cells:
        try:
            numbers.append(float(cell.replace(",", ".")))
        except ValueError:
            continue
    rising = sum(later > earlier for earlier, later in pairwise(numbers))
    falling = sum(later < earlier for earlier, later in pairwise(numbers))
    return len(numbers) < 2 or rising > 2 * falling
