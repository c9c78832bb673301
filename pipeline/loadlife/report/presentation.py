"""How a kind of table shows itself in the terminal, the report, the workbook and the history."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from loadlife.report.blocks import Answer, Block
from loadlife.report.formatter import Formatter

Result = TypeVar("Result")


class TrackedFigure(NamedTuple):
    """A figure that the history follows. Its name is the text `history.figure.FIGURE`."""

    figure: str
    value: float | None
    unit: str = ""
    gamma: str | None = None


@dataclass(frozen=True)
class Sections:
    """`lead` follows the table's answer: one figure, and at most one short table beside it.

    The `details` go into an appendix. None stands for a block that does not apply.
    """

    lead: Sequence[Block | None]
    details: Sequence[Block | None] = ()
    paper: Sequence[Block | None] = ()
    """Figures by a source paper's own method, for comparison. They have an appendix of their own,
    where the text `paper.TOPIC` names the paper."""


@dataclass(frozen=True)
class OtherResults:
    """The rest of the results, for a chapter that draws on the tables it rests on."""

    name: str
    """Of the table that is being shown."""
    results: Mapping[str, Any]


@dataclass(frozen=True)
class Presentation(Generic[Result]):
    answers: Callable[[str, Result, Formatter], Sequence[Answer]]
    """Given the table as `kind.NAME`. The first answer is the main one."""
    sections: Callable[[Result, Formatter, OtherResults], Sections]
    topic: str
    """Names the texts `topic.TOPIC`, `text.method.TOPIC` and `text.assumed.TOPIC`."""
    followed: Callable[[Result], Iterable[TrackedFigure]] = lambda result: ()
    explanation: Callable[[Formatter], Sequence[Block]] = lambda fmt: ()
    """What a reader needs once for all such tables. It stands with the methods."""
