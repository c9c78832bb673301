"""Each specimen's load and steady wear rate, from its curve or from a table of ready rates."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.campaign.values import require_kind
from loadlife.errors import InputError, Mistakes, located, suggest
from loadlife.notices import Notice
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.same_specimen import keep_their_level
from loadlife.subjects.bench.maths.steady import (
    MIN_READINGS_TO_FIND_RUNNING_IN,
    SpecimenCurve,
    SteadyLine,
    find_steady_starts,
    steady_line,
)
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.gauge import measured_only
from loadlife.subjects.bench.step.load_tests import LoadedTest, tests_of
from loadlife.subjects.bench.step.selection import chosen_rows
from loadlife.subjects.bench.step.specimens import Specimen, read_specimens, specimen_ids
from loadlife.subjects.bench.step.weighings import read_weighings
from loadlife.subjects.step import Context
from loadlife.subjects.tables import unit_of
from loadlife.units import parse_unit

_STEADY_LOAD_SPREAD = 0.2  # from the 5th to the 95th percentile: a judgement
_MOST_STEPPED = 200
_MANY_COPIES = 0.2  # of the specimens: a judgement. Fewer hardly move a bound, and may be chance


@dataclass(frozen=True)
class SteadyPart:
    curve: SpecimenCurve
    start: float
    line: SteadyLine

    @property
    def readings(self) -> SpecimenCurve:
        return self.curve.since(self.start)


@dataclass(frozen=True)
class SpecimenRate:
    """Rates that share a `piece` come from one specimen under several loads."""

    name: str
    piece: str
    load: float
    rate: float
    places: Sequence[tuple[RecordTable, Ints]]
    """The rows that it was worked out from."""
    steady: SteadyPart | None = None


@dataclass(frozen=True)
class BenchRates:
    units: BenchUnits
    specimens: list[SpecimenRate]
    notices: list[Notice]
    tables: list[RecordTable]
    column: str
    """The name of the wear's column, or of the rate's."""
    sign: float
    """−1 where that column falls as a specimen wears."""


def bench_units(bench: Bench, context: Context) -> BenchUnits:
    """As the campaign states them, or else as the first file does."""
    mistakes = Mistakes()
    if bench.law:
        if not (bench.law.rate_unit and bench.law.load_unit):
            return BenchUnits(parse_unit("MPa"), parse_unit("m"), parse_unit("mm"))
        with located(context.where("law", "rate_unit")):
            wear, time = columns.split_rate_unit(bench.law.rate_unit)
        return BenchUnits(bench.law.load_unit, time, wear)
    assert bench.load
    first = _records(bench, context)[0]
    with mistakes.collect(context.where("load")):
        load = columns.load_unit(bench.load, first)
    if bench.rate:
        with mistakes.collect(context.where("rate")):
            wear, time = columns.split_rate_unit(unit_of(first, bench.rate))
    if bench.time and bench.wear:
        with mistakes.collect(context.where("time")):
            time = columns.time_unit(bench.time, first)
        with mistakes.collect(context.where("wear")):
            wear = columns.wear_unit(bench.wear, bench, first)
    if bench.specimen:
        with mistakes.collect(context.where("specimen")):
            first.column(bench.specimen)
    mistakes.raise_any()
    units = BenchUnits(load, time, wear)
    with located(context.where("speed")):
        return columns.with_speed(units, unit_of(first, bench.speed)) if bench.speed else units


def read_rates(bench: Bench, context: Context) -> BenchRates:
    units = bench_units(bench, context)
    records = _records(bench, context)
    notices = [notice for table in records for notice in table.notices]
    with located(context.where("where")):
        records = chosen_rows(bench, records)
    sign = -1.0 if bench.wear and bench.wear.measured in ("height", "mass") else 1.0
    with located(context.where()):
        column = _column_name(bench, records[0])
        if bench.rate:
            rates = _ready_rates(bench, records, units)
            kept = _kept(bench, context, [rate.name for rate in rates])
            rates = [rate for rate in rates if rate.name in kept]
        else:
            if bench.has_one_row_a_test:
                specimens, found = read_weighings(bench, records, units), list[Notice]()
            else:
                specimens, found = read_specimens(bench, records, units)
            kept = _kept(bench, context, [specimen.name for specimen in specimens])
            specimens = [specimen for specimen in specimens if specimen.name in kept]
            found += _duplicates(specimens)
            from_zero = bool(bench.wear and bench.wear.is_from_zero)
            specimens, dropped = measured_only(
                specimens, column, units.wear.symbol, sign, from_zero=from_zero
            )
            tests = tests_of(specimens, bench)
            with located(context.where("steady_from")):
                starts = _steady_starts(bench, tests, units, notices)
            rates = _steady_rates(tests, starts, units, notices)
            notices += found + dropped
        if sum(rate.rate for rate in rates) <= 0:
            raise InputError(
                "the specimens do not wear: their mean rate is not above zero",
                'For readings that fall as a specimen wears, add measured = "height" or "mass". '
                "If each is the wear since the last one, give the running total.",
            )
    first = {piece: n for n, piece in reversed(list(enumerate(rate.piece for rate in rates)))}
    rates.sort(key=lambda rate: first[rate.piece])
    return BenchRates(units, rates, notices, records, column, sign)


def _column_name(bench: Bench, table: RecordTable) -> str:
    column = table.column(
        bench.rate.column if bench.rate else columns.wear_columns(bench, table)[-1]
    )
    return column.name or str(column.position)


def _records(bench: Bench, context: Context) -> list[RecordTable]:
    with located(context.where("files")):
        return context.tables.load(bench.files or (), bench.read)


def _kept(bench: Bench, context: Context, ids: Collection[str]) -> set[str]:
    excluded = bench.exclude
    for id_ in excluded:
        if id_ not in ids:
            where = context.where("exclude")
            raise InputError(f"there is no specimen {id_!r}", suggest(id_, ids), where)
    if not (kept := set(ids) - set(excluded)):
        raise InputError("no specimen has a wear reading", "Check `wear` and `exclude`.")
    return kept


def _ready_rates(
    bench: Bench, tables: Sequence[RecordTable], units: BenchUnits
) -> list[SpecimenRate]:
    assert bench.rate and bench.load
    found, mistakes = list[SpecimenRate](), Mistakes()
    for table, label in zip(tables, columns.file_labels(tables), strict=True):
        with mistakes.collect():
            rates = columns.read_column(table, bench.rate, units.wear / units.clock, blanks=False)
            speeds = columns.read_speeds(bench, table, units)
            by_line = [f"{label}:{line}" for line in table.lines]
            ids = specimen_ids(table, bench.specimen) if bench.specimen else by_line
            loads = columns.read_loads(table, bench.load, units.load, ids, [label, table.name])
            for right, cause in (
                (loads >= 0, "the load is missing or negative"),
                (speeds > 0, "the speed is missing or zero"),
            ):
                if not right.all():
                    raise InputError(cause, "Correct it.", table.where(int(right.argmin())))
            places = [[(table, np.array([row]))] for row in range(len(table))]
            rates = rates / speeds
            pieces = (
                [f"{label}: {id_}" for id_ in ids] if _are_steps(ids, loads, rates) else by_line
            )
            found += map(SpecimenRate, ids, pieces, loads.tolist(), rates.tolist(), places)
    mistakes.raise_any()
    return found


def _are_steps(ids: Sequence[str], loads: Floats, rates: Floats) -> bool:
    """Whether an id at several loads is one specimen, or ids are given anew at each load.

    One specimen keeps its level from load to load, which shows in the rates.
    """
    distinct, index = np.unique(ids, return_inverse=True)
    if len(distinct) > min(len(ids) / 2, _MOST_STEPPED) or rates.min() <= 0:
        return False
    levels = level_index(loads)
    return levels.max() < _MOST_STEPPED and keep_their_level(np.log(rates), levels, index)


def _steady_starts(
    bench: Bench, tests: Sequence[LoadedTest], units: BenchUnits, notices: list[Notice]
) -> list[float]:
    curves, stated = [test.specimen.curve for test in tests], bench.steady_from
    if stated is None:
        if min(len(curve.time) for curve in curves) < MIN_READINGS_TO_FIND_RUNNING_IN:
            notices.append(Notice("running-in-unknown"))
        # A change of load may bring a running-in of its own, so each step is timed from its start.
        own = [SpecimenCurve(t.specimen.curve.time - t.began, t.specimen.curve.wear) for t in tests]
        found = find_steady_starts(own)
        return [start + test.began for start, test in zip(found, tests, strict=True)]
    if stated.unit.symbol == "%":
        return [float(curve.time[0]) + curve.duration * stated.to("") for curve in curves]
    if not stated.value:
        return [0.0] * len(curves)
    if units.logged_time and stated.unit.fits(units.logged_time):
        return [test.reached_at(stated.to(units.logged_time)) for test in tests]
    require_kind(stated.unit, units.time.symbol)
    return [stated.to(units.time)] * len(curves)


def _steady_rates(
    tests: Sequence[LoadedTest], starts: Sequence[float], units: BenchUnits, notices: list[Notice]
) -> list[SpecimenRate]:
    rates, mistakes = list[SpecimenRate](), Mistakes()
    for test, start in zip(tests, starts, strict=True):
        specimen, steady = test.specimen, test.specimen.curve.since(start)
        with mistakes.collect(specimen.where):
            if len(steady.time) and steady.duration:
                line = steady_line(steady)
                load = _steady_load(specimen, len(steady.time), units, notices)
                part = SteadyPart(specimen.curve, max(start, test.began), line)
                rates.append(
                    SpecimenRate(
                        specimen.name, specimen.piece, load, line.slope, specimen.places, part
                    )
                )
            elif test.is_last:
                raise InputError(
                    f"the specimen {specimen.name!r} has fewer than two readings "
                    f"from {start:g} {units.time} on",
                    "Lower steady_from, or list the specimen in `exclude`.",
                )
    mistakes.raise_any()
    return rates


def _steady_load(
    specimen: Specimen, readings: int, units: BenchUnits, notices: list[Notice]
) -> float:
    loads = specimen.loads[-readings:]
    loads = specimen.loads if np.isnan(loads).all() else loads
    low, middle, high = np.nanquantile(loads, [0.05, 0.5, 0.95]).tolist()
    if high - low > _STEADY_LOAD_SPREAD * middle:
        values = {"low": low, "high": high, "unit": units.load.symbol}
        notices.append(Notice("load-not-steady", {"specimen": specimen.name, **values}))
    return float(middle if low == high else np.nanmean(loads))


def _duplicates(specimens: Sequence[Specimen]) -> list[Notice]:
    """A file that was saved twice would count as two specimens with no scatter between them."""
    seen: dict[bytes, str] = {}
    notices = []
    for specimen in specimens:
        curve = specimen.curve
        first = seen.setdefault(curve.time.tobytes() + curve.wear.tobytes(), specimen.name)
        if first != specimen.name and len(np.unique(curve.wear)) > 3:
            notices.append(Notice("specimen-repeated", {"specimen": specimen.name, "first": first}))
    if len(notices) < _MANY_COPIES * len(specimens):
        return notices
    return [replace(notice, undermines="answers") for notice in notices]
