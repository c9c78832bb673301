"""Text for the terminal. Names from users' files stay text, whole, on any console."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Sequence
from typing import TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

# Control characters could recolour or rewrite the screen; the others reorder what is shown.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_ASCII = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹µμ×·−–—‘’\u00a0\u202f\u2009", "-0123456789uux*---''   ")
_ASCII |= dict.fromkeys(map(ord, "“”«»"), ord('"'))
_SPELT = str.maketrans(
    {"…": "...", "≥": ">=", "≤": "<=", "≈": "~", "→": "->", "±": "+/-", "β": "beta", "γ": "gamma"}
)


def console(stream: TextIO) -> Console:
    # Soft wrapping leaves long lines to the terminal, so a path can be copied or searched whole.
    return Console(file=stream, soft_wrap=True, markup=False, highlight=False, emoji=False)


def printable(text: str, stream: TextIO) -> str:
    text = _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = _SUPERSCRIPTS.sub(r"^\g<0>", text).translate(_ASCII).translate(_SPELT)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(text: str = "", style: str = "") -> None:
    """An answer, on standard output."""
    console(sys.stdout).print(Text(printable(text, sys.stdout), style))


def tell(text: str, style: str = "") -> None:
    """Progress or a complaint, on standard error."""
    console(sys.stderr).print(Text(printable(text, sys.stderr), style))


def show_table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns, never cropped. A column with nothing in it is left out."""
    used = [index for index in range(len(titles)) if any(row[index] for row in rows)]
    lines = [
        [printable(row[index].replace("\n", " "), sys.stdout) for index in used]
        for row in (titles, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = zip(line, widths, strict=True)
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in cells)
        show("  ".join(padded).rstrip(), "" if number else "bold")


def show_json(document: object) -> None:
    """Escaped to ASCII, it reads the same whatever encoding the pipe or console has."""
    print(json.dumps(document, indent=1, allow_nan=False), flush=True)


def spell_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
