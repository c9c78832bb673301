"""How a draft points at a file's columns."""

from __future__ import annotations

from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError
from loadlife.readers.columns import find_column
from loadlife.readers.source import Column
from loadlife.tools.drafting.survey import Family
from loadlife.tools.drafting.toml_text import quoted
from loadlife.units import known_unit

BLANK = quoted(TO_FILL_IN)


def with_unit(family: Family, column: Column, extra: str = "") -> str:
    """A column with its unit. A name such as `hours` is a unit too; no other is guessed."""
    reference = named(family, column)
    if known_unit(column.unit):
        return f"{{ column = {reference}{extra} }}" if extra else reference
    as_unit = known_unit(column.name) if len(column.name) > 3 else None
    return (
        f"{{ column = {reference}, unit = {quoted(as_unit.symbol) if as_unit else BLANK}{extra} }}"
    )


def named(family: Family, column: Column) -> str:
    """By name, unless the name is shared or made up."""
    try:
        find_column(family.source.groups, column.name)
    except InputError:
        return str(column.position)
    return quoted(column.position if column.name == f"column {column.position}" else column.name)
