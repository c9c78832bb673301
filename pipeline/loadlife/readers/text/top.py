"""The rows above a table's clean data: titles, names, units, and data with bad cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers.cells import (
    Row,
    cell_at,
    comment_mark,
    is_mistyped_number,
    is_rule,
    is_value,
    kind_of,
    trimmed,
)
from loadlife.readers.findings import Findings, shortened
from loadlife.readers.headings import Heading, is_unit_row, join_headings, split_headings, unit_in
from loadlife.readers.options import ReadOptions
from loadlife.readers.text.body import Body
from loadlife.readers.text.delimiter import fit_to_width, is_keyed

_HEADER_ROWS = 3


class Top:
    """Finds the `header`, the `upper` row of a header in two rows, and the `units`."""

    def __init__(
        self, rows: Sequence[Row], body: Body, delimiter: str, options: ReadOptions
    ) -> None:
        self._body, self._delimiter, self._options = body, delimiter, options
        self._width = len(body.kinds)
        self._rows = [row for row in rows if any(row.cells) and not is_rule(row.cells)]
        if delimiter == " ":
            self._rows = [self._spaced(row) for row in self._rows]
        if delimiter == "\t":
            self._rows = [self._tabbed(row) for row in self._rows]
        self._aligned = self._aligned_names()
        self._rows[len(self._rows) - len(self._aligned) :] = self._aligned
        self.header = self._find_header()
        self.upper = self._upper_names()
        self.units = self._find_units()

    def first_line(self, clean_line: int) -> int:
        """Whatever stands under the header is for the body to judge."""
        if taken := [row.line for row in (self.header, self.units, *self._aligned) if row]:
            return next((row.line for row in self._rows if row.line > max(taken)), clean_line)
        for row in reversed(self._rows):
            if self._body.is_comment(row.cells):
                continue
            if not (self._is_data(row) and 2 * len(trimmed(row.cells)) > self._width):
                break
            clean_line = row.line
        return clean_line

    def headings(self) -> list[Heading]:
        rows = [row.cells if row else [] for row in (self.upper, self.header, self.units)]
        width = max(self._width, len(trimmed(rows[1])))
        upper, names, units = ((cells + [""] * width)[:width] for cells in rows)
        headings = join_headings(upper, names) if self.upper else split_headings(names)
        return [
            replace(heading, unit=heading.unit if is_value(unit) else unit_in(unit) or heading.unit)
            for heading, unit in zip(headings, units, strict=True)
        ]

    def match_names(self, findings: Findings) -> None:
        """Refuse names that are fewer than the columns: they cannot be matched to them."""
        body = self._body
        needed = 1 + max(set(body.firm) & set(body.used) or body.firm[:1])
        if self.header is None or len(self.header.cells) >= needed or self.upper:
            return
        names = self.header.cells
        if len(names) == self._width - 1 and all(row.text[:1] == '"' for row in body.sample):
            # R's write.table gives the column of row names no name.
            self.header = self.header._replace(cells=["", *names])
            return
        hint = "If commas mark decimals too, save the file with semicolons. "
        raise InputError(
            f"the header has {len(names)} names, but the rows have {needed} cells",
            f"{hint if self._delimiter == ',' else ''}Name every column, "
            "or add read = { header_line = 0 } and give positions.",
            findings.where(self.header.line),
        )

    def report_doubts(self, findings: Findings) -> None:
        """Say so where a row that may be data has been taken for something else."""
        header = self.header
        if header is None or self._options.header_line or self._options.first_line:
            return
        titles = [row for row in self._rows if row.line < header.line]
        if lost := [row for row in titles if self._body.is_clean(row.cells)]:
            text = shortened(", ".join(filter(None, lost[0].cells)))
            findings.once("skipped-lines.above", count=len(lost), line=lost[0].line, text=text)
        numbered = any(is_value(name) and not name.isdigit() for name in header.cells)
        # In a lone column, a word under a word may be a bad first cell under the real name.
        second_word = self._width == 1 and any(
            row.line == header.line - 1 and row.cells[0].isalpha() for row in titles
        )
        if numbered or second_word:
            text = shortened(", ".join(filter(None, header.cells)))
            findings.once("assumed.header", line=header.line, text=text)

    def _find_header(self) -> Row | None:
        if self._options.header_line is not None:
            return self._stated(self._options.header_line)
        if self._aligned:
            return self._aligned[0]
        rows = [row for row in self._rows if row.line < (self._options.unit_line or row.line + 1)]
        plain = [row for row in rows if not self._body.is_comment(row.cells)]
        header = self._names_among(plain)
        if header is None or (len(plain) < len(rows) and is_unit_row(header.cells)):
            # NumPy and gnuplot put the names in a comment.
            bare = [_uncommented(row) for row in rows[-_HEADER_ROWS:]]
            fitting = [row for row in bare if self._fits(row)]
            header = self._names_among(fitting) or header
        header = self._numbered_names(plain, header) or header or self._too_few_names(plain)
        return header and self._earliest(header, plain)

    def _aligned_names(self) -> list[Row]:
        """Names lined up with blanks right over the data, in one language or two.

        An indent as wide as the first column leaves that column without a name.
        """
        first_cell = re.match(r"\s*[^\s;|]+", self._body.sample[-1].text)
        indent = " " * (first_cell.end() - 2 if first_cell else 0) + " "
        aligned: list[Row] = []
        for row in reversed(self._rows[-2:] if self._delimiter else ()):
            names = re.split(r"\s{3,}", row.text.strip())
            is_uncut = self._delimiter != " " and len(trimmed(row.cells)) == 1
            if row.text.startswith(indent) and (is_uncut or self._delimiter == " "):
                names, is_uncut = ["", *names], len(indent) > 3
            if not is_uncut or not len(names) == self._width > 1 or any(map(is_value, names)):
                break
            aligned.insert(0, row._replace(cells=names))
        # Under a proper row of names, such a row holds units or a remark.
        above = self._rows[: len(self._rows) - len(aligned)][-1:]
        return [] if any(self._fits(row) and not self._is_data(row) for row in above) else aligned

    def _names_among(self, rows: Sequence[Row]) -> Row | None:
        named = [row for row in rows if self._covers(row) and not self._is_data(row)]
        while len(named) > 1 and self._is_mistyped(named[-1]):
            named.pop()
        for upper, lower in reversed(list(pairwise(named[-_HEADER_ROWS:]))):
            if lower.line - upper.line <= 2 and self._holds_units(lower):
                return upper
        return named[-1] if named else None

    def _earliest(self, header: Row, rows: Sequence[Row]) -> Row:
        """A header that follows straight on data, or repeats an earlier one, is not the first."""
        above = [row for row in rows if row.line < header.line]
        data = [index for index, row in enumerate(above) if self._body.is_clean(row.cells)]
        first = self._names_among(above[: data[0]]) if data else None
        if first is None:
            return header
        follows_data = above[data[-1]].line == header.line - 1
        return first if follows_data or trimmed(first.cells) == trimmed(header.cells) else header

    def _numbered_names(self, rows: Sequence[Row], header: Row | None) -> Row | None:
        """A header such as `hours, 101, 102`, with specimens or channels known by number."""
        firm = self._body.firm
        if header and all(cell_at(header.cells, index) for index in firm[1:]):
            return None
        for row in reversed([row for row in rows if not header or row.line > header.line]):
            lead = cell_at(row.cells, firm[0])
            worded = kind_of(lead) == "text" and not is_mistyped_number(lead)
            counted = row.cells == ["", *map(str, range(len(row.cells) - 1))]
            whole = len(trimmed(row.cells)) >= self._width and self._covers(row)
            if whole and (counted or (worded and not lead.endswith((":", "=")))):
                return row
        return None

    def _too_few_names(self, rows: Sequence[Row]) -> Row | None:
        """Names over rows that decimal commas have cut into twice as many cells."""
        if self._delimiter != "," or not rows:
            return None
        row = rows[-1]
        is_names = len(row.cells) > 1 and all(kind_of(cell) == "text" for cell in row.cells)
        return row if is_names and 2 * len(row.cells) == self._width else None

    def _upper_names(self) -> Row | None:
        """The first of two rows of names, whose merged cells span those of the second."""
        header = self.header
        upper = header and next((row for row in self._rows if row.line == header.line - 1), None)
        if not header or not upper or self._body.is_comment(upper.cells):
            return None
        if is_unit_row(header.cells) and any(map(is_value, upper.cells)):
            return None
        pairs = [(cell_at(upper.cells, i), cell_at(header.cells, i)) for i in self._body.used]
        names = [name for _, name in pairs if name]
        spans = any(name and not top for top, name in pairs)
        lends = any(top and not name for top, name in pairs)
        repeats = len(set(names)) < len(names)
        several = sum(bool(top) for top, _ in pairs) > 1
        return upper if several and ((lends and spans) or repeats) else None

    def _find_units(self) -> Row | None:
        if self._options.unit_line is not None:
            return self._stated(self._options.unit_line)
        header = self.header
        below = [row for row in self._rows if header and row.line > header.line]
        for row in below[:_HEADER_ROWS]:
            bare = _uncommented(row)
            is_data = self._body.is_clean(row.cells) and cell_at(row.cells, self._body.firm[0])
            if header and (is_data or bare.cells == header.cells):
                return None
            fits = bare is row or len(bare.cells) >= self._width
            dashes = len(bare.cells) > 1 and set(bare.cells) - {""} == {"-"}
            if dashes or (fits and self._holds_units(bare) and not self._is_mistyped(bare)):
                return bare
        return None

    def _holds_units(self, row: Row) -> bool:
        """Whatever stands over the stamps, alarms and remarks, the numbers have units."""
        kinds = self._body.kinds
        over_numbers = [
            cell for cell, kind in zip(row.cells, kinds, strict=False) if kind == "number"
        ]
        return is_unit_row(row.cells) or (len(over_numbers) > 1 and is_unit_row(over_numbers))

    def _stated(self, line: int) -> Row | None:
        row = next((row for row in self._rows if row.line == line), None)
        if line and row is None:
            fix = "Correct header_line or unit_line in `read`."
            raise InputError(f"line {line} is empty, so it holds no names or units", fix)
        return row and _uncommented(row)

    def _fits(self, row: Row) -> bool:
        return len(trimmed(row.cells)) in (self._width, self._body.cell_count)

    def _covers(self, row: Row) -> bool:
        used = self._body.used
        filled = sum(bool(cell_at(row.cells, index)) for index in used)
        unnamed_index = row.cells[0] == "" and 2 * filled == len(used)
        return 2 * filled > len(used) or unnamed_index

    def _is_data(self, row: Row) -> bool:
        values, words = self._body.values_in(row.cells), self._body.words_in(row.cells)
        return values >= words and not (values == 1 and "1" in row.cells and is_unit_row(row.cells))

    def _is_mistyped(self, row: Row) -> bool:
        """A row of data whose only numbers are bad cells."""
        body = self._body
        if body.has_known_label(row.cells):
            return True
        cell = cell_at(row.cells, body.firm[0])
        return len(body.firm) == 1 and is_mistyped_number(cell) and not is_unit_row([cell])

    def _tabbed(self, row: Row) -> Row:
        """Names that are lined up with runs of tabs belong to the columns in their order."""
        body, names = self._body, [cell for cell in row.cells if cell]
        places = [index for index, kind in enumerate(body.kinds) if kind]
        inside = "" in trimmed(row.cells) or len(trimmed(row.cells)) < self._width
        if not (inside and row.cells[0] and len(names) == len(places)) or any(map(is_value, names)):
            return row
        by_place = dict(zip(places, names, strict=True))
        return row._replace(cells=[by_place.get(index, "") for index in range(self._width)])

    def _spaced(self, row: Row) -> Row:
        """Where blanks part the cells, a name may hold blanks too, and a title is one cell."""
        body, mark = self._body, comment_mark(row.cells)
        if not body.words_in(row.cells) or body.values_in(row.cells) > body.words_in(row.cells):
            return row
        cells = fit_to_width(row, self._width).cells
        if len(cells) != self._width and ("stamp", "clock") in pairwise(body.kinds):
            # The blank inside a date stamp has made two columns under one name.
            cells = fit_to_width(row, self._width - 1).cells
            cells.insert(body.kinds.index("stamp"), "")
        if (len(cells) != self._width or is_keyed(cells)) and '"' not in row.text:
            cells = [row.text.strip()]
        if mark and cells and not comment_mark(cells):
            cells = [mark + cells[0], *cells[1:]]
        return row._replace(cells=cells or row.cells)


def _uncommented(row: Row) -> Row:
    mark = comment_mark(row.cells)
    if not mark or row.cells[0] == mark:
        return row
    return row._replace(cells=[row.cells[0].removeprefix(mark).strip(), *row.cells[1:]])
