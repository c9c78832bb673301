"""Streaming rainflow counting on unbinned values.

The four-point rule closes the pair b, c of turning points a, b, c, d when its range is within
those of both neighbours. With the residue as half cycles, this gives the counts of ASTM E1049.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError
from loadlife.signals.compiled import FloatBuffer, IntBuffer, kernel
from loadlife.signals.frames import FRAME_ROWS

_NO_TAGS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Cycles:
    """Each counts `count` times, and has the tag of its turning point that is farther from zero."""

    ranges: Floats
    means: Floats
    tags: Ints
    count: float = 1.0

    def __len__(self) -> int:
        return len(self.ranges)

    def where(self, chosen: Bools) -> Cycles:
        return Cycles(self.ranges[chosen], self.means[chosen], self.tags[chosen], self.count)


class Rainflow:
    """Counts a signal fed in pieces. NaN is stepped over.

    `residue` is the turning points that have not closed. Feeding one counter the residues of
    consecutive records closes just the cycles that span them.
    """

    def __init__(self) -> None:
        self.residue: Floats = np.zeros(0)
        self.residue_tags: Ints = _NO_TAGS

    def feed(self, values: Floats, tags: Ints | int = 0) -> Cycles:
        """The cycles that these values close. `tags` marks each value, or all of them alike."""
        held, room = len(self.residue), len(self.residue) + len(values) + 2
        points, marks = np.empty(room), np.empty(room, dtype=np.int64)
        points[:held], marks[:held] = self.residue, self.residue_tags
        each, common = (_NO_TAGS, tags) if isinstance(tags, int) else (tags, 0)
        size = _add_turning_points(values, each, common, points, marks, held)
        ranges, means = np.empty(size // 2 + 1), np.empty(size // 2 + 1)
        owners = np.empty(size // 2 + 1, dtype=np.int64)
        closed = _close_cycles(points[:size], marks, ranges, means, owners)
        left = size - 2 * closed
        self.residue, self.residue_tags = points[:left].copy(), marks[:left].copy()
        return Cycles(ranges[:closed], means[:closed], owners[:closed])

    def half_cycles(self) -> Cycles:
        first, second = self.residue[:-1], self.residue[1:]
        tags = np.where(
            np.abs(first) > np.abs(second), self.residue_tags[:-1], self.residue_tags[1:]
        )
        return Cycles(np.abs(second - first), (first + second) / 2, tags, 0.5)


def count_cycles(signal: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The range, mean and count (1 or 0.5) of each cycle of a whole signal. NaN is stepped over."""
    values = np.asarray(signal)
    if values.ndim != 1:
        raise InputError("the signal has not one dimension", "Give one channel at a time.")
    counter = Rainflow()
    ranges, means = np.empty(len(values)), np.empty(len(values))
    closed = 0
    for start in range(0, len(values), FRAME_ROWS):
        found = counter.feed(np.ascontiguousarray(values[start : start + FRAME_ROWS], np.float64))
        rows = slice(closed, closed + len(found))
        ranges[rows], means[rows], closed = found.ranges, found.means, rows.stop
    halves = counter.half_cycles()
    total = closed + len(halves)
    ranges[closed:total], means[closed:total] = halves.ranges, halves.means
    counts = np.ones(total)
    counts[closed:] = 0.5
    return ranges[:total], means[:total], counts


@kernel
def _add_turning_points(
    values: Floats, tags: Ints, common: int, points: FloatBuffer, marks: IntBuffer, size: int
) -> int:
    """Append to the first `size` points. The last point is provisional: the signal may go on."""
    tagged = len(tags) > 0
    start = 0
    while size < 2 and start < len(values):
        value = values[start]
        if value == value and (size == 0 or value != points[0]):
            points[size], marks[size] = value, tags[start] if tagged else common
            size += 1
        start += 1
    if size < 2:
        return size
    top = np.uint64(size - 1)
    last = points[top]
    rising = last > points[size - 2]
    for index in range(np.uint64(start), np.uint64(len(values))):
        value = values[index]
        if (value > last) | (value < last):
            # Noise turns at random, so a turn moves the index instead of taking a branch.
            up = value > last
            top += np.uint64(up != rising)
            points[top], marks[top] = value, tags[index] if tagged else common
            last, rising = value, up
    return int(np.int64(top)) + 1


@kernel
def _close_cycles(
    points: FloatBuffer, marks: IntBuffer, ranges: FloatBuffer, means: FloatBuffer, tags: IntBuffer
) -> int:
    """Move closed pairs to the outputs, and leave the residue at the front of `points`."""
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    size, closed = np.uint64(len(points)), np.uint64(0)
    # Sweeps without branches take out every pair that is already closed, while that pays.
    while size >= 64:
        a, b, c = points[0], points[1], points[2]
        kept, taken = one, False
        for index in range(three, size):
            d = points[index]
            span = abs(b - c)
            closes = (span < abs(a - b)) & (span <= abs(c - d))
            ranges[closed], means[closed] = span, (b + c) / 2
            tags[closed] = marks[index - one - np.uint64(abs(b) > abs(c))]
            closed += np.uint64(closes)
            points[kept], marks[kept] = b, marks[index - two]
            kept += np.uint64(not (closes | taken))
            a, b, c, taken = b, c, d, closes
        points[kept], marks[kept] = b, marks[size - two]
        kept += np.uint64(not taken)
        points[kept], marks[kept] = c, marks[size - one]
        before, size = size, kept + one
        if size > 0.85 * before:
            break
    top = np.uint64(0)
    for index in range(size):
        d, mark = points[index], marks[index]
        while top >= three:
            a, b, c = points[top - three], points[top - two], points[top - one]
            span = abs(b - c)
            if span > abs(a - b) or span > abs(c - d):
                break
            ranges[closed], means[closed] = span, (b + c) / 2
            tags[closed] = marks[top - one - np.uint64(abs(b) > abs(c))]
            closed += one
            top -= two
        points[top], marks[top] = d, mark
        top += one
    return int(np.int64(closed))
