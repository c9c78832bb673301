"""The ratio of two figures that may rest on the same samples."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from loadlife.arrays import Floats

Errors = Mapping[Hashable, tuple[Floats, float]]
"""By sample: its effects on ln(figure) for each standard normal, and its degrees of freedom."""

_SAME = 1e-9
"""Figures this close differ by rounding alone."""


@dataclass(frozen=True)
class Ratio:
    value: float | None
    lower: float | None
    upper: float | None
    differs: bool


def ratio_of(value: float, errors: Errors, base: float, base_errors: Errors, level: float) -> Ratio:
    """`value` over `base`, with a two-sided interval at the confidence `level`.

    The delta method on the logarithm. The effects of a sample that both rest on are subtracted
    before they are squared. The degrees of freedom are Welch and Satterthwaite's.
    """
    if not (0 < value < math.inf and 0 < base < math.inf):
        return Ratio(1.0 if value == base else None, None, None, bool(value != base))
    variances = []
    for sample in {**errors, **base_errors}:
        own, freedom = errors.get(sample, (0.0, math.inf))
        other, base_freedom = base_errors.get(sample, (0.0, math.inf))
        variances.append((float(np.sum(np.square(own - other))), min(freedom, base_freedom)))
    variance = sum(part for part, _ in variances)
    spread = sum((part / variance) ** 2 / freedom for part, freedom in variances if part)
    tail = (1 + level) / 2
    half = float(stdtrit(1 / spread, tail) if spread else ndtri(tail)) * math.sqrt(variance)
    log_ratio = math.log(value) - math.log(base)
    ratio, lower, upper = (math.exp(min(log_ratio + side * half, 700)) for side in (0, -1, 1))
    return Ratio(ratio, lower, upper, abs(log_ratio) > half + _SAME)


def error_from_bound(value: float, bound: float | None, level: float) -> float:
    """The standard error of ln(value) that its one-sided bound implies."""
    if bound is None or not (0 < value < math.inf) or level <= 0.5:
        return 0.0
    return abs(_log(bound) - math.log(value)) / float(ndtri(level))


def margin(value: float, reference: float, larger_is_safer: bool) -> float:
    """The logarithm of the factor to spare; negative where `value` is on the unsafe side."""
    spare = _log(value) - _log(reference)
    return spare if larger_is_safer else -spare


def _log(value: float) -> float:
    """Finite at zero and infinity too, so that a search can go on."""
    return math.log(min(max(value, 1e-300), 1e300))
