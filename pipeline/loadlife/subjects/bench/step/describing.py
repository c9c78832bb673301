"""A bench's part of the results document."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats
from loadlife.subjects.bench.maths.diagnostics import LackOfFitTest
from loadlife.subjects.bench.maths.path_fit import Acceleration
from loadlife.subjects.bench.maths.straightness import Bend
from loadlife.subjects.bench.maths.wear_fit import WearFit
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.bench.maths.wear_model import WearModel
from loadlife.subjects.bench.results import BenchResult, LawCurve, RateVariance, WearCurve
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.rates import SpecimenRate, SteadyPart

_CURVE_POINTS = 80
_DRAWN_BEYOND = 0.15  # of the tested range


def of_law(law: WearLaw, units: BenchUnits, confidence: float) -> BenchResult:
    """All that a stated law has. A fitted one then adds its evidence."""
    return {
        "source": "stated",
        "running_in": None,
        "units": {
            "load": units.load.symbol,
            "time": units.time.symbol,
            "wear": units.wear.symbol,
            "rate": units.rate.symbol,
        },
        "specimens": 0,
        "excluded": [],
        "tested_loads": [law.tested.low, law.tested.high],
        "mean_rate": {
            "degree": len(law.mean_terms) - 1,
            "coefficients": _coefficients(law, law.mean_terms),
            "standard_errors": _errors(law, law.mean_covariance),
            "r_squared": None,
        },
        "rate_variance": _rate_variance(law),
        "lack_of_fit": None,
        "straightness": None,
        "levels": [],
        "rates": [],
        "curve": _law_curve(law, confidence),
        "laws": [],
        "quickening": None,
    }


def add_family(
    result: BenchResult, model: WearModel, quickening: Acceleration | None, confidence: float
) -> None:
    fit, (rows, weights) = model.family, model.by_shape_and_scatter()
    means = fit.laws.take(rows).at(np.array(result["curve"]["load"]))[0]
    for row, weight, mean in zip(rows.tolist(), weights.tolist(), means, strict=True):
        member, (values, errors) = fit.member(row), fit.coefficients(row)
        reference = fit.laws.frame.reference_load
        at_reference = fit.laws.take(np.array([row])).at(np.array([reference]))
        result["laws"].append(
            {
                "shape": member.shape,
                "scatter": member.scatter,
                "weight": weight,
                "mean": None if quickening else mean.tolist(),
                "coefficients": values.tolist(),
                "standard_errors": errors.tolist(),
                "reference_load": reference,
                "cv": (at_reference[1] / at_reference[0]).item(),
            }
        )
    if not quickening:
        result["pooled_curve"] = _pooled_curve(model, np.array(result["curve"]["load"]), confidence)
    else:
        path = quickening.likeliest
        result["quickening"] = {
            "shape": path.shape,
            "bend": float(path.bend),
            "depth": float(path.depth),
            "weights": quickening.weights,
        }


def add_fit(result: BenchResult, bench: Bench, fit: WearFit, test: LackOfFitTest | None) -> None:
    result["source"] = "rates" if bench.rate else "curves"
    if not bench.rate:
        result["running_in"] = "found" if bench.steady_from is None else "given"
    result["excluded"] = list(bench.exclude)
    result["mean_rate"]["r_squared"] = fit.r_squared
    result["rate_variance"]["fitted_to"] = fit.variance_fitted_to
    if test:
        result["lack_of_fit"] = {
            "f": test.f,
            "degrees_of_freedom": list(test.freedom),
            "p_value": test.p_value,
        }
    levels = fit.levels
    result["levels"] = [
        {
            "load": float(levels.load[index]),
            "specimens": int(count),
            "mean": float(levels.mean[index]),
            "sd": math.sqrt(levels.variance[index]) if count > 1 else None,
        }
        for index, count in enumerate(levels.count)
    ]


def add_specimens(
    result: BenchResult, specimens: Sequence[SpecimenRate], outliers: Bools, bend: Bend | None
) -> None:
    result["specimens"] = len({specimen.piece for specimen in specimens})
    result["rates"] = [
        {
            "name": specimen.name,
            "load": specimen.load,
            "rate": specimen.rate,
            "rate_error": specimen.steady.line.error if specimen.steady else None,
            "outlier": bool(outlier),
            "curve": _wear_curve(specimen.steady) if specimen.steady else None,
        }
        for specimen, outlier in zip(specimens, outliers, strict=True)
    ]
    if bend:
        result["straightness"] = {
            "rate_ratio": bend.rate_ratio,
            "power_law_exponent": bend.exponent,
            "straight": bend.path == "straight",
        }


def _wear_curve(part: SteadyPart) -> WearCurve:
    thinned = part.curve.thinned(_CURVE_POINTS)
    return {
        "time": thinned.time.tolist(),
        "wear": thinned.wear.tolist(),
        "readings": len(part.curve.time),
        "steady_from": part.start,
        "intercept": part.line.intercept,
    }


def _rate_variance(law: WearLaw) -> RateVariance:
    has_cv = law.variance_model == "constant-cv"
    return {
        "model": law.variance_model,
        "fitted_to": None,
        "coefficients": _coefficients(law, law.variance_polynomial),
        "standard_errors": None if has_cv else _errors(law, law.variance_covariance),
        "cv": math.sqrt(law.variance_terms[0]) if has_cv else None,
    }


def _coefficients(law: WearLaw, terms: Floats) -> list[float]:
    return _three_at_least(law.tested.to_load_units(len(terms)) @ terms)


def _errors(law: WearLaw, covariance: Floats | None) -> list[float] | None:
    if covariance is None:
        return None
    matrix = law.tested.to_load_units(len(covariance))
    return _three_at_least(np.sqrt(np.diag(matrix @ covariance @ matrix.T)))


def _three_at_least(values: Floats) -> list[float]:
    return [*map(float, values), *[0.0] * (3 - len(values))]


def _pooled_curve(model: WearModel, loads: Floats, confidence: float) -> LawCurve:
    law, lognormal = model.pooled(1.0)
    mean, sd = law.mean(loads), np.sqrt(law.variance(loads))
    ends = np.array([1 - confidence, 1 + confidence]) / 2
    # A quarter of the draws is enough for a picture.
    draws = model.draws(1.0)
    low, high = np.quantile(draws.take(np.arange(len(draws.scale) // 4)).at(loads)[0], ends, axis=0)
    deviates = special.ndtri(ends)[:, None]
    log_sd = np.sqrt(np.log1p(np.divide(sd, mean, out=np.zeros_like(sd), where=mean > 0) ** 2))
    skewed = mean * np.exp(deviates * log_sd - log_sd**2 / 2)
    scatter = lognormal * skewed + (1 - lognormal) * (mean + deviates * sd)
    return {
        "load": loads.tolist(),
        "mean": mean.tolist(),
        "mean_low": low.tolist(),
        "mean_high": high.tolist(),
        "scatter_low": scatter[0].tolist(),
        "scatter_high": scatter[1].tolist(),
    }


def _law_curve(law: WearLaw, confidence: float) -> LawCurve:
    beyond = 2 * _DRAWN_BEYOND * law.tested.half_width
    loads = np.linspace(max(law.tested.low - beyond, 0), law.tested.high + beyond, _CURVE_POINTS)
    deviate = special.ndtri((1 + confidence) / 2)
    mean, error = law.mean(loads), law.mean_error(loads)
    scatter = deviate * np.sqrt(np.maximum(law.variance(loads), 0))
    return {
        "load": loads.tolist(),
        "mean": mean.tolist(),
        "mean_low": None if error is None else (mean - deviate * error).tolist(),
        "mean_high": None if error is None else (mean + deviate * error).tolist(),
        "scatter_low": (mean - scatter).tolist(),
        "scatter_high": (mean + scatter).tolist(),
    }
