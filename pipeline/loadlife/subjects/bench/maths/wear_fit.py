"""Fit the wear law to the specimens' steady rates, with statsmodels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import WLS

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.bench.maths.regression import FIT_FAILURES, quietly
from loadlife.subjects.bench.maths.wear_law import LoadRange, VarianceModel, WearLaw
from loadlife.subjects.bench.maths.wear_levels import LoadLevels, group_levels

_ROUNDING = 1e-9  # scatter below this share of the rates is the arithmetic's, not the bench's
_FREEDOM_FOR_RESIDUAL_FIT = 4  # a judgement: one more than the terms of a parabola
# A gamma fit to single squared residuals tends to dive onto whichever is nearest zero.
_LEAST_RESIDUAL_VARIANCE = 0.01


@dataclass(frozen=True)
class WearFit:
    law: WearLaw
    levels: LoadLevels
    variance_fitted_to: Literal["levels", "residuals"]
    r_squared: float | None
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Spread:
    """Unbiased observations of the variance, each with its degrees of freedom."""

    load: Floats
    variance: Floats
    freedom: Floats
    source: Literal["levels", "residuals"]


def fit_wear_law(
    loads: Floats, rates: Floats, degree: int = 2, variance: VarianceModel = "quadratic"
) -> WearFit:
    """One load and one steady rate for each specimen. `variance` is the first model to try.

    The law is in the units of `loads` and `rates`. [Andreev]; for the gamma regression of the
    variance, [McCullagh and Nelder 1989].
    """
    levels = group_levels(loads, rates)
    if len(levels.load) < 2:
        raise InputError(
            f"every specimen ran at the same load, {levels.load[0]:g}",
            "A wear law needs two load levels at least, and four to be tested.",
        )
    if len(rates) < 3:
        raise InputError("two specimens show no scatter about a line", "Test three at least.")
    terms = min(degree + 1, len(levels.load), len(rates) - 1)
    tested = LoadRange(float(loads.min()), float(loads.max()))
    design = tested.powers(loads, terms)
    plain = WLS(rates, design).fit()
    spread = _spread(levels, loads, design, plain.resid, terms)
    if not _has_scatter(spread, rates):
        spread = _residual_spread(loads, design, plain.resid)
    law = WearLaw(tested, plain.params, "constant", np.zeros(1))
    notices = [Notice("few-load-levels", {"levels": len(levels.load)})] if terms <= degree else []
    if not _has_scatter(spread, rates):
        law = replace(law, mean_covariance=np.zeros((terms, terms)))
        law = replace(law, variance_covariance=np.zeros((1, 1)))
        return WearFit(
            law, levels, spread.source, None, (*notices, Notice("no-scatter", undermines="answers"))
        )
    law, fitted = _weighted_fit(law, loads, rates, spread, variance)
    if law.variance_model not in (variance, "linear"):
        notices.append(Notice(f"variance-stepped-down.{law.variance_model}"))
    if spread.source == "residuals":
        notices.append(Notice("variance-from-residuals"))
    return WearFit(law, levels, spread.source, float(fitted.rsquared), tuple(notices))


def _has_scatter(spread: _Spread, rates: Floats) -> bool:
    return bool(np.sqrt(spread.variance.max()) > _ROUNDING * np.abs(rates).max())


def _spread(
    levels: LoadLevels, loads: Floats, design: Floats, residuals: Floats, terms: int
) -> _Spread:
    repeated = levels.count > 1
    if repeated.sum() < terms:
        return _residual_spread(loads, design, residuals)
    freedom = levels.count[repeated].astype(np.float64) - 1
    return _Spread(levels.load[repeated], levels.variance[repeated], freedom, "levels")


def _residual_spread(loads: Floats, design: Floats, residuals: Floats) -> _Spread:
    freedom = 1 - _leverages(design)
    free = freedom > 1e-6
    return _Spread(loads[free], residuals[free] ** 2 / freedom[free], freedom[free], "residuals")


def _leverages(design: Floats) -> Floats:
    return np.asarray(np.sum(np.linalg.qr(design).Q ** 2, axis=1))


def _weighted_fit(
    start: WearLaw, loads: Floats, rates: Floats, spread: _Spread, first: VarianceModel
) -> tuple[WearLaw, Any]:
    """The first variance model that stays positive, and the mean fitted with its weights."""
    law = _polynomial_variance(start, spread) if first == "quadratic" else None
    if law is None and first != "constant":
        law = _constant_cv(start, loads, rates, spread)
    law = law or _one_term_variance(start, "constant", spread)
    fitted = WLS(rates, law.mean_design(loads), weights=1 / law.variance(loads)).fit()
    design = law.variance_design(spread.load) / law.variance(spread.load)[:, None]
    return replace(
        law,
        mean_terms=fitted.params,
        mean_covariance=fitted.cov_params(),
        # A sample variance with ν degrees of freedom has the variance 2·D²/ν.
        variance_covariance=np.linalg.inv(design.T * (spread.freedom / 2) @ design).astype(
            np.float64
        ),
    ), fitted


def _polynomial_variance(law: WearLaw, spread: _Spread) -> WearLaw | None:
    terms, size = len(law.mean_terms), float(spread.variance.mean())
    from_residuals = spread.source == "residuals"
    if from_residuals and spread.freedom.sum() < _FREEDOM_FOR_RESIDUAL_FIT - 1e-6:
        return None
    if spread.variance.min() <= _ROUNDING**2 * size:
        return None
    design = law.tested.powers(spread.load, terms)
    found = _gamma_fit(spread.variance / size, design, spread.freedom)
    if found is None:
        return None
    least, greatest = law.tested.extremes(found)
    if least <= greatest * (_LEAST_RESIDUAL_VARIANCE if from_residuals else _ROUNDING):
        return None
    model: VarianceModel = "quadratic" if terms == 3 else "linear"
    return replace(law, variance_model=model, variance_terms=found * size)


def _gamma_fit(variances: Floats, design: Floats, freedom: Floats) -> Floats | None:
    with quietly():
        family = families.Gamma(families.links.Identity())
        model = GLM(variances, design, family=family, var_weights=freedom)
        try:
            fitted = model.fit(scale=1.0, maxiter=300, tol_criterion="params", atol=1e-9)
        except FIT_FAILURES:
            return None
    return np.asarray(fitted.params) if fitted.converged else None


def _constant_cv(law: WearLaw, loads: Floats, rates: Floats, spread: _Spread) -> WearLaw | None:
    """The weights follow the mean, so the two are fitted in turn until they settle."""
    design = law.mean_design(loads)
    # An unweighted start can dip below zero at light loads, where the rates themselves do not.
    levels = group_levels(loads, rates)
    means = levels.mean[levels.index]
    for _ in range(200):
        if means.min() <= 0:
            return None
        law = replace(law, mean_terms=WLS(rates, design, weights=means**-2).fit().params)
        if np.allclose(law.mean(loads), means, rtol=1e-10, atol=0):
            break
        means = (means + law.mean(loads)) / 2
    if law.tested.extremes(law.mean_terms)[0] <= 0:
        return None
    return _one_term_variance(law, "constant-cv", spread)


def _one_term_variance(law: WearLaw, model: VarianceModel, spread: _Spread) -> WearLaw:
    """With one term, the gamma fit is a weighted mean."""
    shape = replace(law, variance_model=model, variance_terms=np.ones(1))
    term = np.average(spread.variance / shape.variance(spread.load), weights=spread.freedom)
    return replace(shape, variance_terms=np.array([term]))
