"""Messages about bad input, in the campaign's language.

The code words each in English where it finds the mistake. `errors.ru.toml` holds the Russian for
each wording, with `{}` where a value stands:

    "there is no column {}" = "нет столбца {0}"

A value may itself be such a wording. What the user typed stands in quotes, and stays as it is.
"""

from __future__ import annotations

import re
import tomllib
from functools import cache
from pathlib import Path

from loadlife.errors import Problem
from loadlife.texts import Language

_LONGEST_MESSAGE = 2000
"""Matching a wording with many values takes more than linear time."""
# A quoted text is taken whole, so that no wording is sought within it.
_VALUE = r"""((?>(?<!\w)'[^']*'|"[^"]*"|.)*?)"""
_QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")


def in_language(problem: Problem, language: Language) -> Problem:
    """The same mistake with its place, cause and fix in that language."""
    parts = (problem.cause, problem.fix, problem.where)
    return Problem(*(translated(part, language) for part in parts))


def translated(text: str, language: Language) -> str:
    """One message or sentence. Wording that has no translation stays English."""
    if language == "en" or len(text) > _LONGEST_MESSAGE or _QUOTED.fullmatch(text):
        return text
    if (bare := text.strip()) != text:
        return text.replace(bare, translated(bare, language)) if bare else text
    for pieces, russian in _by_length():
        if all(piece in text for piece in pieces) and (match := _pattern(pieces).fullmatch(text)):
            return russian.format(*(translated(value, language) for value in match.groups()))
    return text


@cache
def translations() -> dict[str, str]:
    """By the English wording."""
    return tomllib.loads(Path(__file__).with_name("errors.ru.toml").read_text("utf-8"))


@cache
def _by_length() -> list[tuple[tuple[str, ...], str]]:
    """Of two wordings that fit, the one with more fixed text is meant."""
    split = [(tuple(english.split("{}")), russian) for english, russian in translations().items()]
    return sorted(split, key=lambda entry: -sum(map(len, entry[0])))


@cache
def _pattern(pieces: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(_VALUE.join(map(re.escape, pieces)), re.DOTALL)
