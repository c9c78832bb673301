"""The edit of a campaign's text that a form stands for, wherever in a table its key lies."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from loadlife.campaign import document
from loadlife.campaign.changes import Changes, applied
from loadlife.campaign.editing import as_typed, from_typed, with_value
from loadlife.campaign.editing_tables import Names, with_name
from loadlife.campaign.table import Keys
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError
from loadlife.tools.exploring.shapes import Holds, Shape, shape_at, values_in

_NAME = "the campaign"


def tables_written(text: str) -> dict[str, dict[str, Any]]:
    """By `kind.NAME`, the questions first. Empty for a text that is not TOML."""
    with suppress(InputError):
        written = document.parse(text, "")
        return {
            f"{kind}.{name}": table
            for kind in sorted(KINDS, key=lambda kind: KINDS[kind].holds_records)
            if isinstance(written.get(kind), dict)
            for name, table in written[kind].items()
            if isinstance(table, dict)
        }
    return {}


def setting_at(text: str, keys: Keys) -> Any:
    """None where it is not written. A shorthand counts as the table that it stands for."""
    value: Any = document.parse(text, _NAME)
    for depth, key in enumerate(keys):
        value = shape_at(keys[:depth]).expanded(value)
        if isinstance(value, list) and isinstance(key, int):
            value = value[key] if 0 <= key < len(value) else None
        else:
            value = value.get(key) if isinstance(value, dict) else None
    return value


def with_setting(text: str, keys: Keys, value: Any) -> str:
    """None removes it. A whole number among the keys is a place in a list, or past its end."""
    whole = document.parse(text, _NAME)
    return _rewritten(text, (), whole, _put(whole, keys, 0, value))


def with_changes_written(text: str, changes: Changes) -> str:
    whole = document.parse(text, _NAME)
    return _rewritten(text, (), whole, applied(whole, changes))


def shown(shape: Shape, value: Any) -> str:
    """What stands in a form's field. `meant` reads it back."""
    if value == TO_FILL_IN:
        return ""
    plain = isinstance(value, list) and not any(isinstance(it, dict | list) for it in value)
    if plain and value and (shape.many or (shape == Shape() and len(value) > 1)):
        return "; ".join(map(as_typed, value))
    return as_typed(value)


def meant(shape: Shape, typed: str, like: Any) -> Any:
    """The value for what was typed. A bare number takes the unit of `like`."""
    typed, like = typed.strip(), None if like == TO_FILL_IN else like
    if not typed:
        return None
    # Where the schema takes any value, as a study does, a semicolon makes it a list.
    listed = shape.many or (shape == Shape() and ";" in typed and typed[0] not in "{\"'")
    if listed and typed[0] != "[":
        first = like[0] if isinstance(like, list) and like else like
        # A comma without a space after it is a decimal mark. A file's name may hold both.
        parts = re.split(
            ";" if shape.holds in ("files", "column", "text", "own-channel") else r";|,\s", typed
        )
        items = [_one(shape, part.strip(), first) for part in parts if part.strip()]
        bare = shape.holds == "files" or not isinstance(like, list | None)
        return items[0] if shape.many and bare and len(items) == 1 else items
    return from_typed(typed) if shape.many else _one(shape, typed, like)


def renamed(text: str, keys: Names, name: str) -> str:
    """A table or a channel under a new name, in every key that names it too."""
    text = with_name(text, keys, name)
    for where, table in tables_written(text).items():
        home = tuple(where.split(".", 1))
        # A mechanism names its field's channels as that table itself does.
        beside = keys[:2] in (home, ("field", table.get("field")))
        follow = partial(_followed, keys, name, beside)
        for place, shape, value in values_in(shape_at(home), table, home):
            if (new := _each(value, partial(follow, shape))) != value:
                text = with_setting(text, place, new)
        for place, holds in _named_entries(home, table):
            if (new := follow(Shape(holds=holds), place[-1])) != place[-1]:
                text = with_name(text, place, new)
    return text


def _followed(keys: Names, name: str, beside: bool, shape: Shape, text: str) -> str:
    """What becomes of a text, once the table or channel at `keys` has this name."""
    kind, old, holds = keys[0], keys[-1], shape.holds
    first, dot, rest = text.strip().partition(".")
    if holds in ("table", "key") and f"{text}.".startswith(f"{'.'.join(keys)}."):
        return ".".join([*keys[:-1], name]) + text.removeprefix(".".join(keys))
    if len(keys) == 2:
        has_channels = bool(KINDS[kind].ingestion or KINDS[kind].channels)
        if holds in ("channel", "pin", "cut") and has_channels and first == old:
            return name + dot + rest
        return name if kind in shape.kinds and text == old else text
    if keys[2:-1] != ("channel",):
        return text
    if holds == "channel" and (first, rest) == (keys[1], old):
        return f"{first}.{name}"
    if beside and holds == "formula":
        return re.sub(rf"(?<![\w.]){re.escape(old)}(?![\w(])", lambda _: name, text)
    return name if beside and holds == "own-channel" and text == old else text


def _named_entries(keys: Names, written: Any) -> Iterator[tuple[Names, Holds]]:
    """The entries whose own names stand for a channel, or for a study's key."""
    for key, inner in written.items() if isinstance(written, dict) else ():
        if keys[-1] == "gains" or (keys[0], *keys[2:]) == ("mechanism", "angle"):
            yield (*keys, key), "own-channel"
        elif keys[0] == "study" and "." in key:
            yield (*keys, key), "key"
        else:
            yield from _named_entries((*keys, key), inner)


def _each(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, list):
        return [_each(it, change) for it in value]
    return change(value) if isinstance(value, str) else value


def _one(shape: Shape, typed: str, like: Any) -> Any:
    if shape.holds == "choice":
        return next((it for it in shape.choices if as_typed(it) == typed), typed)
    if shape.holds == "column":
        return int(typed) if typed.isascii() and typed.isdigit() and typed != like else typed
    return from_typed(typed, like) if shape.holds in ("any", "number") else typed


def _put(written: Any, keys: Keys, depth: int, value: Any) -> Any:
    if depth == len(keys):
        return value
    shape, key, last = shape_at(keys[:depth]), keys[depth], depth + 1 == len(keys)
    found = shape.expanded(written)
    if isinstance(key, int):
        items = list(found) if isinstance(found, list) else []
        new = _put(items[key] if key < len(items) else None, keys, depth + 1, value)
        items[key : key + 1] = [] if new is None else [new]
        return items[0] if len(items) == 1 and not isinstance(written, list) else items or None
    table = dict(found) if isinstance(found, dict) else {}
    if value is None and key not in table:
        return written
    table[key] = _put(table.get(key), keys, depth + 1, value)
    # An inner table goes with its last key. An entry that the user has named stays.
    if table[key] is None or (table[key] == {} and shape.form == "table" and not last):
        del table[key]
    return table if isinstance(written, dict) else shape.shortened(table)


def _rewritten(text: str, keys: Keys, old: Any, new: Any) -> str:
    """Key by key, so that the comments on the others stay."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return text if repr(old) == repr(new) else with_value(text, keys, new)
    for key in new | old:
        text = _rewritten(text, (*keys, key), old.get(key), new.get(key))
    return text
