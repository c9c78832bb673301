"""What the checks keep of the records, in the single pass: some evenly spaced rows of each file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.accumulating import Frame

# Judgements of memory and speed.
MOST_ROWS, _ROWS_IN_ALL, FEWEST_ROWS = 4096, 16_384, 64
_MOST_UNUSED = 64
_PART_ROWS, _MOST_PARTS = 100, 24


@dataclass(frozen=True)
class FileRows:
    """Every `stride`-th row of one file."""

    file: str
    stride: int
    modes: list[str]
    unused: list[list[str]]
    """The name, the unit as written, and the kind of each column that nothing uses."""
    table: Floats
    """Its lines: the times, the modes' numbers, each channel and unused column, and then those
    again at the next sample."""

    def thinned(self, limit: int) -> FileRows:
        """Strides are powers of two, so thinning in steps gives the same rows as at once."""
        step = 1 << ((self.table.shape[1] - 1) // limit).bit_length()
        if step == 1:
            return self
        return replace(self, stride=self.stride * step, table=self.table[:, ::step].copy())


@dataclass(frozen=True)
class RowSurvey:
    channels: tuple[str, ...]
    rows: int
    """The most that are kept of one file."""
    stored_classes: ClassVar[tuple[type, ...]] = (FileRows,)
    sees_unused: ClassVar[bool] = True

    def start(self) -> _Surveyor:
        return _Surveyor(self.channels, self.rows)

    @property
    def scalable(self) -> tuple[str, ...]:
        return self.channels

    def rescaled(self, total: list[FileRows], factors: Mapping[str, float]) -> list[FileRows]:
        own = [factors.get(name, 1.0) for name in self.channels]

        def scaled(file: FileRows) -> FileRows:
            lines = np.array([1.0, 1.0, *([*own, *[1.0] * len(file.unused)] * 2)])
            return replace(file, table=file.table * lines[:, None])

        return [scaled(file) for file in total]


class _Surveyor:
    def __init__(self, channels: Sequence[str], most: int) -> None:
        self._channels, self._files, self._rows = channels, list[FileRows](), 0
        self._limit = most

    def feed(self, frame: Frame) -> None:
        unused = list(frame.unused.items())[:_MOST_UNUSED]
        columns = [*(frame.values[name] for name in self._channels), *(it for _, it in unused)]
        if not self._files:
            described = [[column.name, column.unit, column.kind] for column, _ in unused]
            self._files = [
                FileRows(frame.file, 1, [], described, np.empty((2 * len(columns) + 2, 0)))
            ]
        held, length = self._files[0], len(frame.times)
        stride = 1 << ((self._rows + length - 1) // self._limit).bit_length()
        # A lone channel has nothing to be held against.
        rows = np.arange(-self._rows % stride, length if len(columns) > 1 else 0, stride)
        modes = list(dict.fromkeys([*held.modes, *(key.mode for key in frame.keys)]))
        numbers = np.array([modes.index(key.mode) for key in frame.keys], dtype=np.float64)
        keys = np.zeros(len(rows), np.int64) if frame.key_index is None else frame.key_index[rows]
        following = np.minimum(rows + 1, length - 1)
        lines = [frame.times[rows], numbers[keys], *(it[rows] for it in columns)]
        new = np.array([*lines, *(it[following] for it in columns)])
        table = np.hstack([held.table[:, :: stride // held.stride], new])
        self._files = [replace(held, stride=stride, modes=modes, table=table)]
        self._rows += length

    def absorb(self, later: list[FileRows]) -> None:
        limit = min(_limit(len(self._files) + len(later)), self._limit)
        if limit < self._limit:
            self._files, self._limit = [it.thinned(limit) for it in self._files], limit
        self._files += [it.thinned(limit) for it in later]

    def result(self, *, ended: bool) -> list[FileRows]:
        return self._files


def _limit(files: int) -> int:
    return min(max(_ROWS_IN_ALL >> (files - 1).bit_length(), FEWEST_ROWS), MOST_ROWS)


@dataclass(frozen=True)
class RowSeries:
    """One channel or unused column, over the surveyed rows of all the files."""

    name: str
    values: Floats
    changes: Floats
    """From each value to the next sample's."""
    unit: str = ""
    kind: str = "number"
    is_channel: bool = True


@dataclass(frozen=True)
class SurveyedRows:
    """The files' rows end to end."""

    channels: Sequence[str]
    files: Sequence[FileRows]

    @cached_property
    def times(self) -> Floats:
        return np.concatenate([it.table[0] for it in self.files])

    @cached_property
    def file_numbers(self) -> Ints:
        return np.repeat(np.arange(len(self.files)), [it.table.shape[1] for it in self.files])

    @cached_property
    def modes(self) -> Ints:
        known = {mode: None for it in self.files for mode in it.modes}
        numbers = {mode: number for number, mode in enumerate(known)}
        own = (
            np.array([numbers[mode] for mode in it.modes], np.int64)[it.table[1].astype(np.int64)]
            for it in self.files
        )
        return np.concatenate(list(own))

    @cached_property
    def parts(self) -> Ints:
        """Numbers each row's stretch of one file in one mode."""
        sizes = np.bincount(self.file_numbers, minlength=len(self.files))
        places = np.arange(len(self.times)) - (np.cumsum(sizes) - sizes)[self.file_numbers]
        counts = np.clip(sizes // _PART_ROWS, 1, _MOST_PARTS)[self.file_numbers]
        stretches = self.file_numbers * _MOST_PARTS + places * counts // sizes[self.file_numbers]
        codes = stretches * (self.modes.max() + 1) + self.modes
        return np.unique(codes, return_inverse=True)[1].astype(np.int64)

    @cached_property
    def series(self) -> list[RowSeries]:
        """The channels, then the unused columns. A file that lacks one has NaN there."""
        unused = list(dict.fromkeys(tuple(it) for file in self.files for it in file.unused))
        places = {key: len(self.channels) + at for at, key in enumerate(unused[:_MOST_UNUSED])}
        both = np.full((2, len(self.channels) + len(places), len(self.times)), np.nan)
        first = 0
        for file in self.files:
            lines = [*range(len(self.channels)), *(places.get(tuple(it), -1) for it in file.unused)]
            own, stop = np.array(lines), first + file.table.shape[1]
            table = file.table[2:].reshape(2, len(own), file.table.shape[1])
            both[:, own[own >= 0], first:stop], first = table[:, own >= 0], stop
        both[~(np.abs(both) < 1e30)] = np.nan
        values, changes = both[0], both[1] - both[0]
        return [
            *(RowSeries(name, values[at], changes[at]) for at, name in enumerate(self.channels)),
            *(
                RowSeries(name, values[at], changes[at], unit, kind, is_channel=False)
                for (name, unit, kind), at in places.items()
            ),
        ]
