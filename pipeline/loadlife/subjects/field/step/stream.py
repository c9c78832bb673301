"""One record as frames of conditioned channels, aligned in time."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError
from loadlife.signals.alignment import Follower
from loadlife.signals.clock import Ticks, recorded_ticks, regular_ticks
from loadlife.signals.faults import FaultFinder, Faults, without_invalid
from loadlife.signals.filtering import LowPass
from loadlife.signals.frames import Frame, frame_rows, frames
from loadlife.store.record import Record
from loadlife.subjects.field.step.labels import LabelCodes
from loadlife.subjects.field.step.layout import ChannelLayout, TimeBase, find_layout, no_time_base
from loadlife.subjects.field.step.recipe import FromColumn, Recipe

Window = tuple[float, float]


@dataclass(frozen=True)
class FileSettings:
    """What the campaign says about this file in particular."""

    labels: Mapping[str, str]
    keep: tuple[Window, ...] = ()
    drop: tuple[Window, ...] = ()
    zeros: Mapping[str, float] = field(default_factory=dict)
    """Zeros that were taken in another file."""


@dataclass(frozen=True)
class Trace:
    """One channel over one frame, with NaN wherever it has no value."""

    values: Floats
    readings: Floats
    """Before zero and calibration."""
    missing: int
    invalid: int
    """Those of the missing that were to be used, and for which there is no valid reading."""
    left_out: int = 0
    absent: Bools | None = None
    """Where a channel that it is made from was not being recorded."""


@dataclass(frozen=True)
class SignalPiece:
    """A frame of one group. `times` counts from the record's first sample."""

    times: Floats
    weights: Floats
    jumps: Floats | None
    kept: Bools | None
    traces: Mapping[str, Trace]
    labels: Mapping[str, Floats]
    """The label columns, as codes."""


class Stream:
    def __init__(self, recipe: Recipe, record: Record, settings: FileSettings) -> None:
        self.recipe = recipe
        self.settings = settings
        self.layout: ChannelLayout = find_layout(recipe, record.header.groups)
        self.codes = {name: LabelCodes(name) for name in self.layout.labels}
        self.zeros = {name: c.zero for name, c in recipe.channels.items()} | dict(settings.zeros)
        self.own_interval: float | None = None
        """The file's own step, where `sample_rate` overrides it."""
        self._record = record
        self._faults: dict[str, Faults] = {}
        self._steps: dict[int, float] = {}
        self._origin: float | None = None
        if (settings.keep or settings.drop) and not self.layout.timed:
            raise no_time_base("for `keep` and `drop`")
        self._compare_groups()
        self._bases: dict[str, int] = {}
        for name, channel in recipe.channels.items():
            place = self.layout.columns.get(name)
            self._bases[name] = place.group if place else self.base_of(channel.inputs)
        self._survey()

    def base_of(self, names: Collection[str]) -> int:
        """The group at whose times these channels are joined: the fastest of theirs."""
        return min((self._bases[name] for name in names), key=lambda g: (self._steps.get(g), g))

    def pieces(
        self,
        base: int,
        names: Collection[str],
        *,
        labels: Collection[str] = (),
        finders: Mapping[str, FaultFinder] | None = None,
        everything: bool = False,
    ) -> Iterator[SignalPiece]:
        """These channels at the times of one group. `everything` ignores `keep` and `drop`."""
        order = self._needed(base, names)
        followers = {n: self._follow(n, everything) for n in order if self._bases[n] != base}
        label_followers = {
            n: self._follow_label(n) for n in labels if self.layout.labels[n].group != base
        }
        filters = {n: LowPass(hz) for n in order if (hz := self.recipe.channels[n].low_pass_hz)}
        own_labels = [name for name in labels if name not in label_followers]
        for frame in self._frames(base, [n for n in order if n not in followers], own_labels):
            ticks = self._ticks(base, frame)
            kept = None if everything else self._kept(ticks.times)
            times, weights, own = ticks.times[frame.own], ticks.weights[frame.own], frame.own
            traces: dict[str, Trace] = {}
            codes = {name: frame.columns[name][own] for name in own_labels}
            codes |= {name: follower.at(times)[0] for name, follower in label_followers.items()}
            jumps = None if ticks.jumps is None else ticks.jumps[own]
            piece = SignalPiece(
                times, weights, jumps, None if kept is None else kept[own], traces, codes
            )
            for name in order:
                if name in followers:
                    values, absent = followers[name].at(times)
                    traces[name] = _trace(values, values, piece.kept, absent)
                else:
                    read = self._read(name, frame, kept, (finders or {}).get(name), piece)
                    traces[name] = self._condition(name, read, piece, filters.get(name))
            yield piece

    def _compare_groups(self) -> None:
        """With several groups, find each one's step and the earliest sample of all."""
        bases = self.layout.time_bases
        if len(bases) == 1:
            return
        self._origin, starts = 0.0, []
        for group, base in bases.items():
            self._steps[group] = base.interval or np.inf
            if base.interval:
                starts.append(base.offset)
            elif frame := next(self._frames(group, (), ()), None):
                ticks = self._ticks(group, frame)
                self._steps[group] = float(np.median(ticks.weights))
                starts.append(ticks.times[0])
        self._origin = float(min(starts, default=0.0))

    def _survey(self) -> None:
        """Find what the one pass cannot know ahead: samples to leave out, and zeros."""
        channels = self.recipe.channels
        suspects = [name for name, channel in channels.items() if channel.leave_out]
        unzeroed = [
            n for n, c in channels.items() if c.zero_window and n not in self.settings.zeros
        ]
        if suspects or unzeroed:
            self._record.store()
        for base in {self._bases[name] for name in suspects}:
            finders = {name: FaultFinder() for name in suspects if self._bases[name] == base}
            for _ in self.pieces(base, finders, finders=finders, everything=True):
                pass
            self._faults |= {name: finder.result() for name, finder in finders.items()}
        for name in unzeroed:
            self.zeros[name] = self._mean_reading(name, channels[name].zero_window or (0, 0))

    def _mean_reading(self, name: str, window: Window) -> float:
        total = weight = 0.0
        for piece in self.pieces(self._bases[name], [name], everything=True):
            readings = piece.traces[name].readings
            inside = _within(piece.times, [window]) & ~np.isnan(readings)
            total += float((readings[inside] * piece.weights[inside]).sum())
            weight += float(piece.weights[inside].sum())
            if piece.times[-1] >= window[1]:
                break
        if not weight:
            raise InputError(
                f"{name!r} has no valid sample in the window of its `zero`",
                "Times count from the file's first sample. Move the window.",
            )
        return total / weight

    def _needed(self, base: int, names: Collection[str]) -> list[str]:
        needed = set(names)
        for name, channel in reversed(list(self.recipe.channels.items())):
            if name in needed and self._bases[name] == base:
                needed.update(channel.inputs)
        return [name for name in self.recipe.channels if name in needed]

    def _follow(self, name: str, everything: bool) -> Follower:
        pieces = self.pieces(self._bases[name], [name], everything=everything)
        return Follower((p.times, p.weights, p.traces[name].values) for p in pieces)

    def _follow_label(self, name: str) -> Follower:
        pieces = self.pieces(self.layout.labels[name].group, [], labels=[name])
        return Follower(((p.times, p.weights, p.labels[name]) for p in pieces), hold=True)

    def _frames(
        self, group: int, names: Collection[str], labels: Collection[str]
    ) -> Iterator[Frame[int | str]]:
        """Columns by position, and label codes by the label's name."""
        columns = [self.layout.columns[n].column for n in names if n in self.layout.columns]
        time = self.layout.time_bases[group].column
        numbers = {column.position for column in (*columns, time) if column}
        texts = {name: self.layout.labels[name].column.position for name in labels}

        def blocks() -> Iterator[dict[int | str, Floats]]:
            for block in self._record.blocks(group, numbers, texts.values()):
                found: dict[int | str, Floats] = {p: block.numbers[p] for p in numbers}
                found.update((n, self.codes[n].encode(block.texts[p])) for n, p in texts.items())
                yield found

        return frames(blocks(), frame_rows(len(self.layout.columns)))

    def _ticks(self, group: int, frame: Frame[int | str]) -> Ticks:
        base = self.layout.time_bases[group]
        if base.interval:
            ticks = regular_ticks(frame.first_row, frame.length, base.interval)
            if self.recipe.interval_s and frame.first_row == 0:
                stated = self._record.header.groups[group].interval_s
                self.own_interval = _mean_step(_seconds(base, frame)) or stated
        else:
            ticks = recorded_ticks(_seconds(base, frame), self.recipe.longest_step_s)
        if self._origin is None:
            self._origin = float(ticks.times[0]) + base.offset
        shift = self._origin - base.offset
        return Ticks(ticks.times - shift, ticks.weights, ticks.jumps) if shift else ticks

    def _kept(self, times: Floats) -> Bools | None:
        keep, drop = self.settings.keep, self.settings.drop
        if not keep and not drop:
            return None
        kept = _within(times, keep or [(-np.inf, np.inf)]) & ~_within(times, drop)
        return None if kept.all() else kept

    def _read(
        self,
        name: str,
        frame: Frame[int | str],
        kept: Bools | None,
        finder: FaultFinder | None,
        piece: SignalPiece,
    ) -> Trace:
        """The channel before its calibration. `kept` spans the frame's margins too."""
        channel = self.recipe.channels[name]
        if not isinstance(channel.origin, FromColumn):
            with np.errstate(all="ignore"):
                made = channel.origin.evaluate({n: piece.traces[n].values for n in channel.inputs})
            return _trace(made, made, piece.kept, _absent(piece, channel.inputs))
        place = self.layout.columns[name]
        raw = frame.columns[place.column.position]
        raw, missing = without_invalid(raw, place.column.invalid_markers)
        if kept is not None:
            raw, missing = np.where(kept, raw, np.nan), len(raw)
        if finder:
            finder.feed(raw, frame.own, frame.first_row, complete=not missing)
        values, left_out = raw[frame.own], 0
        if name in self._faults:
            first_row = frame.first_row + frame.own.start
            flagged = self._faults[name].mask(values, first_row, channel.leave_out)
            left_out = int(np.count_nonzero(flagged & ~np.isnan(values)))
            values = np.where(flagged, np.nan, values) if left_out else values
        if place.conversion:
            values = place.conversion[0].convert(values, place.conversion[1])
        if not missing and not left_out:
            return Trace(values, values, 0, 0)
        return _trace(values, values, piece.kept, None, left_out)

    def _condition(
        self, name: str, read: Trace, piece: SignalPiece, low_pass: LowPass | None
    ) -> Trace:
        channel = self.recipe.channels[name]
        temperature = piece.traces[channel.temperature].values if channel.temperature else None
        with np.errstate(all="ignore"):
            values = channel.calibration.apply(read.values, self.zeros[name], temperature)
        if low_pass:
            values = low_pass.apply(without_invalid(values)[0], float(np.median(piece.weights)))
        if values is read.values:
            return read
        return _trace(
            values, read.values, piece.kept, _absent(piece, channel.inputs), read.left_out
        )


def _trace(
    values: Floats, readings: Floats, kept: Bools | None, absent: Bools | None, left_out: int = 0
) -> Trace:
    values, missing = without_invalid(values if kept is None else np.where(kept, values, np.nan))
    if not missing:
        return Trace(values, readings, 0, 0)
    invalid = np.isnan(values) & (True if kept is None else kept)
    if absent is not None:
        invalid &= ~absent
    count = int(np.count_nonzero(invalid)) - left_out
    return Trace(values, readings, missing, max(count, 0), left_out, absent)


def _absent(piece: SignalPiece, names: Collection[str]) -> Bools | None:
    masks = [mask for name in names if (mask := piece.traces[name].absent) is not None]
    return np.logical_or.reduce(masks) if masks else None


def _within(times: Floats, windows: Sequence[Window]) -> Bools:
    inside = np.zeros(len(times), dtype=np.bool_)
    # A sample on an edge must not change sides with the rounding of its time.
    nudged = times + 1e-6
    for start, stop in windows:
        inside |= (nudged >= start) & (nudged < stop)
    return inside


def _seconds(base: TimeBase, frame: Frame[int | str]) -> Floats:
    if base.column is None:
        return np.zeros(0)
    times = without_invalid(frame.columns[base.column.position], base.column.invalid_markers)[0]
    return times if base.scale == 1 else times * base.scale


def _mean_step(times: Floats) -> float | None:
    try:
        return float(recorded_ticks(times).weights.mean()) if len(times) > 1 else None
    except InputError:
        return None
