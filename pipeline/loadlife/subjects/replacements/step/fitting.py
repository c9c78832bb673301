"""The step for `[replacements.NAME]`: life distributions from records, and when to replace."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import located
from loadlife.subjects.judging import JudgedFigure, SamplingError
from loadlife.subjects.replacements.maths.fit import LifeRecords, obstacle
from loadlife.subjects.replacements.maths.observed import compare_with_forecast, observed_failures
from loadlife.subjects.replacements.maths.policy import PartLife, best_interval, cost_rate
from loadlife.subjects.replacements.results import (
    FailureCurves,
    ForecastCheck,
    NoInterval,
    ObservedFailures,
    ReplacementPolicy,
    ReplacementsResult,
)
from loadlife.subjects.replacements.schema import Replacements
from loadlife.subjects.replacements.step.distributions import FittedLives, fit_lives
from loadlife.subjects.replacements.step.notices import column_notices, notices_of
from loadlife.subjects.replacements.step.records import ReplacementRecords, read_replacements
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.warranty.maths import expected_failures
from loadlife.subjects.warranty.results import WarrantyResult
from loadlife.subjects.warranty.step import claims_result
from loadlife.units import Unit

Reliability = Callable[[Floats], Floats]

_POINTS = 120
_DRAWS = 512


def fit_replacements(table: Replacements, context: Context) -> Outcome[ReplacementsResult]:
    found: ReplacementRecords = context.checked(context.reference)
    records, fitted = found.records, fit_lives(table, found, context.confidence, context.seed)
    forecast = _hinge_forecast(table, context, found.unit)
    inspections = _fleet_forecast(table, context, found.unit)
    with located(context.where("hinge")):
        curves, check = (
            _curves(records, fitted, forecast, inspections),
            _check(records, forecast),
        )
    fits = {family: fit.described for family, fit in fitted.single.items()}
    result: ReplacementsResult = {
        "units": {"time": found.unit.symbol},
        "hinge": table.hinge.name if table.hinge else None,
        "fleet": table.fleet.name if table.fleet else None,
        "failures": records.failures,
        "survivors": records.survivors,
        "late_entries": int(records.count[records.late].sum()),
        "law": table.law,
        "assumed_shape": table.assumed_shape,
        "no_fit": None if fitted.part else obstacle(records) or "not-determined",
        "weibull": fits.get("weibull"),
        "lognormal": fits.get("lognormal"),
        "modes": fitted.modes,
        "gamma_life": fitted.gamma_life,
        "observed": _observed(records),
        "curves": curves,
        "forecast_check": check,
        "inspections_check": _check(records, inspections),
        "policy": _policy(fitted.part, table.planned_cost, table.unplanned_cost),
        "warranty": _warranty(table, found, fitted, context.confidence),
    }
    meets = partial(_meets_requirement, table, context, fitted.part, found.unit)
    return Outcome(
        result,
        [
            *found.notices,
            *column_notices(found, fitted),
            *notices_of(result, records, fitted, meets),
        ],
        figure=_figure(result, fitted, context),
        unused_columns=[column.name for column in found.unused],
    )


def _figure(
    result: ReplacementsResult, fitted: FittedLives, context: Context
) -> JudgedFigure | None:
    """The life that the report leads with."""
    lives = result["gamma_life"]
    gamma = "90" if "90" in lives else max(lives, key=float, default="")
    if not gamma or (value := lives[gamma]["value"]) is None:
        return None
    figure = JudgedFigure(
        "gamma-life",
        value,
        result["units"]["time"],
        lives[gamma]["lower"],
        values={"gamma": float(gamma)},
    )
    if fitted.draws is None:
        return figure
    logs = np.log(fitted.draws.first(_DRAWS).lives(float(gamma) / 100))
    error = SamplingError(context.label, (logs - logs.mean()) / np.sqrt(logs.size - 1))
    return replace(
        figure, favourable=float(np.exp(np.quantile(logs, context.confidence))), errors=[error]
    )


def _warranty(
    table: Replacements, found: ReplacementRecords, fitted: FittedLives, confidence: float
) -> WarrantyResult | None:
    """With an assumed shape and no failure the estimate is zero, and only its upper end tells."""
    warranty, age = table.warranty, found.warranty_age
    if warranty is None or age is None or not (fitted.part or fitted.draws):
        return None
    value = float(expected_failures(fitted.part.failed_share, age)) if fitted.part else 0.0
    lower = upper = None
    if fitted.draws:
        claims = warranty.parts * expected_failures(fitted.draws.first(_DRAWS).failed_share, age)
        lower, upper = np.quantile(claims, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    return claims_result(warranty, warranty.parts * value, lower, upper)


def _hinge_forecast(table: Replacements, context: Context, unit: Unit) -> Reliability | None:
    if table.hinge is None:
        return None
    from loadlife.subjects.hinge.step.prior import life_reliability

    return partial(life_reliability, context.product(table.hinge), unit=unit)


def _fleet_forecast(table: Replacements, context: Context, unit: Unit) -> Reliability | None:
    if table.fleet is None or (life := context.product(table.fleet)) is None:
        return None
    with located(context.where("fleet")):
        scale = unit.scale_to(life.unit)
    return lambda ages: np.asarray(life.surviving(ages * scale))


def _meets_requirement(
    table: Replacements, context: Context, law: PartLife | None, unit: Unit
) -> bool:
    """Whether the hinge table has a requirement, and the records' own distribution meets it."""
    assert table.hinge
    hinge = context.table(table.hinge)
    if law is None or hinge.required_gamma is None or not hinge.service_life.unit.fits(unit):
        return False
    required = hinge.service_life.value * hinge.service_life.unit.scale_to(unit)
    return bool(law.life(hinge.required_gamma / 100) >= required)


def _observed(records: LifeRecords) -> ObservedFailures:
    time, share = observed_failures(records)
    # Evenly spread in the logarithm of their rank, as on a probability plot.
    ranks = np.geomspace(1, time.size, _POINTS).round() if time.size > _POINTS else None
    shown = np.arange(time.size) if ranks is None else np.unique(ranks).astype(np.int64) - 1
    return {"time": time[shown].tolist(), "failed_share": share[shown].tolist()}


def _curves(
    records: LifeRecords,
    fitted: FittedLives,
    forecast: Reliability | None,
    inspections: Reliability | None,
) -> FailureCurves:
    ages = records.upper[records.failed] if records.failures else records.ages
    ends = [ages.min() / 2, records.ages.max() * 2] if ages.size else []
    if law := fitted.part or fitted.bound:
        ends += [law.life(0.99), law.life(0.5 if ages.size else 0.01)]
    time = np.geomspace(min(ends), max(ends), _POINTS) if ends else np.empty(0)

    def of_distribution(law: PartLife | None) -> list[float] | None:
        return law.failed_share(time).tolist() if law else None

    def of_forecast(surviving: Reliability | None) -> list[float] | None:
        return (1 - surviving(time)).clip(0, 1).tolist() if surviving and ends else None

    single = {family: fit.law for family, fit in fitted.single.items()}
    return {
        "time": time.tolist(),
        "weibull": of_distribution(single.get("weibull")),
        "lognormal": of_distribution(single.get("lognormal")),
        "modes": of_distribution(fitted.part if fitted.modes else None),
        "bound": of_distribution(fitted.bound),
        "forecast": of_forecast(forecast),
        "inspections": of_forecast(inspections),
    }


def _check(records: LifeRecords, forecast: Reliability | None) -> ForecastCheck | None:
    if forecast is None or not records.ages.size:
        return None
    grid = np.union1d(records.ages, records.entry[records.late])
    if grid.size > 4 * _POINTS:
        grid = np.geomspace(grid[0], grid[-1], 4 * _POINTS)
    surviving, ends = forecast(grid), (records.lower, records.upper, records.entry)
    shares = (np.interp(end, grid, surviving, left=1.0) for end in ends)
    expected, verdict = compare_with_forecast(records, *shares)
    return {"expected_failures": expected, "verdict": verdict}


def _policy(
    law: PartLife | None, planned: float | None, unplanned: float | None
) -> ReplacementPolicy | None:
    if law is None or planned is None or unplanned is None:
        return None
    interval, to_failure = best_interval(law, planned, unplanned), unplanned / law.mean
    reason: NoInterval = "no-wear-out" if planned < unplanned else "planned-not-cheaper"
    cost, failed = to_failure, 1.0
    if interval:
        cost = float(cost_rate(law, np.array([interval]), planned, unplanned)[0])
        failed = float(law.failed_share(np.array([interval]))[0])
    intervals = (interval or law.life(0.5)) * np.linspace(0.25, 3, _POINTS)
    costs = cost_rate(law, intervals, planned, unplanned)
    return {
        "planned_cost": planned,
        "unplanned_cost": unplanned,
        "interval": interval,
        "no_interval": None if interval else reason,
        "cost_rate": cost,
        "run_to_failure_cost_rate": to_failure,
        "saving": 1 - cost / to_failure,
        "failed_share": failed,
        "curve": {"interval": intervals.tolist(), "cost_rate": costs.tolist()},
    }


STEP = Step(read_replacements, fit_replacements)
