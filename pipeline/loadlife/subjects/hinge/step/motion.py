"""The motion of a hinge under each load, summed in the field records' single pass."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats
from loadlife.campaign.values import require_kind
from loadlife.errors import located
from loadlife.signals.histogram import Histogram, HistogramBuilder, merge_histograms
from loadlife.signals.turning import Turning, noise_gate
from loadlife.subjects.accumulating import Frame
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.step import Context
from loadlife.units import Unit

_BLOCKS = 32
_FIRST_BLOCK_S = 8.0


@dataclass
class Segment:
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
            self.seconds, self.load_times_travel = (
                _halved(self.seconds),
                _halved(self.load_times_travel),
            )
        blocks = (np.maximum(times, 0) / self.block_s).astype(np.int64)
        self.seconds += np.bincount(blocks, seconds, _BLOCKS)
        self.load_times_travel += np.bincount(blocks, load_times_travel, _BLOCKS)


def _halved(blocks: Floats) -> Floats:
    return np.concatenate([blocks[::2] + blocks[1::2], np.zeros(_BLOCKS // 2)])


@dataclass(frozen=True)
class LoadedMotion:
    """The load's magnitude, weighted by the motion under it, on one machine in one mode."""

    machine: str
    mode: str
    loads: Histogram


@dataclass(frozen=True)
class Travel:
    segments: list[Segment]
    motions: list[LoadedMotion]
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

    stored_classes: ClassVar[tuple[type, ...]] = (Travel, Segment, LoadedMotion, Histogram)

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.load, self.motion))))

    def start(self) -> TravelAccumulator:
        return TravelAccumulator(self)


def requests(
    table: Hinge, context: Context, field: str, units: Mapping[str, Unit]
) -> Iterator[MotionSum]:
    if (channel := table.motion_channel) and channel.field == field:
        with located(context.where("joint", "angle")):
            yield motion_sum(table, units[channel.channel])


def motion_sum(table: Hinge, motion_unit: Unit) -> MotionSum:
    assert table.motion_channel
    load = table.loading.channel.channel if table.loading.channel else None
    if not table.joint or table.usage:
        return MotionSum(load, table.motion_channel.channel)
    require_kind(motion_unit, "deg")
    gate = table.joint.gate.to("deg") if table.joint.gate else None
    return MotionSum(load, table.motion_channel.channel, motion_unit.scale_to("deg"), gate)


class TravelAccumulator:
    def __init__(self, moving: MotionSum) -> None:
        self._request = moving
        self._segments: list[Segment] = []
        self._open: dict[tuple[str, str], Segment] = {}
        self._builders: dict[tuple[str, str], HistogramBuilder] = defaultdict(HistogramBuilder)
        self._absorbed: dict[tuple[str, str], Histogram] = {}
        self._turnings: dict[str, Turning] = defaultdict(Turning)
        self._widest_gate = 0.0

    def feed(self, frame: Frame) -> None:
        moving, index = self._request, frame.tag_index
        motion = self._motion(frame)
        loads = np.abs(frame.values[moving.load]) if moving.load else np.ones(len(motion))
        valid = ~np.isnan(loads + frame.values[moving.motion])
        for number, tag in enumerate(frame.tags):
            own = valid if index is None else valid & (index == number)
            if not own.any():
                continue
            if tag not in self._open:
                self._open[tag] = Segment(*tag)
                self._segments.append(self._open[tag])
            self._open[tag].add(frame.times[own], frame.weights[own], (loads * motion)[own])
            if (moved := own & (motion > 0)).any():
                self._builders[tag].add(loads[moved], motion[moved])

    def _motion(self, frame: Frame) -> Floats:
        moving, values = self._request, frame.values[self._request.motion]
        if moving.degrees_per_unit is None:
            return np.asarray(np.abs(values) * frame.weights)
        angles, turned = values * moving.degrees_per_unit, np.zeros(len(values))
        machines = np.array([machine for machine, _ in frame.tags])
        for machine in dict.fromkeys(machines.tolist()):
            own = angles
            if frame.tag_index is not None:
                own = np.where((machines == machine)[frame.tag_index], angles, np.nan)
            gate = noise_gate(own) if moving.gate_deg is None else moving.gate_deg
            self._widest_gate = max(self._widest_gate, gate)
            turned += self._turnings[machine].feed(own, gate)
        return turned

    def absorb(self, later: Travel) -> None:
        self._segments += later.segments
        self._widest_gate = max(self._widest_gate, later.widest_gate_deg)
        for motion in later.motions:
            tag = motion.machine, motion.mode
            earlier = [self._absorbed[tag]] if tag in self._absorbed else []
            self._absorbed[tag] = merge_histograms([*earlier, motion.loads])

    def result(self, *, ended: bool) -> Travel:
        fed = [(tag, builder.result()) for tag, builder in self._builders.items()]
        motions = [LoadedMotion(*tag, loads) for tag, loads in (*self._absorbed.items(), *fed)]
        return Travel(self._segments, motions, self._widest_gate)
