"""What the report is made of. The page and the workbook are two printings of these blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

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
    met: bool | None = None
    """Marks a verdict."""
    bar: bool = False
    """Draw the value, a share from 0 to 1, as a bar too."""


Entry = Cell | str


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


@dataclass(frozen=True)
class Facts:
    """Named figures, one to a line. In the workbook they are one row."""

    title: str
    rows: Sequence[tuple[str, Entry | None]]
    """A row with None does not apply, and is left out."""


Block = Text | Table | Facts | Chart


@dataclass(frozen=True)
class Section:
    """One table of the campaign, or one topic."""

    title: str
    blocks: Sequence[Block]
    where: str = ""
    """The campaign table, as warnings name it."""


@dataclass(frozen=True)
class Chapter:
    key: str
    title: str
    sections: Sequence[Section]
    introduction: Sequence[Block] = field(default_factory=tuple)
