"""All that the page and the workbook print."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from loadlife.report.blocks import Block, Cell, Chapter, Table
from loadlife.report.formatter import Formatter


@dataclass(frozen=True)
class NumberedWarning:
    """A warning, with the number that the report knows it by."""

    number: int
    where: str
    subject: str
    code: str
    message: str
    undermines: tuple[str, ...]
    remedy: str
    """Empty where it undermines nothing."""
    accepted: str = ""
    """The user's reason why it does not."""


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
    warnings: Sequence[NumberedWarning]
    """All that bear on it, those that undermine it first."""
    advice: Sequence[str] = ()
    """For `not-met`: the shortfall, what would meet it, and whether that is firm."""
    firm: bool = True
    accepted: Sequence[NumberedWarning] = ()
    """Those that would undermine it, but for the user's reason."""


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
    doubts: Sequence[NumberedWarning]
    others: Sequence[NumberedWarning]
    """Its own warnings that do not undermine it."""
    lead: Sequence[Block | None]


@dataclass(frozen=True)
class EmbeddedPicture:
    """One of the user's own."""

    file: str
    caption: str
    data_url: str
    """Empty where the file is not at hand."""


@dataclass(frozen=True)
class PrintedRemarks:
    """What the user says about a table, or about the whole."""

    note: str
    pictures: Sequence[EmbeddedPicture]


@dataclass(frozen=True)
class DocumentFields:
    """The fields of a report that is signed. One that is not stated is empty."""

    fields: Sequence[tuple[str, str]]
    signatories: Sequence[tuple[str, str]]
    """Each role, and the name of who signs for it."""
    running_title: str
    """Stands at the foot of each printed page."""
    pictures: Sequence[EmbeddedPicture]
    appendices: Collection[str]
    """The keys of those that the page prints. The workbook has them all."""


@dataclass(frozen=True)
class Contents:
    fmt: Formatter
    title: str
    description: str
    dateline: str
    summary: FirstPage
    questions: Sequence[QuestionPart]
    appendices: Sequence[Chapter]
    warnings: Sequence[NumberedWarning]
    anchors: Mapping[str, str]
    """For each campaign table. Users' names never become ids."""
    document: DocumentFields
    remarks: Mapping[str, PrintedRemarks]
    """For each campaign table."""
    data_notes: Sequence[Table]
    """The user's edits with their prices, and the columns that were not used."""

    def parts(self) -> Iterator[tuple[str, Sequence[Block | None]]]:
        """All blocks in the order of the page, with what they are about."""
        yield "", self.summary.tables
        yield from ((question.where, question.lead) for question in self.questions)
        yield "", self.data_notes
        for chapter in self.appendices:
            yield "", chapter.introduction
            yield from ((part.where or part.title, part.blocks) for part in chapter.sections)
