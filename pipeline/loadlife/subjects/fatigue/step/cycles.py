"""Cycles added to two short tables as they close. Neither depends on the S-N curve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatBuffer, FloatTable, IntBuffer, kernel
from loadlife.signals.rainflow import MISS, ROW, TAG, TIME, VALUE, Cycles, Rainflow, joined_cycles
from loadlife.subjects.fatigue.maths.cycle_table import (
    COARSE,
    FINE,
    CycleTable,
    concatenated,
)
from loadlife.subjects.fatigue.step.segments import (
    SHORTEST_SHIFT,
    CountedSegment,
    block_shifts,
    numbered,
)

CLOSED, HALF, BETWEEN_FILES = range(3)
"""The kinds of cycle. Those between files would count in place of the halves, had the files been
one signal."""
RANGE, MEAN, COUNT, PEAK_TIME, PEAK, VALLEY = _LARGE_COLUMNS = range(6)
"""The columns of the largest cycles. `PEAK` and `VALLEY` are the segments of their ends."""
WORST_CYCLES = 20
# A merge costs as much for a row that is merged already as for a new one, so rows wait for others.
_LEAST_WAITING, _MOST_PARTS = 1 << 16, 256
# Fewer cycles than this wait for others too, so that a small file costs few calls.
_FEW_CYCLES = 4096


@dataclass(frozen=True)
class Residue:
    """One machine's turning points that are still open at the end of a file."""

    machine: str
    turns: FloatTable
    counted: bool
    """They have counted as half cycles already, and go on only for the cycles between files."""


@dataclass(frozen=True)
class CountedCycles:
    """The cycles of one signal."""

    fine: CycleTable
    """It gives the damage. Each segment in its keys stands for all of its machine and mode, and
    the place is the kind of cycle."""
    blocks: CycleTable
    """It shares the damage out. Its keys are the segments of a cycle's peak and valley, and the
    first row of the peak's block."""
    largest: FloatTable
    """For each pair of modes."""
    residues: list[Residue] = field(default_factory=list)
    waiting: list[Cycles] = field(default_factory=list)
    """Of a single file: left for whoever absorbs it to add."""

    def times(self, factor: float) -> CountedCycles:
        """Of a signal that has ended, had it been so many times greater."""
        largest = self.largest.copy()
        largest[:, [RANGE, MEAN]] *= factor
        return CountedCycles(self.fine.times(factor), self.blocks.times(factor), largest)


class _Merging:
    """A merged table, and the rows that wait to join it."""

    def __init__(self) -> None:
        self.parts: list[CycleTable] = []
        self.rows = self.merged_rows = 0

    def add(self, part: CycleTable) -> None:
        if len(part):
            self.parts.append(part)
            self.rows += len(part)
        if len(self.parts) > _MOST_PARTS:
            self.parts[1:] = [concatenated(self.parts[1:])]

    @property
    def is_due(self) -> bool:
        return self.rows > 3 * self.merged_rows + _LEAST_WAITING

    def replace(self, merged: CycleTable) -> None:
        self.parts, self.rows, self.merged_rows = [merged], len(merged), len(merged)


class CycleAccumulator:
    """Counts one signal, each machine's on its own. `segments` is its owner's growing list."""

    def __init__(self, segments: Sequence[CountedSegment]) -> None:
        self._segments = segments
        self._counters: dict[str, Rainflow] = defaultdict(Rainflow)
        self._residues: list[Residue] = []
        self._waiting: list[Cycles] = []
        self._cycles_waiting, self._alike = 0, np.zeros(0, np.int64)
        self._fine, self._blocks = _Merging(), _Merging()
        self._largest: list[FloatTable] = [np.zeros((0, len(_LARGE_COLUMNS)))]

    def feed(
        self, machine: str, stress: Floats, times: Floats, segments: Ints | int, shift: int
    ) -> None:
        """`shift` is the power of two that the machine's blocks have reached, in rows."""
        self._wait(self._counters[machine].feed(stress, times, segments), shift)

    def absorb(self, later: CountedCycles, offset: int) -> None:
        """`offset` is the place at which its segments now start."""
        for own, table in ((self._fine, later.fine), (self._blocks, later.blocks)):
            if len(table):
                own.add(table.keyed(table.first + offset, table.second + offset, table.place))
        if len(later.largest):
            self._largest.append(_moved(later.largest, [PEAK, VALLEY], offset))
        for cycles in later.waiting:
            self._wait(replace(cycles, turns=_moved(cycles.turns, TAG, offset)))
        for residue in later.residues:
            turns = _moved(residue.turns, TAG, offset)
            self._residues.append(Residue(residue.machine, turns, residue.counted))
        self._merge(everything=False)

    def of_file(self, *, ended: bool) -> CountedCycles:
        """After `feed`. If the signal has `ended` with the file, its residue counts as halves."""
        counters = self._counters.items()
        halves = [counter.half_cycles() for _, counter in counters if ended]
        residues = [Residue(machine, counter.residue, ended) for machine, counter in counters]
        return self._counted(residues, [*self._waiting, *halves])

    def of_files(self, *, ended: bool) -> CountedCycles:
        """After `absorb`. Each machine's residues close the cycles that span its files."""
        by_machine: dict[tuple[str, bool], list[FloatTable]] = defaultdict(list)
        for residue in self._residues:
            by_machine[residue.machine, residue.counted].append(residue.turns)
        residues = []
        between: list[Cycles] = []
        for (machine, counted), turns in by_machine.items():
            counter = Rainflow()
            found = [counter.join(np.concatenate(turns))]
            if ended:
                found.append(counter.half_cycles())
            else:
                residues.append(Residue(machine, counter.residue, counted))
            (between if counted else self._waiting).extend(found)
        for cycles in _by_count(between):
            self._add(cycles, BETWEEN_FILES)
        self._flush()
        self._merge(everything=True)
        return self._counted(residues, [])

    def _counted(self, residues: list[Residue], waiting: list[Cycles]) -> CountedCycles:
        fine, blocks = concatenated(self._fine.parts), concatenated(self._blocks.parts)
        return CountedCycles(fine, blocks, np.concatenate(self._largest), residues, waiting)

    def _wait(self, cycles: Cycles, shift: int = SHORTEST_SHIFT) -> None:
        self._waiting.append(cycles)
        self._cycles_waiting += len(cycles)
        if self._cycles_waiting > _FEW_CYCLES or len(self._waiting) > _MOST_PARTS:
            self._flush(shift if len(self._counters) == 1 else SHORTEST_SHIFT)

    def _flush(self, shift: int = SHORTEST_SHIFT) -> None:
        waiting, self._waiting, self._cycles_waiting = self._waiting, [], 0
        for cycles in _by_count(waiting):
            self._add(cycles, CLOSED if cycles.count == 1 else HALF, shift)

    def _add(self, cycles: Cycles, kind: int, shift: int = SHORTEST_SHIFT) -> None:
        keys, misses = np.empty((4, len(cycles)), np.int64), np.empty(len(cycles))
        ends = cycles.turns, cycles.first, cycles.second
        runs = _find_runs(*ends, shift, keys[0], keys[1], keys[2], keys[3], misses)
        peak, valley, block, sizes = keys[:, :runs].copy()
        rows = cycles.ranges, cycles.means, np.full(len(cycles), cycles.count), misses
        table = CycleTable(peak, valley, block, sizes, *rows)
        # Merged at once, while the cycles are in the processor's cache.
        self._fine.add(self._finely(table.keyed(peak, valley, np.full(runs, kind))))
        if kind != BETWEEN_FILES:
            self._blocks.add(table.merged(COARSE))
            self._largest.append(self._largest_of(cycles, table))
        self._merge(everything=False)

    def _finely(self, table: CycleTable) -> CycleTable:
        if len(self._alike) < len(self._segments):
            self._alike = alike_segments(self._segments)
        one, other = self._alike[table.first], self._alike[table.second]
        return table.keyed(np.minimum(one, other), np.maximum(one, other), table.place).merged(FINE)

    def _largest_of(self, cycles: Cycles, table: CycleTable) -> FloatTable:
        """Those that may be among the largest of their pair of modes."""
        pairs = self._mode_pairs(table.first, table.second) if self._alike.any() else None
        if pairs is None or pairs.min() == pairs.max():
            places = _near_top(cycles.ranges)
        else:
            of_rows = np.repeat(pairs, table.sizes)
            groups = (np.flatnonzero(of_rows == pair) for pair in np.unique(pairs))
            places = np.concatenate([rows[_near_top(cycles.ranges[rows])] for rows in groups])
        runs = table.starts.searchsorted(places, "right") - 1
        columns = [column[places] for column in table.columns[:3]]
        ends = cycles.peaks(places)[:, TIME], table.first[runs], table.second[runs]
        return np.array([*columns, *ends]).T

    def _mode_pairs(self, first: Ints, second: Ints) -> Ints:
        modes = numbered(segment.key.mode for segment in self._segments)
        one, other = modes[first], modes[second]
        return np.asarray(np.minimum(one, other) * len(modes) + np.maximum(one, other))

    def _merge(self, *, everything: bool) -> None:
        if everything or self._fine.is_due:
            self._fine.replace(self._finely(concatenated(self._fine.parts)))
            large = largest_first(np.concatenate(self._largest))
            pairs = self._mode_pairs(*large[:, [PEAK, VALLEY]].T.astype(np.int64))
            self._largest = [large[:0], *(large[pairs == it][:WORST_CYCLES] for it in {*pairs})]
        if everything or self._blocks.is_due:
            table = concatenated(self._blocks.parts)
            shifts = block_shifts(self._segments)[table.first]
            places = table.place >> shifts << shifts
            self._blocks.replace(table.keyed(table.first, table.second, places).merged(COARSE))


def alike_segments(segments: Sequence[CountedSegment]) -> Ints:
    """For each segment, the first one of its machine and mode."""
    return numbered((segment.key.machine, segment.key.mode) for segment in segments)


def largest_first(cycles: FloatTable) -> FloatTable:
    keys = cycles[:, PEAK], -cycles[:, COUNT], cycles[:, PEAK_TIME], -cycles[:, MEAN]
    return cycles[np.lexsort((*keys, -cycles[:, RANGE]))]


def _by_count(parts: Sequence[Cycles]) -> Iterator[Cycles]:
    for count in (1.0, 0.5):
        if alike := [part for part in parts if part.count == count and len(part)]:
            yield joined_cycles(alike)


def _moved(table: FloatTable, columns: int | list[int], offset: int) -> FloatTable:
    if offset:
        table = table.copy()
        table[:, columns] += offset
    return table


def _near_top(ranges: Floats) -> Ints:
    """The places of the `WORST_CYCLES` largest ranges, ties included."""
    if len(ranges) <= WORST_CYCLES:
        return np.arange(len(ranges))
    # The top of a sample is a floor that spares most of the work.
    some = ranges[:: max(len(ranges) // (50 * WORST_CYCLES), 1)]
    places = np.flatnonzero(ranges >= np.partition(some, -WORST_CYCLES)[-WORST_CYCLES])
    least = np.partition(ranges[places], -WORST_CYCLES)[-WORST_CYCLES]
    return places[np.flatnonzero(ranges[places] >= least)]


@kernel
def _find_runs(
    turns: FloatTable,
    first: Ints,
    second: Ints,
    shift: int,
    peaks: IntBuffer,
    valleys: IntBuffer,
    blocks: IntBuffer,
    sizes: IntBuffer,
    misses: FloatBuffer,
) -> int:
    """The runs of cycles that share the segments of their peak and valley, and their block."""
    runs, last_peak, last_valley, last_block, start = 0, -1, -1, -1, 0
    for index in range(len(first)):
        one, other = np.uint64(first[index]), np.uint64(second[index])
        rises = turns[other, VALUE] > turns[one, VALUE]
        high, low = other if rises else one, one if rises else other
        misses[index] = turns[one, MISS] + turns[other, MISS]
        peak, valley = int(turns[high, TAG]), int(turns[low, TAG])
        block = int(turns[high, ROW]) >> shift << shift
        if (peak != last_peak) | (valley != last_valley) | (block != last_block):
            peaks[runs], valleys[runs], blocks[runs] = peak, valley, block
            runs, last_peak, last_valley, last_block, start = runs + 1, peak, valley, block, index
        sizes[runs - 1] = index + 1 - start
    return runs
