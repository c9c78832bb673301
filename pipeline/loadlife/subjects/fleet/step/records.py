"""A fleet's inspections, read from its files and put in one set of units."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.columns import UnusedColumn
from loadlife.errors import InputError, Mistakes, located
from loadlife.notices import Notice
from loadlife.subjects.fleet.maths.clock import continuous_times
from loadlife.subjects.fleet.maths.lives import Inspections, allowance_of
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.ledger.step.meters import calendar_days, is_calendar_unit, read_meters
from loadlife.subjects.rows import (
    JoinedRows,
    folded,
    listed,
    natural_order,
    require_operating_time,
    stated_in,
    vocabulary,
)
from loadlife.subjects.step import Context
from loadlife.subjects.unused import unused_columns
from loadlife.subjects.warranty.step import operating_age
from loadlife.units import Unit, parse_unit

MAX_HINGES = 200_000
_FAR_PAST_LIMIT = 20
_READINGS_AT_A_VISIT = 1.5
"""With fewer on average, a column names who or what measured, and not where."""
_MACHINE_COLUMN = re.compile(r"(?i)machine|vehicle|crane|excavator|skidder|машин|трактор|кран")
_MARKS = vocabulary(
    yes="1,yes,y,true,x,+,new,replaced,renewed,changed,да,х,новая,новый,замена,заменена,заменен",
    no=",0,no,n,false,-,–,—,нет",
)


@dataclass(frozen=True)
class StatedPeriod:
    length: float
    """In the time column's unit, unless it is `in_days` of the calendar."""
    in_days: bool = False


@dataclass(frozen=True)
class Stated:
    """The table's quantities, in its columns' units."""

    wear_limit: float
    initial_wear: float | None
    use_per_day: float | None
    service_interval: StatedPeriod | None
    spares_period: StatedPeriod | None
    warranty_age: float | None


@dataclass(frozen=True)
class MeterReading:
    """A time without a measurement: of one hinge, or else of all on a machine."""

    machine: str | None
    hinge: int | None
    time: float
    day: float
    is_current: bool = False
    """It is given as today's, where a row of the inspections may be a visit that was missed."""


@dataclass(frozen=True)
class FleetRecords:
    inspections: Inspections
    """With the meters' jumps bridged."""
    shown_time: Floats
    """Each inspection's time as its row has it."""
    corrected: Bools
    """The inspections whose meter was misread, or was the first reading on a new one."""
    meters: list[MeterReading]
    ids: list[str]
    machines: list[str | None]
    """One entry a hinge, like `ids`."""
    time_unit: Unit
    is_in_hours: bool
    """The time column counts operating time, as an hour meter does."""
    wear_unit: Unit
    stated: Stated
    rows: JoinedRows
    row: Ints
    """Each inspection's place in `rows`."""
    unused: list[UnusedColumn]
    """With one item an inspection."""
    notices: list[Notice]


def read_fleet(fleet: Fleet, context: Context) -> FleetRecords:
    with located(context.where("files")):
        rows = JoinedRows(context.tables.load(fleet.files, fleet.read))
    notices = [notice for table in rows.tables for notice in table.notices]
    time_unit, wear_unit = _check_columns(fleet, context, rows)
    if fleet.where:
        with located(context.where("where")):
            ids, figures = rows.texts(fleet.id), rows.texts(fleet.wear.column)
            of_machine = np.array([not any(cells) for cells in zip(ids, figures, strict=True)])
            rows = rows.taken(rows.matching(fleet.where, ids) | of_machine)
    stated = _stated(fleet, context, time_unit, wear_unit)
    wear = rows.amounts(fleet.wear, wear_unit, blanks=True)
    time, day = _times(fleet, rows, time_unit)
    renewed = None
    if fleet.replaced is not None:
        renewed = rows.meanings(fleet.replaced, _MARKS, "Write yes or 1 for a new bushing, or no.")
    missing = np.isnan(wear)
    if missing.all():
        where = context.where("wear")
        raise InputError("the column has no readings", "Name the column of clearances.", where)
    if renewed is not None and np.any(unread := renewed & missing):
        new = float(np.nanmin(wear)) if stated.initial_wear is None else stated.initial_wear
        wear, missing = np.where(unread, new, wear), missing & ~unread
        values = {**_first_of(rows, unread), "wear": new, "unit": wear_unit.symbol}
        notices.append(Notice("inspection-without-reading.new", values))
    _refuse_impossible(rows, time, wear, stated.wear_limit, wear_unit)
    row = np.flatnonzero(~missing)
    hinge, ids, machines, numbers = _hinges(fleet, rows, row)
    inspections = replace(
        Inspections(np.arange(len(rows)), time, wear, renewed, day).taken(~missing), hinge=hinge
    )
    allowance = allowance_of(inspections.wear, stated.wear_limit, stated.initial_wear)
    unused = unused_columns(rows.tables, [*_columns(fleet).values(), *fleet.where])
    inspections, kept, found = _by_one_gauge(
        inspections, [_at(it, row) for it in unused], allowance
    )
    missing[row[~kept]] = True
    inspections, row = inspections.taken(kept), row[kept]
    meters, unmatched = _rows_as_meters(fleet, rows, missing, time, day, numbers)
    if unmatched.any():
        notices.append(Notice("inspection-without-reading", _first_of(rows, unmatched)))
    if fleet.meters:
        meters += _file_of_meters(fleet, context, time_unit, numbers, notices)
    continuous, corrected = continuous_times(inspections, allowance)
    of_calendar = rows.holds_dates(fleet.time.column) or is_calendar_unit(time_unit)
    return FleetRecords(
        replace(inspections, time=continuous), inspections.time, corrected, meters, ids, machines,
        time_unit, time_unit.fits("h") and not of_calendar, wear_unit, stated, rows, row,
        [_at(column, row) for column in unused], [*notices, *found, *_alike_ids(ids)],
    )  # fmt: skip


def _at(column: UnusedColumn, rows: Ints) -> UnusedColumn:
    numbers = None if column.numbers is None else column.numbers[rows]
    return replace(column, texts=[column.texts[row] for row in rows.tolist()], numbers=numbers)


def _by_one_gauge(
    inspections: Inspections, unused: list[UnusedColumn], allowance: float
) -> tuple[Inspections, Bools, list[Notice]]:
    """The readings on one gauge's scale, and those to keep where a column splits a hinge's."""
    kept, notices = np.ones(inspections.time.size, dtype=np.bool_), []
    visits = len(set(zip(inspections.hinge.tolist(), inspections.time.tolist(), strict=True)))
    for column in (column for column in unused if not column.is_date):
        # These load SciPy, which `check` otherwise does without.
        from loadlife.subjects.fleet.maths.columns import most_worn_series, reading_shifts

        own = _at(column, np.flatnonzero(kept))
        if kept.sum() < _READINGS_AT_A_VISIT * visits:
            wear = inspections.wear.copy()
            shifts, found = reading_shifts(inspections.taken(kept), own, allowance)
            wear[kept] += shifts
            notices += found
            inspections = replace(inspections, wear=wear)
        values = np.unique(np.array(own.texts), return_inverse=True)[1]
        if (worst := most_worn_series(inspections.taken(kept), values, allowance)) is not None:
            kept[kept] = worst
            named: dict[str, float | str] = {"file": column.file, "column": column.name}
            named["count"] = int((~worst).sum())
            notices.append(Notice("mixed-conditions.series", named, undermines="verdict"))
    return inspections, kept, notices


def _rows_as_meters(
    fleet: Fleet,
    rows: JoinedRows,
    missing: Bools,
    time: Floats,
    day: Floats | None,
    numbers: Mapping[tuple[str, str], int],
) -> tuple[list[MeterReading], Bools]:
    """Rows without a measurement as readings of the meter, and those that can be none."""
    ids, spelling = rows.texts(fleet.id), {machine.casefold(): machine for machine, _ in numbers}
    names = [""] * len(ids) if fleet.machine is None else rows.texts(fleet.machine)
    meters, unmatched = [], missing.copy()
    for row in np.flatnonzero(missing & np.isfinite(time)).tolist():
        machine = spelling.get(names[row].casefold(), "")
        hinge = numbers.get((machine, ids[row]))
        if hinge is not None or (machine and not ids[row]):
            on = math.nan if day is None else day[row]
            meters.append(MeterReading(machine, hinge, time[row], on))
            unmatched[row] = False
    return meters, unmatched


def _file_of_meters(
    fleet: Fleet,
    context: Context,
    unit: Unit,
    numbers: Mapping[tuple[str, str], int],
    notices: list[Notice],
) -> list[MeterReading]:
    """Without `machine`, the file names the hinges themselves."""
    assert fleet.meters
    found = read_meters(
        fleet.meters, context, unit, fleet.machine or fleet.id, fleet.time, fleet.date
    )
    known = {
        (machine or id_).casefold(): (machine, None if machine else hinge)
        for (machine, id_), hinge in numbers.items()
    }
    unknown = [name for name in dict.fromkeys(found.machine) if name.casefold() not in known]
    notices += found.notices + [Notice("meter-unmatched", listed(unknown))] * bool(unknown)
    return [
        MeterReading(*known[name.casefold()], time, day, is_current=True)
        for name, time, day in zip(found.machine, found.time, found.day, strict=True)
        if name.casefold() in known
    ]


def _check_columns(fleet: Fleet, context: Context, rows: JoinedRows) -> tuple[Unit, Unit]:
    mistakes = Mistakes()
    for key, column in _columns(fleet).items():
        for table in rows.tables if column is not None else ():
            with mistakes.collect(context.where(key)):
                table.column(column or "")
    mistakes.raise_any()
    with located(context.where("time")):
        if rows.holds_dates(fleet.time.column):
            time_unit = fleet.time.unit or parse_unit("day")
            time_unit.scale_to("day")
        else:
            time_unit = require_operating_time(rows.unit(fleet.time))
    with located(context.where("wear")):
        return time_unit, rows.unit(fleet.wear)


def _columns(fleet: Fleet) -> dict[str, str | int | None]:
    named = {key: getattr(fleet, key) for key in ("id", "machine", "replaced", "date")}
    return named | {"time": fleet.time.column, "wear": fleet.wear.column}


def _stated(fleet: Fleet, context: Context, time_unit: Unit, wear_unit: Unit) -> Stated:
    mistakes = Mistakes()

    def value(key: str, unit: Unit) -> float | None:
        with mistakes.collect(context.where(key)):
            return stated_in(quantity, unit) if (quantity := getattr(fleet, key)) else None
        return None

    limit, initial = value("wear_limit", wear_unit), value("initial_wear", wear_unit)
    use, periods, age = value("use_per_day", time_unit), [], None
    for key in ("service_interval", "spares_period"):
        days = calendar_days(getattr(fleet, key))
        length = days or value(key, time_unit)
        periods.append(StatedPeriod(length, in_days=bool(days)) if length else None)
    with mistakes.collect(context.where("warranty")):
        if fleet.warranty:
            age = operating_age(fleet.warranty, time_unit)
    mistakes.raise_any()
    assert limit
    if initial is not None and initial >= limit:
        where = context.where("initial_wear")
        raise InputError("a new hinge is already at wear_limit", "Correct one of them.", where)
    if use and time_unit.fits("day") and use * time_unit.scale_to("day") > 1 + 1e-9:
        where = context.where("use_per_day")
        raise InputError("a day has only 24 h", "Give the mean use in a calendar day.", where)
    return Stated(limit, initial, use, periods[0], periods[1], age)


def _times(fleet: Fleet, rows: JoinedRows, unit: Unit) -> tuple[Floats, Floats | None]:
    """The operating times, and the dates where there are any."""
    if rows.holds_dates(fleet.time.column):
        day = rows.days(fleet.time.column)
        return (day - day.min()) * parse_unit("day").scale_to(unit), day
    time = rows.amounts(fleet.time, unit, blanks=True)
    return time, None if fleet.date is None else rows.days(fleet.date)


def _first_of(rows: JoinedRows, which: Bools) -> dict[str, float | str]:
    return {"count": int(which.sum()), **rows.place(int(which.argmax()))}


def _refuse_impossible(
    rows: JoinedRows, time: Floats, wear: Floats, limit: float, unit: Unit
) -> None:
    mistakes = Mistakes()
    far = f"the reading is over {_FAR_PAST_LIMIT} times the limit of {limit:g} {unit}".strip()
    for wrong, cause, fix in (
        (np.isnan(time) & ~np.isnan(wear), "the reading has no time", "Fill it in."),
        (time < 0, "the time is negative", "Correct it."),
        (time > 1e15, "the time is beyond any machine's", "Correct it."),
        (wear > _FAR_PAST_LIMIT * limit, far, "Correct it, or the unit of wear or wear_limit."),
        (wear < -0.5 * limit, "the reading is far below zero", "Give wear that grows with time."),
    ):
        with mistakes.collect():
            rows.refuse(wrong, cause, fix)
    mistakes.raise_any()


def _hinges(
    fleet: Fleet, rows: JoinedRows, row: Ints
) -> tuple[Ints, list[str], list[str | None], dict[tuple[str, str], int]]:
    """Each inspection's hinge number; each hinge's key and machine; and the numbers by both."""
    ids = _labels(rows, fleet.id, row, "id")
    if fleet.machine is None:
        _refuse_unnamed_machines(fleet, rows, row, ids)
        machines = [""] * len(ids)
    else:
        machines = _labels(rows, fleet.machine, row, "machine")
        spelling = {machine.casefold(): machine for machine in sorted(set(machines), reverse=True)}
        machines = [spelling[machine.casefold()] for machine in machines]
    pairs = list(zip(machines, ids, strict=True))
    distinct = sorted(set(pairs), key=lambda pair: (*map(natural_order, pair), pair))
    if len(distinct) > MAX_HINGES:
        fix = f"Split the fleet into tables of at most {MAX_HINGES}."
        raise InputError(f"the fleet has {len(distinct)} hinges", fix)
    uses = Counter(id_ for _, id_ in distinct)
    keys = [id_ if uses[id_] == 1 else f"{machine}/{id_}" for machine, id_ in distinct]
    if len(set(keys)) < len(keys):
        clash = Counter(keys).most_common(1)[0][0]
        raise InputError(f"two hinges would both be called {clash!r}", "Rename one of them.")
    number = {pair: index for index, pair in enumerate(distinct)}
    return (
        np.array([number[pair] for pair in pairs]),
        keys,
        [pair[0] or None for pair in distinct],
        number,
    )


def _labels(rows: JoinedRows, column: str | int, row: Ints, key: str) -> list[str]:
    texts, blank = rows.texts(column), np.zeros(len(rows), dtype=np.bool_)
    labels = [texts[index] for index in row.tolist()]
    blank[row] = [not label for label in labels]
    rows.refuse(blank, f"the reading has no {key}", "Fill it in on every row.")
    return labels


def _refuse_unnamed_machines(fleet: Fleet, rows: JoinedRows, row: Ints, ids: list[str]) -> None:
    """Without `machine`, the hinges of several machines would be read as one."""
    for column in rows.unused_columns([*_columns(fleet).values(), *fleet.where]):
        if not _MACHINE_COLUMN.search(column) or re.search(r"(?i)hour|час|time|km", column):
            continue
        texts = rows.texts(column)
        pairs = {(id_, texts[at].casefold()) for id_, at in zip(ids, row.tolist(), strict=True)}
        counts = Counter(id_ for id_, machine in pairs if machine)
        if repeated := [id_ for id_, count in counts.items() if count > 1]:
            raise InputError(
                f"the id {min(repeated)!r} stands on several machines of column {column!r}",
                f'Add machine = "{column}", or rename that column if it names no machines.',
            )


def _alike_ids(ids: list[str]) -> Iterator[Notice]:
    """Ids that differ only in case, spacing or Cyrillic letters that look Latin."""
    latin, groups = str.maketrans("авекмнорстх", "abekmhopctx"), defaultdict(list)
    for id_ in ids:
        groups[folded(id_).translate(latin).replace(" ", "")].append(id_)
    if alike := [" ~ ".join(group) for group in groups.values() if len(group) > 1]:
        yield Notice("ids-alike", listed(alike))
