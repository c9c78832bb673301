"""From wear curves to steady wear rates: the end of running-in, and the slope after it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats

MIN_READINGS_TO_FIND_RUNNING_IN = 4

_MOST_POINTS = 40
_DECAY_SHARE = 0.1  # the trial running-in term decays over this share of the remaining test
_NEGLIGIBLE_BIAS = 0.002
_POOLED_Z = 1.65  # lenient: a false alarm costs one reading, a miss biases every rate
_OWN_Z = 3.0
_LIKE_DURATIONS = 1.5


@dataclass(frozen=True)
class SpecimenCurve:
    """One specimen's readings, in order of time."""

    time: Floats
    wear: Floats

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    def since(self, start: float) -> SpecimenCurve:
        # A start converted from another unit may miss its reading by a last bit.
        kept = self.time >= start - 1e-9 * abs(start)
        return SpecimenCurve(self.time[kept], self.wear[kept])

    def thinned(self, points: int) -> SpecimenCurve:
        """Means of consecutive readings, which lie on the same line as the readings do."""
        if len(self.time) <= points:
            return self
        starts = np.linspace(0, len(self.time), points, endpoint=False).astype(np.int64)
        counts = np.diff(starts, append=len(self.time))
        return SpecimenCurve(
            np.add.reduceat(self.time, starts) / counts, np.add.reduceat(self.wear, starts) / counts
        )


@dataclass(frozen=True)
class SteadyLine:
    """`error` is the slope's standard error, unknown from two readings."""

    slope: float
    intercept: float
    error: float | None


def steady_line(curve: SpecimenCurve) -> SteadyLine:
    """The least-squares line, from readings at two or more times."""
    time, wear = curve.time - curve.time.mean(), curve.wear - curve.wear.mean()
    slope = float(time @ wear / (time @ time))
    residuals, freedom = wear - slope * time, len(time) - 2
    error = math.sqrt(residuals @ residuals / freedom / (time @ time)) if freedom else None
    return SteadyLine(slope, float(curve.wear.mean() - slope * curve.time.mean()), error)


def find_steady_starts(curves: Sequence[SpecimenCurve]) -> list[float]:
    """When each specimen's running-in ends: the first time from which its curve is straight.

    One noisy curve shows a fading running-in poorly, so tests of like duration are judged
    together. A specimen that clearly runs in for longer than the others gets its own start.
    """
    thinned = [curve.thinned(_MOST_POINTS) for curve in curves]
    starts = [_first_straight([curve], _OWN_Z) for curve in thinned]
    for group in _of_like_duration(curves):
        common = _first_straight([thinned[index] for index in group], _POOLED_Z)
        for index in group:
            starts[index] = max(starts[index], common)
    return [
        _leaving_enough(curve, float(curve.time[0] if start <= few.time[0] else start))
        for curve, few, start in zip(curves, thinned, starts, strict=True)
    ]


def _leaving_enough(curve: SpecimenCurve, start: float) -> float:
    """The first reading from `start` on, or an earlier one if fewer than three would be left."""
    times = np.unique(curve.time)
    return float(times[min(int(np.searchsorted(times, start)), max(len(times) - 3, 0))])


def _of_like_duration(curves: Sequence[SpecimenCurve]) -> list[list[int]]:
    groups: list[list[int]] = []
    for index in sorted(range(len(curves)), key=lambda index: curves[index].duration):
        if not groups or curves[index].duration > _LIKE_DURATIONS * curves[groups[-1][0]].duration:
            groups.append([])
        groups[-1].append(index)
    return groups


def _first_straight(curves: Sequence[SpecimenCurve], limit_z: float) -> float:
    """Running-in is taken to end by the middle of the test at the latest."""
    middle = min(float(curve.time[0]) + curve.duration / 2 for curve in curves)
    times = np.unique(np.concatenate([curve.time for curve in curves]))
    early = times[times <= max(middle, times[0])]
    candidates = early[:: math.ceil(len(early) / _MOST_POINTS)]
    for start in candidates:
        scores = [score for curve in curves if (score := _running_in(curve.since(start)))]
        if not scores:
            break
        z, bias = np.transpose(scores)
        if abs(z.sum()) < limit_z * math.sqrt(len(z)) or abs(bias.mean()) < _NEGLIGIBLE_BIAS:
            break
    return float(start)


def _running_in(curve: SpecimenCurve) -> tuple[float, float] | None:
    """The z score of a decaying term beside the line, and how far that term biases the slope."""
    if len(np.unique(curve.time)) < MIN_READINGS_TO_FIND_RUNNING_IN:
        return None
    decay = np.exp((curve.time[0] - curve.time) / (_DECAY_SHARE * curve.duration))
    line, decay_line = steady_line(curve), steady_line(SpecimenCurve(curve.time, decay))
    wear_left = curve.wear - line.intercept - line.slope * curve.time
    decay_left = decay - decay_line.intercept - decay_line.slope * curve.time
    size = float(wear_left @ decay_left / (decay_left @ decay_left))
    noise, freedom = wear_left - size * decay_left, len(decay) - 3
    error = math.sqrt(noise @ noise / freedom / (decay_left @ decay_left))
    if not (line.slope and size):
        return 0.0, 0.0
    tail = special.stdtr(freedom, -abs(size) / error) if error else 0.0
    z = -float(special.ndtri(max(tail, 1e-15)))
    return math.copysign(z, size), size * decay_line.slope / line.slope
