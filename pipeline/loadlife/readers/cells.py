"""What a cell looks like, and how a line falls into cells.

The patterns are read by Python's `re` for a file's head and by Arrow's RE2 for its body.
"""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from loadlife.readers.limits import MAX_QUOTED_LINES

LONGEST_VALUE = 100
"""A longer cell is not tried against the patterns, some of which take quadratic time."""
BLANKS = " \t\r\n\0\x1a\u00a0\u2007\u2009\u202f\u200b\ufeff"
MINUS_SIGNS = "−–‒"
GROUP_GAPS = " \u00a0\u2009\u202f'’"

MONTHS = (
    "jan|jän|янв", "feb|фев", "mar|mär|mrz|мар", "apr|апр", "may|mai|май|мая", "jun|июн",
    "jul|июл", "aug|авг", "sep|сен", "oct|okt|окт", "nov|ноя", "dec|dez|дек",
)  # fmt: skip
_MONTH = f"(?:{'|'.join(MONTHS)})[a-zа-я]*"
_YEAR = "[0-9]{4}|[0-9]{2}"
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "мск": 3, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5,
    "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "ast": -4, "adt": -3, "est": -5,
    "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9,
    "akdt": -8, "brt": -3, "sast": 2, "hkt": 8, "sgt": 8,
}  # fmt: skip
"""How far each zone's clocks are ahead of UTC."""
DATE = (
    "(?:(?P<y0>[0-9]{4})[./年-] ?(?P<m0>[0-9]{1,2})[./月-] ?(?P<d0>[0-9]{1,2})[日.]?"
    f"|(?P<a>[0-9]{{1,2}})(?P<gap>[./-]) ?(?P<b>[0-9]{{1,2}})[./-] ?(?P<c>{_YEAR})"
    f"|(?P<d1>[0-9]{{1,2}})[. /-]*(?P<m1>{_MONTH})[., /-]*(?P<y1>{_YEAR})"
    f"|(?P<m2>{_MONTH})[. -]+(?P<d2>[0-9]{{1,2}})[, -]+(?P<y2>{_YEAR})"
    f"|(?P<y3>[0-9]{{4}})[ /-](?P<m3>{_MONTH})[ /-](?P<d3>[0-9]{{1,2}}))(?: ?г[.]?)?"
)
_TIME_OF_DAY = (
    "(?P<hours>[0-9]{1,6}):(?P<minutes>[0-9]{1,2})(?::(?P<seconds>[0-9]{1,2}))?"
    "(?:[.,:](?P<fraction>[0-9]+))?(?:[ \u00a0\u202f]?(?P<half>[ap])[.]?m[.]?)?"
    f"(?:[ \u00a0]?(?P<zone>{'|'.join(ZONE_HOURS)}))?"
    "(?: ?(?P<sign>[+-])(?P<zone_hours>[0-9]{1,2})(?::?(?P<zone_minutes>[0-9]{2}))?"
    r"(?: ?[(\[]?[a-z][a-z/_ ]+[)\]]?)?)?"
)
CLOCK = f"(?:(?P<days>[0-9]{{1,5}}) ?(?:days?|d|сут|д)[,.]? ?)?{_TIME_OF_DAY}"
STAMP_FORMS = (
    f"{_WEEKDAY}{DATE}(?:(?:[T_-]|,?[ \u00a0]+){_TIME_OF_DAY})?",
    # C's asctime, and ISO 8601 without its dashes.
    f"{_WEEKDAY}(?P<m2>{_MONTH}) +(?P<d2>[0-9]{{1,2}}) {_TIME_OF_DAY} (?P<y2>[0-9]{{4}})",
    "(?P<y0>[0-9]{4})(?P<m0>[0-9]{2})(?P<d0>[0-9]{2})[T_ ](?P<hours>[0-9]{2}):?"
    "(?P<minutes>[0-9]{2}):?(?P<seconds>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?z?",
)
STAMP = "|".join(STAMP_FORMS)
_MAGNITUDE = (
    f"(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[ed][-+{MINUS_SIGNS}]?[0-9]+)?"
    f"|[0-9]{{1,3}}(?:[.,{GROUP_GAPS}][0-9]{{3}})+(?:[.,][0-9]*)?)"
)
NUMBER = f"(?:[-+{MINUS_SIGNS}] *)?{_MAGNITUDE}|[(]{_MAGNITUDE}[)]|{_MAGNITUDE}[-+{MINUS_SIGNS}]"
"""The sign may stand apart or last, and a minus as brackets."""
MISSING = (
    r"(?i:[-+]?(?:nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|nat|null|none|н/д|k\.a\.|[-–—?.*]|--|---"
    r"|#[a-zа-я/]+0?[!?]|#n/a|#nv|#н/д|#+|err:[0-9]+|-?1[.,]#[a-z]+0*|-?nan\(ind\))?"
)
"""An empty cell, or what programs write in place of a number."""
COMMENT_MARK = "(?:#+|//|%|!)"
TOTAL = (
    "(?i:(?:grand )?(?:totals?|sum|mean|average|avg|median|summe|gesamt|mittelwert|durchschnitt"
    "|итого?|всего|сумма|среднее)(?: value| значение)?[.:]?)"
)
"""The label of a row that sums up the others."""


def _unnamed(pattern: str) -> str:
    return "(?i:" + re.sub(r"\(\?P<\w+>", "(?:", pattern) + ")"


VALUE = "|".join(map(_unnamed, (NUMBER, CLOCK, STAMP)))

CellKind = Literal["number", "clock", "stamp", "missing", "text"]
VALUE_KINDS: tuple[CellKind, ...] = ("number", "clock", "stamp")
_KINDS = re.compile(
    f"(?P<number>{_unnamed(NUMBER)})|(?P<missing>{MISSING})"
    f"|(?P<clock>{_unnamed(CLOCK)})|(?P<stamp>{_unnamed(STAMP)})"
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]++[.,]?[0-9]*+(?:[eE][-+][0-9]+)?").fullmatch
_COMMENT = re.compile(f"{COMMENT_MARK} ?")
_UNPADDED = re.compile(r"[!-~]*").fullmatch
_RULE = re.compile(r"[-=_*+~\s]{4,}|```")
_MISTYPED_NUMBER = re.compile(r"[-+<>~≈]?[.,]?[0-9]\S*( \S+)?")
_WIDE_NUMBER = re.compile(r"(?<![\w．])[－＋]?[０-９][０-９．]*+(?!\w)")
_FORMULA_TEXT = re.compile(r'="(.*)"')


class Row(NamedTuple):
    """Trimmed cells, with the line on which they start and the text that they came from."""

    line: int
    cells: list[str]
    text: str = ""


def kind_of(cell: str) -> CellKind:
    if _PLAIN_NUMBER(cell):
        return "number"
    if len(cell) > LONGEST_VALUE:
        return "text"
    match = _KINDS.fullmatch(cell)
    return match.lastgroup if match else "text"  # type: ignore[return-value]


def is_value(cell: str) -> bool:
    return bool(_PLAIN_NUMBER(cell)) or kind_of(cell) in VALUE_KINDS


def with_narrow_digits(text: str) -> str:
    """An East Asian keyboard may type a number in full-width characters."""
    return _WIDE_NUMBER.sub(lambda number: unicodedata.normalize("NFKC", number[0]), text)


def comment_mark(cells: Sequence[str]) -> str:
    """The mark that makes this row a comment, or nothing. #N/A is a cell, not a comment."""
    match = _COMMENT.match(cells[0]) if cells else None
    return match[0] if match and (cells[0] == "#" or kind_of(cells[0]) == "text") else ""


def is_rule(cells: Sequence[str]) -> bool:
    """A line drawn with dashes or the like. A row of single dashes is missing readings."""
    return bool(_RULE.fullmatch("".join(cells))) and "-" not in cells


def is_mistyped_number(cell: str) -> bool:
    """Whether a cell that is no number starts like one, as 12O0 and 0.1.2 do."""
    return bool(_MISTYPED_NUMBER.fullmatch(cell))


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return list(cells[:count])


def split_lines(text: str) -> list[str]:
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return lines if lines[-1] else lines[:-1]


def split_rows(lines: Sequence[str], delimiter: str, first_line: int = 1) -> list[Row]:
    rows, index = [], 0
    while index < len(lines):
        text, used = lines[index], 1
        if '"' in text:
            cells, used = _quoted(lines[index : index + MAX_QUOTED_LINES], delimiter)
        else:
            cells = _plain(text, delimiter)
        if not _UNPADDED(text) or '"' in text:
            cells = [cell.strip(BLANKS) for cell in cells]
        rows.append(Row(first_line + index, cells, text))
        index += used
    return rows


def _plain(text: str, delimiter: str) -> list[str]:
    return re.split(r"[ \t]+", text.strip(" \t")) if delimiter == " " else text.split(delimiter)


def _quoted(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the record that starts the lines, and how many lines it takes."""
    texts = (_without_padding(line, delimiter) for line in lines)
    reader = csv.reader(
        (f"{text}\n" for text in texts), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        cells, used = next(reader), reader.line_num
    except csv.Error:
        # A quote that never closes must not swallow the rows below it.
        cells, used = _loosely_quoted(lines[0], delimiter), 1
    # ="007" is how a CSV file keeps Excel from dropping the zeros.
    cells = [match[1] if (match := _FORMULA_TEXT.fullmatch(cell)) else cell for cell in cells]
    return [cell.replace("\n", " ") for cell in cells], used


def _without_padding(line: str, delimiter: str) -> str:
    """A quote counts only at the start of its cell, where the csv module skips no tabs."""
    if delimiter == " ":
        return line.replace("\t", " ").strip()
    return line if delimiter == "\t" else line.replace("\t", " ")


def _loosely_quoted(text: str, delimiter: str) -> list[str]:
    mark = re.escape(delimiter)
    if delimiter == " ":
        return _plain(text, delimiter)
    found = re.findall(f' *"((?:[^"]|"")*+)" *{mark}|([^{mark}]*){mark}', text + delimiter)
    return [quoted.replace('""', '"') or bare for quoted, bare in found]
