"""Find the value of one quantity at which β reaches a target."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from loadlife.errors import InputError
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate

MAX_BETA = 40.0
"""Stands for an infinite β."""
_REACH = 1e6  # the search goes from the present value over this factor, up and down
_FIRST_STEP = 0.04


@dataclass(frozen=True)
class Range:
    """The values that a quantity may take, and the present one, which sets the scale."""

    current: float
    lowest: float = 0.0
    highest: float = math.inf


def finite_beta(estimate: Estimate) -> float:
    """β, with `MAX_BETA` where failure or survival is certain or no failure was seen."""
    if estimate.is_bound and estimate.method == "no-failure-seen":
        return MAX_BETA
    return float(np.clip(estimate.beta, -MAX_BETA, MAX_BETA))


def find_value(
    beta_at: Callable[[float], float],
    target: float,
    within: Range,
    start: float,
    tolerance: float = 1e-8,
) -> float | None:
    """The first value, going out from `start`, whose β is within `tolerance` of the target."""
    size = abs(within.current) or 1.0

    def excess(value: float) -> float:
        miss = (
            float(np.clip(np.nan_to_num(beta_at(value), nan=-MAX_BETA), -MAX_BETA, MAX_BETA))
            - target
        )
        return 0.0 if abs(miss) <= tolerance else miss

    found = None
    if start:
        # First by factors, which keeps the sign: a formula may well divide by this quantity.
        sign = math.copysign(1.0, start)
        ends = sorted([sign * within.lowest, sign * within.highest])
        low, high = max(ends[0], size / _REACH), min(ends[1], size * _REACH)
        found = _root(lambda z: excess(sign * math.exp(z)), *np.log([abs(start), low, high]))
        found = None if found is None else sign * math.exp(found)
    if found is None and within.lowest < 0:
        far = math.asinh(_REACH)
        found = _root(lambda z: excess(size * math.sinh(z)), math.asinh(start / size), -far, far)
        found = None if found is None else size * math.sinh(found)
    return found


def _root(
    function: Callable[[float], float], start: float, low: float, high: float
) -> float | None:
    from scipy import optimize

    here = function(start)
    if here == 0:
        return start
    first = _FIRST_STEP if start + _FIRST_STEP <= high else -_FIRST_STEP
    if (function(start + first) - here) * here > 0:
        first = -first
    for step in (first, -first):
        last, at_last = start, here
        while (ahead := min(max(last + step, low), high)) != last:
            at_ahead = function(ahead)
            if at_ahead * here <= 0:
                return float(optimize.brentq(function, last, ahead, xtol=1e-9, disp=False))
            # Aim a little past where the secant points, by at most four times the last step.
            gain = (at_last - at_ahead) / at_ahead
            step *= min(max(1.1 / gain, 0.5), 4.0) if gain > 0 else 4.0
            last, at_last = ahead, at_ahead
            step = math.copysign(max(abs(step), _FIRST_STEP / 2), step)
    return None


@dataclass
class Response:
    """The exact failure probability against the mean of one quantity.

    Estimates are remembered, and each new one starts from its nearest neighbour's failures.
    """

    solve: Callable[[float, Effort, Estimate | None], Estimate]
    """At a value, with an effort, from a neighbour's estimate."""
    within: Range
    effort: Effort
    start: Estimate | None = None
    _known: dict[float, Estimate] = field(default_factory=dict, init=False)

    def at(self, value: float) -> Estimate:
        """A rough estimate at this `value` of the quantity, in the quantity's unit."""
        if value not in self._known:
            known = [each for each in self._known if self._known[each].points is not None]
            near = min(known, key=lambda each: abs(each - value), default=None)
            start = self.start if near is None else self._known[near]
            self._known[value] = self.solve(value, self.effort.rough, start)
        return self._known[value]

    @property
    def least_failure(self) -> float:
        return min(estimate.failure for estimate in self._known.values())

    def roughly(self, target: float, start: float) -> float | None:
        """The value, near `start`, at which rough estimates of β reach the `target`."""
        return find_value(self._beta, target, self.within, start, 0.02 / (abs(target) + 1))

    def value_for(self, target: float, start: float) -> float | None:
        """The rough value, corrected by a full estimate that searches for failures afresh."""
        value = self.roughly(target, start)
        for _ in range(3):
            if value is None:
                break
            rough, full = self._beta(value), self.solve(value, self.effort, None)
            miss = finite_beta(full) - target
            if abs(miss + target - rough) < 0.1:
                return self._corrected(value, miss)
            # The fresh search found a region that the neighbours had not.
            self._known = {value: full}
            value = self.roughly(target, value)
        return value

    def _beta(self, value: float) -> float:
        # A trial value may be impossible, such as a negative lognormal mean.
        with contextlib.suppress(InputError):
            return finite_beta(self.at(value))
        return -MAX_BETA

    def _corrected(self, value: float, miss: float) -> float:
        step = 0.01 * (abs(value) or 1.0)
        step = step if value + step <= self.within.highest else -step
        slope = (self._beta(value + step) - self._beta(value)) / step
        # At a jump in β, as at the end of a record, no slope holds.
        if abs(miss) > 0.1 or abs(slope * step) < abs(miss):
            sides = (value, value + 1e-3 * step, value - 1e-3 * step)
            return max(sides, key=self._beta) if miss < 0 else value
        corrected = value - miss / slope if slope else value
        return min(max(corrected, self.within.lowest), self.within.highest)
