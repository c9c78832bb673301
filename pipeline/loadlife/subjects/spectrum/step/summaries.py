"""The cells of all files, gathered into summaries: one for each machine, period and label."""

from __future__ import annotations

import calendar
import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.campaign.columns import ColumnChoice
from loadlife.errors import InputError, located, suggest
from loadlife.readers.columns import folded
from loadlife.readers.table import RecordTable
from loadlife.subjects.accumulating import Period, SegmentKey
from loadlife.subjects.classes import increments
from loadlife.subjects.spectrum.maths.edges import Classed
from loadlife.subjects.spectrum.schema import CountedSpectrum
from loadlife.subjects.spectrum.step.cells import read_cells
from loadlife.subjects.step import Context
from loadlife.subjects.tables import unit_of

MOST_CELLS = 20_000_000
_YEAR_FIRST = re.compile(r"(\d{4})[-./_ ]?(\d\d?)(?:[-./_ ]?(\d\d))?")
_YEAR_LAST = re.compile(r"(\d\d?)[-./_ ](\d{4})")


@dataclass(frozen=True)
class Summaries:
    """The product of a spectrum table. Each machine's summaries stand in order of time."""

    keys: list[SegmentKey]
    hours: Floats
    meter: Floats
    """At each summary's end, in h; NaN without one, like `day`."""
    day: Floats
    summary: Ints
    """For each cell. So are the arrays below, with stresses in MPa."""
    ranges: Classed
    means: Floats
    counts: Floats
    """Of the summary's own period, even where the files hold totals."""
    read: Floats
    """The counts as the files hold them."""
    fell: Bools
    """A total is below the one before it."""
    rows: Ints
    """Counted over all files, end to end."""
    files: Sequence[RecordTable]
    used: Sequence[Sequence[int]]
    """For each file, the positions of its columns of classes and counts."""

    @cached_property
    def series(self) -> Ints:
        """Numbers the summaries with the same labels alike."""
        return _numbered([(key.machine, key.mode, key.others) for key in self.keys])

    @cached_property
    def classes(self) -> Ints:
        """Numbers the cells of the same range and mean alike."""
        return _class_numbers(self.ranges.values, self.means)

    def by_summary(self, values: Floats | Bools) -> Floats:
        """The sum over each summary of one value a cell."""
        return np.bincount(self.summary, values, len(self.keys)).astype(np.float64)

    def period(self, key: SegmentKey) -> Period:
        """A summary covers the hours up to its reading of the meter."""
        hours, meter = float(self.hours[key.period]), float(self.meter[key.period])
        start = meter if math.isnan(meter) else max(meter - hours, 0.0)
        return Period(start, meter, float(self.day[key.period]), 3600 * hours)


def read_summaries(table: CountedSpectrum, context: Context) -> Summaries:
    with located(context.where("files")):
        files = [read_cells(table, it) for it in context.tables.load(table.files, table.read)]
        if (size := sum(len(cells.counts) for cells in files)) > MOST_CELLS:
            cause = f"the files hold {size} counts, and at most {MOST_CELLS} are read"
            raise InputError(cause, "Use wider classes, or give each group of machines a table.")
    with located(context.where()):
        found, of_rows = _tell_apart(table, [cells.file for cells in files])
        firsts = np.cumsum([0, *(len(cells.file) for cells in files)])
        rows = np.concatenate([it.rows + at for it, at in zip(files, firsts, strict=False)])
        summary = of_rows[rows]
        ranges = Classed(
            np.concatenate([cells.ranges.values for cells in files]),
            np.concatenate([cells.ranges.reach for cells in files]),
            np.concatenate([cells.ranges.open for cells in files]),
        )
        means = np.concatenate([cells.means for cells in files])
        read = np.concatenate([cells.counts for cells in files])
        tables, used = [cells.file for cells in files], [cells.used for cells in files]
        del files
        hours, shown = _hours(table, found), np.nan_to_num(read)
        counts, fell = shown, np.zeros(len(read), np.bool_)
        if table.totals:
            series = _numbered([each.labels for each in found])
            hours, _ = increments(hours, series)
            counts, fell = _of_periods(read, summary, series, _class_numbers(ranges.values, means))
        _require_time(found, hours, np.bincount(summary, counts, len(found)) > 0)
    keys = [each.key(number) for number, each in enumerate(found)]
    with located(context.where("duty")):
        _check_duty(table.duty, {key.mode for key, time in zip(keys, hours, strict=True) if time})
    meter, day = np.array([(each.meter, each.day) for each in found]).T
    cells = summary, ranges, means, counts, shown, fell, rows
    return Summaries(keys, hours, meter, day, *cells, tables, used)


@dataclass
class _Summary:
    file: RecordTable
    row: int
    labels: tuple[tuple[str, str], ...]
    day: float
    meter: float
    hours: float

    def key(self, number: int) -> SegmentKey:
        labels = dict(self.labels)
        machine, mode = labels.pop("machine", ""), labels.pop("mode", "")
        return SegmentKey(self.file.name, machine, mode, tuple(labels.items()), number)


def _tell_apart(
    table: CountedSpectrum, files: Sequence[RecordTable]
) -> tuple[list[_Summary], Ints]:
    """The summaries in order of labels and time, and the summary of each row."""
    found: list[_Summary] = []
    of_rows: list[int] = []
    spellings = {("mode", folded(mode)): mode for mode in table.duty}
    by_row = table.is_wide and not table.matrix and not table.mean
    for file in files:
        with located(file.name):
            labels = _labels(table, file, spellings)
            days = _days(table, file, labels.pop("date", None))
            meters = _times(table.hour_meter, file, blanks=False)
            stated = table.duration
            column = stated and stated.column is not None and ColumnChoice.model_construct(
                column=stated.column, unit=stated.unit
            )  # fmt: skip
            hours = _times(column or None, file, blanks=True)
        own: dict[tuple[object, ...], int] = {}
        # NaN is unequal to itself, so it cannot be part of a key.
        places = np.nan_to_num([days, meters], nan=-1.0).tolist()
        for row, (day, meter, *texts) in enumerate(zip(*places, *labels.values(), strict=True)):
            number = own.setdefault((day, meter, row * by_row, *texts), len(found))
            if number == len(found):
                named = tuple(zip(labels, texts, strict=True))
                found.append(_Summary(file, row, named, days[row], meters[row], hours[row]))
            elif math.isnan(found[number].hours):
                found[number].hours = hours[row]
            elif abs(found[number].hours - hours[row]) > 0:
                raise InputError(
                    "the rows of one summary have different durations",
                    "Tell the summaries apart with `date`, `hour_meter` or `labels`.",
                    file.where(row),
                )
            of_rows.append(number)
    series = _numbered([each.labels for each in found])
    times = np.nan_to_num([(each.day, each.meter) for each in found])
    # Without dates the meter gives the order, unless the rows run on past a replaced one.
    by_meter = table.date is not None or _steps_back(times[:, 1], series) > 0.25
    order = np.lexsort((times[:, 1] * by_meter, times[:, 0], series))
    return [found[number] for number in order], np.argsort(order)[of_rows]


def _steps_back(meters: Floats, series: Ints) -> float:
    """The share of each machine's steps, in the order of the rows, at which its meter falls."""
    order = np.argsort(series, kind="stable")
    steps = np.diff(meters[order])[np.diff(series[order]) == 0]
    return float(np.mean(steps < 0)) if len(steps) else 0.0


def _labels(
    table: CountedSpectrum, file: RecordTable, spellings: dict[tuple[str, str], str]
) -> dict[str, list[str]]:
    """Each label's value in each row, in the first spelling that was met."""
    fixed, found = table.labels.of_path(file.name), {}
    for name in table.labels.names:
        label = table.labels.stated.get(name)
        texts = file.texts(label.column) if label and label.column else [fixed[name]] * len(file)
        if "" in texts:
            cause = f"the row has no {name}"
            raise InputError(cause, "Write it in every row.", file.where(texts.index("")))
        spelt = {it: spellings.setdefault((name, folded(it)), it) for it in dict.fromkeys(texts)}
        found[name] = [spelt[text] for text in texts]
    return found


def _days(table: CountedSpectrum, file: RecordTable, of_path: list[str] | None) -> list[float]:
    if table.date is not None and file.column(table.date).kind == "stamp":
        dates = file.dates(table.date)
        return [date.toordinal() + (date.hour + date.minute / 60) / 24 for date in dates]
    texts = of_path if table.date is None else file.texts(table.date)
    if texts is None:
        return [math.nan] * len(file)
    days = {text: day_of(text) for text in set(texts)}
    for row, text in enumerate(texts):
        if math.isnan(days[text]):
            fix = "Write dates like 2025-04-03, or months like 2025-04."
            raise InputError(f"{text[:40]!r} is not a date", fix, file.where(row))
    return [days[text] for text in texts]


def day_of(text: str) -> float:
    """The ordinal of a date that starts with its year, or of a month's last day; else NaN."""
    if match := _YEAR_LAST.fullmatch(text):
        year, month, day = int(match[2]), int(match[1]), None
    elif match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[2]), match[3] and int(match[3])
    else:
        return math.nan
    try:
        return datetime.date(year, month, day or calendar.monthrange(year, month)[1]).toordinal()
    except ValueError:
        return math.nan


def _times(column: ColumnChoice | None, file: RecordTable, *, blanks: bool) -> list[float]:
    """In hours."""
    if column is None:
        return [math.nan] * len(file)
    found = file.column(column.column)
    if found.kind == "stamp":
        cause = f"column {found.name!r} holds dates"
        raise InputError(cause, "Give the operating hours, and name the dates in `date`.")
    if found.kind == "clock":
        hours = np.array([_clock_hours(text) for text in file.texts(column.column)])
    else:
        hours = file.numbers(column.column, blanks=blanks) * unit_of(file, column).scale_to("h")
    if (wrong := (hours < 0) | (np.isnan(hours) & (not blanks))).any():
        where = file.where(int(np.argmax(wrong)))
        raise InputError(f"column {found.name!r} holds no operating time", "Correct it.", where)
    return list(hours.tolist())


def _clock_hours(text: str) -> float:
    match = re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", text)
    return int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600 if match else math.nan


def _hours(table: CountedSpectrum, found: Sequence[_Summary]) -> Floats:
    """As the files or the campaign give them."""
    stated = table.duration
    if stated is None:
        return np.array([each.meter for each in found])
    if stated.total:
        if table.labels.names:
            fix = 'Give { each = "…" }, or a column of durations.'
            raise InputError("a total leaves each label's hours unknown", fix, "duration")
        return np.full(len(found), stated.total.to("h") / len(found))
    places = {str((dict(each.labels).get("machine"), each.day, each.meter)) for each in found}
    if stated.time and len(places) < len(found):
        raise InputError(
            f"there are {len(found)} summaries, and {stated.time} may be of each or of all",
            f'Write duration = {{ each = "{stated.time}" }} or {{ total = "{stated.time}" }}.',
            "duration",
        )
    time = stated.time or stated.each
    return np.array([time.to("h") if time else each.hours for each in found])


def _of_periods(totals: Floats, summary: Ints, series: Ints, classes: Ints) -> tuple[Floats, Bools]:
    """What each cell adds to its counter. The cells of one class in one summary count together."""
    width = int(classes.max()) + 1
    keys, heads, places = np.unique(summary * width + classes, True, True)
    sums = np.bincount(places, np.nan_to_num(totals)).astype(np.float64)
    sums[np.bincount(places, ~np.isnan(totals)) == 0] = np.nan
    added, fell = increments(sums, series[keys // width] * width + keys % width)
    counts, has_fallen = np.zeros(len(totals)), np.zeros(len(totals), np.bool_)
    counts[heads], has_fallen[heads] = added, fell
    return counts, has_fallen


def _require_time(found: Sequence[_Summary], hours: Floats, has_cycles: Bools) -> None:
    if (wrong := np.isnan(hours) | ((hours == 0) & has_cycles)).any():
        summary = found[int(np.argmax(wrong))]
        where = summary.file.where(summary.row)
        raise InputError("the summary has no operating time", "Correct its hours.", where)
    if not hours.any():
        raise InputError("the summary has no operating time", "Correct its hours.", "duration")


def _check_duty(duty: Mapping[str, float], modes: set[str]) -> None:
    for mode in sorted({*duty, *modes}) if duty else ():
        if mode not in duty:
            raise InputError(f"the mode {mode!r} has no share", "Give it one; 0 leaves it out.")
        if duty[mode] and mode not in modes:
            raise InputError(f"no record has the mode {mode!r}", suggest(mode, sorted(modes)))


def _numbered(keys: Sequence[object]) -> Ints:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _class_numbers(ranges: Floats, means: Floats) -> Ints:
    by_mean = ranked(means)
    return ranked(ranked(ranges) * (by_mean.max() + 1) + by_mean)


def ranked(values: Floats | Ints) -> Ints:
    """Each value's place among the distinct ones, in a third of the memory of numpy's inverse."""
    return np.unique(values).searchsorted(values)
