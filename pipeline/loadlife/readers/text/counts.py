"""Dates that are written as one number: Excel's serial days, Unix time, or 20250318."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats, Ints
from loadlife.readers import arrow
from loadlife.readers.text.times import DAY_S, EPOCH, day_numbers_of

_WHOLE = "[1-8]?[0-9]{1,18}"
_NUMBER = r"[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]{1,2})?"


@dataclass(frozen=True)
class DateCount:
    """How a number stands for a date. Only numbers from `least` to `most` are taken for one."""

    least: float
    most: float
    tick_s: float = 1.0
    zero: datetime = EPOCH

    def holds(self, numbers: Sequence[float]) -> bool:
        return bool(numbers) and self.least <= min(numbers) and max(numbers) <= self.most


# The years from about 1970 to 2065, and for Unix time from 2001 to 2040.
SERIAL_DAYS = DateCount(25_500, 60_000, DAY_S, datetime(1899, 12, 30))
DIGITS = DateCount(1970_01_01, 2065_12_31)
DIGITS_WITH_CLOCK = DateCount(1970_01_01e6, 2065_12_31e6)
UNIX = {
    unit: DateCount(1e9 / tick, 2.2e9 / tick, tick)
    for unit, tick in {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}.items()
}
DOT_NET = DateCount(6.31e17, 6.44e17, 1e-7, datetime(1, 1, 1))


class CountReader:
    """One such column, read block by block as seconds since its first reading."""

    order = None

    def __init__(self, count: DateCount) -> None:
        self._count = count
        self._origin: int | None = None
        self._first_rest = 0.0

    @property
    def first(self) -> datetime | None:
        if self._origin is None:
            return None
        seconds = (self._origin + self._first_rest) * self._count.tick_s
        # Serial days are seldom written finely enough to tell less than a millisecond.
        places = 3 if self._count is SERIAL_DAYS else 6
        return self._count.zero + timedelta(seconds=round(seconds, places))

    def read(self, cells: pa.Array, lines: Ints, clock: Floats | None = None) -> Floats:
        """`clock` is the time of day, where it stands in a column of its own."""
        whole, rest = _parts(cells)
        # A logger writes 0 until its clock is set.
        rest[(whole < self._count.least / 2) | (whole > self._count.most * 2)] = np.nan
        if self._count in (DIGITS, DIGITS_WITH_CLOCK):
            whole, rest = _from_digits(whole, rest, self._count is DIGITS_WITH_CLOCK)
        if clock is not None:
            rest += clock / self._count.tick_s
        if self._origin is None and not np.isnan(rest).all():
            row = int(np.isnan(rest).argmin())
            self._origin, self._first_rest = int(whole[row]), float(rest[row])
        # A float cannot hold nanoseconds since 1970, so whole numbers are subtracted first.
        ticks: Floats = (whole - (self._origin or 0)) + (rest - self._first_rest)
        tick_s = self._count.tick_s
        if self._count is SERIAL_DAYS:
            # A spreadsheet's fifteen digits tell a time to about ten microseconds.
            return np.round(ticks * tick_s, 4)
        return ticks / round(1 / tick_s)


def is_all_counts(cells: pa.Array) -> bool:
    return not arrow.characters(cells).translate(None, b"0123456789.,")


def _parts(cells: pa.Array) -> tuple[Ints, Floats]:
    """The whole part of each cell, and the rest, which is NaN for a cell that is no number."""
    import pyarrow.compute as pc

    whole, rest = np.zeros(len(cells), np.int64), np.full(len(cells), np.nan)
    exact = arrow.matches(cells, _WHOLE)
    whole[exact], rest[exact] = arrow.view(arrow.pick(cells, exact).cast(pa.int64()), np.int64), 0
    if not exact.all():
        others = ~exact & arrow.matches(cells, _NUMBER)
        plain = pc.replace_substring(arrow.pick(cells, others), ",", ".")
        rest[others], whole[others] = np.modf(arrow.floats(plain.cast(pa.float64())).clip(0, 9e18))
    return whole, rest


def _from_digits(digits: Ints, rest: Floats, with_clock: bool) -> tuple[Ints, Floats]:
    dates, clock = np.divmod(digits, 10**6 if with_clock else 1)
    seconds = day_numbers_of(dates) * DAY_S + clock // 10_000 * 3600 + clock // 100 % 100 * 60
    return np.nan_to_num(seconds).astype(np.int64) + clock % 100, rest + 0 * seconds
