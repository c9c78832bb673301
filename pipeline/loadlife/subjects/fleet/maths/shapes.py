"""The shapes of wear path that a fleet is weighed under, and the prior weight of each.

Depth is wear as a share of the allowance, and age is in usual ages of the fleet's bushings. Each
shape bends one of the two axes, so that `used(depth)` is a straight line in `clock(age)`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats, Ints
from loadlife.subjects.bench.maths.paths import WearPath

ShapeFamily = Literal["straight", "quickens-with-age", "quickens-with-wear", "slows", "runs-in"]

# Judgements. Steady wear is straight [Archard 1953], so that is the likeliest single shape; the
# rest is split between quickening and the two forms of slowing. In each family the weight falls
# with the bend, and neighbours are about as far apart as some hundred readings can tell.
# A row is the exponent, the speed-up, the age of running-in, and the weight in percent.
_FAMILIES: dict[ShapeFamily, list[tuple[float, float, float, float]]] = {
    "straight": [(1, 1, 0, 30)],
    "quickens-with-age": [
        (1.1, 1, 0, 4.5), (1.2, 1, 0, 4.5), (1.35, 1, 0, 3.5), (1.5, 1, 0, 2.5),
        (1.8, 1, 0, 1.2), (2.2, 1, 0, 0.6), (3, 1, 0, 0.2),
    ],
    "quickens-with-wear": [
        (1, 1.25, 0, 4.5), (1, 1.5, 0, 4.5), (1, 2, 0, 4.5), (1, 2.7, 0, 3.5), (1, 3.7, 0, 2.3),
        (1, 5, 0, 1.7), (1, 8, 0, 1.1), (1, 13, 0, 0.6), (1, 25, 0, 0.3),
    ],
    "slows": [
        (0.92, 1, 0, 3), (0.84, 1, 0, 3), (0.75, 1, 0, 3), (0.62, 1, 0, 2.5), (0.5, 1, 0, 2.5),
        (0.35, 1, 0, 2), (0.2, 1, 0, 1),
    ],
    "runs-in": [(1, 1, 0.04, 4), (1, 1, 0.12, 4), (1, 1, 0.3, 2), (1, 2, 0.1, 2), (1, 4, 0.1, 1)],
}  # fmt: skip
_TINY = 1e-9


@dataclass(frozen=True)
class Shapes:
    """One entry a shape. The methods broadcast these arrays against their arguments."""

    exponent: Floats
    """Wear goes as age to this power."""
    speed_up: Floats
    """The rate grows in step with wear, and at the limit is this many times the new rate."""
    running_in_age: Floats
    """The age by which all but 1/e of the running-in is over; 0 for none."""

    def take(self, index: Ints) -> Shapes:
        """The shapes at these places, in an array of the same form as `index`."""
        return Shapes(self.exponent[index], self.speed_up[index], self.running_in_age[index])

    def clock(self, age: ArrayLike, seen_age: ArrayLike = np.inf) -> Floats:
        """The time on which wear is straight. Slowing gets no credit beyond `seen_age`."""
        bent = np.minimum(age, self._end_of_bend(seen_age))
        return np.asarray(self._in_age.wear(bent) + self.clock_speed(bent) * (age - bent))

    def age_at(self, clock: ArrayLike, seen_age: ArrayLike) -> Floats:
        """The inverse of `clock`."""
        bent = np.minimum(clock, self._in_age.wear(self._end_of_bend(seen_age)))
        age = self._in_age.run_to(bent)
        return np.asarray(age + (clock - bent) / self.clock_speed(age))

    def clock_speed(self, age: ArrayLike) -> Floats:
        """The slope of `clock` at an age."""
        return np.asarray(self.exponent * np.maximum(age, _TINY) ** (self.exponent - 1))

    def used(self, depth: ArrayLike) -> Floats:
        """The share of the clock's time to the limit that it takes to wear to `depth`."""
        return self._in_wear.run_to(depth) / self._in_wear.run_to(1.0)

    def depth(self, used: ArrayLike) -> Floats:
        """The inverse of `used`."""
        return self._in_wear.wear(np.asarray(used) * self._in_wear.run_to(1.0))

    def used_slope(self, depth: ArrayLike) -> Floats:
        """The slope of `used` at a depth."""
        return 1 / (self._in_wear.steepness(depth) * self._in_wear.run_to(1.0))

    def running_in_left(self, age: ArrayLike) -> Floats:
        """The share of the running-in that is still to come at an age."""
        left = np.exp(-np.asarray(age) / np.maximum(self.running_in_age, _TINY))
        return np.asarray(left * (self.running_in_age > 0))

    @property
    def _in_age(self) -> WearPath:
        return WearPath("power", self.exponent)

    @property
    def _in_wear(self) -> WearPath:
        return WearPath("growing", self.speed_up)

    def _end_of_bend(self, seen_age: ArrayLike) -> Floats:
        return np.where(self.exponent < 1, seen_age, np.inf)


_ROWS = np.array([row for rows in _FAMILIES.values() for row in rows], dtype=np.float64)
SHAPES = Shapes(*_ROWS.T[:3])
PRIOR_WEIGHTS: Floats = _ROWS[:, 3] / _ROWS[:, 3].sum()
FAMILY_OF: list[ShapeFamily] = [family for family, rows in _FAMILIES.items() for _ in rows]
