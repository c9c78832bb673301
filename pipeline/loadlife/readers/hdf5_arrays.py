"""Opening an HDF5 file and streaming its datasets, for `hdf5` and for MATLAB 7.3."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.binary import import_extra, spans

# Deflate packs a constant channel about a thousandfold, and nothing honest packs further.
_MOST_PACKING = 2000
_CHOSEN_FILL = 2
"""H5D_FILL_VALUE_USER_DEFINED."""
_SLAB_BYTES = 1 << 20
# Judgements: a switch has few levels, and a signal may end on a few zeros.
_FEW_LEVELS, _LEAST_UNWRITTEN = 5, 8


@dataclass
class OpenFile:
    """Keeps the rows last read of each dataset, which its columns take one after another."""

    root: Any
    _datasets: dict[str, Any] = field(default_factory=dict)
    _slabs: dict[str, tuple[tuple[int, int], NDArray[Any]]] = field(default_factory=dict)

    def rows(self, path: str, axis: int, start: int, count: int) -> NDArray[Any]:
        """The samples along the first axis, whichever they have in the file."""
        if path not in self._datasets:
            self._datasets[path] = self.root[path]
        if path not in self._slabs or self._slabs[path][0] != (start, count):
            dataset, part = self._datasets[path], slice(start, start + count)
            self._slabs[path] = (start, count), dataset[:, part].T if axis else dataset[part]
        return self._slabs[path][1]


@contextmanager
def opened(path: Path, title: str) -> Iterator[OpenFile]:
    h5py = import_extra("h5py", "hdf5", title)
    try:
        # A lock cannot be had on many shared drives, and reading needs none.
        root = h5py.File(path, "r", locking=False)
    except OSError as error:
        if "truncated file" not in str(error):
            raise ValueError(str(error)) from None
        cause = f"the {title} file is cut off, and such a file cannot be read in part"
        raise InputError(cause, "Copy it again from its source.") from None
    with root:
        yield OpenFile(root)


def is_dataset(node: Any) -> bool:
    return hasattr(node, "dtype") and hasattr(node, "chunks")


def members(group: Any) -> Iterator[tuple[str, Any]]:
    """What the group itself holds. Links, which may lead to other files, are not followed."""
    for name in group:
        if type(group.get(name, getlink=True)).__name__ == "HardLink":
            yield name, group[name]


def is_stored_here(dataset: Any) -> bool:
    """False for samples that lie in other files, or were never written."""
    return not (dataset.is_virtual or dataset.external) and dataset.id.get_storage_size() > 0


def written_rows(dataset: Any, axis: int) -> int:
    """A logger that sets the length beforehand leaves the chunks after its last one unwritten."""
    rows, chunks = int(dataset.shape[axis]), dataset.chunks
    if chunks:
        chunk_bytes = dataset.dtype.itemsize * math.prod(chunks)
        limits.check_count(chunk_bytes, limits.MAX_CHUNK_BYTES, "bytes in one chunk")
        counts = [-(-length // chunk) for length, chunk in zip(dataset.shape, chunks, strict=True)]
        if (written := dataset.id.get_num_chunks()) < math.prod(counts):
            last = max(chunk.chunk_offset[axis] for chunk in _written_chunks(dataset))
            rows, counts[axis] = min(rows, last + chunks[axis]), last // chunks[axis] + 1
        if written < math.prod(counts):
            cause = f"parts of the dataset {dataset.name!r} were never written"
            raise InputError(cause, "Export the part that holds samples.")
    size = dataset.nbytes // dataset.shape[axis] * rows
    if size > max(limits.FREELY_UNPACKED_BYTES, _MOST_PACKING * dataset.file.id.get_filesize()):
        cause = (
            f"the dataset {dataset.name!r} unpacks to over {_MOST_PACKING} times the file's size"
        )
        raise InputError(cause, "If it really is a record, save it without compression.")
    return rows


def stated_fill(dataset: Any) -> list[Any]:
    """The value that the writer chose for samples never written, unless that is zero."""
    is_chosen = dataset.id.get_create_plist().fill_value_defined() == _CHOSEN_FILL
    is_plain = dataset.dtype.kind in "iuf"
    return [dataset.fillvalue] if is_chosen and is_plain and dataset.fillvalue != 0 else []


def filled_rows(dataset: Any, axis: int, rows: int) -> int:
    """Of these first rows, those before an end that was reserved and never written.

    Such an end holds the fill value. Where that is zero it may as well be a machine at rest, so
    the rows before it must be a measured signal that is hardly ever zero.
    """
    fill = stated_fill(dataset)
    size = max(1, _SLAB_BYTES * dataset.shape[axis] // dataset.nbytes)

    def is_written(start: int, stop: int) -> tuple[NDArray[Any], NDArray[Any]]:
        slab = dataset[:, start:stop].T if axis else dataset[start:stop]
        blank = np.full((), fill[0], slab.dtype) if fill else np.zeros((), slab.dtype)
        return slab, (slab != blank).reshape(len(slab), -1).any(axis=1)

    end = rows
    if dataset.dtype.hasobject or is_written(rows - 1, rows)[1][0]:
        return rows
    while end and not (written := is_written(max(end - size, 0), end)[1]).any():
        end = max(end - size, 0)
    end -= int(written[::-1].argmax())
    if fill or not end:
        return end or rows
    slab, written = is_written(max(end - size, 0), end)
    is_signal = (
        written[1:].sum() >= 0.99 * (len(written) - 1) and len(np.unique(slab)) > _FEW_LEVELS
    )
    return end if is_signal and dataset.shape[axis] - end >= _LEAST_UNWRITTEN else rows


def pieces(
    path: str, axis: int, length: int, keys: tuple[Any, ...], file: OpenFile, rows: int
) -> Iterator[NDArray[Any]]:
    """One column of a dataset: `keys` are the name of a field, an index, both or neither."""
    dataset = file.root[path]
    if dataset.chunks and (dataset.compression or dataset.fletcher32):
        # A packed chunk is unpacked whole however little of it is asked for.
        rows = -(-rows // dataset.chunks[axis]) * dataset.chunks[axis]
    rows = min(rows, limits.MAX_CHUNK_BYTES * dataset.shape[axis] // dataset.nbytes + 1)
    for start, count in spans(length, rows):
        values = file.rows(path, axis, start, count)
        for key in keys:
            values = values[key] if isinstance(key, str) else values[:, key]
        yield values


def _written_chunks(dataset: Any) -> list[Any]:
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    return chunks
