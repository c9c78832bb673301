"""Whose samples the cycles come from, and the blocks that each record is cut into."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.accumulating import SegmentKey

# A machine's records are cut into this many blocks, or up to twice as many; each file has one
# at least. That is enough for a plot, and the confidence bound joins them into fewer.
BLOCKS = 128
# Shorter blocks would hold hardly a cycle, and take more room than a small file itself.
SHORTEST_SHIFT = 3
_ROW_BITS = 38


@dataclass
class CountedSegment:
    """The valid samples under one key: their time in seconds, and their number."""

    key: SegmentKey
    time: float = 0.0
    rows: int = 0


@dataclass(frozen=True)
class BlockTimes:
    """The seconds of each segment in each block. A `place` counts its machine's rows in a file."""

    segment: Ints
    place: Ints
    seconds: Floats


def numbered(keys: Iterable[Hashable]) -> Ints:
    """For each key, the position at which it first occurs."""
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, place) for place, key in enumerate(keys)], np.int64)


def files_of(segments: Sequence[CountedSegment]) -> Ints:
    """For each segment, the first one of its machine in its file."""
    return numbered((segment.key.file, segment.key.machine) for segment in segments)


def block_shifts(segments: Sequence[CountedSegment], blocks: int = BLOCKS) -> Ints:
    """For each segment, the power of two that is the length of its file's blocks, in rows.

    It depends on no name or order, and never falls as records are added, so blocks that were
    summed early fit whole into the final ones.
    """
    files, machines = files_of(segments), numbered(segment.key.machine for segment in segments)
    times = np.array([segment.time for segment in segments])
    rows = np.bincount(files, [segment.rows for segment in segments])[files]
    of_file, of_machine = np.bincount(files, times)[files], np.bincount(machines, times)[machines]
    # The nudge keeps a length of exactly 2^n from changing sides with the order of a sum.
    lengths = rows * of_machine / np.where(of_file > 0, of_file, np.inf) / blocks * (1 + 1e-9)
    return np.asarray(np.clip(np.frexp(lengths)[1] - 1, SHORTEST_SHIFT, _ROW_BITS), np.int64)


def block_numbers(owners: Ints, places: Ints) -> tuple[Ints, Ints]:
    """A number for each pair, in order of owner and place; and one position of each number."""
    _, heads, numbers = np.unique(owners << _ROW_BITS | places, True, True)
    return numbers, heads


def in_blocks(parts: Sequence[BlockTimes], shifts: Ints) -> BlockTimes:
    """The parts added up by segment and block."""
    segment = np.concatenate([np.zeros(0, np.int64), *(part.segment for part in parts)])
    place = np.concatenate([np.zeros(0, np.int64), *(part.place for part in parts)])
    seconds = np.concatenate([np.zeros(0), *(part.seconds for part in parts)])
    place = place >> shifts[segment] << shifts[segment]
    numbers, heads = block_numbers(segment, place)
    return BlockTimes(segment[heads], place[heads], np.bincount(numbers, seconds).astype(float))
