"""One record as frames of conditioned channels, aligned in time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError
from loadlife.signals.alignment import Follower
from loadlife.signals.clock import Ticks
from loadlife.signals.conditioning import Calibration
from loadlife.signals.faults import FaultFinder, Faults, without_invalid
from loadlife.signals.filtering import LowPass
from loadlife.signals.frames import RowFrame
from loadlife.store.record import Record
from loadlife.subjects.accumulating import filtered, stated_name
from loadlife.subjects.field.step.labels import LabelCodes
from loadlife.subjects.field.step.layout import ChannelLayout, find_layout, no_time_base
from loadlife.subjects.field.step.origins import FromColumn, FromReadings, Window
from loadlife.subjects.field.step.recipe import Recipe
from loadlife.subjects.field.step.timelines import Key, Timelines

_UNCHANGED = Calibration()


@dataclass(frozen=True)
class ChannelZero:
    reading: float
    thermal: float = 0.0
    """The thermal output at the time of that reading, in the channel's unit before `modulus`."""


@dataclass(frozen=True)
class FileSettings:
    """What the campaign says about this file in particular."""

    labels: Mapping[str, str]
    keep: tuple[Window, ...] = ()
    drop: tuple[Window, ...] = ()
    zeros: Mapping[str, ChannelZero] = field(default_factory=dict)
    """Zeros that were taken in another file."""
    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By label: the table's spellings of the texts that this file's column spells otherwise."""


@dataclass(frozen=True)
class Trace:
    """One channel over one frame, with NaN wherever it has no value."""

    values: Floats
    readings: Floats
    """Before zero and calibration."""
    missing: int
    invalid: Bools | None = None
    """Those of the missing that were to be used, and for which there is no valid reading."""
    left_out: Bools | None = None
    absent: Bools | None = None
    """Where a channel that it is made from was not being recorded."""


@dataclass(frozen=True)
class SignalPiece:
    """A frame of one timeline. `times` counts from the record's first sample."""

    times: Floats
    weights: Floats
    jumps: Floats | None
    kept: Bools | None
    traces: Mapping[str, Trace]
    labels: Mapping[str, Floats]
    """The label columns, as codes."""
    elapsed: Floats | None = None


class Stream:
    def __init__(self, recipe: Recipe, record: Record, settings: FileSettings) -> None:
        self.recipe = recipe
        self.settings = settings
        self.layout: ChannelLayout = find_layout(recipe, record.header.groups)
        self.codes = {n: LabelCodes(n, settings.spellings.get(n, ())) for n in self.layout.labels}
        self.zeros = {name: ChannelZero(each.zero) for name, each in recipe.channels.items()}
        self.zeros |= settings.zeros
        if (settings.keep or settings.drop) and not self.layout.timed:
            raise no_time_base("for `keep` and `drop`")
        self.timelines = Timelines(recipe, record, self.layout, self.codes)
        self._record = record
        self._faults: dict[str, Faults] = {}
        self._bases = dict(self.timelines.of_column)
        self._held = set(self.timelines.held)
        for name, channel in recipe.channels.items():
            if name not in self._bases:
                self._bases[name] = self.base_of(channel.inputs)
                self._held |= {name} if self._held.issuperset(channel.sources) else set()
        self._survey()

    def base_of(self, names: Collection[str]) -> int:
        """The timeline on which these channels are joined."""
        return self.timelines.joined([self._bases[name] for name in names])

    def pieces(
        self,
        base: int,
        names: Collection[str],
        *,
        labels: Collection[str] = (),
        finders: Mapping[str, FaultFinder] | None = None,
        everything: bool = False,
    ) -> Iterator[SignalPiece]:
        """These channels on one timeline. `everything` ignores `keep` and `drop`."""
        order = self._needed(base, names)
        followed = {
            name: self._follow(base, self._bases[name], name, everything=everything)
            for name in order
            if self._bases[name] != base
        }
        followed_labels = {
            name: self._follow(base, self.layout.labels[name].group, name, is_label=True)
            for name in labels
            if self.layout.labels[name].group != base
        }
        filters = {n: LowPass(hz) for n in order if (hz := self.recipe.channels[n].low_pass_hz)}
        own_labels = [name for name in labels if name not in followed_labels]
        own_names = [name for name in order if name not in followed]
        for frame, ticks in self.timelines.frames(base, own_names, own_labels):
            kept = None if everything else self._kept(ticks.times)
            own = frame.own
            traces: dict[str, Trace] = {}
            codes = {name: frame.columns[name][own] for name in own_labels}
            piece = SignalPiece(
                ticks.times[own],
                ticks.weights[own],
                None if ticks.jumps is None else ticks.jumps[own],
                None if kept is None else kept[own],
                traces,
                codes,
                None if ticks.elapsed is None else ticks.elapsed[own],
            )
            codes |= {name: read(piece)[0] for name, read in followed_labels.items()}
            for name in order:
                if name in followed:
                    values, absent = followed[name](piece)
                    traces[name] = _trace(values, values, piece.kept, absent)
                else:
                    found = self._read(name, frame, ticks, kept, (finders or {}).get(name), piece)
                    traces[name] = self._condition(name, found, piece, filters.get(name))
            yield piece

    def calibrated(self, name: str, reading: float) -> float:
        """What one number in a channel's column stands for, before any thermal output."""
        values, conversion = np.array([reading]), self.layout.columns[name].conversion
        values = conversion[0].convert(values, conversion[1]) if conversion else values
        calibration = self.recipe.channels[name].calibration
        with np.errstate(all="ignore"):
            return float(calibration.apply(values, self.zeros[name].reading, None)[0])

    def _survey(self) -> None:
        """Find what the one pass cannot know ahead: samples to leave out, and zeros."""
        channels = self.recipe.channels
        suspects = [name for name, channel in channels.items() if channel.leave_out]
        unzeroed = [
            n for n, c in channels.items() if c.zeroed_with and n not in self.settings.zeros
        ]
        if suspects or unzeroed:
            self._record.store()
        for base in {self._bases[name] for name in suspects}:
            finders = {name: FaultFinder() for name in suspects if self._bases[name] == base}
            for _ in self.pieces(base, finders, finders=finders, everything=True):
                pass
            self._faults |= {name: finder.result() for name, finder in finders.items()}
        for name in unzeroed:
            self.zeros[name] = self._zero_of(name)

    def _zero_of(self, name: str) -> ChannelZero:
        channel, zero = self.recipe.channels[name], self.zeros[name]
        if window := channel.zero_window:
            reading = self._mean(name, window, name, lambda trace: trace.readings)
            zero = ChannelZero(reading)
        output = channel.calibration.thermal
        if output and channel.temperature and (window := channel.thermal_window):
            thermal = self._mean(name, window, channel.temperature, lambda t: output.at(t.values))
            zero = ChannelZero(zero.reading, thermal)
        return zero

    def _mean(self, name: str, window: Window, of: str, take: Callable[[Trace], Floats]) -> float:
        """Over the window of the zero of `name`, at that channel's times."""
        total = weight = 0.0
        for piece in self.pieces(self._bases[name], [name], everything=True):
            values = take(piece.traces[of])
            inside = _within(piece.times, [window]) & ~np.isnan(values)
            total += float((values[inside] * piece.weights[inside]).sum())
            weight += float(piece.weights[inside].sum())
            if piece.times[-1] >= window[1]:
                break
        if not weight:
            whose = "its `zero`" if of == name else f"the `zero` of {stated_name(name)!r}"
            raise InputError(
                f"{stated_name(of)!r} has no valid sample in the window of {whose}",
                "Times count from the file's first sample. Move the window.",
            )
        return total / weight

    def _needed(self, base: int, names: Collection[str]) -> list[str]:
        needed = set(names)
        for name, channel in reversed(list(self.recipe.channels.items())):
            if name in needed and self._bases[name] == base:
                needed.update(channel.inputs)
        return [name for name in self.recipe.channels if name in needed]

    def _follow(
        self, base: int, other: int, name: str, *, is_label: bool = False, everything: bool = False
    ) -> Callable[[SignalPiece], tuple[Floats, Bools | None]]:
        """Reads a channel or label of another timeline, and where it was not being recorded."""
        within = self.timelines.group_of(base) == self.timelines.group_of(other)

        def clock(piece: SignalPiece) -> Floats:
            return piece.elapsed if within and piece.elapsed is not None else piece.times

        names, labels = ([], [name]) if is_label else ([name], [])
        samples = (
            (clock(p), p.weights, p.labels[name] if is_label else p.traces[name].values)
            for p in self.pieces(other, names, labels=labels, everything=everything)
        )
        follower = Follower(samples, hold=is_label or name in self._held, within=within)

        def read(piece: SignalPiece) -> tuple[Floats, Bools | None]:
            values, absent = follower.at(clock(piece))
            return values, None if within else absent

        return read

    def _kept(self, times: Floats) -> Bools | None:
        keep, drop = self.settings.keep, self.settings.drop
        if not keep and not drop:
            return None
        kept = _within(times, keep or [(-np.inf, np.inf)]) & ~_within(times, drop)
        return None if kept.all() else kept

    def _read(
        self,
        name: str,
        frame: RowFrame[Key],
        ticks: Ticks,
        kept: Bools | None,
        finder: FaultFinder | None,
        piece: SignalPiece,
    ) -> Trace:
        """The channel before its calibration. `ticks` and `kept` span the frame's margins too."""
        channel = self.recipe.channels[name]
        if isinstance(channel.origin, FromReadings):
            readings = piece.traces[channel.origin.channel].readings
            return _trace(readings, readings, piece.kept, _absent(piece, channel.inputs))
        if not isinstance(channel.origin, FromColumn):
            sources = {filtered(used): piece.traces[used].values for used in channel.sources}
            with np.errstate(all="ignore"):
                made = channel.origin.evaluate(sources)
            return _trace(made, made, piece.kept, _absent(piece, channel.inputs))
        place = self.layout.columns[name]
        raw = frame.columns[place.column.position]
        raw, missing = without_invalid(raw, place.column.invalid_markers)
        if kept is not None:
            raw, missing = np.where(kept, raw, np.nan), len(raw)
        if finder:
            finder.feed(raw, frame.own, frame.first_row, complete=not missing, times=ticks.times)
        values, left_out = raw[frame.own], None
        if name in self._faults:
            first_row = frame.first_row + frame.own.start
            flagged = self._faults[name].mask(values, first_row, channel.leave_out)
            if (flagged := flagged & ~np.isnan(values)).any():
                values, left_out = np.where(flagged, np.nan, values), flagged
        if place.conversion:
            values = place.conversion[0].convert(values, place.conversion[1])
        if not missing and left_out is None:
            return Trace(values, values, 0)
        return _trace(values, values, piece.kept, None, left_out)

    def _condition(
        self, name: str, read: Trace, piece: SignalPiece, low_pass: LowPass | None
    ) -> Trace:
        channel, zero = self.recipe.channels[name], self.zeros[filtered(name)]
        if not (zero.reading or low_pass) and channel.calibration == _UNCHANGED:
            return read
        temperature = piece.traces[channel.temperature].values if channel.temperature else None
        with np.errstate(all="ignore"):
            values = channel.calibration.apply(read.values, zero.reading, temperature, zero.thermal)
        if low_pass:
            values = low_pass.apply(without_invalid(values)[0], float(np.median(piece.weights)))
        if values is read.values:
            return read
        return _trace(
            values, read.values, piece.kept, _absent(piece, channel.inputs), read.left_out
        )


def _trace(
    values: Floats,
    readings: Floats,
    kept: Bools | None,
    absent: Bools | None,
    left_out: Bools | None = None,
) -> Trace:
    values, missing = without_invalid(values if kept is None else np.where(kept, values, np.nan))
    if not missing:
        return Trace(values, readings, 0)
    invalid = np.isnan(values) & (True if kept is None else kept)
    for explained in (absent, left_out):
        if explained is not None:
            invalid &= ~explained
    return Trace(values, readings, missing, invalid, left_out, absent)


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
