"""Sums by key, kept only for the keys that occur."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatBuffer, IntBuffer, kernel


@dataclass(frozen=True)
class KeyedSums:
    """One entry for each key, which is two segments and a place. A column that is left out is
    all zeros. The keys are whole numbers, held as floats once they have been stored."""

    first: Ints
    second: Ints
    place: Ints
    columns: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.place)

    def column(self, name: str) -> Floats:
        """The sums under this name, one for each key."""
        return self.columns[name] if name in self.columns else np.zeros(len(self))

    def merged(self) -> KeyedSums:
        """With the entries of equal keys added up, in the order of their first appearance."""
        numbers, heads = np.empty(len(self), np.int64), np.empty(len(self), np.int64)
        bits = len(self).bit_length() + 1
        slots = np.zeros(1 << bits, np.int64)
        found = _number_keys(self.first, self.second, self.place, bits, slots, numbers, heads)
        heads = heads[:found]
        columns = {name: np.zeros(len(heads)) for name in self.columns}
        for name, sums in columns.items():
            _add_up(numbers, self.columns[name], sums)
        return KeyedSums(self.first[heads], self.second[heads], self.place[heads], columns)


def stacked(parts: Sequence[KeyedSums]) -> KeyedSums:
    """All entries of the parts, one after another, with whole-number keys."""

    def keys(arrays: Sequence[Ints]) -> Ints:
        return np.concatenate([np.zeros(0), *arrays], dtype=np.int64, casting="unsafe")

    names = dict.fromkeys(name for part in parts for name in part.columns)
    return KeyedSums(
        keys([part.first for part in parts]),
        keys([part.second for part in parts]),
        keys([part.place for part in parts]),
        {name: np.concatenate([part.column(name) for part in parts]) for name in names},
    )


@kernel
def _number_keys(
    first: Ints,
    second: Ints,
    place: Ints,
    bits: int,
    slots: IntBuffer,
    numbers: IntBuffer,
    heads: IntBuffer,
) -> int:
    """Give each distinct key a number, and note its first entry.

    `slots` is a hash table of 2^bits zeros. A slot that is taken holds a key's number plus 1.
    """
    found = 0
    for index in range(len(place)):
        a, b, c = first[index], second[index], place[index]
        # Fibonacci hashing: the top bits of the product with 2^64 over the golden ratio.
        mixed = np.uint64((a << 44) ^ (b << 28) ^ c) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(64 - bits))
        while True:
            number = slots[slot] - 1
            if number < 0:
                slots[slot], heads[found], numbers[index] = found + 1, index, found
                found += 1
                break
            head = heads[number]
            if place[head] == c and first[head] == a and second[head] == b:
                numbers[index] = number
                break
            slot = (slot + 1) & (len(slots) - 1)
    return found


@kernel
def _add_up(numbers: Ints, values: Floats, sums: FloatBuffer) -> None:
    for index in range(len(numbers)):
        sums[np.uint64(numbers[index])] += values[index]
