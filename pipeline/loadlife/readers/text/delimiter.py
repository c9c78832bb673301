"""Which character parts the cells of a text file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers.cells import Row, comment_mark, is_value, split_rows, trimmed
from loadlife.readers.headings import split_headings
from loadlife.readers.options import ONE_COLUMN
from loadlife.readers.text.body import describe, spread

# On a tie, the earlier one wins.
_CANDIDATES = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\s]*', re.I)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]{1,30}(,[0-9]+)?")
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
    if present and _plainly(sample, present[0]):
        return present[0]
    scores = {mark: _score(split_rows(sample, mark), mark) for mark in [*present, ONE_COLUMN]}
    best = max(scores, key=lambda mark: round(scores[mark], 6))
    if best in (",", ONE_COLUMN) and "," in present and scores[ONE_COLUMN]:
        return _comma_or_decimal(filled, decimal) or best
    return best


def has_tab_runs(lines: Sequence[str]) -> bool:
    """Whether the rows are lined up with as many tabs as each number needs.

    An empty cell would change the count of filled cells, and leave the count of tabs as it is.
    """
    lower = [line for line in lines[len(lines) // 2 :] if "\t" in line]
    if not any("\t\t" in line.strip() for line in lower):
        return False
    rows = [line.split("\t") for line in lower]
    rows = [row for row in rows if sum(is_value(cell.strip()) for cell in row) > 1]
    ends = {len(trimmed(row)) for row in rows}
    filled = {len(row) - row.count("") for row in rows}
    # Channels that are logged in turn fill as many cells in each row too, but under a full header.
    most = max(len([cell for cell in line.split("\t") if cell]) for line in lines)
    return len(ends) > 1 and len(set(map(len, rows))) > 1 and filled == {most}


def fit_to_width(row: Row, width: int) -> Row:
    """A row of names in a file parted by blanks, where a name may hold blanks too."""
    text = row.text.strip().removeprefix(comment_mark(row.cells)).strip()
    words = re.findall(r"[^\s\[(]+(?:,\s+[^\s\[(]+)?(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?", text)
    bracketed = any(cell[:1] in "[(" for cell in row.cells[1:]) and text[:1] not in "[(-"
    ways = [words] if bracketed else [row.cells, words]
    ways += [re.split(r"\s{2,}|\t", text), text.split()]
    ways += [way[1:] for way in ways if way and way[0].endswith(":")]
    return row._replace(cells=next((way for way in ways if len(way) == width), ways[0]))


def is_keyed(words: Sequence[str]) -> bool:
    """`Data format: volts` is no row of names, however many words it has."""
    return any(word.endswith(":") for word in words)


def _plainly(sample: Sequence[str], mark: str) -> bool:
    """The quick answer for the usual file, whose lower lines fall into nothing but values."""
    rows = [trimmed(row.cells) for row in split_rows(sample[len(sample) // 2 :], mark)]
    if not all(len(row) > 1 and all(map(is_value, row)) for row in rows):
        return False
    if mark not in ", ":
        return not any(cell.endswith(",") for row in rows for cell in row[:1]) or mark != "\t"
    # A comma or a blank may stand within one number too.
    is_one_number = any(is_value(line.strip()) for line in sample[len(sample) // 2 :])
    return not is_one_number and len(split_rows(sample[:1], mark)[0].cells) == len(rows[0])


def _score(rows: Sequence[Row], mark: str) -> float:
    """High where the rows fall into values, are equally long, and have a header to match."""
    body = describe(rows)
    if body is None or (body.cell_count < 2 and mark != ONE_COLUMN):
        return 0.0
    start = body.first_run(rows) or 0
    data = [row for row in body.sample if row.line >= rows[start].line] or body.sample
    cells = [cell for row in data for cell in row.cells]
    values = sum(len(cell) for cell in cells if is_value(cell)) / sum(map(len, cells))
    even = sum(len(row.cells) == body.cell_count for row in data) / len(data)
    lower = rows[len(rows) // 2 :]
    reach = sum(body.values_in(row.cells) > 0 for row in lower) / len(lower)
    above = [row for row in rows[max(start - 3, 0) : start] if body.words_in(row.cells)]
    if mark == " ":
        above = [fit_to_width(row, len(body.kinds)) for row in above]
        above = [row for row in above if not is_keyed(row.cells)]
    headed = any(
        len(body.kinds) <= len(row.cells) <= body.cell_count + (mark != " ") * 2 for row in above
    )
    # Blanks that only pad the cells of another delimiter part the rows evenly too.
    last = data[len(data) // 2 :] if mark == " " else []
    padding = sum(bool(re.search(r"[;|]|, ", row.text)) for row in last) / max(len(last), 1)
    padding += 0.5 * bool(last and all("\t" in row.text for row in last))
    return values + 0.5 * even + 2 * reach + 0.75 * headed - padding


def _comma_or_decimal(lines: Sequence[str], decimal: str | None) -> str | None:
    """Lines such as `71,5`: two columns of whole numbers, or one with a decimal comma.

    None where the lines are not of this kind.
    """
    rows = [row for row in split_rows(lines, ",") if not comment_mark(row.cells)]
    numeric = [row for row in rows if all(map(is_value, row.cells))]
    pairs = [row.cells for row in numeric if len(row.cells) > 1]
    if not pairs or not all(_DECIMAL_COMMA.fullmatch(row.text.strip()) for row in numeric):
        return None
    above = [row for row in rows if row.line < numeric[0].line]
    if above and ", " not in above[-1].text:
        return "," if len(above[-1].cells) > 1 else ONE_COLUMN
    if above and (len(above[-1].cells) == 1 or split_headings([above[-1].text])[0].unit):
        return "," if len(above[-1].cells) > 1 and '"' in above[-1].text else ONE_COLUMN
    if above and '"' in above[-1].text:
        return ","
    if decimal:
        return ONE_COLUMN if decimal == "," else ","
    padded = any(re.fullmatch(r"0\d+", right) or left == "-0" for left, right in pairs)
    if padded or len(pairs) < len(numeric) - 1:
        return ONE_COLUMN
    counter = [int(left) for left, _ in pairs if left.isdigit()]
    steps = {later - earlier for earlier, later in pairwise(counter)}
    if len(counter) == len(pairs) > 2 and len(steps) == 1 and steps.pop() > 0:
        return ","
    raise InputError(
        f"{','.join(pairs[0])!r} is ambiguous: its comma may mark decimals or part two columns",
        'Add read = { decimal = "," } for one column, or read = { delimiter = "," } for two.',
    )
