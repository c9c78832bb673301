"""The binary files of HBM catman 4.5 and later: headers, then one channel after another.

The layout is that of HBM's description of the format [HBM catman].
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import IO

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.readers import limits
from loadlife.readers.binary import as_interval, seconds_in
from loadlife.readers.packed import Fields, Packing, decoded
from loadlife.readers.tracks import EvenRun, Timing, Track, TrackSource, time_track

OVERFLOW = -1_000_000.0
_SUMMED_CHANNELS = 8
_FIRST_VERSION, _WITH_SENSORS = 5010, 5012
_RESERVED_TEXTS = 32
_PRECISION_AT, _CONTENT_TYPE_AT = 140, 144
_NUMBERS, _SINGLE_NUMBERS = 0, 4
"""Formats of a channel. The others are texts and binary objects."""
_SAMPLE_TYPES = {0: "<f8", 1: "<f4", 2: "<u2"}
_MOST_TRAILING_BYTES = 64
"""For each channel, after the samples: the format in which catman shows its numbers."""
_FULL_COUNT = 32767
_DAY_ZERO = datetime(1899, 12, 30)
_TIME_CHANNEL = re.compile(r"(?i)(time|zeit|temps|tiempo|tempo|время)(\b|_)")


@dataclass(frozen=True)
class _Channel:
    name: bytes
    unit: bytes
    length: int
    width: int
    """Of a sample in the file."""
    dtype: str | None
    """None for text and binary objects."""
    start: datetime | None
    interval_s: float | None
    is_computed: bool
    is_signal: bool
    """False for the result of an analysis, such as a rainflow matrix."""
    is_single: bool
    """catman kept it in single precision."""
    position: int = 0
    low: float = 0.0
    step: float = 1.0

    @property
    def scale_bytes(self) -> int:
        """Samples of two bytes follow their least and greatest value."""
        return 16 if self.dtype == "<u2" else 0

    @property
    def size(self) -> int:
        return self.scale_bytes + self.length * self.width

    def samples(self, file: IO[bytes], rows: int, first: int = 0) -> Iterator[Floats]:
        extent = self.position + self.scale_bytes, self.length * self.width
        for raw in Packing(str(self.dtype)).samples(file, [extent], rows, first):
            yield self.low + self.step * raw if self.scale_bytes else raw


class CatmanBinarySource(TrackSource):
    """Channels of one length, rate and start form a group, with the time channel among them."""

    format = "catman-bin"
    title = "catman"

    def _tracks(self, file: IO[bytes]) -> list[tuple[Track, Timing]]:
        channels = self._channels(file)
        texts = decoded([t for c in channels for t in (c.name, c.unit)], self.options.encoding)
        tracks: dict[Track, _Channel] = {}
        for channel, name, unit in zip(channels, texts[::2], texts[1::2], strict=True):
            if channel.dtype is None or not channel.is_signal:
                self._passed_over.append(name)
                continue
            # A channel that catman computes as a sum adds up the markers of its terms.
            terms = _SUMMED_CHANNELS if channel.is_computed else 1
            markers = tuple(OVERFLOW * n for n in range(1, terms + 1))
            aliases = (re.sub(r"\s+CH=\d+$", "", name), " ".join(name.split()))
            track = Track(name, unit, channel.length, channel.samples, "number", aliases, markers)
            tracks[track] = channel
            if channel.low <= OVERFLOW < channel.low + channel.step:
                self._findings.once("coarse-samples", column=name, step=channel.step)
        timed: dict[Track, tuple[Track, Timing]] = {}
        for members in _by_time_base(tracks):
            timed |= _timed(file, {track: tracks[track] for track in members})
        return [timed[track] for track in tracks]

    def _channels(self, file: IO[bytes]) -> list[_Channel]:
        fields = Fields(file)
        version, position = fields.take("HI")
        if version < _FIRST_VERSION:
            cause = f"this catman file has the format {version}, which is older than catman 4.5"
            raise InputError(cause, "Save it again in a later catman, or export it as ASCII.")
        _comment, stated_end, *_ = [fields.counted() for _ in range(1 + _RESERVED_TEXTS)]
        count, _longest = fields.take("Hi")
        limits.check_columns(count)
        fields.raw(4 * count + 4)
        headers = [_channel_header(fields, version) for _ in range(count)]
        if file.tell() > position:
            raise ValueError("its headers run into its samples")
        headers = [header for header in headers if header.length]
        # No description says whether a channel kept in four bytes is saved in eight; the size does.
        narrow = [
            replace(it, dtype="<f4", width=4) if it.is_single and it.dtype == "<f8" else it
            for it in headers
        ]
        if position + sum(it.size for it in headers) > fields.size and narrow != headers:
            end = position + sum(it.size for it in narrow)
            if not 0 <= fields.size - end <= _MOST_TRAILING_BYTES * count:
                raise ValueError("the width of its samples is in doubt")
            headers = narrow
        channels = []
        for channel in headers:
            channels.append(_placed(file, channel, position))
            position += channel.size
        # Nothing states the size of a channel of text, so the end of the data has to confirm it.
        is_confirmed = position == fields.size or stated_end.strip() == b"%d" % position
        if not is_confirmed and any(channel.dtype is None for channel in channels[:-1]):
            cause = "the catman file has a channel of text or objects, which hides the next ones"
            raise InputError(cause, "Save it again with the numeric channels only.")
        if position > fields.size:
            self._findings.once("truncated.file")
        return channels


def _channel_header(fields: Fields, version: int) -> _Channel:
    _number, length = fields.take("hI")
    name, unit, _comment = fields.counted(), fields.counted(), fields.counted()
    content, width, _saved = fields.take("hHd")
    extended = fields.counted("I").ljust(_CONTENT_TYPE_AT + 1, b"\0")
    days, step_ms = struct.unpack_from("<dd", extended)
    _mode, _scale, points = fields.take("BBB")
    fields.raw(8 * points + 2)
    formula = fields.counted()
    if version >= _WITH_SENSORS:
        fields.counted("I")
    # catman fills the bytes that it reserves with blanks.
    precision, analysis = (
        extended[at] * (extended[at] != ord(" ")) for at in (_PRECISION_AT, _CONTENT_TYPE_AT)
    )
    if precision not in _SAMPLE_TYPES:
        raise ValueError(f"it has samples of the unknown type {precision}")
    dtype = _SAMPLE_TYPES[precision] if content in (_NUMBERS, _SINGLE_NUMBERS) else None
    start = _DAY_ZERO + timedelta(seconds=round(days * 86400, 3)) if 1 < days < 1e6 else None
    # In place of a formula, a measured channel may carry its amplifier's settings as XML.
    is_computed = bool(formula.strip()) and b"<?xml" not in formula
    width = int(dtype[2:]) if dtype else width
    interval, is_single = as_interval(step_ms, "ms"), content == _SINGLE_NUMBERS
    return _Channel(
        name, unit, length, width, dtype, start, interval, is_computed, not analysis, is_single
    )


def _placed(file: IO[bytes], channel: _Channel, position: int) -> _Channel:
    file.seek(position)
    if not channel.scale_bytes or len(scale := file.read(16)) < 16:
        return replace(channel, position=position)
    low, high = struct.unpack("<dd", scale)
    return replace(channel, position=position, low=low, step=(high - low) / _FULL_COUNT)


def _by_time_base(tracks: dict[Track, _Channel]) -> list[list[Track]]:
    """A computed channel may state no rate, and then goes with the channels of its length."""
    bases: dict[tuple[int, str, datetime | None], list[Track]] = {}
    for track, channel in sorted(tracks.items(), key=lambda item: not item[1].interval_s):
        # A time channel has its interval in single precision.
        key = channel.length, f"{channel.interval_s or 0:.5e}", channel.start
        alike = [base for base in bases if base[0] == channel.length]
        bases.setdefault(
            alike[0] if len(alike) == 1 and not channel.interval_s else key, []
        ).append(track)
    return list(bases.values())


def _timed(file: IO[bytes], members: dict[Track, _Channel]) -> dict[Track, tuple[Track, Timing]]:
    """Each track of one time base with its timing."""
    times = next((t for t in members if _TIME_CHANNEL.match(t.name) and seconds_in(t.unit)), None)
    stated = [channel for track, channel in members.items() if track is not times]
    first = stated[0] if stated and stated[0].interval_s else next(iter(members.values()))
    timing = Timing("", first.interval_s, first.start, times=times)
    if times and first.interval_s:
        channel = members[times]
        run = _even_run(file, channel, first.interval_s / (seconds_in(times.unit) or 1))
        if run is None:
            timing = replace(timing, interval_s=None)
        elif channel.dtype != "<f8":
            # Saved in two or four bytes, the time of a long record stands still for many samples.
            timing = replace(timing, times=replace(times, stream=time_track([run]).stream))
    return {t: (timing.times if t is times and timing.times else t, timing) for t in members}


def _even_run(file: IO[bytes], times: _Channel, step: float) -> EvenRun | None:
    """None if the time channel spans another time than the stated rate gives, as after a pause."""
    ends = [next(times.samples(file, 1, row), np.empty(0)) for row in (0, times.length - 1)]
    if not all(map(len, ends)):
        # The file is cut within its time channel.
        return None
    first, last = float(ends[0][0]), float(ends[1][0])
    rounding = times.step if times.scale_bytes else 0.0
    agrees = abs(last - first - step * (times.length - 1)) <= step + rounding + 1e-6 * abs(last)
    return EvenRun(times.length, first, step) if agrees else None
