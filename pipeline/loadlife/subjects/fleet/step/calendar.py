"""From operating time to dates, and from periods of the calendar to operating time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import BushingLives
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords, StatedPeriod
from loadlife.subjects.ledger.step.meters import is_calendar_unit


@dataclass(frozen=True)
class Calendar:
    """One entry a hinge; NaN for what is not known."""

    last_day: Floats
    """Of its last measurement."""
    use_per_day: Floats
    days_per_unit: float
    """Where the time column is itself in days, months or years; otherwise NaN."""

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.last_day + self.use_per_day).all())

    def days_after(self, time: Floats) -> Floats:
        """The day on which each hinge will have run for `time` [hinge, any] more."""
        return self.last_day[:, None] + time / self.use_per_day[:, None]

    def operating_time(self, period: StatedPeriod | None) -> Floats | None:
        """Each hinge's in a period; None where that needs a daily use which is not known."""
        if period is None:
            return None
        if not period.in_days:
            return np.full(self.last_day.size, period.length)
        use = np.where(np.isnan(self.use_per_day), 1 / self.days_per_unit, self.use_per_day)
        return period.length * use if np.isfinite(use).all() else None


def calendar_of(fleet: Fleet, records: FleetRecords, lives: BushingLives) -> Calendar:
    size, day, unit = len(records.ids), records.inspections.day, records.time_unit
    of_dates = records.rows.holds_dates(fleet.time.column)
    days_per_unit = unit.scale_to("day") if of_dates or is_calendar_unit(unit) else np.nan
    # Where the time column is itself the calendar, a day of it passes in a day.
    stated = 1 / days_per_unit if of_dates else records.stated.use_per_day
    if day is None:
        last = fleet.inspected_on.toordinal() if fleet.inspected_on else np.nan
        return Calendar(np.full(size, float(last)), np.full(size, stated or np.nan), days_per_unit)
    day = day[lives.row]
    use = np.full(size, stated) if stated else _observed_use(lives, day, size)
    return Calendar(day[lives.latest], use, days_per_unit)


def _observed_use(lives: BushingLives, day: Floats, size: int) -> Floats:
    """Each hinge's time run over the days that it took; the fleet's median for a lone reading."""
    within = np.diff(lives.life) == 0
    hinge = lives.hinge[1:][within]
    time, days = (np.bincount(hinge, np.diff(one)[within], size) for one in (lives.time, day))
    known = (time > 0) & (days >= 1)
    usual = np.median(time[known] / days[known]) if known.any() else np.nan
    return np.where(known, time / np.where(known, days, 1), usual)
