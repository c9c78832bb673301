"""MTS RPC-III time histories [MTS RPC].

A header of 128-byte records is followed by groups, each with `PTS_PER_GROUP` samples of one
channel after another. It is read here, not by a library, so that it streams and survives a cut.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.binary import BLOCK_CELLS, Arrays, ArraySource
from loadlife.readers.encoding import decode
from loadlife.readers.source import Column, Group

_RECORD_BYTES = 128
_KEY_BYTES = 32
_BLOCK_BYTES = 512
_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_SAMPLE_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
_LEAST_PADDING = 8


class Rpc3Source(ArraySource):
    format = "rpc3"
    title = "RPC-III"

    def _open(self) -> list[Group]:
        header = self._header()
        self._dtype = _sample_type(header)
        channels, self._group_rows = int(header["CHANNELS"]), int(header["PTS_PER_GROUP"])
        limits.check_columns(channels)
        numbers = range(1, channels + 1)
        # Floating-point samples are in engineering units already.
        whole = self._dtype.kind == "i"
        self._scales = [float(header[f"SCALE.CHAN_{n}"]) if whole else 1.0 for n in numbers]
        self._lengths[""] = self._count_rows(header)
        interval = float(header["DELTA_T"])
        if not interval > 0:
            raise ValueError("DELTA_T is not above zero")
        columns = tuple(
            Column(
                header.get(f"DESC.CHAN_{n}") or f"channel {n}", n, header.get(f"UNITS.CHAN_{n}", "")
            )
            for n in numbers
        )
        return [Group("", columns, None, interval)] if self._lengths[""] > 0 else []

    def _header(self) -> dict[str, str]:
        with self._file.open("rb") as file:
            blocks = int(_records(file.read(_BLOCK_BYTES))["NUM_HEADER_BLOCKS"])
            self._data_start = blocks * _BLOCK_BYTES
            if not 0 < self._data_start <= limits.MAX_HEAD_BYTES:
                raise ValueError(f"it claims {blocks} header blocks")
            file.seek(0)
            return _records(file.read(self._data_start))

    def _count_rows(self, header: dict[str, str]) -> int:
        frame = int(header["PTS_PER_FRAME"])
        rows = int(header.get("SAMPLES") or int(header["FRAMES"]) * frame)
        samples = (self._file.stat().st_size - self._data_start) // self._dtype.itemsize
        groups, rest = divmod(samples, self._group_rows * len(self._scales))
        # In a cut group, only the rows that the last channel reaches are whole.
        held = groups * self._group_rows + max(0, rest - self._group_rows * (len(self._scales) - 1))
        if held < rows:
            self._findings.once("truncated.file")
            return held
        return rows if "SAMPLES" in header or not rows else rows - self._padding(rows, frame)

    def _padding(self, rows: int, frame: int) -> int:
        """Writers fill up the last frame with zeros, or with the last sample."""
        first_group = (rows - frame) // self._group_rows
        end = rows - first_group * self._group_rows
        last = self._read_groups(first_group, -(-end // self._group_rows))[:, end - frame : end]
        changing = np.flatnonzero((last != last[:, -1:]).any(axis=0))
        still = frame - 1 - int(changing[-1]) if len(changing) else 0
        if still < _LEAST_PADDING:
            return 0
        padding = still - bool(last[:, -1].any())
        self._findings.once("assumed.padding", count=padding)
        return padding

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        rows = self._lengths[""]
        step = max(1, BLOCK_CELLS // (self._group_rows * len(self._scales)))
        total = -(-rows // self._group_rows)
        for first in range(0, total, step):
            raw = self._read_groups(first, min(step, total - first))
            raw = raw[:, : rows - first * self._group_rows]
            yield {n + 1: raw[n].astype(float) * scale for n, scale in enumerate(self._scales)}

    def _read_groups(self, first: int, count: int) -> NDArray[Any]:
        """One row for each channel. What a cut has taken is zero, and the callers leave it out."""
        shape = count, len(self._scales), self._group_rows
        size = shape[1] * shape[2] * self._dtype.itemsize
        limits.check_whole(size)
        with self._file.open("rb") as file:
            file.seek(self._data_start + first * size)
            data = file.read(count * size).ljust(count * size, b"\0")
        return np.hstack(list(np.frombuffer(data, self._dtype).reshape(shape)))


def _records(data: bytes) -> dict[str, str]:
    records = (data[start : start + _RECORD_BYTES] for start in range(0, len(data), _RECORD_BYTES))
    pairs = ((record[:_KEY_BYTES], record[_KEY_BYTES:]) for record in records)
    return {_text(key): _text(value) for key, value in pairs}


def _text(raw: bytes) -> str:
    return decode(raw.partition(b"\0")[0]).strip()


def _sample_type(header: dict[str, str]) -> np.dtype[Any]:
    for key, default, allowed in (
        ("FORMAT", "", _BYTE_ORDERS),
        ("FILE_TYPE", "TIME_HISTORY", ["TIME_HISTORY"]),
        ("DATA_TYPE", "SHORT_INTEGER", _SAMPLE_TYPES),
        ("HALF_FRAMES", "0", ["0"]),
    ):
        if header.setdefault(key, default) not in allowed:
            raise InputError(
                f"an RPC-III file with {key} = {header[key]} is not read",
                "Export it as a binary time history, or as text.",
            )
    return np.dtype(_BYTE_ORDERS[header["FORMAT"]] + _SAMPLE_TYPES[header["DATA_TYPE"]])
