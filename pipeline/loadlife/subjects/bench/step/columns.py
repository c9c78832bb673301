"""A bench's columns, in one set of units whichever file they come from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

import numpy as np

from loadlife.arrays import Floats
from loadlife.campaign.columns import ColumnChoice
from loadlife.errors import InputError, located
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.schema import LOAD_MARK, Bench, BenchLoad, BenchWear
from loadlife.subjects.tables import unit_of
from loadlife.units import Unit, parse_quantity, parse_unit

_NUMBER_IN_NAME = r"(?<![0-9])([0-9]+(?:[.,][0-9]+)?)(?![0-9])"


@dataclass(frozen=True)
class BenchUnits:
    """`logged_time` is the unit of the records' time, where a speed turns that into `time`."""

    load: Unit
    time: Unit
    wear: Unit
    logged_time: Unit | None = None

    @property
    def clock(self) -> Unit:
        return self.logged_time or self.time

    @property
    def rate(self) -> Unit:
        return self.wear / self.time


def split_rate_unit(rate: Unit) -> tuple[Unit, Unit]:
    """The wear and the time of a unit such as µm/km."""
    wear, _, time = rate.symbol.rpartition("/")
    if not wear or not time.isalpha():
        raise InputError(f"{rate.label} is not wear over time", "Use a unit such as mm/h or um/km.")
    return parse_unit(wear), checked_time_unit(parse_unit(time))


def checked_time_unit(unit: Unit) -> Unit:
    if not any(unit.fits(kind) for kind in ("h", "cycle", "m")):
        fix = "Use a time, a number of cycles or a sliding distance, such as h, cycle or m."
        raise InputError(f"a test cannot last so many {unit.label}", fix)
    return unit


def load_unit(load: BenchLoad, table: RecordTable) -> Unit:
    if load.column:
        return unit_of(table, ColumnChoice.model_construct(column=load.column, unit=load.unit))
    # The usual unit, so that one load in a wrong unit does not put the blame on all the others.
    stated = [one.unit for one in (load.specimens or {}).values()]
    unit = load.unit or max(stated[:20], key=lambda one: sum(map(one.fits, stated[:20])))
    if not unit.symbol:
        raise InputError("the loads have no unit", 'Write each with its unit: "8 MPa".')
    return unit


def is_timestamp(table: RecordTable, time: ColumnChoice) -> bool:
    return table.column(time.column).kind in ("clock", "stamp")


def time_unit(time: ColumnChoice, table: RecordTable) -> Unit:
    if is_timestamp(table, time):
        return time.unit or parse_unit("h")
    return checked_time_unit(unit_of(table, time))


def wear_unit(wear: BenchWear, bench: Bench, table: RecordTable) -> Unit:
    return (
        parse_unit("mm") if wear.density else _wear_unit(wear, table, wear_columns(bench, table)[0])
    )


def _wear_unit(wear: BenchWear, table: RecordTable, position: int) -> Unit:
    return unit_of(table, ColumnChoice.model_construct(column=position, unit=wear.unit))


def wear_columns(bench: Bench, table: RecordTable) -> list[int]:
    """The positions of the wear readings. A pattern never takes the time or the load."""
    assert bench.wear and bench.time and bench.load
    if bench.wear.before and bench.wear.after:
        return [table.column(name).position for name in (bench.wear.before, bench.wear.after)]
    if bench.wear.column:
        return [table.column(bench.wear.column).position]
    taken = {table.column(name).position for name in (bench.time.column, bench.load.column) if name}
    positions: list[int] = []
    for name in bench.wear.columns or ():
        if isinstance(name, int) or "*" not in name:
            positions.append(table.column(name).position)
            continue
        pattern = name.strip().casefold().replace("[", "[[]").replace("?", "[?]")
        found = [one for one in table.columns if fnmatchcase(one.name.casefold(), pattern)]
        if not (fresh := [one.position for one in found if one.position not in taken]):
            names = ", ".join(one.name for one in table.columns[:12])
            raise InputError(f"no column of {table.name} matches {name!r}", f"It has: {names}.")
        positions += fresh
    return list(dict.fromkeys(positions))


def read_column(table: RecordTable, column: ColumnChoice, unit: Unit, *, blanks: bool) -> Floats:
    own = parse_unit("s") if is_timestamp(table, column) else unit_of(table, column)
    values = table.numbers(column.column, blanks=blanks)
    with located(table.name):
        return values * own.scale_to(unit)


def with_speed(units: BenchUnits, speed: Unit) -> BenchUnits:
    """A test that counts distance or cycles already keeps them."""
    for counted in ("m", "cycle"):
        if speed.fits(f"{counted}/h") or (counted == "cycle" and speed.fits("Hz")):
            if units.time.fits(counted):
                return units
            if units.time.fits("h"):
                return replace(units, time=parse_unit(counted), logged_time=units.time)
    fix = "Use a sliding speed such as m/s, or a cycle rate such as rpm, with a time in hours."
    raise InputError(f"{speed.label} is no speed of a test counted in {units.time}", fix)


def read_speeds(bench: Bench, table: RecordTable, units: BenchUnits) -> Floats:
    """How much of `units.time` passes in one `units.clock`, on each row; NaN for an empty cell."""
    if not (bench.speed and units.logged_time):
        return np.ones(len(table))
    unit, scale = units.time / units.logged_time, 1.0
    if unit_of(table, bench.speed).fits("Hz") and units.time.fits("cycle"):
        unit, scale = parse_unit("Hz"), units.logged_time.scale_to("s")
    return np.abs(read_column(table, bench.speed, unit, blanks=True)) * scale


def read_wear(table: RecordTable, wear: BenchWear, position: int, unit: Unit) -> Floats:
    """Readings that grow as the specimen wears; NaN for an empty cell."""
    own, values = _wear_unit(wear, table, position), table.numbers(position, blanks=True)
    with located(table.name):
        if wear.density and wear.area:
            depth_m = own.scale_to("kg") / (wear.density.to("kg/m^3") * wear.area.to("m^2"))
            values = values * depth_m * parse_unit("m").scale_to(unit)
        else:
            values = values * own.scale_to(unit)
    return -values if wear.measured in ("height", "mass") else values


def read_loads(
    table: RecordTable, load: BenchLoad, unit: Unit, ids: Sequence[str], names: Sequence[str]
) -> Floats:
    """Each row's load; NaN for an empty cell. `names` are searched in turn for `from_name`."""
    if load.column:
        column = ColumnChoice.model_construct(column=load.column, unit=load.unit)
        return read_column(table, column, unit, blanks=True)
    with located(table.name):
        by_id = {id_: _load_of(load, unit, id_, [id_, *names]) for id_ in dict.fromkeys(ids)}
    return np.array([by_id[id_] for id_ in ids])


def _load_of(load: BenchLoad, unit: Unit, id_: str, names: Sequence[str]) -> float:
    if load.specimens:
        if id_ not in load.specimens:
            raise InputError(f"the specimen {id_!r} has no load", "Add it to load.specimens.")
        stated = load.specimens[id_]
        if stated.unit.symbol and not stated.unit.fits(unit):
            cause = f"the load of {id_!r} is in {stated.unit}, and the others in {unit}"
            raise InputError(cause, "Correct it in load.specimens.")
        return stated.to(unit) if stated.unit.symbol or not load.unit else stated.value
    before, after = (re.escape(text) for text in (load.from_name or "").split(LOAD_MARK))
    for name in names:
        found = set(re.findall(before + _NUMBER_IN_NAME + after, name, re.IGNORECASE))
        if len(found) == 1:
            return parse_quantity(found.pop()).value
        if found:
            raise InputError(
                f"{load.from_name!r} fits {name!r} in {len(found)} ways",
                "Put more of the name around {load} in load.from_name.",
            )
    raise InputError(
        f"no load is found in the name {id_!r} by {load.from_name!r}",
        "Correct load.from_name, or give the loads in load.specimens.",
    )


def file_labels(tables: Sequence[RecordTable]) -> list[str]:
    """The shortest names that tell the files apart."""
    stems = [PurePosixPath(table.name).stem for table in tables]
    return stems if len(set(stems)) == len(stems) else [table.name for table in tables]
