"""The manifest: which version of each source file the store holds, and in which files."""

from __future__ import annotations

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from loadlife.errors import InputError
from loadlife.store.files import key_of, write_durably

FORMAT = 1
NAME = "manifest.json"


class Stamp(NamedTuple):
    """What the file system knows of a file. While it stays the same, so does the content."""

    size: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> Stamp:
        status = path.stat()
        # There `st_ctime` is the creation time, which a replaced file inherits.
        changed = (
            _change_time(path) ^ status.st_ino if sys.platform == "win32" else status.st_ctime_ns
        )
        return cls(status.st_size, status.st_mtime_ns, changed)


def _change_time(path: Path) -> int:
    """NTFS's time of the last change, which no copying program sets back; 0 where there is none."""
    changed = 0
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        kernel = ctypes.windll.kernel32
        kernel.CreateFileW.restype = wintypes.HANDLE
        # Asking only for its attributes, and sharing all, succeeds while a logger holds the file.
        attributes, share_all, existing = 0x80, 7, 3
        opened = kernel.CreateFileW(str(path), attributes, share_all, None, existing, 0, None)
        handle, basic_info = wintypes.HANDLE(opened), (ctypes.c_int64 * 5)()
        if kernel.GetFileInformationByHandleEx(handle, 0, basic_info, ctypes.sizeof(basic_info)):
            changed = basic_info[3]
        kernel.CloseHandle(handle)
    return changed


@dataclass(frozen=True)
class SourceEntry:
    stamp: Stamp
    hash: str
    parquet: dict[str, Stamp]
    """The files in `records/` that hold it, as they were when last found whole."""


@dataclass
class Manifest:
    sources: dict[str, SourceEntry] = field(default_factory=dict)
    """By the name that the campaign gives the file."""


def read_manifest(folder: Path) -> Manifest:
    """A missing or damaged manifest reads as empty: the stored files are then checked again."""
    try:
        document: Any = json.loads((folder / NAME).read_bytes())
        if (version := document["format"]) > FORMAT:
            raise InputError(
                f"the store has format {version}, and this loadlife reads up to format {FORMAT}",
                "Upgrade loadlife, or give this one another workspace.",
                str(folder),
            )
        if document["checksum"] != key_of(document["sources"]):
            return Manifest()
        return Manifest({name: _entry(**entry) for name, entry in document["sources"].items()})
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return Manifest()


def write_manifest(folder: Path, manifest: Manifest) -> None:
    sources = {name: vars(entry) for name, entry in manifest.sources.items()}
    document = {"format": FORMAT, "checksum": key_of(sources), "sources": sources}
    write_durably(folder / NAME, json.dumps(document).encode())


def _entry(stamp: list[int], hash: str, parquet: dict[str, list[int]]) -> SourceEntry:
    return SourceEntry(Stamp(*stamp), hash, {name: Stamp(*s) for name, s in parquet.items()})
