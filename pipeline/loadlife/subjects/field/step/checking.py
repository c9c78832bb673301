"""What the headers of a field table's files tell before any sample is read."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from loadlife.errors import InputError, Mistakes, located
from loadlife.readers import open_source
from loadlife.readers.source import Group
from loadlife.store.manifest import Stamp
from loadlife.store.record import Parsing, Record, SourceFile
from loadlife.store.records import RECORDS, Store
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.layout import find_layout, require_time_base
from loadlife.subjects.field.step.recipe import Recipe, make_recipe, parsing_of
from loadlife.subjects.step import Context
from loadlife.units import Unit

# A small file's mistakes show soon enough when it is read.
_WORTH_A_LOOK_BYTES = 32 << 20
_FIRST_FILES_TRIED = 50


def check_field(table: FieldRecords, context: Context) -> dict[str, Unit]:
    """Each channel's unit. Without a store every header is read; with one, only a few."""
    with located(context.where("files")):
        paths = context.origin.find(table.files)
    recipe, timed = first_recipe(table, context, paths)
    store = context.store
    mistakes = Mistakes()
    for path in () if context.scheduled else paths:
        if store is None or _is_large_and_new(context, path, store):
            with mistakes.collect(context.origin.relative(path)):
                labels_of(table, path)
                groups = open_source(path, recipe.parsing.options).groups
                require_time_base(find_layout(recipe, groups), timed)
    mistakes.raise_any()
    return recipe.units


def first_recipe(
    table: FieldRecords, context: Context, paths: Sequence[Path]
) -> tuple[Recipe, bool]:
    """The recipe by the table's first usable file, and whether that has a time base."""
    errors = []
    for path in paths[: _FIRST_FILES_TRIED if context.scheduled else 1]:
        file = context.origin.relative(path)
        try:
            with located(file):
                groups = _groups(file, path, parsing_of(table), context.store)
                recipe = make_recipe(table, context, file, groups)
                return recipe, find_layout(recipe, groups).timed
        except InputError as error:
            errors.append(error)
    raise errors[0]


def labels_of(table: FieldRecords, path: Path) -> dict[str, str]:
    # Links are not followed: the labels are in the path that the user gave.
    whole = os.path.normpath(path).replace(os.sep, "/")
    return table.labels.of_path(whole)


def _groups(file: str, path: Path, parsing: Parsing, store: Store | None) -> Sequence[Group]:
    stamp = Stamp.of(path)
    if store and (known := store.known_hash(file, stamp)):
        source = SourceFile(file, path, stamp, known)
        return Record(store.folder / RECORDS, source, parsing).header.groups
    return open_source(path, parsing.options).groups


def _is_large_and_new(context: Context, path: Path, store: Store) -> bool:
    stamp = Stamp.of(path)
    large = stamp.size > _WORTH_A_LOOK_BYTES
    return large and store.known_hash(context.origin.relative(path), stamp) is None
