"""Correlated variables, joined by a normal copula (Nataf's model) [Liu 1986]."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from loadlife.arrays import Floats
from loadlife.distributions import Law, ShapedLaw
from loadlife.errors import InputError


def is_normal(law: Law) -> bool:
    """A shaped distribution has the name of the normal one, and is not."""
    return law.name == "normal" and not isinstance(law, ShapedLaw)


def feasible(first: Law, second: Law, coefficient: float) -> float:
    """A measured correlation, or ±1 where it is more than these two distributions can have."""
    try:
        normal_correlation(first, second, coefficient=coefficient)
    except InputError:
        return math.copysign(1.0, coefficient)
    return coefficient


@lru_cache(maxsize=4096)
def normal_correlation(first: Law, second: Law, *, coefficient: float) -> float:
    """The correlation of the underlying normal variables that gives the stated Pearson one."""
    from scipy import optimize

    if (is_normal(first) and is_normal(second)) or coefficient == 0:
        return coefficient
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = weights / weights.sum()
    standard = (first.from_normal(nodes) - first.mean) / first.sd

    def pearson(normal: float) -> float:
        scores = normal * nodes[:, None] + math.sqrt(1 - normal**2) * nodes
        other = (second.from_normal(scores) - second.mean) / second.sd
        return float((weights * standard) @ other @ weights)

    lowest, highest = pearson(-1.0), pearson(1.0)
    if lowest < coefficient < highest:
        return float(optimize.brentq(lambda normal: pearson(normal) - coefficient, -1, 1))
    # ±1 says that the two rise and fall as one, whatever their shapes make of Pearson's figure.
    if abs(coefficient) > 0.999 or lowest - 0.01 < coefficient < highest + 0.01:
        return math.copysign(1.0, coefficient)
    raise InputError(
        f"a {first.name} and a {second.name} distribution of this scatter cannot have "
        f"the correlation {coefficient:g}",
        f"They allow {lowest:.3f} to {highest:.3f}.",
    )


def square_root(correlations: Floats) -> Floats:
    """The symmetric root, which keeps each coordinate closest to its own variable."""
    variances, axes = np.linalg.eigh(correlations)
    if variances.min() < -0.01:
        raise InputError(
            "the correlations contradict each other",
            "Where a follows b and b follows c closely, a and c need a correlation too.",
        )
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return np.asarray(root / np.linalg.norm(root, axis=0), dtype=np.float64)
