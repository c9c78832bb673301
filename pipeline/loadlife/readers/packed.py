"""Headers and samples as the project's own binary readers find them in a file."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from loadlife.readers import limits
from loadlife.readers.encoding import decode

_MOST_PIECE_BYTES = 8 << 20

Extent = tuple[int, int]
"""Where some bytes start in the file, and how many they are."""


class Fields:
    """Reads the little-endian fields of a header, one after another."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.size = file.seek(0, 2)
        file.seek(0)

    def take(self, layout: str) -> tuple[Any, ...]:
        """`layout` is in the letters of the module `struct`."""
        return struct.unpack(f"<{layout}", self.raw(struct.calcsize(f"<{layout}")))

    def number(self, letter: str) -> int:
        return int(self.take(letter)[0])

    def counted(self, letter: str = "H") -> bytes:
        """Bytes that follow their count."""
        return self.raw(self.number(letter))

    def raw(self, count: int) -> bytes:
        if not 0 <= count <= limits.MAX_HEAD_BYTES:
            raise ValueError(f"a field of its header claims {count} bytes")
        data = self.file.read(count)
        if len(data) < count:
            raise EOFError("it ends within its header")
        return data


@dataclass(frozen=True)
class Packing:
    """How samples lie in their bytes: `skip` bytes, then `run` samples and `gap` bytes in turn.

    `dtype` is NumPy's, or `<u6` for whole numbers of six bytes.
    """

    dtype: str
    skip: int = 0
    run: int = 1
    gap: int = 0

    def __post_init__(self) -> None:
        if self.run < 1 or min(self.skip, self.gap) < 0 or self.period > limits.MAX_CHUNK_BYTES:
            raise ValueError("the layout of its samples is impossible")

    @property
    def width(self) -> int:
        return int(self.dtype[2:])

    @property
    def period(self) -> int:
        return self.run * self.width + self.gap

    def count(self, size: int) -> int:
        """The whole samples in `size` bytes."""
        return self._count(max(size - self.skip, 0))

    def samples(
        self, file: IO[bytes], extents: Iterable[Extent], rows: int, first: int = 0
    ) -> Iterator[NDArray[Any]]:
        """From the sample `first` on, in pieces of about `rows`, as far as the file reaches."""
        periods, unwanted = divmod(first, self.run)
        size = self.period * max(min(rows // self.run, _MOST_PIECE_BYTES // self.period), 1)
        for data in _pieces(file, extents, self.skip + periods * self.period, size):
            yield self._unpacked(data)[unwanted:]
            unwanted = 0

    def _count(self, size: int) -> int:
        periods, rest = divmod(size, self.period)
        return periods * self.run + min(rest // self.width, self.run)

    def _unpacked(self, data: bytes) -> NDArray[Any]:
        count = self._count(len(data))
        cells = np.frombuffer(data + bytes(-len(data) % self.period), np.uint8)
        cells = cells.reshape(-1, self.period)[:, : self.run * self.width].reshape(-1, self.width)
        if self.width == 6:
            return np.pad(cells[:count], ((0, 0), (0, 2))).view("<u8")[:, 0]
        return np.ascontiguousarray(cells[:count]).view(self.dtype)[:, 0]


def decoded(texts: Sequence[bytes], encoding: str | None) -> list[str]:
    """The names and units of one file. Together they show their encoding better than singly."""
    joined = b"\n".join(re.sub(rb"[\0-\x1f]+", b" ", text) for text in texts)
    lines = joined.decode(encoding, "replace") if encoding else decode(joined)
    return [line.strip() for line in lines.split("\n")][: len(texts)]


def _pieces(file: IO[bytes], extents: Iterable[Extent], skip: int, size: int) -> Iterator[bytes]:
    """The extents end to end. The file may be read elsewhere between two pieces."""
    parts: list[bytes] = []
    room = size
    for start, length in extents:
        at, end = start + min(skip, length), start + length
        skip = max(skip - length, 0)
        while at < end:
            file.seek(at)
            if not (data := file.read(min(room, end - at))):
                break
            parts.append(data)
            at, room = at + len(data), room - len(data)
            if not room:
                yield b"".join(parts)
                parts, room = [], size
        if at < end:
            break
    if parts:
        yield b"".join(parts)
