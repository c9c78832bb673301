"""Tests without a failure that show a reliability, for Weibull lives of a known shape.

If n parts each last k times the service, then R^(n·k^shape) ≤ 1 − confidence. [Nelson 1985]
"""

from __future__ import annotations

import math


def lives_to_last(reliability: float, confidence: float, specimens: int, shape: float) -> float:
    """How many times the service each specimen must last."""
    return float((math.log1p(-confidence) / (specimens * math.log(reliability))) ** (1 / shape))


def specimens_needed(reliability: float, confidence: float, lives: float, shape: float) -> int:
    """How many must each last `lives` times the service."""
    exact = math.log1p(-confidence) / (lives**shape * math.log(reliability))
    # Rounding must not add a specimen to a duration that was found for a whole number.
    return max(math.ceil(exact * (1 - 1e-9)), 1)


def reliability_shown(confidence: float, specimens: int, lives: float, shape: float) -> float:
    """At the service, once each specimen has lasted `lives` times as long."""
    return math.exp(math.log1p(-confidence) / (specimens * lives**shape))
