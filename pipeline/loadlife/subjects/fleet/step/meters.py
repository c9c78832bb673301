"""How long each hinge has run since its last inspection, by readings of the hour meter alone."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.subjects.fleet.maths.lives import BushingLives
from loadlife.subjects.fleet.step.records import FleetRecords, MeterReading

_Key = TypeVar("_Key")


@dataclass(frozen=True)
class LatestMeters:
    """One entry a hinge."""

    since: Floats
    """From the last reading in `lives` to the meter's last."""
    day: Floats
    """Of that one; NaN where it has no date."""
    new_meter: Bools


def latest_meters(
    records: FleetRecords, lives: BushingLives, last_day: Floats, use_per_day: Floats
) -> LatestMeters:
    since, day = np.zeros(last_day.size), last_day.copy()
    new_meter = np.zeros(last_day.size, dtype=np.bool_)
    time, shown = lives.time[lives.latest], records.shown_time[lives.row[lives.latest]]
    # A time that has started again is a bushing's age, which no other hinge's row can tell.
    restarted = lives.time_restarts
    for hinge, reading, own in _readings(records, shown):
        days = reading.day - last_day[hinge]
        if days < 0 or (days == 0 and restarted[hinge]):
            continue
        by_days = days * use_per_day[hinge]
        steps = [reading.time - time[hinge], reading.time - (shown[hinge] or time[hinge])]
        step = min((step for step in steps if step >= 0), default=math.nan)
        if restarted[hinge] and not own:
            step = by_days
        elif math.isnan(step) and (days > 0 or (reading.is_current and math.isnan(days))):
            # Undated and only a little lower, it is an old reading sooner than a new meter.
            from_zero = reading.time if reading.time <= shown[hinge] / 2 else math.nan
            step = float(np.fmax(by_days, from_zero))
            new_meter[hinge] |= step >= 0
        if step > since[hinge] or (step == since[hinge] and reading.day > day[hinge]):
            since[hinge], day[hinge] = step, reading.day
    return LatestMeters(since, day, new_meter)


def _readings(records: FleetRecords, shown: Floats) -> Iterator[tuple[int, MeterReading, bool]]:
    """Each hinge, a reading that may be its meter's latest, and whether it is the hinge's own.

    Another hinge of the machine is on the same clock if it was read at this one's last time.
    """
    inspections, machines = records.inspections, records.machines
    own: dict[int, MeterReading] = {}
    of_machine: dict[str, MeterReading] = {}
    rows = zip(inspections.hinge.tolist(), records.shown_time.tolist(), strict=True)
    visitors = defaultdict(set)
    for row, (hinge, time) in enumerate(rows):
        if machines[hinge] and time:
            visitors[machines[hinge], time].add(hinge)
            if inspections.day is not None:
                _keep_later(own, hinge, MeterReading(None, hinge, time, inspections.day[row]))
    for reading in records.meters:
        if reading.hinge is None:
            _keep_later(of_machine, reading.machine or "", reading)
        else:
            _keep_later(own, reading.hinge, reading)
            yield reading.hinge, reading, True
    latest: dict[tuple[str | None, float], MeterReading] = {}
    for visit, hinges in visitors.items():
        for hinge in sorted(hinges & own.keys() if len(hinges) > 1 else ()):
            _keep_later(latest, visit, own[hinge])
    for hinge, machine in enumerate(machines):
        for found in (of_machine.get(machine or ""), latest.get((machine, shown[hinge]))):
            if found and found.hinge != hinge:
                yield hinge, found, False


def _keep_later(latest: dict[_Key, MeterReading], key: _Key, reading: MeterReading) -> None:
    before = latest.setdefault(key, reading)
    if reading.day > before.day or (not reading.day < before.day and reading.time > before.time):
        latest[key] = reading
