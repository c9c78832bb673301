"""What fatigue sums in the field records' single pass: time, and the cycles on each plane."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.accumulating import Frame, SegmentKey, grouped_rows
from loadlife.subjects.fatigue.maths.cycle_table import CycleTable
from loadlife.subjects.fatigue.maths.planes import PLANE_ANGLES, largest_flip, plane_stresses
from loadlife.subjects.fatigue.step.cycles import CountedCycles, CycleAccumulator, Residue
from loadlife.subjects.fatigue.step.segments import (
    BLOCKS,
    SHORTEST_SHIFT,
    BlockTimes,
    CountedSegment,
    block_shifts,
    in_blocks,
    numbered,
)

_MOST_PARTS = 256


@dataclass(frozen=True)
class Count:
    segments: list[CountedSegment]
    time: BlockTimes
    planes: list[CountedCycles]
    """One for a plain channel; for a rosette, one for each of `PLANE_ANGLES`."""
    largest_flip: float = 0.0
    """In MPa: the largest jump that a rosette's output makes only by changing its sign."""
    summaries: bool = False
    """The segments are periods that were counted on board, so each is a block of its own."""


@dataclass(frozen=True)
class Counting:
    """All that a count depends on. Tables with other curves, factors and gates share it."""

    channels: tuple[str, ...]
    """The stress; or, with `on_planes`, the three parts of a rosette's Mohr circle."""
    scale: float
    """From the channels' unit to MPa."""
    on_planes: Literal["normal", "shear"] | None = None

    stored_classes: ClassVar[tuple[type, ...]] = (
        Count, CountedSegment, BlockTimes, CountedCycles, CycleTable, Residue,
    )  # fmt: skip

    def start(self) -> Counter:
        return Counter(self)

    @property
    def scalable(self) -> tuple[str, ...]:
        """A constant factor on a plain channel needs no new count."""
        return () if self.on_planes else self.channels

    def rescaled(self, total: Count, factors: Mapping[str, float]) -> Count:
        factor = factors.get(self.channels[0], 1.0)
        return replace(total, planes=[plane.times(factor) for plane in total.planes])

    def by_machine(
        self, frame: Frame, places: Sequence[int]
    ) -> Iterator[tuple[str, Ints | slice, Ints | int, list[Floats]]]:
        """Each machine's valid rows of the frame, their segments, and the channels there in MPa.

        `places` holds the segment of each of the frame's keys.
        """
        index, machines = frame.key_index, numbered(key.machine for key in frame.keys)
        columns = [frame.values[name] for name in self.channels]
        valid = None if frame.complete else np.asarray(~np.isnan(columns).any(axis=0))
        heads, numbers = np.unique(machines, return_inverse=True)
        groups = grouped_rows(numbers[index] if len(heads) > 1 else None, len(heads))
        for head, own in zip(heads.tolist(), groups, strict=True):
            rows = own if valid is None else np.arange(len(valid))[own][valid[own]]
            parts = [column[rows] for column in columns]
            if len(parts[0]):
                segments = places[0] if index is None else np.array(places)[index[rows]]
                parts = parts if self.scale == 1 else [part * self.scale for part in parts]
                yield frame.keys[head].machine, rows, segments, parts

    def signals(self, parts: Sequence[Floats]) -> Iterator[Floats]:
        """The stress on each plane."""
        if not self.on_planes:
            return iter([np.ascontiguousarray(parts[0])])
        return plane_stresses(parts[0], parts[1], parts[2], shear=self.on_planes == "shear")


class Counter:
    """It is either fed the frames of one file, or absorbs the counts of files."""

    def __init__(self, counting: Counting) -> None:
        self._counting = counting
        self._segments: list[CountedSegment] = []
        self._places: dict[SegmentKey, int] = {}
        self._rows: dict[str, int] = {}
        self._time: list[BlockTimes] = []
        self._flip, self._absorbs = 0.0, False
        planes = PLANE_ANGLES if counting.on_planes else [0]
        self._planes = [CycleAccumulator(self._segments) for _ in planes]

    def feed(self, frame: Frame) -> None:
        counting, places = self._counting, [self._place(key) for key in frame.keys]
        for machine, rows, segments, parts in counting.by_machine(frame, places):
            times = np.ascontiguousarray(frame.times[rows])
            shift = self._add_time(machine, frame.weights[rows], segments)
            if counting.on_planes:
                self._flip = max(self._flip, largest_flip(*parts))
            for plane, stress in zip(self._planes, counting.signals(parts), strict=True):
                plane.feed(machine, stress, times, segments, shift)

    def absorb(self, later: Count) -> None:
        offset, time = len(self._segments), later.time
        self._absorbs = True
        self._segments += later.segments
        self._keep_time(BlockTimes(time.segment + offset, time.place, time.seconds))
        self._flip = max(self._flip, later.largest_flip)
        for plane, counted in zip(self._planes, later.planes, strict=True):
            plane.absorb(counted, offset)

    def result(self, *, ended: bool) -> Count:
        """Once the signal has `ended`, its residue counts as half cycles; until then it is kept."""
        if self._absorbs:
            planes = [plane.of_files(ended=ended) for plane in self._planes]
        else:
            planes = [plane.of_file(ended=ended) for plane in self._planes]
        time = self._time[0] if len(self._time) == 1 and not self._absorbs else self._all_time()
        return Count(self._segments, time, planes, self._flip)

    def _place(self, key: SegmentKey) -> int:
        if key not in self._places:
            self._places[key] = len(self._segments)
            self._segments.append(CountedSegment(key))
        return self._places[key]

    def _add_time(self, machine: str, weights: Floats, segments: Ints | int) -> int:
        """Gives the power of two that the machine's blocks have reached, in rows."""
        start = self._rows.get(machine, 0)
        stop = self._rows[machine] = start + len(weights)
        shift = max((stop // BLOCKS).bit_length() - 1, SHORTEST_SHIFT)
        edges = np.maximum(np.arange(start >> shift << shift, stop, 1 << shift) - start, 0)
        if isinstance(segments, int):
            seconds, owners = np.add.reduceat(weights, edges), np.full(len(edges), segments)
            self._segments[segments].time += float(seconds.sum())
            self._segments[segments].rows += len(weights)
        else:
            edges = np.union1d(edges, np.flatnonzero(segments[1:] != segments[:-1]) + 1)
            seconds, owners = np.add.reduceat(weights, edges), segments[edges]
            times, rows = np.bincount(owners, seconds), np.bincount(segments)
            for place in np.flatnonzero(rows):
                self._segments[place].time += float(times[place])
                self._segments[place].rows += int(rows[place])
        self._keep_time(BlockTimes(owners, edges + start, seconds))
        return shift

    def _keep_time(self, part: BlockTimes) -> None:
        self._time.append(part)
        if len(self._time) > _MOST_PARTS:
            self._time = [self._all_time()]

    def _all_time(self) -> BlockTimes:
        return in_blocks(self._time, block_shifts(self._segments))
