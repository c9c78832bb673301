"""Names and units from the rows above the data."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from loadlife.readers.cells import LONGEST_VALUE, NUMBER, is_value
from loadlife.readers.source import Column
from loadlife.units import known_unit

_BRACKETED = re.compile(r"(.*?)[\s,_]*\[([^\[\]]*)\]")
_UNIT_ENDINGS = (
    re.compile(r"(.*?\S)[\s,_]*\(((?:[^()]|\([^()]*\))*)\)"),
    re.compile(r"(.*\S)\s*,\s*([^,]+)"),
    re.compile(r"(.*?\S)\s+(?:/|in)\s+(.+)"),
    re.compile(r"([^/]*[^/\s])/(.{2,}|[sсN])"),
)
_NUMBER_AND_UNIT = re.compile(rf"((?i:{NUMBER}))(?:\s|(?=[%°NVНВhчsс]|\D\D))(\D.{{0,20}})")
_CODE = re.compile(r"[0-9]{1,2}([^\W\d])")
_NO_UNIT = {"-", "–", "—", "--", "1"}
_TIME_WORDS = (
    r"t|time|zeit|время|temps|tiempo|tempo|timestamp|time stamp|zeitstempel|x value|elapsed"
    r"|(?:elapsed|test|run|rel|relative|total) ?time|(?:mess|lauf|versuchs)zeit"
)
_TIME_WORD_WITHIN = re.compile(
    r"time|zeit|врем|czas|čas|\btid\b|tijd|aika|idő|zaman|temps|tiempo|tempo\b|时间|時間|時刻|시간"
    r"|elapsed|epoch|\bts?\b"
)
_SPAN_WORD = re.compile(r"\bage\b|life|hour|duration|dauer|operat|service|наработка")
_FORCE_WORD = re.compile(r"сила|усилие|нагрузка|force|load")
_TIME_NAME = re.compile(
    rf"(?:{_TIME_WORDS})(?: ?\d)?(?: (?:in )?(?P<unit>\S+))?|(?P<bare>secs?|seconds|ms)"
)
# S1 and A2 are specimens and gauges, not seconds and square amperes.
_NUMBERED = re.compile(r"(?![cсmм]?[mм][23]$)[^\W\d]*-?\d+")
_CAPITAL_TIMES = ("S", "H", "MS", "D", "С", "Ч")
# Elsewhere Std is a standard deviation.
_LOCAL_TIMES = {"Std": "h", "Std.": "h", "godz": "h", "godz.": "h", "時間": "h", "分": "min"}
_FULL_WIDTH = str.maketrans("（）［］【】", "()[][]")
_LONGEST_UNIT = 24
_LONGEST_HEADING = 300


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()


def split_headings(texts: Sequence[str]) -> list[Heading]:
    """`Force [kN]`, `Force (kN)`, `Сила, кН` and `F / kN` each give a name and a unit."""
    headings = [_split(" ".join(_unquoted(text).split())) for text in texts]
    # "Gauge (A)" beside "Gauge (B)" is not in amperes.
    unsplit = defaultdict(list)
    for heading in headings:
        if not heading.aliases:
            unsplit[re.split(r"\s*[(,/]", heading.name)[0]].append(heading.name)
    return [
        Heading(heading.aliases[0])
        if len(heading.unit) == 1 and set(unsplit.get(heading.name, ())) - {heading.name}
        else heading
        for heading in headings
    ]


def join_headings(upper: Sequence[str], lower: Sequence[str]) -> list[Heading]:
    """Two rows of names, where a merged cell above spans the empty cells to its right."""
    joined, above = [], Heading("")
    for top, bottom in zip(split_headings(upper), split_headings(lower), strict=True):
        above = top if top.name or not bottom.name else above
        name = f"{above.name} {bottom.name}".strip()
        aliases = (bottom.name, *bottom.aliases) if bottom.name else above.aliases
        joined.append(Heading(name, bottom.unit or above.unit, aliases))
    return joined


def unit_in(cell: str) -> str:
    """A cell of the unit row, without its brackets."""
    bare = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
    return "" if bare in _NO_UNIT else bare


def is_unit_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled or any(
        len(cell) > _LONGEST_UNIT or is_value(cell) for cell in filled if cell != "1"
    ):
        return False
    units = [cell for cell in filled if unit_in(cell) != cell or _is_unit(cell)]
    if len(units) == len(filled):
        return any(cell not in _NO_UNIT for cell in filled)
    # These are as likely to be names: t, hours, cycles.
    sure = [cell for cell in units if cell != "t" and not (cell.isalpha() and len(cell) > 4)]
    return 2 * len(sure) >= len(filled)


def unit_of_cells(cells: Sequence[str]) -> str:
    """The unit that is typed after the number in most of these cells, as in `8 MPa`."""
    endings = [match[2] for cell in cells if (match := _number_and_unit(cell))]
    unit = max(endings, key=endings.count, default="")
    if not unit or not _is_unit(unit):
        return ""
    return unit if 2 * sum(without_unit(cell, unit) != cell for cell in cells) > len(cells) else ""


def are_codes(cells: Sequence[str]) -> bool:
    """Whether cells such as `2V` and `3H` name things, as the positions of gauges do.

    Short whole numbers with one letter are quantities only if that is one unit of time or force.
    """
    letters = {match[1] if (match := _CODE.fullmatch(cell)) else None for cell in cells}
    return None not in letters and not (len(letters) == 1 and letters <= set("hчsсNН"))


def without_unit(cell: str, like: str) -> str:
    """The number of a cell such as `8 MPa`, if its unit is of that kind. Else the cell itself."""
    match = _number_and_unit(cell)
    unit = known_unit(match[2]) if match and _is_unit(match[2]) else None
    return match[1] if match and unit and unit.fits(like) else cell


def mentions_time(name: str) -> bool:
    """As `Running Time`, `Prüfzeit` and `Lift time` do, of which not all are the record's time."""
    return bool(_TIME_WORD_WITHIN.search(_words(name)))


def time_unit_of(column: Column) -> str:
    """The column's unit if it is one of time; without a unit, one that ends its name."""
    unit = column.unit or _words(column.name).rpartition(" ")[2] * mentions_time(column.name)
    unit = unit.lower() if unit in _CAPITAL_TIMES else unit
    return unit if _is_time_unit(unit) else ""


def as_time(column: Column) -> Column | None:
    """The column with its unit of time, if its name or unit says that it is the time."""
    match = _TIME_NAME.fullmatch(_words(column.name))
    named_unit = (match["unit"] or match["bare"] or "") if match else ""
    unit = column.unit.lower() if column.unit in _CAPITAL_TIMES else column.unit
    if not match or any(text and not _is_time_unit(text) for text in (unit, named_unit)):
        return None
    return replace(column, unit=unit or named_unit)


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    return re.sub(r"[\s_.]+", " ", name.casefold()).strip()


def _number_and_unit(cell: str) -> re.Match[str] | None:
    return _NUMBER_AND_UNIT.fullmatch(cell) if len(cell) <= LONGEST_VALUE else None


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] == "'" else text


@lru_cache(maxsize=4096)
def _split(text: str) -> Heading:
    if len(text) > _LONGEST_HEADING:
        return Heading(text)
    plain = text.translate(_FULL_WIDTH)
    if (match := _BRACKETED.fullmatch(plain)) and match[1] and not match[2].isdigit():
        unit = unit_in(match[2].strip())
        return Heading(match[1], _meant_unit(match[1], unit) or unit, (text,))
    for ending in _UNIT_ENDINGS:
        match = ending.fullmatch(plain)
        if match and (meant := _meant_unit(match[1], match[2], in_parentheses=plain[-1] == ")")):
            return Heading(match[1], meant, (text,))
        if match and (match[2] == "-" or _is_unit(match[2])):
            return Heading(match[1], unit_in(match[2].strip()), (text,))
    return Heading(text)


def _meant_unit(name: str, unit: str, *, in_parentheses: bool = False) -> str:
    """For a unit that only the name explains, as in `AGE, H`; else nothing."""
    words = _words(name)
    if unit == "H" and _FORCE_WORD.search(words) and not mentions_time(name):
        # A Russian writer may type the newton's Н in Latin.
        return "" if name.isascii() else "N"
    # In round brackets H may as well be horizontal, and S the south side.
    is_shouted = name.isupper() and len(name) > 2 and unit != "D" and not in_parentheses
    if unit in _CAPITAL_TIMES and (is_shouted or mentions_time(name) or _SPAN_WORD.search(words)):
        return unit.lower()
    if unit in _LOCAL_TIMES and (mentions_time(name) or _SPAN_WORD.search(words)):
        return _LOCAL_TIMES[unit]
    return "m" if unit in ("M", "М") and name.isupper() and len(name) > 3 else ""


def _is_unit(text: str) -> bool:
    return not _NUMBERED.fullmatch(text.strip()) and known_unit(text) is not None


def _is_time_unit(text: str) -> bool:
    unit = known_unit(text) if _is_unit(text) else None
    return unit is not None and unit.fits("s")
