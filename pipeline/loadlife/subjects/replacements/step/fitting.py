"""The step for `[replacements.NAME]`: laws of life from records, and when to replace."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.replacements.maths.bounds import bound_life
from loadlife.subjects.replacements.maths.fit import (
    Family,
    LifeLaw,
    LifeRecords,
    fit_life,
    obstacle,
)
from loadlife.subjects.replacements.maths.observed import compare_with_forecast, observed_failures
from loadlife.subjects.replacements.maths.policy import best_interval, cost_rate
from loadlife.subjects.replacements.results import (
    FailureCurves,
    ForecastCheck,
    LifeFit,
    NoInterval,
    ObservedFailures,
    ReplacementPolicy,
    ReplacementsResult,
)
from loadlife.subjects.replacements.schema import Replacements
from loadlife.subjects.replacements.step.records import ReplacementRecords, read_replacements
from loadlife.subjects.results import Interval
from loadlife.subjects.step import Context, Outcome, Step

Reliability = Callable[[Floats], Floats]

_FAMILIES: tuple[Family, ...] = ("weibull", "lognormal")
_POINTS = 120
_FEW_FAILURES = 10
_CLEARLY_BETTER = 2.0
_BEYOND_RECORDS = 1.5


def fit_replacements(table: Replacements, context: Context) -> Outcome[ReplacementsResult]:
    found: ReplacementRecords = context.checked(context.reference)
    forecast: Reliability | None = None
    if table.hinge:
        from loadlife.subjects.hinge.step.prior import life_reliability

        forecast = partial(life_reliability, context.product(table.hinge), unit=found.unit)
    with located(context.where("hinge")):
        result = _result(table, found.records, found.unit.symbol, forecast, context.confidence)
    notices = [*found.notices, *_about_fit(result, found.records), *_about_answers(result)]
    return Outcome(result, notices)


def _result(
    table: Replacements,
    records: LifeRecords,
    unit: str,
    forecast: Reliability | None,
    confidence: float,
) -> ReplacementsResult:
    laws: dict[Family, LifeLaw] = {}
    no_fit = None if table.weibull else obstacle(records)
    if table.weibull:
        laws["weibull"] = LifeLaw.weibull(table.weibull.shape, table.weibull.scale.value)
    elif no_fit is None:
        laws = {family: law for family in _FAMILIES if (law := fit_life(records, family))}
    fits = {name: _described(law, records, table.gamma, confidence) for name, law in laws.items()}
    law = laws.get(table.law)
    return {
        "units": {"time": unit},
        "hinge": table.hinge.name if table.hinge else None,
        "failures": records.failures,
        "survivors": records.survivors,
        "law": table.law,
        "no_fit": None if law else no_fit or "not-determined",
        "weibull": fits.get("weibull"),
        "lognormal": fits.get("lognormal"),
        "gamma_life": fits[table.law]["gamma_life"] if law else {},
        "observed": _observed(records),
        "curves": _curves(records, laws, forecast),
        "forecast_check": _forecast_check(records, forecast),
        "policy": _policy(law, table.planned_cost, table.unplanned_cost),
    }


def _described(
    law: LifeLaw, records: LifeRecords, gammas: Sequence[float], confidence: float
) -> LifeFit:
    """A stated law has no records, and so no bounds."""
    bounds = bound_life(records, law) if records.failures else None

    def life_bound(standard_life: float, share: float) -> float | None:
        return bounds.life(standard_life, share) if bounds else None

    low, high = (1 - confidence) / 2, (1 + confidence) / 2
    size = _interval(math.exp(law.location), life_bound(0, low), life_bound(0, high))
    least, most = (bounds.scale(low), bounds.scale(high)) if bounds else (None, None)
    parameters = {"sigma": _interval(law.scale, least, most), "median": size}
    if law.family == "weibull":
        shape = _interval(1 / law.scale, most and 1 / most, least and 1 / least)
        parameters = {"shape": shape, "scale": size}
    return {
        "parameters": parameters,
        "log_likelihood": law.log_likelihood(records) if records.failures else None,
        "mean_life": law.mean,
        "gamma_life": {
            f"{gamma:g}": {
                "value": law.life(gamma / 100),
                "lower": life_bound(law.standard_life(gamma / 100), 1 - confidence),
            }
            for gamma in gammas
        },
    }


def _interval(value: float, lower: float | None, upper: float | None) -> Interval:
    # Rounding gives a stated 150 back as 150, after its trip through a logarithm.
    return {"value": float(f"{value:.13g}"), "lower": lower, "upper": upper}


def _observed(records: LifeRecords) -> ObservedFailures:
    time, share = observed_failures(records)
    # Evenly spread in the logarithm of their rank, as on a probability plot.
    ranks = np.geomspace(1, time.size, _POINTS).round() if time.size > _POINTS else None
    shown = np.arange(time.size) if ranks is None else np.unique(ranks).astype(np.int64) - 1
    return {"time": time[shown].tolist(), "failed_share": share[shown].tolist()}


def _curves(
    records: LifeRecords, laws: Mapping[Family, LifeLaw], forecast: Reliability | None
) -> FailureCurves:
    ages = records.upper[records.failed] if records.failures else records.ages
    ends = [ages.min() / 2, records.ages.max() * 2] if ages.size else []
    if law := next(iter(laws.values()), None):
        ends += [law.life(0.99), law.life(0.5 if ages.size else 0.01)]
    time = np.geomspace(min(ends), max(ends), _POINTS) if ends else np.empty(0)
    shares = {family: law.failed_share(time).tolist() for family, law in laws.items()}
    return {
        "time": time.tolist(),
        "weibull": shares.get("weibull"),
        "lognormal": shares.get("lognormal"),
        "forecast": (1 - forecast(time)).clip(0, 1).tolist() if forecast and ends else None,
    }


def _forecast_check(records: LifeRecords, forecast: Reliability | None) -> ForecastCheck | None:
    if forecast is None or not records.ages.size:
        return None
    grid = np.unique(records.ages)
    if grid.size > 4 * _POINTS:
        grid = np.geomspace(grid[0], grid[-1], 4 * _POINTS)
    surviving = forecast(grid)
    ends = (np.interp(end, grid, surviving, left=1.0) for end in (records.lower, records.upper))
    expected, verdict = compare_with_forecast(records, *ends)
    return {"expected_failures": expected, "verdict": verdict}


def _policy(
    law: LifeLaw | None, planned: float | None, unplanned: float | None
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


def _about_fit(result: ReplacementsResult, records: LifeRecords) -> Iterator[Notice]:
    if result["no_fit"]:
        yield Notice(f"no-life-fit.{result['no_fit']}")
    if result["no_fit"] or not records.failures:
        return
    if records.failures < _FEW_FAILURES:
        yield Notice("few-failures", {"count": records.failures})
    other: Family = "lognormal" if result["law"] == "weibull" else "weibull"
    used, rival = (fit and fit["log_likelihood"] for fit in (result[result["law"]], result[other]))
    if used and rival and rival > used + _CLEARLY_BETTER:
        yield Notice("other-law-fits-better", {"law": other})
    answers = [life["value"] for life in result["gamma_life"].values()]
    answers.append((result["policy"]["interval"] or 0.0) if result["policy"] else 0.0)
    if max(answers) > _BEYOND_RECORDS * (oldest := float(records.ages.max())):
        yield Notice("beyond-oldest-part", {"age": oldest, "unit": result["units"]["time"]})


def _about_answers(result: ReplacementsResult) -> Iterator[Notice]:
    policy, weibull, check = result["policy"], result["weibull"], result["forecast_check"]
    least_shape = (weibull["parameters"]["shape"]["lower"] or 0.0) if weibull else 0.0
    if policy and policy["no_interval"]:
        yield Notice(f"run-to-failure.{policy['no_interval']}")
    elif policy and result["failures"] and least_shape <= 1:
        yield Notice("wear-out-unproven")
    if check and check["verdict"] != "agrees":
        values = {"seen": result["failures"], "expected": check["expected_failures"]}
        hinge = result["hinge"] or ""
        yield Notice(f"forecast-misleads.{check['verdict']}", {**values, "hinge": hinge})


STEP = Step(read_replacements, fit_replacements)
