"""The one interface behind which every format is read."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from loadlife.arrays import Floats
from loadlife.notices import Notice
from loadlife.readers.options import ReadOptions as ReadOptions

if TYPE_CHECKING:
    import pyarrow as pa

Kind = Literal["number", "clock", "stamp", "text"]


@dataclass(frozen=True)
class Column:
    """`position` counts from 1 over the whole file. `unit` is as written, or empty.

    A `number` column comes in blocks as float64, and so does a `clock` or `stamp` column, in
    seconds since its first reading. A `text` column comes as strings.
    """

    name: str
    position: int
    unit: str = ""
    kind: Kind = "number"
    invalid_markers: tuple[float, ...] = ()
    aliases: tuple[str, ...] = ()
    """Other names that find it, such as its heading with the unit."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Column:
        """JSON has turned its tuples into lists."""
        restored: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()
        }
        return cls(**restored)


@dataclass(frozen=True)
class Group:
    """Columns that share one time base.

    `time_position` is the column that the file gives as time, if any. `interval_s` is the sample
    interval that the file states, if any. `offset_s` is the time of the first sample (or, with a
    time column, of that column's zero) on the clock that all groups of the file share.
    """

    name: str
    columns: tuple[Column, ...]
    time_position: int | None = None
    interval_s: float | None = None
    offset_s: float = 0.0


@dataclass(frozen=True)
class Block:
    """Consecutive rows of one group, by column position.

    Numbers are as the file has them, after its own scaling. An empty or unreadable cell is NaN;
    an invalid marker is kept as it is, so that the store holds the raw value.
    """

    numbers: Mapping[int, Floats]
    texts: Mapping[int, pa.Array] = field(default_factory=dict)
    bytes_read: int = 0
    """Bytes of the file on disk that this block stands for, to show progress."""

    @property
    def rows(self) -> int:
        return len(next(iter({**self.numbers, **self.texts}.values()), ()))


class Source(Protocol):
    """An opened record. Opening reads little more than its header."""

    path: Path
    format: str
    dialect: Mapping[str, str | int]
    start: datetime | None
    groups: Sequence[Group]
    notices: list[Notice]
    """Complete once the blocks have been read."""

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        """The group's rows.

        The columns at the positions `as_text` come in `Block.texts` as well, as typed: a machine
        called 007 stays 007.
        """
        ...
