"""Which column of a table is its time, judged by what it holds as well as by its name."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import isclose
from statistics import median
from typing import Any

from loadlife.readers.cells import ZONE_HOURS, Row, cell_at, is_value
from loadlife.readers.findings import Findings
from loadlife.readers.headings import as_time, mentions_time, time_unit_of
from loadlife.readers.source import Column
from loadlife.readers.text import counts
from loadlife.readers.text.facts import stated_intervals, stated_time_unit
from loadlife.readers.text.layout import Layout
from loadlife.readers.text.times import DAY_S
from loadlife.units import known_unit

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_DATE_NAME = re.compile(r"(?i)(?<!to[ _])(?<![a-z])date|datum|дата|fecha|日期|日付|日時")
_SAYS_UNIX = re.compile(r"(?i)unix|epoch|posix|utc|1970")
_WHOLE_SECOND = re.compile(r":\d\d?:\d\d?(?: ?\D+)?$")
_MOST_SENDERS = 16
_RATE_TOLERANCE = 0.02
"""A time column is rounded, so its step only nearly equals the stated one."""


def with_time(layout: Layout, later: Sequence[Row], findings: Findings) -> Layout:
    """`later` are a few rows from further down, and from the end of the file."""
    cells = _Cells(layout, later)
    layout = _with_counts(layout, cells, findings)
    layout = _with_partners(layout, cells)
    times = [_with_unit(time, layout, cells) for time in _candidates(layout, cells)]
    if not times:
        intervals = stated_intervals(layout.above)
        agreed = intervals and isclose(min(intervals), max(intervals), rel_tol=_RATE_TOLERANCE)
        return replace(layout, interval_s=intervals[0] if agreed else None)
    own = _separate_clocks(times, layout, cells) or times[:1]
    by_position = {time.position: time for time in own}
    columns = tuple(by_position.get(column.position, column) for column in layout.columns)
    bases = _bases(columns, list(by_position), cells, findings) if len(own) > 1 else {}
    bases |= {date: clock for clock, date in layout.dates.items() if clock in bases.values()}
    return replace(layout, columns=columns, time_position=own[0].position, time_bases=bases)


class _Cells:
    """What the rows at hand hold in each column."""

    def __init__(self, layout: Layout, later: Sequence[Row]) -> None:
        self._body, self._later = layout.body, later
        self.first = [row for row in layout.first_rows if not layout.body.is_comment(row.cells)]

    @cached_property
    def later(self) -> list[Row]:
        return [row for row in self._later if self._is_data(row)]

    def texts(self, column: Column, rows: Sequence[Row] | None = None) -> list[str]:
        rows = [*self._body.sample, *self.later] if rows is None else rows
        return [
            c for row in rows if (c := cell_at(self._body.bare(row.cells), column.position - 1))
        ]

    def numbers(self, column: Column, rows: Sequence[Row] | None = None) -> list[float]:
        """Roughly read: the grouping of thousands is not known yet."""
        numbers = []
        for text in self.texts(column, self.first if rows is None else rows):
            try:
                numbers.append(float(text.replace(" ", "").replace(",", ".")))
            except ValueError:
                continue
        # Some loggers fill up a short column with zeros.
        while len(numbers) > 1 and not numbers[-1]:
            numbers.pop()
        return numbers

    def steps(self, column: Column) -> list[float]:
        return [later - earlier for earlier, later in pairwise(self.numbers(column))]

    def filling(self, column: Column) -> list[bool]:
        rows = [row for row in self.first if self._is_data(row)] + self.later
        return [bool(cell_at(row.cells, column.position - 1)) for row in rows]

    def _is_data(self, row: Row) -> bool:
        cells = self._body.bare(row.cells)
        return sum(map(is_value, cells)) > max(1, self._body.words_in(cells))


def _with_counts(layout: Layout, cells: _Cells, findings: Findings) -> Layout:
    """Columns of numbers that stand for dates become columns of stamps."""
    found, columns = {}, list(layout.columns)
    for index, column in enumerate(columns):
        is_dated = bool(_DATE_NAME.search(column.name))
        if column.kind != "number" or not (is_dated or mentions_time(column.name) or not index):
            continue
        if (count := _count_in(column, is_dated, cells)) is None:
            continue
        texts = [column.name, column.unit, *(row.text for row in layout.above)]
        unit = next((unit for unit in ("s", "ms") if count is counts.UNIX[unit]), "")
        if unit and not (is_dated or _SAYS_UNIX.search(" ".join(texts))):
            # A counter since power-on reaches such numbers too, in another unit. The column stays
            # one of numbers, so that a campaign which states that unit is not silently overruled.
            findings.once("assumed.epoch", column=column.name, unit=unit)
            columns[index] = replace(column, unit=unit)
        else:
            found[column.position] = count
            columns[index] = replace(column, unit="s", kind="stamp", invalid_markers=())
    return replace(layout, columns=tuple(columns), counts=found)


def _count_in(column: Column, is_dated: bool, cells: _Cells) -> counts.DateCount | None:
    unit = known_unit(time_unit_of(column))
    if (unit or known_unit(column.unit)) and str(unit) != "ns":
        return None
    numbers = [number for number in cells.numbers(column) if number]
    possible = [counts.UNIX["ns"], counts.UNIX["us"], counts.DOT_NET, counts.DIGITS_WITH_CLOCK]
    if unit:
        possible = [counts.UNIX["ns"]] if unit.symbol == "ns" else []
    elif is_dated or mentions_time(column.name):
        possible += [counts.UNIX["s"], counts.UNIX["ms"]]
        possible += [counts.SERIAL_DAYS, counts.DIGITS] if is_dated else []
        possible += [counts.SERIAL_DAYS] if _is_in_days(numbers) else []
    return next((count for count in possible if count.holds(numbers)), None)


def _is_in_days(numbers: Sequence[float]) -> bool:
    """45734.375 may be seconds since midnight. Days have steps that are round only in seconds."""
    if len(numbers) < 3 or numbers[-1] <= numbers[0]:
        return False
    step = median(later - earlier for earlier, later in pairwise(numbers))

    def is_round(value: float) -> bool:
        return isclose(value, float(f"{value:.2g}"), rel_tol=1e-3)

    if not 0 < step < 1 or is_round(step):
        return False
    in_quarter_hours = isclose(step * 96, round(step * 96), rel_tol=1e-3)
    return in_quarter_hours or (is_round(step * DAY_S) and not is_round(1 / step))


def _with_partners(layout: Layout, cells: _Cells) -> Layout:
    """A clock may have its date beside it, and its zone after it, and its milliseconds apart."""
    days = [column for column in layout.columns if _holds_days(column, layout, cells)]
    dates = {
        clock.position: day.position
        for clock in layout.columns
        for day in days
        if clock.kind == "clock" and abs(clock.position - day.position) == 1
    }
    times = [c for c in layout.columns if c.kind in ("clock", "stamp") and c not in days]
    zones = {
        time.position: after.position
        for time, after in pairwise(layout.columns)
        if time in times and {text.lower() for text in cells.texts(after) or [""]} <= {*ZONE_HOURS}
    }
    fractions = {
        time.position: (column.position, scale)
        for time in times[:1]
        for column in layout.columns
        if (scale := _part_of_second(column, cells))
        and (time.position in layout.counts or all(map(_WHOLE_SECOND.search, cells.texts(time))))
    }
    return replace(layout, dates=dates, fractions=fractions, zones=zones)


def _part_of_second(column: Column, cells: _Cells) -> float | None:
    """For a column called ms or us that never reaches a second, its unit in seconds."""
    unit = known_unit(column.name) if column.name.isalpha() else None
    if column.kind != "number" or not unit or not unit.fits("s") or unit.factor >= 1:
        return None
    numbers = cells.numbers(column, cells.first + cells.later)
    fits = all(number % 1 == 0 and 0 <= number * unit.factor < 1 for number in numbers)
    return unit.factor if numbers and fits else None


def _holds_days(column: Column, layout: Layout, cells: _Cells) -> bool:
    if count := layout.counts.get(column.position):
        is_daily = count in (counts.SERIAL_DAYS, counts.DIGITS)
        return is_daily and all(number % 1 == 0 for number in cells.numbers(column))
    return column.kind == "stamp" and not any(":" in text for text in cells.texts(column))


def _candidates(layout: Layout, cells: _Cells) -> list[Column]:
    """The best first: seconds that say so, a clock or a stamp, then what only runs like time."""
    sample = layout.body.sample
    has_clock = any(":" in text for text in sample[-1].cells) or bool(layout.fractions)
    numbers = [
        column
        for column in layout.columns
        if column.kind == "number" and not (has_clock and _part_of_second(column, cells))
    ]
    named = [
        time
        for column in numbers
        if (time := as_time(column)) and _runs_as_time(time, sample, cells)
    ]
    others = [
        replace(column, unit=unit)
        for column in numbers
        if not as_time(column)
        and ((unit := time_unit_of(column)) or (not column.unit and mentions_time(column.name)))
        and _always_grows(cells.steps(column))
    ]
    days = [column for column in layout.columns if _holds_days(column, layout, cells)]
    running = [
        column
        for kind in ("stamp", "clock")
        for column in layout.columns
        if column.kind == kind and column not in days and _runs(column, layout, cells)
    ]
    daily = [day for day in days if len(set(cells.texts(day, sample))) == len(sample) > 1]
    sure = [time for time in named if time.unit] + running + [t for t in others if t.unit]
    unsure = [time for time in named if not time.unit] + daily + [t for t in others if not t.unit]
    return sure + unsure or _unnamed_time(layout, cells)


def _runs_as_time(time: Column, sample: Sequence[Row], cells: _Cells) -> bool:
    first = cells.numbers(time)
    grows = _mostly_grows(cells.numbers(time, sample), bool(time.unit))
    return (grows and (bool(time.unit) or _mostly_grows(first, True))) or _grows_in_turns(first)


def _grows_in_turns(times: Sequence[float] | Sequence[list[int]]) -> bool:
    """As the times of rows a little out of order do, and those of senders that take turns."""
    lags = range(2, min(_MOST_SENDERS + 1, len(times) // 3 - 1))
    pairs: Iterator[list[tuple[Any, Any]]] = (
        list(zip(times, times[lag:], strict=False)) for lag in lags
    )
    return any(sum(b > a for a, b in each) >= 0.95 * len(each) for each in pairs)


def _runs(column: Column, layout: Layout, cells: _Cells) -> bool:
    """How long each lift took may be written as a clock time too, but goes up and down."""
    if column.position in layout.fractions:
        return True
    if column.kind == "clock" and column.position not in layout.dates:
        texts = cells.texts(column, cells.first)
        fields = [[int(part) for part in re.findall(r"[0-9]{1,9}", text)[:3]] for text in texts]
        rising = sum(later > earlier for earlier, later in pairwise(fields))
        falling = sum(later < earlier for earlier, later in pairwise(fields))
        if min(rising, falling) > max(2, (rising + falling) / 3):
            return _grows_in_turns(fields)
    return len(set(cells.texts(column))) > 1


def _unnamed_time(layout: Layout, cells: _Cells) -> list[Column]:
    """A first column without a name is the time if it runs evenly, and does not count rows."""
    # Before it may stand the keys of the header's rows.
    first = next(
        (c for c in layout.columns if c.position - 1 in layout.body.used), layout.columns[0]
    )
    if first.name != f"column {first.position}" or first.kind != "number" or first.unit:
        return []
    steps = cells.steps(first)
    if len(steps) < 2 or not 0 < 0.5 * max(steps) <= min(steps) or len(layout.columns) == 1:
        return []
    is_counter = all(step == 1 for step in steps)
    return [first] if not is_counter or _unit_by_rate(steps, layout) else []


def _with_unit(time: Column, layout: Layout, cells: _Cells) -> Column:
    if time.unit:
        return time
    unit = _unit_by_rate(cells.steps(time), layout) or stated_time_unit(layout.above)
    return replace(time, unit=unit)


def _unit_by_rate(steps: Sequence[float], layout: Layout) -> str:
    """The unit in which these steps are the interval that the header states."""
    for interval in stated_intervals(layout.above) if steps else ():
        for unit, seconds in _SECONDS.items():
            if isclose(sum(steps) / len(steps) * seconds, interval, rel_tol=_RATE_TOLERANCE):
                return unit
    return ""


def _separate_clocks(times: Sequence[Column], layout: Layout, cells: _Cells) -> list[Column]:
    """The time columns of a table that has one for each sample rate; else nothing.

    An hour meter beside the time is a channel: it has another name, and a reading in each row.
    """
    first = times[0]

    def stem(column: Column) -> str:
        return re.split(r"[\W\d_]", column.name.casefold())[0]

    def is_separate(time: Column) -> bool:
        filling, usual = cells.filling(time), cells.filling(first)
        ends_apart = filling[-1:] != usual[-1:] and filling == sorted(filling, reverse=True)
        differs = cells.texts(time) != cells.texts(first) and not _keeps_pace(time, first, cells)
        # As `Force time` and `Temperature time` are.
        are_qualified = not as_time(first) and first.unit == time.unit == "s"
        return ends_apart or (differs and (stem(time) == stem(first) or are_qualified))

    alike = [
        time
        for time in times[1:]
        if time.kind == first.kind
        and bool(time.unit) == bool(first.unit)
        and (time.kind != "number" or min(cells.steps(time), default=0) >= 0)
    ]
    own = [first, *(time for time in alike if stem(time) == stem(first) or is_separate(time))]
    own.sort(key=lambda time: time.position)
    # Two dates side by side are when something began and ended.
    is_span = first.kind != "number" and _stand_together([time.position for time in own])
    if is_span or _holds_days(first, layout, cells) or len(layout.columns) < 2 * len(own):
        return []
    return own if any(map(is_separate, alike)) else []


def _stand_together(positions: Sequence[int]) -> bool:
    return any(right - left == 1 for left, right in pairwise(positions))


def _keeps_pace(time: Column, first: Column, cells: _Cells) -> bool:
    """As the time of a step does beside that of the whole test. Numbered names are no such pair."""
    steps = zip(cells.steps(time), cells.steps(first), strict=False)
    same = [isclose(one, other, rel_tol=_RATE_TOLERANCE) for one, other in steps]
    numbered = re.sub(r"[\W\d]", "", time.name) == re.sub(r"[\W\d]", "", first.name)
    return not numbered and 2 * sum(same) > len(same)


def _bases(
    columns: Sequence[Column], times: Sequence[int], cells: _Cells, findings: Findings
) -> dict[int, int]:
    """For each column, the position of its time."""
    fillings = {column.position: cells.filling(column) for column in columns}
    together = _stand_together(times)
    times_last = columns[-1].position in times and columns[0].position not in times
    bases = {}
    for column in columns:
        position = column.position
        left = max((time for time in times if time <= position), default=times[0])
        right = min((time for time in times if time >= position), default=times[-1])
        bases[position] = right if times_last else left
        if together and position not in times:
            # Only the row at which a channel ends tells which time it goes with.
            ending = [time for time in times if fillings[time][-1:] == fillings[position][-1:]]
            ending = [time for time in ending if fillings[time] == fillings[position]] or ending
            bases[position] = ending[0] if ending else left
            if len(ending) != 1:
                time = next(c.name for c in columns if c.position == bases[position])
                findings.once("assumed.time-column", column=column.name, time=time)
    return bases


def _always_grows(steps: Sequence[float]) -> bool:
    """Apart from a rare restart. An hour meter that mostly stands still is no time column."""
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return rising >= max(2, len(steps) / 2, 10 * falling)


def _mostly_grows(numbers: Sequence[float], has_unit: bool) -> bool:
    """As a time does, and a temperature called T does not.

    With a unit of time they may also never grow: the newest row is first, or the clock is coarse.
    """
    rising = sum(later > earlier for earlier, later in pairwise(numbers))
    falling = sum(later < earlier for earlier, later in pairwise(numbers))
    return len(numbers) < 2 or rising > 2 * falling or (has_unit and not rising)
