"""The expected number of failures where each failed part is replaced by a new one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from loadlife.arrays import Floats

FailureProbability = Callable[[Floats], Floats]
"""The share of new parts that have failed by each of some ages."""

_STEPS = 1000
"""Keeps the error under 0.1 % for ages of up to 30 mean lives."""


def expected_failures(failure_probability: FailureProbability, age: float) -> Floats:
    """The renewal function M(age), for one position that starts with a new part.

    It solves M(t) = F(t) + ∫ M(t − x) dF(x) by the midpoint rule. `age` is in the unit that
    `failure_probability` takes. That may give a column for each of several distributions.
    """
    # Step k holds the lives that round to k steps.
    failed = failure_probability((np.arange(_STEPS + 1) + 0.5) * age / _STEPS)
    first = np.diff(np.clip(failed, 0, 1), axis=0, prepend=0.0)
    lasting = np.maximum(1 - first[0], 1e-12)
    renewals = np.zeros(first.shape)
    for step in range(_STEPS + 1):
        later = np.einsum("i...,i...->...", renewals[:step], first[step:0:-1])
        renewals[step] = (first[step] + later) / lasting
    return np.asarray(renewals.sum(axis=0) - renewals[-1] / 2)
