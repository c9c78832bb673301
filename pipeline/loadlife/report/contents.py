"""All that the page and the workbook print."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from loadlife.report.blocks import Block, Cell, Chapter, Table
from loadlife.report.formatter import Formatter


@dataclass(frozen=True)
class Caution:
    """A warning, with the number that the report knows it by."""

    number: int
    where: str
    subject: str
    code: str
    message: str
    undermines: tuple[str, ...]
    remedy: str
    """Empty where it undermines nothing."""


@dataclass(frozen=True)
class AnswerLine:
    where: str
    kind: str
    name: str
    question: str
    answer: str
    detail: str
    requirement: str
    verdict: Cell | None
    cautions: Sequence[Caution]
    """All that bear on it, those that undermine it first."""


@dataclass(frozen=True)
class FirstPage:
    conclusion: str
    verdict: str | None
    """The worst of the verdicts."""
    limits: Sequence[tuple[str, str]]
    lines: Sequence[AnswerLine]
    tables: Sequence[Table]
    """The answers and all the warnings, for the workbook."""


@dataclass(frozen=True)
class QuestionPart:
    """One table in the report's main part: its answers, what casts doubt on them, one figure."""

    where: str
    title: str
    lines: Sequence[AnswerLine]
    doubts: Sequence[Caution]
    others: Sequence[Caution]
    """Its own warnings that do not undermine it."""
    lead: Sequence[Block | None]


@dataclass(frozen=True)
class Contents:
    fmt: Formatter
    title: str
    description: str
    dateline: str
    summary: FirstPage
    questions: Sequence[QuestionPart]
    appendices: Sequence[Chapter]
    cautions: Sequence[Caution]
    anchors: Mapping[str, str]
    """For each campaign table. Users' names never become ids."""

    def parts(self) -> Iterator[tuple[str, Sequence[Block | None]]]:
        """All blocks in the order of the page, with what they are about."""
        yield "", self.summary.tables
        yield from ((question.where, question.lead) for question in self.questions)
        for chapter in self.appendices:
            yield "", chapter.introduction
            yield from ((part.where or part.title, part.blocks) for part in chapter.sections)
