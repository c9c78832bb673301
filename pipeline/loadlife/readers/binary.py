"""What the readers of binary formats share: they hold arrays, not text."""

from __future__ import annotations

import importlib
import logging
import math
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import ModuleType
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
from loadlife.readers.not_available import NotAvailable
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column, Group, Kind
from loadlife.units import known_unit

BLOCK_CELLS = 1 << 20
_LEAST_BLOCK_ROWS = 1024
_NAMES_SHOWN = 20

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
        self._passed_over: list[str] = []
        with self._guarded(), np.errstate(all="ignore"):
            groups = self._open()
        if self._passed_over:
            self._name_passed_over(are_all=not groups)
        if not groups:
            raise InputError(f"the {self.title} file is empty of channels", "Export it again.")
        limits.check_columns(sum(len(group.columns) for group in groups))
        self.groups: Sequence[Group] = [self._with_markers(group) for group in groups]

    def blocks(self, group: Group, *, as_text: Collection[int] = ()) -> Iterator[Block]:
        cells = sum(self._lengths[g.name] * len(g.columns) for g in self.groups)
        row_bytes = self.path.stat().st_size * len(group.columns) / max(cells, 1)
        origins: dict[int, np.datetime64] = {}
        # A second reading counts afresh.
        self._findings = Findings(self._findings.file, self.notices)
        marks = NotAvailable(self._findings)
        measured = [
            column
            for column in (group.columns if self.options.invalid is None else ())
            if column.kind == "number" and column.position not in (group.time_position, *as_text)
        ]
        with located(self._findings.file), self._guarded():
            blocks = (_block(group.columns, it, as_text, origins) for it in self._arrays(group))
            while block := _next_quietly(blocks):
                numbers = dict(block.numbers)
                for column in measured:
                    numbers[column.position] = marks.left_out(column, numbers[column.position])
                if block.rows:
                    yield Block(numbers, block.texts, int(block.rows * row_bytes))

    def _open(self) -> list[Group]:
        """The groups, with distinct names and with their rows noted in `_lengths`."""
        raise NotImplementedError

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        raise NotImplementedError

    def _with_markers(self, group: Group) -> Group:
        if (markers := self.options.invalid) is None:
            return group
        columns = tuple(replace(column, invalid_markers=markers) for column in group.columns)
        return replace(group, columns=columns)

    def _scratch_folder(self) -> Path:
        """A temporary folder that lasts as long as this source."""
        folder = Path(tempfile.mkdtemp(prefix="loadlife-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def _name_passed_over(self, *, are_all: bool) -> None:
        count = len(self._passed_over)
        names = ", ".join(self._passed_over[:_NAMES_SHOWN]) + (", …" * (count > _NAMES_SHOWN))
        if are_all:
            raise InputError(
                f"the {self.title} file holds no record of real samples, only {names}",
                "Export the channels as time records of plain numbers.",
            )
        self._findings.once("passed-over", count=count, names=names)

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


def block_rows(columns: int) -> int:
    return max(BLOCK_CELLS // columns, _LEAST_BLOCK_ROWS)


def spans(rows: int, size: int) -> Iterator[tuple[int, int]]:
    """The first row and the length of each block."""
    return ((start, min(size, rows - start)) for start in range(0, rows, size))


def import_extra(module: str, extra: str, title: str, package: str = "") -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing_extra(package or module, extra, title) from None


def missing_extra(package: str, extra: str, title: str) -> InputError:
    return InputError(
        f"reading {title} needs the package {package}",
        f'Install it with: pip install {package}, or from a clone: pip install ".[{extra}]".',
    )


def seconds_in(unit: str) -> float | None:
    """The seconds in this unit, if it is one of time."""
    known = known_unit(unit)
    return known.scale_to("s") if known and known.fits("s") else None


def as_interval(step: float, unit: str = "s") -> float | None:
    """A stated step in seconds; None if it is no step of time."""
    seconds = step * (seconds_in(unit) or 0)
    return seconds if 0 < seconds < math.inf and 1 / seconds < math.inf else None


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


def _next_quietly(blocks: Iterator[Block]) -> Block | None:
    """A sample that overflows, or is no number, counts as invalid without a word from NumPy."""
    with np.errstate(all="ignore"):
        return next(blocks, None)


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
