"""Whole-or-nothing writes, and the hashes that key the store."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xxhash

from loadlife.retrying import when_free

PARTIAL_SUFFIX = ".partial"
_CHUNK_BYTES = 1 << 20


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write, which takes the place of `target` only once it is whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # Short, since Windows allows a path 260 characters.
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_durably(target: Path, content: bytes) -> None:
    """For what cannot be rebuilt from the records: it survives a power cut as well as a crash."""
    with replacing(target) as partial, partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def content_hash(path: Path) -> str:
    digest = xxhash.xxh3_128()
    with when_free(lambda: path.open("rb")) as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()


def key_of(*parts: object) -> str:
    """A key for settings made of JSON values."""
    return xxhash.xxh3_128_hexdigest(json.dumps(parts, sort_keys=True).encode())
