"""What the readers of binary formats share: they hold arrays, not text."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.readers import arrow, limits
from loadlife.readers.content import Content
from loadlife.readers.findings import Findings
from loadlife.readers.headings import as_time
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column, Group, Kind

BLOCK_CELLS = 1 << 20
_LEAST_BLOCK_ROWS = 1024

Arrays = Mapping[int, NDArray[Any]]


class ArraySource:
    """A subclass gives `_open`, which finds the groups, and `_arrays`, which reads one of them."""

    format = ""
    title = ""
    """The format's name in messages."""

    def __init__(self, content: Content, options: ReadOptions, name: str) -> None:
        self.path, self.options = content.path, options
        self.dialect: dict[str, str | int] = {"member": content.member} if content.member else {}
        self.start: datetime | None = None
        self.notices: list[Notice] = []
        self._findings = Findings(name, self.notices)
        self._content = content
        self._file = content.unpacked_path()
        self._lengths: dict[str, int] = {}
        with self._guarded():
            groups = self._open()
        if not groups:
            raise InputError(f"the {self.title} file is empty of channels", "Export it again.")
        limits.check_columns(sum(len(group.columns) for group in groups))
        self.groups: Sequence[Group] = [self._with_markers(group) for group in groups]

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        cells = sum(self._lengths[g.name] * len(g.columns) for g in self.groups)
        row_bytes = self.path.stat().st_size * len(group.columns) / max(cells, 1)
        origins: dict[int, np.datetime64] = {}
        with located(self._findings.file), self._guarded():
            for arrays in self._arrays(group):
                block = _block(group.columns, arrays, as_text, origins)
                if block.rows:
                    yield replace(block, bytes_read=int(block.rows * row_bytes))

    def _open(self) -> list[Group]:
        """The groups, with distinct names and with their rows noted in `_lengths`."""
        raise NotImplementedError

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        raise NotImplementedError

    def _with_markers(self, group: Group) -> Group:
        markers = self.options.invalid or ()
        columns = tuple(replace(column, invalid_markers=markers) for column in group.columns)
        return replace(group, columns=columns)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """The libraries meet a damaged file with errors of every kind."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno not in (None, 22):
                raise
            cause = f"the {self.title} file is damaged or of an unusual kind ({str(error)[:120]})"
            raise InputError(cause, "Copy it again, or export it as text.") from error


def spans(rows: int, columns: int) -> Iterator[tuple[int, int]]:
    """The first row and the length of each block."""
    size = max(BLOCK_CELLS // columns, _LEAST_BLOCK_ROWS)
    return ((start, min(size, rows - start)) for start in range(0, rows, size))


def kind_of_array(dtype: np.dtype[Any]) -> Kind | None:
    """None for what cannot be a column, such as complex numbers."""
    kinds: dict[str, Kind] = dict.fromkeys("biuf", "number")
    kinds |= {"M": "stamp", "m": "clock", "U": "text", "S": "text", "O": "text"}
    return kinds.get(dtype.kind)


def timed(name: str, columns: Sequence[Column]) -> Group:
    """A group whose time is its first stamp or duration, or a column that is named so."""
    times = [column for column in columns if column.kind in ("stamp", "clock")]
    named = [time for c in columns if c.kind == "number" and (time := as_time(c))]
    # A lone T is far more likely a temperature.
    time = next((time for time in times + named if time.name != "T" or time.unit), None)
    if time is None:
        return Group(name, tuple(columns))
    columns = [time if column.position == time.position else column for column in columns]
    return Group(name, tuple(columns), time.position)


def as_datetime(stamp: np.datetime64) -> datetime | None:
    moment = stamp.astype("M8[us]").item()
    return moment if isinstance(moment, datetime) else None


def silence(library: str) -> None:
    """Its log would repeat, in other words, what the reader reports."""
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] == library:
            logging.getLogger(name).setLevel(logging.CRITICAL)


def number_text(value: float) -> str:
    """An id that is stored as a number: 101, not 101.0."""
    return "" if value != value else repr(value).removesuffix(".0")


def _block(
    columns: Sequence[Column],
    arrays: Arrays,
    as_text: Collection[int],
    origins: dict[int, np.datetime64],
) -> Block:
    numbers, texts = {}, {}
    for column in columns:
        position, values = column.position, arrays[column.position]
        if column.kind == "number":
            numbers[position] = arrow.finite(np.ascontiguousarray(values, np.float64))
        elif column.kind != "text":
            known = values[~np.isnat(values)]
            origin = origins.setdefault(position, known[0]) if len(known) else values
            numbers[position] = (values - origin) / np.timedelta64(1, "s")
        if column.kind == "text" or position in as_text:
            texts[position] = values if isinstance(values, pa.Array) else _texts(values)
    return Block(numbers, texts)


def _texts(values: NDArray[Any]) -> pa.Array:
    if values.dtype.kind in "biuf":
        return arrow.from_strings([number_text(value) for value in values.tolist()])
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    return arrow.from_strings(
        ["" if text == "NaT" else text.strip() for text in values.astype(str)]
    )
