"""From wear curves to steady wear rates: the end of running-in, and the slope after it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints

MIN_READINGS_TO_FIND_RUNNING_IN = 4

# All of these are judgements, set on simulated curves with a known running-in.
_MOST_POINTS = 40  # a log's noise is correlated, so more points would overstate the evidence
_DECAY_SHARE = 0.1  # the trial running-in term decays over this share of the remaining test
_NEGLIGIBLE_BIAS = 0.002  # of the slope
_POOLED_Z = 1.65  # lenient: a false alarm costs one reading, a miss biases every rate
_OWN_Z = 3.0  # strict: it is tried on every specimen
_LIKE_DURATIONS = 1.5  # the longest over the shortest of tests that are judged together


@dataclass(frozen=True)
class SpecimenCurve:
    """One specimen's readings, in order of time."""

    time: Floats
    wear: Floats

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    def since(self, start: float) -> SpecimenCurve:
        """The readings at or after `start`, in the unit of `time`."""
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
    """The least-squares line, from readings at two or more times, in their units. [Andreev]"""
    time, wear = curve.time - curve.time.mean(), curve.wear - curve.wear.mean()
    slope = float(time @ wear / (time @ time))
    residuals, freedom = wear - slope * time, len(time) - 2
    error = math.sqrt(residuals @ residuals / freedom / (time @ time)) if freedom else None
    return SteadyLine(slope, float(curve.wear.mean() - slope * curve.time.mean()), error)


@dataclass(frozen=True)
class CurveTable:
    """Thinned curves as the rows of one table. `read` is 1 at a reading and 0 at the padding."""

    time: Floats
    wear: Floats
    read: Floats

    @classmethod
    def of(cls, curves: Sequence[SpecimenCurve]) -> CurveTable:
        """Short rows are padded with their last time."""
        thinned = [curve.thinned(_MOST_POINTS) for curve in curves]
        counts = np.array([len(curve.time) for curve in thinned])[:, None]
        places = np.arange(counts.max())
        index = np.cumsum(counts)[:, None] - counts + np.minimum(places, counts - 1)
        time = np.concatenate([curve.time for curve in thinned])[index]
        wear = np.concatenate([curve.wear for curve in thinned])[index]
        return cls(time, wear, (places < counts).astype(np.float64))

    def rows(self, chosen: Ints) -> CurveTable:
        """The curves at these places."""
        return CurveTable(self.time[chosen], self.wear[chosen], self.read[chosen])

    def since(self, starts: Floats | float) -> CurveTable:
        """Each row from its own start on, in the unit of `time`."""
        first = np.reshape(starts, (-1, 1))
        return replace(self, read=self.read * (self.time >= first - 1e-9 * np.abs(first)))

    @cached_property
    def counts(self) -> Floats:
        return np.asarray(self.read.sum(axis=1))

    @property
    def distinct_times(self) -> Floats:
        is_new = np.diff(self.time, axis=1, prepend=-np.inf) > 0
        return np.asarray((self.read * is_new).sum(axis=1))

    def centred(self, values: Floats) -> Floats:
        """Values at the readings, less each row's mean; 0 at the padding."""
        means = np.vecdot(values, self.read) / np.maximum(self.counts, 1)
        return np.asarray((values - means[..., None]) * self.read)

    def off_line(self, values: Floats) -> tuple[Floats, Floats]:
        """Each row's least-squares slope against time, and the residuals about that line."""
        time, values = self.centred(self.time), self.centred(values)
        slopes = np.vecdot(time, values) / np.maximum(np.vecdot(time, time), 1e-300)
        return slopes, values - slopes[:, None] * time


def find_steady_starts(
    curves: Sequence[SpecimenCurve], *, keep_acceleration: bool = False
) -> list[float]:
    """When each specimen's running-in ends: the first time from which its curve is straight.

    One noisy curve shows a fading running-in poorly, so tests of like duration are judged
    together. A specimen that clearly runs in for longer than the others gets its own start.
    With `keep_acceleration`, only a start that is faster than the rest counts as running-in.
    The times are in the curves' own unit.
    """
    table = CurveTable.of(curves)
    starts = _own_starts(table, keep_acceleration)
    for group in map(np.array, _of_like_duration(curves)):
        common = _common_start(table.rows(group), keep_acceleration)
        starts[group] = np.maximum(starts[group], common)
    return [
        float(curve.time[0]) if start <= first else _with_three_readings_left(curve, start)
        for curve, first, start in zip(curves, table.time[:, 0], starts, strict=True)
    ]


def _with_three_readings_left(curve: SpecimenCurve, start: float) -> float:
    """The first reading from `start` on, or an earlier one if fewer than three would be left."""
    times = curve.time[np.append(True, curve.time[1:] > curve.time[:-1])]
    return float(times[min(int(np.searchsorted(times, start)), max(len(times) - 3, 0))])


def _of_like_duration(curves: Sequence[SpecimenCurve]) -> list[list[int]]:
    groups: list[list[int]] = []
    for index in sorted(range(len(curves)), key=lambda index: curves[index].duration):
        if not groups or curves[index].duration > _LIKE_DURATIONS * curves[groups[-1][0]].duration:
            groups.append([])
        groups[-1].append(index)
    return groups


def _middles(table: CurveTable) -> Floats:
    """Running-in is taken to end by the middle of the test at the latest."""
    return np.asarray(table.time[:, 0] + (table.time[:, -1] - table.time[:, 0]) / 2)


def _own_starts(table: CurveTable, keep_acceleration: bool) -> Floats:
    starts, middles = table.time[:, 0].copy(), _middles(table)
    open_ = np.arange(len(starts))
    for following in table.time.T[1:]:
        z, bias, _ = _running_in(table.rows(open_).since(starts[open_]))
        open_ = open_[_runs_in(z, bias, _OWN_Z, keep_acceleration)]
        open_ = open_[following[open_] <= middles[open_]]
        if not len(open_):
            break
        starts[open_] = following[open_]
    return starts


def _common_start(table: CurveTable, keep_acceleration: bool) -> float:
    times = np.unique(table.time)
    early = times[times <= max(_middles(table).min(), times[0])]
    for start in early[:: math.ceil(len(early) / _MOST_POINTS)]:
        z, bias, judged = _running_in(table.since(start))
        count = max(int(judged.sum()), 1)
        if not _runs_in(
            z.sum() / math.sqrt(count), bias.sum() / count, _POOLED_Z, keep_acceleration
        ):
            break
    return float(start)


def _runs_in(z: Floats, bias: Floats, limit_z: float, keep_acceleration: bool) -> Bools:
    excess = -z if keep_acceleration else np.abs(z)
    return np.asarray((excess >= limit_z) & (np.abs(bias) >= _NEGLIGIBLE_BIAS))


def _running_in(table: CurveTable) -> tuple[Floats, Floats, Bools]:
    """The z score of a decaying term beside each line, and how far that term biases the slope.

    Both are 0 for a curve with too few readings to be judged, which the third array marks.
    """
    judged = table.distinct_times >= MIN_READINGS_TO_FIND_RUNNING_IN
    first = np.take_along_axis(table.time, table.read.argmax(axis=1)[:, None], axis=1)
    with np.errstate(all="ignore"):
        elapsed = np.maximum(table.time - first, 0) / (table.time[:, -1:] - first)
        slope, wear_left = table.off_line(table.wear)
        decay_slope, decay_left = table.off_line(np.exp(-elapsed / _DECAY_SHARE))
        leverage = np.vecdot(decay_left, decay_left)
        size = np.vecdot(wear_left, decay_left) / leverage
        noise, freedom = wear_left - size[:, None] * decay_left, table.counts - 3
        error = np.sqrt(np.vecdot(noise, noise) / freedom / leverage)
        tail = special.stdtr(freedom, -np.abs(size) / error)
        z = np.copysign(special.ndtri(np.maximum(tail, 1e-15)), size)
        bias = size * decay_slope / slope
    usable = judged & (slope != 0) & (size != 0)
    return np.where(usable, z, 0.0), np.where(usable, bias, 0.0), judged
