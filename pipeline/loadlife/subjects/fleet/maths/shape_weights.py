"""How far the inspections favour each shape of path.

A shape is judged on the bends within each life: on its inner readings, given its ends. The whole
likelihood would also reward a shape for making the scatter between bushings look normal, which
says nothing of how one bushing goes on.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.mixed import MixedFit
from loadlife.subjects.fleet.maths.series import LifePaths, ShapedSeries
from loadlife.subjects.fleet.maths.shapes import PRIOR_WEIGHTS, SHAPES

_DEGREES_OF_FREEDOM = 4
"""Of Student's t for each life's errors, so that one odd bushing cannot choose the shape. It is
the usual choice for a robust fit [Lange 1989]."""
_AGE_CLASSES = 8
"""A judgement: enough to show a bend, and few enough that each class holds several readings."""


def shape_weights(
    paths: LifePaths, groups: Sequence[ShapedSeries], fit: MixedFit, *, start_known: bool
) -> Floats:
    """The posterior weight of each of `SHAPES`; they sum to 1.

    Where even the best shape leaves a pattern that the bushings share, their readings are not
    independent evidence, and the log-likelihood is divided by the excess of that pattern over
    chance: a quasi-likelihood [Burnham and Anderson 2002].
    """
    prior = np.log(PRIOR_WEIGHTS)
    if paths.aged.mean() <= 0.5:
        # Most ages are estimated from the wear itself, and cannot show a bend in age.
        prior = np.where((SHAPES.exponent == 1) & (SHAPES.running_in_age == 0), prior, -np.inf)
    if not groups:
        return np.asarray(special.softmax(prior))
    evidence, inner_errors, last_errors = np.zeros(PRIOR_WEIGHTS.size), [], []
    for group in groups:
        # With the last reading first and the first second, each error is given those before it.
        order = np.roll(np.arange(group.rows.shape[1]), 1)
        root = np.linalg.cholesky(group.series.covariance(fit.log_sds)[..., order, :][..., order])
        errors = np.linalg.solve(root, group.series.residuals(fit.means)[..., order, None])[..., 0]
        aged, age = paths.aged[group.lives], paths.age[group.rows[:, order]]
        inner = np.arange(order.size) >= np.where(aged & start_known, 1, 2)[:, None]
        sds = np.diagonal(root, axis1=-2, axis2=-1) / group.used_slope[..., order]
        squares = (errors**2 * inner).sum(axis=-1)
        evidence -= (np.log(sds) * inner).sum(axis=(1, 2))
        evidence -= (
            np.log1p(squares / _DEGREES_OF_FREEDOM) @ (_DEGREES_OF_FREEDOM + inner.sum(axis=1)) / 2
        )
        inner_errors.append((errors[:, inner], age[inner]))
        last_errors.append((errors[:, aged, 0], age[aged, 0]))
    # Bushings of several ages also show the fleet's mean path, even with one reading each.
    pattern, classes = _pattern_in_age(last_errors)
    if classes > 2:
        evidence -= pattern / 2
    pattern, classes = _pattern_in_age(inner_errors)
    excess = pattern[np.argmax(evidence + prior)] / max(classes - 1, 1)
    return np.asarray(special.softmax(evidence / max(excess, 1.0) + prior))


def _pattern_in_age(parts: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, int]:
    """Each shape's chi-square of the mean errors in classes of age, and the number of classes."""
    errors, age = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    if not age.size:
        return np.zeros(PRIOR_WEIGHTS.size), 0
    edges = np.quantile(age, np.arange(1, _AGE_CLASSES) / _AGE_CLASSES, method="lower")
    age_class = np.searchsorted(edges, age)
    member = age_class[:, None] == np.unique(age_class)
    return ((errors @ member) ** 2 / member.sum(axis=0)).sum(axis=1), member.shape[1]
