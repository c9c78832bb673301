"""Small tables (bench, inspections, replacements): parsed once, and kept in the store."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.origin import Origin
from loadlife.campaign.reading import Reading
from loadlife.errors import InputError, Mistakes
from loadlife.readers.options import ReadOptions
from loadlife.readers.table import RecordTable
from loadlife.readers.whole import read_table
from loadlife.store import tables as stored
from loadlife.store.files import content_hash
from loadlife.store.records import Store
from loadlife.units import Unit, known_unit


@dataclass(frozen=True)
class LoadedFile:
    path: Path
    hash: str
    bytes: int


class Tables:
    """The tables of one run. Safe to use from several threads; without a store it keeps nothing."""

    def __init__(self, origin: Origin, store: Store | None) -> None:
        self._origin, self._store = origin, store
        self._tables: dict[tuple[str, ReadOptions], RecordTable] = {}
        self._lock = threading.Lock()
        self.loaded: dict[str, LoadedFile] = {}
        """Each file that was read, by its name in the campaign."""

    def load(self, files: Sequence[str], reading: Reading) -> list[RecordTable]:
        mistakes, tables = Mistakes(), []
        for path in self._origin.find(files):
            key = self._origin.relative(path), reading.options
            with self._lock, mistakes.collect():
                if key not in self._tables:
                    self._tables[key] = self._fetch(path, *key)
                tables.append(self._tables[key])
        mistakes.raise_any()
        return tables

    def _fetch(self, path: Path, name: str, options: ReadOptions) -> RecordTable:
        file = self.loaded[name] = _identify(path, name)
        if self._store is None:
            return read_table(path, options, name)
        target = stored.path_of(self._store.workspace, file.hash, name, options)
        table = stored.read_table(target)
        if table is None:
            table = read_table(path, options, name)
            # Saved again while it was read: the copy would stand under the wrong hash.
            if content_hash(path) == file.hash:
                stored.write_table(target, table)
        return table


def unit_of(table: RecordTable, column: ColumnChoice) -> Unit:
    """The campaign's unit, else the file's. Where both are given they must agree."""
    found = table.column(column.column)
    stated, written = column.unit, known_unit(found.unit)
    if stated is None and written is None:
        said = f"the unknown unit {found.unit!r}" if found.unit else "no unit"
        raise InputError(
            f"column {found.name!r} of {table.name} has {said}",
            f'Give one: {{ column = {_quoted(column.column)}, unit = "..." }}.',
        )
    if stated is None or written is None:
        return stated or written  # type: ignore[return-value]
    if found.kind in ("clock", "stamp") and stated.fits(written):
        return written
    if not (stated.fits(written) and math.isclose(stated.factor, written.factor)):
        raise InputError(
            f"column {found.name!r} is in {written.label} by {table.name}, "
            f"but in {stated.label} by the campaign",
            "Remove `unit` to use the file's, or correct the one that is wrong.",
        )
    return stated


def _identify(path: Path, name: str) -> LoadedFile:
    try:
        return LoadedFile(path, content_hash(path), path.stat().st_size)
    except (FileNotFoundError, PermissionError) as error:
        cause = f"the file cannot be opened: {error.strerror}"
        raise InputError(cause, "Check that no program has locked it.", name) from None


def _quoted(column: str | int) -> str:
    return str(column) if isinstance(column, int) else f'"{column}"'
