"""What the report is made of. The page and the workbook are two printings of these blocks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from loadlife.report.figures.marks import Chart

MOST_ROWS = 40


@dataclass(frozen=True)
class Cell:
    """`text` is for the page. The workbook takes `value` unrounded, where there is one."""

    text: str
    value: float | None = None
    unit: str = ""
    bound: str = ""
    """`<` or `>` where the value is only a bound."""
    verdict: str = ""
    """Marks a verdict, or a figure's state: `met`, `unproven` or `not-met`."""
    share: bool = False
    """The value is a share from 0 to 1, shown in per cent."""
    bar: bool = False
    """Draw the share as a bar too."""


Entry = Cell | str
Rows = Iterable[Sequence[Entry | None]]


@dataclass(frozen=True)
class Text:
    text: str
    quiet: bool = False


@dataclass(frozen=True)
class Table:
    """Tables with the same title share a sheet of the workbook, which has all their rows."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    note: str = ""
    most_rows: int = MOST_ROWS
    key: str = ""


@dataclass(frozen=True)
class Facts:
    """Named figures, one to a line. In the workbook they are one row."""

    title: str
    rows: Sequence[tuple[str, Entry]]
    key: str = ""


Block = Text | Table | Facts | Chart


@dataclass(frozen=True)
class Section:
    """One table of the campaign, or one topic."""

    title: str
    blocks: Sequence[Block | None]
    """None stands for a block that does not apply."""
    where: str = ""
    """The campaign table, as warnings name it."""


@dataclass(frozen=True)
class Chapter:
    key: str
    title: str
    sections: Sequence[Section]
    introduction: Sequence[Block | None] = ()


@dataclass(frozen=True)
class Limit:
    """An answer's claim to limit the machine. Of one kind and unit, the lowest rank does."""

    kind: Literal["life", "risk", "service_risk", "inspection"]
    rank: float
    unit: str = ""


@dataclass(frozen=True)
class Answer:
    """One line of the first page."""

    where: str
    question: str
    answer: str
    detail: str = ""
    requirement: str = ""
    """In words. The engine puts the table's verdict beside the first answer that has one."""
    rests_on: Sequence[str] = ()
    """The other tables whose warnings bear on it."""
    limit: Limit | None = None


def shared_unit(entries: Iterable[Entry]) -> str:
    """The one unit of a column's numbers, which can then stand in its title."""
    units = {e.unit for e in entries if isinstance(e, Cell) and e.value is not None}
    return units.pop() if len(units) == 1 else ""


def shown(blocks: Iterable[Block | None]) -> list[Block]:
    """Less those that do not apply or are empty."""
    return [b for b in blocks if b and (not isinstance(b, Table | Facts) or b.rows)]


def fields_of(channels: Iterable[str | None]) -> list[str]:
    """The tables behind some `field.channel` references."""
    return [f"field.{channel.partition('.')[0]}" for channel in channels if channel]
