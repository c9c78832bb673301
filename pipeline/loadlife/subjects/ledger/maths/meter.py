"""One machine's hour meter, made continuous across misreadings and replaced meters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats


@dataclass(frozen=True)
class ContinuousMeter:
    """One entry a reading."""

    time: Floats
    """The operating time on the first meter's scale."""
    corrected: Bools
    """The reading was set aside, or was the first on a new meter."""


def continuous_meter(
    reading: Floats,
    day: Floats | None,
    *,
    use_per_day: float = math.nan,
    tolerance: float = 0.0,
    evenly_spaced: bool = False,
) -> ContinuousMeter:
    """Correct readings that stand in the order in which they were taken.

    A zero after a higher reading, and a lone reading off the line of its neighbours, are misread
    and are interpolated. Any other fall of more than `tolerance` is a new meter. The step to it is
    bridged at the machine's daily use, or at `use_per_day` where the readings show none. Without
    days the new meter goes on from the old one's last reading; `evenly_spaced` readings, such as
    routine inspections, are then at least their usual step apart.
    """
    clock = np.arange(reading.size, dtype=np.float64) if day is None else day
    misread = (reading <= 0) & (np.maximum.accumulate(reading) > tolerance)
    kept = np.flatnonzero(~misread)
    use = _usual_use(reading[kept], clock[kept], tolerance)
    if math.isnan(use):
        use = use_per_day if day is not None and use_per_day > 0 else 0.0
    misread[kept] = _lone_misreadings(reading[kept], use * clock[kept], tolerance)
    kept = np.flatnonzero(~misread)
    after, steps, expected = reading[kept[1:]], np.diff(reading[kept]), use * np.diff(clock[kept])
    # A new meter began at zero, so the machine has run for at least what it shows.
    if day is None or not use:
        from_zero = np.where(after <= reading[kept[:-1]] / 2, after, 0.0)
        bridge = np.maximum(from_zero, expected * (evenly_spaced | (from_zero == 0)))
    else:
        bridge = np.maximum(expected, np.where(after <= 2 * expected, after, 0.0))
    fell = steps < -tolerance
    bridge[fell] = [float(f"{step:.3g}") for step in bridge[fell].tolist()]
    known = reading[kept] + np.append(0, np.cumsum(np.where(fell, bridge - steps, 0.0)))
    time = np.interp(clock, clock[kept], known) + use * (clock - clock[kept[-1]]).clip(0)
    time[kept] = known
    misread[kept[1:][fell]] = True
    return ContinuousMeter(time, misread)


def _usual_use(reading: Floats, clock: Floats, tolerance: float) -> float:
    """Operating time for each unit of the clock, from the steps that touch no fall if possible."""
    steps, spans = np.diff(reading), np.diff(clock)
    fell = steps < -tolerance
    beside = np.append(fell[1:], False) | np.append(False, fell[:-1]) if fell.size else fell
    for sound in (~fell & ~beside, ~fell):
        if spans[sound].sum() >= 1:
            return max(float(steps[sound].sum() / spans[sound].sum()), 0.0)
    return math.nan


def _lone_misreadings(reading: Floats, expected: Floats, tolerance: float) -> Bools:
    """At each fall: was the reading before too high, this one too low, or the meter new?

    The answer is the one whose steps are nearest to the `expected` ones.
    """
    misread, last = np.zeros(reading.size, dtype=np.bool_), reading.size - 1

    def miss(start: int, end: int) -> float:
        if start < 0 or end > last:
            return 0.0
        step = reading[end] - reading[start]
        return abs(step - expected[end] + expected[start]) if step >= -tolerance else math.inf

    for at in (np.flatnonzero(np.diff(reading) < -tolerance) + 1).tolist():
        if misread[at - 1]:
            continue
        before, after = miss(at - 2, at - 1), miss(at, at + 1)
        too_high = miss(at - 2, at) + after if at > 1 else math.inf
        too_low = before + miss(at - 1, at + 1) if at < last else math.inf
        if min(too_high, too_low) < math.inf and min(too_high, too_low) <= before + after:
            misread[at - 1 if too_high < too_low else at] = True
    return misread


def is_in_time_order(reading: Floats, tolerance: float) -> bool:
    """Whether undated readings stand as they were taken, so that a fall means a new meter.

    They do not where falls are many, or where the readings after a fall fill a gap in the earlier
    ones, as those of files named 1, 10, 11, 2, 3 do.
    """
    reading = reading[reading > 0]
    steps = np.diff(reading)
    falls = np.flatnonzero(steps < -tolerance) + 1
    if falls.size > max(1, np.count_nonzero(steps) / 4):
        return False
    for start, run in zip(falls.tolist(), np.split(reading, falls)[1:], strict=True):
        earlier = reading[:start]
        if run[0] <= earlier.min() or np.any((earlier >= run[0]) & (earlier <= run[-1])):
            return True
    return not falls.size
