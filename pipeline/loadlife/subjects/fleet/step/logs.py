"""What the machines' logs say of the work during and after each hinge's inspections."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError
from loadlife.subjects.fleet.maths.lives import BushingLives
from loadlife.subjects.fleet.maths.service import relative_work, time_at_even_work
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.meters import LatestMeters
from loadlife.subjects.fleet.step.records import FleetRecords
from loadlife.subjects.ledger.schema import RECENT_HOURS
from loadlife.subjects.ledger.step.histories import PartHistories, part_histories
from loadlife.subjects.step import Context

_SAME_METER = 0.1
"""An inspection's time within this share of the logs' meter on its date is a reading of it."""


@dataclass(frozen=True)
class LoggedWork:
    """One entry a hinge. The rates are over that of its inspected hours, and 1 without logs."""

    followed: Bools
    even_time: Floats
    """One entry a reading, unlike the rest: its time had the inspected hours' work been even."""
    since: Floats
    """From the last measurement to the last reading of the meter, in the logs or elsewhere."""
    day: Floats
    rate_since: Floats
    recent_rate: Floats
    records_rate: Floats
    """The mean over the machine's records, which is what the hinge table forecasts from."""


def logged_work(
    fleet: Fleet,
    context: Context,
    records: FleetRecords,
    lives: BushingLives,
    last_day: Floats,
    meters: LatestMeters,
) -> LoggedWork:
    size = last_day.size
    followed = np.zeros(size, dtype=np.bool_)
    work = LoggedWork(
        followed, lives.time.copy(), meters.since.copy(), meters.day.copy(), *np.ones((3, size))
    )
    if (logs := _logs(fleet, context, records)) is None:
        return work
    hours = records.time_unit.scale_to("h")
    for hinge, machine in enumerate(records.machines):
        if (history := logs.machines.get((machine or "").casefold())) is None:
            continue
        life, account = lives.present[hinge], history.account
        age = measured = lives.time[lives.last[life]] * hours
        if abs((by_date := history.meter_on(last_day[hinge])) - age) > _SAME_METER * by_date + 24:
            measured = by_date
        elif np.isnan(by_date) and lives.time_restarts[hinge]:
            continue
        if history.now > measured + work.since[hinge] * hours:
            work.since[hinge], work.day[hinge] = (history.now - measured) / hours, history.day[-1]
        now = measured + work.since[hinge] * hours
        start = measured - age + lives.time[lives.first[life]] * hours * lives.renewed[life]
        # A bushing that was only just fitted is judged by the work before it.
        inspected = max(min(start, measured - RECENT_HOURS), 0.0), max(measured, 1.0)
        work.rate_since[hinge], work.recent_rate[hinge] = (
            relative_work(account, logs.scatter, inspected, later, context.confidence)
            for later in ((measured, now), (max(now - RECENT_HOURS, 0.0), now))
        )
        if (rate := account.mean_rate(*inspected)) > 0:
            logged = np.average(account.rate, weights=account.end - account.start)
            work.records_rate[hinge] = logged / rate
        if inspected == (start, measured):
            rows = slice(lives.first[life], lives.last[life])
            meter = np.append(lives.time[rows] * hours + measured - age, measured)
            shifts = time_at_even_work(account, logs.scatter, start, meter) - meter
            work.even_time[rows] = (lives.time[rows] + shifts[:-1] / hours).clip(0)
        followed[hinge] = True
    return work


def _logs(fleet: Fleet, context: Context, records: FleetRecords) -> PartHistories | None:
    """None unless the hinge's records are on an hour meter, and the inspections name machines."""
    if fleet.hinge is None or fleet.machine is None or not records.is_in_hours:
        return None
    hinge = context.table(fleet.hinge)
    channel = hinge.motion_channel or hinge.loading.channel
    if channel and context.table(channel.table).hour_meter:
        # A hinge whose bench counts cycles, with no usage, has no wear for an hour of the logs.
        with suppress(InputError):
            return part_histories(fleet.hinge, context, None)
    return None
