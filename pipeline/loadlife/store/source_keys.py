"""Keys for stored work that change with the code that made it.

A corrected release must not serve what the faulty one stored, and nobody has to remember to
raise a version for that.
"""

from __future__ import annotations

import re
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import xxhash

PACKAGE = Path(__file__).parent.parent
READING_LIBRARIES = (
    "numpy", "scipy", "pyarrow", "nptdms", "python-calamine", "asammdf",
    "h5py", "dwdatareader", "charset-normalizer", "xlrd", "cantools", "python-can",
)  # fmt: skip
SUMMING_LIBRARIES = ("numpy", "scipy", "numba")

_IMPORT = re.compile(rb"from loadlife\b([\w.]*) import (\([^)]*\)|.*)")
# Stored work holds the keys of its warnings, never their words.
_WORDING = PACKAGE / "texts.py"


@cache
def version_of(library: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(library)
    return None


@cache
def source_key(module: str, libraries: tuple[str, ...] = ()) -> str:
    """Of a module or package, all of loadlife that it imports, and these libraries' versions."""
    package, *inner = module.split(".")
    start = PACKAGE.joinpath(*inner) if package == PACKAGE.name else _file_of(module)
    waiting = list(start.rglob("*.py")) if start.is_dir() else [start.with_suffix(".py")]
    found: dict[Path, bytes] = {}
    while waiting:
        if (path := waiting.pop()) not in found and path != _WORDING:
            found[path], imported = _read(path)
            waiting += imported
    digest = xxhash.xxh3_64(repr([version_of(library) for library in libraries]).encode())
    for path in sorted(found, key=Path.as_posix):
        digest.update(found[path])
    return digest.hexdigest()


def _file_of(module: str) -> Path:
    """Of a kind of table that is declared outside the package."""
    return Path(sys.modules[module].__file__ or "")


def reading_key() -> str:
    """Of all that decides what is parsed from a file."""
    return source_key("loadlife.readers", READING_LIBRARIES)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A module's source, with the data file of the same name, and the modules that it imports."""
    source = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source):
        place = PACKAGE.joinpath(*module.decode().split("."))
        if place.is_dir():
            inner = (place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))
            imported += [place / "__init__.py", *filter(Path.is_file, inner)]
        else:
            imported.append(place.with_suffix(".py"))
    if (data := path.with_suffix(".txt")).is_file():
        source += data.read_bytes()
    return source.replace(b"\r\n", b"\n"), imported
