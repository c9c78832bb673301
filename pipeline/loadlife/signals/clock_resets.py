"""Times that go on where a logger's clock is set back, so that each names one place."""

from __future__ import annotations

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.clock import Ticks


class Onward:
    """For the frames of one pass. After a step back, the next sample comes one step later."""

    def __init__(self) -> None:
        self._shift = 0.0

    def shifts(self, ticks: Ticks, own: slice) -> Floats | None:
        """The seconds to add to each time; None if the clock was never set back.

        Each frame's `own` rows follow those of the frame before, and it has a row beyond them.
        """
        times, jumps = ticks.times, ticks.jumps
        if jumps is None or not (jumps < 0).any():
            return np.full(len(times), self._shift) if self._shift else None
        events = np.flatnonzero(jumps[:-1])
        steps = times[events + 1] - times[events]
        added = np.where(steps < 0, ticks.weights[events] - steps, 0.0)
        # A clock that comes back to where it was had only lost some stamps.
        returns = np.flatnonzero((added[:-1] > 0) & (steps[1:] > added[:-1])) + 1
        added[returns] = -added[returns - 1]
        shifts: Floats = np.zeros(len(times))
        shifts[events + 1] = added
        shifts = np.cumsum(shifts)
        shifts += self._shift - shifts[own.start]
        self._shift = float(shifts[min(own.stop, len(times) - 1)])
        return shifts
