"""The format imc3: binary records, each led by a mark such as `|CC1` [IMCtermite].

A logger describes its channels first, and then writes their samples in chunks. FAMOS writes each
channel's samples whole, and describes them at the end, where the file's last record points.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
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
from loadlife.readers.packed import Extent, Fields, Packing

_TRAILER_BYTES = 32
_REAL, _XY = 1, (2, 3)
_EVENTS_OR_COLOURS = 0x05
_SAVE_AS_IMC2 = "In FAMOS, save it in the format imc2, or export it as text."


@dataclass
class _Description:
    dx: float
    x0: float
    group: int
    flags: int
    combination: int
    x_unit: bytes
    components: list[tuple[int, float, float, bytes]] = field(default_factory=list)
    """Each as its number type, factor, offset and unit."""
    names: list[tuple[int, bytes]] = field(default_factory=list)
    extents: list[Extent] = field(default_factory=list)
    triggers_s: list[float] = field(default_factory=list)
    is_segmented: bool = False


def read(file: IO[bytes]) -> ImcContents:
    return _Reader(file).contents()


class _Reader:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._fields = file, Fields(file)
        self._result = ImcContents()
        self._groups: dict[int, bytes] = {}
        self._described: dict[int, _Description] = {}
        self._last = _Description(0, 0, 0, 0, 0, b"")
        self._next_sample = self._samples_end = self._chunks = 0

    def contents(self) -> ImcContents:
        fields = self._fields
        fields.raw(len(b"|imc3,1;"))
        handlers: dict[bytes, Callable[[], object]] = {
            b"|CB1": self._beginning, b"|CL1": self._language, b"|CG1": self._group,
            b"|CC1": self._channel, b"|CM1": self._component, b"|CH1": self._whole_samples,
            b"|CH2": self._whole_samples, b"|CZ1": self._segments, b"|CN1": self._name,
            b"|CP1": self._properties, b"|RN1": self._jump_to_descriptions,
            b"|RT1": self._trigger, b"|RC5": self._chunk, b"|Ri1": self._index,
            b"|CO1": lambda: (fields.counted(), fields.counted()),
        }  # fmt: skip
        skipped = {b"|Cd1": 32, b"|CA1": 20, b"|CD1": 20, b"|RR1": 0, b"|RE1": 0}
        try:
            while (mark := fields.raw(4)) not in (b"|CJ1", b"|CS1"):
                if mark in handlers:
                    handlers[mark]()
                elif mark in skipped:
                    fields.raw(skipped[mark])
                else:
                    cause = (
                        f"the imc3 file has a record {mark.decode('latin-1')!r} that is not read"
                    )
                    raise InputError(cause, _SAVE_AS_IMC2)
        except EOFError:
            if not self._chunks:
                raise
            self._result.is_cut = True
        for description in self._described.values():
            self._result.channels += self._channels(description)
        return self._result

    def _beginning(self) -> None:
        is_compressed, major = self._fields.take("11xB4xH2x")
        if is_compressed or major != 1:
            raise InputError("the imc3 file is compressed, or of a later version", _SAVE_AS_IMC2)

    def _language(self) -> None:
        self._result.code_page = self._fields.number("H2x")

    def _group(self) -> None:
        index = self._fields.number("I")
        self._groups[index] = self._fields.counted()
        self._fields.counted()

    def _channel(self) -> None:
        index, dx, x0, group, flags, combination = self._fields.take("IddI4xBxBx")
        self._last = _Description(dx, x0, group, flags, combination, self._fields.counted())
        self._described[index] = self._last
        limits.check_columns(len(self._described))

    def _component(self) -> None:
        number_type, factor, offset = self._fields.take("B3xdd")
        self._last.components.append((number_type, factor, offset, self._fields.counted()))

    def _whole_samples(self) -> None:
        trigger, used, size, envelope = self._fields.take("4xdQQQ")
        if envelope or used != size:
            raise InputError("the imc3 file has envelopes or events", _SAVE_AS_IMC2)
        # The second version of this record counts in nanoseconds.
        self._last.triggers_s.append(trigger / 1e9 if trigger > 1e12 else trigger)
        self._last.extents.append((self._next_sample, size))
        self._next_sample += size
        if self._next_sample > self._samples_end:
            raise ValueError("its samples run into their descriptions")

    def _segments(self) -> None:
        self._last.is_segmented = self._fields.number("20xQ") > 0
        self._fields.counted()

    def _name(self) -> None:
        self._last.names.append((self._fields.number("B"), self._fields.counted()))
        self._fields.counted()

    def _properties(self) -> None:
        for _ in range(self._fields.number("6xH")):
            self._fields.raw(2)
            self._fields.counted()
            self._fields.counted("I")

    def _jump_to_descriptions(self) -> None:
        self._next_sample = self._file.tell()
        self._file.seek(max(self._fields.size - _TRAILER_BYTES, 0))
        mark, self._samples_end = self._fields.take("4s4xQ")
        if mark != b"|CJ1" or self._samples_end < self._next_sample:
            raise ValueError("it is cut off before the descriptions of its channels")
        self._file.seek(self._samples_end)

    def _trigger(self) -> None:
        count, nanoseconds = self._fields.take("IQ")
        for _ in range(count):
            self._described[self._fields.number("8xI4x")].triggers_s.append(nanoseconds / 1e9)

    def _chunk(self) -> None:
        sizes = [self._fields.take("II") for _ in range(self._fields.number("I"))]
        position = self._file.tell()
        for index, size in sizes:
            self._described[index].extents.append((position, size))
            position += size
        self._chunks += len(sizes)
        limits.check_count(self._chunks, limits.MAX_PARTS, "chunks")
        self._file.seek(position)

    def _index(self) -> None:
        """It repeats the heads of the records before it."""
        for _ in range(self._fields.number("4xI")):
            mark, count = self._fields.take("4sI")
            self._fields.raw(8 + 16 * count if mark == b"|RT1" else 8 * count)

    def _channels(self, it: _Description) -> list[ImcChannel]:
        group, names = self._groups.get(it.group, b""), it.names or [(0, b"")]
        dtypes = [SAMPLE_TYPES.get(component[0]) for component in it.components]
        is_xy = it.combination in _XY and len(dtypes) == 2 and not self._chunks
        is_plain = not (it.flags & _EVENTS_OR_COLOURS or it.is_segmented or it.triggers_s[1:])
        if not (
            is_plain and all(dtypes) and (is_xy or (it.combination, len(dtypes)) == (_REAL, 1))
        ):
            return [ImcChannel(name, group) for _, name in names]
        packings = [Packing(str(dtype)) for dtype in dtypes]
        rows = sum(size for _, size in it.extents) // sum(packing.width for packing in packings)
        components, skip = [], 0
        for packing, (_, factor, offset, unit) in zip(packings, it.components, strict=True):
            event = ImcEvent(0, rows, sum(it.triggers_s), it.x0, it.dx, factor or 1.0, offset)
            components.append(ImcComponent(Packing(packing.dtype, skip), it.extents, [event], unit))
            skip += rows * packing.width
        times = components[1] if is_xy else None
        x_unit = (times.unit if times else b"") or it.x_unit
        return [ImcChannel(name, group, components[0], x_unit, times, bit) for bit, name in names]
