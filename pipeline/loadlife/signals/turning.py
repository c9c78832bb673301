"""How far a joint turns, from an angle sensor whose noise must not count as motion."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.compiled import FloatBuffer, kernel

# All of these are judgements. Normal noise stays within 10 sd from peak to peak for hours.
_GATE_OVER_NOISE = 10.0
_GATE_OVER_RESOLUTION = 2.5  # a resting encoder flickers by a count to either side
_GATES_DEG = (0.2, 3.0)
_WINDOW = 32
_QUIET_SHARE = 0.1


class Turning:
    """Follows one angle in degrees, block by block.

    A turn counts once it has gone further than the gate from the last turning point, and then
    counts in full. So noise within the gate adds nothing, and a stroke loses nothing.
    """

    def __init__(self) -> None:
        # The last reading, the lowest and the highest since the last turn, and the direction.
        self._state = np.array([np.nan, 0.0, 0.0, 0.0])

    def feed(self, angles_deg: Floats, gate_deg: float) -> Floats:
        """The degrees turned at each sample. NaN is stepped over, and 359° to 1° is 2°."""
        turned = np.zeros(len(angles_deg))
        _turn(np.ascontiguousarray(angles_deg), gate_deg, self._state, turned)
        return turned


def noise_gate(angles_deg: Floats) -> float:
    """A gate in degrees, from the second differences in the quietest stretches of a block."""
    angles = angles_deg[~np.isnan(angles_deg)]
    bends = np.diff(angles, 2)
    least, most = _GATES_DEG
    if len(bends) < _WINDOW:
        return least
    windows = bends[: len(bends) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    # A second difference of independent noise has six times its variance.
    noise = math.sqrt(np.quantile(np.vecdot(windows, windows), _QUIET_SHARE) / _WINDOW / 6)
    steps = np.abs(np.diff(angles))
    flickers = steps[1:][(angles[2:] == angles[:-2]) & (steps[1:] > 0)]
    resolution = float(flickers.min()) if len(flickers) > len(angles) / 1000 else 0.0
    return min(max(least, _GATE_OVER_NOISE * noise, _GATE_OVER_RESOLUTION * resolution), most)


@kernel
def _turn(angles: Floats, gate: float, state: FloatBuffer, turned: FloatBuffer) -> None:
    # `below` and `above` are the distances from the present angle to the two extremes.
    last, below, above, direction = state[0], state[1], state[2], state[3]
    for index in range(len(angles)):
        angle = angles[index]
        if np.isnan(angle):
            continue
        step = 0.0 if np.isnan(last) else angle - last
        if abs(step) > 180.0:
            step -= 360.0 * np.floor(step / 360.0 + 0.5)
        last, below, above = angle, below + step, above - step
        if direction > 0 and above < 0:
            turned[index], above = -above, 0.0
        elif direction < 0 and below < 0:
            turned[index], below = -below, 0.0
        elif direction <= 0 and below > gate:
            turned[index], direction, above = below, 1.0, 0.0
        elif direction >= 0 and above > gate:
            turned[index], direction, below = above, -1.0, 0.0
        below, above = max(below, 0.0), max(above, 0.0)
    state[0], state[1], state[2], state[3] = last, below, above, direction
