"""Summaries on disk: named parts made of dataclasses, plain values and arrays of floats.

A file is a zip of two members, the structure as JSON and all arrays end to end. Summaries can
always be made again from the Parquet, so a damaged file only counts as a missing one.
"""

from __future__ import annotations

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from loadlife.arrays import Floats
from loadlife.store.files import replacing

_STRUCTURE = "structure.json"
_ARRAYS = "arrays.float64"
# No user's name for a channel or a mode can be this key.
_KIND = "\0"


def write_summaries(path: Path, parts: Mapping[str, object]) -> None:
    arrays: list[Floats] = [np.zeros(0)]
    used = 0

    def encode(value: Any) -> Any:
        nonlocal used
        if isinstance(value, np.ndarray):
            arrays.append(value.ravel())
            used += value.size
            return {_KIND: "", "stop": used, "size": value.size, "shape": value.shape}
        if dataclasses.is_dataclass(value):
            return {_KIND: type(value).__name__, **vars(value)}
        return value.item()

    structure = json.dumps(parts, default=encode)
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_STRUCTURE), structure)
        archive.writestr(zipfile.ZipInfo(_ARRAYS), np.concatenate(arrays, dtype="<f8").tobytes())


def read_summaries(path: Path, classes: Iterable[type]) -> dict[str, Any]:
    """Only these classes are ever built. Tuples come back as lists."""
    known = {cls.__name__: cls for cls in classes}

    def decode(fields: dict[str, Any]) -> Any:
        kind = fields.pop(_KIND, None)
        if kind == "":
            return arrays[fields["stop"] - fields["size"] : fields["stop"]].reshape(fields["shape"])
        return fields if kind is None else known[kind](**fields)

    try:
        with zipfile.ZipFile(path) as archive:
            arrays = np.frombuffer(archive.read(_ARRAYS), "<f8").astype(np.float64)
            parts: dict[str, Any] = json.loads(archive.read(_STRUCTURE), object_hook=decode)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, KeyError):
        return {}
    return parts
