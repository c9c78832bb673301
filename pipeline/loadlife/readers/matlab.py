"""MATLAB files: vectors, matrices, and structs and cells of them.

Up to version 7 a file is loaded whole, by SciPy. Version 7.3 is HDF5, and is streamed.
"""

from __future__ import annotations

import warnings
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.readers import hdf5_arrays, limits
from loadlife.readers.binary import spans
from loadlife.readers.tracks import Stream, Timing, Track, TrackSource
from loadlife.readers.variables import agreed, is_rate_name, shortly_named, stated_interval

_HEADER_BYTES = 128
_COMPRESSED = 15


class MatlabSource(TrackSource):
    """Vectors of one length form a group. A matrix has its samples along its longer side."""

    format = "matlab"
    title = "MATLAB"
    seeks_time = True

    def _opened(self) -> AbstractContextManager[Any]:
        is_hdf5 = self._content.head.startswith(b"MATLAB 7.3")
        return hdf5_arrays.opened(self._file, "MATLAB 7.3") if is_hdf5 else nullcontext()

    def _tracks(self, file: Any) -> Iterator[tuple[Track, Timing]]:
        self._found: list[Track] = []
        self._intervals: list[float | None] = []
        self._visits = 0
        if file is None:
            self._waiting = deque((name, value, 0) for name, value in _loaded(self._file).items())
            while self._waiting:
                self._add_loaded(*self._waiting.popleft())
        else:
            for name, node in hdf5_arrays.members(file.root):
                if not name.startswith("#"):
                    self._add_stored(name, node, 0)
        # A stated rate can be trusted only where there is no doubt what it belongs to.
        is_one_table = len({track.length for track in self._found}) == 1
        for track in shortly_named(self._found, "."):
            if is_one_table:
                yield track, Timing("", agreed(self._intervals))
            else:
                yield track, Timing(f"{track.length} samples")

    def _add_loaded(self, name: str, value: Any, depth: int) -> None:
        self._visit(depth)
        if isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
            # Cells of arrays take the last positions, so that they move no other channel's.
            self._waiting.append((name, value.ravel("F").tolist(), depth))
        elif isinstance(value, dict):
            for key, item in value.items():
                self._add_loaded(f"{name}.{key}", item, depth + 1)
        elif isinstance(value, list):
            for number, item in enumerate(value, start=1):
                self._add_loaded(f"{name}({number})", item, depth + 1)
        elif (array := np.asarray(value)).dtype.kind in "US" or not array.size:
            return
        elif array.dtype.kind not in "biuf" or array.ndim > 2:
            self._passed_over.append(_object_name(name, array))
        elif array.ndim == 0:
            self._add_scalar(name, array)
        else:
            columns = np.atleast_2d(array.T if len(array) >= array.shape[-1] else array)
            limits.check_columns(len(columns))
            self._add(name, columns.shape[1], [partial(_pieces, column) for column in columns])

    def _add_stored(self, name: str, node: Any, depth: int) -> None:
        """HDF5 has the axes of a MATLAB array in reverse."""
        self._visit(depth)
        facts = node.attrs
        if facts.get("MATLAB_class") == b"char" or facts.get("MATLAB_empty"):
            return
        if "MATLAB_object_decode" in facts or "MATLAB_sparse" in facts:
            self._passed_over.append(name)
        elif not hdf5_arrays.is_dataset(node):
            for key, member in hdf5_arrays.members(node):
                self._add_stored(f"{name}.{key}", member, depth + 1)
        elif (
            not hdf5_arrays.is_stored_here(node) or node.dtype.kind not in "biufO" or node.ndim > 2
        ):
            self._passed_over.append(name)
        elif node.dtype.kind == "O":
            limits.check_count(node.size, limits.MAX_OBJECTS, "cells")
            # A field of an array of structs has no class of its own.
            owner, dot, key = (name, "", "") if "MATLAB_class" in facts else name.rpartition(".")
            for number, reference in enumerate(node[()].ravel(), start=1):
                title = f"{owner}({number}){dot}{key}" if node.size > 1 else name
                self._add_stored(title, node.file[reference], depth + 1)
        elif node.size == 1:
            self._add_scalar(name, node[()])
        else:
            axis = int(node.ndim == 2 and node.shape[1] >= node.shape[0])
            count, length = node.size // node.shape[axis], hdf5_arrays.written_rows(node, axis)
            limits.check_columns(count)
            picks = [(index,) for index in range(count)] if node.ndim == 2 else [()]
            streams = [partial(hdf5_arrays.pieces, node.name, axis, length, it) for it in picks]
            self._add(name, node.shape[axis], list(streams))

    def _visit(self, depth: int) -> None:
        self._visits += 1
        limits.check_count(depth, limits.MAX_DEPTH, "structs within structs")
        limits.check_count(self._visits, limits.MAX_PARTS, "variables and cells")

    def _add_scalar(self, name: str, value: NDArray[Any]) -> None:
        if is_rate_name(short := name.rpartition(".")[2]):
            self._intervals.append(stated_interval(short, float(value.item())))

    def _add(self, name: str, length: int, columns: list[Stream]) -> None:
        for number, stream in enumerate(columns, start=1):
            title = f"{name}({number})" if len(columns) > 1 else name
            self._found.append(Track(title, "", length, stream))
        limits.check_columns(len(self._found))


def _loaded(path: Path) -> dict[str, Any]:
    import scipy.io

    _check_size(path)
    with warnings.catch_warnings(action="ignore"):
        variables = scipy.io.loadmat(path, appendmat=False, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _object_name(name: str, array: NDArray[Any]) -> str:
    """SciPy calls a table or a timeseries `None`, and keeps its name in a field."""
    is_object = name == "None" and "s0" in (array.dtype.names or ())
    return bytes(array["s0"].item()).decode(errors="replace") if is_object else name


def _pieces(column: NDArray[Any], _: None, rows: int) -> Iterator[NDArray[Any]]:
    return (column[start : start + count] for start, count in spans(len(column), rows))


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
