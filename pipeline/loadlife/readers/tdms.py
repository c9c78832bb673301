"""National Instruments' TDMS [NI TDMS], through npTDMS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import IO, Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.reader import TdmsReader
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers.binary import as_datetime, as_interval, kind_of_array, silence, spans, timed
from loadlife.readers.headings import split_headings
from loadlife.readers.source import Column
from loadlife.readers.tracks import EvenRun, Timing, Track, TrackSource, time_track

# npTDMS applies these. For any other it logs a line and returns the raw counts.
_KNOWN_SCALES = {
    "Linear", "Polynomial", "Table", "Strain", "RTD", "Thermistor", "Thermocouple", "Add",
    "Subtract", "AdvancedAPI",
}  # fmt: skip
_SCALE_TYPE = re.compile(r"NI_Scale\[\d+\]_Scale_Type")
_UNIT_KEYS = ("unit_string", "NI_UnitDescription", "Unit", "unit", "Units", "units")
_TIMING_KEYS = ("wf_increment", "wf_start_time")
# LabVIEW writes its epoch, 1904, where it knows no start.
_EARLIEST_START = np.datetime64("1905-01-01")
# A start that is written again from the computer's clock jitters by less than this (a judgement).
_LEAST_PAUSE_S = 1.0
_BLOCKS_OF_A_CHUNK = 12

History = dict[str, dict[int, Any]]
"""For each property of a channel, its values by the first sample for which they hold."""

silence("nptdms")


class TdmsSource(TrackSource):
    """Channels of one TDMS group that share a rate and a start form a group."""

    format = "tdms"
    title = "TDMS"

    @contextmanager
    def _opened(self) -> Iterator[TdmsFile]:
        # Given a path, npTDMS would trust an index file that may be older than the record.
        with self._file.open("rb") as stream, TdmsFile.open(stream) as file:
            yield file

    def _tracks(self, file: TdmsFile) -> Iterator[tuple[Track, Timing]]:
        with self._file.open("rb") as stream:
            histories = _HistoryReader(stream).histories()
            is_cut = file.file_status.incomplete_final_segment or _ends_inside_segment(stream)
        if is_cut:
            self._findings.once("truncated.file")
        self._time_tracks: dict[object, tuple[Track, Timing]] = {}
        for group in file.groups():
            found = {}
            for channel in (channel for channel in group.channels() if len(channel)):
                _check_scale(channel, group.properties, file.properties)
                if not kind_of_array(channel.dtype):
                    self._passed_over.append(channel.name)
                    continue
                history = _changes(channel, histories.get(channel.path, {}))
                found[_track(channel)] = self._timing(channel, history), _is_default(channel)
            yield from self._settled(found, is_cut=is_cut)
        # They come last, so that the channels keep the positions that they have in the file.
        yield from self._time_tracks.values()

    def _timing(self, channel: TdmsChannel, history: History) -> Timing:
        properties = channel.properties
        x_unit = str(properties.get("wf_xunit_string") or "s")
        starts = {row: _start(it) for row, it in history.get("wf_start_time", {}).items()}
        start = next(filter(None, starts.values()), None)
        steps = {row: as_interval(float(it), x_unit) for row, it in history["wf_increment"].items()}
        timing = Timing(channel.group_name, steps[0], start, _offset(properties))
        if not all(steps.values()):
            return replace(timing, interval_s=None)
        late = {row: (it - start).total_seconds() for row, it in starts.items() if it and start}
        runs = _runs(len(channel), {row: step or 0.0 for row, step in steps.items()}, late)
        if len(runs) == 1:
            return timing
        times = time_track(runs)
        pair = times, replace(timing, interval_s=None, times=times)
        return self._time_tracks.setdefault((timing, *runs), pair)[1]

    def _settled(
        self, found: dict[Track, tuple[Timing, bool]], *, is_cut: bool
    ) -> Iterator[tuple[Track, Timing]]:
        """LabVIEW writes an increment of 1 where it knows none, so a time channel overrules it."""
        clocks = {
            track.length: replace(timing, interval_s=None)
            for track, (timing, _) in reversed(found.items())
            if _is_open(timing)
            if timed("", [Column(track.name, 1, track.unit, track.kind)]).time_position
        }
        timings = {}
        for track, (timing, is_default) in found.items():
            clock = next(iter(clocks.values()), None) if is_cut else clocks.get(track.length)
            timings[track] = clock if clock and _is_open(timing) else timing
            if is_default and not clock:
                self._findings.once("assumed.increment")
        # After a cut, the channels of one table differ by less than a chunk.
        longest = {timings[it]: it.length for it in sorted(timings, key=lambda it: it.length)}
        for track, timing in timings.items():
            yield replace(track, length=longest[timing]) if is_cut else track, timing


class _HistoryReader(TdmsReader):  # type: ignore[misc]
    """npTDMS keeps only the last value of a property, but each segment may give another."""

    def histories(self) -> dict[str, History]:
        self._histories: dict[str, History] = {}
        self.read_metadata()
        return self._histories

    def _read_segment_metadata(self, *arguments: Any) -> Any:
        segment, objects = super()._read_segment_metadata(*arguments)
        for path, properties in (objects or {}).items():
            known = self.object_metadata.get(path)
            history = self._histories.setdefault(path, {})
            for key, value in properties:
                if key in _TIMING_KEYS or key in _UNIT_KEYS or key.startswith("NI_Scale["):
                    values = history.setdefault(key, {})
                    # A property that is first given late holds from the beginning.
                    row = known.num_values if values and known else 0
                    if row == 0 or next(reversed(values.values())) != value:
                        values[row] = value
        return segment, objects


def _changes(channel: TdmsChannel, history: History) -> History:
    """A value given after the last sample corrects a single earlier one. Units and scales stay."""
    changes: History = {"wf_increment": {0: 0.0}}
    for key, values in history.items():
        held = {row: value for row, value in values.items() if row < len(channel)}
        changes[key] = held if len(held) > 1 else {0: next(reversed(values.values()))}
        if len(held) > 1 and key not in _TIMING_KEYS:
            raise InputError(
                f"channel {channel.name!r} changes its {key} at sample {sorted(held)[1] + 1}",
                "Split the file there, or export it with scaled values in one unit.",
            )
    return changes


def _runs(length: int, steps: dict[int, float], starts: dict[int, float]) -> list[EvenRun]:
    """A run ends where the increment changes, or where a new start shows a pause."""
    runs = [EvenRun(length, 0.0, steps[0])]
    for row in sorted({*steps, *starts} - {0}):
        last = runs[-1]
        rows = last.rows - (length - row)
        due = last.start_s + rows * last.interval_s
        step, start = steps.get(row, last.interval_s), starts.get(row, due)
        has_paused = start - due > _LEAST_PAUSE_S + last.interval_s
        if has_paused or step != last.interval_s:
            runs[-1] = replace(last, rows=rows)
            runs.append(EvenRun(length - row, start if has_paused else due, step))
    return runs


def _track(channel: TdmsChannel) -> Track:
    properties, kind = channel.properties, kind_of_array(channel.dtype) or "number"
    heading = split_headings([channel.name])[0]
    unit = next((str(properties[key]) for key in _UNIT_KEYS if properties.get(key)), heading.unit)
    aliases = (*heading.aliases, f"{channel.group_name}/{channel.name}")
    stream = partial(_samples, channel.group_name, channel.name)
    return Track(
        heading.name, "s" if kind == "stamp" else unit, len(channel), stream, kind, aliases
    )


def _samples(group: str, name: str, file: TdmsFile, rows: int) -> Iterator[NDArray[Any]]:
    channel = file[group][name]
    # npTDMS reads a whole chunk for any part of it, so a huge one is taken in few parts.
    chunk_rows = len(next(channel.data_chunks(), ()))
    rows = max(rows, min(chunk_rows, _BLOCKS_OF_A_CHUNK * rows))
    return (channel.read_data(start, count) for start, count in spans(len(channel), rows))


def _ends_inside_segment(stream: IO[bytes]) -> bool:
    """Whether the file stops in a segment's header, which npTDMS passes over."""
    size, position, lead_in = stream.seek(0, 2), 0, 28
    while position + lead_in <= size:
        stream.seek(position)
        lead = stream.read(lead_in)
        position += lead_in + int.from_bytes(lead[12:20], "big" if lead[4] & 0x40 else "little")
    return position != size


def _check_scale(channel: TdmsChannel, *parents: Mapping[str, Any]) -> None:
    for properties in (channel.properties, *parents):
        types = {value for key, value in properties.items() if _SCALE_TYPE.fullmatch(key)}
        if types - _KNOWN_SCALES and properties.get("NI_Scaling_Status") != "scaled":
            raise InputError(
                f"channel {channel.name!r} has a scale of the unknown type "
                f"{min(types - _KNOWN_SCALES)!r}, so its values would be raw counts",
                "Save the file with scaled values, or export it as text.",
            )
        if types:
            return


def _is_open(timing: Timing) -> bool:
    return timing.interval_s in (None, 1) and not timing.times


def _is_default(channel: TdmsChannel) -> bool:
    """Whether its timing is that of a waveform that LabVIEW has made from bare numbers."""
    start = channel.properties.get("wf_start_time")
    return channel.properties.get("wf_increment") == 1 and start is not None and not _start(start)


def _offset(properties: Mapping[str, Any]) -> float:
    """It is in the unit of the X axis."""
    unit = as_interval(1, str(properties.get("wf_xunit_string") or "s"))
    return float(properties.get("wf_start_offset", 0.0)) * (unit or 0)


def _start(value: Any) -> datetime | None:
    stamp = value.as_datetime64() if hasattr(value, "as_datetime64") else value
    return (
        as_datetime(stamp) if isinstance(stamp, np.datetime64) and stamp > _EARLIEST_START else None
    )
