"""S-N curves in stress range, Miner's damage, and the scatter of fatigue life."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Bools, Floats
from loadlife.signals.compiled import FloatBuffer, kernel


@dataclass(frozen=True)
class SnCurve:
    """N = cycles·(range / Δσ)^slope down to the knee, then `second_slope` down to the cut-off.

    Ranges are in MPa, and never amplitudes. The point (`cycles`, `range`) fixes the first line,
    and may lie beyond the knee, as the intercept at 1 MPa does.
    """

    slope: float
    range: float
    cycles: float
    knee_cycles: float | None = None
    second_slope: float | None = None
    cutoff_cycles: float | None = None

    @classmethod
    def eurocode(cls, category: float, shear: bool = False) -> SnCurve:
        """The curve of a detail category, the range in MPa at 2e6 cycles. [EN 1993-1-9, 7.1]"""
        if shear:
            return cls(5.0, category, 2e6, cutoff_cycles=1e8)
        return cls(3.0, category, 2e6, 5e6, 5.0, 1e8)

    def range_at(self, cycles: float) -> float:
        """The constant range in MPa that fails in so many cycles, the cut-off aside."""
        if self.knee_cycles and self.second_slope and cycles > self.knee_cycles:
            knee = self.range_at(self.knee_cycles)
            return float(knee * (self.knee_cycles / cycles) ** (1 / self.second_slope))
        return float(self.range * (self.cycles / cycles) ** (1 / self.slope))

    def damage(self, ranges_mpa: ArrayLike) -> Floats:
        """1/N for one whole cycle of each range: its part of Miner's sum. [Miner 1945]"""
        knee = self.range_at(self.knee_cycles) if self.knee_cycles else self.range
        ranges = np.ascontiguousarray(ranges_mpa, np.float64).reshape(-1)
        damage = np.empty(len(ranges))
        _damage(
            ranges,
            knee,
            self.knee_cycles or self.cycles,
            self.slope,
            self.second_slope or self.slope,
            self.range_at(self.cutoff_cycles) if self.cutoff_cycles else 0.0,
            damage,
        )
        return damage

    def equivalent_range(self, damage: float, cycles: float) -> float:
        """The constant range in MPa of which so many cycles do this damage on the first slope."""
        return float(self.range * (damage * self.cycles / cycles) ** (1 / self.slope))


@dataclass(frozen=True)
class TabulatedCurve:
    """An S-N curve that is straight, on logarithmic axes, between its points.

    `cycles` rise and `ranges`, in MPa, fall. A range below the last does no damage.
    """

    cycles: tuple[float, ...]
    ranges: tuple[float, ...]

    def range_at(self, cycles: float) -> float:
        """The constant range in MPa that fails in so many cycles."""
        return math.exp(np.interp(math.log(cycles), np.log(self.cycles), np.log(self.ranges)))

    def damage(self, ranges_mpa: ArrayLike) -> Floats:
        """1/N for one whole cycle of each range: its part of Miner's sum. [Miner 1945]"""
        ranges = np.asarray(ranges_mpa, np.float64).reshape(-1)
        damage, harmful = np.zeros(len(ranges)), ranges > self.ranges[-1]
        table = np.log(self.ranges[::-1]), np.log(self.cycles[::-1])
        damage[harmful] = np.exp(-np.interp(np.log(ranges[harmful]), *table))
        return damage


Curve = SnCurve | TabulatedCurve


def goodman_ranges(ranges_mpa: Floats, means_mpa: Floats, ultimate_strength_mpa: float) -> Floats:
    """The ranges at zero mean that do the same damage; infinite at a mean of the strength.

    A compressive mean earns no credit. [Dowling 2013, chapter 9]
    """
    margin = np.clip(1 - means_mpa / ultimate_strength_mpa, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return ranges_mpa / margin


def cycle_damage(
    curve: Curve, ranges_mpa: Floats, means_mpa: Floats, ultimate_strength_mpa: float | None
) -> Floats:
    """The damage of one whole cycle of each range and mean, with Goodman's correction if a
    strength is given.

    A part cannot fail more than once in a cycle, so the damage is at most 1. It is 1 for a
    cycle whose peak reaches the strength.
    """
    if ultimate_strength_mpa:
        damage = curve.damage(goodman_ranges(ranges_mpa, means_mpa, ultimate_strength_mpa))
        damage[means_mpa + ranges_mpa / 2 >= ultimate_strength_mpa] = 1.0
    else:
        damage = curve.damage(ranges_mpa)
    return np.minimum(damage, 1.0, out=damage)


@dataclass(frozen=True)
class DamageRule:
    """What a counted cycle's damage depends on. Stresses are in MPa."""

    curve: Curve
    factor: float = 1.0
    """Multiplies the counted stress. The gate and the strength apply after it."""
    gate: float = 0.0
    ultimate_strength: float | None = None

    def counts(self, ranges_mpa: Floats) -> Bools:
        """Whether each counted range reaches the gate."""
        return ranges_mpa * self.factor >= self.gate

    def damage(self, ranges_mpa: Floats, means_mpa: Floats) -> Floats:
        """Of one whole cycle of each counted range and mean."""
        ranges, means = ranges_mpa * self.factor, means_mpa * self.factor
        damage = cycle_damage(self.curve, ranges, means, self.ultimate_strength)
        return damage * self.counts(ranges_mpa) if self.gate else damage

    def times(self, factor: float) -> DamageRule:
        """With the stress so many times greater."""
        return replace(self, factor=self.factor * factor)


def life_factor(scatter: float, survival: float, gamma: float) -> float:
    """The life that `gamma` % of parts outlast, over the life that `survival` % outlast.

    Life is lognormal, and `scatter` is the standard deviation of its log10.
    """
    score = NormalDist().inv_cdf
    return float(10 ** (scatter * (score(survival / 100) - score(gamma / 100))))


def failure_probability(scatter: float, survival: float, share_of_life: float) -> float:
    """The chance of failure at a time that is `share_of_life` times the life that `survival` %
    of parts outlast. Life is lognormal, and `scatter` is the standard deviation of its log10."""
    beta = NormalDist().inv_cdf(survival / 100) - math.log10(share_of_life) / scatter
    return math.erfc(beta / math.sqrt(2)) / 2


@kernel
def _damage(
    ranges: Floats,
    knee: float,
    knee_cycles: float,
    upper: float,
    lower: float,
    cutoff: float,
    damage: FloatBuffer,
) -> None:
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
