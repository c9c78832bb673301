"""A mechanism's own figures and checks, summed in the field records' single pass."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.turning import Turning, noise_gate
from loadlife.subjects.accumulating import Frame
from loadlife.subjects.mechanism.maths.agreement import gauge_sums
from loadlife.subjects.mechanism.maths.machine import ScaledChannel
from loadlife.subjects.mechanism.places import angle_channel, force_channel
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.channels import Loads, offer
from loadlife.subjects.offering import offered_name
from loadlife.subjects.step import Context
from loadlife.units import Unit, parse_unit

CELLS_ACROSS = 50
"""The places that the load reached are kept as squares, this many to the drawing's size."""
_CELL_OFFSET = 2**20
_GATE_SAMPLES = 8192
_REACH_EVERY = 4096
"""Of a frame's samples, about this many mark the reach."""


@dataclass(frozen=True)
class Sample:
    """One moment of a record, with the readings from which its pose can be found again."""

    value: float
    file: str
    seconds: float
    readings: dict[str, float]


@dataclass(frozen=True)
class FileChecks:
    file: str
    checks: Floats
    """Each check's integral over time."""
    gauges: Floats
    """A row of `gauge_sums` for each gauge."""


@dataclass
class LoadSums:
    by_mode: dict[str, Floats] = field(default_factory=dict)
    """Rows of (amount, seconds): for each measure its integral, and then for each pair its turn,
    and for each pair its turn times its force."""
    lowest: dict[str, Sample] = field(default_factory=dict)
    highest: dict[str, Sample] = field(default_factory=dict)
    files: list[FileChecks] = field(default_factory=list)
    cells: Floats = field(default_factory=lambda: np.zeros(0))
    first_unreachable: Sample | None = None

    def squares(self) -> list[tuple[int, int]]:
        """The column and row of each square that the load reached."""
        places = (divmod(int(cell), 2 * _CELL_OFFSET) for cell in self.cells)
        return [(column - _CELL_OFFSET, row - _CELL_OFFSET) for row, column in places]


@dataclass(frozen=True)
class Pair:
    """Two members of a pin, the bushing first, and the channels of its force and its turn."""

    pin: str
    members: tuple[str, str]
    force: str
    angle: str


@dataclass(frozen=True)
class LoadSum:
    """Outputs have their local names here, and inputs those of the field table."""

    mechanism: str
    inputs: tuple[str, ...]
    measures: tuple[str, ...]
    pairs: tuple[Pair, ...]
    checks: tuple[str, ...]
    gauges: tuple[tuple[str, ScaledChannel], ...]
    cell: float

    stored_classes: ClassVar[tuple[type, ...]] = (LoadSums, Sample, FileChecks)

    @property
    def channels(self) -> tuple[str, ...]:
        outputs = (*self.measures, *(pair.angle for pair in self.pairs), *self.checks)
        named = [offered_name(self.mechanism, name) for name in outputs]
        return tuple(dict.fromkeys([*self.inputs, *named, *(it.channel for _, it in self.gauges)]))

    def start(self) -> LoadAccumulator:
        return LoadAccumulator(self)


def requests(
    table: Mechanism, context: Context, field: str, units: Mapping[str, Unit]
) -> Iterator[LoadSum]:
    if field == table.field.name:
        yield load_sum(table, context.reference.name, offer(table, context, units), units)


def member_force(table: Mechanism, pin: str, member: str) -> str:
    """Two members take equal forces, unless the load hangs on their pin too."""
    alike = len(table.pins[pin]) == 2 and pin != table.load.at
    return force_channel(pin, None if alike else member)


def load_sum(table: Mechanism, name: str, loads: Loads, units: Mapping[str, Unit]) -> LoadSum:
    outputs, pins = loads.outputs, table.pins
    measures = ["reach", "height", "load_force", "load_mass", "load_moment"]
    measures += [f"{it}_{what}" for it in table.cylinder for what in ("force", "length")]
    measures += [force_channel(pin) for pin in pins]
    measures += [member_force(table, pin, member) for pin in pins for member in pins[pin]]
    parts = ("axial", "shear", "bending", "top", "bottom")
    measures += [f"{cut}_{part}" for cut in table.cut for part in parts]
    pairs = [
        Pair(pin, members, member_force(table, pin, members[0]), angle)
        for pin, every in pins.items()
        for first, second in combinations(every, 2)
        for angle in [angle_channel(pin, second, first) if every[2:] else angle_channel(pin)]
        for members in [(second, first), (first, second)][: 2 if every[2:] else 1]
    ]
    return LoadSum(
        name,
        loads.inputs,
        tuple(it for it in dict.fromkeys(measures) if it in outputs),
        tuple(pairs),
        tuple(it for it in outputs if it.startswith("_")),
        tuple(
            (f"{cut}_{side}", ScaledChannel(gauge, units[gauge].scale_to("MPa")))
            for cut, it in table.cut.items()
            for side, gauge in it.gauges.items()
        ),
        loads.machine.size_m * parse_unit("m").scale_to(table.unit) / CELLS_ACROSS,
    )


class LoadAccumulator:
    def __init__(self, request: LoadSum) -> None:
        self._request = request
        self._sums = LoadSums()
        self._turnings: dict[tuple[str, str], Turning] = defaultdict(Turning)

    def feed(self, frame: Frame) -> None:
        request, sums = self._request, self._sums

        def output(name: str) -> Floats:
            return frame.values[offered_name(request.mechanism, name)]

        angles = dict.fromkeys(pair.angle for pair in request.pairs)
        turned = {name: self._turned(name, output(name), frame) for name in angles}
        for mode, own in _masks(frame, [key.mode for key in frame.keys]):
            seconds = frame.weights[own]
            rows = {name: _integral(output(name)[own], seconds) for name in request.measures}
            turns, travels = [], []
            for pair in request.pairs:
                travel, turn = _integral(output(pair.force)[own], turned[pair.angle][own])
                turns.append((turn, rows[pair.force][1]))
                travels.append((travel, rows[pair.force][1]))
            added = np.array([*rows.values(), *turns, *travels])
            sums.by_mode[mode] = sums.by_mode.get(mode, 0.0) + added
        for name in request.measures:
            self._note_extremes(offered_name(request.mechanism, name), frame)
        for name in request.inputs:
            self._note_extremes(name, frame)
        self._note_reach(output("reach"), output("height"))
        checks = np.array([_integral(output(name), frame.weights)[0] for name in request.checks])
        gauges = np.array(
            [
                gauge_sums(output(at), it.of(frame.values), frame.weights)
                for at, it in request.gauges
            ]
        )
        if sums.files:
            last = sums.files.pop()
            checks, gauges = checks + last.checks, gauges + last.gauges
        sums.files.append(FileChecks(frame.file, checks, gauges))
        if not sums.first_unreachable and (missed := output("_unreachable") > 0).any():
            sums.first_unreachable = self._sample(frame, int(missed.argmax()), 1.0)

    def _turned(self, name: str, angles: Floats, frame: Frame) -> Floats:
        turned = np.zeros(len(angles))
        for machine, own in _masks(frame, [key.machine for key in frame.keys]):
            gate = noise_gate(angles[own][:_GATE_SAMPLES])
            turned[own] = self._turnings[name, machine].feed(angles[own], gate)
        return turned

    def _note_extremes(self, name: str, frame: Frame) -> None:
        values = frame.values[name]
        for sign, kept, extreme in (
            (-1, self._sums.lowest, np.fmin.reduce(values)),
            (1, self._sums.highest, np.fmax.reduce(values)),
        ):
            if sign * extreme > (sign * kept[name].value if name in kept else -math.inf):
                kept[name] = self._sample(frame, int((values == extreme).argmax()), extreme)

    def _note_reach(self, x: Floats, y: Floats) -> None:
        every = max(len(x) // _REACH_EVERY, 1)
        columns, rows = (
            np.clip(np.floor(it[::every] / self._request.cell) + _CELL_OFFSET, 0, 2**21 - 1)
            for it in (x, y)
        )
        cells = rows * (2 * _CELL_OFFSET) + columns
        self._sums.cells = np.union1d(self._sums.cells, cells[np.isfinite(cells)])

    def _sample(self, frame: Frame, row: int, value: float) -> Sample:
        readings = {name: float(frame.values[name][row]) for name in self._request.inputs}
        return Sample(float(value), frame.file, float(frame.times[row]), readings)

    def absorb(self, later: LoadSums) -> None:
        sums = self._sums
        for mode, added in later.by_mode.items():
            sums.by_mode[mode] = sums.by_mode.get(mode, 0.0) + added
        for sign, kept, rivals in (
            (-1, sums.lowest, later.lowest),
            (1, sums.highest, later.highest),
        ):
            for name, sample in rivals.items():
                if name not in kept or sign * sample.value > sign * kept[name].value:
                    kept[name] = sample
        sums.files += later.files
        sums.cells = np.union1d(sums.cells, later.cells)
        sums.first_unreachable = sums.first_unreachable or later.first_unreachable

    def result(self, *, ended: bool) -> LoadSums:
        return self._sums


def _masks(frame: Frame, labels: list[str]) -> Iterator[tuple[str, slice | np.ndarray]]:
    """The rows of each value of a label, which is given for each of the frame's keys."""
    if frame.key_index is None or len(set(labels)) == 1:
        yield labels[0], slice(None)
    else:
        for label in dict.fromkeys(labels):
            yield label, (np.array(labels) == label)[frame.key_index]


def _integral(values: Floats, weights: Floats) -> tuple[float, float]:
    """The weighted sum and the sum of the weights, both without the gaps."""
    if math.isnan(total := float(values @ weights)):
        known = ~np.isnan(values)
        values, weights = values[known], weights[known]
        total = float(values @ weights)
    return total, float(weights.sum())
