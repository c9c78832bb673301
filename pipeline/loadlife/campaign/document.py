"""From the bytes of a campaign file, as people save it, to a TOML document."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from loadlife.campaign.changes import value_at
from loadlife.errors import InputError

MAX_BYTES = 2_000_000
MAX_NESTING = 20
_BRACES = "--braces--"

_STRING_OR_COMMENT = re.compile(r""""{3}[\s\S]*?"{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*""")
_PATH_VALUE = re.compile(
    r"(?m)(^[ \t]*(?:[\w.]+\.)?(?:files|workspace|dbc|pictures|file)[ \t]*=[ \t]*)"
    r"""("[^"\n]*"|\[(?:"[^"\n]*"|[^\]"])*\])"""
)
_HINTS = (
    (r"[“”„«»‘’]", "Replace the curly quotes with straight ones."),
    (r"=\s*[-+]?\d+,\d", 'Write a bare number with a point, or put it in quotes: "1,5 mm".'),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d]", 'Put a quantity in quotes: "1.5 mm".'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"\\", "Put text with a backslash in single quotes."),
    (
        r"^\s*\[?[\w. ]*[^\x00-\x7f]",
        'Put a name that is not in Latin letters in quotes: [hinge."ось"].',
    ),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"the campaign file cannot be read: {error.strerror}",
            "Check its path; `loadlife init FOLDER` drafts one.",
            str(path),
        ) from None
    if len(raw) > MAX_BYTES:
        raise InputError("a campaign file may hold at most 2 MB", "Split it.", path.name)
    return re.sub(r"\r+\n|\r", "\n", _decode(raw, path.name)).rstrip("\x1a")


def parse(text: str, name: str) -> dict[str, Any]:
    # In a path a backslash is a folder mark: "logs\new\test.csv" holds no line feed or tab.
    text = _PATH_VALUE.sub(lambda path: path[1] + re.sub(r"(?<!\")\\\\|\\", "/", path[2]), text)
    # A campaign that was copied from a manual or a chat may bring its code fence along.
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text.replace("\u00a0", " "))
    _refuse_deep_nesting(text, name)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        position = re.search(r" \(at line (\d+), column \d+\)| \(at end of document\)", str(error))
        lines = text.split("\n")
        number = int(position[1]) if position and position[1] else len(lines)
        cause = str(error)[: position.start() if position else None]
        line = lines[number - 1]
        fix = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Correct it.")
        raise InputError(
            f"{line.strip()[:80]!r} is not valid TOML: {cause}", fix, f"{name}, line {number}"
        ) from None


def in_braces(text: str, name: str) -> Callable[[Sequence[str]], bool]:
    """Tells whether the table at some keys is written as `{ ... }`, which parsing forgets."""

    def mark(found: re.Match[str]) -> str:
        if not found[0].startswith("{"):
            return found[0]
        return f"{{ {_BRACES} = true" + ("}" if found[0].endswith("}") else ", ")

    marked = parse(re.sub(rf"{_STRING_OR_COMMENT.pattern}|\{{(?:\s*\}})?", mark, text), name)
    return lambda keys: bool(value_at(marked, (*keys, _BRACES)))


def _refuse_deep_nesting(text: str, name: str) -> None:
    depth = 0
    for number, line in enumerate(_STRING_OR_COMMENT.sub(_blank, text).split("\n"), start=1):
        deepest = len(max(re.findall(r"[\w. \t-]+", line), key=_dots, default="").split("."))
        for bracket in re.findall(r"[][{}]", line):
            depth += 1 if bracket in "[{" else -1
            deepest = max(deepest, depth)
        if deepest > MAX_NESTING:
            raise InputError(
                f"tables and lists nest more than {MAX_NESTING} deep",
                "Flatten them.",
                f"{name}, line {number}",
            )


def _blank(match: re.Match[str]) -> str:
    return "x" + "\n" * match[0].count("\n")


def _dots(text: str) -> int:
    return text.count(".")


def _decode(raw: bytes, name: str) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError("this is not a text file", "Save it as UTF-8.", name) from None
    from loadlife.readers.encoding import decode

    return decode(raw.removeprefix(codecs.BOM_UTF8))
