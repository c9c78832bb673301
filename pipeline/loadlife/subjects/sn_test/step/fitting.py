"""`[sn_test.NAME]`: from the specimens to their curve, its scatter and the design range."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.sn_test import results
from loadlife.subjects.sn_test.maths.curves import (
    DESIGN_CYCLES,
    DESIGN_SURVIVAL,
    LEAST_FOR_LIMIT,
    SnFit,
    SnModel,
)
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens
from loadlife.subjects.sn_test.schema import SnTest
from loadlife.subjects.sn_test.step import checks
from loadlife.subjects.sn_test.step.records import (
    heading_notices,
    read_rows,
    read_specimens,
    specimens_in,
)
from loadlife.subjects.step import Context, Outcome, Step

_LN_10 = math.log(10)
_CURVE_POINTS = 49
# Judgements. Real specimens scatter by ten times this in log10 of life, at the least.
_LEAST_REAL_SCATTER = 0.005
# A misfit matters where the line gives this many times the life of the better model.
_GRAVE_MISFIT = 2.0
# A stated slope is contradicted where it lies outside this share of the posterior.
_SLOPE_INTERVAL = 0.99


def fit_of(table: SnTest, context: Context) -> SnFit:
    """Fitted once for the same specimens: a fatigue table needs it before the records are read."""
    tests = read_specimens(table, context)
    columns = (tuple(column.tolist()) for column in (tests.ranges, tests.cycles, tests.failed))
    fit = _fit(*columns, table.model, table.slope)
    with located(context.where()):
        _require_a_curve(fit)
    return fit


@lru_cache(maxsize=64)
def _fit(
    ranges: tuple[float, ...],
    cycles: tuple[float, ...],
    failed: tuple[bool, ...],
    model: SnModel | None,
    slope: float | None,
) -> SnFit:
    return SnFit(SnSpecimens(np.array(ranges), np.array(cycles), np.array(failed)), model, slope)


def _require_a_curve(fit: SnFit) -> None:
    failures, fault = fit.tests.failures().ranges, fit.fault()
    higher = 1.5 * fit.tests.ranges.max()
    add = (
        f"Add three specimens at a second level, such as a range of {higher:.3g} MPa, "
        "or state the slope, as in slope = 3 for welds."
    )
    if fault == "few-failures":
        raise InputError(
            f"{len(failures)} of the specimens failed, which fixes no slope and no scatter",
            "Add specimens until three have failed at each of two levels of stress, such as "
            f"ranges of {fit.tests.ranges.max():.3g} and {higher:.3g} MPa.",
        )
    if fault == "one-level":
        cause = f"every failure is at one level, {failures.max():.4g} MPa, which fixes no slope"
        raise InputError(cause, add)
    if fault == "flat":
        span = f"{fit.tests.ranges.min():.4g} to {fit.tests.ranges.max():.4g} MPa"
        raise InputError(f"life does not clearly fall from {span}, so the tests fix no slope", add)
    if fault == "few-for-limit":
        raise InputError(
            f"a fatigue limit needs {LEAST_FOR_LIMIT} failures and three levels of stress",
            "Add specimens, with a level near the limit, or remove `model`.",
            "model",
        )


def fit_tests(table: SnTest, context: Context) -> Outcome[results.SnTestResult]:
    fit, confidence = fit_of(table, context), context.confidence
    tests, design = fit.tests, np.array([DESIGN_CYCLES])
    longest = max(3 * tests.cycles.max(), 5 * DESIGN_CYCLES)
    cycles = np.geomspace(min(tests.cycles.min(), DESIGN_CYCLES) / 2, longest, _CURVE_POINTS)
    result: results.SnTestResult = {
        "units": {"stress": "MPa"},
        "model": fit.model,
        "model_stated": table.model is not None,
        "failures": int(tests.failed.sum()),
        "run_outs": int((~tests.failed).sum()),
        "lowest_range": float(tests.ranges.min()),
        "highest_range": float(tests.ranges.max()),
        "line": _line(fit, confidence),
        "fatigue_limit": _limit(fit, confidence),
        "design_cycles": DESIGN_CYCLES,
        "design_survival": DESIGN_SURVIVAL,
        "median_range": float(fit.range_at(design, 50.0)[0]),
        "design_range": float(fit.range_at(design, DESIGN_SURVIVAL, confidence)[0]),
        "curves": {
            "cycles": cycles.tolist(),
            "median": fit.range_at(cycles, 50.0).tolist(),
            "design": fit.range_at(cycles, DESIGN_SURVIVAL, confidence).tolist(),
        },
        "specimens": [
            {"range": float(span), "cycles": float(count), "failed": bool(failed)}
            for span, count, failed in zip(tests.ranges, tests.cycles, tests.failed, strict=True)
        ],
    }
    rows = read_rows(table, context)
    as_listed, unused = specimens_in(table, context, rows), checks.unused_of(table, rows)
    notices = [
        *(notice for file in rows.tables for notice in file.notices),
        *heading_notices(table, rows),
        *_notices(table, fit, result),
        *checks.reading_notices(table, rows, as_listed),
        *checks.column_notices(fit, as_listed, unused),
    ]
    edits = list(checks.edits_of(table, context, fit))
    return Outcome(result, notices, fit, edits=edits, unused_columns=[it.name for it in unused])


def _line(fit: SnFit, confidence: float) -> results.SnLineResult:
    line, likelihood = fit.line
    low, high = _slopes(fit, confidence)
    return {
        "slope": float(line.slope[0]),
        "slope_lower": None if fit.slope else low,
        "slope_upper": None if fit.slope else high,
        "intercept": float(line.intercept[0]) / _LN_10,
        "scatter": float(line.scatter[0]) / _LN_10,
        "log_likelihood": likelihood,
    }


def _slopes(fit: SnFit, share: float) -> list[float]:
    ends: list[float] = np.quantile(
        fit.line_draws.slope, [0.5 - share / 2, 0.5 + share / 2]
    ).tolist()
    return ends


def _limit(fit: SnFit, confidence: float) -> results.FatigueLimitResult | None:
    if fit.model == "line" or fit.limit is None:
        return None
    model, likelihood = fit.limit
    lower = min(np.quantile(fit.limit_draws.log_limit, 1 - confidence), model.log_limit[0])
    return {
        "median": math.exp(model.log_limit[0]),
        "median_lower": math.exp(lower),
        "limit_scatter": float(model.spread[0]) / _LN_10,
        "exponent": float(model.exponent[0]),
        "intercept": float(model.intercept[0]) / _LN_10,
        "scatter": float(model.scatter[0]) / _LN_10,
        "log_likelihood": likelihood,
    }


def _notices(table: SnTest, fit: SnFit, result: results.SnTestResult) -> Iterator[Notice]:
    tests, longest = fit.tests, float(fit.tests.cycles.max())
    if result["line"]["scatter"] < _LEAST_REAL_SCATTER:
        yield Notice("sn-no-scatter", undermines="answers")
    if fit.model == "line" and (table.model or table.slope) and fit.limit_fits_better:
        times = _misfit(fit)
        grave = times > _GRAVE_MISFIT
        yield Notice("sn-line-misfits", {"times": times}, undermines="answers" if grave else "")
    elif table.slope and not (free := SnFit(tests, "line")).fault():
        low, high = _slopes(free, _SLOPE_INTERVAL)
        if not low <= table.slope <= high:
            values = {"stated": table.slope, "fitted": float(free.line[0].slope[0])}
            yield Notice("sn-slope-contradicted", values, undermines="answers")
    if longest < DESIGN_CYCLES / 2:
        yield Notice("sn-extrapolated", {"cycles": longest})


def _misfit(fit: SnFit) -> float:
    """The most by which the line's median life exceeds the limit model's, at a tested range."""
    assert fit.limit
    line, cycles = fit.line[0], np.geomspace(1, 1e10, 201)
    ranges = fit.limit[0].ranges_at(cycles, 50.0)[0]
    by_limit = np.interp(-fit.tests.ranges, -ranges, np.log(cycles))
    return float(np.exp(np.max(line.intercept - line.slope * np.log(fit.tests.ranges) - by_limit)))


STEP = Step(fit_of, fit_tests)
