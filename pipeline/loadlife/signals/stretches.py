"""Moments and extremes of consecutive stretches of a signal. They merge without loss."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatTable, kernel

_START, _WEIGHT, _COUNT, _MEAN, _SQUARES, _MINIMUM, _MAXIMUM, _ORIGIN = range(8)
_COLUMNS = 8
_SHORT = 48
_BATCHES = 1024
# Keeps a place that is a whole number from rounding to either side of it.
_NUDGE = 1e-7


@dataclass(frozen=True)
class Stretches:
    """One row a stretch, in order of `start`, its place in the recorded time.

    Each row keeps its place within its file apart from that file's own place, so that thinning
    gives the same stretches in whatever order, and in whatever batches, the files were merged.
    """

    table: Floats

    def __len__(self) -> int:
        return len(self.table)

    @property
    def start(self) -> Floats:
        return self.table[:, _ORIGIN] + self.table[:, _START]

    @property
    def weight(self) -> Floats:
        return self.table[:, _WEIGHT]

    @property
    def mean(self) -> Floats:
        return self.table[:, _MEAN]

    @property
    def minimum(self) -> Floats:
        return self.table[:, _MINIMUM]

    @property
    def maximum(self) -> Floats:
        return self.table[:, _MAXIMUM]

    def shifted(self, offset: float) -> Stretches:
        """With the files moved later by `offset`, in the unit of `start`."""
        table = self.table.copy()
        table[:, _ORIGIN] += offset
        return Stretches(table)

    def scaled(self, factor: float) -> Stretches:
        """With every weight multiplied."""
        table = self.table.copy()
        table[:, [_WEIGHT, _SQUARES]] *= factor
        return Stretches(table)

    def times(self, factor: float) -> Stretches:
        """With every value multiplied by a positive factor."""
        table = self.table.copy()
        table[:, [_MEAN, _MINIMUM, _MAXIMUM]] *= factor
        table[:, _SQUARES] *= factor**2
        return Stretches(table)

    def coarsened(self, step: float) -> Stretches:
        """Stretches that start within the same multiple of `step` become one."""
        return self._grouped(np.floor(self.start / step))

    def thinned(self, step: float) -> Stretches:
        """Like `coarsened`, but `step` counts from each file's start, and files stay apart."""
        places, origins = np.floor(self.table[:, _START] / step), self.table[:, _ORIGIN]
        new = (places[1:] != places[:-1]) | (origins[1:] != origins[:-1])
        return self._grouped(np.append(0.0, np.cumsum(new)))

    def in_equal_parts(self, parts: int) -> Stretches:
        """At most so many stretches, of about equal weight."""
        middles = np.cumsum(self.weight) - self.weight / 2
        return self._grouped(np.floor(middles * (parts / self.weight.sum()) + _NUDGE))

    def moments(self) -> Moments:
        """Of all the stretches together, weighted by time."""
        whole = self._grouped(np.zeros(len(self))).table[0]
        weight, count, mean, squares, low, high = whole[_WEIGHT:_ORIGIN]
        variance = squares / weight * count / (count - 1) if count > 1 and low < high else 0.0
        mean = min(max(mean, low), high)
        return Moments(int(count), *map(float, (weight, mean, math.sqrt(variance), low, high)))

    def _grouped(self, groups: Floats) -> Stretches:
        merged = np.empty_like(self.table)
        return Stretches(merged[: _merge(self.table, groups, merged)].copy())


@dataclass(frozen=True)
class Moments:
    """`sd` has Bessel's correction for `count`."""

    count: int
    weight: float
    mean: float
    sd: float
    minimum: float
    maximum: float


def measure(values: Floats, weights: Floats, edges: Ints, starts: Floats) -> Stretches:
    """The stretches of finite values between consecutive `edges`, less the empty ones."""
    filled = edges[1:] > edges[:-1]
    firsts = edges[:-1][filled]
    table = np.zeros((len(firsts), _COLUMNS))
    table[:, _START] = starts[filled]
    # numba does not vectorise minima and maxima. numpy does, but is slow to start each stretch.
    short = len(values) < _SHORT * len(firsts)
    if not short:
        table[:, _MINIMUM] = np.minimum.reduceat(values, firsts)
        table[:, _MAXIMUM] = np.maximum.reduceat(values, firsts)
    _add_moments(values, weights, firsts, table, short)
    return Stretches(table)


def joined(parts: Sequence[Stretches]) -> Stretches:
    """All the parts' stretches, in order of `start`."""
    if len(parts) == 1:
        return parts[0]
    table = np.concatenate([part.table for part in parts])
    starts = Stretches(table).start
    in_order = (starts[1:] >= starts[:-1]).all()
    return Stretches(table if in_order else table[np.argsort(starts, kind="stable")])


def variance_of_mean(series: Sequence[Stretches]) -> float:
    """Of the time-weighted mean of some independent series, such as several machines' records.

    It is in the square of the signal's unit. Batch means deviate from the common mean, so that
    differences between the series count. Their autocovariances are taken within each series, which
    makes the order of the series immaterial, and are summed by the initial monotone sequence of
    [Geyer 1992, section 3.3].
    """
    whole = sum(float(each.weight.sum()) for each in series)
    batched = [
        each.in_equal_parts(math.ceil(_BATCHES * each.weight.sum() / whole - _NUDGE) or 1)
        for each in series
    ]
    mean = sum(each.weight @ each.mean for each in batched) / whole
    size = sum(map(len, batched))
    covariances = np.zeros(size)
    for each in batched:
        terms = each.weight / whole * (each.mean - mean)
        covariances[: len(terms)] += np.correlate(terms, terms, "full")[len(terms) - 1 :]
    if size < 2 or not covariances[0]:
        return 0.0
    pairs = covariances[: size // 2 * 2].reshape(-1, 2).sum(axis=1)
    positive = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else len(pairs)
    total = 2 * np.minimum.accumulate(pairs[:positive]).sum() - covariances[0]
    # Deviations from the record's own mean lose this share of the sum over the lags used.
    reach = min(2 * positive / size, 0.5)
    return float(max(total, 0.0) / (1 - reach) ** 2)


@kernel
def _add_moments(
    values: Floats, weights: Floats, firsts: Ints, table: FloatTable, extremes: int
) -> None:
    for row in range(len(firsts)):
        stop = firsts[row + 1] if row + 1 < len(firsts) else len(values)
        x, w = values[firsts[row] : stop], weights[firsts[row] : stop]
        # Sums about the first value keep their digits however far the signal is from zero.
        origin = x[0]
        weight = first = second = 0.0
        for index in range(len(x)):
            weighted = w[index] * (x[index] - origin)
            weight += w[index]
            first += weighted
            second += weighted * (x[index] - origin)
        table[row, _WEIGHT], table[row, _COUNT] = weight, len(x)
        table[row, _MEAN] = origin + first / weight
        table[row, _SQUARES] = max(second - first**2 / weight, 0.0)
        if extremes:
            low = high = origin
            for index in range(len(x)):
                low, high = min(low, x[index]), max(high, x[index])
            table[row, _MINIMUM], table[row, _MAXIMUM] = low, high


@kernel
def _merge(table: FloatTable, groups: Floats, merged: FloatTable) -> int:
    """The pairwise update of [Chan 1983], over each run of equal `groups`."""
    rows = 0
    for index in range(len(table)):
        new = table[index]
        if index == 0 or groups[index] != groups[index - 1]:
            for column in range(_COLUMNS):
                merged[rows, column] = new[column]
            rows += 1
            continue
        old = merged[rows - 1]
        share = new[_WEIGHT] / (old[_WEIGHT] + new[_WEIGHT])
        distance = new[_MEAN] - old[_MEAN]
        old[_SQUARES] += new[_SQUARES] + distance * distance * old[_WEIGHT] * share
        old[_MEAN] += distance * share
        old[_WEIGHT] += new[_WEIGHT]
        old[_COUNT] += new[_COUNT]
        old[_MINIMUM] = min(old[_MINIMUM], new[_MINIMUM])
        old[_MAXIMUM] = max(old[_MAXIMUM], new[_MAXIMUM])
    return rows
