"""Summaries on disk: named parts made of dataclasses, plain values and arrays of numbers.

A file is a zip with two members for each part: its structure as JSON, and its arrays compressed.
Summaries can always be made again from the Parquet, so a damaged file only counts as a missing one.
"""

from __future__ import annotations

import dataclasses
import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from loadlife.store.files import replacing

_STRUCTURE = ".json"
_ARRAYS = ".arrays"
# No user's name for a channel or a mode can be this key.
_KIND = "\0"
_ALIGNMENT = 8


def write_summaries(path: Path, parts: Mapping[str, object]) -> None:
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, part in parts.items():
            structure, arrays = _encoded(part)
            archive.writestr(zipfile.ZipInfo(name + _STRUCTURE), structure, zipfile.ZIP_DEFLATED, 1)
            archive.writestr(zipfile.ZipInfo(name + _ARRAYS), _packed(arrays))


def read_summaries(path: Path, wanted: Mapping[str, Iterable[type]]) -> dict[str, Any]:
    """The wanted parts that the file has, each built only of its classes. Tuples come as lists."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {
                name: _decoded(
                    archive.read(name + _STRUCTURE),
                    archive.read(name + _ARRAYS),
                    {cls.__name__: cls for cls in classes},
                )
                for name, classes in wanted.items()
                if name + _STRUCTURE in archive.namelist()
            }
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, KeyError):
        return {}


def _packed(arrays: bytearray) -> bytes:
    """The numbers' first bytes together, then their second, and so on: those are alike."""
    by_byte = np.frombuffer(arrays, np.uint8).reshape(-1, _ALIGNMENT).T.tobytes()
    packed: bytes = pa.compress(by_byte, "zstd", asbytes=True)
    return len(arrays).to_bytes(_ALIGNMENT, "little") + packed


def _unpacked(stored: bytes) -> bytearray:
    """The kernels take only arrays that may be written to."""
    size = int.from_bytes(stored[:_ALIGNMENT], "little")
    by_byte = pa.decompress(stored[_ALIGNMENT:], size, "zstd", asbytes=True)
    return bytearray(np.frombuffer(by_byte, np.uint8).reshape(_ALIGNMENT, -1).T.tobytes())


def _encoded(part: object) -> tuple[str, bytearray]:
    arrays = bytearray()

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            place = [len(arrays), value.dtype.str, *value.shape]
            arrays.extend(value.tobytes() + bytes(-value.nbytes % _ALIGNMENT))
            return {_KIND: "", "at": place}
        if dataclasses.is_dataclass(value):
            own = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {_KIND: type(value).__name__, **own}
        return value.item()

    return json.dumps(part, default=encode, separators=(",", ":")), arrays


def _decoded(structure: bytes, stored: bytes, known: Mapping[str, type]) -> Any:
    arrays = _unpacked(stored)

    def decode(fields: dict[str, Any]) -> Any:
        kind = fields.pop(_KIND, None)
        if kind == "":
            offset, dtype, *shape = fields["at"]
            return np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape)
        return fields if kind is None else known[kind](**fields)

    return json.loads(structure, object_hook=decode)
