"""Changes to a campaign's settings, as values."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

from loadlife.errors import InputError

Key = str | tuple[str, ...]
"""Dotted as in TOML, `hinge.pivot.wear_limit`, or in parts where a name may hold a dot."""
Changes = Mapping[Key, Any]
"""Values as TOML would give them. None removes the key."""


def parts_of(key: Key) -> tuple[str, ...]:
    if isinstance(key, tuple):
        return key
    if not {'"', "'"} & set(key):
        return tuple(part.strip() for part in key.split("."))
    try:
        nested: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        fix = "Close its quotes, as in hinge.'main pin'.wear_limit."
        raise InputError(f"{key!r} is not a dotted key", fix) from None
    parts = []
    while isinstance(nested, dict):
        part, nested = next(iter(nested.items()))
        parts.append(part)
    return tuple(parts)


def dotted(key: Key) -> str:
    return ".".join(f"'{part}'" if "." in part else part for part in parts_of(key))


def value_at(settings: Mapping[str, Any], key: Key) -> Any:
    """None where the key is not stated."""
    value: Any = settings
    for part in parts_of(key):
        value = value.get(part) if isinstance(value, Mapping) else None
    return value


def applied(settings: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    """A copy with the changes. What they do not reach is shared with `settings`."""
    changed = dict(settings)
    for key, value in changes.items():
        changed = _with(changed, parts_of(key), value)
    return changed


def _with(table: Any, parts: tuple[str, ...], value: Any) -> Any:
    if not parts:
        return value
    if value is None and value_at(table, parts) is None:
        return table
    changed = dict(table) if isinstance(table, Mapping) else {}
    changed[parts[0]] = _with(changed.get(parts[0]), parts[1:], value)
    return {key: inner for key, inner in changed.items() if inner is not None}
