"""Changes to a campaign file that keep its comments, its order and its line ends."""

from __future__ import annotations

import codecs
import copy
import re
from collections.abc import Iterator, MutableMapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable

from loadlife.campaign import changes, document
from loadlife.campaign.table import Keys
from loadlife.errors import InputError

_NAME = "the campaign"
# Stands for a backslash, which a campaign's paths may hold where strict TOML may not.
_BACKSLASH = "\U000f0000"
_NUMBER = r"[-+]?(?:\d[\d_ ]*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*{_NUMBER}(?![\d.,_])\s*([^\d\s].*)")


def settings_in(now: Any, saved: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any, Any]]:
    """Each value under two versions of a table: its keys, and both versions or None.

    A list is one value. So is a measured quantity, so that a stated one can be typed over it.
    """
    versions = [it for it in (saved, now) if it is not None]
    tables = all(isinstance(it, dict) and not isinstance(it.get("channel"), str) for it in versions)
    if keys and not (tables and any(versions)):
        yield keys, now, saved
        return
    now, saved = now or {}, saved or {}
    for key in saved | now:
        yield from settings_in(now.get(key), saved.get(key), (*keys, key))


def value_at(text: str, keys: Keys) -> Any:
    """None where it is not written."""
    return changes.value_at(document.parse(text, _NAME), tuple(map(str, keys)))


def as_typed(value: Any) -> str:
    """What a person would type for a value: text has no quotes."""
    return "" if value is None else value if isinstance(value, str) else as_toml(value)


def from_typed(typed: str, before: Any = None) -> Any:
    """The value that a person means; None for none. A bare number keeps the unit it had."""
    typed = typed.replace("\u00a0", " ").strip()
    if not typed:
        return None
    if re.fullmatch(_NUMBER, typed):
        if isinstance(before, str):
            unit = _QUANTITY.fullmatch(before)
            if unit and unit[1].strip() == "%" and re.fullmatch(r"\+?0?[.,]0*[1-9]\d*", typed):
                raise InputError(
                    f"{typed} may be a share or a percentage",
                    "Type it as a percentage, with its % sign.",
                )
            return f"{typed} {unit[1]}" if unit else typed
        # 1,500 is left as text: it is a thousand and a half to some, and one and a half to others.
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", typed):
            digits = re.sub("[ _]", "", typed).replace(",", ".")
            return int(digits) if re.fullmatch(r"[-+]?\d+", digits) else float(digits)
    if "\n" not in typed and (typed[0] in "[{\"'" or not isinstance(before, str)):
        with suppress(InputError):
            return document.parse(f"value = {typed}", _NAME)["value"]
    return typed


def with_value(text: str, keys: Keys, value: Any) -> str:
    """The text with one value set, or with its key removed for None."""
    meant = document.parse(text, _NAME)
    before = copy.deepcopy(meant)
    try:
        _put(meant, keys, value, dict, lambda plain: plain)
        if meant == before:
            return text
        is_new = value_at(text, keys) is None
        start = _uncommented(text, keys, before) if is_new else text
        strict = re.sub(r'\\\\|\\(?!")', lambda found: _BACKSLASH * len(found[0]), start)
        edited = tomlkit.parse(strict.replace("\u00a0", " ").removesuffix("\n") + "\n")
        _put(edited, keys, value, tomlkit.inline_table, _item)
        changed = edited.as_string().replace(_BACKSLASH, "\\")
        if is_new and start == text:
            changed = _under_last_key(text, changed)
        elif value is None:
            changed = _with_comments_kept(text, changed)
        # Whatever the file's layout, an edit changes this one value or nothing.
        if holds(changed, meant):
            return changed
        # A table that only a dotted key made goes with that key.
        for depth in range(len(keys) - 1, 0, -1):
            if value is None and changes.value_at(meant, tuple(map(str, keys[:depth]))) == {}:
                _put(meant, keys[:depth], None, dict, dict)
                if holds(changed, meant):
                    return changed
    except (TOMLKitError, ValueError, TypeError):
        pass
    where = ".".join(map(str, keys))
    raise InputError("this value cannot be changed in place", "Change it in the editor.", where)


def holds(text: str, meant: Any) -> bool:
    """Whether the text is TOML for just these values, of just these types."""
    with suppress(InputError):
        return repr(_ordered(document.parse(text, _NAME))) == repr(_ordered(meant))
    return False


def _with_comments_kept(before: str, after: str) -> str:
    """A key that goes and has a comment becomes a comment, which `_uncommented` brings back."""
    old, new = before.split("\n"), after.split("\n")
    lines = []
    for change, start, stop, first, last in SequenceMatcher(None, old, new).get_opcodes():
        gone, kept = old[start:stop], "\n".join(new[first:last])
        if change != "equal" and any(it not in kept for it in _comments("\n".join(gone))):
            lines += [it if it.lstrip()[:1] in ("", "#") else f"# {it}" for it in gone]
        lines += new[first:last]
    return "\n".join(lines)


def _comments(text: str) -> list[str]:
    return [it for it in re.findall(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*""", text) if it[0] == "#"]


def _uncommented(text: str, keys: Keys, values: dict[str, Any]) -> str:
    """With the line brought back on which this key stands as a comment, if it has its own."""
    for found in re.finditer(rf"(?m)^# (?=[\w.]*{re.escape(str(keys[-1]))} *=(.*))", text):
        revived, meant = text[: found.start()] + text[found.end() :], copy.deepcopy(values)
        with suppress(InputError):
            if _comments(found[1]) and (value := value_at(revived, keys)) is not None:
                _put(meant, keys, value, dict, lambda plain: plain)
                if holds(revived, meant):
                    return revived
    return text


def _under_last_key(before: str, after: str) -> str:
    """A new key goes right under its table's last, and not under a comment on the next table."""
    old, new = before.split("\n"), after.split("\n")
    added = len(new) - len(old)
    first = next(
        (at for at, (one, other) in enumerate(zip(old, new, strict=False)) if one != other), 0
    )
    if added < 1 or new[:first] + new[first + added :] != old:
        return after
    place = first
    while place and old[place - 1].lstrip()[:1] in ("", "#"):
        place -= 1
    lines = [line for line in new[first : first + added] if line]
    return "\n".join([*old[:place], *lines, *old[place:]]) if place else after


def _put(root: Any, keys: Keys, value: Any, new_table: Any, new_value: Any) -> None:
    *outer, last = keys
    table = root
    for key in outer:
        if key not in table:
            if value is None:
                return
            table[key] = new_table()
        parent, table = table, table[key]
        if not isinstance(table, MutableMapping):
            raise TypeError(key)
    if isinstance(table, InlineTable) and (value is None or last not in table):
        # Written afresh: tomlkit leaves the commas of an inline table untidy.
        inner = table.unwrap() | {last: value}
        parent[outer[-1]] = _item({key: it for key, it in inner.items() if it is not None})
    elif isinstance(table.get(last), Array | AoT) and _amend(table[last], value):
        pass
    elif value is not None:
        table[last] = new_value(value)
    elif last in table:
        del table[last]


def _amend(written: Array | AoT, value: Any) -> bool:
    """Add to a list's end, or take one item out, so that the comments in it stay."""
    old = written.unwrap()
    if not isinstance(value, list) or (
        isinstance(written, Array) and "#" not in written.as_string()
    ):
        return False
    if value[: len(old)] == old:
        for added in value[len(old) :]:
            written.append(tomlkit.item(added) if isinstance(written, AoT) else _item(added))
        return True
    for index in range(len(old)):
        if old[:index] + old[index + 1 :] == value:
            del written[index]
            return True
    return False


def _item(value: Any) -> Any:
    return tomlkit.value(as_toml(value, lines=True))


def as_toml(value: Any, lines: bool = False) -> str:
    """As the examples write it. With `lines`, a list of tables has one to a line."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {as_toml(it)}" for key, it in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, str) and '"' in value and value.isprintable() and "'''" not in value:
        # Without an escape, whose backslash would be read as a folder mark in a path.
        return f"'''{value}'''" if "'" in value else f"'{value}'"
    if not isinstance(value, list):
        return str(tomlkit.item(value).as_string())
    if lines and len(value) > 1 and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {as_toml(it)},\n" for it in value) + "]"
    return f"[{', '.join(map(as_toml, value))}]"


def _ordered(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _ordered(value[key]) for key in sorted(value)}
    return [_ordered(it) for it in value] if isinstance(value, list) else value


@dataclass(frozen=True)
class SavedCampaign:
    """The file as it was when it was read."""

    path: Path
    text: str
    raw: bytes

    @classmethod
    def read(cls, path: Path) -> SavedCampaign:
        # The bytes first: a change between the two readings then shows as one.
        raw = _bytes_of(path)
        return cls(path, document.read_text(path), raw)

    def has_changed(self) -> bool:
        return _bytes_of(self.path) != self.raw

    def replacement(self, text: str) -> bytes:
        """The file's next content, in UTF-8. Refused if someone else has written the file."""
        if self.has_changed():
            raise InputError(
                "the file has changed on disk since it was opened, so nothing was saved",
                "Review the changes again, now that they stand beside the file's.",
                self.path.name,
            )
        windows = b"\r\n" in self.raw.replace(b"\0", b"")
        mark = codecs.BOM_UTF8 if self.raw.startswith(codecs.BOM_UTF8) else b""
        return mark + (text.replace("\n", "\r\n") if windows else text).encode(errors="replace")


def _bytes_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(document.MAX_BYTES + 1)
    return b""
