"""From operating time to dates."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import BushingLives
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords


@dataclass(frozen=True)
class Calendar:
    """One entry a hinge; NaN for what is not known."""

    last_day: Floats
    use_per_day: Floats

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.last_day + self.use_per_day).all())

    @property
    def elapsed(self) -> Floats:
        """The operating time from each hinge's last inspection to the fleet's last."""
        days: Floats = self.last_day.max() - self.last_day
        return np.nan_to_num(days * self.use_per_day)

    def days_after(self, time: Floats) -> Floats:
        """The day on which each hinge will have run for `time` [hinge, any] more."""
        return self.last_day[:, None] + time / self.use_per_day[:, None]


def iso_date(day: float) -> str | None:
    known = 1 <= day <= datetime.date.max.toordinal()
    return datetime.date.fromordinal(int(day)).isoformat() if known else None


def calendar_of(fleet: Fleet, records: FleetRecords, lives: BushingLives) -> Calendar:
    size, day = len(records.ids), records.inspections.day
    # Where the time column is itself the calendar, a day of it passes in a day.
    stated = None if records.rows.holds_dates(fleet.time.column) else records.stated.use_per_day
    if day is None:
        last = fleet.inspected_on.toordinal() if fleet.inspected_on else np.nan
        return Calendar(np.full(size, float(last)), np.full(size, stated or np.nan))
    day = day[lives.row]
    use = np.full(size, stated) if stated else _observed_use(lives, day, size)
    return Calendar(day[lives.latest], use)


def _observed_use(lives: BushingLives, day: Floats, size: int) -> Floats:
    """Each hinge's time run over the days that it took; the fleet's median for a lone reading."""
    within = np.diff(lives.life) == 0
    hinge = lives.hinge[1:][within]
    time, days = (np.bincount(hinge, np.diff(one)[within], size) for one in (lives.time, day))
    known = (time > 0) & (days >= 1)
    usual = np.median(time[known] / days[known]) if known.any() else np.nan
    return np.where(known, time / np.where(known, days, 1), usual)
