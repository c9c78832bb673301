"""How far the damage of a short record may fall below that of long service."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from loadlife.arrays import Floats

# The damage is compared between blocks of three lengths. Short blocks give the steadiest figure,
# and long ones catch slow changes of the load.
BLOCK_COUNTS = (4, 8, 32)
# A record that happens to lack the large cycles also understates its own scatter. So the normal
# score grows as the damage rests on fewer cycles, as Student's does with fewer degrees of freedom.
# The two constants are calibrated on simulated records; see benchmarks/fatigue_coverage.py.
_FEW_CYCLES, _MOST_GROWTH = 18.0, 2.5
# The cycles that do this share of the damage are the damaging ones; the rest may be noise.
_DAMAGING_SHARE = 0.95
_LONGEST = 1e9


def block_error(residuals: Floats, fitted_rates: int) -> float:
    """The relative standard error of a record's damage, by batch means. [Law 2015, chapter 9]

    Each residual is a block's damage less what its time would bring at the mean rate, as a share
    of the whole damage. `fitted_rates` is the number of mean rates that were taken from them.
    """
    blocks = len(residuals)
    return math.sqrt(residuals @ residuals * blocks / max(blocks - fitted_rates, 1))


def cycle_error(shares: Floats, counts: Floats) -> float:
    """The relative standard error of the damage, if the damaging cycles were independent.

    `shares` is one cycle's share of the whole damage in each class, and `counts` the cycles in
    it. Their number is taken as known to within one, so a single cycle gives an error of 1.
    """
    order = np.argsort(-shares)
    shares, counts = shares[order], counts[order]
    damaging = slice(int(np.searchsorted(np.cumsum(shares * counts), _DAMAGING_SHARE)) + 1)
    shares, counts = shares[damaging], counts[damaging]
    number, total = max(float(counts.sum()), 1.0), float(shares @ counts)
    return math.sqrt(max(float(shares**2 @ counts) - total**2 * (number - 1) / number**2, 0.0))


def effective_cycles(shares: Floats, counts: Floats) -> float:
    """How many equal cycles would spread the damage as evenly as these do. [Kish 1965]"""
    return float(1 / (shares**2 @ counts))


def damage_margin(error: float, cycles: float, confidence: float) -> float:
    """The logarithm of the factor from a record's damage to its one-sided upper bound.

    `error` is its relative standard error, and
    `cycles` is from `effective_cycles`.
    """
    score = max(NormalDist().inv_cdf(confidence), 0.0) * min(1 + _FEW_CYCLES / cycles, _MOST_GROWTH)
    return score * math.log1p(error)


def length_for_margin(error: float, cycles: float, confidence: float, margin: float) -> float:
    """How many times as long a record must be, for `damage_margin` to fall to `margin`.

    The error falls with the root of the length. It is 1 for a record that is long enough.
    """

    def excess(log_times: float) -> float:
        times = math.exp(log_times)
        return damage_margin(error / math.sqrt(times), cycles * times, confidence) - margin

    if excess(0.0) <= 0:
        return 1.0
    return math.exp(crossing(excess, 0.0, math.log(_LONGEST), 1e-3))


def crossing(falling: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Where a falling function, which may step, passes zero; or the end beyond which it does."""
    if falling(low) <= 0:
        return low
    if falling(high) >= 0:
        return high
    # Bisection suits a function that steps, and spares a run the import of SciPy's optimisers.
    places = range(math.ceil((high - low) / tolerance))
    passed = bisect_left(places, True, key=lambda place: falling(low + place * tolerance) <= 0)
    return min(low + (passed - 0.5) * tolerance, high)
