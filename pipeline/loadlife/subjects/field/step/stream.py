"""One record as frames of conditioned channels, aligned in time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError
from loadlife.readers.source import Column
from loadlife.signals.alignment import Follower
from loadlife.signals.clock import Ticks
from loadlife.signals.conditioning import Calibration
from loadlife.signals.faults import FaultFinder, Faults, without_invalid
from loadlife.signals.filtering import LowPass
from loadlife.signals.frames import RowFrame
from loadlife.signals.pulses import measure_pulse
from loadlife.signals.sampling import carried_on
from loadlife.store.record import Record
from loadlife.subjects.accumulating import filtered, stated_name
from loadlife.subjects.field.step.field_setup import PERIODS, FieldSetup, label_channel
from loadlife.subjects.field.step.labels import LabelCodes, Split, split_by
from loadlife.subjects.field.step.layout import ChannelLayout, find_layout, no_time_base
from loadlife.subjects.field.step.origins import (
    FromClasses,
    FromColumn,
    FromComputation,
    FromReadings,
    ShuntStep,
    Window,
)
from loadlife.subjects.field.step.timelines import SHIFT, Key, Timelines

_UNCHANGED = Calibration()
# How far from its window a pulse's edges are sought, at least.
_SHUNT_REACH_S = 120.0


@dataclass(frozen=True)
class ChannelZero:
    reading: float
    thermal: float = 0.0
    """The thermal output at the time of that reading, in the channel's unit before `modulus`."""


@dataclass(frozen=True)
class ShuntGain:
    gain: float = 1.0
    pulses: tuple[Window, ...] = ()
    """Those in this file, which are no part of its record."""


_NO_SHUNT = ShuntGain()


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
    shunts: Mapping[str, ShuntGain] = field(default_factory=dict)
    """Like `zeros`."""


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
    shifts: Floats | None = None
    """Where the file's clock was set back: by how much `times` are later than its own."""
    unused: Mapping[Column, Floats] = field(default_factory=dict)


class Stream:
    def __init__(
        self, setup: FieldSetup, record: Record, settings: FileSettings, machine: str | None = None
    ) -> None:
        """With `machine`, it has only that one's rows, and times count from the first of them."""
        self.setup = setup
        self.settings = settings
        self.layout: ChannelLayout = find_layout(setup, record.header.groups)
        self.codes = {n: LabelCodes(n, settings.spellings.get(n, ())) for n in self.layout.labels}
        self.zeros = {name: ChannelZero(each.zero) for name, each in setup.channels.items()}
        self.zeros |= settings.zeros
        self.shunts = dict(settings.shunts)
        if (settings.keep or settings.drop) and not self.layout.timed:
            raise no_time_base("for `keep` and `drop`")
        self.timelines = Timelines(setup, record, self.layout, self.codes, machine)
        self.record = record
        self._faults: dict[str, Faults] = {}
        self._bases = dict(self.timelines.of_column)
        self._held = set(self.timelines.held)
        for name, channel in setup.channels.items():
            if name not in self._bases:
                self._bases[name] = self.base_of(channel.inputs)
                self._held |= {name} if self._held.issuperset(channel.sources) else set()
        self._look_ahead()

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
        flagged: bool = False,
        unused: bool = False,
    ) -> Iterator[SignalPiece]:
        """These channels on one timeline.

        `everything` ignores `keep`, `drop` and the shunts' pulses, and `flagged` `leave_out`.
        With `unused`, the pieces hold the columns that nothing uses too.
        """
        groups = self.record.header.groups
        others = self.layout.unused(base, groups) if unused and base < len(groups) else []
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
        filters = {n: LowPass(hz) for n in order if (hz := self.setup.channels[n].low_pass_hz)}
        computations = _Computations(self.setup, [name for name in order if name not in followed])
        own_labels = [name for name in labels if name not in followed_labels]
        own_names = [name for name in order if name not in followed]
        for frame, ticks in self.timelines.frames(base, own_names, own_labels, others):
            kept = None if everything else self._kept(ticks.times)
            own = frame.own
            computations.next_frame()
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
                frame.columns[SHIFT][own] if SHIFT in frame.columns else None,
                {
                    it: without_invalid(frame.columns[it.position][own], it.invalid_markers)[0]
                    for it in others
                },
            )
            codes |= {name: read(piece)[0] for name, read in followed_labels.items()}
            for name in order:
                if name in followed:
                    values, absent = followed[name](piece)
                    traces[name] = _trace(values, values, piece.kept, absent)
                    continue
                if name in self.layout.columns:
                    pulses = () if everything else self.shunts.get(name, _NO_SHUNT).pulses
                    in_pulse = _within(ticks.times, pulses) if pulses else None
                    finder, faults = (finders or {}).get(name), self._faults.get(name)
                    found = self._read(
                        name, frame, ticks, kept, in_pulse, finder, None if flagged else faults
                    )
                else:
                    found = self._derive(name, piece, computations)
                traces[name] = self._condition(name, found, piece, filters.get(name))
            yield piece

    def labelled(
        self,
        base: int,
        names: Collection[str],
        finders: Mapping[str, FaultFinder] | None = None,
        *,
        unedited: bool = False,
        unused: bool = False,
    ) -> Iterator[tuple[SignalPiece, Split]]:
        """The pieces, each with the labels and the period of its rows."""
        setup, latest = self.setup, dict[str, float]()

        def carried(name: str, codes: Floats) -> Floats:
            """What cannot be told for a row is as it was before."""
            if (unknown := np.isnan(codes)).any():
                first = latest.get(name, np.nan_to_num(codes[np.argmin(unknown)]))
                codes = carried_on(codes, unknown, first)
            latest[name] = codes[-1]
            return codes

        wanted = [*names, *setup.key_channels]
        for piece in self.pieces(
            base,
            wanted,
            labels=self.layout.labels,
            finders=finders,
            everything=unedited,
            flagged=unedited,
            unused=unused,
        ):
            told = {name: carried(name, piece.traces[name].values) for name in setup.key_channels}
            labels: dict[str, tuple[Sequence[str], Floats | None]] = {}
            for name in setup.labels:
                if name in self.codes:
                    labels[name] = self.codes[name].texts, np.nan_to_num(piece.labels[name])
                elif name in setup.label_values:
                    labels[name] = setup.label_values[name], told[label_channel(name)]
                else:
                    labels[name] = [self.settings.labels[name]], None
            yield piece, split_by(self.record.file.name, labels, told.get(PERIODS))

    @property
    def first_time(self) -> float | None:
        """The first sample's time on the file's own clock, in s, once a frame has been read."""
        return self.timelines.origin

    @property
    def started(self) -> datetime | None:
        """The date of the first sample, where the file tells it, once a frame has been read."""
        start = self.record.header.start
        columns = (base.column for base in self.layout.time_bases.values())
        if start and any(column and column.kind == "stamp" for column in columns):
            return start + timedelta(seconds=self.first_time or 0.0)
        return start

    def calibrated(self, name: str, reading: float) -> float:
        """What one number in a channel's column stands for, before any thermal output."""
        values, conversion = np.array([reading]), self.layout.columns[name].conversion
        values = conversion[0].convert(values, conversion[1]) if conversion else values
        calibration, zero = self.setup.channels[name].calibration, self.zeros[name].reading
        gain = self.shunts.get(name, _NO_SHUNT).gain
        with np.errstate(all="ignore"):
            return float(calibration.apply(values, zero, None, shunt_gain=gain)[0])

    def _look_ahead(self) -> None:
        """Find what the one pass cannot know ahead: samples to leave out, and zeros."""
        channels = self.setup.channels
        suspects = [name for name, channel in channels.items() if channel.leave_out]
        unzeroed = [
            name
            for name, channel in channels.items()
            if (channel.zero_window or channel.thermal_window) and name not in self.settings.zeros
        ]
        unshunted = [name for name, it in channels.items() if it.shunt and name not in self.shunts]
        if suspects or unzeroed or unshunted:
            self.record.store()
        for base in {self._bases[name] for name in suspects}:
            finders = {name: FaultFinder() for name in suspects if self._bases[name] == base}
            for _ in self.pieces(base, finders, finders=finders, everything=True):
                pass
            self._faults |= {name: finder.result() for name, finder in finders.items()}
        for name, channel in channels.items():
            if name in unzeroed:
                self.zeros[name] = self._zero_of(name)
            if name in unshunted and channel.shunt:
                self.shunts[name] = self._shunt_of(name, channel.shunt)

    def _shunt_of(self, name: str, shunt: ShuntStep) -> ShuntGain:
        channel, (start, stop) = self.setup.channels[name], shunt.window
        reach = max(_SHUNT_REACH_S, 10 * (stop - start))
        parts = [np.zeros((2, 0))]
        for piece in self.pieces(self._bases[name], [name], everything=True, flagged=True):
            readings = piece.traces[name].readings
            near = _within(piece.times, [(start - reach, stop + reach)]) & ~np.isnan(readings)
            parts.append(np.array([piece.times[near], readings[near]]))
            if piece.times[-1] >= stop + reach:
                break
        times, readings = np.concatenate(parts, axis=1)
        to_shunt = Calibration(channel.calibration.bridge, channel.calibration.gain)
        values = to_shunt.apply(readings, self.zeros[name].reading, None)
        pulse = measure_pulse(times, values, shunt.window, 0.0 if channel.zeros else None)
        return ShuntGain(shunt.equals / pulse.step, ((pulse.start, min(pulse.stop, stop + reach)),))

    def _zero_of(self, name: str) -> ChannelZero:
        channel, zero = self.setup.channels[name], self.zeros[name]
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
        for name, channel in reversed(list(self.setup.channels.items())):
            if name in needed and self._bases[name] == base:
                needed.update(channel.inputs)
        return [name for name in self.setup.channels if name in needed]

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
        in_pulse: Bools | None,
        finder: FaultFinder | None,
        faults: Faults | None,
    ) -> Trace:
        """A column before its calibration. `ticks` and the masks span the frame's margins too."""
        channel = self.setup.channels[name]
        place = self.layout.columns[name]
        raw = frame.columns[place.column.position]
        raw, missing = without_invalid(raw, place.column.invalid_markers)
        if kept is not None:
            raw, missing = np.where(kept, raw, np.nan), len(raw)
        if in_pulse is not None:
            raw, missing = np.where(in_pulse, np.nan, raw), len(raw)
        if finder:
            finder.feed(raw, frame.own, frame.first_row, complete=not missing, times=ticks.times)
        values, left_out = raw[frame.own], None
        if faults:
            first_row = frame.first_row + frame.own.start
            flagged = faults.mask(values, first_row, channel.leave_out)
            if (flagged := flagged & ~np.isnan(values)).any():
                values, left_out = np.where(flagged, np.nan, values), flagged
        if place.conversion:
            values = place.conversion[0].convert(values, place.conversion[1])
        if not missing and left_out is None:
            return Trace(values, values, 0)
        kept, absent = (None if mask is None else mask[frame.own] for mask in (kept, in_pulse))
        return _trace(values, values, kept, absent, left_out)

    def _derive(self, name: str, piece: SignalPiece, computations: _Computations) -> Trace:
        """A channel that is made from others, before its calibration."""
        channel = self.setup.channels[name]
        origin = channel.origin
        assert not isinstance(origin, FromColumn | FromClasses)
        if isinstance(origin, FromReadings):
            made = piece.traces[origin.channel].readings
        else:
            sources = {filtered(used): piece.traces[used].values for used in channel.sources}
            with np.errstate(all="ignore"):
                if isinstance(origin, FromComputation):
                    made = computations.outputs(origin.name, channel.sources, sources)[
                        origin.output
                    ]
                else:
                    made = origin.evaluate(sources)
        return _trace(made, made, piece.kept, _absent(piece, channel.inputs))

    def _condition(
        self, name: str, read: Trace, piece: SignalPiece, low_pass: LowPass | None
    ) -> Trace:
        channel, zero = self.setup.channels[name], self.zeros[filtered(name)]
        gain = self.shunts.get(filtered(name), _NO_SHUNT).gain
        if not (zero.reading or low_pass) and gain == 1 and channel.calibration == _UNCHANGED:
            return read
        temperature = piece.traces[channel.temperature].values if channel.temperature else None
        with np.errstate(all="ignore"):
            values = channel.calibration.apply(
                read.values, zero.reading, temperature, zero.thermal, gain
            )
        if low_pass:
            values = low_pass.apply(without_invalid(values)[0], float(np.median(piece.weights)))
        if values is read.values:
            return read
        absent = read.absent if read.absent is not None else _absent(piece, channel.inputs)
        return _trace(values, read.values, piece.kept, absent, read.left_out)


class _Computations:
    """Those of one pass. Each runs once a frame, and once more if it is wanted unfiltered too."""

    def __init__(self, setup: FieldSetup, names: Sequence[str]) -> None:
        wanted: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
        for channel in (setup.channels[name] for name in names):
            if isinstance(channel.origin, FromComputation):
                wanted[channel.origin.name, channel.sources].append(channel.origin.output)
        self._running = {key: setup.computations[key[0]].start(it) for key, it in wanted.items()}
        self._made: dict[tuple[str, tuple[str, ...]], Mapping[str, Floats]] = {}

    def next_frame(self) -> None:
        self._made.clear()

    def outputs(
        self, name: str, sources: tuple[str, ...], values: Mapping[str, Floats]
    ) -> Mapping[str, Floats]:
        if (name, sources) not in self._made:
            made = self._running[name, sources](values)
            # The kernels take contiguous arrays of doubles.
            self._made[name, sources] = {
                output: np.ascontiguousarray(it, np.float64) for output, it in made.items()
            }
        return self._made[name, sources]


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
