"""What every method works on, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats

Method = Literal[
    "closed-form",
    "quadrature",
    "importance-sampling",
    "subset-sampling",
    "nested-sampling",
    "no-failure-seen",
]

FARTHEST = 37.0
"""Standard deviations. Beyond them a probability no longer fits a float."""
_BLOCK = 16_384  # points evaluated at once: their temporaries stay in the processor's cache


@dataclass(frozen=True)
class Space:
    """A margin over standard normal points, one to a row. It fails below zero."""

    dimension: int
    function: Callable[[Floats], Floats]

    def margin(self, points: Floats) -> Floats:
        """At standard normal `points`, one to a row."""
        starts = range(0, len(points), _BLOCK)
        blocks = [self.function(points[start : start + _BLOCK]) for start in starts]
        return np.concatenate(blocks) if blocks else np.empty(0)

    def fails(self, points: Floats) -> Bools:
        """Whether each of the standard normal `points` fails."""
        return self.margin(points) < 0

    def complement(self) -> Space:
        """The space that fails exactly where this one survives."""
        return Space(self.dimension, lambda points: -self.function(points) - 5e-324)


@dataclass(frozen=True)
class Estimate:
    """Both probabilities are carried, because either may be too small to be 1 minus the other."""

    failure: float
    survival: float
    method: Method
    error: float | None
    """Relative to `failure`."""
    influence: Floats = field(default_factory=lambda: np.empty(0))
    """How far knowing of a failure shifts each coordinate; see `influence_of`."""
    centre: Floats = field(default_factory=lambda: np.empty(0))
    """The mean of the failing points."""
    points: Floats | None = None
    """Typical failing points, from which a similar problem can start."""
    is_bound: bool = False
    """`failure` is then only an upper bound."""
    undefined: float = 0.0
    """The part of `failure` in which the margin has no value."""
    is_interference: bool = False
    """The interference integral gave it, and may be believed for a similar problem."""

    @property
    def beta(self) -> float:
        if self.failure <= 0.5:
            return -float(special.ndtri(self.failure))
        return float(special.ndtri(self.survival))

    def complement(self) -> Estimate:
        """The estimate for the complementary space."""
        if self.is_bound:
            # No draw survived: failure is certain, to within the bound on survival.
            return Estimate(1.0, 0.0, "importance-sampling", self.failure)
        error = self.error and self.error * self.failure / max(self.survival, self.failure)
        return replace(self, failure=self.survival, survival=self.failure, error=error, points=None)


def upper_bound(failure: float, method: Method) -> Estimate:
    """An estimate which says only that Pf is below `failure`."""
    failure = min(failure, 1.0)
    return Estimate(failure, 1 - failure, method, None, is_bound=True)


def influence_of(mean: Floats, square: Floats) -> Floats:
    """From the first two moments of the failing points.

    For a flat boundary this is in proportion to the squared direction cosines of FORM. Unlike
    them it also counts a variable that causes failure in both directions.
    """
    return mean**2 + np.abs(square - mean**2 - 1)


def weighted_moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean of each coordinate, and of its square."""
    shares = weights / weights.sum()
    return shares @ points, shares @ points**2


def relative_variance(weights: Floats, draws: int) -> float:
    """Of one draw's contribution, where `weights` are those of the draws that failed."""
    if not len(weights) or not weights.max() > 0:
        return math.inf
    scaled = weights / weights.max()
    return max(draws * float(scaled @ scaled) / float(scaled.sum()) ** 2 - 1, 0.0)
