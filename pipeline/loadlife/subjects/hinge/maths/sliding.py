"""How well a record fixes a joint's sliding."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats


def relative_error(seconds: Floats, amounts: Floats, batches: int = 16) -> float:
    """The relative standard error of an amount for each second, by batch means. [Schmeiser 1982]

    The two arrays hold consecutive blocks of one record. With one block the error is unknown: 0.
    """
    before = np.cumsum(seconds) - seconds / 2
    batch = (before / seconds.sum() * batches).astype(np.int64)
    times, totals = np.bincount(batch, seconds), np.bincount(batch, amounts)
    count = int(np.count_nonzero(times))
    if count < 2 or not totals.sum():
        return 0.0
    excess = totals / totals.sum() - times / times.sum()
    return math.sqrt(excess @ excess * count / (count - 1))
