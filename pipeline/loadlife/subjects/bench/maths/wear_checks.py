"""Checks of a fitted wear law against its own specimens."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats
from loadlife.subjects.bench.maths.wear_fit import WearFit, leverages
from loadlife.subjects.bench.maths.wear_law import WearLaw

_OUTLIER_LEVEL = 0.02
"""The chance that a clean bench has a specimen flagged."""
_ALLOWED_LOSS = 1.92  # of log-likelihood: a 95 % interval


@dataclass(frozen=True)
class LackOfFitTest:
    f: float
    freedom: tuple[int, int]
    p_value: float


def lack_of_fit(fit: WearFit, loads: Floats, rates: Floats) -> LackOfFitTest | None:
    """The weighted F test. None without a spare load level, a repeated one, or any scatter."""
    levels, law = fit.levels, fit.law
    freedom = len(levels.load) - len(law.mean_terms), len(rates) - len(levels.load)
    if min(freedom) < 1 or not law.variance_terms.any():
        return None
    residuals = (rates - law.mean(loads)) / np.sqrt(law.variance(loads))
    level_means = (np.bincount(levels.index, residuals) / levels.count)[levels.index]
    pure_error = max(float(np.sum((residuals - level_means) ** 2)), 1e-30)
    f = float(np.sum(level_means**2)) / freedom[0] / (pure_error / freedom[1])
    return LackOfFitTest(f, freedom, float(special.fdtrc(*freedom, f)))


def outliers(fit: WearFit, loads: Floats, rates: Floats) -> Bools:
    """Specimens that the others would not predict: studentized residuals, with Bonferroni's limit.

    The fitted D is of no use here, since an outlier inflates it at its own load. The scatter is
    taken as a power of the mean rate, and the specimen must stand out under every power that
    the other specimens allow.
    """
    design, count = fit.law.mean_design(loads), len(rates)
    freedom = count - design.shape[1] - 1
    if freedom < 2 or not fit.law.variance_terms.any():
        return np.zeros(count, dtype=np.bool_)
    size = np.maximum(fit.law.mean(loads), 0.01 * np.abs(rates).max())
    trials = [_deleted_residuals(design, rates, size**-power) for power in (0, 0.5, 1, 1.5)]
    scores, likelihoods = np.swapaxes(trials, 0, 1)
    allowed = likelihoods > likelihoods.max(axis=0) - _ALLOWED_LOSS
    least = np.where(allowed, scores, np.inf).min(axis=0)
    return np.asarray(least > -special.stdtrit(freedom, _OUTLIER_LEVEL / count / 2))


def _deleted_residuals(design: Floats, rates: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """Each specimen's t score against the rest, and the log-likelihood of that rest."""
    design, rates = design * factor[:, None], rates * factor
    residuals = rates - design @ np.linalg.lstsq(design, rates)[0]
    own = residuals**2 / np.maximum(1 - leverages(design), 1e-6)
    total = float(residuals @ residuals)
    rest = np.maximum(total - own, 1e-12 * total)
    scores = np.sqrt(own / rest * (len(rates) - design.shape[1] - 1))
    return scores, np.log(factor).sum() - np.log(factor) - (len(rates) - 1) / 2 * np.log(rest)


def falling_stretch(law: WearLaw) -> tuple[float, float] | None:
    """The tested loads over which the mean rate falls as the load rises."""
    _, slope, curvature = np.pad(law.mean_terms, (0, 3 - len(law.mean_terms)))
    at_low, at_high = slope - 2 * curvature, slope + 2 * curvature
    if min(at_low, at_high) >= -1e-9 * np.abs(law.mean_terms).max():
        return None
    low, high = law.tested.low, law.tested.high
    turn = law.tested.centre - law.tested.half_width * slope / (2 * curvature or math.inf)
    return (low if at_low < 0 else turn), (high if at_high < 0 else turn)
