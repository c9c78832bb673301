"""Users' names as TOML, in which they stay text."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Collection

from loadlife.campaign.editing import as_toml


def quoted(value: str | int) -> str:
    if isinstance(value, str) and '"' in value and value.isprintable():
        return as_toml(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def key(name: str) -> str:
    return name if name.isascii() else quoted(name)


def identifier(text: str, fallback: str, taken: Collection[str]) -> str:
    """A name that a formula can use too, and that is not yet taken."""
    text = unicodedata.normalize("NFC", text)
    stem = "_".join(re.findall(r"[^\W_]+", text.casefold()))[:40].rstrip("_") or fallback
    stem = stem if stem.isidentifier() else f"{fallback}_{stem}"
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return name
