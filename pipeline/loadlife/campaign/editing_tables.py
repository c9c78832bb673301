"""Whole tables of a campaign file added, copied, renamed and removed, with their comments.

A table under its own header is moved as lines. One that is written in any other way is changed as
a value. Either way the new text is parsed, and must hold just the change that was meant.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import tomlkit

from loadlife.campaign import changes, document
from loadlife.campaign.editing import as_toml, holds, value_at, with_value
from loadlife.errors import InputError

Names = tuple[str, ...]

_HEADER = re.compile(r"(\s*\[\[?)(.+?)(\]\]?\s*(?:#.*)?)")
_LONGEST_NAME = 100


def with_table(text: str, keys: Names, content: Mapping[str, Any]) -> str:
    """With a new table at the end."""
    _refuse_taken(text, keys)
    lines = [f"[{_dotted(keys)}]", *(f"{_dotted([k])} = {as_toml(v)}" for k, v in content.items())]
    appended = "\n".join([*([text.rstrip("\n"), ""] if text.strip() else []), *lines, ""])
    meant = _changed(text, {keys: dict(content)})
    return appended if holds(appended, meant) else with_value(text, keys, dict(content))


def without_table(text: str, keys: Names) -> str:
    lines = text.split("\n")
    gone = set(_lines_of(lines, keys))
    rest = "\n".join(line for number, line in enumerate(lines) if number not in gone)
    meant = _changed(text, {keys: None})
    for depth in range(len(keys) - 1, -1, -1):
        if gone and holds(rest, meant):
            return rest.rstrip("\n") + "\n"
        # A table that was only named in this one's header goes with it.
        if depth and changes.value_at(meant, keys[:depth]) == {}:
            meant = changes.applied(meant, {keys[:depth]: None})
    return with_value(text, keys, None)


def with_copy(text: str, keys: Names, name: str) -> str:
    """The copy stands right after its original."""
    new, value, lines = (*keys[:-1], name), _existing(text, keys), text.split("\n")
    _refuse_taken(text, new)
    if own := _lines_of(lines, keys):
        copied = [_renamed(lines[number], keys, new) for number in own]
        before = "\n".join(lines[: own[-1] + 1]).rstrip("\n")
        changed = "\n".join([before, "", *copied, *lines[own[-1] + 1 :]])
        if holds(changed, _changed(text, {new: value})):
            return changed
    return with_value(text, new, value)


def with_name(text: str, keys: Names, name: str) -> str:
    """Only the table itself is renamed, and not the keys that name it."""
    new, value = (*keys[:-1], name), _existing(text, keys)
    _refuse_taken(text, new)
    meant, lines = _changed(text, {keys: None, new: value}), text.split("\n")
    if holds(changed := "\n".join(_renamed(line, keys, new) for line in lines), meant):
        return changed
    key = re.compile(rf"^(\s*(?:[\w.]+\.)?)(['\"]?){re.escape(keys[-1])}\2(?=\s*=)")
    for number, line in enumerate(lines):
        if found := key.match(line):
            renamed = found[1] + _dotted([name]) + line[found.end() :]
            if holds(changed := "\n".join([*lines[:number], renamed, *lines[number + 1 :]]), meant):
                return changed
    return without_table(with_value(text, new, value), keys)


def _existing(text: str, keys: Names) -> Any:
    if (value := value_at(text, keys)) is None:
        raise InputError(f"there is no [{'.'.join(keys)}]", "Pick another.")
    return value


def _refuse_taken(text: str, keys: Names) -> None:
    name = keys[-1]
    if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
        raise InputError("this cannot be a name", f"Give one of 1 to {_LONGEST_NAME} characters.")
    if value_at(text, keys) is not None:
        raise InputError(f"the name {name!r} is taken", "Pick another.")


def _changed(text: str, values: Mapping[Names, Any]) -> dict[str, Any]:
    return changes.applied(document.parse(text, "the campaign"), dict(values.items()))


def _lines_of(lines: list[str], keys: Names) -> list[int]:
    """Those of the table and of the tables within it, with the comments right above each header."""
    starts = {}
    for number, line in enumerate(lines):
        if header := _header(line):
            while number and lines[number - 1].lstrip().startswith("#"):
                number -= 1
            starts[number] = header
    ends = [*list(starts)[1:], len(lines)]
    return [
        number
        for (start, header), end in zip(starts.items(), ends, strict=False)
        if header[: len(keys)] == keys
        for number in range(start, end)
    ]


def _header(line: str) -> Names:
    """Empty for any other line."""
    names = []
    if found := _HEADER.fullmatch(line):
        with suppress(InputError):
            table = document.parse(f"[{found[2]}]", "")
            while table:
                ((name, table),) = table.items()
                names.append(name)
    return tuple(names)


def _renamed(line: str, keys: Names, new: Names) -> str:
    header, found = _header(line), _HEADER.fullmatch(line)
    if not found or header[: len(keys)] != keys:
        return line
    return found[1] + _dotted([*new, *header[len(keys) :]]) + found[3]


def _dotted(keys: Names | list[str]) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in keys)
