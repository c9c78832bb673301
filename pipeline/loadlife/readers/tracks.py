"""Formats that store each channel by itself: their channels are put in groups and read in step."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.readers import limits
from loadlife.readers.binary import Arrays, ArraySource, as_datetime, block_rows, spans, timed
from loadlife.readers.source import Column, Group, Kind

Stream = Callable[[Any, int], Iterable[NDArray[Any]]]
"""From the opened file and a number of rows, to the samples in pieces of about that many."""


@dataclass(frozen=True, eq=False)
class Track:
    """One channel. If its stream ends before `length`, the file is cut off."""

    name: str
    unit: str
    length: int
    stream: Stream
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    invalid_markers: tuple[float, ...] = ()


@dataclass(frozen=True)
class Timing:
    """When a track's samples were taken. Tracks of one timing and length form a group.

    `family` is the file's own name for what belongs together. `offset_s` and the values of `times`
    count from `start`.
    """

    family: str = ""
    interval_s: float | None = None
    start: datetime | None = None
    offset_s: float = 0.0
    times: Track | None = None


@dataclass(frozen=True)
class EvenRun:
    """Evenly spaced samples, in a record that pauses or changes its rate."""

    rows: int
    start_s: float
    interval_s: float


class TrackSource(ArraySource):
    """A subclass gives `_tracks`, and `_opened` if its streams need more than a plain file."""

    seeks_time = False
    """Whether a track that is named as the time is taken for it even beside a stated rate."""

    def _opened(self) -> AbstractContextManager[Any]:
        return self._file.open("rb")

    def _tracks(self, file: Any) -> Iterable[tuple[Track, Timing]]:
        """In the order of their positions. Times that are not listed come before their track."""
        raise NotImplementedError

    def _open(self) -> list[Group]:
        self._by_position: dict[int, Track] = {}
        members: dict[tuple[Timing, int], list[Column]] = {}
        with self._opened() as file:
            for track, timing in _with_their_times(self._tracks(file)):
                position = len(self._by_position) + 1
                self._by_position[position] = track
                column = Column(
                    track.name, position, track.unit, track.kind, track.invalid_markers,
                    track.aliases,
                )  # fmt: skip
                members.setdefault((timing, track.length), []).append(column)
            groups, starts = [], []
            for number, ((timing, length), columns) in enumerate(members.items(), start=1):
                name = self._unused(timing.family or (f"rate {number}" if len(members) > 1 else ""))
                self._lengths[name] = length
                groups.append(self._group(name, columns, timing))
                starts.append(self._first_stamp(file, groups[-1]) or timing.start)
        self.start = min(filter(None, starts), default=None)
        return [
            replace(group, offset_s=group.offset_s + (start - self.start).total_seconds())
            if start and self.start
            else group
            for group, start in zip(groups, starts, strict=True)
        ]

    def _unused(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._lengths:
            number += 1
            name = f"{wanted} {number}"
        return name

    def _group(self, name: str, columns: list[Column], timing: Timing) -> Group:
        if not math.isfinite(timing.offset_s):
            raise ValueError("a channel's start is not a number")
        if timing.times is None and (self.seeks_time or not timing.interval_s):
            group = timed(name, columns)
        else:
            times = (c.position for c in columns if self._by_position[c.position] is timing.times)
            group = Group(name, tuple(columns), next(times, None))
        return replace(group, interval_s=timing.interval_s, offset_s=timing.offset_s)

    def _first_stamp(self, file: Any, group: Group) -> datetime | None:
        track = self._by_position.get(group.time_position or 0)
        if track is None or track.kind != "stamp":
            return None
        return next((as_datetime(piece[0]) for piece in track.stream(file, 1) if len(piece)), None)

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        size, length = block_rows(len(group.columns)), self._lengths[group.name]
        with self._opened() as file:
            streams = [
                _in_blocks(self._by_position[column.position].stream(file, size), size)
                for column in group.columns
            ]
            for _, count in spans(length, size):
                parts = [next(stream, np.empty(0))[:count] for stream in streams]
                if any(len(part) < count for part in parts):
                    self._findings.once("truncated.file")
                if not (rows := max(map(len, parts))):
                    return
                yield {
                    column.position: _filled(part, rows, column.kind)
                    for column, part in zip(group.columns, parts, strict=True)
                }
            # Read to its end, a stream may find that it holds more than was stated.
            deque(chain.from_iterable(streams), maxlen=0)


def time_track(runs: Sequence[EvenRun], name: str = "time") -> Track:
    """The time of each sample, for a file that states only where each run starts."""

    def stream(_: Any, size: int) -> Iterator[NDArray[Any]]:
        for run in runs:
            for first, count in spans(run.rows, size):
                yield run.start_s + run.interval_s * np.arange(first, first + count)

    return Track(name, "s", sum(run.rows for run in runs), stream)


def _with_their_times(tracks: Iterable[tuple[Track, Timing]]) -> list[tuple[Track, Timing]]:
    found = []
    for track, timing in tracks:
        if track.length > 0:
            found.append((track, timing))
            limits.check_columns(len(found))
    listed, result = {track for track, _ in found}, []
    for track, timing in found:
        if timing.times and timing.times not in listed:
            listed.add(timing.times)
            result.append((timing.times, timing))
        result.append((track, timing))
    return result


def _in_blocks(pieces: Iterable[NDArray[Any]], size: int) -> Iterator[NDArray[Any]]:
    """The same samples in blocks of `size`; only the last may be shorter."""
    held: list[NDArray[Any]] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count >= size:
            joined = piece if len(held) == 1 else np.concatenate(held)
            whole = count - count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            count -= whole
            held = [joined[whole:]] if count else []
    if count:
        yield np.concatenate(held)


def _filled(values: NDArray[Any], rows: int, kind: Kind) -> NDArray[Any]:
    """Samples that a cut has taken from a channel are missing, never zero."""
    if len(values) == rows:
        return values
    fillers = {
        "text": "",
        "stamp": np.datetime64("NaT", "us"),
        "clock": np.timedelta64("NaT", "us"),
    }
    missing = np.full(rows - len(values), fillers.get(kind, np.nan))
    return np.concatenate([values, missing]) if len(values) else missing
