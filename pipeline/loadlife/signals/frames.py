"""Records cut into frames of a fixed length, so that no result depends on how they were read."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from loadlife.arrays import Floats

Key = TypeVar("Key")

# One channel's frame fits the processor's second-level cache.
FRAME_ROWS = 1 << 16
MARGIN_ROWS = 512


@dataclass(frozen=True)
class RowFrame(Generic[Key]):
    """`columns` holds the frame's own rows, at `own`, between margins of its neighbours' rows."""

    columns: Mapping[Key, Floats]
    own: slice
    first_row: int
    """The row of the record at which `columns` starts."""

    @property
    def length(self) -> int:
        """Margins included."""
        return len(next(iter(self.columns.values())))


def frame_rows(columns: int) -> int:
    """Very wide records get shorter frames, to keep memory flat."""
    return max(FRAME_ROWS >> (columns // 128).bit_length(), 4 * MARGIN_ROWS)


def frames(
    blocks: Iterable[Mapping[Key, Floats]], rows: int = FRAME_ROWS
) -> Iterator[RowFrame[Key]]:
    """Blocks of any lengths as frames of `rows` rows. The last may be up to half as long again."""
    held: deque[tuple[int, int, Mapping[Key, Floats]]] = deque()
    start = end = 0
    for block in blocks:
        length = len(next(iter(block.values())))
        held.append((end, end + length, block))
        end += length
        # A short rest goes with the frame before it: too few rows would not show their own pace.
        while end >= start + rows + rows // 2:
            yield _cut(held, start, start + rows, end)
            start += rows
            while held[0][1] <= start - MARGIN_ROWS:
                held.popleft()
    if end > start:
        yield _cut(held, start, end, end)


def _cut(
    held: deque[tuple[int, int, Mapping[Key, Floats]]], start: int, stop: int, end: int
) -> RowFrame[Key]:
    low, high = max(start - MARGIN_ROWS, 0), min(stop + MARGIN_ROWS, end)
    pieces = [
        (block, slice(max(low - first, 0), high - first))
        for first, last, block in held
        if first < high and last > low
    ]
    columns = {key: _joined([block[key][rows] for block, rows in pieces]) for key in pieces[0][0]}
    return RowFrame(columns, slice(start - low, stop - low), low)


def _joined(parts: list[Floats]) -> Floats:
    return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)
