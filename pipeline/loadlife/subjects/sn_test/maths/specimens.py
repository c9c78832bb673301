"""Fatigue tests as numbers, and the search for the greatest likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from loadlife.arrays import Bools, Floats

LogDensity = Callable[[Floats], Floats]
"""Takes one row of parameters for each point, and gives one value for each."""
Box = Sequence[tuple[float | None, float | None]]

_STEP = 1e-5


@dataclass(frozen=True)
class SnSpecimens:
    """For each specimen its stress range in MPa, its cycles, and whether it failed then."""

    ranges: Floats
    cycles: Floats
    failed: Bools

    def failures(self) -> SnSpecimens:
        """Without the run-outs."""
        failed = self.failed
        return SnSpecimens(self.ranges[failed], self.cycles[failed], failed[failed])


def maximise(density: LogDensity, start: Sequence[float], box: Box) -> tuple[Floats, float]:
    """The parameters within the box at the nearest maximum of a log-density, and its value."""
    size = len(start)
    steps = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(point: Floats) -> tuple[float, Floats]:
        values = -density(point + steps)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    found = optimize.minimize(
        cost, np.array(start), jac=True, method="L-BFGS-B", bounds=box, options={"ftol": 1e-12}
    )
    return found.x, -float(found.fun)
