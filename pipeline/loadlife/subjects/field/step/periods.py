"""Where the records lie in their machines' lives: on the hour meter, and on the calendar."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.accumulating import Frame, Period
from loadlife.subjects.offering import Compute
from loadlife.units import NUMBER, Unit

PERIOD = "period"
# Two years without a stop.
MAX_PERIODS = 20_000
_DAY_S = 86_400


@dataclass(frozen=True)
class MeterPeriods:
    """A `Computation` that numbers a file's stretches: a new one with each hour of the meter.

    Many meters read 0 until their bus is awake, so 0 starts none.
    """

    meter: str
    hours_per_unit: float

    @property
    def inputs(self) -> tuple[str]:
        return (self.meter,)

    @property
    def outputs(self) -> dict[str, Unit]:
        return {PERIOD: NUMBER}

    def start(self, wanted: Collection[str]) -> Compute:
        hour, period = math.nan, 0

        def compute(values: Mapping[str, Floats]) -> dict[str, Floats]:
            nonlocal hour, period
            readings = values[self.meter]
            rows = np.flatnonzero(readings > 0)
            hours = np.floor(readings[rows] * self.hours_per_unit)
            changes = np.flatnonzero(np.diff(hours, prepend=np.nan))
            steps = np.zeros(len(readings))
            steps[0] = period
            for row, new in zip(rows[changes].tolist(), hours[changes].tolist(), strict=True):
                # A reading may flicker about a whole hour.
                if new not in (hour, hour - 1):
                    steps[row] += not math.isnan(hour)
                    hour = new
            periods = np.cumsum(steps)
            if (period := int(periods[-1])) > MAX_PERIODS:
                raise InputError(
                    f"the hour meter {self.meter!r} changes by an hour over {MAX_PERIODS} times",
                    "Check `hour_meter` and its unit, or split the file.",
                )
            return {PERIOD: periods}

        return compute


@dataclass
class FilePeriod:
    """One machine's stretch of one file. The meter is in h; None where it is unknown."""

    machine: str
    number: int
    meter_start: float | None = None
    meter_end: float | None = None
    day: float | None = None
    seconds: float = 0.0

    @property
    def period(self) -> Period:
        start, end, day = (
            math.nan if it is None else it for it in (self.meter_start, self.meter_end, self.day)
        )
        return Period(start, end, day, self.seconds)


class PeriodAccumulator:
    def __init__(self) -> None:
        self._periods: dict[tuple[str, int], FilePeriod] = {}
        self._ends: dict[tuple[str, int], float] = {}

    def add(self, frame: Frame, hours: Floats | None, own_times: Floats) -> None:
        """`hours` are the meter's readings, and `own_times` the seconds on the file's clock."""
        for key, rows in frame.segments():
            place = key.machine, key.period
            found = self._periods.setdefault(place, FilePeriod(*place))
            found.seconds += float(frame.weights[rows].sum())
            self._ends[place] = max(self._ends.get(place, -math.inf), float(own_times[rows][-1]))
            if hours is None:
                continue
            readings = hours[rows]
            if len(read := readings[readings > 0]):
                found.meter_start = min(found.meter_start or math.inf, float(read.min()))
                found.meter_end = max(found.meter_end or 0.0, float(read.max()))
            elif found.meter_start is None and (readings == 0).any():
                found.meter_start = found.meter_end = 0.0

    def result(self, start: datetime | None) -> list[FilePeriod]:
        """`start` is the date at the zero of the file's clock."""
        for place, found in self._periods.items() if start else ():
            assert start
            found.day = day_of(start) + self._ends[place] / _DAY_S
        return list(self._periods.values())


def day_of(moment: datetime) -> float:
    """The ordinal of its date, with the time of day as the fraction."""
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return moment.toordinal() + (moment - midnight).total_seconds() / _DAY_S
