"""Everything that is worked out for a fleet, as arrays with one row a hinge."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.checks.columns import ColumnFinding, per_unit
from loadlife.errors import InputError, located
from loadlife.subjects.fleet.maths.backtest import Backtest, backtested_forecaster
from loadlife.subjects.fleet.maths.check import RateRatio, check_bench_rate
from loadlife.subjects.fleet.maths.columns import grouped
from loadlife.subjects.fleet.maths.evidence import Evidence, start_is_contradicted, wear_seen
from loadlife.subjects.fleet.maths.lives import BushingLives, split_lives
from loadlife.subjects.fleet.maths.model import FleetModel
from loadlife.subjects.fleet.maths.remaining import Forecaster, RemainingLives
from loadlife.subjects.fleet.maths.screening import Screened, screened
from loadlife.subjects.fleet.maths.service import ServiceSince
from loadlife.subjects.fleet.maths.spares import (
    NewBushingLife,
    new_bushing_life,
    replacements_by_period,
    warranty_failures,
)
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.calendar import Calendar, calendar_of
from loadlife.subjects.fleet.step.logs import LoggedWork, logged_work
from loadlife.subjects.fleet.step.meters import LatestMeters, latest_meters
from loadlife.subjects.fleet.step.prior import Expectation, expect
from loadlife.subjects.fleet.step.records import FleetRecords
from loadlife.subjects.step import Context

GAMMAS = (10.0, 50.0, 90.0)
"""The first columns of every table of lives; the table's own gammas follow."""
LONG, MEDIAN, SHORT = range(3)
_BANDS = 12
_BAND_POINTS = 25
_MAX_LIVES_PLANNED = 100


@dataclass(frozen=True)
class SparesPlan:
    period: float
    """In operating time; for a period of the calendar, the mean over the hinges."""
    days: float
    """NaN unless the period is one of the calendar."""
    first_day: float
    replacements: Ints
    """As [scenario, period]."""


@dataclass(frozen=True)
class Prediction:
    model: FleetModel
    backtest: Backtest | None
    remaining: RemainingLives
    """From the last measurement, at the duty of the inspected hours."""
    new_life: NewBushingLife
    bands: dict[int, tuple[Floats, Floats]]
    """By hinge: times from its last measurement, and the wear then as [time, 3]."""
    spares: SparesPlan | None
    warranty: Floats | None
    """The failures of one new bushing and its successors, in equally likely scenarios."""


@dataclass(frozen=True)
class FleetForecast:
    fleet: Fleet
    records: FleetRecords
    expected: Expectation
    confidence: float
    as_read: BushingLives
    screening: Screened
    findings: list[ColumnFinding]
    lives: BushingLives
    """What is fitted."""
    evidence: Evidence
    calendar: Calendar
    meters: LatestMeters
    logs: LoggedWork
    since: ServiceSince
    gammas: tuple[float, ...]
    service_interval: Floats | None
    order: Ints
    """The hinges, the most urgent first."""
    prediction: Prediction | None = None
    ratio: RateRatio | None = None

    @property
    def today(self) -> Floats:
        """The day of each hinge's last meter reading, told from the daily use where it has none."""
        by_use = self.calendar.days_after(self.since.time[:, None])[:, 0]
        return np.where(np.isnan(self.logs.day), by_use, self.logs.day)

    def days_from_now(self, time: Floats) -> Floats:
        return self.today[:, None] + time / self.calendar.use_per_day[:, None]


def forecast(fleet: Fleet, context: Context, records: FleetRecords) -> FleetForecast:
    rng, expected = np.random.default_rng(context.seed), expect(fleet, context, records)
    initial, bench = expected.initial_wear, expected.bench
    as_read = split_lives(records.inspections, records.stated.wear_limit, initial)
    if initial is not None and start_is_contradicted(as_read, initial):
        initial, expected = None, replace(expected, initial_wear=None)
        as_read = split_lives(records.inspections, records.stated.wear_limit)
    screening = screened(as_read, initial)
    lives = screening.lives
    calendar = calendar_of(fleet, records, lives)
    meters = latest_meters(records, lives, calendar.last_day, calendar.use_per_day)
    logs = logged_work(fleet, context, records, lives, calendar.last_day, meters)
    if bench is not None:
        bench = replace(bench, mean=bench.mean / logs.records_rate, sd=bench.sd / logs.records_rate)
    inspections = records.inspections
    columns = [per_unit(it, inspections.hinge, inspections.time) for it in records.unused]
    rates = np.ones(len(records.ids)) if bench is None else bench.mean
    usual_interval, lives = lives.usual_interval, replace(lives, time=logs.even_time)
    lives, findings = grouped(lives, list(filter(None, columns)), rates, initial)
    service = calendar.operating_time(records.stated.service_interval)
    if service is None and usual_interval:
        service = np.full(len(records.ids), usual_interval)
    unmeasured = _unmeasured(records, as_read, screening)
    logs = replace(logs, day=np.where(unmeasured > logs.since, np.nan, logs.day))
    time = np.maximum(logs.since, unmeasured)
    found = FleetForecast(
        fleet, records, expected, context.confidence, as_read, screening, findings, lives,
        wear_seen(lives, initial).evidence, calendar, meters, logs,
        ServiceSince(unmeasured, time, time * logs.rate_since, logs.recent_rate),
        tuple(dict.fromkeys((*GAMMAS, *fleet.gamma))), service,
        np.argsort(-lives.wear[lives.latest], kind="stable"),
    )  # fmt: skip
    forecaster, backtest = backtested_forecaster(lives, initial, bench, int(rng.integers(2**32)))
    if forecaster:
        found = _predicted(found, forecaster, backtest, context, rng)
    if bench is None:
        return found
    machine = np.unique([label or "" for label in records.machines], return_inverse=True)[1]
    ratio = check_bench_rate(lives, bench, initial or 0.0, machine, context.confidence)
    return replace(found, ratio=ratio)


def _unmeasured(records: FleetRecords, as_read: BushingLives, screening: Screened) -> Floats:
    """From each hinge's last measurement to any later inspection whose figure was set aside."""
    lives, inspections = screening.lives, records.inspections
    rows = np.append(as_read.odd_rows, as_read.row[screening.dropped])
    hinge, last = inspections.hinge[rows], lives.row[lives.latest]
    steps = inspections.time[rows] - inspections.time[last[hinge]]
    if inspections.day is not None:
        steps *= inspections.day[rows] > inspections.day[last[hinge]]
    unmeasured = np.zeros(last.size)
    np.maximum.at(unmeasured, hinge, steps)
    return unmeasured


def _predicted(
    found: FleetForecast,
    forecaster: Forecaster,
    backtest: Backtest | None,
    context: Context,
    rng: np.random.Generator,
) -> FleetForecast:
    service, age = found.service_interval, found.records.stated.warranty_age
    by_service = found.since.work_after(0 * found.since.time if service is None else service)
    remaining = forecaster.lives(found.gammas, by_service, found.confidence)
    new_life = new_bushing_life(forecaster)
    order = _by_urgency(found, found.since.from_now(remaining.life[:, [SHORT]]))
    with located(context.where("spares_period")):
        spares = _spares(found, forecaster, new_life.median, rng)
    if age and age > _MAX_LIVES_PLANNED * new_life.median:
        cause = f"the warranty is longer than {_MAX_LIVES_PLANNED} lives of a bushing"
        raise InputError(cause, "Check its age and unit.", context.where("warranty"))
    warranty = warranty_failures(forecaster, age, rng) if age else None
    bands = _bands(found, forecaster, remaining.life, order)
    prediction = Prediction(
        forecaster.fleet, backtest, remaining, new_life, bands, spares, warranty
    )
    return replace(found, order=order, prediction=prediction)


def _by_urgency(found: FleetForecast, short_life: Floats) -> Ints:
    """Hinges past the limit, the most worn first; then by 90 % life, as a date where known."""
    wear = found.lives.wear[found.lives.latest]
    due = (found.days_from_now(short_life) if found.calendar.is_known else short_life)[:, 0]
    return np.lexsort((-wear, np.where(wear >= found.lives.limit, -np.inf, due)))


def _spares(
    found: FleetForecast, forecaster: Forecaster, life: float, rng: np.random.Generator
) -> SparesPlan | None:
    """None where the period is one of the calendar, and the daily use is unknown."""
    stated, count = found.records.stated.spares_period, found.fleet.spares_periods
    period, service = found.calendar.operating_time(stated), found.service_interval
    if stated is None:
        own = np.full(len(found.records.ids), float(f"{life / 4:.1g}"))
        period = service if service is not None and service.mean() < life else own
    if period is None:
        return None
    if stated and period.max() * count > _MAX_LIVES_PLANNED * life:
        cause = f"the plan of spares is longer than {_MAX_LIVES_PLANNED} lives of a bushing"
        raise InputError(cause, "Shorten the period, or plan fewer spares_periods.")
    # A meter without a date is today's, so it cannot put today later than most of them say.
    undated = np.isnan(found.logs.day) & (found.since.time > found.since.unmeasured)
    today = np.where(undated, np.median(found.today[undated]) if undated.any() else 0, found.today)
    waited = np.nan_to_num((today.max() - today) * found.calendar.use_per_day) * ~undated
    start, work = found.since.work_after(waited), period * found.since.pace
    counts = replacements_by_period(forecaster, start, work, count, rng)
    days = stated.length if stated and stated.in_days else np.nan
    return SparesPlan(float(f"{period.mean():.12g}"), days, float(today.max()), counts)


def _bands(
    found: FleetForecast, forecaster: Forecaster, life: Floats, order: Ints
) -> dict[int, tuple[Floats, Floats]]:
    hinges = order[life[order, MEDIAN] > 0][:_BANDS]
    if not hinges.size:
        return {}
    work = np.minimum(1.1 * life[:, LONG], 2 * life[:, MEDIAN])[:, None]
    work = work * np.linspace(0, 1, _BAND_POINTS)
    times = (found.since.from_now(work) + found.since.time[:, None])[hinges]
    wear = forecaster.wear_bands(hinges, work[hinges], found.confidence)
    return dict(zip(hinges.tolist(), zip(times, wear, strict=True), strict=True))
