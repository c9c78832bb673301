"""Counted cycles as a short table, from which Miner's sum follows on any S-N curve.

The cycles in one cell of a grid of ranges and means share a row, at the cubic mean of their
ranges. So the sum is exact on a slope of 3, and for any cycle that is alone in its cell. Cells are
powers of two wide and only ever widen, so a table does not depend on the order of its merges.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatTable, IntBuffer, kernel


class Grid(NamedTuple):
    """The classes up to the power of two above the largest range, and of means either side of 0."""

    ranges: int
    means: int


# A cell is at most 0.2 % of the largest range wide, and 3 % of the largest mean.
FINE = Grid(1024, 64)
# Enough to share out a damage that is known from the fine grid.
COARSE = Grid(32, 0)


@dataclass(frozen=True)
class CycleTable:
    """Rows of cycles, in groups. Stresses are in MPa.

    A group is `sizes` consecutive rows with one key: the segments `first` and `second` in which
    their ends lie, and a `place`. `misses` is how far each true range may lie above the counted
    one. A half cycle has the count 0.5.
    """

    first: Ints
    second: Ints
    place: Ints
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

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.ranges, self.means, self.counts, self.misses

    def by_group(self, values: Floats) -> Floats:
        """The sum over each group of one value a row."""
        return np.add.reduceat(values, self.starts) if len(self) else np.zeros(0)

    def of_groups(self, groups: Ints) -> CycleTable:
        sizes = self.sizes[groups]
        steps = np.repeat(self.starts[groups] - (np.cumsum(sizes) - sizes), sizes)
        rows = np.arange(len(steps)) + steps
        keys = self.first[groups], self.second[groups], self.place[groups]
        return CycleTable(*keys, sizes, *(column[rows] for column in self.columns))

    def keyed(self, first: Ints, second: Ints, place: Ints) -> CycleTable:
        """The same rows under other keys."""
        return CycleTable(first, second, place, self.sizes, *self.columns)

    def times(self, factor: float) -> CycleTable:
        """With every stress so many times greater."""
        scaled = self.ranges * factor, self.means * factor, self.counts, self.misses * factor
        return CycleTable(self.first, self.second, self.place, self.sizes, *scaled)

    def merged(self, grid: Grid) -> CycleTable:
        """With one group for each key, and one row for each filled cell of its grid."""
        if not len(self):
            return self
        keys = np.array([self.place, self.second, self.first])
        order = np.lexsort(keys)
        heads = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
        cells = grid.ranges * max(2 * grid.means, 1)
        sizes = np.empty(len(heads), np.int64)
        found = np.empty((min(len(self), cells * len(heads)), 8))
        runs = self.starts[order], self.sizes[order], np.append(heads, len(order))
        _merge(*self.columns, *runs, *grid, np.zeros(cells, np.int64), sizes, found)
        place, second, first = keys[:, order[heads]]
        return CycleTable(first, second, place, sizes, *found[: sizes.sum(), :4].T.copy())


def concatenated(parts: Sequence[CycleTable]) -> CycleTable:
    """All groups of the parts, one after another."""
    if len(parts) <= 1:
        return parts[0] if parts else NO_CYCLES
    names = [each.name for each in fields(CycleTable)]
    return CycleTable(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


_NO_KEYS, _NO_ROWS = np.zeros(0, np.int64), np.zeros(0)
NO_CYCLES = CycleTable(*(_NO_KEYS,) * 4, *(_NO_ROWS,) * 4)


@kernel
def _merge(
    ranges: Floats,
    means: Floats,
    counts: Floats,
    misses: Floats,
    starts: Ints,
    lengths: Ints,
    heads: Ints,
    range_classes: int,
    mean_classes: int,
    slots: IntBuffer,
    sizes: IntBuffer,
    found: FloatTable,
) -> None:
    """The runs of rows from one of `heads` to the next make a group. Each row `found` starts
    with its range, mean, count and miss. `slots` holds a zero for each cell of the grid."""
    filled, columns = 0, max(2 * mean_classes, 1)
    for group in range(len(sizes)):
        largest, farthest, before = 1e-300, 1e-300, filled
        for run in range(heads[group], heads[group + 1]):
            for row in range(np.uint64(starts[run]), np.uint64(starts[run] + lengths[run])):
                largest, farthest = max(largest, ranges[row]), max(farthest, abs(means[row]))
        per_range = range_classes * 0.5 ** math.frexp(largest)[1]
        per_mean = mean_classes * 0.5 ** math.frexp(farthest)[1]
        for run in range(heads[group], heads[group + 1]):
            for row in range(np.uint64(starts[run]), np.uint64(starts[run] + lengths[run])):
                span, mean = ranges[row] * per_range, means[row]
                column = int(np.floor(mean * per_mean)) + mean_classes
                cell = np.uint64(min(max(int(span) * columns + column, 0), len(slots) - 1))
                if slots[cell] == 0:
                    for name in range(5):
                        found[filled, name] = 0.0
                    found[filled, 5], found[filled, 6], found[filled, 7] = span, mean, cell
                    slots[cell] = filled = filled + 1
                # Sums about the cell's first cycle leave equal cycles exact.
                at, cube = np.uint64(slots[cell] - 1), span * span * span
                own, weight = found[at, 5], counts[row] * cube
                found[at, 0] += counts[row] * (span - own) * (span * (span + own) + own * own)
                found[at, 1] += weight * (mean - found[at, 6])
                found[at, 2] += counts[row]
                found[at, 3] += weight * misses[row]
                found[at, 4] += weight
        for each in range(before, filled):
            span, weight = found[each, 5], max(found[each, 4], 1e-300)
            if found[each, 0] != 0:
                span = np.cbrt(weight / found[each, 2])
            found[each, 0], found[each, 3] = span / per_range, found[each, 3] / weight
            found[each, 1] = found[each, 6] + found[each, 1] / weight
            slots[int(found[each, 7])] = 0
        sizes[group] = filled - before
