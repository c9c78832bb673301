"""What the headers of a field table's files tell before any sample is read."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from loadlife.campaign.loading import references, tables_of
from loadlife.campaign.model import Campaign
from loadlife.campaign.values import ChannelReference
from loadlife.errors import InputError, Mistakes, Problem, located, suggest
from loadlife.readers import open_source
from loadlife.readers.source import Group
from loadlife.steps.field.layout import find_layout, require_time_base
from loadlife.steps.field.recipe import Recipe, make_recipe, parsing_of
from loadlife.store.manifest import Stamp
from loadlife.store.record import Parsing, Record, SourceFile
from loadlife.store.records import RECORDS, Store
from loadlife.units import Unit

# A small file's mistakes show soon enough when it is read.
_WORTH_A_LOOK_BYTES = 32 << 20
_FIRST_FILES_TRIED = 50


def check_field(
    campaign: Campaign, name: str, store: Store | None = None, *, set_aside: bool = False
) -> dict[str, Unit]:
    """Each channel's unit. Without a store every header is read; with one, only a few."""
    with located(campaign.where("field", name, "files")):
        paths = campaign.origin.find(campaign.field[name].files)
    recipe, timed = first_recipe(campaign, name, paths, store, set_aside)
    mistakes = Mistakes()
    for path in () if set_aside else paths:
        if store is None or _is_large_and_new(campaign, path, store):
            with mistakes.collect(campaign.origin.relative(path)):
                labels_of(campaign, name, path)
                groups = open_source(path, recipe.parsing.options).groups
                require_time_base(find_layout(recipe, groups), timed)
    mistakes.problems += _unknown_channels(campaign, name, recipe)
    mistakes.raise_any()
    return {key: channel.unit for key, channel in recipe.channels.items()}


def first_recipe(
    campaign: Campaign, name: str, paths: Sequence[Path], store: Store | None, set_aside: bool
) -> tuple[Recipe, bool]:
    """The recipe by the table's first usable file, and whether that has a time base."""
    errors = []
    for path in paths[: _FIRST_FILES_TRIED if set_aside else 1]:
        file = campaign.origin.relative(path)
        try:
            with located(file):
                groups = _groups(file, path, parsing_of(campaign.field[name]), store)
                recipe = make_recipe(campaign, name, file, groups)
                return recipe, find_layout(recipe, groups).timed
        except InputError as error:
            errors.append(error)
    raise errors[0]


def labels_of(campaign: Campaign, name: str, path: Path) -> dict[str, str]:
    # Links are not followed: the labels are in the path that the user gave.
    whole = os.path.normpath(path).replace(os.sep, "/")
    return campaign.field[name].labels.of_path(whole)


def _groups(file: str, path: Path, parsing: Parsing, store: Store | None) -> Sequence[Group]:
    stamp = Stamp.of(path)
    if store and (known := store.known_hash(file, stamp)):
        source = SourceFile(file, path, stamp, known)
        return Record(store.folder / RECORDS, source, parsing).header.groups
    return open_source(path, parsing.options).groups


def _is_large_and_new(campaign: Campaign, path: Path, store: Store) -> bool:
    stamp = Stamp.of(path)
    large = stamp.size > _WORTH_A_LOOK_BYTES
    return large and store.known_hash(campaign.origin.relative(path), stamp) is None


def _unknown_channels(campaign: Campaign, name: str, recipe: Recipe) -> Iterator[Problem]:
    """The loader cannot know the channels of a table that takes them from its columns."""
    if campaign.field[name].channel:
        return
    for kind, table_name, table in tables_of(campaign):
        for keys, used in references(table, (kind, table_name)):
            if not isinstance(used, ChannelReference) or used.field != name:
                continue
            if used.channel not in recipe.channels:
                cause = f"[field.{name}] has no channel {used.channel!r}"
                yield Problem(cause, suggest(used.channel, recipe.channels), campaign.where(*keys))
