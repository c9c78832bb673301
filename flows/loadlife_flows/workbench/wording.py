"""The workbench's own words, and its templates."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path

import jinja2

from loadlife.report import page
from loadlife.texts import Language, fill

HERE = Path(__file__).parent


@cache
def own_texts() -> dict[str, dict[str, str]]:
    return tomllib.loads((HERE / "texts.toml").read_text("utf-8"))


def word(language: Language, key: str, /, **values: object) -> str:
    return fill(own_texts()[key][language], language, **values)


def word_or(language: Language, key: str, otherwise: str = "") -> str:
    """For a token of the results or a key of the campaign, which need not have words."""
    return word(language, key) if key in own_texts() else otherwise


def valid_text(text: str) -> str:
    """A file's name need not be valid Unicode, and JSON must be."""
    return text.encode(errors="replace").decode()


@cache
def templates() -> jinja2.Environment:
    report = page.templates()
    assert report.loader
    own = jinja2.FileSystemLoader(HERE / "templates")
    return report.overlay(loader=jinja2.ChoiceLoader([own, report.loader]))
