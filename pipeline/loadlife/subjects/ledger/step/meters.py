"""Hour meters that were read apart from the records, and periods that may be of the calendar."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.campaign.columns import ColumnChoice
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.ledger.schema import Meters
from loadlife.subjects.rows import JoinedRows, listed
from loadlife.subjects.step import Context
from loadlife.units import Quantity, Unit


@dataclass(frozen=True)
class MeterReadings:
    """In order of date, and else of the rows. Rows without a reading are left out."""

    machine: list[str]
    time: Floats
    day: Floats
    """NaN without a column of dates."""
    notices: list[Notice]


def read_meters(
    meters: Meters,
    context: Context,
    unit: Unit,
    machine: str | int | None = None,
    time: ColumnChoice | None = None,
    date: str | int | None = None,
) -> MeterReadings:
    """The last three are the columns to take where `meters` names none."""
    machine, time = meters.machine or machine, meters.time or time
    assert machine and time
    with located(context.where("meters")):
        rows = JoinedRows(context.tables.load(meters.files, meters.read))
        date = meters.date or (date if _has_column(rows, date) else None)
        names, readings = rows.texts(machine), rows.amounts(time, unit, blanks=True)
        day = np.full(len(rows), np.nan) if date is None else rows.days(date)
        read = np.isfinite(readings)
        rows.refuse(readings < 0, "the time is negative", "Correct it.")
        rows.refuse(readings > 1e15, "the time is beyond any machine's", "Correct it.")
        unnamed = read & np.array([not name for name in names])
        rows.refuse(unnamed, "the reading has no machine", "Fill it in on every row.")
    order = np.flatnonzero(read)[np.argsort(day[read], kind="stable")]
    notices = [notice for table in rows.tables for notice in table.notices]
    if unread := [names[row] for row in np.flatnonzero(~read) if names[row]]:
        notices.append(Notice("meter-unmatched.blank", listed(unread)))
    return MeterReadings([names[row] for row in order], readings[order], day[order], notices)


def _has_column(rows: JoinedRows, name: str | int | None) -> bool:
    """By its heading: a position in one file says nothing of another."""
    try:
        return isinstance(name, str) and all(table.column(name) for table in rows.tables)
    except InputError:
        return False


def is_calendar_unit(unit: Unit) -> bool:
    return unit.symbol in ("day", "week", "month", "year")


def calendar_days(period: Quantity | None) -> float | None:
    """Its length in days, if it is stated in days, weeks, months or years."""
    return period.to("day") if period and is_calendar_unit(period.unit) else None


def iso_date(day: float) -> str | None:
    known = 1 <= day <= datetime.date.max.toordinal()
    return datetime.date.fromordinal(int(day)).isoformat() if known else None
