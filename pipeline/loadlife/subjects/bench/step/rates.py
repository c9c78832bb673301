"""Each specimen's load and steady wear rate, from its curve or from a table of ready rates."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadlife.campaign.values import require_kind
from loadlife.errors import InputError, Mistakes, located, suggest
from loadlife.notices import Notice
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.steady import (
    MIN_READINGS_TO_FIND_RUNNING_IN,
    SpecimenCurve,
    SteadyLine,
    find_steady_starts,
    steady_line,
)
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.specimens import Specimen, read_specimens, specimen_ids
from loadlife.subjects.step import Context
from loadlife.subjects.tables import unit_of

_STEADY_LOAD_SPREAD = 0.2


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
    name: str
    load: float
    rate: float
    steady: SteadyPart | None = None


@dataclass(frozen=True)
class BenchRates:
    units: BenchUnits
    specimens: list[SpecimenRate]
    notices: list[Notice] = field(default_factory=list)


def bench_units(bench: Bench, context: Context) -> BenchUnits:
    """As the campaign states them, or else as the first file does."""
    mistakes = Mistakes()
    if bench.law:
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
    return BenchUnits(load, time, wear)


def read_rates(bench: Bench, context: Context) -> BenchRates:
    units = bench_units(bench, context)
    records = _records(bench, context)
    notices = [notice for table in records for notice in table.notices]
    with located(context.where()):
        if bench.rate:
            rates = _ready_rates(bench, records, units)
            kept = _kept(bench, context, [rate.name for rate in rates])
            rates = [rate for rate in rates if rate.name in kept]
        else:
            specimens, found = read_specimens(bench, records, units)
            kept = _kept(bench, context, [specimen.name for specimen in specimens])
            specimens = [specimen for specimen in specimens if specimen.name in kept]
            with located(context.where("steady_from")):
                starts = _steady_starts(bench, specimens, units, notices)
            rates = _steady_rates(specimens, starts, units, notices)
            notices += found + _twins(specimens)
        if sum(rate.rate for rate in rates) <= 0:
            raise InputError(
                "the specimens do not wear: their mean rate is not above zero",
                'For readings that fall as a specimen wears, add measured = "height" to `wear`.',
            )
    return BenchRates(units, rates, notices)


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
            rates = columns.read_column(table, bench.rate, units.rate, blanks=False)
            by_line = [f"{label}:{line}" for line in table.lines]
            ids = specimen_ids(table, bench.specimen) if bench.specimen else by_line
            loads = columns.read_loads(table, bench.load, units.load, ids, [label, table.name])
            if not (loads >= 0).all():
                where = table.where(int(np.argmin(loads >= 0)))
                raise InputError("the load is missing or negative", "Correct it.", where)
            found += map(SpecimenRate, ids, loads.tolist(), rates.tolist())
    mistakes.raise_any()
    return found


def _steady_starts(
    bench: Bench, specimens: Sequence[Specimen], units: BenchUnits, notices: list[Notice]
) -> list[float]:
    curves = [specimen.curve for specimen in specimens]
    if bench.steady_from is None:
        if min(len(curve.time) for curve in curves) < MIN_READINGS_TO_FIND_RUNNING_IN:
            notices.append(Notice("running-in-unknown"))
        return find_steady_starts(curves)
    if bench.steady_from.unit.symbol == "%":
        return [
            float(curve.time[0]) + curve.duration * bench.steady_from.to("") for curve in curves
        ]
    if bench.steady_from.value:
        require_kind(bench.steady_from.unit, units.time.symbol)
        return [bench.steady_from.to(units.time)] * len(curves)
    return [0.0] * len(curves)


def _steady_rates(
    specimens: Sequence[Specimen], starts: Sequence[float], units: BenchUnits, notices: list[Notice]
) -> list[SpecimenRate]:
    rates, mistakes = list[SpecimenRate](), Mistakes()
    for specimen, start in zip(specimens, starts, strict=True):
        steady = specimen.curve.since(start)
        with mistakes.collect(specimen.where):
            if len(np.unique(steady.time)) < 2:
                raise InputError(
                    f"the specimen {specimen.name!r} has fewer than two readings "
                    f"from {start:g} {units.time} on",
                    "Lower steady_from, or list the specimen in `exclude`.",
                )
            line = steady_line(steady)
            load = _steady_load(specimen, len(steady.time), units, notices)
            part = SteadyPart(specimen.curve, start, line)
            rates.append(SpecimenRate(specimen.name, load, line.slope, part))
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


def _twins(specimens: Sequence[Specimen]) -> list[Notice]:
    """A file that was saved twice would count as two specimens with no scatter between them."""
    seen: dict[bytes, str] = {}
    notices = []
    for specimen in specimens:
        first = seen.setdefault(specimen.curve.wear.tobytes(), specimen.name)
        if first != specimen.name and len(np.unique(specimen.curve.wear)) > 3:
            notices.append(Notice("specimen-repeated", {"specimen": specimen.name, "first": first}))
    return notices
