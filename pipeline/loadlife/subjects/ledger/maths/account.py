"""The life that one part has used against its machine's hour meter, from records that sample it.

Each hour that was not logged takes the rate of the nearest record, so a period that was logged
more often counts no more. All times are hours on a continuous meter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats, Ints

METER_STEP_H = 1.0
"""The coarsest step of an hour meter. Records that are no further apart are one run of logging."""
_ROUNDING_H = 1e-7
"""Differences of the meter below this are those of floating point."""
_PRIOR_CV = 0.3
"""Of the rate between records, before the fleet shows it. At 90 % confidence it gives a machine
with one short record a factor of 1.5, the largest that ISO 12482 uses for unlogged duty."""
_PRIOR_RECORDS = 2
"""How many records that prior counts as."""


@dataclass(frozen=True)
class Account:
    """The logged stretches of one part, in order and without overlap."""

    start: Floats
    end: Floats
    rate: Floats
    """The share of the life that one hour uses."""

    @classmethod
    def of(cls, start: Floats, end: Floats, hours: Floats, used: Floats) -> Account:
        """From records in any order, which stand for `hours` and used these shares of the life.

        Records that overlap, or leave the meter where it was, are pooled. Time that the meter did
        not count, as with the engine off, does not lower the rate.
        """
        order = np.lexsort((end, start))
        start, reach = start[order], np.maximum.accumulate(end[order])
        first = np.flatnonzero(
            np.append(True, (start[1:] > reach[:-1] - _ROUNDING_H) & (np.diff(reach) > _ROUNDING_H))
        )
        hours, used = np.add.reduceat(hours[order], first), np.add.reduceat(used[order], first)
        start, end = start[first], np.maximum.reduceat(reach, first)
        if end[0] <= 0:
            end[0] = min(hours[0], end[1] / 2) if end.size > 1 else hours[0]
        before = np.append(0.0, end[:-1])
        hours = np.minimum(hours, np.where(end > start, end - start + METER_STEP_H, np.inf))
        hours = np.minimum(hours, end - before)
        return cls(end - hours, end, used / hours)

    def used_by(self, meter: ArrayLike) -> Floats:
        """The share of the life that the hours from zero to `meter` use."""
        (at, used), hours = self.knots, np.asarray(meter, np.float64)
        beyond = np.maximum(hours - at[-1], 0.0)
        return np.asarray(np.interp(hours, at, used) + beyond * self._rate_after(beyond))

    def used_between(self, start: float, end: float) -> float:
        """The share of the life that the hours from `start` to `end` use."""
        return float(np.diff(self.used_by(np.array([start, end])))[0])

    def used_up_at(self, fitted: float, now: float) -> float:
        """The hour by which a part that was fitted then had used its whole life, before `now`."""
        meter = np.append(self.knots[0], now)
        return float(np.interp(self.used_by(fitted) + 1, self.used_by(meter), meter))

    def mean_rate(self, start: float, end: float) -> float:
        """Over the hours from `start` to `end`."""
        start = max(start, 0.0)
        return self.used_between(start, end) / (end - start) if end > start else float(self.rate[0])

    def logged_between(self, start: float, end: float) -> float:
        """How many of the hours from `start` to `end` the records cover."""
        return float(_overlap(self.start, self.end, start, end).sum())

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """The hours at which the rate changes, up to the last record, and the use by then."""
        gap = self.start - np.append(0.0, self.end[:-1])
        later = np.append(gap[0], gap[1:] / 2)
        earlier = gap - later
        run_start, run_end = (edge[self._run_of] for edge in self.runs)
        # The edge of a long run may be a few idle minutes, so as many hours count as are filled.
        behind = self._logged_rate(np.maximum(self.end - np.roll(earlier, -1), run_start), self.end)
        ahead = self._logged_rate(self.start, np.minimum(self.start + later, run_end))
        lengths = np.column_stack([earlier, later, self.end - self.start])
        rates = np.column_stack([np.roll(behind, 1), ahead, self.rate])
        return np.append(0.0, np.cumsum(lengths)), np.append(0.0, np.cumsum(lengths * rates))

    @cached_property
    def runs(self) -> tuple[Floats, Floats]:
        """The starts and ends of unbroken runs of logging."""
        first = np.flatnonzero(np.diff(self._run_of, prepend=-1))
        return self.start[first], np.maximum.reduceat(self.end, first)

    @cached_property
    def run_rates(self) -> Floats:
        return self._logged_rate(*self.runs)

    @cached_property
    def _run_of(self) -> Ints:
        return np.append(0, np.cumsum(self.start[1:] - self.end[:-1] > METER_STEP_H))

    def _rate_after(self, hours: Floats) -> Floats:
        last = np.full(np.shape(hours), self.end[-1])
        return self._logged_rate(np.maximum(last - hours, self.runs[0][-1]), last)

    def _logged_rate(self, start: Floats, end: Floats) -> Floats:
        """The mean over the logged hours between each start and end; 0 where there are none."""
        edges, length = np.column_stack([self.start, self.end]).ravel(), self.end - self.start

        def between(amounts: Floats) -> Floats:
            totals = np.append(0.0, np.cumsum(amounts)).repeat(2)[1:-1]
            return np.asarray(np.interp(end, edges, totals) - np.interp(start, edges, totals))

        return np.asarray(between(length * self.rate) / np.maximum(between(length), _ROUNDING_H))


@dataclass(frozen=True)
class DutyScatter:
    """How the rate varies over a fleet's records, as squared coefficients of variation."""

    step: float
    """The mean square of the step from one run of logging to the next."""
    chance_share: float
    """The share of that which is the scatter of single runs; the rest is lasting change of duty."""
    duty: float
    """Between all runs of all machines."""

    @classmethod
    def of(cls, accounts: Sequence[Account]) -> DutyScatter:
        """Scatter makes successive steps undo each other, and a lasting change does not."""
        rates = [account.run_rates for account in accounts]
        steps = [np.diff(own) / own.mean() for own in rates if own.any()]
        prior = _PRIOR_RECORDS * _PRIOR_CV**2
        squares = sum(float(own @ own) for own in steps) + prior
        step = squares / (sum(own.size for own in steps) + _PRIOR_RECORDS)
        reversal = prior / 2 - sum(float(own[1:] @ own[:-1]) for own in steps)
        # A slow trend makes steps agree, and would hide that; it shows two steps apart as well.
        reversal += max(sum(float(own[2:] @ own[:-2]) for own in steps), 0.0)
        pairs = sum(own[1:].size for own in steps) + _PRIOR_RECORDS
        pooled = np.concatenate(rates)
        spread = pooled.size * pooled.var() / pooled.mean() ** 2 if pooled.any() else 0.0
        duty = (spread + prior) / (pooled.size - 1 + _PRIOR_RECORDS)
        return cls(step, float(np.clip(2 * reversal / pairs / step, 0, 1)), float(duty))

    def sd_between(self, account: Account, start: float, end: float) -> float:
        """Of the life used from `start` to `end`, from the hours there that were not logged."""
        (first, last), rates = account.runs, account.run_rates
        # Records that miss the heavy spells understate their scatter, so the fleet's counts more.
        steps = (np.diff(rates) ** 2 + 3 * self.step * rates.mean() ** 2) / 4
        # A run's scatter has half the variance of a step. A change that came at an unknown hour of
        # the gap, and is placed at its middle, has a twelfth.
        share = self.chance_share / 2 + (1 - self.chance_share) / 12
        variance = share * float(steps @ _overlap(last[:-1], first[1:], start, end) ** 2)
        for low, high, rate in ((0.0, first[0], rates[0]), (last[-1], math.inf, rates[-1])):
            # Beyond the records, the duty is the less known the further one goes.
            reach = min(high, end) - low
            if (hours := float(_overlap(low, high, start, end))) > 0:
                far = reach / (reach + last[-1] - first[0])
                cv2 = (1 - far) * self.chance_share * self.step / 2 + far * self.duty
                variance += cv2 * (hours * max(rate, rates.mean())) ** 2
        return math.sqrt(variance)


def _overlap(start: ArrayLike, end: ArrayLike, low: float, high: float) -> Floats:
    return np.asarray(np.maximum(np.minimum(end, high) - np.maximum(start, low), 0.0))
