"""A fleet's forecast as its part of the results document."""

from __future__ import annotations

from collections import Counter
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.remaining import fleet_parameters, interval_shares
from loadlife.subjects.fleet.maths.shapes import FAMILY_OF
from loadlife.subjects.fleet.results import (
    BenchCheck,
    FleetBacktest,
    FleetResult,
    FleetWear,
    HingeFlag,
    HingeStatus,
    InspectedHinge,
    NoForecast,
    Readings,
    SparesPeriod,
    WearBand,
)
from loadlife.subjects.fleet.step.forecast import FleetForecast, Prediction, SparesPlan
from loadlife.subjects.ledger.step.meters import iso_date
from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.results import WarrantyResult
from loadlife.subjects.warranty.step import claims_result

_DUE_CHANCE = 0.1
_HINGES_WITH_READINGS = 200
_READINGS_SHOWN = 200


def result_of(found: FleetForecast) -> FleetResult:
    records, prediction = found.records, found.prediction
    hinges = _inspected_hinges(found)
    if prediction:
        _add_forecasts(hinges, found, prediction)
    for index in found.order[:_HINGES_WITH_READINGS].tolist():
        hinges[index]["readings"] = _readings(found, index)
    statuses = Counter(hinge["status"] for hinge in hinges)
    reason: NoForecast = "no-wear-seen" if found.evidence == "no-wear-seen" else "too-few-readings"
    spares, service = prediction and prediction.spares, found.service_interval
    return {
        "units": {
            "time": records.time_unit.symbol,
            "wear": records.wear_unit.symbol,
            "rate": (records.wear_unit / records.time_unit).symbol,
        },
        "hinge": found.fleet.hinge.name if found.fleet.hinge else None,
        "wear_limit": found.lives.limit,
        "service_interval": None if service is None else float(f"{service.mean():.12g}"),
        "reading_count": records.inspections.time.size,
        "counts": {status: statuses[status] for status in get_args(HingeStatus)},
        "no_forecast": None if prediction else reason,
        "model": _model(prediction, found.confidence) if prediction else None,
        "hinges": dict(zip(records.ids, hinges, strict=True)),
        "work_list": [records.ids[index] for index in found.order.tolist()],
        "spares": _spares(found, spares) if spares else [],
        "spares_from": iso_date(spares.first_day) if spares and found.calendar.is_known else None,
        "bench_check": _bench_check(found),
        "backtest": _backtest(prediction) if prediction else None,
        "new_life": _new_life(prediction) if prediction else {},
        "warranty": _warranty(found),
    }


def _short(value: float) -> float:
    """Six digits are more than any forecast has, and halve the size of a large fleet's results."""
    return float(f"{value:.6g}")


def _interval(ends: Floats) -> Interval:
    lower, value, upper = map(_short, ends.tolist())
    return {"value": value, "lower": lower, "upper": upper}


def _inspected_hinges(found: FleetForecast) -> list[InspectedHinge]:
    """What the readings alone say. A hinge past the limit needs no model."""
    lives, read, since = found.lives, found.as_read, found.since
    gammas, days = [f"{gamma:g}" for gamma in sorted(found.gammas)], found.records.inspections.day
    last_day = found.calendar.last_day if days is None else days[read.row[read.latest]]
    hinges: list[InspectedHinge] = []
    for index, last in enumerate(lives.latest.tolist()):
        past, day = lives.wear[last] >= lives.limit, iso_date(last_day[index])
        life, date = (0.0, day) if past else (None, None)
        pace = _short(since.pace[index]) if found.logs.followed[index] else None
        hinges.append(
            {
                "machine": found.records.machines[index],
                "status": "past-limit" if past else "no-forecast",
                "flags": [],
                "last_time": float(f"{lives.time[last] + since.unmeasured[index]:.12g}"),
                "last_wear": float(f"{read.wear[read.latest[index]]:.12g}"),
                "last_date": day,
                "reading_count": int(last + 1 - lives.first[lives.present[index]]),
                "replaced_at": [],
                "wear_rate": None,
                "remaining_life": {gamma: {"value": life, "date": date} for gamma in gammas},
                "hour_meter": float(f"{lives.time[last] + since.time[index]:.12g}"),
                "remaining_now": {gamma: {"value": life, "date": date} for gamma in gammas},
                "relative_work": pace,
                "chance_before_service": 1.0 if past else None,
                "at_load_factor": {},
                "readings": None,
                "band": None,
            }
        )
    for first in lives.first[lives.renewed].tolist():
        hinges[lives.hinge[first]]["replaced_at"].append(float(lives.time[first]))
    of_row, screening = found.records.inspections.hinge, found.screening
    flagged: dict[HingeFlag, ArrayLike] = {
        "single-reading": np.flatnonzero(lives.sizes[lives.present] == 1),
        "reading-fell": np.flatnonzero(lives.fell),
        "replaced": np.flatnonzero(lives.renewed[lives.present]),
        "odd-reading": of_row[lives.odd_rows],
        "copied-reading": read.hinge[screening.copies.at] if screening.copies else [],
        "at-ceiling": np.flatnonzero(screening.ceiling.at[read.latest])
        if screening.ceiling
        else [],
        "meter-jumps": of_row[found.records.corrected],
    }
    for flag, indices in flagged.items():
        for index in np.unique(indices).tolist():
            hinges[index]["flags"].append(flag)
    return hinges


def _add_forecasts(
    hinges: list[InspectedHinge], found: FleetForecast, prediction: Prediction
) -> None:
    remaining, gammas = prediction.remaining, [f"{gamma:g}" for gamma in found.gammas]
    from_now = found.since.from_now(remaining.life)
    lives, days = found.since.from_inspection(remaining.life).clip(0), found.days_from_now(from_now)
    at_factors = {
        f"{factor:g}": found.since.from_inspection(remaining.life, speed_up).clip(0).tolist()
        for factor, speed_up in found.expected.speed_ups.items()
    }
    for index, hinge in enumerate(hinges):
        hinge["wear_rate"] = _interval(remaining.rate[index])
        hinge["at_load_factor"] = {
            factor: dict(zip(gammas, map(_short, own[index]), strict=True))
            for factor, own in at_factors.items()
        }
        if found.lives.speeding_up[index]:
            hinge["flags"].append("speeding-up")
        if hinge["status"] == "past-limit":
            continue
        columns = (it[index].tolist() for it in (lives, from_now, days))
        for gamma, life, now, day in zip(gammas, *columns, strict=True):
            hinge["remaining_life"][gamma] = {"value": _short(life), "date": iso_date(day)}
            hinge["remaining_now"][gamma] = {"value": _short(max(now, 0)), "date": iso_date(day)}
        chance = round(float(remaining.chance_before_service[index]), 3)
        hinge["chance_before_service"] = None if found.service_interval is None else chance
        hinge["status"] = "due" if chance >= _DUE_CHANCE else "serviceable"
    for index, (times, wear) in prediction.bands.items():
        hinges[index]["band"] = _band(found.lives.time[found.lives.latest[index]] + times, wear)


def _warranty(found: FleetForecast) -> WarrantyResult | None:
    warranty, prediction = found.fleet.warranty, found.prediction
    if warranty is None or prediction is None or prediction.warranty is None:
        return None
    claims = warranty.parts * prediction.warranty
    lower, upper = np.quantile(claims, interval_shares(found.confidence)[::2]).tolist()
    return claims_result(warranty, float(claims.mean()), lower, upper)


def _band(times: Floats, wear: Floats) -> WearBand:
    lower, median, upper = ([_short(value) for value in column] for column in wear.T.tolist())
    return {"time": times.tolist(), "lower": lower, "median": median, "upper": upper}


def _readings(found: FleetForecast, hinge: int) -> Readings:
    lives = found.as_read
    start, end = np.searchsorted(lives.hinge, [hinge, hinge + 1])
    shown = np.unique(np.linspace(start, end - 1, _READINGS_SHOWN).round().astype(np.int64))
    return {"time": lives.time[shown].tolist(), "wear": lives.wear[shown].tolist()}


def _model(prediction: Prediction, confidence: float) -> FleetWear:
    parameters = fleet_parameters(prediction.model, confidence)
    return {
        "mean_rate": _interval(parameters.mean_rate),
        "rate_cv": _interval(parameters.rate_cv),
        "measurement_sd": _interval(parameters.measurement_sd),
        "wander_sd": _interval(parameters.wander_sd),
        "exponent": _interval(parameters.exponent),
        "shapes": {
            family: round(float(prediction.model.weights[np.array(FAMILY_OF) == family].sum()), 4)
            for family in dict.fromkeys(FAMILY_OF)
        },
    }


def _backtest(prediction: Prediction) -> FleetBacktest | None:
    if (test := prediction.backtest) is None:
        return None
    return {
        "tested": test.tested,
        "held": test.held,
        "extra_doubt": test.extra_sd,
        "held_widened": test.held_widened,
    }


def _new_life(prediction: Prediction) -> dict[str, float]:
    life = prediction.new_life
    return {"10": _short(life.long), "50": _short(life.median), "90": _short(life.short)}


def _spares(found: FleetForecast, plan: SparesPlan) -> list[SparesPeriod]:
    counts, shares = plan.replacements, interval_shares(found.confidence)[::2]
    totals = counts.cumsum(axis=1)
    ends, total_ends = (
        np.quantile(draws, shares, axis=0, method="inverted_cdf").T.tolist()
        for draws in (counts, totals)
    )
    return [
        {
            "start": index * plan.period,
            "end": (index + 1) * plan.period,
            "expected": round(float(counts[:, index].mean()), 2),
            "lower": ends[index][0],
            "upper": ends[index][1],
            "cumulative_expected": round(float(totals[:, index].mean()), 2),
            "cumulative_lower": total_ends[index][0],
            "cumulative_upper": total_ends[index][1],
            "end_date": iso_date(plan.first_day + (index + 1) * plan.days),
        }
        for index in range(counts.shape[1])
    ]


def _bench_check(found: FleetForecast) -> BenchCheck | None:
    if (ratio := found.ratio) is None:
        return None
    return {
        "observed_rate": ratio.observed,
        "forecast_rate": ratio.forecast,
        "ratio": {"value": ratio.value, "lower": ratio.lower, "upper": ratio.upper},
        "verdict": ratio.verdict,
    }
