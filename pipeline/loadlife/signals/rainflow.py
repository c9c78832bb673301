"""Streaming rainflow counting on unbinned values.

The four-point rule closes the pair b, c of turning points a, b, c, d when its range is within
those of both neighbours. With the residue as half cycles, this gives the counts of [ASTM E1049].
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError
from loadlife.signals.compiled import FloatBuffer, FloatTable, IntBuffer, kernel
from loadlife.signals.frames import FRAME_ROWS

VALUE, ROW, TIME, TAG, MISS = _COLUMNS = range(5)
"""The columns of a table of turning points. `ROW` counts the samples fed before the point, and
`MISS` is how far the true peak or valley may lie beyond the sampled one."""

_NO_TAGS = np.zeros(0, dtype=np.int64)
# With n samples a cycle, the nearest is up to π/n from a sine's peak. The worst phase needs
# sampling in step with the load, so, as a judgement, this takes the phase that three peaks in
# four stay within. It is the miss as a share of the sampled amplitude, for each n.
_MISS_BY_SAMPLES = 1 / np.cos(0.75 * np.pi / np.maximum(np.arange(128), 3)) - 1
# A signal that turns at nearly every sample is a list of peaks and valleys, which misses none.
_PEAK_LIST_SHARE = 0.98
# A logger repeats a slower sensor's reading where this share of the holds are about equally long.
_EVEN_HOLDS, _FEWEST_HOLDS = 0.85, 20


@dataclass(frozen=True)
class Cycles:
    """Each counts `count` times, and runs between the rows `first` and `second` of `turns`."""

    ranges: Floats
    means: Floats
    first: Ints
    second: Ints
    turns: FloatTable
    count: float = 1.0

    def __len__(self) -> int:
        return len(self.ranges)

    def peaks(self, chosen: Ints) -> FloatTable:
        """The rows of `turns` that are the highest points of the chosen cycles."""
        first, second = self.first[chosen], self.second[chosen]
        rises = self.turns[second, VALUE] > self.turns[first, VALUE]
        return self.turns[np.where(rises, second, first)]


def joined_cycles(parts: Sequence[Cycles]) -> Cycles:
    """Several sets of cycles with the same `count`, as one."""
    if len(parts) == 1:
        return parts[0]
    sizes = [len(part.turns) for part in parts]
    offsets = np.repeat(np.cumsum(sizes) - sizes, [len(part) for part in parts])
    return Cycles(
        np.concatenate([part.ranges for part in parts]),
        np.concatenate([part.means for part in parts]),
        np.concatenate([part.first for part in parts]) + offsets,
        np.concatenate([part.second for part in parts]) + offsets,
        np.concatenate([part.turns for part in parts]),
        parts[0].count,
    )


class Rainflow:
    """Counts a signal fed in pieces, in any one unit. NaN is stepped over.

    `residue` is the table of turning points that have not closed.
    """

    def __init__(self) -> None:
        self.residue: FloatTable = np.zeros((0, len(_COLUMNS)))
        self.rows = 0

    def feed(self, values: Floats, times: Floats, tags: Ints | int = 0) -> Cycles:
        """The cycles that these values close. `tags` marks each value, or all of them alike."""
        points, rows = _turning_points(self.residue[:, VALUE], values)
        each, common = (_NO_TAGS, tags) if isinstance(tags, int) else (tags, 0)
        misses = _misses_by_rows(values, len(points) - len(self.residue) + 1)
        turns = np.empty((len(points), len(_COLUMNS)))
        _tabulate(points, rows, self.residue, self.rows, times, each, common, misses, turns)
        self.rows += len(values)
        return self._close(points, turns)

    def join(self, later: FloatTable) -> Cycles:
        """Go on with the residues of the records that follow, to close the cycles between them."""
        values = np.ascontiguousarray(later[:, VALUE])
        points, rows = _turning_points(self.residue[:, VALUE], values)
        return self._close(points, np.concatenate([self.residue, later])[rows + len(self.residue)])

    def half_cycles(self) -> Cycles:
        """The residue, as it counts once the signal has ended."""
        values, places = self.residue[:, VALUE], np.arange(len(self.residue))
        ranges, means = np.abs(values[1:] - values[:-1]), (values[1:] + values[:-1]) / 2
        return Cycles(ranges, means, places[:-1], places[1:], self.residue, 0.5)

    def _close(self, points: Floats, turns: FloatTable) -> Cycles:
        places, room = np.arange(len(points)), len(points) // 2 + 1
        ranges, means = np.empty(room), np.empty(room)
        first, second = np.empty(room, np.int64), np.empty(room, np.int64)
        closed = _close_cycles(points, places, ranges, means, first, second)
        self.residue = turns.take(places[: len(points) - 2 * closed], axis=0)
        return Cycles(ranges[:closed], means[:closed], first[:closed], second[:closed], turns)


def count_cycles(signal: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The range, mean and count (1 or 0.5) of each cycle of a whole signal. NaN is stepped over.

    Ranges and means are in the signal's own unit. [ASTM E1049]
    """
    values = np.asarray(signal)
    if values.ndim != 1:
        raise InputError("the signal has not one dimension", "Give one channel at a time.")
    ranges, means = np.empty(len(values) + 1), np.empty(len(values) + 1)
    residue, closed = np.zeros(0), 0
    for start in range(0, len(values), FRAME_ROWS):
        piece = np.ascontiguousarray(values[start : start + FRAME_ROWS], np.float64)
        points, rows = _turning_points(residue, piece)
        unused = np.empty(len(points) // 2 + 1, np.int64)
        found = _close_cycles(points, rows, ranges[closed:], means[closed:], unused, unused)
        residue, closed = points[: len(points) - 2 * found], closed + found
    total = closed + max(len(residue) - 1, 0)
    ranges[closed:total] = np.abs(np.diff(residue))
    means[closed:total] = (residue[1:] + residue[:-1]) / 2
    counts = np.ones(total)
    counts[closed:] = 0.5
    return ranges[:total], means[:total], counts


def _misses_by_rows(values: Floats, turns: int) -> Floats:
    """A peak's miss as a share of the amplitude, by the rows that its cycle takes."""
    rows = _rows_per_reading(values)
    if turns >= _PEAK_LIST_SHARE * len(values) / rows:
        return np.zeros(1)
    if rows == 1:
        return _MISS_BY_SAMPLES
    readings = np.arange(min(int((len(_MISS_BY_SAMPLES) - 1) * rows), FRAME_ROWS)) / rows
    return np.asarray(_MISS_BY_SAMPLES[readings.round().astype(np.int64)])


def _rows_per_reading(values: Floats) -> float:
    """Above 1 for a staircase. A signal at rest or in coarse steps holds for uneven times."""
    some = values[: max(len(values) // 16, 256)]
    if 3 * np.count_nonzero(some[1:] == some[:-1]) < len(some):
        return 1.0
    holds = np.diff(np.flatnonzero(values[1:] != values[:-1]))
    if len(holds) < _FEWEST_HOLDS or (usual := float(np.median(holds))) < 2:
        return 1.0
    even = (holds > 1) & (np.abs(holds - usual) <= 1)
    return float(holds[even].mean()) if even.mean() >= _EVEN_HOLDS else 1.0


def _turning_points(held: Floats, values: Floats) -> tuple[Floats, Ints]:
    """Those of `held` followed by `values`, and their rows. The held ones' rows are negative."""
    room = len(held) + len(values) + 2
    points, rows = np.empty(room), np.empty(room, dtype=np.int64)
    points[: len(held)] = held
    size = _add_turning_points(values, points, rows, len(held))
    return points[:size], rows[:size]


@kernel
def _add_turning_points(values: Floats, points: FloatBuffer, rows: IntBuffer, size: int) -> int:
    """Append to the first `size` points. The last point is provisional: the signal may go on."""
    for held in range(size):
        rows[held] = held - size
    start = 0
    while size < 2 and start < len(values):
        value = values[start]
        if value == value and (size == 0 or value != points[0]):
            points[size], rows[size] = value, start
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
            points[top], rows[top] = value, index
            last, rising = value, up
    return int(np.int64(top)) + 1


@kernel
def _tabulate(
    points: Floats,
    rows: Ints,
    held: FloatTable,
    first_row: int,
    times: Floats,
    tags: Ints,
    common: int,
    misses: Floats,
    turns: FloatTable,
) -> None:
    """A point's miss follows from the swing between its neighbours, whatever cycle it ends."""
    for index in range(len(points)):
        row, value = rows[index], points[index]
        if row < 0:
            for column in range(held.shape[1]):
                turns[index, column] = held[len(held) + row, column]
            continue
        miss = 0.0
        if 0 < index < len(points) - 1 and rows[index - 1] >= 0:
            samples = min(rows[index + 1] - rows[index - 1], len(misses) - 1)
            swing = min(abs(value - points[index - 1]), abs(value - points[index + 1]))
            miss = swing / 2 * misses[samples]
        turns[index, VALUE], turns[index, ROW] = value, first_row + row
        turns[index, TIME], turns[index, MISS] = times[row], miss
        turns[index, TAG] = tags[row] if len(tags) else common


@kernel
def _close_cycles(
    points: FloatBuffer,
    marks: IntBuffer,
    ranges: FloatBuffer,
    means: FloatBuffer,
    first: IntBuffer,
    second: IntBuffer,
) -> int:
    """Move closed pairs to the outputs, and leave the residue at the front of the inputs."""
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
            first[closed], second[closed] = marks[index - two], marks[index - one]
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
            first[closed], second[closed] = marks[top - two], marks[top - one]
            closed += one
            top -= two
        points[top], marks[top] = d, mark
        top += one
    return int(np.int64(closed))
