"""ASAM MDF 2 to 4 [ASAM MDF]. asammdf, which is an extra, finds the raw samples."""

from __future__ import annotations

import re
import shutil
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from loadlife.readers import limits
from loadlife.readers.binary import (
    Arrays,
    ArraySource,
    block_rows,
    import_extra,
    kind_of_array,
    silence,
    spans,
)
from loadlife.readers.can_frames import DecodedFrames, needs_database
from loadlife.readers.mdf_values import UnknownFormula, physical, unit_of
from loadlife.readers.source import Column, Group

_TIME_MASTER = 1
_VIRTUAL_TYPES = (3, 6)
_ALL_INVALID = 1
_MOST_BLOCK_BYTES = 16 << 20
_FIRST_DATA_GROUP_AT = 88
_UNFINISHED_FLAGS = slice(60, 62)
_BUS_EVENT = re.compile(r"(CAN|LIN|FLX|ETH|MOST)_\w*Frame\b")
_FRAMES_AT_ONCE = 1 << 16

Place = tuple[int, int]
"""A channel group, and a channel in it."""


class MdfSource(ArraySource):
    """Each channel group is a group. All their master channels count from the file's start."""

    format = "mdf"
    title = "MDF"

    def _open(self) -> list[Group]:
        self._library = import_extra("asammdf", "mdf", self.title)
        silence("asammdf")
        self._places: dict[int, Place] = {}
        self._is_copy = False
        self._frames: DecodedFrames | None = None
        self._mend()
        with self._opened() as file:
            start = file.header.start_time
            self.start = start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start
            # From version 4.2 on, channel groups may share the master of another.
            families: dict[int, list[int]] = {}
            for index, group in enumerate(file.groups):
                if group.channel_group.cycles_nr and group.channels and _record_bytes(file, index):
                    families.setdefault(file.virtual_groups_map.get(index, index), []).append(index)
            buses = {master for master in families if _holds_frames(file.groups[master])}
            can = sorted(bus for bus in buses if _frame_channel(file.groups[bus], "ID"))
            groups = [
                self._group(file, m, members) for m, members in families.items() if m not in buses
            ]
            groups = [group for group in groups if len(group.columns) > bool(group.time_position)]
            if can and self.options.dbc:
                return groups + self._decoded(file, can, self.options.dbc)
            if can and not groups:
                raise needs_database()
            self._passed_over += [
                file.groups[bus].channels[-1].name.partition(".")[0] for bus in buses
            ]
        return groups

    def _decoded(self, file: Any, buses: list[int], dbc: str) -> list[Group]:
        message = import_extra("can", "can", "CAN", "python-can").Message
        frames = (
            message(**frame)
            for bus in buses
            for start, count in spans(self._rows(file, bus, [bus]), _FRAMES_AT_ONCE)
            for frame in _frames(file, bus, start, count)
        )
        self._frames = DecodedFrames(frames, dbc, self._scratch_folder(), self._findings, 0.0)
        groups = self._frames.groups(len(self._places) + 1)
        self._lengths |= self._frames.lengths
        return groups

    def _rows(self, file: Any, master: int, members: list[int]) -> int:
        size = self._file.stat().st_size
        held = [divmod(_bytes_held(file, i, size), _record_bytes(file, i)) for i in members]
        stated = int(file.groups[master].channel_group.cycles_nr)
        rows = min(stated, *(whole for whole, _ in held))
        if rows < stated or (self._is_copy and any(rest for _, rest in held)):
            self._findings.once("truncated.file")
        return rows

    def _mend(self) -> None:
        """A file that its logger did not finish, or that is cut off, is completed in a copy."""
        head = self._content.head
        is_unfinished = head.startswith(b"UnFinMF")
        if head[8:9] != b"4":
            return
        with self._file.open("rb") as file:
            lengths = {} if is_unfinished else dict(_cut_blocks(file))
        if lengths or any(head[_UNFINISHED_FLAGS]):
            copy = self._scratch_folder() / "record"
            shutil.copyfile(self._file, copy)
            self._file, self._is_copy = copy, True
        for address, length in lengths.items():
            with self._file.open("r+b") as file:
                file.seek(address + 8)
                file.write(struct.pack("<Q", length))

    def _group(self, file: Any, master: int, members: list[int]) -> Group:
        facts = file.groups[master].channel_group
        name = getattr(facts, "acq_name", "") or f"group {master + 1}"
        name += f" {master + 1}" if name in self._lengths else ""
        rows = self._lengths[name] = self._rows(file, master, members)
        places = [(i, number) for i in members for number in range(len(file.groups[i].channels))]
        limits.check_columns(len(self._places) + len(places))
        columns, time = [], None
        for place, signal in zip(places, _select(file, places, 0, 1), strict=True) if rows else ():
            channel = _channel(file, place)
            is_plain = signal.samples.ndim == 1 and kind_of_array(signal.samples.dtype)
            try:
                kind = kind_of_array(_samples(file, place, signal, 0).dtype) if is_plain else None
            except UnknownFormula as unknown:
                self._findings.once("passed-over.formula", column=channel.name, text=str(unknown))
                kind = None
            if kind is None:
                self._passed_over.append(channel.name)
                continue
            position = len(self._places) + 1
            self._places[position] = place
            is_master = place == (master, file.masters_db.get(master))
            if is_master and getattr(channel, "sync_type", _TIME_MASTER) == _TIME_MASTER:
                time = position
            unit = "s" if time == position else unit_of(channel)
            columns.append(Column(channel.name, position, unit, kind))
        return Group(name, tuple(columns), time)

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        if self._frames and group.columns[0].position not in self._places:
            yield from self._frames.arrays(group, self._findings)
            return
        places = {column.position: self._places[column.position] for column in group.columns}
        with self._opened() as file:
            width = sum(_record_bytes(file, index) for index in {i for i, _ in places.values()})
            size = min(block_rows(len(places)), _MOST_BLOCK_BYTES // width + 1)
            for start, count in spans(self._lengths[group.name], size):
                signals = _select(file, list(places.values()), start, count)
                yield {
                    position: _samples(file, place, signal, start)
                    for (position, place), signal in zip(places.items(), signals, strict=True)
                }

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        # Given a path, asammdf maps the file and loads each channel whole for every block.
        with (
            self._file.open("r+b" if self._is_copy else "rb") as stream,
            self._library.MDF(stream, process_bus_logging=False) as file,
        ):
            yield file


def _cut_blocks(file: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The blocks of samples that reach past the file's end, each with the length that is left."""
    size = file.seek(0, 2)

    def at(address: int, layout: str) -> tuple[Any, ...]:
        file.seek(min(address, size))
        return struct.unpack_from(layout, file.read(24) + bytes(24))

    (address,), seen = at(_FIRST_DATA_GROUP_AT, "<Q"), set()
    while address and address not in seen:
        seen.add(address)
        address, data = at(address + 24, "<Q8xQ")
        mark, length = at(data, "<4s4xQ")
        if mark == b"##DT" and data + 24 <= size < data + length:
            yield data, size - data


def _record_bytes(file: Any, index: int) -> int:
    group = file.groups[index]
    flags_inline = getattr(group.channel_group, "invalidation_bytes_nr", 0) * (not group.uses_ld)
    return int(group.channel_group.samples_byte_nr + flags_inline)


def _bytes_held(file: Any, index: int, size: int) -> int:
    """asammdf fills the rows that a file states and does not hold with arbitrary memory."""
    group, held = file.groups[index], 0
    for block in group.data_blocks:
        is_in_place = not block.block_type and not group.data_location
        stated = block.original_size
        held += min(stated, max(size - block.address, 0)) if is_in_place else stated
    return held


def _holds_frames(group: Any) -> bool:
    return any(_BUS_EVENT.match(channel.name) for channel in group.channels)


def _frame_channel(group: Any, part: str) -> list[int]:
    """The number of the channel that holds this part of a CAN data frame, if there is one."""
    names = (f"CAN_DataFrame.{part}", part)
    is_can = any(channel.name.startswith("CAN_DataFrame") for channel in group.channels)
    return [n for n, channel in enumerate(group.channels) if is_can and channel.name in names][:1]


def _frames(file: Any, bus: int, start: int, count: int) -> Iterator[dict[str, Any]]:
    """Frames in python-can's terms, from the channels that [ASAM MDF] gives to bus logging."""
    parts = {}
    for part in ("ID", "IDE", "BusChannel", "DataLength", "DataBytes"):
        for number in _frame_channel(file.groups[bus], part):
            (parts[part],) = _select(file, [(bus, number)], start, count)
    columns = {
        part: signal.samples.tolist() for part, signal in parts.items() if part != "DataBytes"
    }
    for row, time in enumerate(parts["ID"].timestamps.tolist()):
        frame = {part: values[row] for part, values in columns.items()}
        data = parts["DataBytes"].samples[row : row + 1].tobytes()
        yield {
            "timestamp": time,
            "channel": frame.get("BusChannel"),
            "arbitration_id": frame["ID"] & 0x1FFFFFFF,
            # Without a channel for it, the highest bit of the identifier says that it is extended.
            "is_extended_id": bool(frame.get("IDE") or frame["ID"] > 0x7FF),
            "data": data[: frame.get("DataLength")],
        }


def _channel(file: Any, place: Place) -> Any:
    return file.groups[place[0]].channels[place[1]]


def _select(file: Any, places: list[Place], start: int, count: int) -> list[Any]:
    signals: list[Any] = file.select(
        [(None, *place) for place in places],
        record_offset=start,
        record_count=count,
        raw=True,
        copy_master=False,
    )
    return signals


def _samples(file: Any, place: Place, signal: Any, start: int) -> NDArray[Any]:
    channel, raw, is_version_4 = _channel(file, place), signal.samples, file.version >= "4"
    if is_version_4 and channel.channel_type in _VIRTUAL_TYPES:
        # Its raw value is the number of the record, which asammdf counts afresh in each block.
        raw = np.arange(start, start + len(raw), dtype=np.float64)
    elif not is_version_4 and channel.channel_type and not channel.bit_count:
        return np.arange(start, start + len(raw)) * float(channel.sampling_rate)
    values = physical(channel, raw)
    if values.dtype.kind not in "biuf":
        return values
    if is_version_4 and channel.flags & _ALL_INVALID:
        return np.full(len(values), np.nan)
    if signal.invalidation_bits is None:
        return values
    return np.where(np.asarray(signal.invalidation_bits, bool), np.nan, values)
