"""A detail's stress history parameter and its class. [EN 13001-3-1]"""

from __future__ import annotations

from bisect import bisect_left

from loadlife.arrays import Floats

_REFERENCE_CYCLES = 2e6
_NAMES = ("S02", "S01", *(f"S{number}" for number in range(10)), "above S9")
_LIMITS = (0.002, 0.004, 0.008, 0.016, 0.032, 0.063, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0)


def history_parameter(ranges: Floats, counts: Floats) -> float:
    """Σ count·(range / greatest range)³ / 2·10⁶, for the cycles of the whole service.

    `ranges` are in any one unit.
    """
    return float(counts @ (ranges / ranges.max()) ** 3 / _REFERENCE_CYCLES)


def history_class(parameter: float) -> str:
    """A parameter at a class's upper limit belongs to that class."""
    return _NAMES[bisect_left(_LIMITS, parameter)]
