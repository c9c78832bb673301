"""The time records of a universal file: datasets 58 (text) and 58b (binary) [UFF 58].

Each dataset stands between two lines of `-1`. Dataset 58 has eleven lines of header and then one
channel's samples, several to a line.
"""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.binary import as_interval, seconds_in
from loadlife.readers.packed import Extent, Packing, decoded
from loadlife.readers.source import Group
from loadlife.readers.tracks import Stream, Timing, Track, TrackSource

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_HEADER_LINES = 11
_SEARCH_BYTES = 1 << 20
_LONGEST_DELIMITER = 256
_OPENING = re.compile(rb"[ \t]*-1[ \t]*\r?\n")
_CLOSING_TEXT = re.compile(rb"\n {0,4}-1[ \t]{0,200}\r?\n")
_CLOSING_BINARY = re.compile(rb"    -1 {0,200}\r?\n")
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d{1,3})?")
_AS_PYTHON = bytes.maketrans(b",dD", b".ee")
_TIME_RESPONSE, _GENERAL, _TIME = 1, 0, 17
_WIDTHS = {2: 4, 4: 8}
"""The bytes of a real sample, by the code of its type."""
_IEEE = b"2"
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_MOST_FILLERS = 5


@dataclass(frozen=True)
class _Dataset:
    """One function. `tag` is the line that starts with 58, in words."""

    tag: list[bytes]
    header: list[bytes]
    body: Extent
    is_closed: bool
    number: int

    @property
    def is_binary(self) -> bool:
        return self.tag[0].lower() == b"58b"


@dataclass(frozen=True)
class _Header:
    name: str
    place: str
    """The point and direction of the response."""
    is_time_record: bool
    width: int
    count: int
    is_even: bool
    first: float
    step: float
    x_unit: str
    unit: str


class UffSource(TrackSource):
    """Functions of one length, rate and first time form a group."""

    format = "uff"
    title = "UFF"

    def _open(self) -> list[Group]:
        """A file that an editor saved as UTF-16, or with lines that end in CR, is copied."""
        self._encoding, content = self.options.encoding, self._content
        is_wide = content.head.startswith(_WIDE_MARKS) or b"\0" in content.head[:4]
        if is_wide or b"\n" not in content.head[:_LONGEST_DELIMITER]:
            self._encoding = "utf-8" if is_wide else self._encoding
            self._file = self._scratch_folder() / "record"
            with self._file.open("wb") as copy:
                for piece in content.pieces(_SEARCH_BYTES, None):
                    copy.write(piece.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        return super()._open()

    def _tracks(self, file: IO[bytes]) -> Iterator[tuple[Track, Timing]]:
        datasets = list(self._datasets(file))
        if not datasets:
            cause = "the universal file holds no dataset 58, and so no time record"
            raise InputError(cause, "Export the channels as time records (UFF 58 or 58b).")
        headers = [_header(dataset, self._encoding) for dataset in datasets]
        uses = Counter(header.name for header in headers if header.is_time_record)
        for dataset, header in zip(datasets, headers, strict=True):
            if not header.is_time_record:
                self._passed_over.append(header.name)
                continue
            name = f"{header.name} {header.place}".strip() if uses[header.name] > 1 else header.name
            streams = (_binary_streams if dataset.is_binary else _text_streams)(dataset, header)
            track = Track(name, header.unit, header.count, streams[-1], aliases=(header.place,))
            if header.is_even:
                offset = header.first * (seconds_in(header.x_unit) or 0)
                yield track, Timing("", as_interval(header.step, header.x_unit), None, offset)
            else:
                times = Track(f"{name} time", header.x_unit, header.count, streams[0])
                yield track, Timing(times=times)

    def _datasets(self, file: IO[bytes]) -> Iterator[_Dataset]:
        file.seek(3 if file.read(3) == codecs.BOM_UTF8 else 0)
        number = 0
        while line := _line(file):
            if not line.strip(b"\0\x1a \t\r\n"):
                continue
            number += 1
            limits.check_count(number, limits.MAX_OBJECTS, "datasets")
            if not _OPENING.fullmatch(line) and line.endswith(b"\n"):
                raise ValueError(f"dataset {number} does not start with -1")
            tag = _line(file).split() or [b""]
            is_function = tag[0].lower() in (b"58", b"58b")
            header = [_line(file) for _ in range(_HEADER_LINES * is_function)]
            start = file.tell()
            closing = _CLOSING_BINARY if tag[0].lower().endswith(b"b") else _CLOSING_TEXT
            end, is_closed = _pass_closing(file, closing)
            if not is_closed:
                self._findings.once("truncated.file")
            if is_function and header[-1].endswith(b"\n"):
                yield _Dataset(tag, header, (start, max(end - start, 0)), is_closed, number)


def _line(file: IO[bytes]) -> bytes:
    line = file.readline(limits.MAX_LINE_BYTES + 1)
    if len(line) > limits.MAX_LINE_BYTES and line.strip(b"\0"):
        raise limits.line_too_long("")
    return line


def _pass_closing(file: IO[bytes], closing: re.Pattern[bytes]) -> tuple[int, bool]:
    """Go past the next line of `-1`. Gives where the dataset's body ends, and if there was one."""
    position, size = file.tell() - 1, 4 * _LONGEST_DELIMITER
    while True:
        file.seek(position)
        data = file.read(size)
        is_last = len(data) < size
        if match := closing.search(data + b"\n" * is_last):
            file.seek(position + min(match.end(), len(data)))
            return position + match.start(), True
        if is_last:
            return position + len(data), False
        position, size = position + size - _LONGEST_DELIMITER, min(4 * size, _SEARCH_BYTES)


def _header(dataset: _Dataset, encoding: str | None) -> _Header:
    # The dots keep the blanks that the columns are counted by.
    lines = [line[1:] for line in decoded([b"." + it for it in dataset.header], encoding)]
    function = int(lines[5][:5].strip() or _GENERAL)
    numbers = _NUMBER.findall(lines[6][:30]) + _reals(lines[6][30:])
    data_type, count, is_even = (int(number) for number in numbers[:3])
    first, step = (float(number.encode().translate(_AS_PYTHON)) for number in numbers[3:5])
    x_type, x_unit = int(lines[7][:10].strip() or 0), _given(lines[7][46:])
    label, unit = _given(lines[8][25:46]), _given(lines[8][46:])
    x_unit = _x_unit(x_unit, is_time=x_type == _TIME or (function, x_type) == (_TIME_RESPONSE, 0))
    may_be_time = bool(seconds_in(x_unit)) or (not x_unit and x_type in (0, 1))
    is_record = function == _TIME_RESPONSE or (function == _GENERAL and may_be_time)
    place = _place(lines[5])
    # catman repeats the unit after the name.
    name = _given(lines[0]).removesuffix(f" : {unit}") or label or place
    return _Header(
        name or f"dataset {dataset.number}", place, is_record and data_type in _WIDTHS,
        _WIDTHS.get(data_type, 0), count, bool(is_even), first, step, x_unit, unit,
    )  # fmt: skip


def _x_unit(label: str, *, is_time: bool) -> str:
    """A time is in seconds unless its label, which may be in capitals, says otherwise."""
    bare = label.strip("[]() ").lower()
    return bare if seconds_in(bare) else label or ("s" if is_time else "")


def _reals(text: str) -> list[str]:
    """Parted by blanks or signs, or else filling their thirteen columns."""
    if re.search(r"[eEdD][-+]\d{4}", text):
        return [text[:13], text[13:26]]
    return _NUMBER.findall(text)


def _given(text: str) -> str:
    return "" if text.strip().upper() == "NONE" else text.strip()


def _place(line: str) -> str:
    entity, node, direction = _given(line[30:41]), line[41:51].strip(), line[51:55].strip()
    way = int(direction) if re.fullmatch(r"-?[1-6]", direction) else 0
    axis = f"{'-' if way < 0 else '+'}{_DIRECTIONS[abs(way)]}" if way else ""
    return ":".join(filter(None, (entity, node.lstrip("0"), axis)))


def _binary_streams(dataset: _Dataset, header: _Header) -> list[Stream]:
    """The times, if they are uneven, and the values."""
    if dataset.tag[1] not in (b"1", b"2") or dataset.tag[2] != _IEEE:
        cause = f"dataset {dataset.number} has its numbers in a format of DEC or IBM"
        raise InputError(cause, "Export it with IEEE numbers, or as text.")
    order, size = "<" if dataset.tag[1] == b"1" else ">", dataset.body[1]
    widths = [header.width]
    if not header.is_even:
        # Writers differ in whether times beside values of double precision are double too.
        stated = size if dataset.is_closed else int(dataset.tag[4])
        widths.insert(0, 4 if 0 <= stated - 12 * header.count <= 2 else header.width)
    if size - sum(widths) * header.count > 2 + _MOST_FILLERS * header.width:
        raise _surplus(dataset, header)
    packings = [
        Packing(f"{order}f{width}", sum(widths[:index]), 1, sum(widths) - width)
        for index, width in enumerate(widths)
    ]
    return [partial(_binary_samples, packing, dataset.body) for packing in packings]


def _binary_samples(
    packing: Packing, body: Extent, file: IO[bytes], rows: int
) -> Iterator[NDArray[Any]]:
    return packing.samples(file, [body], rows)


def _text_streams(dataset: _Dataset, header: _Header) -> list[Stream]:
    stride = 1 if header.is_even else 2
    return [partial(_text_samples, dataset, header, first) for first in range(stride)]


def _text_samples(
    dataset: _Dataset, header: _Header, first: int, file: IO[bytes], rows: int
) -> Iterator[Floats]:
    """Every number, or every second one from the `first`."""
    stride, seen = 1 if header.is_even else 2, 0
    widths = [13] if header.width == 4 else [20] if header.is_even else [13, 20]
    for data in _whole_lines(file, dataset, min(13 * rows, _SEARCH_BYTES)):
        numbers = _numbers(data, widths, header.name)
        if seen + len(numbers) > header.count * stride + _MOST_FILLERS:
            raise _surplus(dataset, header)
        yield numbers[(first - seen) % stride :: stride]
        seen += len(numbers)


def _whole_lines(file: IO[bytes], dataset: _Dataset, size: int) -> Iterator[bytes]:
    position, end = dataset.body[0], sum(dataset.body)
    while position < end:
        file.seek(position)
        data = (file.read(size) + _line(file))[: end - position]
        if not data:
            return
        position += len(data)
        if position == end and not dataset.is_closed:
            # The last number of a file that is cut off may have lost digits.
            data = data.rstrip(b"\0")
            data = data[: max(data.rfind(b" "), data.rfind(b"\n"), 0)]
        yield data


def _numbers(data: bytes, widths: list[int], name: str) -> Floats:
    data = data.translate(_AS_PYTHON)
    try:
        return np.fromiter(map(float, data.split()), np.float64)
    except ValueError:
        pass
    # Numbers that fill their columns have no blank between them.
    cells = []
    for line in data.splitlines():
        start = index = 0
        while line[start:].strip():
            end = start + widths[index % len(widths)]
            cells.append(line[start:end])
            start, index = end, index + 1
    try:
        return np.array(cells, np.float64)
    except ValueError as error:
        cause = f"the record {name!r} holds something that is not a number ({str(error)[-40:]})"
        raise InputError(cause, "Export it again.") from None


def _surplus(dataset: _Dataset, header: _Header) -> InputError:
    return InputError(
        f"dataset {dataset.number}, {header.name!r}, holds more than the {header.count} samples "
        "that its header states",
        "Export it again.",
    )
