"""S-N curves in stress range, Miner's damage, and the scatter of fatigue life."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.signals.compiled import kernel


@dataclass(frozen=True)
class SnCurve:
    """N = cycles·(range / Δσ)^slope down to the knee, then `second_slope` down to the cut-off.

    Ranges are in one unit throughout, and never amplitudes.
    """

    slope: float
    range: float
    cycles: float
    knee_cycles: float | None = None
    second_slope: float | None = None
    cutoff_cycles: float | None = None

    @classmethod
    def eurocode(cls, category: float, shear: bool = False) -> SnCurve:
        """A detail category of EN 1993-1-9:2005, for direct or shear stress, in MPa."""
        if shear:
            return cls(5.0, category, 2e6, cutoff_cycles=1e8)
        return cls(3.0, category, 2e6, 5e6, 5.0, 1e8)

    def range_at(self, cycles: float) -> float:
        """The constant range that fails in so many cycles, the cut-off aside."""
        if self.knee_cycles and self.second_slope and cycles > self.knee_cycles:
            knee = self.range_at(self.knee_cycles)
            return float(knee * (self.knee_cycles / cycles) ** (1 / self.second_slope))
        return float(self.range * (self.cycles / cycles) ** (1 / self.slope))

    def damage(self, ranges: ArrayLike) -> Floats:
        """1/N for one whole cycle of each range."""
        knee = self.range_at(self.knee_cycles) if self.knee_cycles else self.range
        return _damage(
            np.ascontiguousarray(ranges, np.float64).reshape(-1),
            knee,
            self.knee_cycles or self.cycles,
            self.slope,
            self.second_slope or self.slope,
            self.range_at(self.cutoff_cycles) if self.cutoff_cycles else 0.0,
        )

    def equivalent_range(self, damage: float, cycles: float) -> float:
        """The constant range of which so many cycles do this damage on the first slope."""
        return float(self.range * (damage * self.cycles / cycles) ** (1 / self.slope))


def goodman_ranges(ranges: Floats, means: Floats, ultimate_strength: float) -> Floats:
    """The ranges at zero mean that do the same damage; infinite at a mean of the strength.

    A compressive mean earns no credit.
    """
    margin = np.clip(1 - means / ultimate_strength, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return ranges / margin


@dataclass(frozen=True)
class LifeScatter:
    """A lognormal life: `survival` per cent of parts outlast `life`; `sd` is that of log10."""

    life: float
    sd: float
    survival: float = 50.0

    def gamma_life(self, gamma: float) -> float:
        """The time that `gamma` per cent of parts outlast."""
        return float(self.life * 10 ** (self.sd * (_score(self.survival) - _score(gamma))))

    def failure_probability(self, time: float) -> float:
        beta = _score(self.survival) + math.log10(self.life / time) / self.sd
        return math.erfc(beta / math.sqrt(2)) / 2


def _score(percent: float) -> float:
    return NormalDist().inv_cdf(percent / 100)


@kernel
def _damage(
    ranges: Floats, knee: float, knee_cycles: float, upper: float, lower: float, cutoff: float
) -> Floats:
    damage = np.empty(len(ranges))
    per_knee, at_knee = 1 / knee, 1 / knee_cycles
    if upper % 1 == 0 and lower % 1 == 0 and max(upper, lower) < 16:
        # Whole slopes, the usual kind, need only products, which are many times faster.
        first, second = int(upper), int(lower)
        for index in range(len(ranges)):
            x = ranges[index] * per_knee
            slope = first if x >= 1 else second
            x2 = x * x
            x4 = x2 * x2
            power = (x if slope & 1 else 1.0) * (x2 if slope & 2 else 1.0)
            power *= (x4 if slope & 4 else 1.0) * (x4 * x4 if slope & 8 else 1.0)
            damage[index] = 0.0 if ranges[index] < cutoff else power * at_knee
    else:
        for index in range(len(ranges)):
            x = ranges[index] * per_knee
            exponent = upper if x >= 1 else lower
            damage[index] = 0.0 if ranges[index] < cutoff else x**exponent * at_knee
    return damage
