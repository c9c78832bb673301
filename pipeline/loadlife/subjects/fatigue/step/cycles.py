"""Cycles turned into damage and added up as they close, so that none has to be kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatBuffer, FloatTable, IntBuffer, kernel
from loadlife.signals.matrix import Matrix, MatrixBuilder
from loadlife.signals.rainflow import MISS, ROW, TAG, TIME, VALUE, Cycles, Rainflow, joined_cycles
from loadlife.subjects.fatigue.maths.damage import Curve, cycle_damage, goodman_ranges
from loadlife.subjects.fatigue.maths.sums import KeyedSums, stacked
from loadlife.subjects.fatigue.step.segments import Segment, block_shifts, in_blocks, numbered

WORST_CYCLES = 20
# Fewer cycles than this wait for others, so that a small file costs few calls.
_MOST_WAITING = 4096
_ADDED_AT_ONCE = 1 << 14
_MOST_PARTS = 64
# The top 18 bits of a float give 64 classes to each doubling, so each is at most 1.6 % wide.
_CLASS_SHIFT = 46
# The classes run from 1/8 to 8192 MPa, and the two at the ends take whatever lies beyond.
_FIRST_CLASS, _CLASSES = int(np.float64(0.125).view(np.int64)) >> _CLASS_SHIFT, 1024


@dataclass(frozen=True)
class DamageRule:
    """What a cycle's damage depends on. Stresses are in MPa."""

    curve: Curve
    gate: float
    ultimate_strength: float | None

    def damage(self, ranges: Floats, means: Floats) -> Floats:
        """Of one whole cycle each, the gate aside."""
        return cycle_damage(self.curve, ranges, means, self.ultimate_strength)


@dataclass(frozen=True)
class LargeCycle:
    range: float
    mean: float
    time: float
    """Of its highest point, like `file`."""
    count: float
    file: str


@dataclass(frozen=True)
class ModePair:
    """The cycles with one end in each of two modes, which may be the same."""

    modes: Sequence[str]
    matrix: Matrix
    largest: list[LargeCycle]


@dataclass(frozen=True)
class Residue:
    """One machine's turning points that are still open at the end of a file."""

    machine: str
    turns: FloatTable
    counted: bool
    """They have counted as half cycles already, and go on only for the cycles between files."""


@dataclass(frozen=True)
class CountedCycles:
    """The cycles of one signal. The keys' segments are those of a cycle's peak and valley."""

    by_block: KeyedSums
    """By block of the peak: `cycles`, `damage`, `overloads`, and the damage of the `halves`, of
    the cycles under the gate (`gated`), with the missed peaks restored (`restored`), and of the
    files' residues when they are `joined`."""
    classes: KeyedSums
    """By fine class of range after Goodman's correction, the gate aside: `cycles`, and the sums
    of their `ranges` and tensile `means`. A segment stands for its machine and mode."""
    pairs: list[ModePair]
    residues: list[Residue]
    waiting: list[Cycles] = field(default_factory=list)
    """Of a single file: left for whoever absorbs it to add."""


class CycleAccumulator:
    """Counts one signal, each machine's on its own. `segments` is its owner's growing list."""

    def __init__(self, rule: DamageRule, segments: Sequence[Segment]) -> None:
        self._rule, self._segments = rule, segments
        self._counters: dict[str, Rainflow] = defaultdict(Rainflow)
        self._residues: list[Residue] = []
        self._waiting: list[Cycles] = []
        self._cycles_waiting = 0
        self._by_block: list[KeyedSums] = []
        self._classes: list[KeyedSums] = []
        self._matrices: dict[tuple[str, ...], MatrixBuilder] = defaultdict(MatrixBuilder)
        self._largest: dict[tuple[str, ...], list[LargeCycle]] = defaultdict(list)

    def feed(self, machine: str, stress: Floats, times: Floats, segments: Ints | int) -> None:
        self._wait(self._counters[machine].feed(stress, times, segments), _MOST_WAITING)

    def absorb(self, later: CountedCycles, offset: int) -> None:
        """`offset` is the place at which its segments now start."""
        for own, sums in ((self._by_block, later.by_block), (self._classes, later.classes)):
            if len(sums):
                own.append(replace(sums, first=sums.first + offset, second=sums.second + offset))
        for pair in later.pairs:
            self._matrices[tuple(pair.modes)].add_matrix(pair.matrix)
            self._keep_largest(tuple(pair.modes), pair.largest)
        for residue in later.residues:
            turns = _moved(residue.turns, offset)
            self._residues.append(Residue(residue.machine, turns, residue.counted))
        for cycles in later.waiting:
            ends, turns = (cycles.first, cycles.second), _moved(cycles.turns, offset)
            moved = Cycles(cycles.ranges, cycles.means, *ends, turns, cycles.count)
            self._wait(moved, _ADDED_AT_ONCE)
        if len(self._by_block) > _MOST_PARTS:
            self._compact()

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
        self._flush()
        for cycles in _by_count(between):
            damage = self._rule.damage(cycles.ranges, cycles.means) * cycles.count
            joined = {"joined": damage * (cycles.ranges >= self._rule.gate)}
            self._by_block.append(self._runs(cycles).summed(joined))
        return self._counted(residues, [])

    def _counted(self, residues: list[Residue], waiting: list[Cycles]) -> CountedCycles:
        if not self._by_block:
            return CountedCycles(_NOTHING, _NOTHING, [], residues, waiting)
        self._compact()
        pairs = [
            ModePair(modes, builder.result(), self._largest[modes])
            for modes, builder in self._matrices.items()
        ]
        return CountedCycles(self._by_block[0], self._classes[0], pairs, residues, waiting)

    def _compact(self) -> None:
        self._by_block = [in_blocks(stacked(self._by_block), block_shifts(self._segments))]
        classes, alike = stacked(self._classes), self._alike()
        keys = alike[classes.first], alike[classes.second], classes.place
        self._classes = [KeyedSums(*keys, classes.columns).merged()]

    def _alike(self) -> Ints:
        return numbered([(segment.machine, segment.mode) for segment in self._segments])

    def _wait(self, cycles: Cycles, most: int) -> None:
        self._waiting.append(cycles)
        self._cycles_waiting += len(cycles.ranges)
        if self._cycles_waiting > most or len(self._waiting) > 2 * _MOST_PARTS:
            self._flush()

    def _flush(self) -> None:
        waiting, self._waiting, self._cycles_waiting = self._waiting, [], 0
        for cycles in _by_count(waiting):
            self._add(cycles)
        if len(self._by_block) > _MOST_PARTS:
            self._compact()

    def _runs(self, cycles: Cycles) -> _Runs:
        starts, peak, valley, block = np.empty((4, len(cycles)), np.int64)
        restored, shifts = np.empty(len(cycles)), block_shifts(self._segments)
        inputs = cycles.turns, cycles.first, cycles.second, cycles.ranges
        runs = slice(_find_runs(*inputs, shifts, starts, peak, valley, block, restored))
        return _Runs(starts[runs], peak[runs], valley[runs], block[runs], restored)

    def _add(self, cycles: Cycles) -> None:
        rule, ranges, means, runs = self._rule, cycles.ranges, cycles.means, self._runs(cycles)
        damage, restored = rule.damage(ranges, means), rule.damage(runs.restored, means)
        counts, columns = np.full(len(cycles), cycles.count), {}
        if rule.gate:
            counted = ranges >= rule.gate
            columns["gated"] = damage * counts * ~counted
            counts *= counted
        if damage.max() >= 1:
            columns["overloads"] = counts * (damage >= 1)
        if rule.gate or cycles.count != 1:
            damage, restored = damage * counts, restored * counts
        columns |= {"cycles": counts, "damage": damage, "restored": restored}
        if cycles.count != 1:
            columns["halves"] = damage
        self._by_block.append(runs.summed(columns))
        for one, other, chosen in self._by_kind(runs):
            self._classify(one, other, ranges[chosen], means[chosen], cycles.count)
            if rule.gate:
                chosen = np.arange(len(cycles))[chosen][counts[chosen] > 0]
            modes = tuple(sorted([self._segments[one].mode, self._segments[other].mode]))
            own = ranges[chosen]
            self._matrices[modes].add_cycles(own, means[chosen], counts[chosen], damage[chosen])
            if len(places := _largest_of(own, self._largest[modes])):
                places = places if isinstance(chosen, slice) else chosen[places]
                self._keep_largest(modes, self._large_cycles(cycles, places))

    def _by_kind(self, runs: _Runs) -> Iterator[tuple[int, int, Ints | slice]]:
        """The cycles of each machine and pair of modes, with two segments that stand for them."""
        alike = self._alike()
        if not alike.any():
            yield 0, 0, slice(None)
            return
        one, other = alike[runs.peak], alike[runs.valley]
        kinds = np.minimum(one, other) * len(alike) + np.maximum(one, other)
        of_cycles = np.repeat(kinds, np.diff(runs.starts, append=len(runs.restored)))
        for kind in np.unique(kinds).tolist():
            yield kind // len(alike), kind % len(alike), np.flatnonzero(of_cycles == kind)

    def _classify(self, one: int, other: int, ranges: Floats, means: Floats, count: float) -> None:
        strength = self._rule.ultimate_strength
        corrected = goodman_ranges(ranges, means, strength) if strength else ranges
        sums = np.zeros((_CLASSES, 3))
        _sum_classes(corrected.view(np.int64), ranges, means, sums)
        places = np.flatnonzero(sums[:, 0])
        columns = dict(zip(("cycles", "ranges", "means"), sums[places].T * count, strict=True))
        keys = np.full(len(places), one), np.full(len(places), other), places
        self._classes.append(KeyedSums(*keys, columns))

    def _large_cycles(self, cycles: Cycles, places: Ints) -> list[LargeCycle]:
        peaks, ranges, means = cycles.peaks(places), cycles.ranges[places], cycles.means[places]
        order = np.lexsort((peaks[:, TIME], -means, -ranges))[:WORST_CYCLES]
        columns = np.array([ranges, means, peaks[:, TIME], peaks[:, TAG]]).T[order].tolist()
        return [
            LargeCycle(span, mean, time, cycles.count, self._segments[int(segment)].file)
            for span, mean, time, segment in columns
        ]

    def _keep_largest(self, modes: tuple[str, ...], more: Sequence[LargeCycle]) -> None:
        if more:
            self._largest[modes] = largest_first([*self._largest[modes], *more])


def largest_first(cycles: Sequence[LargeCycle]) -> list[LargeCycle]:
    """The `WORST_CYCLES` of the largest range."""
    return sorted(cycles, key=lambda c: (-c.range, -c.mean, c.time, -c.count))[:WORST_CYCLES]


@dataclass(frozen=True)
class _Runs:
    """Consecutive cycles that share the segments of their peak and valley, and their peak's block.

    `starts` is each run's first cycle, and `restored` each cycle's range with its missed peaks.
    """

    starts: Ints
    peak: Ints
    valley: Ints
    block: Ints
    restored: Floats

    def summed(self, columns: Mapping[str, Floats]) -> KeyedSums:
        sums = {name: np.add.reduceat(values, self.starts) for name, values in columns.items()}
        return KeyedSums(self.peak, self.valley, self.block, sums).merged()


_NOTHING = stacked([])


def _by_count(parts: Sequence[Cycles]) -> Iterator[Cycles]:
    for count in (1.0, 0.5):
        if alike := [part for part in parts if part.count == count and len(part)]:
            yield joined_cycles(alike)


def _moved(turns: FloatTable, offset: int) -> FloatTable:
    if offset:
        turns = turns.copy()
        turns[:, TAG] += offset
    return turns


def _largest_of(ranges: Floats, known: Sequence[LargeCycle]) -> Ints:
    """The places of the ranges that may be among the largest, ties included."""
    places = np.flatnonzero(ranges >= (known[-1].range if len(known) == WORST_CYCLES else 0.0))
    if len(places) <= WORST_CYCLES:
        return places
    least = np.partition(ranges[places], -WORST_CYCLES)[-WORST_CYCLES]
    return places[np.flatnonzero(ranges[places] >= least)]


@kernel
def _find_runs(
    turns: FloatTable,
    first: Ints,
    second: Ints,
    ranges: Floats,
    shifts: Ints,
    starts: IntBuffer,
    peaks: IntBuffer,
    valleys: IntBuffer,
    blocks: IntBuffer,
    restored: FloatBuffer,
) -> int:
    runs, last_peak, last_valley, last_block = 0, -1, -1, -1
    for index in range(len(ranges)):
        one, other = np.uint64(first[index]), np.uint64(second[index])
        rises = turns[other, VALUE] > turns[one, VALUE]
        high, low = other if rises else one, one if rises else other
        restored[index] = ranges[index] + turns[one, MISS] + turns[other, MISS]
        peak, valley = int(turns[high, TAG]), int(turns[low, TAG])
        shift = shifts[np.uint64(peak)]
        block = int(turns[high, ROW]) >> shift << shift
        if (peak != last_peak) | (valley != last_valley) | (block != last_block):
            starts[runs], peaks[runs], valleys[runs], blocks[runs] = index, peak, valley, block
            runs, last_peak, last_valley, last_block = runs + 1, peak, valley, block
    return runs


@kernel
def _sum_classes(bits: Ints, ranges: Floats, means: Floats, sums: FloatTable) -> None:
    """`bits` are those of the floats by which the cycles are classed."""
    for index in range(len(bits)):
        place = np.uint64(min(max((bits[index] >> _CLASS_SHIFT) - _FIRST_CLASS, 0), _CLASSES - 1))
        sums[place, 0] += 1.0
        sums[place, 1] += ranges[index]
        sums[place, 2] += max(means[index], 0.0)
