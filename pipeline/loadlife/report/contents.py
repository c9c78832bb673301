"""All that the page and the workbook print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from loadlife.report.blocks import Answer, Chapter, Table
from loadlife.report.pen import Pen


@dataclass(frozen=True)
class Caution:
    """A warning, with the number that the report knows it by."""

    number: int
    where: str
    subject: str
    code: str
    message: str


@dataclass(frozen=True)
class AnswerLine:
    answer: Answer
    kind: str
    name: str
    cautions: Sequence[int]


@dataclass(frozen=True)
class FirstPage:
    verdict: str
    met: bool | None
    limits: Sequence[tuple[str, str]]
    lines: Sequence[AnswerLine]
    cautions: Sequence[Caution]
    """Those that the first screen has room for."""
    all_cautions: Sequence[Caution]
    closing: str
    tables: Sequence[Table]
    """The answers and all the warnings, for the workbook."""


@dataclass(frozen=True)
class Contents:
    pen: Pen
    title: str
    description: str
    dateline: str
    summary: FirstPage
    chapters: Sequence[Chapter]
    anchors: Mapping[str, str]
    """For each campaign table. Users' names never become ids."""
    cautions_at: Mapping[str, Sequence[Caution]]
