"""From one machine's records, as they were read, to its account on a continuous meter."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.ledger.maths.account import METER_STEP_H, Account
from loadlife.subjects.ledger.maths.meter import continuous_meter, is_in_time_order

_FEWEST_DAYS = 28
"""Over which the daily use is taken, so that weekends and single shifts even out."""


@dataclass(frozen=True)
class MachineHistory:
    account: Account
    meter: Floats
    """The continuous meter at the end of each record and at each later reading, rising."""
    day: Floats
    """The date of each; NaN where it has none."""
    last_reading: float
    """The last of them as the meter showed it; NaN where no record has a reading."""
    corrected: int
    """How many readings were set aside or began a new meter."""
    leaps: int
    """Steps of the meter that are longer than the days that they took. They are kept."""
    hours_over_meter: float
    """The hours that the records stand for, over those that the meter has counted."""

    @property
    def now(self) -> float:
        return max(float(self.meter[-1]), float(self.account.end[-1]))

    @property
    def dated(self) -> tuple[Floats, Floats]:
        """The dated readings and their days."""
        known = np.isfinite(self.day)
        return self.meter[known], np.maximum.accumulate(self.day[known])

    def use_per_day(self, hours: float = math.inf, days: float = 0.0) -> float:
        """Over at least the last so many hours and days; NaN if the dates span under a day."""
        meter, day = self.dated
        if not day.size:
            return math.nan
        earlier = (meter <= meter[-1] - hours) & (day <= day[-1] - max(days, _FEWEST_DAYS))
        first = max(int(earlier.sum()) - 1, 0)
        hours, days = meter[-1] - meter[first], day[-1] - day[first]
        return min(float(hours / days), 24.0) if days >= 1 and hours > 0 else math.nan

    def meter_on(self, day: float) -> float:
        """NaN without dates. Outside them the machine is taken to work as it did between them."""
        meter, days = self.dated
        if not days.size:
            return math.nan
        outside = day - min(max(day, days[0]), days[-1])
        further = outside * self.use_per_day() if outside else 0.0
        return float(np.maximum(np.interp(day, days, meter) + further, 0.0))

    def day_at(self, hours: float) -> float:
        """The inverse of `meter_on`."""
        meter, days = self.dated
        if not days.size:
            return math.nan
        outside = hours - min(max(hours, meter[0]), meter[-1])
        return float(np.interp(hours, meter, days) + (outside and outside / self.use_per_day()))

    def continued(self, reading: float, day: float) -> MachineHistory:
        """With a reading of the meter from another source, if that is later than the records."""
        days = self.dated[1]
        since = day - days[-1] if days.size else math.nan
        step, fell = reading - self.last_reading, False
        if math.isnan(step):
            step = reading - self.now
        elif since > 0 and step < -METER_STEP_H and reading <= self.last_reading / 2:
            step, fell = float(np.fmax(since * self.use_per_day(), reading)), True
        elif not since <= 0 and step < 0 and reading <= self.last_reading / 2:
            # Undated, it is a new meter or an old reading, and the first is the cautious guess.
            step, fell = reading, True
        if step < 0 or (step == 0 and not since > 0):
            return self
        return replace(
            self,
            meter=np.append(self.meter, self.now + step),
            day=np.append(self.day, day),
            last_reading=reading,
            corrected=self.corrected + fell,
        )


def machine_history(
    start: Floats, end: Floats, day: Floats, hours: Floats, used: Floats, use_per_day: float
) -> MachineHistory:
    """One entry a record, in the order of the files; see `subjects.life_use.LifeUse`.

    A record without a reading follows the one before it. `use_per_day` may be NaN.
    """
    order, dated = _time_order(end, day)
    span, end, day, hours, used = (it[order] for it in (end - start, end, day, hours, used))
    read = np.flatnonzero(np.isfinite(end))
    meter, corrected, leaps, last = np.zeros(end.size), 0, 0, math.nan
    if read.size:
        # Records of one place, such as a histogram's classes, are one reading.
        places = np.column_stack([end, np.nan_to_num(day)])[read]
        new = np.append(True, np.diff(places, axis=0).any(axis=1))
        days = day[read[new]] if dated else None
        found = continuous_meter(
            end[read[new]], days, use_per_day=use_per_day, tolerance=METER_STEP_H
        )
        meter[read], corrected = found.time[np.cumsum(new) - 1], int(found.corrected.sum())
        leaps = 0 if days is None else int(_too_long(np.diff(found.time), np.diff(days)).sum())
        last = float(end[read[-1]] or meter[read[-1]])
    before = np.maximum.accumulate(np.where(np.isfinite(end), np.arange(end.size), -1))
    unread = np.cumsum(np.where(np.isfinite(end), 0.0, hours))
    meter = np.where(before < 0, unread, meter[before] + unread - unread[before])
    span = np.nan_to_num(span).clip(0)
    # A summary has one reading. A signal's hours may pass the meter's, with the engine off.
    summaries = bool(np.all((span == 0) | np.isclose(span, np.minimum(hours, end))))
    if summaries:
        meter, span = _at_ends(meter, hours), 0 * span
    account = Account.of(meter - span, meter, hours, used)
    day = day if dated else np.full(day.size, np.nan)
    excess = summaries * hours.sum() / (account.end[-1] - account.start[0] + METER_STEP_H)
    meter = np.maximum.accumulate(meter)
    return MachineHistory(account, meter, day, last, corrected, leaps, float(excess))


def _at_ends(meter: Floats, hours: Floats) -> Floats:
    """Move summaries' readings to their periods' ends, where their hours show them to be starts."""
    readings, place = np.unique(meter, return_inverse=True)
    totals, steps = np.bincount(place, hours), np.diff(readings)
    are_starts = readings[0] == 0 and totals[0] > METER_STEP_H
    if steps.size > 2:
        as_ends, as_starts = (np.median(np.abs(it - steps)) for it in (totals[1:], totals[:-1]))
        are_starts |= 4 * as_starts + METER_STEP_H < as_ends
    return meter + totals[place] if are_starts else meter


def _time_order(meter: Floats, day: Floats) -> tuple[Ints, bool]:
    """The records in the order in which they were made, and whether their dates give it."""
    if np.isfinite(day).all():
        order = np.lexsort((meter, day))
        steps = np.abs(np.diff(meter[order]))
        # A logger whose clock was never set gives every record much the same date.
        if 2 * _too_long(steps, np.diff(day[order])).sum() <= np.count_nonzero(steps > 0):
            return order, True
    if is_in_time_order(meter[np.isfinite(meter)], METER_STEP_H):
        return np.arange(meter.size), False
    return np.argsort(meter, kind="stable"), False


def _too_long(hours: Floats, days: Floats) -> Bools:
    return hours > 24 * (days + 1)
