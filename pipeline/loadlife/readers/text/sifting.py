"""Telling the rows of data from what stands between them: notes, totals, repeated headers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bools, Ints
from loadlife.errors import InputError
from loadlife.readers import arrow
from loadlife.readers.cells import (
    COMMENT_MARK,
    MISSING,
    TOTAL,
    VALUE,
    Row,
    cell_at,
    comment_mark,
    is_mistyped_number,
    is_rule,
    is_value,
    kind_of,
    trimmed,
)
from loadlife.readers.columns import folded
from loadlife.readers.findings import Findings, shortened
from loadlife.readers.headings import is_unit_row, mentions_time, split_headings, unit_in
from loadlife.readers.text.grid import CellGrid
from loadlife.readers.text.layout import Layout

_SUMMARY = re.compile(
    rf"(?:{TOTAL}|(?i:min|max|minimum|maximum|std|stdev|sd|rms|count|мин|макс|минимум|максимум"
    r"|ско))(?![^\W\d]).*"
)
# A logger's word that all went well. Any other remark may matter, and is reported.
_NORMAL_END = re.compile(r"(?i)(test|measurement|recording) (completed|finished)( (at|on) .*)?\.?")
_EVEN_ROWS = 20
_MOST_TOTALS = 8
_MOST_FOOTER_ROWS = 20
"""Of a block with all of the record's columns, which may as well be the record going on."""
_LONG_LABEL_ROWS, _FEW_LABELS = 200, 5

Verdict = Literal["data", "silent", "note", "header", "own header"]


@dataclass(frozen=True)
class Rows:
    """Rows of data as text, by column position. The cells of a `broken` row are out of place."""

    cells: dict[int, pa.Array]
    lines: Ints
    broken: Bools


@dataclass
class _OtherTable:
    """Rows under another header. `refusal` is raised if they turn out to be more than a footer."""

    refusal: InputError
    share: float
    """Of the rows before it, which a footer may have."""
    most_rows: float
    rows: int = 0


class Sifter:
    """Sifts the grids of one file, in order.

    A table that is `typed` by hand keeps every row that might be data, so that its bad cells are
    refused. `is_own_row` recognises the rows that a format writes between its data.
    """

    def __init__(
        self,
        layout: Layout,
        delimiter: str,
        findings: Findings,
        *,
        typed: bool,
        is_own_row: Callable[[Sequence[str], int], bool] | None = None,
        labels: Collection[int] = (),
    ) -> None:
        self._layout, self._body, self._delimiter = layout, layout.body, delimiter
        self._findings, self._typed, self._is_own_row = findings, typed, is_own_row
        self._above = {_key(row.cells) for row in layout.above}
        titles = [row.cells for row in layout.above if _is_title(row.cells, layout)]
        self._titles = set(map(_shape, titles))
        self._other: _OtherTable | None = None
        self._rows_kept = 0
        last = layout.columns[-1]
        self._ends_in_label = not typed and (last.kind == "text" or last.position in labels)

    @property
    def is_in_other_table(self) -> bool:
        return self._other is not None

    def sift(self, grid: CellGrid, *, open_end: bool = False) -> Rows:
        """`open_end` says that the last row has no line end, and so may be cut off."""
        body, widths = self._body, grid.widths()
        cells = {c.position: grid.column(c.position - 1) for c in self._layout.columns}
        firm = [cells[index + 1] for index in body.firm if index + 1 in cells]
        value = f"(?:{VALUE})(?: ?[^0-9 .,:+-].*)?" if body.units else VALUE
        is_number = [_matching(column, value) for column in firm]
        words = [
            ~numbers & ~arrow.matches(column, MISSING) if not numbers.all() else ~numbers
            for column, numbers in zip(firm, is_number, strict=True)
        ]
        values, has_words = np.sum(is_number, axis=0), np.any(words, axis=0)
        first = grid.column(0)
        marked = arrow.matches(first, f"{COMMENT_MARK}.*")
        unlisted = arrow.filled(first) if 1 not in cells else False
        keep = widths > 0
        # A word among the values is a bad cell, unless it leads the row or no value is left.
        labelled = words[0] & ~arrow.matches(firm[0], "[-+]?[0-9].*")
        odd = keep & ((values == 0) | labelled | marked | unlisted | (has_words & (values < 3)))
        self._judge_odd(grid, odd, keep)
        self._drop_totals(grid, keep)
        if (
            open_end
            and len(grid)
            and keep[-1]
            and (self._is_cut(grid, widths, keep) or self._is_cut_label(cells, keep))
        ):
            keep[-1] = False
            self._findings.once("truncated.line", line=int(grid.lines[-1]))
        self._rows_kept += int(keep.sum())
        broken = self._broken(grid, widths, has_words, keep)
        kept = {position: arrow.pick(column, keep) for position, column in cells.items()}
        return Rows(kept, grid.lines[keep], broken[keep])

    def passed(self, rows: int) -> None:
        """So many clean rows of data have gone by without sifting."""
        self._rows_kept += rows

    def passes_silently(self, row: Row) -> bool:
        """Whether the row is left out without a word, whatever stands around it."""
        if self._other or not any(row.cells):
            return not self._other
        verdict = self._judge(row.cells, row.line, [])
        self._other = None
        return verdict in ("silent", "own header")

    def _judge_odd(self, grid: CellGrid, odd: Bools, keep: Bools) -> None:
        apart = np.concatenate([[False], odd | ~keep, [False]])
        judged = 0
        for index in np.flatnonzero(odd).tolist():
            self._leave_other_table(grid, keep, judged, index)
            cells, line, judged = grid.row(index), int(grid.lines[index]), index
            neighbours = [
                grid.row(other)
                for other in (index - 1, index + 1)
                if apart[other + 1] and not self._typed
            ]
            verdict = self._judge(list(self._body.bare(cells)), line, neighbours)
            if verdict == "data" and self._is_keyed_fact(grid, index, keep):
                verdict = "note"
            if verdict == "note" and index + 1 < len(grid):
                verdict = "header" if self._heads(cells, grid.row(index + 1)) else verdict
            keep[index] = verdict == "data"
            if verdict == "own header":
                self._other = None
            if verdict == "header" and not self._other:
                self._other = self._other_table(self._second_table(cells, line), cells)
            if verdict in ("note", "header"):
                self._findings.count("skipped-lines", 1, line=line, text=self._text(cells))
        self._leave_other_table(grid, keep, judged, len(grid))

    def _is_keyed_fact(self, grid: CellGrid, index: int, keep: Bools) -> bool:
        """A row such as `Range, 500, 500` over the first sample, with a key for a time."""
        if self._typed or self._rows_kept or self._layout.time_position != 1 or keep[:index].any():
            return False
        key = grid.row(index)[0]
        is_word = kind_of(key) == "text" and not is_mistyped_number(key)
        return is_word and index + 1 < len(grid) and grid.row(index + 1)[0] != key

    def _other_table(self, refusal: InputError, cells: Sequence[str]) -> _OtherTable:
        """A block without a time, such as a test machine's peaks, is no record however long."""
        layout, headings = self._layout, split_headings(cells)
        names = {folded(heading.name) for heading in headings}
        shared = [column.position for column in layout.columns if folded(column.name) in names]
        has_time = layout.time_position in shared or any(map(mentions_time, names))
        if layout.time_position and not has_time:
            return _OtherTable(refusal, math.inf, math.inf)
        goes_on = len(shared) == len(layout.columns)
        return _OtherTable(refusal, 1 / 3, _MOST_FOOTER_ROWS if goes_on else math.inf)

    def _heads(self, cells: Sequence[str], below: Sequence[str]) -> bool:
        """Whether these are the names of a narrower table, with its units or numbers below."""
        names, below = trimmed(cells), trimmed(below)
        if not len(names) == len(below) <= self._body.firm[-1] or any(map(is_value, names)):
            return False
        return all(map(is_value, below)) or is_unit_row(below)

    def _leave_other_table(self, grid: CellGrid, keep: Bools, start: int, stop: int) -> None:
        if self._other is None or not (count := int(keep[start:stop].sum())):
            return
        self._other.rows += count
        before = self._rows_kept + int(keep[:start].sum())
        most = min(self._other.most_rows, self._other.share * max(before, 1))
        if self._typed or self._other.rows > most:
            raise self._other.refusal
        keep[start:stop] = False
        line = int(grid.lines[start])
        self._findings.count("skipped-lines", count, line=line, text=self._text(grid.row(start)))

    def _judge(self, cells: list[str], line: int, odd_neighbours: list[list[str]]) -> Verdict:
        body, header = self._body, self._layout.header
        if self._is_own_row and self._is_own_row(cells, line):
            return "silent"
        if body.is_comment(cells):
            return "note" if body.is_clean([_bare(cells), *cells[1:]]) else "silent"
        if header and _key(cells) == _key(header.cells):
            return "own header"
        if _key(cells) in self._above or _shape(cells) in self._titles or is_rule(cells):
            return "silent"
        if repeated := self._repeated_header(cells, line):
            return repeated
        if _NORMAL_END.fullmatch(" ".join(filter(None, cells))):
            return "silent"
        words = [cells[i] for i in body.firm if i < len(cells) and kind_of(cells[i]) == "text"]
        if not body.values_in(cells):
            return self._judge_wordy(cells, words)
        label = next(filter(None, cells))
        if label not in words or is_mistyped_number(label):
            return "note" if label.endswith((":", "=")) or self._is_prose(words) else "data"
        if _SUMMARY.fullmatch(label) or label.endswith((":", "=")) or self._is_prose(words):
            return "note"
        short = len(trimmed(cells)) <= body.firm[-1] and len(words) >= body.values_in(cells)
        # Several labelled rows together, or one after a gap, are a footer or a title block.
        apart = any(label not in other for other in odd_neighbours)
        return "note" if apart or (short and not self._typed) else "data"

    def _judge_wordy(self, cells: list[str], words: list[str]) -> Verdict:
        """A row without any value."""
        filled = [cell for cell in cells if cell]
        if all(kind_of(cell) == "missing" for cell in filled) or self._body.has_known_label(cells):
            return "data"
        if not all(cell_at(cells, index) for index in self._body.used) or self._is_prose(words):
            is_id = not words and re.fullmatch(r"\S*\d\S*", filled[0]) and len(cells) > 1
            return "data" if is_id else "note"
        if any(map(is_mistyped_number, words)):
            return "data"
        if len(set(words)) > 1:
            return "header"
        return "note" if len(filled) == 1 and re.search(r" |:$", filled[0]) else "data"

    def _is_prose(self, words: Sequence[str]) -> bool:
        """Where blanks part the cells, a sentence falls into many."""
        return self._delimiter == " " and len(words) > 1

    def _repeated_header(self, cells: Sequence[str], line: int) -> Verdict | None:
        """For names or units in place of the header's. Other units are an error at once."""
        layout = self._layout
        cells = [*cells, *[""] * layout.width]
        if self._body.values_in(cells) > self._body.words_in(cells) or self._delimiter == " ":
            same_words = layout.header and sorted(_key(cells)) == sorted(_key(layout.header.cells))
            if not same_words:
                return None
        named = [column for column in layout.columns if column.name != f"column {column.position}"]
        headings = split_headings(cells[: layout.width])
        found = [headings[column.position - 1] for column in named]
        names = [folded(column.name) for column in named]
        if named and 2 * len(set(names) & {folded(h.name) for h in found}) > len(set(names)):
            same = names == [folded(heading.name) for heading in found]
            same &= not any(cells[layout.width :])
            units = [heading.unit for heading in found]
            verdict: Verdict = "own header"
        elif layout.units and len(named) > 1 and is_unit_row(cells):
            if self._other:
                return "note"
            same, units = True, [unit_in(cells[column.position - 1]) for column in named]
            verdict = "silent"
        else:
            return None
        if same and all(
            unit in ("", column.unit) or column.kind != "number"
            for unit, column in zip(units, named, strict=True)
        ):
            return verdict
        refusal = InputError(
            f"the header comes again with other {'units' if same else 'columns'}: "
            f"{self._text(cells)!r}",
            f"Split the file there, or read one part with read = {{ last_line = {line - 1} }}.",
            self._findings.where(line),
        )
        if same:
            raise refusal
        self._other = self._other_table(refusal, cells)
        return "header"

    def _drop_totals(self, grid: CellGrid, keep: Bools) -> None:
        """Rows such as `Mean, 8, 0.3`, whose label stands in a column of ids."""
        first = self._layout.columns[0]
        if first.kind != "text":
            return
        labels = grid.column(first.position - 1)
        totals = keep & arrow.matches(labels, TOTAL)
        closing = np.zeros(len(grid), bool)
        for index in np.flatnonzero(keep)[: -_MOST_TOTALS - 1 : -1].tolist():
            if not _SUMMARY.fullmatch(labels[index].as_py()):
                break
            closing[index] = True
        # In a record, "average" may as well be an operating mode, and so may "max" anywhere.
        closing &= totals[closing].any() and closing.sum() < _MOST_TOTALS
        dropped = closing | (totals & self._typed)
        for index in np.flatnonzero(dropped).tolist():
            keep[index] = False
            line = int(grid.lines[index])
            self._findings.count("skipped-lines", 1, line=line, text=self._text(grid.row(index)))

    def _is_cut(self, grid: CellGrid, widths: Ints, keep: Bools) -> bool:
        """Whether the last row has fewer cells, or fewer decimals, than the rows before it."""
        before = [grid.row(index) for index in np.flatnonzero(keep)[-_EVEN_ROWS - 1 : -1]]
        before = before or [row.cells for row in self._body.sample]
        last, width = grid.row(len(grid) - 1), int(widths[-1])
        needed = min(
            max((i + 1 for i in self._body.firm if i < len(row) and row[i]), default=0)
            for row in before
        )
        if width < needed:
            return len(last) < self._body.cell_count or not self._typed
        if len(last) > width or len(before) < _EVEN_ROWS:
            return False
        endings = {_ending(cell_at(row, width - 1)) for row in before}
        return len(endings) == 1 and _ending(last[-1]) < endings.pop()

    def _is_cut_label(self, cells: dict[int, pa.Array], keep: Bools) -> bool:
        """Whether the last row ends in the start of a label, or in one that no long record has."""
        if not self._ends_in_label:
            return False
        position = self._layout.width
        *before, last = arrow.pick(cells[position], keep).to_pylist()
        before += [cell_at(row.cells, position - 1) for row in self._layout.first_rows[:-1]]
        seen = set(before)
        if last in seen or 2 * len(seen) > len(before):
            return False
        is_steady = len(before) >= _LONG_LABEL_ROWS and len(seen) <= _FEW_LABELS and "" not in seen
        return is_steady or any(label.startswith(last) for label in seen)

    def _broken(self, grid: CellGrid, widths: Ints, has_words: Bools, keep: Bools) -> Bools:
        """Rows with cells too many or too few, so that no cell can be trusted to be in place."""
        broken = np.zeros(len(grid), bool)
        if not self._delimiter:
            return broken
        body, last = self._body, self._layout.columns[-1]
        width = last.position if self._delimiter == "," else max(last.position, body.cell_count)
        spill_from = width - (last.kind == "text" and width == last.position)
        for index in np.flatnonzero(keep & (widths > width)).tolist():
            # A remark beside the table, or a comma within the last column's text, does no harm.
            broken[index] = any(map(is_value, grid.row(index)[spill_from:]))
        short = (grid.counts <= body.firm[-1])[keep]
        around = np.concatenate([[False], short, [False]])
        lone = ~around[:-2] & ~around[2:] & (not self._typed)
        broken[keep] |= short & (lone | has_words[keep] | (self._delimiter == " "))
        return broken

    def _second_table(self, cells: Sequence[str], line: int) -> InputError:
        return InputError(
            f"another table seems to start here, under the header {self._text(cells)!r}",
            f"Choose one with read = {{ last_line = {line - 1} }} or "
            f"read = {{ header_line = {line} }}, or start the line with # if it is a remark.",
            self._findings.where(line),
        )

    def _text(self, cells: Sequence[str]) -> str:
        return shortened((" " if self._delimiter == " " else ", ").join(filter(None, cells)))


def _matching(cells: pa.Array, value: str) -> Bools:
    """Compiling the pattern of all values takes longer than matching a small table."""
    plain = arrow.matches(cells, r"-?[0-9]+[.,]?[0-9]*")
    return plain if plain.all() else arrow.matches(cells, value)


def _bare(cells: Sequence[str]) -> str:
    return cells[0].removeprefix(comment_mark(cells))


def _key(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(trimmed(cells))


def _is_title(cells: Sequence[str], layout: Layout) -> bool:
    """A row that starts with words where the data have a number."""
    is_worded = kind_of(cells[0]) == "text" and not re.search(r"[0-9]", cells[0])
    return is_worded and 0 in layout.body.firm


def _shape(cells: Sequence[str]) -> tuple[str, ...]:
    """A title that comes again before each block of data has other numbers in it."""
    return tuple(re.sub(r"[0-9][0-9.,]*|\b[AP]M\b", "0", cell) for cell in trimmed(cells))


def _ending(cell: str) -> int:
    """The length of a number from its decimal mark on."""
    match = re.search(r"[.,][0-9]*(?:[eE][-+]?[0-9]*)?$", cell)
    return len(match[0]) if match else 0
