"""What replacement records show with no distribution assumed."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.fit import LifeRecords

Agreement = Literal["agrees", "field-shorter", "field-longer"]

# Judgements: a forecast is called wrong only where chance is ruled out, and the gap is large.
_TEST_LEVEL = 0.005
_RATIO_THAT_MATTERS = 1.5


def observed_failures(records: LifeRecords) -> tuple[Floats, Floats]:
    """The ages at which the share failed steps up, and that share.

    By [Kaplan and Meier 1958], or by [Turnbull 1976] for failures between inspections. Where every
    part entered late, the share is of those that lived to the earliest entry.
    """
    if not records.failures:
        return np.empty(0), np.empty(0)
    if np.any(records.failed & ~records.exact):
        return _turnbull(records)
    ages, which = np.unique(records.upper[records.failed], return_inverse=True)
    failing = np.bincount(which, records.count[records.failed])
    at_risk = _count_from(records.lower, records.count, ages)
    at_risk -= _count_from(records.entry, records.count, ages)
    return ages, 1 - np.cumprod(1 - failing / np.maximum(at_risk, failing))


def _count_from(values: Floats, count: Floats, ages: Floats) -> Floats:
    """For each age, the count of the values that are no lower."""
    order = np.argsort(values)
    from_each = np.append(np.cumsum(count[order][::-1])[::-1], 0)
    return np.asarray(from_each[np.searchsorted(values[order], ages)])


def _turnbull(records: LifeRecords) -> tuple[Floats, Floats]:
    """Share each record among the ages that it allows, and find the hazards, until they agree."""
    ages = np.unique(records.upper)
    first = np.searchsorted(ages, records.lower, side="right") - records.exact
    end = np.searchsorted(ages, records.upper, side="right")
    mass, weight = np.full(ages.size, 1 / ages.size), records.count / records.count.sum()
    to_enter = _count_from(records.entry, weight, ages)
    for _ in range(2000):
        below = np.append(0, np.cumsum(mass))
        claim = weight / np.maximum(below[end] - below[first], 1e-12)
        changes = np.bincount(first, claim, ages.size + 1) - np.bincount(end, claim, ages.size + 1)
        ending = (mass * np.cumsum(changes)[:-1]).clip(1e-300)
        hazard = ending / np.maximum(np.cumsum(ending[::-1])[::-1] - to_enter, ending)
        # A hazard of 1 would leave no chance for the parts that entered afterwards.
        surviving = np.cumprod(1 - hazard.clip(max=1 - 1e-9))
        mass, before = -np.diff(surviving, prepend=1), mass
        if np.abs(mass - before).sum() < 1e-8:
            break
    shown = np.isfinite(ages) & (mass > 1e-3 * weight.min())
    return ages[shown], np.cumsum(mass)[shown].clip(0, 1)


def hazard_until_failure(width: Floats) -> Floats:
    """The mean cumulative hazard that a part gathers in an interval, given that it fails there.

    `width` is the whole interval's hazard. This is the mean of an exponential cut off at `width`.
    """
    wide = width.clip(1e-4, 700)
    return np.where(width < 1e-4, width / 2, 1 - wide / np.expm1(wide))


def compare_with_forecast(
    records: LifeRecords, at_lower: Floats, at_upper: Floats, at_entry: Floats
) -> tuple[float, Agreement]:
    """The failures that a forecast expects in the recorded service, and how the records differ.

    The arguments are its R(t) at each record's two ends and at its entry. The hazard that a part
    gathers under observation has the same mean as its count of failures: the one-sample log-rank
    test [Breslow 1975].
    """
    low, high, entry = (-np.log(share.clip(1e-12, 1)) for share in (at_lower, at_upper, at_entry))
    within = hazard_until_failure(np.where(records.failed, high - low, 0.0).clip(0))
    expected = float(records.count @ (low - entry + within).clip(0))
    seen = records.failures
    if seen > _RATIO_THAT_MATTERS * expected and special.pdtrc(seen - 1, expected) < _TEST_LEVEL:
        return expected, "field-shorter"
    if expected > _RATIO_THAT_MATTERS * seen and special.pdtr(seen, expected) < _TEST_LEVEL:
        return expected, "field-longer"
    return expected, "agrees"
