"""Whether rates that share an id come from one specimen."""

from __future__ import annotations

import numpy as np
from statsmodels.regression.linear_model import OLS

from loadlife.arrays import Floats, Ints
from loadlife.subjects.bench.maths.regression import quietly

_LEVEL = 0.05  # the usual one


def keep_their_level(log_rates: Floats, levels: Ints, ids: Ints) -> bool:
    """Whether the ids explain the rates beyond the load levels, by the partial F test."""
    by_level = np.eye(levels.max() + 1)[levels]
    with quietly():
        full = OLS(log_rates, np.column_stack([by_level, np.eye(ids.max() + 1)[ids]])).fit()
        return bool(full.compare_f_test(OLS(log_rates, by_level).fit())[1] < _LEVEL)
