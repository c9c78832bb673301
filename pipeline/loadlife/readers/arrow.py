"""Between Arrow and NumPy by their buffers: pyarrow's own conversions import pandas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from loadlife.arrays import Bools, Floats, Ints


def floats(array: pa.Array | pa.ChunkedArray) -> Floats:
    """A float64 array's values, with NaN for null and for infinity."""
    chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
    parts = [_filled(chunk) for chunk in chunks if len(chunk)]
    values = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])
    return finite(values)


def finite(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def view(array: pa.Array, dtype: type[np.generic]) -> NDArray[Any]:
    """The values of a fixed-width array; those under its nulls are arbitrary."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def bools(array: pa.Array) -> Bools:
    return _bits(array, 1) if len(array) else np.zeros(0, bool)


def nulls(array: pa.Array) -> Bools:
    return ~_bits(array, 0) if array.null_count else np.zeros(len(array), bool)


def from_numbers(values: Floats | Ints) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    ends = np.cumsum([0, *map(len, encoded)])
    return from_bytes(b"".join(encoded), ends)


def from_bytes(data: bytes, offsets: NDArray[np.integer[Any]]) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def offsets(array: pa.Array) -> Ints:
    """Where each item of a string or list array starts, and where the last one ends."""
    if not len(array):
        return np.zeros(1, np.int64)
    whole = np.frombuffer(array.buffers()[1], np.int32, array.offset + len(array) + 1)
    return whole[array.offset :].astype(np.int64)


def characters(strings: pa.Array) -> bytes:
    """All the strings' bytes, end to end."""
    ends = offsets(strings)
    return bytes(strings.buffers()[2][ends[0] : ends[-1]]) if ends[-1] > ends[0] else b""


def filled(strings: pa.Array) -> Bools:
    return np.diff(offsets(strings)) > 0


def pick(array: pa.Array, rows: Bools | Ints) -> pa.Array:
    if rows.dtype == bool and rows.all():
        return array
    indices = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64)
    return array.take(from_numbers(indices))


def matches(strings: pa.Array, pattern: str) -> Bools:
    """Which strings the pattern matches in full."""
    import pyarrow.compute as pc

    return bools(pc.match_substring_regex(strings, f"^(?:{pattern})$"))


def _filled(chunk: pa.Array) -> Floats:
    values = view(chunk, np.float64)
    return np.where(nulls(chunk), np.nan, values) if chunk.null_count else values


def _bits(array: pa.Array, buffer: int) -> Bools:
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)
    bits = np.unpackbits(packed, count=array.offset + len(array), bitorder="little")
    return bits[array.offset :].view(bool)
