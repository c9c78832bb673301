"""National Instruments' TDMS, through npTDMS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers.binary import (
    Arrays,
    ArraySource,
    as_datetime,
    kind_of_array,
    silence,
    spans,
    timed,
)
from loadlife.readers.headings import split_headings
from loadlife.readers.source import Column, Group
from loadlife.units import known_unit

# npTDMS applies these. For any other it logs a line and returns the raw counts.
_KNOWN_SCALES = {
    "Linear", "Polynomial", "Table", "Strain", "RTD", "Thermistor", "Thermocouple", "Add",
    "Subtract", "AdvancedAPI",
}  # fmt: skip
_SCALE_TYPE = re.compile(r"NI_Scale\[\d+\]_Scale_Type")
# LabVIEW writes its epoch, 1904, where it knows no start.
_EARLIEST_START = np.datetime64("1905-01-01")

silence("nptdms")


class TdmsSource(ArraySource):
    """Channels of one TDMS group that share a rate and a start form a group."""

    format = "tdms"
    title = "TDMS"

    def _open(self) -> list[Group]:
        self._paths: dict[int, tuple[str, str]] = {}
        # Given a path, npTDMS would trust an index file that may be older than the record.
        with self._file.open("rb") as stream, TdmsFile.open(stream) as file:
            if file.file_status.incomplete_final_segment or _ends_inside_segment(stream):
                self._findings.once("truncated.file")
            channels = [
                channel
                for group in file.groups()
                for channel in group.channels()
                if len(channel) and _is_scalable(channel, group.properties, file.properties)
                if kind_of_array(channel.dtype)
            ]
            starts = [start for channel in channels if (start := _start(channel)) is not None]
            self._zero = min(starts, default=None)
            self.start = None if self._zero is None else as_datetime(self._zero)
            bases: dict[tuple[object, ...], list[tuple[TdmsChannel, Column]]] = {}
            for position, channel in enumerate(channels, start=1):
                self._paths[position] = channel.group_name, channel.name
                base = channel.group_name, _interval(channel), self._offset(channel)
                # After a cut, the channels of one table differ by less than a chunk.
                length = None if self.notices else len(channel)
                bases.setdefault((*base, length), []).append((channel, _column(channel, position)))
            return [self._group(members) for members in bases.values()]

    def _group(self, members: list[tuple[TdmsChannel, Column]]) -> Group:
        first, columns = members[0][0], [column for _, column in members]
        name, number = first.group_name, 1
        while name in self._lengths:
            number += 1
            name = f"{first.group_name} {number}"
        self._lengths[name] = max(len(channel) for channel, _ in members)
        if interval := _interval(first):
            return Group(name, tuple(columns), None, interval, self._offset(first))
        group = timed(name, columns)
        time = next((pair for pair in members if pair[1].position == group.time_position), None)
        if time is None or time[1].kind != "stamp":
            return group
        stamp = time[0].read_data(0, 1)[0]
        if self._zero is None:
            self._zero, self.start = stamp, as_datetime(stamp)
        offset = float((stamp - self._zero) / np.timedelta64(1, "s"))
        return Group(name, group.columns, group.time_position, None, offset)

    def _offset(self, channel: TdmsChannel) -> float:
        start = _start(channel)
        late = 0.0 if start is None else (start - self._zero) / np.timedelta64(1, "s")
        return float(late + channel.properties.get("wf_start_offset", 0.0))

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        with self._file.open("rb") as stream, TdmsFile.open(stream) as file:
            channels = {}
            for column in group.columns:
                group_name, name = self._paths[column.position]
                channels[column.position] = file[group_name][name]
            for start, count in spans(self._lengths[group.name], len(channels)):
                yield {key: _read(channel, start, count) for key, channel in channels.items()}


def _read(channel: TdmsChannel, start: int, count: int) -> NDArray[Any]:
    """Samples that a cut has taken from this channel are missing, never zero."""
    held = max(0, min(count, len(channel) - start))
    values: NDArray[Any] = channel.read_data(start, held) if held else np.empty(0, channel.dtype)
    if len(values) == count:
        return values
    kind = kind_of_array(values.dtype)
    filler = np.nan if kind == "number" else "" if kind == "text" else np.datetime64("NaT")
    return np.concatenate([values, np.full(count - len(values), filler)])


def _ends_inside_segment(stream: Any) -> bool:
    """Whether the file stops in a segment's header, which npTDMS passes over."""
    size, position, lead_in = stream.seek(0, 2), 0, 28
    while position + lead_in <= size:
        stream.seek(position)
        lead = stream.read(lead_in)
        position += lead_in + int.from_bytes(lead[12:20], "big" if lead[4] & 0x40 else "little")
    return bool(position != size)


def _is_scalable(channel: TdmsChannel, *parents: Mapping[str, Any]) -> bool:
    for properties in (channel.properties, *parents):
        types = {value for key, value in properties.items() if _SCALE_TYPE.fullmatch(key)}
        if types - _KNOWN_SCALES and properties.get("NI_Scaling_Status") != "scaled":
            raise InputError(
                f"channel {channel.name!r} has a scale of the unknown type "
                f"{min(types - _KNOWN_SCALES)!r}, so its values would be raw counts",
                "Save the file with scaled values, or export it as text.",
            )
        if types:
            break
    return True


def _column(channel: TdmsChannel, position: int) -> Column:
    properties, kind = channel.properties, kind_of_array(channel.dtype) or "number"
    heading = split_headings([channel.name])[0]
    keys = ("unit_string", "NI_UnitDescription", "Unit", "unit", "Units", "units")
    unit = next((str(properties[key]) for key in keys if properties.get(key)), heading.unit)
    aliases = (*heading.aliases, f"{channel.group_name}/{channel.name}")
    return Column(heading.name, position, "s" if kind == "stamp" else unit, kind, (), aliases)


def _interval(channel: TdmsChannel) -> float | None:
    properties = channel.properties
    unit = known_unit(str(properties.get("wf_xunit_string") or "s"))
    increment = float(properties.get("wf_increment", 0.0))
    return increment * unit.scale_to("s") if unit and unit.fits("s") and increment > 0 else None


def _start(channel: TdmsChannel) -> np.datetime64 | None:
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _EARLIEST_START else None
