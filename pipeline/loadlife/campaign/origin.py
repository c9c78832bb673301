"""The campaign's file: where a key stands in it, and which records its paths name."""

from __future__ import annotations

import fnmatch
import glob
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from loadlife.errors import InputError
from loadlife.layout import without_outputs

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_LINE = re.compile(rf"\s*(?:\[+\s*({_DOTTED})\s*\]|({_DOTTED})\s*=)")
_WILDCARD = re.compile(r"[*?[]")
# What editors, spreadsheets and file managers leave beside the records.
_LITTER = re.compile(r"(?i)^(\.|~\$|thumbs\.db$|desktop\.ini$)")


@dataclass(frozen=True)
class Origin:
    path: Path
    text: str

    @property
    def folder(self) -> Path:
        return self.path.parent

    def where(self, *keys: str | int) -> str:
        path = tuple(map(str, keys))
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        line = next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), None)
        parts = [self.path.name, line and f"line {line}", ".".join(path)]
        return ", ".join(part for part in parts if isinstance(part, str) and part)

    def find(self, patterns: Iterable[str]) -> list[Path]:
        """The files that the patterns match, each once, in natural order (part9 before part10)."""
        found: dict[tuple[Path, str], Path] = {}
        # Thousands of files share a few folders, and resolving a path is slow.
        resolved = cache(Path.resolve)
        for pattern in patterns:
            matches = self._matches(pattern.strip().replace("\\", "/"))
            if not matches:
                raise InputError(
                    f"no file matches {pattern!r}",
                    f"Paths are relative to the campaign file, in {self.folder}.",
                )
            for path in sorted(matches, key=_natural_order):
                real = path.resolve() if path.is_symlink() else path
                found.setdefault((resolved(real.parent), os.path.normcase(real.name)), path)
        return list(found.values())

    def relative(self, path: Path) -> str:
        """A record's name in results and messages: as the campaign file would write it."""
        inside = path.is_relative_to(self.folder)
        return _composed((path.relative_to(self.folder) if inside else path).as_posix())

    def _matches(self, pattern: str) -> list[Path]:
        literal = self.folder / Path(pattern).expanduser()
        if literal.is_file():
            return [literal]
        parts = Path(pattern).expanduser().parts
        found = [literal] if literal.is_dir() else _expand(self.folder, parts)
        if literal.is_dir() or not _WILDCARD.search(pattern):
            found += [inner for path in found for inner in _expand(path, ["*"])]
        paths = without_outputs(found)
        return [
            path for path in paths if path.is_file() and path != self.path
            if not _LITTER.match(path.name)
        ]  # fmt: skip

    @cached_property
    def _lines(self) -> dict[tuple[str, ...], int]:
        lines: dict[tuple[str, ...], int] = {}
        table: tuple[str, ...] = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if match := _LINE.match(line):
                keys = tuple(key.strip("\"'") for key in re.findall(_KEY, match[1] or match[2]))
                table = keys if match[1] else table
                path = table if match[1] else table + keys
                for length in range(1, len(path) + 1):
                    lines.setdefault(path[:length], number)
        return lines


def _composed(name: str) -> str:
    """macOS stores й and ä as two characters each, and a keyboard gives one."""
    return unicodedata.normalize("NFC", name)


def _expand(folder: Path, parts: Sequence[str]) -> list[Path]:
    """As `glob` would, but blind to how a name's letters are composed."""
    found = [folder]
    for number, part in enumerate(parts, start=1):
        last = number == len(parts)
        found = [base / name for base in found for name in _names(base, part, last)]
    return found


def _names(folder: Path, part: str, last: bool) -> list[str]:
    if part == "**":
        below = glob.glob("**" if last else "**/", root_dir=folder, recursive=True)  # noqa: PTH207
        return ["", *below]
    if not (last or _WILDCARD.search(part)) and (part.isascii() or part == Path(part).anchor):
        return [part]
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except OSError:
        return [part] if os.path.isdir(folder / part) else []  # noqa: PTH112
    # Windows ignores letter case, and a campaign must find the same files everywhere.
    any_case = re.IGNORECASE if last or os.name == "nt" else 0
    wanted = re.compile(fnmatch.translate(_composed(part)), any_case)
    return [
        name
        for name in names
        if (wanted.match(_composed(name)) or _composed(name) == _composed(part))
        and (part.startswith(".") or not name.startswith("."))
    ]


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    pieces = re.split(r"([0-9]+)", _composed(path.as_posix()).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(path)
