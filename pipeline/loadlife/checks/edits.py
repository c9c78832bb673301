"""Whether the records back an edit: a lone spike that is dropped, a zero taken at rest.

The thresholds are judgements.
"""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats

_BY_CHANCE = 0.01
_QUIET = 0.2  # of the whole record's standard deviation
_UNDER_LOAD = 0.15  # of the range


def recur_with_work(levels: Floats, values: Floats, shares: Floats) -> bool:
    """Whether spikes keep to some loads, as impacts do. Interference falls on any.

    `levels` are the signal's beside each spike, and `values` and `shares` its histogram. The test
    is Kolmogorov's.
    """
    from scipy import special

    if (count := len(levels)) < 3:
        return False
    passed = np.append(0.0, np.cumsum(shares))
    below, up_to = (
        passed[np.searchsorted(values, np.sort(levels), side)] for side in ("left", "right")
    )
    ranks = np.arange(count + 1) / count
    distance = max(float(np.max(ranks[1:] - up_to)), float(np.max(below - ranks[:-1])), 0.0)
    return bool(2 * special.smirnov(count, distance) < _BY_CHANCE)


def is_quiet(window_sd: float, step_rms: float, record_sd: float) -> bool:
    """A window that holds little of the record's scatter, and noise at that if it holds more.

    `step_rms` is that of the changes between its samples: √2 times the sd for noise.
    """
    is_noise = step_rms > window_sd and window_sd < record_sd / 2
    return window_sd <= _QUIET * record_sd or is_noise


def is_under_load(zero: float, values: Floats, shares: Floats) -> bool:
    """Whether a calibrated gauge spends much time well on the unloaded side of this `zero`.

    `zero` is a reading, and `values` and `shares` are the histogram once it is taken off.
    """
    margin = _UNDER_LOAD * float(values[-1] - values[0])
    unloaded = math.copysign(1.0, zero) * values < -margin
    return abs(zero) > margin and float(shares[unloaded].sum()) > 0.1
