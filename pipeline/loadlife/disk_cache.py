"""What is slow to derive from the package's own files, kept beside its bytecode."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import xxhash


def cache_folder(source: Path) -> Path | None:
    """None in a read-only install, unless `NUMBA_CACHE_DIR` names another folder."""
    folder = Path(os.getenv("NUMBA_CACHE_DIR") or source.with_name("__pycache__"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


def cached(folder: Path, name: str, rests_on: Iterable[bytes], make: Callable[[], bytes]) -> bytes:
    """What `make` gives, which is called only if what it `rests_on` is new, or its copy damaged."""
    digest = xxhash.xxh3_64()
    for part in rests_on:
        digest.update(part)
    path = folder / f"{name}-{digest.hexdigest()}.cache"
    with suppress(OSError):
        checksum, _, content = path.read_bytes().partition(b"\n")
        if checksum == _checksum(content):
            return content
    content = make()
    with suppress(OSError):
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(_checksum(content) + b"\n" + content)
        partial.replace(path)
    return content


def _checksum(content: bytes) -> bytes:
    return xxhash.xxh3_64_hexdigest(content).encode()
