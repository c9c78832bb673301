"""A field table's calibrated channels on one axis of time, for a person to look through.

The files are laid end to end with their gaps. What `keep` and `drop` leave out is still shown.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from loadlife.errors import located
from loadlife.signals import pyramid
from loadlife.signals.pyramid import Extremes
from loadlife.store.files import key_of
from loadlife.store.pyramids import GroupOutline, RowWriter, StoredPyramid, retire_older
from loadlife.store.source_keys import source_key
from loadlife.subjects.field.step.ingesting import FileJob, Work
from loadlife.subjects.field.step.origins import Window
from loadlife.subjects.field.step.planning import TableFiles
from loadlife.subjects.field.step.senders import streams_of
from loadlife.subjects.field.step.stream import SignalPiece


@dataclass(frozen=True)
class PlacedFile:
    """A `place` is a time on the common axis; a `time` counts from the file's first sample.

    A file in which several machines' rows alternate is placed once for each machine.
    """

    name: str
    start: float
    stored: StoredPyramid
    groups: Sequence[GroupOutline]
    first_group: int = 0
    """The index of the first among those that are stored."""

    @property
    def stop(self) -> float:
        return self.start + max((group.length for group in self.groups), default=0.0)

    def places_of(self, window: Window) -> list[Window]:
        """Empty where the window lies outside the file."""
        low, high = self.start + max(window[0], 0), min(self.start + window[1], self.stop)
        return [(low, high)] if low <= high else []


@dataclass(frozen=True)
class _Buckets:
    """One channel's, over all files."""

    extremes: Extremes
    sources: Sequence[tuple[PlacedFile, int]]
    """Each file that has the channel, and the index of its group there."""
    offsets: Sequence[int]
    """The index of each source's first bucket."""


class Timeline:
    """Reading it needs no lock. `Damaged` means that its files are gone, and must be made again."""

    def __init__(self, files: Sequence[PlacedFile]) -> None:
        self.files = files
        self.length = files[-1].stop
        groups = [it for file in files for it in file.groups if it.firsts[-1]]
        self.step = min((float(it.length / it.firsts[-1]) for it in groups), default=0.0)
        """The mean time from sample to sample, where they are closest."""
        self._buckets: dict[str, _Buckets] = {}

    def view(self, channel: str, start: float, stop: float, columns: int) -> Extremes:
        """The least and greatest sample in each column of a picture, and a sample beyond each side.

        A column holds the samples from its own stretch of time and at most that of the next.
        """
        found = self._of(channel)
        every = found.extremes
        first = max(int(np.searchsorted(every.start, start)) - 1, 0)
        last = min(int(np.searchsorted(every.stop, stop, "right")) + 1, len(every))
        coarse = pyramid.too_coarse(every[first:last], start, stop, columns)
        cuts = np.r_[first, first + np.flatnonzero(np.diff(coarse)) + 1, found.offsets, last]
        cuts = np.unique(cuts[(cuts >= first) & (cuts <= last)]).tolist()
        stretches = pyramid.end_to_end(
            [
                self._samples(found, channel, low, high) if coarse[low - first] else every[low:high]
                for low, high in pairwise(cuts)
            ]
        )
        before = int(np.searchsorted(stretches.start, start))
        after = int(np.searchsorted(stretches.start, stop, "right"))
        inside = pyramid.in_columns(stretches, start, stop, columns)
        return pyramid.end_to_end(
            [stretches[max(before - 1, 0) : before], inside, stretches[after : after + 1]]
        )

    def _of(self, channel: str) -> _Buckets:
        if channel not in self._buckets:
            parts, sources = [], []
            for file in self.files:
                for index, it in enumerate(file.groups):
                    if channel in it.channels and len(it.start):
                        row, times = it.channels.index(channel), (it.start, it.stop)
                        start, stop = (time + file.start for time in times)
                        parts.append(Extremes(start, stop, it.low[row], it.high[row], it.ends_run))
                        sources.append((file, index))
            offsets = [0, *accumulate(map(len, parts))][: len(parts) or 1]
            self._buckets[channel] = _Buckets(pyramid.end_to_end(parts), sources, offsets)
        return self._buckets[channel]

    def _samples(self, found: _Buckets, channel: str, first: int, stop: int) -> Extremes:
        """Of consecutive buckets of one file."""
        source = int(np.searchsorted(found.offsets, first, "right")) - 1
        (file, index), offset = found.sources[source], found.offsets[source]
        group = file.groups[index]
        rows = group.firsts[first - offset : stop - offset + 1].astype(np.int64)
        times, values = file.stored.samples(
            file.first_group + index, group, int(rows[0]), int(rows[-1]), channel
        )
        ends_run = np.zeros(len(times))
        ends_run[rows[1:] - rows[0] - 1] = found.extremes.ends_run[first:stop]
        times += file.start
        return Extremes(times, times, values, values, ends_run)


def pyramids_of(table: TableFiles, offered: str = "") -> list[StoredPyramid]:
    """Of the summarised channels; or of one of the many others that a mechanism offers."""
    work, code = table.work, source_key(__name__)
    return [
        StoredPyramid(
            work.folder,
            f"{file.hash}-{key_of(work.table, ascii(file.name), offered)[:8]}",
            key_of(
                code,
                work.key,
                list(work.setup.stated),
                repr((file.settings.zeros, file.settings.shunts)),
            )[:16],
        )
        for file in table.files
    ]


def stored_timeline(table: TableFiles, offered: str = "") -> Timeline | None:
    """None where any file still needs `build_pyramids`."""
    files: list[PlacedFile] = []
    for file, stored in zip(table.files, pyramids_of(table, offered), strict=True):
        if (groups := stored.outlines()) is None:
            return None
        # The channels come again with each machine.
        firsts = [at for at, it in enumerate(groups) if it.channels == groups[0].channels]
        for first, stop in pairwise([*(firsts or [0]), len(groups)]):
            start = files[-1].stop if files else 0.0
            files.append(PlacedFile(file.name, start, stored, groups[first:stop], first))
    if not offered:
        return Timeline(files)
    # One channel may end before the others, and must still lie under them.
    whole = stored_timeline(table)
    pairs = zip(files, whole.files if whole else (), strict=False)
    return whole and Timeline([replace(file, start=placed.start) for file, placed in pairs])


def build_pyramids(table: TableFiles, on_bytes: Callable[[int], None], offered: str = "") -> None:
    """Those that are missing. The caller holds the workspace; `on_bytes` counts source bytes."""
    pyramids = pyramids_of(table, offered)
    retire_older(pyramids)
    names = [offered] if offered else list(table.work.setup.stated)
    for file, stored in zip(table.files, pyramids, strict=True):
        left = file.stamp.size
        if stored.outlines() is None:
            with located(file.name):
                for samples in _build(table.work, file, stored, names):
                    # The number of rows is not known ahead; a typed value takes about eight bytes.
                    on_bytes(step := min(8 * samples, left))
                    left -= step
        on_bytes(left)


def left_out(file: FileJob) -> list[Window]:
    """What `keep` and `drop` leave out of a file, in its own time."""
    windows, reached = list(file.settings.drop), 0.0
    for start, stop in sorted(file.settings.keep):
        if start > reached:
            windows.append((reached, start))
        reached = max(reached, stop)
    return [*windows, (reached, np.inf)] if file.settings.keep else windows


def _build(work: Work, file: FileJob, stored: StoredPyramid, channels: list[str]) -> Iterator[int]:
    """Yields the number of values in each frame as it is written."""
    groups: list[GroupOutline] = []
    for stream in streams_of(work.setup, file.open(work), file.settings):
        together: dict[int, list[str]] = defaultdict(list)
        for name in channels:
            together[stream.base_of([name])].append(name)
        for base, names in together.items():
            with stored.writing(len(groups)) as writer:
                outliner = _Outliner(names, writer)
                for piece in stream.pieces(base, names, everything=True):
                    outliner.add(piece)
                    yield len(piece.times) * len(names)
            started = stream.started.replace(tzinfo=None).isoformat() if stream.started else ""
            first = stream.first_time or 0.0
            groups.append(replace(outliner.result(), first_time=first, started=started))
    stored.finish(groups)


class _Outliner:
    def __init__(self, channels: list[str], writer: RowWriter) -> None:
        self._channels, self._writer = channels, writer
        none, rows = np.zeros(0), np.zeros((len(channels), 0))
        self._parts = [GroupOutline(channels, none, none, none, none, rows, rows, 0.0, none, none)]
        self._rows = 0
        self._shift = 0.0

    def add(self, piece: SignalPiece) -> None:
        places, weights, jumps = piece.times, piece.weights, piece.jumps
        shifts = np.full(len(places), self._shift) if piece.shifts is None else piece.shifts
        back = np.flatnonzero(np.diff(shifts, prepend=self._shift))
        self._shift = float(shifts[-1])
        values = np.array([piece.traces[name].values for name in self._channels], np.float32)
        self._writer.write(places, values)
        ends_run = np.zeros(len(places), np.bool_) if jumps is None else jumps > 0
        firsts = pyramid.bucket_firsts(ends_run)
        lasts = np.append(firsts[1:], len(places)) - 1
        self._parts.append(
            GroupOutline(
                self._channels,
                (firsts + self._rows).astype(np.float64),
                places[firsts],
                places[lasts],
                ends_run[lasts].astype(np.float64),
                np.fmin.reduceat(values, firsts, axis=1),
                np.fmax.reduceat(values, firsts, axis=1),
                float(places[-1] + weights[-1]),
                places[back],
                shifts[back],
            )
        )
        self._rows += len(places)

    def result(self) -> GroupOutline:
        whole = {
            name: np.concatenate([getattr(part, name) for part in self._parts], axis=-1)
            for name in ("firsts", "start", "stop", "ends_run", "low", "high", "resets", "shifts")
        }
        whole["firsts"] = np.append(whole["firsts"], self._rows)
        whole["ends_run"][-1:] = 1
        return replace(self._parts[-1], **whole)  # type: ignore[arg-type]
