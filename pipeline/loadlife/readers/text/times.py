"""Clock times and date stamps, as seconds.

A column holds few shapes, such as `00.00.0000 00:00:00`. Each shape is matched once, and the
digits of all its cells are then taken by their places, so that any spelling is read quickly.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bytes, Floats, Ints
from loadlife.errors import InputError
from loadlife.readers import arrow
from loadlife.readers.cells import CLOCK, MONTHS, STAMP_FORMS, ZONE_HOURS
from loadlife.readers.findings import Findings
from loadlife.readers.options import DateOrder

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_PATTERNS = {
    "stamp": [re.compile(form, re.I) for form in STAMP_FORMS],
    "clock": [re.compile(CLOCK, re.I)],
}
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_FRACTION_DIGITS = 9
_CENTURY_PIVOT = 70
_FOLDED_ROWS = 64

Field = Callable[[str], Ints]


class _Match:
    """A shape's parts by name. A part that its form does not have is empty."""

    def __init__(self, match: re.Match[str], kind: str) -> None:
        self.found, self.kind, self._parts = match, kind, match.groupdict()

    def __getitem__(self, name: str) -> str:
        return self._parts.get(name) or ""


def _match(text: str, kind: str) -> _Match | None:
    found = next(filter(None, (form.fullmatch(text.strip()) for form in _PATTERNS[kind])), None)
    return _Match(found, kind) if found else None


@dataclass
class Parts:
    """Days since 1970 in each date order, and seconds into the day; NaN where there are none.

    A day that holds for all the cells comes once.
    """

    days: dict[DateOrder, Floats]
    seconds: Floats
    only_points: bool = True
    """Dates such as 03.04.2025 have the day first wherever they are written."""
    minutes_first: bool = False
    two_fields: bool = False

    def put_days(self, rows: Ints | slice, days: dict[DateOrder, Floats]) -> None:
        if isinstance(rows, slice):
            size = max(map(len, days.values()))
            self.days = {order: np.full(size, days.get(order, np.nan)) for order in _ORDERS}
            return
        if len(self.days["ymd"]) < len(self.seconds):
            self.days = {order: np.full(len(self.seconds), np.nan) for order in _ORDERS}
        for order, found in days.items():
            self.days[order][rows] = found


def split_times(cells: pa.Array, kind: str, *, minutes_first: bool = False) -> Parts:
    count = len(cells)
    parts = Parts({order: np.full(1, np.nan) for order in _ORDERS}, np.full(count, np.nan))
    for rows, match, field in _shapes(cells, kind):
        if kind == "stamp":
            parts.put_days(rows, _days(match, field))
            parts.only_points &= match["gap"] in ("", ".")
        if not match["hours"]:
            parts.seconds[rows] = 0.0
        elif kind == "clock" and not match["seconds"] and (minutes_first or match["fraction"]):
            # 12:34.5 is what a spreadsheet shows of a time: minutes and seconds.
            parts.seconds[rows] = field("hours") * 60 + field("minutes") + _fraction(match, field)
            parts.minutes_first = True
        else:
            whole_days = field("days") if match["days"] else 0
            parts.seconds[rows] = _seconds(match, field) + whole_days * DAY_S
            parts.two_fields |= kind == "clock" and not (match["seconds"] or match["half"])
    return parts


def is_all_times(cells: pa.Array, kind: str) -> bool:
    """Whether every cell that is not empty has the shape of a clock time or a stamp."""
    matched = sum(
        len(cells) if isinstance(rows, slice) else len(rows) for rows, _, _ in _shapes(cells, kind)
    )
    return matched == int(arrow.filled(cells).sum())


class StampReader:
    """One column of date stamps, read block by block as seconds since its first reading."""

    def __init__(self, name: str, order: DateOrder | None, findings: Findings) -> None:
        self._name = name
        self._findings = findings
        self._stated = order
        self._orders = (order,) if order else _ORDERS
        self._first_days: dict[DateOrder, float] = {}
        self._first_seconds = 0.0
        self._example = ("", 0)

    @property
    def order(self) -> DateOrder | None:
        """The order of day and month, where it matters and is known."""
        return self._orders[0] if len(self._orders) == 1 else None

    @property
    def first(self) -> datetime | None:
        """None while the date can be read in two ways."""
        days = {self._first_days.get(order) for order in self._orders}
        day = days.pop()
        if days or day is None:
            return None
        return EPOCH + timedelta(days=day, seconds=self._first_seconds)

    def read(self, cells: pa.Array, lines: Ints, clock: Floats | None = None) -> Floats:
        """`clock` are seconds to add, from a column of clock times, milliseconds or zones."""
        parts = split_times(cells, "stamp")
        seconds = parts.seconds if clock is None else parts.seconds + clock
        self._narrow(parts, cells, lines)
        known = ~np.isnan(parts.days[self._orders[0]] + seconds)
        if not self._first_days and known.any():
            row = int(known.argmax())
            self._first_days = {
                order: float(parts.days[order].take(row, mode="clip")) for order in self._orders
            }
            self._first_seconds = float(seconds[row])
            self._example = cells[row].as_py(), int(lines[row])
        first, *others = (
            parts.days[order] - self._first_days.get(order, 0.0) for order in self._orders
        )
        # While every order gives the same spans, as within one day, the doubt does no harm.
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            raise self.ambiguity()
        return first * DAY_S + (seconds - self._first_seconds)

    def ambiguity(self) -> InputError:
        cell, line = self._example
        choices = " or ".join(f'"{order}"' for order in self._orders[1:])
        return InputError(
            f"the date {cell!r} in column {self._name!r} is ambiguous: "
            "no date there shows which number is the day",
            f'Add read = {{ date_order = "{self._orders[0]}" }}, or {choices}.',
            self._findings.where(line),
        )

    def _narrow(self, parts: Parts, cells: pa.Array, lines: Ints) -> None:
        """Keep the orders in which the most cells are dates."""
        if self._stated:
            return
        valid = {order: ~np.isnan(days) for order, days in parts.days.items()}
        counts = {order: int(rows.sum()) for order, rows in valid.items()}
        best = max(self._orders, key=counts.__getitem__)
        rivals = valid["dmy"] | valid["mdy"]
        if (rivals & ~valid[best]).any():
            row = int((rivals & ~valid[best]).argmax())
            raise InputError(
                f"the date {cells[row].as_py()!r} in column {self._name!r} has its day and month "
                "in another order than the other dates",
                "Correct it, or state the order with read = { date_order = ... }.",
                self._findings.where(int(lines[row])),
            )
        self._orders = tuple(order for order in self._orders if counts[order] == counts[best])
        differ = not np.array_equal(parts.days["dmy"], parts.days["ymd"], equal_nan=True)
        if parts.only_points and differ and "dmy" in self._orders:
            self._orders = ("dmy",)


class ClockReader:
    """One column of clock times, read block by block as seconds that run on past midnight."""

    def __init__(self, name: str, heading: str, findings: Findings) -> None:
        self._name = name
        self._findings = findings
        self._minutes_first = bool(re.search(r"(?i)(?<![:\w])(mm?|min|мм|мин):[sс]", heading))
        self._hours_first = bool(re.search(r"(?i)\b(hh?|чч?):[mм]", heading))
        self.first: float | None = None
        self._last = np.nan
        self._added = 0.0
        self._is_elapsed = False

    def as_written(self, cells: pa.Array) -> Floats:
        return split_times(cells, "clock", minutes_first=self._minutes_first).seconds

    def read(self, cells: pa.Array, rest: Floats | None = None) -> Floats:
        """`rest` are seconds to add, from a column of milliseconds or of zones."""
        parts = split_times(cells, "clock", minutes_first=self._minutes_first)
        parts.seconds += 0 if rest is None else rest
        if parts.two_fields and not self._hours_first:
            self._findings.once("assumed.clock", column=self._name)
        known = ~np.isnan(parts.seconds)
        times = parts.seconds[known]
        if not len(times):
            return parts.seconds
        if self.first is None:
            self.first = float(times[0])
        period = 3600 if parts.minutes_first else DAY_S
        before = np.concatenate([[self._last], times[:-1]])
        wraps = times - before < -period / 2
        # A sample that arrives late, just after midnight, belongs to the day before.
        late = (times - before > period - 60) & (times < period)
        # No clock shows more than a day, so from there on the times are durations.
        elapsed = np.maximum.accumulate(times > period) | self._is_elapsed
        self._is_elapsed = bool(elapsed[-1])
        added = self._added + period * np.cumsum((wraps.astype(int) - late) * ~elapsed)
        self._last, self._added = times[-1], float(added[-1])
        parts.seconds[known] = times - self.first + added
        return parts.seconds


def parse_stamp(text: str, order: DateOrder | None = None) -> datetime | None:
    """One stamp from a file's header; None if it is none, or is ambiguous."""
    match = _match(text, "stamp")
    if not match:
        return None

    def field(name: str) -> Ints:
        return np.array([int(match[name][:_FRACTION_DIGITS])])

    days = {key: float(day[0]) for key, day in _days(match, field).items() if day[0] == day[0]}
    order = order or ("dmy" if match["gap"] == "." and "dmy" in days else None)
    found = {day for key, day in days.items() if order in (None, key)}
    seconds = float(_seconds(match, field)[0]) if match["hours"] else 0.0
    if len(found) != 1 or np.isnan(seconds):
        return None
    return EPOCH + timedelta(days=found.pop(), seconds=seconds)


def _shapes(cells: pa.Array, kind: str) -> Iterator[tuple[Ints | slice, _Match, Field]]:
    text, ends = arrow.characters(cells), arrow.offsets(cells)
    if not text:
        return
    ends -= ends[0]
    digits = np.frombuffer(text, np.uint8)
    size = int(ends[1])
    if (np.diff(ends) == size).all() and (alike := _one_shape(digits.reshape(-1, size))):
        shape = text[:size].translate(_TO_SHAPE)
        if match := _match(shape.decode(), kind):
            yield slice(None), match, _field(match, shape, alike)
        return
    encoded = arrow.from_bytes(text.translate(_TO_SHAPE), ends).dictionary_encode()
    codes = arrow.view(encoded.indices, np.int32)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    for shape, rows in zip(encoded.dictionary.to_pylist(), groups, strict=True):
        if match := _match(shape, kind):
            places = ends[rows] + np.arange(len(shape.encode()))[:, None]
            yield rows, match, _field(match, shape.encode(), list(digits[places]))


def _one_shape(letters: Bytes) -> list[Bytes] | None:
    """Each place of cells that differ only in their digits. One that never changes comes once."""
    count, size = letters.shape
    # NumPy reduces long rows far faster than short ones.
    whole = count - count % _FOLDED_ROWS
    folded, rest = letters[:whole].reshape(-1, size * _FOLDED_ROWS), letters[whole:]
    low = np.vstack([folded.min(axis=0, initial=255).reshape(-1, size), rest]).min(axis=0)
    high = np.vstack([folded.max(axis=0, initial=0).reshape(-1, size), rest]).max(axis=0)
    if not ((low == high) | ((low >= ord("0")) & (high <= ord("9")))).all():
        return None
    return [letters[: 1 if low[at] == high[at] else None, at] for at in range(size)]


def _field(match: _Match, shape: bytes, places: list[Bytes]) -> Field:
    """`places` has, for each byte of the shape, that byte of each cell."""
    indent = shape.index(match.found.string.encode())

    def field(name: str) -> Ints:
        start = indent + len(match.found.string[: match.found.start(name)].encode())
        digits = places[start : start + min(len(match[name]), _FRACTION_DIGITS)]
        value = np.zeros(max(map(len, digits)), np.int32)
        for digit in digits:
            value *= 10
            value += digit - ord("0")
        return value.astype(np.int64)

    return field


def day_numbers_of(dates: Ints) -> Floats:
    """Days since 1970 of dates written as one number, such as 20250318."""
    return _day_numbers(dates // 10_000, dates // 100 % 100, dates % 100)


def _days(match: _Match, field: Field) -> dict[DateOrder, Floats]:
    def year(name: str) -> Ints:
        years = field(name)
        if len(match[name]) == 4:
            return years
        return np.where(years < _CENTURY_PIVOT, years + 2000, years + 1900)

    if match["gap"]:
        a, b = field("a"), field("b")
        days: dict[DateOrder, Floats] = {
            "dmy": _day_numbers(year("c"), b, a),
            "mdy": _day_numbers(year("c"), a, b),
        }
        if len(match["a"]) == len(match["c"]) == 2 and match["gap"] != ".":
            days["ymd"] = _day_numbers(year("a"), b, field("c"))
        return days
    form = next(form for form in "0123" if match[f"y{form}"])
    if form == "0":
        month = field("m0")
    else:
        name = match[f"m{form}"].lower()
        month = np.array([1 + [bool(re.match(names, name)) for names in MONTHS].index(True)])
    return dict.fromkeys(_ORDERS, _day_numbers(year(f"y{form}"), month, field(f"d{form}")))


def _day_numbers(year: Ints, month: Ints, day: Ints) -> Floats:
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1900) & (year <= 2200)
    months = np.where(valid, (year - 1900) * 12 + month - 1, 0)
    start = _MONTH_STARTS[months]
    return np.where(valid & (day <= _MONTH_STARTS[months + 1] - start), start + day - 1, np.nan)


_MONTH_STARTS = np.arange("1900-01", "2201-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


def _seconds(match: _Match, field: Field) -> Floats:
    hours, minutes = field("hours"), field("minutes")
    seconds = field("seconds") if match["seconds"] else 0
    valid = (minutes < 60) & (seconds <= 60)
    if match.kind == "stamp":
        valid = valid & (hours <= 24)
    if match["half"]:
        valid = valid & (hours <= 12)
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    if match["sign"]:
        zone = field("zone_hours") * 60 + (field("zone_minutes") if match["zone_minutes"] else 0)
        minutes = minutes - zone if match["sign"] == "+" else minutes + zone
    elif match["zone"]:
        minutes = minutes - round(60 * ZONE_HOURS[match["zone"].lower()])
    total: Floats = (hours * 3600.0 + minutes * 60 + seconds) + _fraction(match, field)
    return total if valid.all() else np.where(valid, total, np.nan)


def _fraction(match: _Match, field: Field) -> Floats | float:
    if not match["fraction"]:
        return 0.0
    return field("fraction") / 10.0 ** min(len(match["fraction"]), _FRACTION_DIGITS)
