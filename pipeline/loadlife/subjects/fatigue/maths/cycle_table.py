"""Counted cycles as a short table, from which Miner's sum follows on any S-N curve.

The cycles in one cell of a grid of ranges and means share a row, at the cubic mean of their
ranges. So the sum is exact on a slope of 3, and for any cycle that is alone in its cell. Cells are
powers of two wide and only ever widen, so a table does not depend on the order of its merges.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatTable, IntBuffer, kernel


class CycleGrid(NamedTuple):
    """The classes up to the power of two above the largest range, and of means either side of 0."""

    ranges: int
    means: int


# A cell is at most 0.2 % of the largest range wide, and 3 % of the largest mean.
FINE = CycleGrid(1024, 64)
# Enough to share out a damage that is known from the fine grid.
COARSE = CycleGrid(32, 0)
_MOST_CELLS = FINE.ranges * 2 * FINE.means
_SCRATCH = threading.local()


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
        """Only these groups, in this order."""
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

    def merged(self, grid: CycleGrid) -> CycleTable:
        """With one group for each key, and one row for each filled cell of its grid."""
        if not len(self):
            return self
        order = np.lexsort((self.place, self.second, self.first))
        keys = self.first, self.second, self.place
        # Fresh memory costs more than the merge itself, so each thread keeps its own.
        if not hasattr(_SCRATCH, "slots"):
            _SCRATCH.slots, _SCRATCH.sums = (
                np.zeros(_MOST_CELLS, np.int64),
                np.empty((_MOST_CELLS, 8)),
            )
        heads, sizes = np.empty((2, len(order)), np.int64)
        found, scratch = np.empty((len(self), 4)), (_SCRATCH.slots, _SCRATCH.sums)
        runs = self.starts, self.sizes, order
        groups = _merge(*self.columns, *keys, *runs, *grid, *scratch, heads, sizes, found)
        heads, sizes = heads[:groups], sizes[:groups].copy()
        ranges, means, counts, misses = found[: sizes.sum()].T.copy()
        first, second, place = (key[heads] for key in keys)
        return CycleTable(first, second, place, sizes, ranges, means, counts, misses)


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
    first: Ints,
    second: Ints,
    place: Ints,
    starts: Ints,
    lengths: Ints,
    order: Ints,
    range_classes: int,
    mean_classes: int,
    slots: IntBuffer,
    sums: FloatTable,
    heads: IntBuffer,
    sizes: IntBuffer,
    found: FloatTable,
) -> int:
    """`order` sorts the runs of rows by their keys. It gives the number of groups, each with one
    of its runs in `heads`. Each row `found` has its range, mean, count and miss. `slots` holds a
    zero for each cell of the grid, and is left so."""
    filled = groups = stop = 0
    columns = max(2 * mean_classes, 1)
    while stop < len(order):
        start, head, largest, farthest, cells = stop, order[stop], 1e-300, 1e-300, 0
        while stop < len(order):
            run = order[stop]
            if (first[run], second[run], place[run]) != (first[head], second[head], place[head]):
                break
            for row in range(np.uint64(starts[run]), np.uint64(starts[run] + lengths[run])):
                largest, farthest = max(largest, ranges[row]), max(farthest, abs(means[row]))
            stop += 1
        per_range = range_classes * 0.5 ** math.frexp(largest)[1]
        per_mean = mean_classes * 0.5 ** math.frexp(farthest)[1]
        for run in order[start:stop]:
            for row in range(np.uint64(starts[run]), np.uint64(starts[run] + lengths[run])):
                span, mean = ranges[row] * per_range, means[row]
                column = int(np.floor(mean * per_mean)) + mean_classes
                cell = np.uint64(min(max(int(span) * columns + column, 0), len(slots) - 1))
                if slots[cell] == 0:
                    for name in range(5):
                        sums[cells, name] = 0.0
                    sums[cells, 5], sums[cells, 6], sums[cells, 7] = span, mean, cell
                    slots[cell] = cells = cells + 1
                # Sums about the cell's first cycle leave equal cycles exact.
                at, weight = np.uint64(slots[cell] - 1), counts[row] * span * span * span
                sums[at, 0] += abs(span - sums[at, 5])
                sums[at, 1] += weight * (mean - sums[at, 6])
                sums[at, 2] += counts[row]
                sums[at, 3] += weight * misses[row]
                sums[at, 4] += weight
        for one in range(cells):
            weight, each = max(sums[one, 4], 1e-300), filled + one
            span = np.cbrt(weight / sums[one, 2]) if sums[one, 0] else sums[one, 5]
            found[each, 0], found[each, 1] = span / per_range, sums[one, 6] + sums[one, 1] / weight
            found[each, 2], found[each, 3] = sums[one, 2], sums[one, 3] / weight
            slots[int(sums[one, 7])] = 0
        heads[groups], sizes[groups], groups, filled = head, cells, groups + 1, filled + cells
    return groups
