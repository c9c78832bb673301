"""A crane's classes of duty, by its lifts and its load spectrum. [ISO 4301-1; EN 13001-1]"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

from loadlife.arrays import Floats

UPPER_LIMITS = {
    "U": (1.6e4, 3.15e4, 6.3e4, 1.25e5, 2.5e5, 5e5, 1e6, 2e6, 4e6, 8e6),
    "Q": (0.0313, 0.0625, 0.125, 0.25, 0.5, 1.0),
}


def class_of(series: Literal["U", "Q"], figure: float) -> str:
    """U goes by the lifts in service, and Q by the spectrum factor. A limit is in its class."""
    limits = UPPER_LIMITS[series]
    number = bisect_left(limits, figure * (1 - 1e-12))
    return f"{series}{number}" if number < len(limits) else f"above {series}{number - 1}"


def upper_limit(name: str) -> float:
    """The most lifts of a class such as U5, or the greatest spectrum factor of one such as Q2."""
    return UPPER_LIMITS[name[0]][int(name[1:])]


@dataclass(frozen=True)
class Duty:
    """Recorded lifts, each as a share of the rated load, and how often each comes in an hour."""

    loads: Floats
    per_hour: Floats

    @property
    def lifts_per_hour(self) -> float:
        return float(self.per_hour.sum())

    @property
    def full_lifts_per_hour(self) -> float:
        """So many lifts of the rated load would do the same damage, on a slope of 3."""
        return float(self.per_hour @ self.loads**3)

    @property
    def spectrum_factor(self) -> float | None:
        return self.full_lifts_per_hour / self.lifts_per_hour if self.lifts_per_hour else None

    @property
    def relative_error(self) -> float:
        """Of `full_lifts_per_hour`, if lifts come at random. Steady work scatters less."""
        parts = self.per_hour * self.loads**3
        return math.sqrt(parts @ parts) / parts.sum() if parts.any() else 0.0

    def hours_to(self, full_lifts: float) -> float:
        """The time in which this work equals so many lifts of the rated load."""
        return full_lifts / self.full_lifts_per_hour if self.lifts_per_hour else math.inf
