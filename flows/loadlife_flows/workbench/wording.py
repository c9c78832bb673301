"""The workbench's own words, and its templates."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from loadlife.campaign.table import Keys
from loadlife.error_texts import in_language
from loadlife.errors import Problem
from loadlife.report import page
from loadlife.report.wording import sentence
from loadlife.texts import Language, fill
from loadlife.tools.exploring.settings import tables_written
from loadlife.tools.exploring.shapes import Key, shape_at
from loadlife_flows.workbench.state import WorkbenchState

HERE = Path(__file__).parent
MOST_PROBLEMS = 100


@cache
def own_texts() -> dict[str, dict[str, str]]:
    return tomllib.loads((HERE / "texts.toml").read_text("utf-8"))


def word(language: Language, key: str, /, **values: object) -> str:
    return fill(own_texts()[key][language], language, **values)


def word_or(language: Language, key: str, otherwise: str = "") -> str:
    """For a token of the results or a key of the campaign, which need not have words."""
    return word(language, key) if key in own_texts() else otherwise


@cache
def key_texts() -> dict[str, dict[str, dict[str, list[str]]]]:
    return tomllib.loads((HERE / "keys.toml").read_text("utf-8"))


def key_words(key: Key | None, name: str, language: Language) -> tuple[str, str]:
    """A key's label and help. Where it has no words of its own, the schema's stand in."""
    own, common = key_texts().get(key.owner if key else "", {}), key_texts()["any"]
    label, *about = (own.get(name) or common.get(name) or {}).get(language, [name])
    return label, about[0] if about else key.note.replace("`", "") if key else ""


def words_at(keys: Keys, language: Language) -> tuple[str, str]:
    """A name of the user's own stands for itself."""
    key = shape_at(keys[:-1]).keys.get(str(keys[-1]))
    return key_words(key, str(keys[-1]), language) if key else (str(keys[-1]), "")


def keys_in_words(keys: Keys, first: int, language: Language) -> str:
    """The labels of the keys from the `first` on."""
    return ": ".join(words_at(keys[: last + 1], language)[0] for last in range(first, len(keys)))


@dataclass(frozen=True)
class Mistake:
    line: int | None
    place: str
    """The key, or a record's file and line."""
    text: str
    table: str
    """The one whose form shows it, if any."""


def mistakes_of(state: WorkbenchState) -> list[Mistake]:
    """The draft's, in the language of the pages."""
    mistakes, tables = [], tables_written(state.draft) if state.problems else {}
    own = re.compile(rf"{re.escape(state.saved.path.name)}(?:, line (\d+))?(?:, (.*))?", re.DOTALL)
    for problem in state.problems[:MOST_PROBLEMS]:
        said, found = in_language(problem, state.language), own.fullmatch(problem.where)
        text = str(Problem(sentence(said.cause), said.fix))
        line = int(found[1]) if found and found[1] else None
        place = found[2] or "" if found else said.where
        table = max((at for at in tables if f"{place}.".startswith(f"{at}.")), key=len, default="")
        mistakes.append(Mistake(line, place, text, table))
    return mistakes


def breakable(name: str) -> Markup:
    """A long name wraps between its words, also where marks and not spaces part them."""
    return Markup("<wbr>").join(re.split(r"(?<=[_./])(?=[^\W\d_])", name))


def valid_text(text: str) -> str:
    """A file's name need not be valid Unicode, and JSON must be."""
    return text.encode(errors="replace").decode()


@cache
def templates() -> jinja2.Environment:
    report = page.templates()
    assert report.loader
    own = jinja2.FileSystemLoader(HERE / "templates")
    both = report.overlay(loader=jinja2.ChoiceLoader([own, report.loader]))
    both.filters = both.filters | {"breakable": breakable}
    return both
