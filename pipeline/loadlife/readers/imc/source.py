"""From the channels of an imc file to tracks."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import IO

from loadlife.readers.binary import as_interval, seconds_in
from loadlife.readers.imc import keys, records
from loadlife.readers.imc.channel import ImcChannel, ImcComponent
from loadlife.readers.packed import decoded
from loadlife.readers.tracks import EvenRun, Timing, Track, TrackSource, time_track
from loadlife.units import known_unit


class ImcSource(TrackSource):
    """Channels of one imc group that share a rate, a trigger and a length form a group."""

    format = "imc"
    title = "imc"

    def _tracks(self, file: IO[bytes]) -> Iterator[tuple[Track, Timing]]:
        contents = (records if self._content.head.startswith(b"|imc3") else keys).read(file)
        if contents.is_cut:
            self._findings.once("truncated.file")
        self._time_tracks: dict[object, Track] = {}
        raw = [
            text
            for c in contents.channels
            for text in (c.name, c.group, c.values.unit if c.values else b"", c.x_unit)
        ]
        texts = decoded(raw, self.options.encoding or _encoding(contents.code_page))
        for index, channel in enumerate(contents.channels):
            name, group, unit, x_unit = texts[4 * index : 4 * index + 4]
            name = name or f"channel {index + 1}"
            values = channel.values
            if values is None or _is_frequency(x_unit):
                self._passed_over.append(name)
            elif values.length:
                stream = partial(values.samples, bit=channel.bit)
                track = Track(name, unit, values.length, stream, aliases=(f"{group}/{name}",))
                yield track, self._timing(channel, values, name, group, x_unit)

    def _timing(
        self, channel: ImcChannel, values: ImcComponent, name: str, group: str, x_unit: str
    ) -> Timing:
        first, scale = values.events[0], seconds_in(x_unit)
        if channel.times:
            is_time = bool(scale) or not x_unit
            axis = Track(f"{name} {'time' if is_time else 'x'}", x_unit, values.length,
                         channel.times.samples)  # fmt: skip
            return Timing(group, None, _moment(first.trigger_s, 0), times=axis)
        if not scale or not all(as_interval(event.dx, x_unit) for event in values.events):
            return Timing(group)
        start = _moment(first.trigger_s, first.x0 * scale)
        # Without a trigger time, X0 still places the channels among each other.
        offset = 0.0 if start else first.x0 * scale
        if len(values.events) == 1:
            return Timing(group, first.dx * scale, start, offset)
        runs = tuple(
            EvenRun(
                event.rows,
                event.trigger_s - first.trigger_s + (event.x0 - first.x0) * scale,
                event.dx * scale,
            )
            for event in values.events
        )
        times = self._time_tracks.setdefault((group, start, offset, runs), time_track(runs))
        return Timing(group, None, start, offset, times)


def _moment(trigger_s: float, late_s: float) -> datetime | None:
    """imc writes its epoch where it knows no trigger time."""
    return keys.EPOCH + timedelta(seconds=trigger_s + late_s) if 0 < trigger_s < 1e10 else None


def _encoding(code_page: int) -> str | None:
    try:
        return codecs.lookup(f"cp{code_page}").name
    except LookupError:
        return None


def _is_frequency(unit: str) -> bool:
    return unit.endswith("Hz") and known_unit(unit) is not None
