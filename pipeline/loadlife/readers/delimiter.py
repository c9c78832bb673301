"""Which character parts the cells of a text file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers.body import describe, spread
from loadlife.readers.cells import ONE_COLUMN, Row, comment_mark, is_value, split_rows, trimmed
from loadlife.readers.headings import split_headings

# On a tie, the earlier one wins.
_CANDIDATES = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
_TOP_LINES = 12


def stated_delimiter(first_line: str) -> str | None:
    """The one in a line such as `sep=;`."""
    match = _EXCEL_HINT.fullmatch(first_line)
    return match[1] if match and match[1] in _CANDIDATES else None


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    filled = [line for line in lines if line.strip()]
    picked = sorted({*range(min(_TOP_LINES, len(filled))), *spread(len(filled), 10)})
    sample = [filled[index] for index in picked]
    text = "\n".join(line.strip(" ") for line in sample)
    present = [mark for mark in _CANDIDATES[:-1] if mark in text]
    if present and (plain := _plainly(sample, present[0])):
        return plain
    scores = {mark: _score(split_rows(sample, mark), mark) for mark in [*present, ONE_COLUMN]}
    best = max(scores, key=lambda mark: round(scores[mark], 6))
    if best == "," and scores[ONE_COLUMN] >= scores[best] - 1e-6:
        return _comma_or_decimal(filled, decimal)
    return best


def fit_to_width(row: Row, width: int) -> Row:
    """A row of names in a file parted by blanks, where a name may hold blanks too."""
    text = row.text.strip().removeprefix(comment_mark(row.cells)).strip()
    words = re.findall(r"[^\s\[(]+(?:,\s+[^\s\[(]+)?(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?", text)
    bracketed = any(cell[:1] in "[(" for cell in row.cells[1:]) and text[:1] not in "[(-"
    ways = [words] if bracketed else [row.cells, words]
    ways += [re.split(r"\s{2,}|\t", text), text.split()]
    ways += [way[1:] for way in ways if way and way[0].endswith(":")]
    return row._replace(cells=next((way for way in ways if len(way) == width), ways[0]))


def _plainly(sample: Sequence[str], mark: str) -> str | None:
    """The quick answer for the usual file, whose lower lines fall into nothing but values."""
    rows = split_rows(sample[len(sample) // 2 :], mark)
    least = 3 if mark in ", " else 2
    clean = all(
        len(trimmed(row.cells)) >= least and all(map(is_value, trimmed(row.cells))) for row in rows
    )
    ends_with_comma = any(cell.endswith(",") for row in rows for cell in row.cells)
    header_agrees = mark not in ", " or len(split_rows(sample[:1], mark)[0].cells) == len(
        rows[0].cells
    )
    return mark if clean and header_agrees and not ends_with_comma else None


def _score(rows: Sequence[Row], mark: str) -> float:
    """High where the rows fall into values, are equally long, and have a header to match."""
    body = describe(rows)
    if body is None or (len(body.kinds) < 2 and mark != ONE_COLUMN):
        return 0.0
    cells = [cell for row in body.sample for cell in row.cells]
    values = sum(len(cell) for cell in cells if is_value(cell)) / sum(map(len, cells))
    even = sum(len(row.cells) == body.cell_count for row in body.sample) / len(body.sample)
    lower = rows[len(rows) // 2 :]
    reach = sum(body.values_in(row.cells) > 0 for row in lower) / len(lower)
    start = body.first_run(rows) or 0
    above = [row for row in rows[max(start - 3, 0) : start] if body.words_in(row.cells)]
    if mark == " ":
        above = [fit_to_width(row, len(body.kinds)) for row in above]
    headed = any(
        len(body.kinds) <= len(row.cells) <= body.cell_count + (mark != " ") * 2 for row in above
    )
    return values + 0.5 * even + 2 * reach + 0.75 * headed


def _comma_or_decimal(lines: Sequence[str], decimal: str | None) -> str:
    """Lines such as `71,5`: two columns of whole numbers, or one with a decimal comma."""
    if decimal:
        return ONE_COLUMN if decimal == "," else ","
    pairs = [line.strip().split(",") for line in lines if is_value(line.strip())]
    headers = [line for line in lines if "," in line and not is_value(line.strip())]
    if headers:
        has_unit = ", " in headers[0] and split_headings(headers[:1])[0].unit
        return ONE_COLUMN if has_unit else ","
    if any(len(pair) != 2 or "." in pair[1] for pair in pairs):
        return ","
    if any(re.fullmatch(r"0\d+", right) or left == "-0" for left, right in pairs):
        return ONE_COLUMN
    lefts = [int(left) for left, _ in pairs if left.isdigit()]
    steps = {later - earlier for earlier, later in pairwise(lefts)}
    if len(steps) == 1 and steps.pop() > 0:
        return ","
    raise InputError(
        f"{','.join(pairs[0])!r} is ambiguous: its comma may mark decimals or part two columns",
        'Add read = { decimal = "," } for one column, or read = { delimiter = "," } for two.',
    )
