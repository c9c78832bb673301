"""Checks of a fitted wear law against its own specimens."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.bench.maths.wear_fit import WearFit
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.bench.maths.wear_levels import LoadLevels, level_index
from loadlife.subjects.bench.maths.wear_model import WearModel

_OUTLIER_LEVEL = 0.02
"""The chance that a clean bench has a specimen flagged: a judgement."""
_ALLOWED_LOSS = 1.92  # of log-likelihood: a 95 % interval


@dataclass(frozen=True)
class LackOfFitTest:
    f: float
    freedom: tuple[int, int]
    p_value: float


def lack_of_fit(fit: WearFit, loads: Floats, rates: Floats) -> LackOfFitTest | None:
    """The weighted F test of the paper's law, on its specimens in the bench's units.

    None without a spare load level, a repeated one, or any scatter. [Draper and Smith 1998]
    """
    law = fit.law
    if not law.variance_terms.any():
        return None
    residuals = (rates - law.mean(loads)) / np.sqrt(law.variance(loads))
    return _f_test(residuals, fit.levels.index, len(law.mean_terms))


def family_lack_of_fit(model: WearModel) -> LackOfFitTest | None:
    """The same test, of the law that fits best on the likeliest path."""
    fit, best = model.family, _best_row(model)
    return _f_test(fit.residuals[best], level_index(fit.loads), int(fit.term_counts[best]))


def log_residuals(model: WearModel, rates: Floats) -> Floats:
    """Each of the likeliest path's rates over the best law's, as a log that the gauge cannot widen.

    The laws whose scatter follows the mean give that as their residuals, except for step loads.
    """
    fit, rows = model.family, _likeliest_rows(model)
    rows = rows[fit.laws.growth[rows] == 1]
    best = rows[fit.log_weights[rows].argmax()]
    if not fit.is_stepped:
        return np.asarray(fit.residuals[best])
    means = fit.laws.take(np.array([best])).at(fit.loads)[0][0]
    return np.asarray(np.log(np.maximum(rates / means, 0.01)))


def level_ratios(model: WearModel, levels: LoadLevels) -> Floats:
    """Each load level's mean rate over that of the law that fits best."""
    fitted = model.family.laws.take(np.array([_best_row(model)])).at(levels.load)[0][0]
    return np.asarray(np.divide(levels.mean, fitted, out=np.ones_like(fitted), where=fitted > 0))


def _f_test(residuals: Floats, levels: Ints, terms: int) -> LackOfFitTest | None:
    counts = np.bincount(levels)
    freedom = len(counts) - terms, len(residuals) - len(counts)
    if min(freedom) < 1:
        return None
    level_means = (np.bincount(levels, residuals) / counts)[levels]
    pure_error = max(float(np.sum((residuals - level_means) ** 2)), 1e-30)
    f = float(np.sum(level_means**2)) / freedom[0] / (pure_error / freedom[1])
    return LackOfFitTest(f, freedom, float(special.fdtrc(*freedom, f)))


def outliers(model: WearModel) -> Bools:
    """For each of the family's rates, whether the others would not predict it.

    By studentized residuals with Bonferroni's limit. [Draper and Smith 1998] An outlier sways
    the choice of law, so it must stand out under every law that the other specimens allow.
    """
    fit, rows = model.family, _likeliest_rows(model)
    residuals, count, terms = fit.residuals[rows], len(fit.loads), fit.term_counts[rows, None]
    freedom = count - terms - 1
    if freedom.min() < 2:
        return np.zeros(count, dtype=np.bool_)
    own = residuals**2 / np.maximum(1 - fit.leverages[rows], 1e-6)
    total = np.vecdot(residuals, residuals)[:, None] + 1e-300
    rest = np.maximum(total - own, 1e-12 * total)
    others = fit.log_weights[rows, None] - fit.log_slopes[rows] + count / 2 * np.log(total)
    others -= (count - 1) / 2 * np.log(rest) + np.log([[member.prior] for member in fit.members])
    limits = special.stdtrit(freedom, _OUTLIER_LEVEL / count / 2)
    ordinary = own / rest * freedom <= limits**2
    return np.asarray(~(ordinary & (others > others.max(axis=0) - _ALLOWED_LOSS)).any(axis=0))


def _best_row(model: WearModel) -> int:
    rows = _likeliest_rows(model)
    return int(rows[model.family.log_weights[rows].argmax()])


def _likeliest_rows(model: WearModel) -> Ints:
    count = len(model.family.members)
    return np.arange(count) + count * int(model.path_weights.argmax())


def falling_stretch(law: WearLaw) -> tuple[float, float] | None:
    """The tested loads over which the mean rate falls as the load rises, in their unit."""
    _, slope, curvature = np.pad(law.mean_terms, (0, 3 - len(law.mean_terms)))
    at_low, at_high = slope - 2 * curvature, slope + 2 * curvature
    if min(at_low, at_high) >= -1e-9 * np.abs(law.mean_terms).max():
        return None
    low, high = law.tested.low, law.tested.high
    turn = law.tested.centre - law.tested.half_width * slope / (2 * curvature or math.inf)
    return (low if at_low < 0 else turn), (high if at_high < 0 else turn)
