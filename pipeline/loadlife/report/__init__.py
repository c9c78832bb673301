"""Results in; a page, a workbook and headlines out. Nothing is computed here."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from markupsafe import escape

from loadlife.texts import Language


class Headline(NamedTuple):
    where: str
    question: str
    answer: str
    verdict: str
    met: bool | None


def headline_titles(language: Language) -> tuple[str, str, str, str]:
    return ("Table", "Question", "Answer", "Requirement")


def headlines(results: Mapping[str, Any]) -> list[Headline]:
    return [
        Headline(f"hinge.{name}", f"{gamma} % life", str(life["value"]), "", None)
        for name, hinge in results.get("hinge", {}).items()
        for gamma, life in hinge["gamma_life"].items()
    ]


def render_html(results: Mapping[str, Any]) -> str:
    return f"<!doctype html><pre>{escape(json.dumps(results, indent=1))}</pre>"


def render_workbook(results: Mapping[str, Any]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, headline in enumerate(headlines(results)):
            for column, text in enumerate(headline[:4]):
                sheet.write_string(row, column, text)
    return buffer.getvalue()
