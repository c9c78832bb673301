"""The format imc2: keys such as `|CP,1,16,...;`, which are text but for the samples in `CS`.

A key has two letters, a version, the length of its body, and the body [imc FAMOS]. `CG` opens a
field and `CC` one of its components; the keys that follow describe that component.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import IO

from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.imc.channel import (
    SAMPLE_TYPES,
    ImcChannel,
    ImcComponent,
    ImcContents,
    ImcEvent,
)
from loadlife.readers.packed import Extent, Packing

EPOCH = datetime(1980, 1, 1)
_KEY = re.compile(rb"\|([A-Za-z]{2}), *(\d+), *(\d+) *,")
_KEY_END = re.compile(rb";\s*\|[A-Za-z]{2}, *\d")
_LOOK_BYTES = 4096
_EVENT = struct.Struct("<II7dII")
_REAL, _XY = (1,), (2, 3)


class _Body:
    """The fields of one key, which commas part."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def field(self) -> bytes:
        end = self.data.find(b",", self.at)
        end = len(self.data) if end < 0 else end
        text, self.at = self.data[self.at : end], end + 1
        return text

    def whole(self) -> int:
        return int(self.field())

    def wholes(self, count: int) -> list[int]:
        return [self.whole() for _ in range(count)]

    def real(self) -> float:
        return float(self.field())

    def text(self) -> bytes:
        """A length and a text, which may hold commas, and may stand in quotes that do not count."""
        count = max(self.whole(), 0)
        quoted = self.data[self.at : self.at + count + 2]
        if len(quoted) == count + 2 and quoted[:1] == quoted[-1:] == b'"':
            self.at += count + 3
            return quoted[1:-1]
        if self.data[self.at + count : self.at + count + 1] not in (b"", b","):
            return self.field()
        text, self.at = self.data[self.at : self.at + count], self.at + count + 1
        return text


@dataclass(frozen=True)
class _Axis:
    dx: float = 0.0
    unit: bytes = b""
    x0: float | None = None
    """None where each buffer gives its own."""
    is_reduced: bool = False


@dataclass(frozen=True)
class _Buffer:
    """A ring: its samples start at `first`, and go on at its beginning."""

    reference: int
    block: int
    offset: int
    size: int
    first: int
    filled: int
    is_new_event: bool
    x0: float
    added_s: float


@dataclass
class _Part:
    """What the keys say of one component."""

    is_x: bool = False
    is_digital: bool = False
    axis: _Axis = _Axis()
    trigger_s: float = 0.0
    is_segmented: bool = False
    reference: int = 0
    packing: Packing | None = None
    buffers: list[_Buffer] = field(default_factory=list)
    factor: float = 1.0
    offset: float = 0.0
    unit: bytes = b""
    names: list[tuple[int, int, bytes]] = field(default_factory=list)
    """Each with its group and its bit."""
    event_choice: list[int] = field(default_factory=list)


def read(file: IO[bytes]) -> ImcContents:
    return _Reader(file).contents()


class _Reader:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, 2)
        self._result = ImcContents()
        self._fields: list[tuple[int, list[_Part]]] = []
        self._part = _Part()
        self._groups: dict[int, bytes] = {}
        self._blocks: dict[int, Extent] = {}
        self._buffers: dict[int, list[_Buffer]] = {}
        self._events: dict[int, list[tuple[float, ...]]] = {}

    def contents(self) -> ImcContents:
        handlers: dict[bytes, Callable[[_Body, int], None]] = {
            b"CF": self._format, b"CK": self._closure, b"NL": self._language, b"CB": self._group,
            b"CG": self._field, b"CC": self._component, b"CD": self._axis, b"CZ": self._segments,
            b"NT": self._trigger, b"CP": self._packing, b"Cb": self._buffer, b"CR": self._range,
            b"CN": self._name, b"Cv": self._event_choice, b"CV": self._event_list,
            b"Ca": self._added_references,
        }  # fmt: skip
        for name, version, (start, length) in self._keys():
            self._file.seek(start)
            if name == b"CS":
                self._block(version, start, length)
            elif name in handlers and start + length <= self._size:
                limits.check_count(length, limits.MAX_CHUNK_BYTES, "bytes in one key")
                handlers[name](_Body(self._file.read(length)), version)
        for kind, parts in self._fields:
            self._result.channels += self._channels(kind, parts)
        if not self._blocks and self._result.is_cut:
            raise EOFError("it ends before its samples")
        return self._result

    def _keys(self) -> Iterator[tuple[bytes, int, Extent]]:
        position = count = 0
        while position < self._size:
            self._file.seek(position)
            ahead = self._file.read(_LOOK_BYTES)
            if filling := len(ahead) - len(ahead.lstrip(b"\0\x1a \t\r\n")):
                position += filling
                continue
            if not (match := _KEY.match(ahead)):
                if not self._blocks and position + len(ahead) < self._size:
                    raise ValueError(f"there is no key at byte {position}")
                self._result.is_cut = True
                return
            count += 1
            limits.check_count(count, limits.MAX_PARTS, "keys")
            start, length = position + match.end(), int(match[3])
            self._file.seek(min(start + length, self._size))
            if self._file.read(1) != b";":
                # Some writers miscount the length of a key that is text.
                end = _KEY_END.search(ahead, match.end()) if match[1] != b"CS" else None
                length = end.start() - match.end() if end else length
                self._result.is_cut |= not end
            yield match[1], int(match[2]), (start, length)
            position = start + length + 1

    def _format(self, body: _Body, version: int) -> None:
        if (version, body.whole()) != (2, 1):
            cause = "this imc file is in a format from before FAMOS 3, or not in Intel's byte order"
            raise InputError(cause, "Save it again in FAMOS.")

    def _closure(self, body: _Body, _: int) -> None:
        self._result.is_cut |= body.wholes(2)[1] == 0

    def _added_references(self, body: _Body, _: int) -> None:
        if any(int(number) for number in body.data.split(b",")):
            cause = "this imc file is joined from several, each with its own numbering (key Ca)"
            raise InputError(cause, "Save it again in FAMOS.")

    def _language(self, body: _Body, _: int) -> None:
        self._result.code_page = body.whole()

    def _group(self, body: _Body, _: int) -> None:
        index = body.whole()
        self._groups[index] = body.text()

    def _field(self, body: _Body, _: int) -> None:
        self._fields.append((body.wholes(2)[1], []))
        limits.check_columns(len(self._fields))
        self._part = _Part()

    def _component(self, body: _Body, _: int) -> None:
        index, nature = body.wholes(2)
        # An axis or a trigger time holds for the components after it, until another is given.
        last = self._part
        self._part = _Part(index == 2, nature == 2, last.axis, last.trigger_s, last.is_segmented)
        self._fields[-1][1].append(self._part)

    def _axis(self, body: _Body, version: int) -> None:
        dx, _calibrated, unit = body.real(), body.field(), body.text()
        is_reduced, x0 = int(body.field() or 0) != 0, None
        if version > 1:
            body.wholes(2)
            own_x0, use = body.real(), body.whole()
            x0 = {0: 0.0, 1: None}.get(use, own_x0)
        self._part.axis = _Axis(dx, unit, x0, is_reduced)

    def _segments(self, *_: object) -> None:
        self._part.is_segmented = True

    def _trigger(self, body: _Body, _: int) -> None:
        day, month, year, hour, minute = body.wholes(5)
        try:
            since = datetime(year, month, day, hour, minute) - EPOCH
        except ValueError:
            return
        self._part.trigger_s = since.total_seconds() + body.real()

    def _packing(self, body: _Body, _: int) -> None:
        self._part.reference, width, number_type, _bits, mask, skip, run, gap = body.wholes(8)
        dtype = SAMPLE_TYPES.get(number_type)
        if dtype and int(dtype[2:]) == width and not mask:
            self._part.packing = Packing(dtype, skip, run if gap else 1, gap)

    def _buffer(self, body: _Body, _: int) -> None:
        count, user_bytes = body.wholes(2)
        for _ in range(count):
            *place, is_new_event = body.wholes(7)
            if min(*place, user_bytes) < 0:
                raise ValueError("a buffer has a negative size")
            reference, block, offset, size, first, filled = place
            buffer = _Buffer(
                reference, block, offset, size, first, min(filled, size), bool(is_new_event),
                body.real(), body.real(),
            )  # fmt: skip
            body.at += user_bytes
            body.at += body.data[body.at : body.at + 1] == b","
            self._part.buffers.append(buffer)
            self._buffers.setdefault(reference, []).append(buffer)

    def _range(self, body: _Body, _: int) -> None:
        is_scaled, factor, offset, _calibrated = (
            body.whole(),
            body.real(),
            body.real(),
            body.field(),
        )
        self._part.unit = body.text()
        if is_scaled:
            self._part.factor, self._part.offset = factor, offset

    def _name(self, body: _Body, _: int) -> None:
        group, _reserved, bit = body.wholes(3)
        self._part.names.append((group, bit, body.text()))

    def _event_choice(self, body: _Body, _: int) -> None:
        self._part.event_choice = body.wholes(9)

    def _event_list(self, body: _Body, _: int) -> None:
        index, count = body.wholes(2)
        events = self._events.setdefault(index, [])
        is_bare = len(body.data) - body.at == count * _EVENT.size
        for _ in range(count):
            if not is_bare:
                body.whole()
            events.append(_EVENT.unpack_from(body.data, body.at))
            body.at += _EVENT.size + (not is_bare)

    def _block(self, version: int, start: int, length: int) -> None:
        body = _Body(self._file.read(min(length, _LOOK_BYTES)))
        index = body.whole()
        if version > 1 and body.wholes(2)[0]:
            raise InputError("the samples of this imc file are compressed", "Save it uncompressed.")
        self._blocks[index] = start + body.at, length - body.at

    def _channels(self, kind: int, parts: list[_Part]) -> Iterator[ImcChannel]:
        x = next((part for part in parts if part.is_x), None)
        times = self._samples_of(x) if x and kind in _XY else None
        for part in (part for part in parts if not part.is_x):
            values = self._samples_of(part)
            if kind not in _REAL and not (values and times and times.length == values.length):
                values = None
            x_unit = (times.unit if times else b"") or part.axis.unit
            names = part.names or (x.names if x else []) or [(0, 0, b"")]
            for group, bit, name in names if part.is_digital else names[:1]:
                bit = bit if part.is_digital else 0
                yield ImcChannel(name, self._groups.get(group, b""), values, x_unit, times, bit)

    def _samples_of(self, part: _Part) -> ImcComponent | None:
        if part.packing is None or part.axis.is_reduced or part.is_segmented:
            return None
        own = [buffer for buffer in part.buffers if buffer.reference == part.reference]
        # Channels that each number their buffer 1 are told apart by where the key stands.
        buffers = own or self._buffers.get(part.reference, [])
        extents: list[Extent] = []
        events: list[ImcEvent] = []
        size = 0
        for buffer in buffers:
            extents += self._extents(buffer)
            first, size = part.packing.count(size), size + buffer.filled
            rows = part.packing.count(size) - first
            if events and not buffer.is_new_event:
                events[-1] = replace(events[-1], rows=events[-1].rows + rows)
                continue
            x0 = buffer.x0 if part.axis.x0 is None else part.axis.x0
            trigger_s = part.trigger_s + buffer.added_s
            events.append(
                ImcEvent(first, rows, trigger_s, x0, part.axis.dx, part.factor, part.offset)
            )
        if not buffers:
            self._result.is_cut = True
        elif part.event_choice:
            events = list(self._listed_events(part, events[0], part.packing.count(size)))
            if part.is_x and len(events) > 1:
                return None
        return ImcComponent(part.packing, extents, [it for it in events if it.rows], part.unit)

    def _extents(self, buffer: _Buffer) -> list[Extent]:
        """What a cut has taken lies past the file's end, where reading stops."""
        start, room = self._blocks.get(buffer.block, (self._size, buffer.offset + buffer.size))
        self._result.is_cut |= buffer.block not in self._blocks
        tail = min(buffer.filled, buffer.size - buffer.first)
        if tail < 0 or buffer.offset + buffer.first + tail > room:
            raise ValueError("a buffer lies outside its block of samples")
        start += buffer.offset
        return [(start + buffer.first, tail), (start, buffer.filled - tail)]

    def _listed_events(self, part: _Part, usual: ImcEvent, held: int) -> Iterator[ImcEvent]:
        """The key Cv picks events from a list, and says in bits which of their fields hold."""
        index, first, run, gap, count, own_trigger, own_axis, *own_scales = part.event_choice
        own_scale, listed = own_scales[part.is_x], self._events.get(index, [])
        if count > len(listed):
            raise ValueError("its list of events is incomplete")
        for number in range(count):
            entry = listed[first + number // run * (run + gap) + number % run]
            start, rows = (int(entry[at]) + (int(entry[at + 9]) << 32) for at in (0, 1))
            if start + rows > held:
                raise ValueError("an event lies outside its buffer")
            yield ImcEvent(
                start,
                rows,
                entry[2] if own_trigger else usual.trigger_s,
                entry[5] if own_axis & 2 else usual.x0,
                entry[8] if own_axis & 1 else usual.dx,
                entry[6 + part.is_x] if own_scale & 1 else usual.factor,
                entry[3 + part.is_x] if own_scale & 2 else usual.offset,
            )
