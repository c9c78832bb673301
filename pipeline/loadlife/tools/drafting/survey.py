"""The records in a folder, gathered into families of files with the same columns."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from loadlife.campaign.origin import Origin
from loadlife.errors import InputError, Mistakes, Problem
from loadlife.layout import without_outputs
from loadlife.readers import open_source
from loadlife.readers.columns import folded
from loadlife.readers.source import Column, Source

MAX_FILES = 20_000
_LITTER = re.compile(r"(?i)^(\.|~\$|thumbs\.db$|desktop\.ini$)|\.(toml|pyc|tdms_index)$")
_NOT_RECORDS = re.compile(
    r"(?i)^(readme|licen[sc]e)"
    r"|\.(md|pdf|docx?|pptx?|png|jpe?g|gif|svg|html?|json|ya?ml|py|m|r|ipynb|dbc)$"
)
# What a campaign's path cannot hold as it is: a backslash there is a folder mark.
_UNWRITABLE = re.compile(r"[\\\x00-\x1f\x7f-\xa0\ud800-\udfff]|^\s|\s$|^~|'''")


@dataclass
class Family:
    """`source` is the first file, opened."""

    source: Source
    paths: list[Path] = field(default_factory=list)
    patterns: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return [column for group in self.source.groups for column in group.columns]


@dataclass(frozen=True)
class Survey:
    families: list[Family]
    skipped: list[Problem]
    """Why each of the files that could not be read could not."""
    others: list[Path]
    """Documents, pictures and scripts, which were not opened."""


def survey(folder: Path, on_file: Callable[[], None] = lambda: None) -> Survey:
    families: dict[object, Family] = {}
    mistakes = Mistakes()
    origin = Origin(folder / "campaign.toml", "")
    paths, others = _candidates(folder)
    for path in paths:
        on_file()
        with mistakes.collect():
            source = open_source(path, name=origin.relative(path))
            columns = [column for group in source.groups for column in group.columns]
            names = frozenset((folded(column.name), column.unit) for column in columns)
            # Columns without names say nothing of what they hold, so they join only next door.
            unnamed = all(column.name == f"column {column.position}" for column in columns)
            likeness = names, path.parent if unnamed else None
            families.setdefault(likeness, Family(source)).paths.append(path)
    for family in families.values():
        family.patterns = [_writable(it, origin) for it in _patterns(family.paths, origin)]
    return Survey(list(families.values()), mistakes.problems, others)


def common_start(texts: Sequence[str]) -> str:
    return os.path.commonprefix(texts)  # noqa: RUF071 (these are names, not paths)


def _candidates(folder: Path) -> tuple[list[Path], list[Path]]:
    paths: list[Path] = []
    others: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        found = (Path(parent, name) for name in sorted(names) if not _LITTER.search(name))
        for path in without_outputs(path for path in found if path.is_file()):
            (others if _NOT_RECORDS.search(path.name) else paths).append(path)
        if len(paths) > MAX_FILES:
            raise InputError(
                f"the folder holds over {MAX_FILES} files, which is the limit",
                "Draft from a folder with a few files of each kind, then widen `files`.",
                str(folder),
            )
    return paths, others


def _writable(pattern: str, origin: Origin) -> str:
    """With `?` for each character that cannot be written."""
    if not _UNWRITABLE.search(pattern):
        return pattern
    escaped = glob.escape(pattern) if (origin.folder / pattern).is_file() else pattern
    return _UNWRITABLE.sub(lambda found: "?" * len(found[0]), escaped)


def _patterns(paths: Sequence[Path], origin: Origin) -> list[str]:
    """One pattern that finds these files and no others, else one for each folder, else a list."""
    names = [origin.relative(path) for path in paths]
    if len(paths) == 1:
        return names
    for pattern in _generalised(names):
        try:
            if set(origin.find([pattern])) == set(paths):
                return [pattern]
        except InputError:
            continue
    folders = dict.fromkeys(path.parent for path in paths)
    if len(folders) == 1:
        return names
    by_folder = ([path for path in paths if path.parent == folder] for folder in folders)
    return [pattern for inside in by_folder for pattern in _patterns(inside, origin)]


def _generalised(names: Sequence[str]) -> list[str]:
    """The widest first, so that files which arrive later are found too."""
    parts = [name.split("/") for name in names]
    if len({len(path) for path in parts}) > 1:
        return []
    *folders, files = zip(*parts, strict=True)
    parent = "".join(f"{glob.escape(f[0])}/" if len(set(f)) == 1 else "*/" for f in folders)
    suffixes = {Path(name).suffix.lower() for name in files}
    suffix = glob.escape(suffixes.pop()) if len(suffixes) == 1 else ""
    start = common_start([Path(name).stem for name in files]).rstrip("0123456789")
    return [f"{parent}*{suffix}", f"{parent}{glob.escape(start)}*{suffix}"]
