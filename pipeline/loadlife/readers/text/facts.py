"""What a logger states above its data: each channel's name and unit, and the sample rate.

Loggers differ in their keys, but not in the shape: a key, then a value or one for each column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from loadlife.errors import InputError
from loadlife.readers.cells import Row, cell_at, comment_mark, is_value, kind_of, trimmed
from loadlife.readers.headings import is_unit_row, mentions_time, split_headings, unit_in
from loadlife.units import known_unit, parse_quantity

_UNIT_KEY = re.compile(
    r"(?i)(?:.{0,40}?(?:\b|_|v|y|axis))?(?:units?(?:symbol|label)?|einheit(?:en)?|unités?"
    r"|ед\w{0,9}\.? ?изм\w*|единиц\w*|ед|単位|单位|單位|단위)(?:\W.*)?"
)
# The earlier key gives the better name.
_NAME_KEYS = (
    re.compile(r"(?i)name|名|bezeichnung|имя|название|наименование|label|title|이름"),
    re.compile(r"(?i)tag|signal|channel|\bch\b|kanal|канал|通道"),
)
_RATE = (
    r"(?:sampl\w*|scan|acq\w*|log\w*|record\w*)[ _]?(?:rate|freq\w*)|(?:input|data) rate|\bfs\b"
    r"|(?:abtast|mess)(?:rate|frequenz)|частота (?:дискретизации|опроса|сбора|выборки|записи)"
    r"|サンプリング周波数|采样频?率"
)
_INTERVAL = (
    r"(?:sampl\w*|scan|log\w*|record\w*|storage|time)[ _]?(?:interval|step|increment)"
    r"|(?:sampl\w*|scan)[ _]?period"
    r"|hresolution|delta[ _]?t\b|\bdt\b|(?:abtast|mess)intervall"
    r"|サンプリング(?:周期|間隔)|采样(?:间隔|周期)"
    r"|(?:интервал|период|шаг) (?:дискретизации|опроса|по времени)"
)
_PACE = re.compile(
    rf"(?i)(?:(?P<rate>{_RATE})|{_INTERVAL})[ ,_(\[]*(?:in )?(?P<before>[^\W\d]+(?:/s)?)?"
    r"[)\]]?[\s:=;,]*(?P<number>[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)"
    r"[\s\[(]*(?P<after>[^\W\d]+(?:/s)?)?(?P<rest>.*)"
)
_PER_SECOND = {"s/s": "Hz", "sps": "Hz", "sa/s": "Hz", "ks/s": "kHz", "samples/s": "Hz"}
_DECIMATED = re.compile(r"(?i)(?:decimation|прореживание)\W+(?!1\b|0\b)[0-9]")
_TIME_UNIT = re.compile(r"(?i)(?:time|zeit|\b[xh])[\w ]*?(?:units?|scale|einheit)[\s:=,]+(\w+)")
_LEAST_FACT_ROWS = 2


@dataclass(frozen=True)
class Keyed:
    """A header whose rows have keys. A key in the first cell is no name of the first column."""

    names: Row
    units: Row
    first_line: int


def find_keyed(rows: Sequence[Row]) -> Keyed | None:
    """Rows such as `TraceName, Boom, Arm`, `Range, 2000, 2000` and `Unit, kN, kN`."""
    if _starts_data(rows[1:3]):
        return None
    if keyed := _find_sections(rows) or _find_key_column(rows):
        return keyed
    rows = [row for row in rows if any(row.cells) and not comment_mark(row.cells)]
    start = next((index for index in range(len(rows)) if _starts_data(rows[index : index + 2])), 0)
    if start < 2:
        return None
    width = len(trimmed(rows[start].cells))
    block = [row for row in rows[:start] if len(trimmed(row.cells)) <= width and _is_key(row)]
    wordy = [row for row in block if _holds_names(row, width)]
    if not block or (wordy and wordy[-1] is rows[start - 1] and _names_time(wordy[-1])):
        return None
    units = next((row for row in block if _gives_units(row)), None)
    if units is None:
        # In another language, the rows of numbers among them tell that these rows are keyed.
        facts = [row for row in block if wordy and row.line > wordy[0].line and row not in wordy]
        full = {row.cells[0] for row in facts if len(trimmed(row.cells)) == width > 2}
        plain = [row for row in block if _holds_units(row) and len(trimmed(row.cells)) == width]
        units = plain[0] if plain and len(full) >= _LEAST_FACT_ROWS else None
    wordy = [row for row in wordy if row is not units]
    if units is None or not wordy:
        return None
    titled = (row for key in _NAME_KEYS for row in reversed(wordy) if key.search(row.cells[0]))
    names = next(titled, None)
    if names is None and wordy[-1].line > units.line and wordy[-1] is rows[start - 1]:
        return None
    names = names or wordy[0]
    if _names_time(names):
        return None
    return Keyed(_without_key(names), _without_key(units), rows[start].line)


def _find_sections(rows: Sequence[Row]) -> Keyed | None:
    """Keys on lines of their own, each over its row: `#TITLES`, `#UNITS`, and last `#DATA`."""
    under = {
        key.cells[0][1:]: row
        for key, row in pairwise(rows)
        if len(trimmed(key.cells)) == 1 and re.fullmatch("#[A-Z]+", key.cells[0])
    }
    names = next((row for key, row in under.items() if _NAME_KEYS[0].search(key)), None)
    units = next((row for key, row in under.items() if _UNIT_KEY.fullmatch(key)), None)
    return Keyed(names, units, under["DATA"].line) if names and units and "DATA" in under else None


def _find_key_column(rows: Sequence[Row]) -> Keyed | None:
    """Keys in a column of their own, beside which the time has no name: dSPACE ControlDesk's way.

    The first row of samples may have a key too. Rows of numbers without a time are the header's.
    """
    rows = [row for row in rows if any(row.cells)]
    runs = (rows[index : index + 3] for index in range(len(rows) - 2))
    start = next((i for i, run in enumerate(runs) if all(map(_is_keyless_data, run))), 0)
    if start < 2:
        return None
    width = len(trimmed(rows[start].cells))
    if len(trimmed(rows[start - 1].cells)) == width and all(
        map(is_value, rows[start - 1].cells[1:width])
    ):
        start -= 1
    block = [row for row in rows[:start] if _is_key(row) and not cell_at(row.cells, 1)]
    units = next((row for row in block if _UNIT_KEY.fullmatch(row.cells[0])), Row(0, [""]))
    full = [row for row in block if len(trimmed(row.cells)) == width and row is not units]
    wordy = [row for row in full if all(kind_of(cell) == "text" for cell in row.cells[2:width])]
    if not wordy or len(block) < _LEAST_FACT_ROWS:
        return None

    def rank(row: Row) -> tuple[int, bool]:
        return len(set(row.cells[2:width])), bool(_NAME_KEYS[0].search(row.cells[0]))

    return Keyed(_without_key(max(wordy, key=rank)), _without_key(units), rows[start].line)


def _is_keyless_data(row: Row) -> bool:
    return len(row.cells) > 2 and not row.cells[0] and all(map(is_value, row.cells[1:3]))


def units_above(above: Sequence[Row], names: Sequence[str]) -> dict[int, str]:
    """By column index, from a keyed row of units or from a list of channels with their units."""
    found: dict[int, str] = {}
    places: list[int] = []
    for row in above:
        if _gives_units(row) and len(trimmed(row.cells)) == len(names):
            found |= {index: unit_in(cell) for index, cell in enumerate(row.cells) if index}
        elif keys := [i for i, cell in enumerate(row.cells) if i and _UNIT_KEY.fullmatch(cell)]:
            places = keys
        elif listed := [names.index(cell) for cell in row.cells[:2] if cell and cell in names]:
            units = [unit_in(cell_at(row.cells, place)) for place in places]
            for unit in filter(known_unit, units):
                found[listed[0]] = unit
    return found


def stated_intervals(above: Sequence[Row]) -> list[float]:
    """In seconds, from rows such as `Sample rate (Hz), 50` or `Sampling interval: 100ms`."""
    texts = ["\t".join(filter(None, row.cells))[:500] for row in above]
    if any(map(_DECIMATED.search, texts)):
        return []
    matches = filter(None, map(_PACE.search, texts))
    return [seconds for match in matches if (seconds := _interval(match, above))]


def stated_time_unit(above: Sequence[Row]) -> str:
    """From a row such as `HUnit, s` or `Time markers scale: milliseconds`."""
    for row in above:
        match = _TIME_UNIT.search(" ".join(row.cells)[:500])
        if match and (unit := known_unit(match[1])) and unit.fits("s"):
            return unit.symbol
    return ""


def _interval(match: re.Match[str], above: Sequence[Row]) -> float | None:
    # A different number further on is another channel's rate, or the rest of this number.
    others = re.match(r"[\s,;]*([0-9][0-9.,eE+-]*)", match["rest"])
    if others and others[1] != match["number"]:
        return None
    unit = match["before"] or match["after"] or ("Hz" if match["rate"] else stated_time_unit(above))
    try:
        quantity = parse_quantity(f"{match['number']} {_PER_SECOND.get(unit.lower(), unit)}")
        if quantity.value and quantity.unit.fits("Hz"):
            return 1 / quantity.to("Hz")
        return quantity.to("s")
    except InputError:
        return None


def _starts_data(rows: Sequence[Row]) -> bool:
    """The first cell is a value, or is empty where the logger writes no time."""
    return len(rows) > 1 and all(
        kind_of(row.cells[0]) != "text" and any(map(is_value, row.cells[1:])) for row in rows
    )


def _is_key(row: Row) -> bool:
    return kind_of(row.cells[0]) == "text" and any(row.cells[1:])


def _holds_names(row: Row, width: int) -> bool:
    names = trimmed(row.cells)[1:]
    distinct = len(set(names)) == len(names) == width - 1
    return distinct and all(kind_of(name) == "text" for name in names)


def _holds_units(row: Row) -> bool:
    """Words such as hours and cycles may as well be names, under a first column called Unit."""
    cells = row.cells[1:]
    # Times in every column are the unit of the axis, which some loggers repeat for each channel.
    if all((unit := known_unit(unit_in(cell))) and unit.fits("s") for cell in cells if cell):
        return False
    return is_unit_row(cells) and not all(
        len(cell) > 4 and cell.isalpha() for cell in cells if cell
    )


def _gives_units(row: Row) -> bool:
    return bool(_UNIT_KEY.fullmatch(row.cells[0])) and _holds_units(row)


def _names_time(row: Row) -> bool:
    heading = split_headings(row.cells[:1])[0]
    return bool(heading.unit) or mentions_time(heading.name)


def _without_key(row: Row) -> Row:
    return row._replace(cells=["", *row.cells[1:]])
