"""Everything that is worked out for a fleet, as arrays with one row a hinge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError
from loadlife.subjects.fleet.maths.backtest import Backtest, backtested_forecaster
from loadlife.subjects.fleet.maths.check import RateRatio, check_bench_rate
from loadlife.subjects.fleet.maths.evidence import Evidence, wear_seen
from loadlife.subjects.fleet.maths.lives import BushingLives, split_lives
from loadlife.subjects.fleet.maths.model import FleetModel
from loadlife.subjects.fleet.maths.remaining import Forecaster, RemainingLives
from loadlife.subjects.fleet.maths.spares import (
    NewBushingLife,
    new_bushing_life,
    replacements_by_period,
)
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.calendar import Calendar, calendar_of
from loadlife.subjects.fleet.step.prior import Expectation
from loadlife.subjects.fleet.step.records import FleetRecords

GAMMAS = (10.0, 50.0, 90.0)
"""The first columns of every table of lives; the table's own gammas follow."""
LONG, MEDIAN, SHORT = range(3)
_BANDS = 12
_BAND_POINTS = 25
_MAX_LIVES_PLANNED = 100


@dataclass(frozen=True)
class Prediction:
    model: FleetModel
    backtest: Backtest | None
    remaining: RemainingLives
    new_life: NewBushingLife
    bands: dict[int, tuple[Floats, Floats]]
    """By hinge: times from its last inspection, and the wear then as [time, 3]."""
    period: float
    replacements: Ints
    """As [scenario, period]."""


@dataclass(frozen=True)
class FleetForecast:
    fleet: Fleet
    records: FleetRecords
    expected: Expectation
    confidence: float
    lives: BushingLives
    evidence: Evidence
    calendar: Calendar
    gammas: tuple[float, ...]
    service_interval: float | None
    order: Ints
    """The hinges, the most urgent first."""
    prediction: Prediction | None
    ratio: RateRatio | None


def forecast(
    fleet: Fleet,
    records: FleetRecords,
    expected: Expectation,
    confidence: float,
    rng: np.random.Generator,
) -> FleetForecast:
    initial, bench = expected.initial_wear, expected.bench
    lives = split_lives(records.inspections, records.stated.wear_limit, initial)
    calendar = calendar_of(fleet, records, lives)
    gammas = tuple(dict.fromkeys((*GAMMAS, *fleet.gamma)))
    service = records.stated.service_interval or lives.usual_interval
    order, prediction, ratio = np.argsort(-lives.wear[lives.latest], kind="stable"), None, None
    forecaster, backtest = backtested_forecaster(lives, initial, bench, int(rng.integers(2**32)))
    if forecaster:
        remaining = forecaster.lives(gammas, service or 0.0, confidence)
        new_life = new_bushing_life(forecaster)
        order = _by_urgency(lives, remaining.life[:, SHORT], calendar)
        period = _spares_period(fleet, records.stated.spares_period, service, new_life.median)
        prediction = Prediction(
            forecaster.fleet,
            backtest,
            remaining,
            new_life,
            _bands(forecaster, remaining.life, order, confidence),
            period,
            replacements_by_period(forecaster, calendar.elapsed, period, fleet.spares_periods, rng),
        )
    if bench is not None:
        machine = np.unique([label or "" for label in records.machines], return_inverse=True)[1]
        ratio = check_bench_rate(lives, bench, initial or 0.0, machine, confidence)
    evidence = wear_seen(lives, initial).evidence
    return FleetForecast(
        fleet, records, expected, confidence, lives, evidence, calendar,
        gammas, service, order, prediction, ratio,
    )  # fmt: skip


def _by_urgency(lives: BushingLives, short_life: Floats, calendar: Calendar) -> Ints:
    """Hinges past the limit, the most worn first; then by 90 % life, as a date where known."""
    wear = lives.wear[lives.latest]
    due = calendar.days_after(short_life[:, None])[:, 0] if calendar.is_known else short_life
    return np.lexsort((-wear, np.where(wear >= lives.limit, -np.inf, due)))


def _spares_period(fleet: Fleet, stated: float | None, service: float | None, life: float) -> float:
    if stated and stated * fleet.spares_periods > _MAX_LIVES_PLANNED * life:
        cause = f"the plan of spares is longer than {_MAX_LIVES_PLANNED} lives of a bushing"
        raise InputError(cause, "Shorten the period, or plan fewer spares_periods.")
    return stated or (service if service and service < life else float(f"{life / 4:.1g}"))


def _bands(
    forecaster: Forecaster, life: Floats, order: Ints, confidence: float
) -> dict[int, tuple[Floats, Floats]]:
    hinges = order[life[order, MEDIAN] > 0][:_BANDS]
    if not hinges.size:
        return {}
    ends = np.minimum(1.1 * life[hinges, LONG], 2 * life[hinges, MEDIAN])
    times = ends[:, None] * np.linspace(0, 1, _BAND_POINTS)
    wear = forecaster.wear_bands(hinges, times, confidence)
    return dict(zip(hinges.tolist(), zip(times, wear, strict=True), strict=True))
