"""Whose samples the cycles come from, and the blocks that each record is cut into."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Ints
from loadlife.subjects.fatigue.maths.sums import KeyedSums

# A machine's records are cut into this many blocks, or up to twice as many; each file has one
# at least. That is enough for a plot, and the confidence bound joins them into fewer.
BLOCKS = 128


@dataclass
class Segment:
    """The valid samples of one file from one machine in one mode."""

    file: str
    machine: str
    mode: str
    time: float = 0.0
    rows: int = 0


def block_shifts(segments: Sequence[Segment], blocks: int = BLOCKS) -> Ints:
    """For each segment, the power of two that is the length of its file's blocks, in rows.

    It depends on no name or order, and never falls as records are added, so blocks that were
    summed early fit whole into the final ones.
    """
    rows: dict[tuple[str, str], int] = defaultdict(int)
    file_time: dict[tuple[str, str], float] = defaultdict(float)
    machine_time: dict[str, float] = defaultdict(float)
    for segment in segments:
        rows[segment.file, segment.machine] += segment.rows
        file_time[segment.file, segment.machine] += segment.time
        machine_time[segment.machine] += segment.time
    shifts = {}
    for key, time in file_time.items():
        # The nudge keeps a length of exactly 2^n from changing sides with the order of a sum.
        length = rows[key] * machine_time[key[1]] / time / blocks * (1 + 1e-9) if time else 1.0
        shifts[key] = min(max(math.frexp(length)[1] - 1, 0), 60)
    return np.array([shifts[segment.file, segment.machine] for segment in segments], np.int64)


def in_blocks(sums: KeyedSums, shifts: Ints) -> KeyedSums:
    """Sums whose places are rows of their first segment's file, added up by block."""
    shift = shifts[sums.first]
    return KeyedSums(sums.first, sums.second, sums.place >> shift << shift, sums.columns).merged()


def numbered(keys: Sequence[object]) -> Ints:
    """For each key, the position at which it first occurs."""
    first: dict[object, int] = {}
    return np.array([first.setdefault(key, place) for place, key in enumerate(keys)], np.int64)
