"""What the headers of a field table's files tell before any sample is read."""

from __future__ import annotations

import os
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from loadlife.errors import InputError, Mistakes, located
from loadlife.readers import open_source
from loadlife.readers.source import Group
from loadlife.store.manifest import Stamp
from loadlife.store.record import Record, SourceFile
from loadlife.store.records import RECORDS, Store
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.field_setup import FieldSetup, make_setup, parsing_of
from loadlife.subjects.field.step.layout import find_layout, require_time_base
from loadlife.subjects.field.step.level_rows import level_table, read_rows
from loadlife.subjects.step import Context
from loadlife.units import Unit

# A small file's mistakes show soon enough when it is read.
_WORTH_A_LOOK_BYTES = 32 << 20
_FILES_ASKED = 50


def check_field(table: FieldRecords, context: Context) -> dict[str, Unit]:
    """Each channel's unit. Without a store every header is read; with one, only a few."""
    with located(context.where("files")):
        paths = context.origin.find(table.files)
    setup, timed = first_setup(table, context, paths)
    store = context.store
    mistakes = Mistakes()
    for path in () if context.scheduled else paths:
        if store is None or _is_large_and_new(context, path, store):
            with mistakes.collect(context.origin.relative(path)):
                labels = labels_of(table, path)
                if table.duration:
                    name = context.origin.relative(path)
                    read_rows(
                        setup,
                        level_table(path, setup.parsing.options, name, table.duration),
                        labels,
                    )
                    continue
                groups = open_source(path, setup.parsing.options).groups
                require_time_base(find_layout(setup, groups), timed)
    mistakes.raise_any()
    return setup.units


def first_setup(
    table: FieldRecords, context: Context, paths: Sequence[Path]
) -> tuple[FieldSetup, bool]:
    """The setup by the first file that is like most others, and whether that has a time base."""

    @cache
    def of_file(path: Path) -> tuple[FieldSetup, bool] | InputError:
        file = context.origin.relative(path)
        try:
            with located(file):
                groups = _groups(file, path, table, context.store)
                setup = make_setup(table, context, file, groups)
                return setup, bool(table.duration) or find_layout(setup, groups).timed
        except InputError as error:
            return error

    def alike(some: Sequence[Path]) -> list[list[tuple[FieldSetup, bool]]]:
        found = defaultdict(list)
        for each in map(of_file, some):
            if not isinstance(each, InputError):
                found[_kinds_of_units(each[0]), each[1]].append(each)
        return list(found.values())

    first = of_file(paths[0])
    if isinstance(first, InputError) and not context.scheduled:
        raise first
    # Where the first, the middle and the last file agree, the others are not opened.
    kinds = alike([paths[0], paths[len(paths) // 2], paths[-1]])
    if isinstance(first, InputError) or len(kinds) > 1:
        kinds = alike(paths[:: len(paths) // _FILES_ASKED + 1]) or kinds
    if not kinds:
        assert isinstance(first, InputError)
        raise first
    return max(kinds, key=len)[0]


def _kinds_of_units(setup: FieldSetup) -> tuple[object, ...]:
    """Equal for files whose channels convert into each other's."""
    units = setup.units.items()
    return tuple((name, it.dimension, bool(it.symbol), it.is_bridge_signal) for name, it in units)


def labels_of(table: FieldRecords, path: Path) -> dict[str, str]:
    # Links are not followed: the labels are in the path that the user gave.
    whole = unicodedata.normalize("NFC", os.path.normpath(path).replace(os.sep, "/"))
    return table.labels.of_path(whole)


def _groups(file: str, path: Path, table: FieldRecords, store: Store | None) -> Sequence[Group]:
    parsing, stamp = parsing_of(table), Stamp.of(path)
    if table.duration:
        return [Group("", tuple(level_table(path, parsing.options, file, table.duration).columns))]
    if store and (known := store.known_hash(file, stamp)):
        source = SourceFile(file, path, stamp, known)
        return Record(store.folder / RECORDS, source, parsing).header.groups
    return open_source(path, parsing.options).groups


def _is_large_and_new(context: Context, path: Path, store: Store) -> bool:
    stamp = Stamp.of(path)
    large = stamp.size > _WORTH_A_LOOK_BYTES
    return large and store.known_hash(context.origin.relative(path), stamp) is None
