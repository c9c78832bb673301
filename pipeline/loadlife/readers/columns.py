"""Finding a column by the name that a user gives it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError, nearest
from loadlife.readers.source import Column, Group

_NAMES_SHOWN = 20
# Cyrillic letters that look like Latin ones, and are typed for them.
_LOOK_ALIKES = str.maketrans("аевкмнорстухё", "aebkmhopctyxe")


def find_column(groups: Sequence[Group], name: str | int) -> tuple[Group, Column]:
    """By position, or by name in any letter case and spacing, with or without its unit."""
    everything = [(group, column) for group in groups for column in group.columns]
    if isinstance(name, int):
        for group, column in everything:
            if column.position == name:
                return group, column
        raise InputError(f"there is no column {name}", _choices(groups))
    spellings: tuple[Callable[[str], str], ...] = (str, folded, _loosely)
    for spell in spellings:
        for names in (_own_name, _other_names):
            found = [
                (group, column)
                for group, column in everything
                if spell(name) in map(spell, names(group, column))
            ]
            if len(found) == 1:
                return found[0]
            if found:
                raise _several(name, found)
    close = nearest(name, (column.name for _, column in everything))
    fix = f"Did you mean {close!r}?" if close else _choices(groups)
    raise InputError(f"there is no column {name!r}", fix)


def valid(values: Floats, column: Column) -> Bools:
    """Which values are readings: neither NaN nor one of the column's invalid markers."""
    good = ~np.isnan(values)
    for marker in column.invalid_markers:
        good &= values != marker
    return good


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _loosely(name: str) -> str:
    return re.sub(r"[\s_]+", "", folded(name)).translate(_LOOK_ALIKES)


def _own_name(_: Group, column: Column) -> list[str]:
    return [column.name]


def _other_names(group: Group, column: Column) -> list[str]:
    names = [*column.aliases, f"{group.name}/{column.name}"]
    if column.unit:
        names += [
            form.format(column.name, column.unit) for form in ("{} [{}]", "{} ({})", "{}, {}")
        ]
    return names


def _several(name: str, found: Sequence[tuple[Group, Column]]) -> InputError:
    positions = " and ".join(str(column.position) for _, column in found[:_NAMES_SHOWN])
    fix = "Give the position of the one that you mean"
    group, column = found[0]
    if group.name != found[1][0].name:
        fix += f', or its group as in "{group.name}/{column.name}"'
    return InputError(f"the name {name!r} fits the columns {positions}", f"{fix}.")


def _choices(groups: Sequence[Group]) -> str:
    columns = [column for group in groups for column in group.columns]
    names = ", ".join(f"{column.position} {column.name!r}" for column in columns[:_NAMES_SHOWN])
    more = ", …" if len(columns) > _NAMES_SHOWN else "."
    return f"The columns are {names}{more} `loadlife inspect` shows how the file is read."
