"""A fine histogram that needs no range in advance, and merges with others.

Bins have one width, a power of two, and start at its multiples. Only filled bins exist, and the
width doubles when too many are filled. So a far spike costs one bin, and not the resolution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.compiled import FloatBuffer, kernel

MAX_BINS = 4096
_SLOTS = 2 * MAX_BINS
_EMPTY = np.tile([np.nan, 0.0, 0.0], _SLOTS)
_FINEST = 2.0**-100


@dataclass(frozen=True)
class Histogram:
    """The weighted mean of the values in each filled bin, and their weight, in no order.

    After a merge, `width` is that of the last binning: a part that came in coarser stays so.
    """

    width: float
    values: Floats
    weights: Floats
    binned: bool = True
    """If not, it holds a short record's own samples, which `merge_histograms` will bin."""

    def scaled(self, factor: float) -> Histogram:
        """With every weight multiplied."""
        return replace(self, weights=self.weights * factor)

    def times(self, factor: float) -> Histogram:
        """With every value multiplied by a positive factor."""
        return replace(self, width=self.width * factor, values=self.values * factor)

    def rounded(self) -> Histogram:
        """In order, and to a thousandth of a bin, so that it compresses well."""
        order, step = np.argsort(self.values), self.width / 1024
        values = np.round(self.values[order] / step) * step
        return replace(self, values=values, weights=self.weights[order].astype("f4").astype("f8"))


class HistogramBuilder:
    def __init__(self, width: float = 0.0) -> None:
        self._width = width
        self._table = _EMPTY.copy()
        self._filled = 0

    def add(self, values: Floats, weights: Floats) -> None:
        """The values are finite and the weights positive."""
        if not self._width and len(values):
            self._width = _starting_width(values)
        done = 0
        while done < len(values):
            taken, self._filled = _insert(
                values[done:], weights[done:], self._width, self._table, self._filled
            )
            done += taken
            if done < len(values):
                self._widen()

    def result(self) -> Histogram:
        """Of all that was added so far, in the units of its values and weights."""
        filled = np.flatnonzero(self._table[1::3] > 0)
        key, weight, moment = self._table.reshape(-1, 3).take(filled, axis=0).T
        return Histogram(self._width, (key + moment / weight) * self._width, weight.copy())

    def _widen(self) -> None:
        held = self.result()
        # No narrower width than the closest values' distance would free a bin.
        closest = float(np.diff(np.sort(held.values)).min())
        self._width = max(2 * self._width, power_of_two(closest))
        self._table[:] = _EMPTY
        self._filled = 0
        self.add(held.values, held.weights)


def unbinned(values: Floats, weights: Floats) -> Histogram:
    """A few finite samples as a part for `merge_histograms`, which spares binning them twice."""
    return Histogram(_starting_width(values), values.copy(), weights.copy(), binned=False)


def merge_histograms(parts: Sequence[Histogram]) -> Histogram:
    """One histogram of all the parts' values, which are in one unit."""
    if len(parts) == 1 and parts[0].binned:
        return parts[0]
    builder = HistogramBuilder(min(part.width for part in parts))
    for part in parts:
        builder.add(part.values, part.weights)
    return builder.result()


def quantiles(values: Floats, shares: Floats, levels: Sequence[float]) -> Floats:
    """Of ascending values whose shares add up to 1."""
    return values[np.minimum(np.searchsorted(np.cumsum(shares), levels), len(values) - 1)]


def power_of_two(at_least: float) -> float:
    """The least power of two that is not below `at_least`."""
    return float(2.0 ** math.ceil(math.log2(max(at_least, _FINEST))))


def _starting_width(values: Floats) -> float:
    """Fine enough to put a hundred bins between the two closest deciles."""
    sample = np.sort(values[:: len(values) // 256 + 1])
    distances = np.diff(sample[:: len(sample) // 10 + 1])
    distances = distances[distances > 0]
    return power_of_two(distances.min() / 256 if len(distances) else abs(sample[0]) * 2.0**-45)


@kernel
def _insert(
    values: Floats, weights: Floats, width: float, table: FloatBuffer, filled: int
) -> tuple[int, int]:
    """Add values to a hash table of (bin, weight, weighted place within the bin) until it is full.

    Neighbouring bins take neighbouring slots, which keeps the busy part of the table in cache.
    """
    per_width = 1 / width
    one, two, three, last = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(_SLOTS - 1)
    for index in range(len(values)):
        place, weight = values[index] * per_width, weights[index]
        key = np.floor(place)
        slot = np.uint64(np.int64(min(max(key, -1e18), 1e18)))
        at = (slot & last) * three
        if table[at] != key:
            stride = (slot * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) | one
            while table[at + one] != 0 and table[at] != key:
                slot += stride
                at = (slot & last) * three
            if table[at + one] == 0:
                if filled == MAX_BINS:
                    return index, filled
                filled += 1
                table[at] = key
        table[at + one] += weight
        table[at + two] += weight * (place - key)
    return len(values), filled
