"""MATLAB files up to version 7: vectors, matrices and structs of them."""

from __future__ import annotations

import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from loadlife.readers import limits
from loadlife.readers.binary import Arrays, ArraySource, spans, timed
from loadlife.readers.source import Column, Group

_MAX_DEPTH = 8
_HEADER_BYTES = 128
_COMPRESSED = 15
_RATE = re.compile(r"(?i)fs|sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?")
_INTERVAL = re.compile(r"(?i)(dt|delta_?t|sample_?(interval|time))(_s)?")


class MatlabSource(ArraySource):
    """Vectors of one length form a group. A matrix has its samples along its longer side."""

    format = "matlab"
    title = "MATLAB"

    def _open(self) -> list[Group]:
        _check_size(self._file)
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(self._file, appendmat=False, simplify_cells=True)
        found = dict(_leaves({k: v for k, v in variables.items() if not k.startswith("__")}))
        self._data: dict[int, NDArray[Any]] = {}
        by_length: dict[int, list[Column]] = {}
        for name, values in found.items():
            for title, vector in _vectors(name, values):
                position = len(self._data) + 1
                self._data[position] = vector
                short = title.rpartition(".")[2]
                column = Column(short, position, aliases=(title,))
                if sum(other.rpartition(".")[2] == short for other in found) > 1:
                    column = Column(title, position)
                by_length.setdefault(len(vector), []).append(column)
        if len(by_length) > 1:
            self._lengths = {f"{length} samples": length for length in by_length}
            return [timed(f"{length} samples", columns) for length, columns in by_length.items()]
        # A stated rate can be trusted only where there is no doubt what it belongs to.
        self._lengths = {"": max(by_length, default=0)}
        groups = [timed("", columns) for columns in by_length.values()]
        return [Group("", g.columns, g.time_position, _interval(found)) for g in groups]

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        for start, count in spans(self._lengths[group.name], len(group.columns)):
            yield {c.position: self._data[c.position][start : start + count] for c in group.columns}


def _leaves(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_DEPTH:
            yield from _leaves(value, f"{prefix}{name}.")
        elif isinstance(value, list) and prefix.count(".") < _MAX_DEPTH:
            items = {f"{name}({number})": item for number, item in enumerate(value, start=1)}
            yield from _leaves(items, prefix)
        elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "biuf":
            yield prefix + name, np.asarray(value)


def _vectors(name: str, values: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if values.ndim == 1 and len(values):
        yield name, values
    elif values.ndim == 2 and values.size:
        vectors = values.T if values.shape[0] >= values.shape[1] else values
        limits.check_columns(len(vectors))
        for number, vector in enumerate(vectors, start=1):
            yield f"{name}({number})", vector


def _interval(found: dict[str, NDArray[Any]]) -> float | None:
    for name, value in found.items():
        if value.ndim == 0 and 0 < value < np.inf:
            if _RATE.fullmatch(name.rpartition(".")[2]):
                return 1 / float(value)
            if _INTERVAL.fullmatch(name.rpartition(".")[2]):
                return float(value)
    return None


def _check_size(path: Path) -> None:
    """Add up what the variables unpack to, which each states in its first bytes."""
    total = size = path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<u4", b"MI": ">u4"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, length = np.frombuffer(tag, order).tolist()
            end = file.tell() + length
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
                total += int(np.frombuffer(inner, order)[1])
            file.seek(end)
    limits.check_unpacked(total, size)
    limits.check_whole(total)
