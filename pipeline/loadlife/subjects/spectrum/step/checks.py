"""The checks on counted cycles: unused columns, the counter's limits, and counts against hours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.columns import UnusedColumn, check_columns, per_unit
from loadlife.notices import Notice
from loadlife.subjects.classes import parse_class
from loadlife.subjects.spectrum.schema import CountedSpectrum
from loadlife.subjects.spectrum.step.cells import named_columns
from loadlife.subjects.spectrum.step.summaries import Summaries, day_of, ranked
from loadlife.subjects.unused import unused_columns

# All of these are judgements. A share is of Σ count·range³, or of the hours.
_NOTABLE, _TRACE = 0.1, 0.01
_FULL_COUNTERS = [2.0**bits - 1 for bits in (8, 10, 12, 15, 16, 24, 31, 32)] + [
    10.0**digits - 1 for digits in range(3, 10)
]
_LEAST_RISES = 6  # so many steps of independent values all rise in under 2 % of tables
_SILENT = 0.01  # of a machine's usual cycles an hour
_PILE = 1.4  # of the count that the classes before the last one point to
_METER_SLACK = 1.25


def unused_of(table: CountedSpectrum, found: Summaries) -> list[UnusedColumn]:
    named = named_columns(table)
    used = {file.name: [*own, *named] for file, own in zip(found.files, found.used, strict=True)}
    return unused_columns(found.files, lambda file: used[file.name], table.ignore_columns)


def notices_of(
    table: CountedSpectrum, found: Summaries, unused: Sequence[UnusedColumn]
) -> Iterator[Notice]:
    cubes = found.counts * found.ranges.values**3
    if not cubes.any():
        return
    shares = cubes / cubes.sum()
    yield from _unused_data(table, found, unused, found.by_summary(shares))
    yield from _top_class(found, shares)
    yield from _full_counters(found, shares)
    yield from _fallen_totals(found) if table.totals else _undeclared_totals(found)
    yield from _copies(found)
    yield from _against_hours(found)


def _notice(key: str, values: Mapping[str, Any], undermines: bool = True) -> Notice:
    return Notice(key, values, undermines="answers" if undermines else "")


def _file(found: Summaries, summaries: Bools) -> str:
    return found.keys[int(np.argmax(summaries))].file


def _file_of_cells(found: Summaries, cells: Bools) -> str:
    return found.keys[int(found.summary[np.argmax(cells)])].file


def _unused_data(
    table: CountedSpectrum, found: Summaries, unused: Sequence[UnusedColumn], shares: Floats
) -> Iterator[Notice]:
    of_rows = np.full(len(unused[0].texts) if unused else 0, -1)
    settings: list[UnusedColumn] = []
    for column in unused:
        of_rows[found.rows] = found.summary
        values = np.unique(np.array(column.texts), return_inverse=True)[1]
        if _splits_summaries(column, found, values[found.rows]):
            named = {"file": column.file, "column": column.name, "count": int(values.max()) + 1}
            yield _notice("mixed-conditions.summaries", named)
        elif not table.labels.has("machine") and not _holds_dates(column):
            settings += filter(None, [per_unit(column, of_rows)])
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.log(shares / found.hours)
    # The answer is the average of all summaries, so only a column that hides machines matters.
    settings = [each for each in settings if 2 * len(set(each.texts)) <= len(rates)]
    for finding in check_columns(settings, np.where(np.isfinite(rates), rates, np.nan)):
        as_machine = {"column": finding.column.name}
        yield replace(finding.notice(), alternative={"labels.machine": as_machine})


def _holds_dates(column: UnusedColumn) -> bool:
    return column.is_date or not np.isnan(day_of(column.texts[0]))


def _splits_summaries(column: UnusedColumn, found: Summaries, values: Ints) -> bool:
    """Whether classes repeat within a summary, and this column tells the repeats apart.

    Classes of the mean do that too, and are harmless. They step by more than running numbers do.
    """
    cells = found.summary * (found.classes.max() + 1) + found.classes
    apart = len(np.unique(cells * (values.max() + 1) + values))
    rows = len(np.unique(found.summary * (values.max() + 1) + values))
    if apart < 1.5 * len(np.unique(cells)) or 2 * rows > len(cells):
        return False
    edges = [parse_class(text) for text in set(column.texts)]
    if _holds_dates(column) or None in edges:
        return True
    steps = np.diff(np.sort([low for low, _ in filter(None, edges)]))
    return bool(np.median(steps) == 1 or np.ptp(steps[np.isfinite(steps)]) > 4 * np.median(steps))


def _top_class(found: Summaries, shares: Floats) -> Iterator[Notice]:
    """A counter puts all cycles beyond its last class into that class."""
    ranges = found.ranges
    if (share := float(shares[ranges.open].sum())) > _TRACE:
        file = _file_of_cells(found, ranges.open & (shares > 0))
        values = {"file": file, "share": share, "range": float(ranges.values[ranges.open].max())}
        yield _notice("open-class", values, share > _NOTABLE)
        return
    sizes, places = np.unique(ranges.values), ranked(ranges.values)
    counts, top = np.bincount(places, found.counts), places == len(sizes) - 1
    is_classed = len(sizes) > 4 and np.ptp(np.diff(sizes[-5:])) < 0.1 * (sizes[-1] - sizes[-2])
    if is_classed and (np.diff(counts[-5:-1]) < 0).all() and counts[-2]:
        # The counts' fall is carried on by one class. Each count scatters by its root.
        expected = counts[-2] * max(counts[-3:-1] / counts[-4:-2])
        error = np.sqrt(counts[-1] + expected**2 * (4 / counts[-2] + 1 / counts[-3]))
        beyond = counts[-1] > _PILE * expected + 3 * error
        if beyond and (share := float(shares[top].sum())) > _NOTABLE:
            file = _file_of_cells(found, top & (shares > 0))
            values = {"file": file, "share": share, "range": float(sizes[-1])}
            yield _notice("open-class.pile", values)


def _full_counters(found: Summaries, shares: Floats) -> Iterator[Notice]:
    most = float(found.read.max())
    full = found.read == most
    classes = len(np.unique(found.ranges.values[full]))
    # A planned programme has equal blocks too, but all its counts are round.
    is_pile = classes > 1 and most > 200 and bool((found.read % 10).any())
    is_last = most in _FULL_COUNTERS and (full.sum() > 1 or most > 3e4)
    # A full total adds nothing more, so its class's earlier cycles show what it would add.
    share = float(shares[np.isin(found.classes, found.classes[full])].sum())
    if (is_pile or is_last) and share > _TRACE:
        values = {"file": _file_of_cells(found, full), "count": most, "share": share}
        yield _notice("counter-full", values)


def _fallen_totals(found: Summaries) -> Iterator[Notice]:
    """A counter that starts again falls in its fullest classes at once."""
    size = len(found.keys)
    fallen = found.by_summary(found.fell) > 0
    if not fallen.any():
        return
    whole = found.by_summary(found.read)
    again = found.by_summary(found.counts) >= 0.9 * whole
    is_doubtful = bool((fallen & ~again).any() or fallen.sum() > max(0.2 * size, 1))
    values = {"file": _file(found, fallen), "count": int(fallen.sum()), "total": size}
    key = "counter-fell.partly" if is_doubtful else "counter-fell"
    yield _notice(key, values, is_doubtful)


def _undeclared_totals(found: Summaries) -> Iterator[Notice]:
    """Counts or hours that only ever grow, to twice their first value and more."""
    follows = np.diff(found.series) == 0
    firsts = np.flatnonzero(np.append(True, ~follows))
    lasts = np.append(firsts[1:], len(found.keys)) - 1
    cycles = found.by_summary(found.counts)

    def grows(values: Floats, least: int) -> bool:
        steps = np.diff(values)[follows]
        doubles = values[lasts].sum() >= 1.9 * values[firsts].sum()
        return bool(doubles and (steps >= 0).all() and (steps > 0).sum() >= least)

    file = {"file": found.keys[0].file}
    if grows(cycles, _LEAST_RISES // 2) and not _any_class_falls(found):
        yield _notice("totals-since-new", file)
    elif (grows(found.hours, 2) and grows(found.hours / np.maximum(cycles, 1), 2)) or grows(
        found.hours, _LEAST_RISES
    ):
        yield _notice("totals-since-new.hours", file)


def _any_class_falls(found: Summaries) -> bool:
    counters = found.series[found.summary] * (found.classes.max() + 1) + found.classes
    keys, places = np.unique(counters * len(found.keys) + found.summary, return_inverse=True)
    steps = np.diff(np.bincount(places, found.counts))[np.diff(keys // len(found.keys)) == 0]
    return bool((steps < 0).any())


def _copies(found: Summaries) -> Iterator[Notice]:
    """Two summaries agree in every class by chance only where their counts are few."""
    size = len(found.keys)
    mixing = np.random.default_rng(0).random(found.classes.max() + 1)
    marks = found.by_summary(found.counts * mixing[found.classes])
    # A count n is as likely as any of the 2.5·√n around it.
    digits = found.by_summary(np.log10(np.maximum(2.5 * found.counts**0.5, 1)))
    copied = digits > 2 + 2 * np.log10(size)
    copied[np.unique(marks, return_index=True)[1]] = False
    if copied.any():
        share = float(found.hours[copied].sum() / found.hours.sum())
        values = {"file": _file(found, copied), "count": int(copied.sum()), "share": share}
        yield _notice("copied-readings.summaries", values, share > _NOTABLE)


def _against_hours(found: Summaries) -> Iterator[Notice]:
    """The counter and the hours must tell of the same work."""
    hours, series = found.hours, found.series
    rates = found.by_summary(found.counts) / np.maximum(hours, 1e-9)
    modes = np.unique([key.mode for key in found.keys], return_inverse=True)[1]
    usual = np.array([np.quantile(rates[modes == mode], 0.75) for mode in range(modes.max() + 1)])
    silent = (rates < _SILENT * usual[modes]) & (hours > 0)
    shares = np.bincount(series, hours * silent) / np.maximum(np.bincount(series, hours), 1e-9)
    if shares.max() > _NOTABLE:
        worst = silent & (series == shares.argmax())
        values = {"file": _file(found, worst), "count": int(silent.sum()), "share": shares.max()}
        yield _notice("counter-silent", values)
    steps = np.diff(found.meter)
    compared = (np.diff(series) == 0) & (steps > 0)
    stated, metered = float(hours[1:][compared].sum()), float(steps[compared].sum())
    if stated > _METER_SLACK * metered:
        values = {"file": found.keys[0].file, "stated": stated, "metered": metered}
        yield _notice("duration-exceeds-meter", values)
