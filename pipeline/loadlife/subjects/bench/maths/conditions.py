"""Whether something other than load explains a bench's rates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints


@dataclass(frozen=True)
class ConditionEffect:
    """`explained` is the share of the scatter at one load that the condition accounts for."""

    p_value: float
    explained: float


def condition_effect(residuals: Floats, levels: Ints, condition: Floats) -> ConditionEffect | None:
    """The partial F test of a condition, beyond the load levels' own means.

    `residuals` are those of the wear law, of one variance, and `levels` numbers their loads.
    `condition` has a row for each residual: one column of values, or one for each category.
    None where the condition cannot be told from the load. [Draper and Smith 1998]
    """
    table = np.column_stack([residuals, condition / (np.abs(condition).max() or 1.0)])
    counts = np.maximum(np.bincount(levels), 1)
    means = np.array([np.bincount(levels, column) / counts for column in table.T]).T
    left = table - means[levels]
    directions, sizes, _ = np.linalg.svd(left[:, 1:], full_matrices=False)
    directions, total = directions[:, sizes > 1e-9], float(left[:, 0] @ left[:, 0])
    terms = directions.shape[1]
    freedom = len(residuals) - len(np.unique(levels)) - terms
    if not terms or freedom < 1 or not total:
        return None
    explained = min(float(np.sum((left[:, 0] @ directions) ** 2)) / total, 1 - 1e-12)
    f = explained / terms / ((1 - explained) / freedom)
    return ConditionEffect(float(special.fdtrc(terms, freedom, f)), explained)
