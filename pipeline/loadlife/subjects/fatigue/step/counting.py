"""What fatigue sums in the field records' single pass: time, and the cycles on each plane."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.matrix import Matrix
from loadlife.subjects.accumulating import Frame
from loadlife.subjects.fatigue.maths.planes import PLANE_ANGLES, largest_flip, plane_stresses
from loadlife.subjects.fatigue.maths.sums import KeyedSums, stacked
from loadlife.subjects.fatigue.step.cycles import (
    CountedCycles,
    CycleAccumulator,
    DamageRule,
    LargeCycle,
    ModePair,
    Residue,
)
from loadlife.subjects.fatigue.step.segments import BLOCKS, Segment, block_shifts, in_blocks

_MOST_PARTS = 64


@dataclass(frozen=True)
class Count:
    segments: list[Segment]
    time: KeyedSums
    """The `seconds` of each segment, by block."""
    planes: list[CountedCycles]
    """One for a plain channel; for a rosette, one for each of `PLANE_ANGLES`."""
    largest_flip: float
    """In MPa: the largest jump that a rosette's output makes only by changing its sign."""


@dataclass(frozen=True)
class Counting:
    """All of a fatigue table that its damage depends on."""

    channels: tuple[str, ...]
    """The stress; or, with `on_planes`, the three parts of a rosette's Mohr circle."""
    scale: float
    """From the channels' unit to MPa, with the table's factor."""
    rule: DamageRule
    on_planes: Literal["normal", "shear"] | None = None

    stored_classes: ClassVar[tuple[type, ...]] = (
        Count, Segment, KeyedSums, CountedCycles, ModePair, Matrix, LargeCycle, Residue,
    )  # fmt: skip

    def start(self) -> Counter:
        return Counter(self)


class Counter:
    """It is either fed the frames of one file, or absorbs the counts of files."""

    def __init__(self, counting: Counting) -> None:
        self._counting = counting
        self._segments: list[Segment] = []
        self._places: dict[tuple[str, str], int] = {}
        self._rows: dict[str, int] = {}
        self._time: list[KeyedSums] = []
        self._flip, self._absorbs = 0.0, False
        planes = PLANE_ANGLES if counting.on_planes else [0]
        self._planes = [CycleAccumulator(counting.rule, self._segments) for _ in planes]

    def feed(self, frame: Frame) -> None:
        scale = self._counting.scale
        for machine, rows, segments in self._by_machine(frame):
            parts = [frame.values[name][rows] for name in self._counting.channels]
            parts = parts if scale == 1 else [part * scale for part in parts]
            times = np.ascontiguousarray(frame.times[rows])
            self._add_time(machine, frame.weights[rows], segments)
            for plane, stress in zip(self._planes, self._signals(parts), strict=True):
                plane.feed(machine, stress, times, segments)

    def absorb(self, later: Count) -> None:
        offset, time = len(self._segments), later.time
        self._absorbs = True
        self._segments += later.segments
        segments = time.first + offset
        self._keep_time(KeyedSums(segments, segments, time.place, time.columns))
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

    def _signals(self, parts: list[Floats]) -> Iterator[Floats]:
        if not self._counting.on_planes:
            return iter([np.ascontiguousarray(parts[0])])
        middle, along, across = parts
        self._flip = max(self._flip, largest_flip(middle, along, across))
        return plane_stresses(middle, along, across, shear=self._counting.on_planes == "shear")

    def _by_machine(self, frame: Frame) -> Iterator[tuple[str, Ints | slice, Ints | int]]:
        """Each machine's valid rows of the frame, and their segments."""
        places = [self._place(frame.file, *tag) for tag in frame.tags]
        index, machines = frame.tag_index, [machine for machine, _ in frame.tags]
        valid = None
        if not frame.complete:
            valid = ~np.isnan([frame.values[name] for name in self._counting.channels]).any(axis=0)
        for machine in dict.fromkeys(machines):
            own = valid
            if index is not None and len(set(machines)) > 1:
                own = (np.array(machines) == machine)[index] & (True if valid is None else valid)
            rows = slice(None) if own is None else np.flatnonzero(own)
            if own is None or own.any():
                yield machine, rows, places[0] if index is None else np.array(places)[index[rows]]

    def _place(self, file: str, machine: str, mode: str) -> int:
        if (machine, mode) not in self._places:
            self._places[machine, mode] = len(self._segments)
            self._segments.append(Segment(file, machine, mode))
        return self._places[machine, mode]

    def _add_time(self, machine: str, weights: Floats, segments: Ints | int) -> None:
        start = self._rows.get(machine, 0)
        stop = self._rows[machine] = start + len(weights)
        length = 1 << max((stop // BLOCKS).bit_length() - 1, 0)
        blocks = np.arange(start - start % length, stop, length)
        edges = np.maximum(blocks - start, 0)
        if isinstance(segments, int):
            seconds, owners = np.add.reduceat(weights, edges), np.full(len(edges), segments)
            self._segments[segments].time += float(seconds.sum())
            self._segments[segments].rows += len(weights)
        else:
            edges = np.union1d(edges, np.flatnonzero(segments[1:] != segments[:-1]) + 1)
            seconds, owners, blocks = (
                np.add.reduceat(weights, edges),
                segments[edges],
                edges + start,
            )
            times, rows = np.bincount(owners, seconds), np.bincount(segments)
            for place in np.flatnonzero(rows):
                self._segments[place].time += float(times[place])
                self._segments[place].rows += int(rows[place])
        self._keep_time(KeyedSums(owners, owners, blocks, {"seconds": seconds}))

    def _keep_time(self, part: KeyedSums) -> None:
        self._time.append(part)
        if len(self._time) > _MOST_PARTS:
            self._time = [self._all_time()]

    def _all_time(self) -> KeyedSums:
        return in_blocks(stacked(self._time), block_shifts(self._segments))
