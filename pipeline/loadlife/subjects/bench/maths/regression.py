"""One wear law, fitted by statsmodels.

Every law is a generalised linear model of the rate. The gauge's noise adds a constant to the
rate's variance, as in [Rocke and Lorenzato 1995], so that a light load whose wear is lost in that
noise neither widens the scatter nor bars a lognormal law. With the noise c in units of the scatter:

    normal      the rate has the variance s²·(m^2g + c²) about its mean m
    lognormal   ln((rate + √(rate² + c²)) / 2), which is ln rate without noise, has the variance s²

A power law is linear in its terms on the scale of ln m, and a quadratic on that of m.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM

from loadlife.arrays import Floats, Ints

LEAST_SCATTER = 1e-9
FIT_FAILURES = (ValueError, np.linalg.LinAlgError)

_MOST_ITERATIONS = 15  # a law that has not settled by then fits badly, and gets no weight
_TOLERANCE = 1e-3
_PRIOR_ROW = 0.01  # small, so that every link is straight over the prior's range
_MOST_CORRELATION = 0.9999  # nearer to 1, the decorrelated design loses its digits
_MOST_GROUPS = 40  # enough to fix a correlation; MixedLM's time grows with each specimen
_QUIET = threading.RLock()  # the warning filters belong to the whole process


@contextmanager
def quietly() -> Iterator[None]:
    """statsmodels warns of exact fits, unusual links and a variance at zero. All are meant."""
    with _QUIET, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True)
class LawModel:
    """`design` has a row for each rate. `growth` is g; it is 1 for lognormal scatter.

    `last_term_sd` is that of a normal prior about zero on the last term, if it has one.
    """

    design: Floats
    offset: Floats
    is_power: bool
    is_lognormal: bool
    growth: float
    last_term_sd: float | None = None

    def centres(self, terms: Floats) -> Floats:
        """The mean rates, or the medians of a lognormal law."""
        return _centres(self.design @ terms + self.offset, self.is_power)


@dataclass(frozen=True)
class Regression:
    """`covariance` is that of the `terms` for a `scatter` of 1.

    `design` and `residuals` are scaled so that the residuals are independent, with the sd
    `scatter`. `log_slopes` are the logs of the residuals' slopes against the rates. `informative`
    is how many rates' worth of evidence on the scatter the gauge's noise leaves.
    """

    terms: Floats
    covariance: Floats
    scatter: float
    design: Floats
    residuals: Floats
    log_slopes: Floats
    informative: float
    log_determinant: float = 0.0
    """Of the rates' correlation matrix."""

    @property
    def leverages(self) -> Floats:
        return np.asarray(np.vecdot(self.design @ self.covariance, self.design))

    @property
    def log_likelihood(self) -> float:
        """At its maximum over the scatter, less a constant that all laws share."""
        count = len(self.residuals)
        variance = self.scatter**2 * _spare(count, len(self.terms)) / count
        return float(self.log_slopes.sum() - (count * np.log(variance) + self.log_determinant) / 2)


def regress(
    model: LawModel, rates: Floats, noise: Floats, start: Floats, scatter: float
) -> Regression:
    """By statsmodels' GLM, from the terms `start`. Rates and noise are over the mean rate.

    The `scatter` that is expected sets the weight of the prior, which enters as one more
    observation, as in mixed estimation.
    """
    count, design, offset, weights = len(rates), model.design, model.offset, np.ones(len(rates))
    if model.last_term_sd:
        design = np.vstack([design, _PRIOR_ROW * np.eye(len(start))[-1]])
        rates, noise, offset = np.append(rates, 1.0), np.append(noise, 0.0), np.append(offset, 0.0)
        weights = np.append(weights, (scatter / model.last_term_sd / _PRIOR_ROW) ** 2)
    link = _Link(model.is_power, noise if model.is_lognormal else None)
    family = _Scatter(link, check_link=False)
    if not model.is_lognormal:
        family.variance = lambda mean: np.abs(mean) ** (2 * model.growth) + noise**2
    glm = GLM(link.response(rates), design, family, offset, var_weights=weights, hasconst=True)
    # A power law's terms are logs, and a quadratic's are rates.
    atol, rtol = (_TOLERANCE, 0.0) if model.is_power else (0.0, _TOLERANCE)
    fitted = glm.fit(
        start, _MOST_ITERATIONS, scale=1.0, tol_criterion="params", atol=atol, rtol=rtol
    )
    terms, residuals = np.asarray(fitted.params), np.asarray(fitted.resid_pearson)[:count]
    sizes, noise = np.abs(model.centres(terms)) ** model.growth, noise[:count]
    widths = np.hypot(sizes, noise)
    return Regression(
        terms,
        np.asarray(fitted.cov_params()),
        _scatter(residuals, len(terms)),
        model.design * np.sqrt(glm.weights[:count, None]),
        residuals,
        -np.log(np.hypot(rates[:count], noise) if model.is_lognormal else widths),
        float(np.sum((sizes / widths) ** 4)),
    )


def with_specimen_levels(model: LawModel, fit: Regression, specimens: Ints) -> Regression:
    """The fit again, with a random level for each specimen that passed through several loads.

    statsmodels' MixedLM finds how much of the variance stays with a specimen, on the scale on
    which the law is linear about `fit`. Least squares on rows that are decorrelated by that share
    then gives the mixed model's terms. [Searle and others 1992, chapters 3 and 6]
    """
    response, steps = fit.design @ fit.terms + fit.residuals, np.bincount(specimens)
    correlation = _correlation(fit, specimens)
    taken = 1 - np.sqrt((1 - correlation) / (1 + (steps - 1) * correlation))
    rows = np.column_stack([response, fit.design])
    means = np.array([np.bincount(specimens, column) / steps for column in rows.T]).T
    rows = (rows - (means * taken[:, None])[specimens]) / np.sqrt(1 - correlation)
    prior = np.eye(rows.shape[1])[-1] * (fit.scatter / (model.last_term_sd or np.inf))
    with_prior = np.vstack([rows, prior])
    fitted = OLS(with_prior[:, 0], with_prior[:, 1:], hasconst=True).fit()
    terms, residuals = np.asarray(fitted.params), np.asarray(fitted.resid)[:-1]
    scatter = _scatter(residuals, len(terms))
    if correlation == _MOST_CORRELATION:
        # Steps that agree better than the limit allows would dilute the scatter between specimens.
        scatter = max(scatter, float(np.std(means[:, 0] - means[:, 1:] @ terms, ddof=1)))
    logs = (steps - 1) * np.log1p(-correlation) + np.log1p((steps - 1) * correlation)
    return replace(
        fit,
        terms=terms,
        covariance=np.asarray(fitted.normalized_cov_params),
        scatter=scatter,
        design=rows[:, 1:],
        residuals=residuals,
        log_determinant=float(logs.sum()),
    )


def _correlation(fit: Regression, specimens: Ints) -> float:
    """Between two rates of one specimen, by restricted maximum likelihood."""
    stepped = np.flatnonzero(np.bincount(specimens) > 1)
    rows = np.flatnonzero(np.isin(specimens, stepped[:_MOST_GROUPS]))
    if specimens[-1] < _MOST_GROUPS or len(stepped) < 3:
        rows = np.arange(len(specimens))
    design = fit.design[rows] / np.abs(fit.design[rows]).max(axis=0)
    # Where a specimen's steps agree exactly, the likelihood has no maximum.
    with suppress(*FIT_FAILURES):
        model = MixedLM(fit.residuals[rows] / fit.scatter, design, specimens[rows])
        fitted = model.fit(method="nm", xtol=1e-2, ftol=1e-4, maxiter=60)
        between = float(fitted.cov_re[0, 0])
        if (share := between / (between + fitted.scale)) < _MOST_CORRELATION:
            return max(float(share), 0.0)
    return _MOST_CORRELATION


def _spare(rates: int, terms: int) -> int:
    return max(rates - terms, 1)


def _scatter(residuals: Floats, terms: int) -> float:
    return max(float(residuals @ residuals / _spare(len(residuals), terms)) ** 0.5, LEAST_SCATTER)


def _centres(linear: Floats, is_power: bool) -> Floats:
    return np.exp(np.minimum(np.maximum(linear, -60), 60)) if is_power else linear


class _Link(families.links.Link):  # type: ignore[misc]
    """From a law's response to its linear predictor. With `noise`, the response is the log rate."""

    def __init__(self, is_power: bool, noise: Floats | None) -> None:
        self._is_power = is_power
        self._noise = noise

    def response(self, rates: Floats) -> Floats:
        if self._noise is None:
            return rates
        # Below zero the sum cancels, so its reciprocal form is used there.
        size = np.abs(rates) + np.hypot(rates, self._noise)
        return np.log(np.where(rates > 0, size, self._noise**2 / size) / 2)

    def _rates(self, response: Floats) -> Floats:
        if self._noise is None:
            return response
        grown = np.exp(response)
        return np.asarray(grown - self._noise**2 / (4 * grown))

    def __call__(self, response: Floats) -> Floats:
        return np.log(self._rates(response)) if self._is_power else self._rates(response)

    def inverse(self, linear: Floats) -> Floats:
        return self.response(_centres(linear, self._is_power))

    def deriv(self, response: Floats) -> Floats:
        rates = self._rates(response)
        slopes = np.ones_like(rates) if self._noise is None else np.hypot(rates, self._noise)
        return slopes / np.maximum(rates, 1e-30) if self._is_power else slopes


class _Scatter(families.Gaussian):  # type: ignore[misc]
    """Normal errors of the response, under any link."""

    safe_links: ClassVar[list[type]] = [_Link]
