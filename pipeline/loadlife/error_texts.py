"""Messages about bad input, in the campaign's language.

The code words each in English where it finds the mistake. `errors.ru.toml` holds the Russian for
each wording, with `{}` where its values stand, in their order:

    "there is no column {}" = "нет столбца {}"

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
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_CONJUNCTIONS = {" and ": " и ", " or ": " или "}
_CONJUNCTION = re.compile("|".join([_QUOTED.pattern, *_CONJUNCTIONS]))


def in_language(problem: Problem, language: Language) -> Problem:
    """The same mistake with its place, cause and fix in that language."""
    parts = (problem.cause, problem.fix, problem.where)
    return Problem(*(translated(part, language) for part in parts))


def translated(text: str, language: Language) -> str:
    """One message or several sentences. Wording that has no translation stays English."""
    return text if language == "en" or len(text) > _LONGEST_MESSAGE else _russian(text)


def _russian(text: str, *, is_value: bool = False) -> str:
    if (bare := text.strip()) != text:
        return text.replace(bare, _russian(bare, is_value=is_value)) if bare else text
    if _QUOTED.fullmatch(text):
        return text
    for whole, stop in ((text, ""), (text.removesuffix("."), ".")):
        for pieces, russian in _by_length():
            is_near = all(piece in whole for piece in pieces)
            if is_near and (match := _pattern(pieces).fullmatch(whole)):
                values = [_russian(value, is_value=True) for value in match.groups()]
                return _filled(russian, values) + stop
    if len(sentences := _SENTENCE_END.split(text)) > 1:
        return " ".join(map(_russian, sentences))
    return _CONJUNCTION.sub(lambda it: _CONJUNCTIONS.get(it[0], it[0]), text) if is_value else text


def _filled(wording: str, values: list[str]) -> str:
    first, *rest = wording.split("{}")
    return first + "".join(value + piece for value, piece in zip(values, rest, strict=True))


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
