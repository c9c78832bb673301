"""What the rows of data look like, judged from a sample of a file's first rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from loadlife.readers.cells import (
    VALUE_KINDS,
    CellKind,
    Row,
    cell_at,
    comment_mark,
    is_value,
    kind_of,
    trimmed,
)
from loadlife.readers.headings import are_codes, unit_of_cells, without_unit
from loadlife.readers.source import Kind

_SAMPLE_ROWS = 16
_RUN_ROWS = 3


@dataclass(frozen=True)
class Body:
    """Indices count from 0. A `firm` column holds numbers or times in most rows."""

    sample: list[Row]
    cell_count: int
    """Of a usual row, with any empty cells at its end."""
    kinds: list[Kind | None]
    """None for a column in which nothing has been seen."""
    firm: list[int]
    used: list[int]
    usual_values: int
    marked_ids: bool
    """Whether rows start with a comment mark, as the id #12 does."""
    units: Mapping[int, str]
    """Of the columns whose cells carry one, as in `8 MPa`. The sample is without them."""

    def bare(self, cells: Sequence[str]) -> Sequence[str]:
        return _without_units(cells, self.units) if self.units else cells

    def cells_of(self, index: int) -> list[str]:
        """What the sample holds in one column, without the empty cells."""
        return [r.cells[index] for r in self.sample if index < len(r.cells) and r.cells[index]]

    def values_in(self, cells: Sequence[str]) -> int:
        cells = self.bare(cells)
        return sum(is_value(cells[index]) for index in self.firm if index < len(cells))

    def words_in(self, cells: Sequence[str]) -> int:
        cells = self.bare(cells)
        return sum(kind_of(cells[index]) == "text" for index in self.firm if index < len(cells))

    def has_known_label(self, cells: Sequence[str]) -> bool:
        """Whether a column of text holds what it holds in some row of data, such as an id."""
        return any(
            cell
            and any(cell_at(row.cells, index) == cell for row in self.sample if row.cells != cells)
            for index, (cell, kind) in enumerate(zip(cells, self.kinds, strict=False))
            if kind == "text"
        )

    def is_comment(self, cells: Sequence[str]) -> bool:
        return not self.marked_ids and bool(comment_mark(cells))

    def is_clean(self, cells: Sequence[str]) -> bool:
        """Whether this is a row of data beyond doubt."""
        enough = 2 * self.values_in(cells) > self.usual_values
        return enough and not self.words_in(cells) and not self.is_comment(cells)

    def first_run(self, rows: Sequence[Row]) -> int | None:
        """The index of the first of several clean rows, or of the most that there are."""
        longest: list[int] = []
        run: list[int] = []
        for index, row in enumerate(rows):
            if self.is_clean(row.cells):
                run.append(index)
                longest = run if len(run) >= len(longest) else longest
                if len(run) == _RUN_ROWS:
                    break
            elif any(row.cells) and not self.is_comment(row.cells):
                run = []
        return longest[0] if longest else None


def spread(count: int, wanted: int = _SAMPLE_ROWS) -> list[int]:
    """About `wanted` indices over the whole range, at an odd step to avoid a rhythm of the rows."""
    return list(range(count - 1, -1, -(count // wanted | 1)))[::-1]


def describe(rows: Sequence[Row]) -> Body | None:
    """None where no row holds a number or a time."""
    filled = [row for row in rows if any(row.cells)]
    units = _units_in_cells([filled[index] for index in spread(len(filled))])
    if units:
        filled = [row._replace(cells=_without_units(row.cells, units)) for row in filled]
    sample = [filled[index] for index in spread(len(filled))]
    sample = [row for row in sample if any(map(is_value, row.cells))]
    if len(sample) < _RUN_ROWS:
        sample = [row for row in filled if any(map(is_value, row.cells))][-_SAMPLE_ROWS:]
    marked_ids = _has_marked_ids(sample)
    sample = [row for row in sample if marked_ids or not comment_mark(row.cells)]
    if not sample:
        return None
    # On a tie the wider rows are the data, and the narrower a title or a cut-off line.
    counts = Counter(len(row.cells) for row in sample)
    cell_count = max(counts, key=lambda count: (counts[count], count))
    columns = list(zip_longest(*(row.cells for row in sample), fillvalue=""))
    seen = [list(map(kind_of, column)) for column in columns]
    tallies = [Counter(column) for column in seen]
    values = [sum(tally[kind] for kind in VALUE_KINDS) for tally in tallies]
    width = max(len(trimmed(row.cells)) for row in sample if len(row.cells) <= cell_count)
    firm = [i for i in range(width) if values[i] and values[i] >= tallies[i]["text"]]
    used = [i for i in range(width) if 2 * sum(map(bool, columns[i])) >= len(sample)]
    by_row = zip(*(seen[index] for index in firm), strict=True)
    filled_counts = sorted(len(row) - row.count("missing") - row.count("text") for row in by_row)
    kinds = [_kind(tally) for tally in tallies[:width]]
    if not firm:
        return None
    usual_values = filled_counts[len(sample) // 2]
    return Body(sample, cell_count, kinds, firm, used, usual_values, marked_ids, units)


def _units_in_cells(sample: Sequence[Row]) -> dict[int, str]:
    units = {}
    for index, column in enumerate(zip_longest(*(row.cells for row in sample), fillvalue="")):
        # Names and titles hold no digit in front, and so have no say.
        cells = [cell for cell in column if cell.lstrip("+-−( .")[:1].isdigit()]
        if not all(cell[-1].isdigit() and " " not in cell for cell in cells):
            is_usual = 2 * len(cells) >= sum(map(bool, column))
            units[index] = unit_of_cells(cells) if is_usual and not are_codes(cells) else ""
    return {index: unit for index, unit in units.items() if unit}


def _without_units(cells: Sequence[str], units: Mapping[int, str]) -> list[str]:
    return [without_unit(c, units[i]) if i in units else c for i, c in enumerate(cells)]


def _has_marked_ids(sample: Sequence[Row]) -> bool:
    marked = [row for row in sample if comment_mark(row.cells)]
    plain = [row for row in sample if not comment_mark(row.cells)]
    firsts = (row.cells[0] for row in marked)
    terse = all(len(it) > 1 and len(it.split()) <= 2 and ":" not in it for it in firsts)
    return terse and len(marked) > len(plain) and not any(is_value(row.cells[0]) for row in plain)


def _kind(tally: Counter[CellKind]) -> Kind | None:
    kinds: tuple[Kind, ...] = ("number", "stamp", "clock")
    kind = max(kinds, key=lambda kind: tally[kind])
    if not tally[kind]:
        return "text" if tally["text"] else None
    return kind if 3 * tally[kind] >= tally["text"] else "text"
