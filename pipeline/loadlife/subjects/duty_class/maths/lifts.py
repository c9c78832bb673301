"""The lifts in a record of load, and the steady mass of each."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatBuffer, FloatTable, IntBuffer, kernel

# A lift's loads are kept in bins 0.3 % wide, up to 4000 times the least load.
_PER_DOUBLING, _BINS = 256, 12 * 256
# One sample is never a lift, however slow the logger.
_MOST_OF_ONE_SAMPLE = 0.6


class LiftFinder:
    """Follows one load, block by block, in the unit of `least`.

    A timer runs up while the load is above `least` and down while it is below. A lift begins when
    it reaches `shortest_s`, and ends when it is back at zero. So neither noise, a knock nor a
    bounce counts. The mass is the median over time, which a swing does not move.
    """

    def __init__(self, least: float, shortest_s: float) -> None:
        self._least, self._shortest = least, shortest_s
        # The timer, whether a lift has begun, and the lowest and the highest filled bin.
        self._state = np.array([0.0, 0.0, _BINS, 0.0])
        self._bins = np.zeros((_BINS, 2))

    def feed(self, loads: Floats, seconds: Floats) -> tuple[Floats, Ints]:
        """The mass of each lift that ends here, and its last loaded row. NaN is stepped over."""
        masses, rows = np.empty(len(loads) // 2 + 1), np.empty(len(loads) // 2 + 1, np.int64)
        inputs = np.ascontiguousarray(loads), np.ascontiguousarray(seconds)
        found = _find(*inputs, self._least, self._shortest, self._state, self._bins, masses, rows)
        return masses[:found].copy(), rows[:found].copy()

    def finish(self) -> Floats:
        """The lift that is still in the air when the record ends, if there is one."""
        return self.feed(np.zeros(2), np.full(2, self._shortest))[0]


@kernel
def _find(
    loads: Floats,
    seconds: Floats,
    least: float,
    shortest: float,
    state: FloatBuffer,
    bins: FloatTable,
    masses: FloatBuffer,
    rows: IntBuffer,
) -> int:
    timer, lifting, low, high = state[0], state[1] > 0, int(state[2]), int(state[3])
    found = last_held = 0
    for row in range(len(loads)):
        load, step = loads[row], min(seconds[row], _MOST_OF_ONE_SAMPLE * shortest)
        if load >= least:
            place = int(min(math.log2(load / least) * _PER_DOUBLING, _BINS - 1))
            bins[place, 0] += seconds[row]
            bins[place, 1] += seconds[row] * load
            low, high, timer = min(low, place), max(high, place), min(timer + step, shortest)
            if timer >= shortest:
                lifting, last_held = True, row
        elif load < least and timer > 0:
            timer -= step
            if timer > 0:
                continue
            if lifting:
                # The second median leaves out the ramps, below half of the first.
                start = middle = low
                for _ in range(2):
                    rest, middle = bins[start : high + 1, 0].sum() / 2, start
                    while middle < high and rest > bins[middle, 0]:
                        rest, middle = rest - bins[middle, 0], middle + 1
                    start = max(middle - _PER_DOUBLING, low)
                masses[found], rows[found] = bins[middle, 1] / bins[middle, 0], last_held
                found += 1
            bins[low : high + 1] = 0.0
            timer, lifting, low, high = 0.0, False, _BINS, 0
    state[0], state[1], state[2], state[3] = timer, lifting, low, high
    return found
