"""CAN frames as channels. cantools, which is an extra, decodes them by the user's database.

Each message has its own rate, so it forms a group; so does each bus or sender that carries it.
Decoded rows wait in temporary files, which keeps the memory flat.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.binary import Arrays, block_rows, import_extra, silence, spans
from loadlife.readers.findings import Findings
from loadlife.readers.source import Column, Group

TITLE = "CAN"
_BUFFERED_NUMBERS = 1 << 13
_J1939_LAST_READING = 0xFA
"""In the highest byte of a signal. Greater codes mean "error" or "not available" [SAE J1939]."""


def needs_database() -> InputError:
    return InputError(
        "the file holds raw CAN frames, which mean nothing without their database",
        'Give it with read = { dbc = "FILE.dbc" }, or export the decoded signals.',
    )


@dataclass
class _Stream:
    """The frames of one message on one bus from one sender."""

    message: Any
    bus: str
    frame_id: int
    path: Path
    rows: int = 0
    waiting: array[float] = field(default_factory=lambda: array("d"))

    def flush(self) -> None:
        with self.path.open("ab") as file:
            self.waiting.tofile(file)
        del self.waiting[:]


class DecodedFrames:
    """`frames` are python-can's messages. Times count from `origin_s`, or from the first frame."""

    def __init__(
        self,
        frames: Iterable[Any],
        dbc: str,
        folder: Path,
        findings: Findings,
        origin_s: float | None = None,
    ) -> None:
        self.origin_s = origin_s
        self.lengths: dict[str, int] = {}
        self._folder = folder
        self._messages = _messages(dbc)
        self._streams: dict[tuple[str, int, bool], _Stream | None] = {}
        self._by_name: dict[str, _Stream] = {}
        self._undecoded: Counter[str] = Counter()
        for frame in frames:
            if not (frame.is_error_frame or frame.is_remote_frame):
                self._add(frame)
        if not self._streams:
            raise InputError("the file holds no CAN frames of data", "Check the file.")
        unknown = sorted({key[1] for key, stream in self._streams.items() if stream is None})
        shown = ", ".join(f"0x{frame_id:X}" for frame_id in unknown[:10])
        if not any(stream and stream.rows for stream in self._streams.values()):
            cause = f"{Path(dbc).name} decodes none of the frames, whose identifiers are {shown}"
            raise InputError(cause, "Give the database of this bus.")
        if unknown:
            findings.once("passed-over.frames", count=len(unknown), names=shown)
        for name, count in self._undecoded.items():
            findings.count("unreadable.frames", count, column=name)

    def groups(self, first_position: int) -> list[Group]:
        """Each with its time as the first column."""
        streams = [stream for stream in self._streams.values() if stream and stream.rows]
        streams.sort(key=lambda stream: (stream.message.name, stream.bus, stream.frame_id))
        groups, position = [], first_position
        for stream in streams:
            stream.flush()
            alike = [other for other in streams if other.message is stream.message]
            name = stream.message.name
            name += f" bus {stream.bus}" * (len({other.bus for other in alike}) > 1)
            name += f" 0x{stream.frame_id:X}" * (len({other.frame_id for other in alike}) > 1)
            headings = [("time", "s"), *((it.name, it.unit or "") for it in stream.message.signals)]
            columns = tuple(Column(n, position + i, unit) for i, (n, unit) in enumerate(headings))
            self._by_name[name], self.lengths[name] = stream, stream.rows
            groups.append(Group(name, columns, position))
            position += len(columns)
        return groups

    def arrays(self, group: Group, findings: Findings) -> Iterator[Arrays]:
        stream, width = self._by_name[group.name], len(group.columns)
        time, *columns = group.columns
        with stream.path.open("rb") as file:
            for _, count in spans(stream.rows, block_rows(width)):
                times, *raws = np.fromfile(file, np.float64, count * width).reshape(-1, width).T
                arrays = {time.position: times}
                for column, signal, raw in zip(columns, stream.message.signals, raws, strict=True):
                    is_code = _is_code(stream.message, signal, raw)
                    if codes := int(is_code.sum()):
                        findings.count("unreadable.codes", codes, column=column.name)
                    values = raw * signal.scale + signal.offset
                    arrays[column.position] = np.where(is_code, np.nan, values)
                yield arrays

    def _add(self, frame: Any) -> None:
        self.origin_s = frame.timestamp if self.origin_s is None else self.origin_s
        key = str(frame.channel), frame.arbitration_id, frame.is_extended_id
        if key not in self._streams:
            limits.check_count(len(self._streams), limits.MAX_OBJECTS, "frame identifiers")
            message = self._message(*key[1:])
            path = self._folder / f"frames-{len(self._streams)}"
            self._streams[key] = message and _Stream(message, *key[:2], path)
        if (stream := self._streams[key]) is None:
            return
        try:
            raw = stream.message.decode(bytes(frame.data), decode_choices=False, scaling=False)
        # Too few bytes, or a multiplexer's value that the database lacks.
        except Exception:
            self._undecoded[stream.message.name] += 1
            return
        stream.waiting.append(frame.timestamp - self.origin_s)
        stream.waiting.extend(raw.get(it.name, math.nan) for it in stream.message.signals)
        stream.rows += 1
        if len(stream.waiting) >= _BUFFERED_NUMBERS:
            stream.flush()

    def _message(self, frame_id: int, is_extended: bool) -> Any:
        alike = [it for it in self._messages if it.is_extended_frame == is_extended]
        exact = [it for it in alike if it.frame_id == frame_id]
        group = _parameter_group(frame_id)
        by_group = [it for it in alike if _is_j1939(it) and _parameter_group(it.frame_id) == group]
        return next(iter(exact + by_group), None)


def _messages(dbc: str) -> list[Any]:
    cantools = import_extra("cantools", "can", TITLE)
    silence("cantools")
    name = Path(dbc).name
    try:
        limits.check_count(Path(dbc).stat().st_size, limits.MAX_DATABASE_BYTES, "bytes")
        content = Path(dbc).read_bytes()
    except OSError as error:
        cause = f"the file cannot be opened: {error.strerror}"
        raise InputError(cause, "Correct `dbc` in `read`.", name) from None
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")  # The format's own encoding.
    try:
        database = cantools.database.load_string(text, "dbc", strict=False)
    except Exception as error:
        cause = f"this is no sound CAN database ({str(error)[:120]})"
        raise InputError(cause, "Save it again as a DBC file.", name) from None
    return [message for message in database.messages if message.signals]


def _is_j1939(message: Any) -> bool:
    return bool(message.protocol == "j1939")


def _parameter_group(frame_id: int) -> int:
    """J1939's PGN: the identifier without its priority, its sender and any receiver."""
    number = frame_id >> 8 & 0x3FFFF
    return number if number >> 8 & 0xFF >= 0xF0 else number & 0x3FF00


def _is_code(message: Any, signal: Any, raw: Any) -> Any:
    """Which raw values are no readings. The values of a signal without a unit are states."""
    is_code = np.zeros(len(raw), bool)
    if signal.choices and signal.unit:
        named = [code for code in signal.choices if code]
        is_code |= np.isin(raw, named) & ~_is_in_range(signal, raw, unstated=False)
    if signal.is_signed or signal.is_float or signal.length < 8:
        return is_code
    if _is_j1939(message) and signal.length % 8 == 0:
        return is_code | (raw >= (_J1939_LAST_READING + 1) << (signal.length - 8))
    return is_code | ((raw == 2**signal.length - 1) & ~_is_in_range(signal, raw, unstated=True))


def _is_in_range(signal: Any, raw: Any, *, unstated: bool) -> Any:
    """Within the range that the database states, to half a step."""
    if signal.minimum is None or signal.maximum is None:
        return np.full(len(raw), unstated)
    values, slack = raw * signal.scale + signal.offset, abs(signal.scale) / 2
    return (values >= signal.minimum - slack) & (values <= signal.maximum + slack)
