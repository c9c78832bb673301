"""The motion of a hinge under each load, summed in the field records' single pass.

The sums hold forces and angles as recorded. So no change of the pin's size, of the bench or of
the duty mix reads the samples again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.campaign.values import ChannelReference, require_kind
from loadlife.errors import located
from loadlife.signals.histogram import Histogram, HistogramBuilder, merge_histograms
from loadlife.signals.turning import Turning, noise_gate
from loadlife.subjects.accumulating import Frame, grouped_rows
from loadlife.subjects.hinge.maths.sliding import SECTORS, sector_moments
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.levels import Levels, LevelsBuilder, TimeAtLevel
from loadlife.subjects.step import Context
from loadlife.units import Unit

_BLOCKS = 32
_FIRST_BLOCK_S = 8.0
_SPEEDS = ("m/h", "cycle/h", "deg/h", "Hz")
_MOST_UNUSED_MOTIONS = 4  # each costs a sum over every sample

_Group = tuple[str, str]
"""A machine and a mode."""


@dataclass
class TravelSegment:
    """One file's time on one machine in one mode, in blocks of `block_s`.

    The scatter of `load_times_travel` tells how well the record fixes the wear.
    """

    machine: str
    mode: str
    block_s: float = _FIRST_BLOCK_S
    seconds: Floats = field(default_factory=lambda: np.zeros(_BLOCKS))
    load_times_travel: Floats = field(default_factory=lambda: np.zeros(_BLOCKS))

    def add(self, times: Floats, seconds: Floats, load_times_travel: Floats) -> None:
        while times.max() >= self.block_s * _BLOCKS:
            self.block_s *= 2
            self.seconds = _halved(self.seconds)
            self.load_times_travel = _halved(self.load_times_travel)
        blocks = (np.maximum(times, 0) / self.block_s).astype(np.int64)
        self.seconds += np.bincount(blocks, seconds, _BLOCKS)
        self.load_times_travel += np.bincount(blocks, load_times_travel, _BLOCKS)


def _halved(blocks: Floats) -> Floats:
    return np.concatenate([blocks[::2] + blocks[1::2], np.zeros(_BLOCKS // 2)])


@dataclass(frozen=True)
class LoadedMotion:
    """The load's magnitude, weighted by the motion under it, on one machine in one mode.

    `sectors` has the `sector_moments` of the load's direction, end to end, if that is known.
    """

    machine: str
    mode: str
    loads: Histogram
    sectors: Floats


@dataclass(frozen=True)
class Travel:
    """`levels` holds the same as `motions`, more coarsely, for each label and hour of the meter."""

    segments: list[TravelSegment]
    motions: list[LoadedMotion]
    levels: Levels
    widest_gate_deg: float


@dataclass(frozen=True)
class MotionSum:
    """An angle's motion is in degrees. A speed's is in its own unit times seconds."""

    load: str | None
    motion: str
    degrees_per_unit: float | None = None
    """None for a speed."""
    gate_deg: float | None = None
    """None to find it from the noise."""
    direction: str | None = None
    """Of the load on the bore."""
    direction_degrees_per_unit: float = 1.0

    stored_classes: ClassVar[tuple[type, ...]] = (
        Travel,
        TravelSegment,
        LoadedMotion,
        Histogram,
        Levels,
    )

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.load, self.motion, self.direction))))

    @property
    def in_any_order(self) -> bool:
        return self.degrees_per_unit is None

    @property
    def scalable(self) -> tuple[str, ...]:
        """A changed constant in the load's formula only rescales the sum."""
        return (self.load,) if self.load and self.load not in (self.motion, self.direction) else ()

    def rescaled(self, total: Travel, factors: Mapping[str, float]) -> Travel:
        factor = factors.get(self.load or "", 1.0)
        powers = np.repeat([factor, factor**2], SECTORS * bool(self.direction))
        return Travel(
            [replace(it, load_times_travel=it.load_times_travel * factor) for it in total.segments],
            [
                replace(it, loads=it.loads.times(factor), sectors=it.sectors * powers)
                for it in total.motions
            ],
            total.levels.times(factor),
            total.widest_gate_deg,
        )

    def start(self) -> TravelAccumulator:
        return TravelAccumulator(self)


def requests(
    table: Hinge, context: Context, field: str, units: Mapping[str, Unit]
) -> Iterator[MotionSum | TimeAtLevel]:
    load, motion = table.loading.channel, table.motion_channel
    if motion and motion.field == field:
        yield motion_sum(table, context, units)
    elif load and load.field == field:
        records = context.table(load.table)
        if records.labels.names or records.hour_meter:
            yield TimeAtLevel(load.channel, while_moving=True)
        yield from unused_motions(load, context, units)


def motion_sum(table: Hinge, context: Context, units: Mapping[str, Unit]) -> MotionSum:
    """`units` are those of the channels of the hinge's field table."""
    assert table.motion_channel
    load = table.loading.channel.channel if table.loading.channel else None
    motion = table.motion_channel.channel
    if not (table.joint and table.angle_channel):
        return MotionSum(load, motion)

    def degrees_per_unit(key: str, channel: str) -> float:
        with located(context.where("joint", key)):
            require_kind(units[channel], "deg")
        return units[channel].scale_to("deg")

    gate = table.joint.gate.to("deg") if table.joint.gate else None
    per_unit, direction = degrees_per_unit("angle", motion), table.joint.direction_channel
    if direction is None:
        return MotionSum(load, motion, per_unit, gate)
    name = direction.channel
    return MotionSum(load, motion, per_unit, gate, name, degrees_per_unit("direction", name))


def unused_motions(
    load: ChannelReference, context: Context, units: Mapping[str, Unit]
) -> list[MotionSum]:
    """The speeds and angles that are recorded with a load, and that no hinge takes as its own."""
    records, others = context.table(load.table), context.of(load.table).dependents()
    tables = (context.table(other.reference) for other in others)
    taken = {it.motion_channel for it in tables if isinstance(it, Hinge)}
    taken_names = {load.channel, *(it.channel for it in taken if it and it.field == load.field)}
    found = []
    for name in [name for name in records.channel or () if name not in taken_names]:
        if not (unit := units[name]).symbol:
            continue
        if any(unit.fits(speed) for speed in _SPEEDS):
            found.append(MotionSum(load.channel, name))
        elif unit.fits("deg") and records.duration is None:
            found.append(MotionSum(load.channel, name, unit.scale_to("deg")))
    return found[:_MOST_UNUSED_MOTIONS]


class TravelAccumulator:
    def __init__(self, request: MotionSum) -> None:
        self._request = request
        self._segments: list[TravelSegment] = []
        self._open: dict[_Group, TravelSegment] = {}
        self._builders: dict[_Group, HistogramBuilder] = defaultdict(HistogramBuilder)
        self._absorbed: dict[_Group, Histogram] = {}
        size = 2 * SECTORS * bool(request.direction)
        self._sectors: dict[_Group, Floats] = defaultdict(lambda: np.zeros(size))
        self._levels = LevelsBuilder()
        self._turnings: dict[str, Turning] = defaultdict(Turning)
        self._widest_gate = 0.0

    def feed(self, frame: Frame) -> None:
        request, motion = self._request, self._motion(frame)
        loads = np.abs(frame.values[request.load]) if request.load else np.ones(len(motion))
        if not frame.complete:
            loads[np.isnan(frame.values[request.motion])] = np.nan
        self._levels.add(frame, loads, motion)
        for group, rows in _grouped(frame, [(key.machine, key.mode) for key in frame.keys]):
            if not frame.complete:
                rows = np.arange(len(loads))[rows][~np.isnan(loads[rows])]
            own, travel = loads[rows], motion[rows]
            if not len(own):
                continue
            if group not in self._open:
                self._open[group] = TravelSegment(*group)
                self._segments.append(self._open[group])
            self._open[group].add(frame.times[rows], frame.weights[rows], own * travel)
            if not len(moved := np.flatnonzero(travel > 0)):
                continue
            own, travel = own[moved], travel[moved]
            self._builders[group].add(own, travel)
            if request.direction:
                directions = frame.values[request.direction][rows][moved]
                directions *= request.direction_degrees_per_unit
                self._sectors[group] += sector_moments(directions, own, travel).ravel()

    def _motion(self, frame: Frame) -> Floats:
        request, values = self._request, frame.values[self._request.motion]
        if request.degrees_per_unit is None:
            return np.asarray(np.abs(values) * frame.weights)
        angles, turned = values * request.degrees_per_unit, np.zeros(len(values))
        for (machine, _), rows in _grouped(frame, [(key.machine, "") for key in frame.keys]):
            gate = noise_gate(angles[rows]) if request.gate_deg is None else request.gate_deg
            self._widest_gate = max(self._widest_gate, gate)
            turned[rows] = self._turnings[machine].feed(angles[rows], gate)
        return turned

    def absorb(self, later: Travel) -> None:
        self._segments += later.segments
        self._levels.absorb(later.levels)
        self._widest_gate = max(self._widest_gate, later.widest_gate_deg)
        for motion in later.motions:
            group = motion.machine, motion.mode
            earlier = [self._absorbed[group]] if group in self._absorbed else []
            self._absorbed[group] = merge_histograms([*earlier, motion.loads])
            self._sectors[group] += motion.sectors

    def result(self, *, ended: bool) -> Travel:
        fed = [(group, builder.result()) for group, builder in self._builders.items()]
        motions = [
            LoadedMotion(*group, loads, self._sectors[group].copy())
            for group, loads in (*self._absorbed.items(), *fed)
        ]
        return Travel(self._segments, motions, self._levels.result(), self._widest_gate)


def _grouped(frame: Frame, groups: list[_Group]) -> Iterator[tuple[_Group, Ints | slice]]:
    """Each group with its rows, from the group of each of the frame's keys."""
    places = {group: place for place, group in enumerate(dict.fromkeys(groups))}
    index = None
    if frame.key_index is not None and len(places) > 1:
        index = np.array([places[group] for group in groups])[frame.key_index]
    return zip(places, grouped_rows(index, len(places)), strict=True)
