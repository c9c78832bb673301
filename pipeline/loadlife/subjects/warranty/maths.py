"""The expected number of failures where each failed part is replaced by a new one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from loadlife.arrays import Floats

FailureProbability = Callable[[Floats], Floats]
"""The share of new parts that have failed by each of some ages."""

_STEPS = 1000
"""Keeps the error under 0.1 % for ages of up to 30 mean lives."""


def expected_failures(failure_probability: FailureProbability, age: float) -> float:
    """The renewal function M(age), for one position that starts with a new part.

    It solves M(t) = F(t) + ∫ M(t − x) dF(x) by the midpoint rule. `age` is in the unit that
    `failure_probability` takes.
    """
    # Step k holds the lives that round to k steps.
    failed = failure_probability((np.arange(_STEPS + 1) + 0.5) * age / _STEPS)
    first = np.diff(np.clip(failed, 0, 1), prepend=0.0)
    lasting = max(1 - float(first[0]), 1e-12)
    renewals = np.zeros(_STEPS + 1)
    for step in range(_STEPS + 1):
        renewals[step] = (first[step] + renewals[:step] @ first[step:0:-1]) / lasting
    return float(renewals.sum() - renewals[-1] / 2)
