"""The one pass over a record: moments, histogram, flags and the questions' sums, frame by frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import xxhash

from loadlife.arrays import Bools, Floats, Ints
from loadlife.notices import Notice
from loadlife.signals.faults import MOST_SPANS, FaultFinder, FlaggedSpan, find_drift, invalid_spans
from loadlife.signals.histogram import MAX_BINS, Histogram, HistogramBuilder, unbinned
from loadlife.signals.pulses import PulseFinder
from loadlife.signals.stretches import Stretches, joined, measure
from loadlife.store.record import Record
from loadlife.subjects.accumulating import (
    Accumulation,
    Accumulator,
    Frame,
    SegmentKey,
    grouped_rows,
    moving,
    stated_name,
)
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.labels import Split
from loadlife.subjects.field.step.misread import alternating_column, classes_among
from loadlife.subjects.field.step.origins import ChannelSetup
from loadlife.subjects.field.step.periods import PeriodAccumulator
from loadlife.subjects.field.step.stream import SignalPiece, Stream, Trace
from loadlife.subjects.field.step.summary import (
    Evidence,
    FileSummary,
    FlagCounts,
    LeftPulse,
    Summary,
    SummaryCell,
    thinned,
)
from loadlife.units import Unit

_STRETCHES = 512
_SHORTEST_DRIFT_S = 5.0
# In less time, a signal that only creeps is more likely a load being applied.
_SHORTEST_RAMP_S = 120.0
_FINGERPRINT_ROWS = 1000
_FINGERPRINT_LEVELS = 20


def summarise(
    record: Record, stream: Stream, wanted: Mapping[str, Accumulation[Any]], statistics: bool
) -> tuple[Summary | None, dict[str, Any]]:
    """The record's sums and, if asked, its statistics. Only the channels needed are read."""
    channels = stream.setup.stated
    tallies = {
        name: _ChannelAccumulator(channel) for name, channel in channels.items() if statistics
    }
    accumulators = {key: each.start() for key, each in wanted.items()}
    passes: dict[int, _Pass] = defaultdict(_Pass)
    unedited: dict[int, _Pass] = defaultdict(lambda: _Pass(unedited=True))
    for name, tally in tallies.items():
        passes[stream.base_of([name])].tallies[name] = tally
    for key, each in wanted.items():
        names = channels_of(stream.setup, each)
        own = (unedited if getattr(each, "sees_dropped", False) else passes)[
            stream.base_of(names.values())
        ]
        own.fed.append((names, accumulators[key]))
        own.unused |= getattr(each, "sees_unused", False)
    alternating = alternating_column(stream) if statistics else None
    periods = PeriodAccumulator()
    if statistics:
        placing = stream.setup.hour_meter or next(iter(channels))
        passes[stream.base_of([placing])].periods = periods
    clocks = [_pass_over(stream, base, work) for base, work in passes.items()]
    for base, work in unedited.items():
        _pass_over(stream, base, work)
    ended = not stream.setup.continuous
    sums = {key: accumulator.result(ended=ended) for key, accumulator in accumulators.items()}
    if not statistics:
        return None, sums
    cells = {name: tally.cells() for name, tally in tallies.items()}
    flags = {name: tally.flags(cells[name], stream.layout.timed) for name, tally in tallies.items()}
    flags = {name: found for name, found in flags.items() if found != FlagCounts()}
    evidence = {name: tallies[name].evidence(name, stream) for name in flags}
    file = _file_summary(record, stream, clocks, periods, flags, evidence, alternating)
    return Summary([file], {name: thinned(found) for name, found in cells.items()}), sums


def channels_of(setup: FieldSetup, accumulation: Accumulation[Any]) -> dict[str, str]:
    """What it is fed under each name that it lists. A channel may lack a condition of motion."""
    scalable = getattr(accumulation, "scalable", ())
    return {
        name: setup.summed_as(name) if name in scalable else name
        for name in accumulation.channels
        if name in setup.channels or name != moving(stated_name(name))
    }


def frame_of(piece: SignalPiece, split: Split, channels: Mapping[str, str]) -> Frame:
    """`channels` has the name of each in the piece, by its name in the frame."""
    values = {name: piece.traces[own].values for name, own in channels.items()}
    complete = not any(piece.traces[own].missing for own in channels.values())
    keys, index = split.keys, split.index
    return Frame(
        keys[0].file, piece.times, piece.weights, values, complete, keys, index, piece.unused
    )


@dataclass(frozen=True)
class _Grid:
    """The stretches of a frame: their first rows, and their places in the record's kept time."""

    edges: Ints
    starts: Floats


@dataclass(frozen=True)
class _Selection:
    """Some rows of a frame, with their weights and the edges of the stretches among them."""

    rows: Ints | slice
    weights: Floats
    edges: Ints

    def of_rows(self, rows: Ints | slice) -> _Selection:
        """Of the whole frame."""
        if isinstance(rows, slice):
            return self
        return _Selection(rows, self.weights[rows], rows.searchsorted(self.edges))

    def where(self, mask: Bools | None) -> _Selection:
        """`mask` covers the whole frame."""
        if mask is None:
            return self
        places = np.flatnonzero(mask[self.rows])
        rows = places if isinstance(self.rows, slice) else self.rows[places]
        return _Selection(rows, self.weights[places], places.searchsorted(self.edges))


@dataclass
class _TimeAccumulator:
    """The time of one group."""

    rows: int = 0
    kept_rows: int = 0
    duration: float = 0.0
    gaps: int = 0
    gap_time: float = 0.0
    backward_steps: int = 0
    gap_spans: list[FlaggedSpan] = field(default_factory=list)
    keys: dict[SegmentKey, None] = field(default_factory=dict)
    fingerprint: str | None = None
    classes: list[str] = field(default_factory=list)
    pulses: dict[str, PulseFinder] = field(default_factory=lambda: defaultdict(PulseFinder))

    def advance(self, piece: SignalPiece) -> _Grid:
        length = len(piece.times)
        kept = piece.kept
        weights = piece.weights if kept is None else piece.weights * kept
        self.rows += length
        self.kept_rows += length if kept is None else int(np.count_nonzero(kept))
        # Stretches lengthen with the record, so that their number hardly grows.
        span = 1 << (self.rows // _STRETCHES // 2).bit_length()
        edges = np.append(np.arange(0, length, span), length)
        lengths = np.add.reduceat(weights, edges[:-1])
        ends = self.duration + np.cumsum(lengths)
        starts = np.append(self.duration, ends[:-1])
        self.duration = float(ends[-1])
        if piece.jumps is not None:
            jumps = piece.jumps if kept is None else piece.jumps * kept
            rows = np.flatnonzero(jumps > 0)
            for row in rows[np.argsort(-jumps[rows], kind="stable")[:MOST_SPANS]]:
                time = float(piece.times[row] + piece.weights[row])
                self.gap_spans.append(FlaggedSpan("gap", time, time + float(jumps[row]), None, 0))
            self.gap_spans = sorted(self.gap_spans, key=lambda gap: gap.time - gap.until)[
                :MOST_SPANS
            ]
            self.gaps += int(np.count_nonzero(jumps > 0))
            self.gap_time += float(jumps[jumps > 0].sum())
            self.backward_steps += int(np.count_nonzero(jumps < 0))
        return _Grid(edges, starts)


class _ChannelAccumulator:
    def __init__(self, channel: ChannelSetup) -> None:
        self.channel = channel
        self.finder = FaultFinder()
        self._flags = FlagCounts()
        self._invalid: list[FlaggedSpan] = []
        self._stretches: dict[tuple[SegmentKey, bool], list[Stretches]] = defaultdict(list)
        self._histograms: dict[tuple[SegmentKey, bool], HistogramBuilder | Histogram] = {}

    def add(
        self,
        trace: Trace,
        piece: SignalPiece,
        grid: _Grid,
        shares: Sequence[tuple[SegmentKey, _Selection]],
    ) -> None:
        if trace.invalid is not None:
            self._flags.invalid += int(np.count_nonzero(trace.invalid))
            self._invalid = invalid_spans(trace.invalid, trace.values, piece.times, self._invalid)
        if trace.left_out is not None:
            self._flags.left_out += int(np.count_nonzero(trace.left_out))
        valid = ~np.isnan(trace.values) if trace.missing else None
        states: list[tuple[bool, Bools | None]] = [(True, None)]
        if condition := self.channel.moving:
            inputs = {name: piece.traces[name].values for name in self.channel.moving_inputs}
            met = condition.evaluate(inputs)
            # Where the condition cannot be told, the hinge is taken to move: that is the safe side.
            states = [(True, met != 0), (False, met == 0)]
        for tag, of_tag in shares:
            for state, in_state in states:
                share = of_tag.where(in_state).where(valid)
                values, weights = trace.values[share.rows], share.weights
                if len(values):
                    self._stretches[tag, state].append(
                        measure(values, weights, share.edges, grid.starts)
                    )
                    self._bin((tag, state), values, weights)

    def _bin(self, key: tuple[SegmentKey, bool], values: Floats, weights: Floats) -> None:
        held = self._histograms.get(key)
        if held is None and len(values) <= 2 * MAX_BINS:
            self._histograms[key] = unbinned(values, weights)
            return
        if not isinstance(held, HistogramBuilder):
            first, held = held, HistogramBuilder(held.width if held else 0.0)
            self._histograms[key] = held
            if first:
                held.add(first.values, first.weights)
        held.add(values, weights)

    def cells(self) -> list[SummaryCell]:
        return [
            SummaryCell(
                *key, joined(self._stretches[key]), h if isinstance(h, Histogram) else h.result()
            )
            for key, h in self._histograms.items()
        ]

    def flags(self, cells: Sequence[SummaryCell], timed: bool) -> FlagCounts:
        flags, faults = self._flags, self.finder.result()
        flags.spikes, flags.stuck = len(faults.spike_rows), faults.stuck
        flags.clipping = faults.clipped
        if cells and self.finder.has_looked:
            whole = joined([cell.stretches for cell in cells])
            flags.constant = len(whole) > 1 and bool(whole.minimum.min() == whole.maximum.max())
            unit, seconds = self.channel.unit, whole.weight.sum()
            if is_gauged(unit) and (seconds >= _SHORTEST_DRIFT_S or not timed):
                ramps = bool(timed and unit.symbol and seconds >= _SHORTEST_RAMP_S)
                flags.drift = find_drift(whole.in_equal_parts(_STRETCHES), ramps=ramps)
        return flags

    def evidence(self, name: str, stream: Stream) -> Evidence:
        faults = self.finder.result()
        spans = [replace(s, level=stream.calibrated(name, s.level or 0.0)) for s in faults.spans]
        return Evidence([*spans, *self._invalid], faults.frozen, faults.wide_spikes)


@cache
def is_gauged(unit: Unit) -> bool:
    """What strain gauges measure. A temperature or a position may well creep one way."""
    gauged = any(unit.fits(kind) for kind in ("", "N", "Pa", "N*m", "V", "kg"))
    return gauged and unit.symbol not in ("deg", "rad", "%")


@dataclass
class _Pass:
    """What is made at the times of one group."""

    tallies: dict[str, _ChannelAccumulator] = field(default_factory=dict)
    fed: list[tuple[Mapping[str, str], Accumulator[Any]]] = field(default_factory=list)
    periods: PeriodAccumulator | None = None
    unused: bool = False
    unedited: bool = False


def _pass_over(stream: Stream, base: int, work: _Pass) -> _TimeAccumulator:
    own = work.tallies
    summed = {name: stream.setup.summed_as(name) for name in own}
    names = [*summed.values(), *(name for fed, _ in work.fed for name in fed.values())]
    meter = stream.setup.hour_meter
    # An hour meter rests and steps by its nature.
    finders = {name: tally.finder for name, tally in own.items() if name != meter}
    wanted = {*names, *(used for tally in own.values() for used in tally.channel.moving_inputs)}
    columns = [name for name in own if name in stream.layout.columns]
    sampled = (name for name in columns if name not in stream.timelines.held)
    gauges = [name for name in sampled if stream.layout.timed and is_gauged(own[name].channel.unit)]
    clock = _TimeAccumulator()
    for piece, split in stream.labelled(
        base, wanted, finders, unedited=work.unedited, unused=work.unused
    ):
        if not clock.rows:
            clock.fingerprint = _fingerprint([piece.traces[name].readings for name in columns])
            clock.classes = classes_among(stream, piece, columns)
        step = float(piece.weights.mean())
        for name in gauges:
            clock.pulses[name].feed(piece.times, piece.traces[name].values, step)
        grid = clock.advance(piece)
        by_labels = split.merged(lambda key: replace(key, file="", period=0))
        clock.keys.update(dict.fromkeys(by_labels.keys))
        if own:
            whole = _Selection(slice(None), piece.weights, grid.edges)
            rows = grouped_rows(by_labels.index, len(by_labels.keys))
            shares = [
                (key, whole.of_rows(it)) for key, it in zip(by_labels.keys, rows, strict=True)
            ]
            for name, tally in own.items():
                tally.add(piece.traces[summed[name]], piece, grid, shares)
        for channels, accumulator in work.fed:
            accumulator.feed(frame_of(piece, split, channels))
        if work.periods:
            _place(stream, piece, split, work.periods)
    return clock


def _place(stream: Stream, piece: SignalPiece, split: Split, periods: PeriodAccumulator) -> None:
    hours, frame = None, frame_of(piece, split, {})
    if meter := stream.setup.hour_meter:
        hours = piece.traces[meter].values * stream.setup.channels[meter].unit.scale_to("h")
    if piece.kept is not None:
        frame = replace(frame, weights=piece.weights * piece.kept)
    periods.add(frame, hours, piece.times if piece.shifts is None else piece.times - piece.shifts)


def _fingerprint(columns: Sequence[Floats]) -> str | None:
    heads = [column[:_FINGERPRINT_ROWS] for column in columns]
    if np.isnan(heads).any():
        heads = [column[~np.isnan(column)][:_FINGERPRINT_ROWS] for column in columns]
    if not any(map(_is_distinctive, heads)):
        return None
    # Adding zero makes −0.0 and 0.0 the same bytes.
    return xxhash.xxh3_64_hexdigest((np.concatenate(heads) + 0.0).tobytes())


def _is_distinctive(values: Floats) -> bool:
    """A counter is the same in every file, and so may be a channel at rest."""
    steps = np.diff(values)
    return len(set(values.tolist())) >= _FINGERPRINT_LEVELS and steps.min() < 0 < steps.max()


def _file_summary(
    record: Record,
    stream: Stream,
    clocks: Sequence[_TimeAccumulator],
    periods: PeriodAccumulator,
    flags: dict[str, FlagCounts],
    evidence: dict[str, Evidence],
    alternating: str | None,
) -> FileSummary:
    labels = [key.labels for clock in clocks for key in clock.keys]
    timelines = stream.timelines
    assumed = {"assumed.order": timelines.reordered, "assumed.bursts": bool(timelines.burst_steps)}
    pulses = {name: it.result() for clock in clocks for name, it in clock.pulses.items()}
    steps = [clock.duration / clock.kept_rows for clock in clocks if clock.kept_rows]
    return FileSummary(
        name=record.file.name,
        format=record.header.format,
        timed=stream.layout.timed,
        rows=max(clock.rows for clock in clocks),
        start=0.0,
        duration=max(clock.duration for clock in clocks),
        interval=min(steps, default=None),
        own_interval=stream.timelines.own_interval,
        gaps=max(clock.gaps for clock in clocks),
        gap_time=max(clock.gap_time for clock in clocks),
        backward_steps=max(clock.backward_steps for clock in clocks),
        labels={n: list(dict.fromkeys(it[n] for it in labels)) for n in stream.setup.labels},
        periods=periods.result(stream.started if stream.layout.timed else None),
        fingerprint=next((clock.fingerprint for clock in clocks if clock.fingerprint), None),
        flags=flags,
        evidence=evidence,
        gap_spans=max(clocks, key=lambda clock: clock.gaps).gap_spans,
        repeated_rows=stream.timelines.repeated_rows,
        slow=stream.timelines.slow,
        held=sorted(stream.timelines.held),
        notices=[
            *record.header.notices,
            *(Notice(key, {"file": record.file.name}) for key, made in assumed.items() if made),
        ],
        alternating=alternating,
        zeros={
            name: stream.zeros[name].reading
            for name, channel in stream.setup.stated.items()
            if channel.zeroed_with == name
            and (channel.zero_window or name in stream.settings.zeros)
        },
        shunt_gains={name: shunt.gain for name, shunt in stream.shunts.items()},
        pulses=[LeftPulse(name, it.start, it.stop) for name, own in pulses.items() for it in own],
        classes=[name for clock in clocks for name in clock.classes],
    )
