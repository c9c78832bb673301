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
from loadlife.readers.cells import CLOCK, MONTHS, STAMP
from loadlife.readers.findings import Findings
from loadlife.readers.options import DateOrder

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_PATTERNS = {"stamp": re.compile(STAMP, re.I), "clock": re.compile(CLOCK, re.I)}
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
_FRACTION_DIGITS = 9
_CENTURY_PIVOT = 70

Field = Callable[[str], Ints]


@dataclass
class Parts:
    """Days since 1970 in each date order, and seconds into the day; NaN where there are none."""

    days: dict[DateOrder, Floats]
    seconds: Floats
    only_points: bool = True
    """Dates such as 03.04.2025 have the day first wherever they are written."""
    minutes_first: bool = False
    two_fields: bool = False


def split_times(cells: pa.Array, kind: str, *, minutes_first: bool = False) -> Parts:
    count = len(cells)
    parts = Parts({order: np.full(count, np.nan) for order in _ORDERS}, np.full(count, np.nan))
    for rows, match, field in _shapes(cells, _PATTERNS[kind]):
        if kind == "stamp":
            for order, days in _days(match, field).items():
                parts.days[order][rows] = days
            parts.only_points &= match["gap"] in (None, ".")
        if match["hours"] is None:
            parts.seconds[rows] = 0.0
        elif kind == "clock" and not match["seconds"] and (minutes_first or match["fraction"]):
            # 12:34.5 is what a spreadsheet shows of a time: minutes and seconds.
            parts.seconds[rows] = field("hours") * 60 + field("minutes") + _fraction(match, field)
            parts.minutes_first = True
        else:
            seconds = _seconds(match, field)
            parts.seconds[rows] = seconds
            parts.two_fields |= kind == "clock" and not (match["seconds"] or match["half"])
    return parts


def is_all_times(cells: pa.Array, kind: str) -> bool:
    """Whether every cell that is not empty has the shape of a clock time or a stamp."""
    matched = sum(
        len(cells) if isinstance(rows, slice) else len(rows)
        for rows, _, _ in _shapes(cells, _PATTERNS[kind])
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
        """`clock` is the time of day, where it stands in a column of its own."""
        parts = split_times(cells, "stamp")
        seconds = parts.seconds if clock is None else parts.seconds + clock
        self._narrow(parts, cells, lines)
        known = ~np.isnan(parts.days[self._orders[0]] + seconds)
        if not self._first_days and known.any():
            row = int(known.argmax())
            self._first_days = {order: float(parts.days[order][row]) for order in self._orders}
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

    def as_written(self, cells: pa.Array) -> Floats:
        return split_times(cells, "clock", minutes_first=self._minutes_first).seconds

    def read(self, cells: pa.Array) -> Floats:
        parts = split_times(cells, "clock", minutes_first=self._minutes_first)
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
        wraps = (times - before < -period / 2) & (before <= period)
        # A sample that arrives late, just after midnight, belongs to the day before.
        late = (times - before > period - 60) & (times <= period)
        added = self._added + period * np.cumsum(wraps.astype(int) - late)
        self._last, self._added = times[-1], float(added[-1])
        parts.seconds[known] = times - self.first + added
        return parts.seconds


def parse_stamp(text: str, order: DateOrder | None = None) -> datetime | None:
    """One stamp from a file's header; None if it is none, or is ambiguous."""
    match = _PATTERNS["stamp"].fullmatch(text.strip())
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


def _shapes(
    cells: pa.Array, pattern: re.Pattern[str]
) -> Iterator[tuple[Ints | slice, re.Match[str], Field]]:
    text, ends = arrow.characters(cells), arrow.offsets(cells)
    if not text:
        return
    ends -= ends[0]
    digits = np.frombuffer(text, np.uint8)
    shapes, size = text.translate(_TO_SHAPE), int(ends[1])
    if shapes == shapes[:size] * len(cells) and (np.diff(ends) == size).all():
        if match := pattern.fullmatch(shapes[:size].decode().strip()):
            yield slice(None), match, _field(match, shapes[:size], digits.reshape(-1, size).T)
        return
    encoded = arrow.from_bytes(shapes, ends).dictionary_encode()
    codes = arrow.view(encoded.indices, np.int32)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    for shape, rows in zip(encoded.dictionary.to_pylist(), groups, strict=True):
        if match := pattern.fullmatch(shape.strip()):
            places = ends[rows] + np.arange(len(shape.encode()))[:, None]
            yield rows, match, _field(match, shape.encode(), digits[places])


def _field(match: re.Match[str], shape: bytes, places: Bytes) -> Field:
    """`places` has a row for each byte of the shape and a column for each cell."""
    indent = shape.index(match.string.encode())

    def field(name: str) -> Ints:
        start = indent + len(match.string[: match.start(name)].encode())
        value = np.zeros(places.shape[1], np.int64)
        for digit in places[start : start + min(len(match[name]), _FRACTION_DIGITS)]:
            value *= 10
            value += digit - ord("0")
        return value

    return field


def _days(match: re.Match[str], field: Field) -> dict[DateOrder, Floats]:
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


def _seconds(match: re.Match[str], field: Field) -> Floats:
    hours, minutes = field("hours"), field("minutes")
    seconds = field("seconds") if match["seconds"] else 0
    valid = (minutes < 60) & (seconds <= 60)
    if match.re is _PATTERNS["stamp"]:
        valid &= hours <= 24
    if match["half"]:
        valid &= hours <= 12
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    if match["sign"]:
        zone = field("zone_hours") * 60 + (field("zone_minutes") if match["zone_minutes"] else 0)
        minutes = minutes - zone if match["sign"] == "+" else minutes + zone
    return np.where(valid, hours * 3600 + minutes * 60 + seconds + _fraction(match, field), np.nan)


def _fraction(match: re.Match[str], field: Field) -> Floats | float:
    if not match["fraction"]:
        return 0.0
    return field("fraction") / 10.0 ** min(len(match["fraction"]), _FRACTION_DIGITS)
