"""Counted cycles as a short table, from which Miner's sum follows on any S-N curve.

Cycles that are nearly alike share one row, at the cubic mean of their ranges. So the sum is exact
on a slope of 3, and the classes are narrow wherever a knee or a cut-off could change it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatTable, IntBuffer, kernel

CLOSED, HALF, BETWEEN_FILES = _KINDS = range(3)
"""The kinds of cycle. Those between files would count in place of the halves, had the files been
one signal."""

# The top 20 bits of a float give 256 bins to each doubling, so each is at most 0.4 % wide. The
# last bin takes all ranges that are 2^16 times smaller than the largest.
_BIN_SHIFT, _BINS = 44, 16 * 256
# Bins share a class while they hold less than this share of the Σ range³ at and above them. It
# bounds the error that a cut-off within the class makes in the damage.
_MOST_SHARE = 1 / 256
# No class crosses a line of this grid of ranges and means, so a rainflow matrix stays exact.
GRID_CLASSES = 64


@dataclass(frozen=True)
class CycleTable:
    """Rows of cycles, in groups. Stresses are in MPa.

    A group is `sizes` consecutive rows of one `kind`, with their peaks in the segment `first` and
    their valleys in the segment `second`. `misses` is how far each range may have been beyond the
    sampled one. A half cycle has the count 0.5.
    """

    first: Ints
    second: Ints
    kind: Ints
    sizes: Ints
    ranges: Floats
    means: Floats
    counts: Floats
    misses: Floats

    def __len__(self) -> int:
        return len(self.ranges)

    @cached_property
    def starts(self) -> Ints:
        """Each group's first row."""
        return np.cumsum(self.sizes) - self.sizes

    def by_group(self, values: Floats) -> Floats:
        """The sum over each group of one value a row."""
        return np.add.reduceat(values, self.starts) if len(self) else np.zeros(0)

    def rows_of(self, groups: Ints) -> Ints:
        sizes = self.sizes[groups]
        steps = np.repeat(self.starts[groups] - (np.cumsum(sizes) - sizes), sizes)
        return np.asarray(np.arange(len(steps)) + steps)

    def merged(self, gate_mpa: float = 0.0) -> CycleTable:
        """With one group for each key, and like cycles in one row. No row spans the gate."""
        if not len(self):
            return self
        keys = (self.first * (int(self.second.max()) + 1) + self.second) * len(_KINDS) + self.kind
        order = np.argsort(keys, kind="stable")
        rows = slice(None) if (keys[1:] >= keys[:-1]).all() else self.rows_of(order)
        heads = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sizes = np.add.reduceat(self.sizes[order], heads)
        ranges, *others = (each[rows] for each in self.columns)
        found = np.empty((len(self), 6))
        _merge(ranges.view(np.int64), ranges, *others, gate_mpa, sizes, found)
        counts, cubes, means, misses, least, most = found[: sizes.sum()].T
        # Clipping keeps equal ranges exact, and with them their side of a cut-off.
        ranges, heads = np.clip(np.cbrt(cubes / counts), least, most), order[heads]
        keyed = self.first[heads], self.second[heads], self.kind[heads]
        return CycleTable(*keyed, sizes, ranges, means / counts, counts.copy(), misses / counts)

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.ranges, self.means, self.counts, self.misses


def concatenated(parts: Sequence[CycleTable]) -> CycleTable:
    """All groups of the parts, one after another, with whole-number keys."""

    def whole(name: str) -> Ints:
        arrays = [np.zeros(0), *(getattr(part, name) for part in parts)]
        return np.concatenate(arrays, dtype=np.int64, casting="unsafe")

    def real(name: str) -> Floats:
        return np.concatenate([np.zeros(0), *(getattr(part, name) for part in parts)])

    return CycleTable(
        *(whole("first"), whole("second"), whole("kind"), whole("sizes")),
        *(real("ranges"), real("means"), real("counts"), real("misses")),
    )


@kernel
def _merge(
    bits: Ints,
    ranges: Floats,
    means: Floats,
    counts: Floats,
    misses: Floats,
    gate: float,
    sizes: IntBuffer,
    found: FloatTable,
) -> None:
    """`bits` are those of the ranges. `sizes` becomes the rows found for each group, which hold
    the sums of the counts, cubes, means and misses, and the least and the greatest range."""
    stop = filled = 0
    cubes, places = np.zeros(_BINS), np.zeros(_BINS, np.int64)
    lines = np.zeros(_BINS, np.int64)
    for group in range(len(sizes)):
        start, stop, before = stop, stop + sizes[group], filled
        top, largest, low, high = 0, 0.0, np.inf, -np.inf
        for row in range(np.uint64(start), np.uint64(stop)):
            top, largest = max(top, bits[row] >> _BIN_SHIFT), max(largest, ranges[row])
            low, high = min(low, means[row]), max(high, means[row])
        per_range = GRID_CLASSES / 2.0 ** math.frexp(max(largest, 1e-100))[1]
        spread = max((high - low) / (GRID_CLASSES - 1), abs(high) * 2.0**-40, 1e-100)
        per_mean = 1 / 2.0 ** math.frexp(spread)[1]
        origin, deepest = np.floor(low * per_mean), 0
        for row in range(np.uint64(start), np.uint64(stop)):
            depth, span = min(top - (bits[row] >> _BIN_SHIFT), _BINS - 1), ranges[row]
            cubes[np.uint64(depth)] += counts[row] * min(span, 1e60) ** 3 + 1e-200
            lines[np.uint64(depth)], deepest = int(span * per_range), max(deepest, depth)
        classes, above, room, line = 0, 0.0, 0.0, -1
        for depth in range(deepest + 1):
            if cubes[depth] > 0:
                room -= cubes[depth]
                if room < 0 or lines[depth] != line:
                    classes, line = classes + 1, lines[depth]
                    room = _MOST_SHARE * above - cubes[depth]
                above, places[depth], cubes[depth] = above + cubes[depth], classes - 1, 0.0
        slots = np.zeros(2 * classes * GRID_CLASSES, np.int32)
        for row in range(np.uint64(start), np.uint64(stop)):
            depth, span = min(top - (bits[row] >> _BIN_SHIFT), _BINS - 1), ranges[row]
            column = max(min(int(means[row] * per_mean - origin), GRID_CLASSES - 1), 0)
            slot = np.uint64((places[depth] + classes * (span < gate)) * GRID_CLASSES + column)
            if slots[slot] == 0:
                found[filled, :4], found[filled, 4:] = 0.0, span
                filled += 1
                slots[slot] = filled - before
            at, count = np.uint64(before + slots[slot] - 1), counts[row]
            found[at, 0] += count
            found[at, 1] += count * min(span, 1e60) ** 3
            found[at, 2] += count * means[row]
            found[at, 3] += count * misses[row]
            found[at, 4], found[at, 5] = min(found[at, 4], span), max(found[at, 5], span)
        sizes[group] = filled - before
