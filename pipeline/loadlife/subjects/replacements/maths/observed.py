"""What replacement records show with no law assumed."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.fit import LifeRecords

Verdict = Literal["agrees", "field-shorter", "field-longer"]

_TEST_LEVEL = 0.005
_RATIO_THAT_MATTERS = 1.5


def observed_failures(records: LifeRecords) -> tuple[Floats, Floats]:
    """The ages at which the share failed steps up, and that share."""
    if not records.failures:
        return np.empty(0), np.empty(0)
    if np.any(records.failed & ~records.exact):
        return _turnbull(records)
    # Records are in order of age, with a failure before the survivors of the same age.
    at_risk = np.cumsum(records.count[::-1])[::-1]
    hazard = (records.count / at_risk)[records.failed]
    return records.upper[records.failed], 1 - np.cumprod(1 - hazard)


def _turnbull(records: LifeRecords) -> tuple[Floats, Floats]:
    """Share out each record among the ages that it allows, until the shares agree with the sum."""
    ages = np.unique(records.upper)
    first = np.searchsorted(ages, records.lower, side="right") - records.exact
    end = np.searchsorted(ages, records.upper, side="right")
    mass, weight = np.full(ages.size, 1 / ages.size), records.count / records.count.sum()
    for _ in range(2000):
        below = np.append(0, np.cumsum(mass))
        claim = weight / (below[end] - below[first])
        changes = np.bincount(first, claim, ages.size + 1) - np.bincount(end, claim, ages.size + 1)
        mass, before = mass * np.cumsum(changes)[:-1], mass
        if np.abs(mass - before).sum() < 1e-8:
            break
    shown = np.isfinite(ages) & (mass > 1e-3 * weight.min())
    return ages[shown], np.cumsum(mass)[shown].clip(0, 1)


def compare_with_forecast(
    records: LifeRecords, at_lower: Floats, at_upper: Floats
) -> tuple[float, Verdict]:
    """The failures that a forecast expects in the recorded service, and how the records differ.

    The arguments are its R(t) at each record's two ends. A part's cumulative hazard at the end of
    its service has the same mean as its count of failures: the one-sample log-rank test.
    """
    low, high = (-np.log(share.clip(1e-12, 1)) for share in (at_lower, at_upper))
    width = np.where(records.failed, high - low, 0.0).clip(1e-9)
    # Between two inspections the hazard at failure is an exponential cut off at `width`.
    expected = float(records.count @ (low + 1 - width / np.expm1(width)).clip(0))
    seen = records.failures
    if seen > _RATIO_THAT_MATTERS * expected and special.pdtrc(seen - 1, expected) < _TEST_LEVEL:
        return expected, "field-shorter"
    if expected > _RATIO_THAT_MATTERS * seen and special.pdtr(seen, expected) < _TEST_LEVEL:
        return expected, "field-longer"
    return expected, "agrees"
