"""Rainflow cycles turned into damage as they close, so that none has to be kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError, located
from loadlife.signals.matrix import Matrix, MatrixBuilder
from loadlife.signals.rainflow import Cycles, Rainflow
from loadlife.subjects.accumulating import Frame
from loadlife.subjects.fatigue.maths.damage import SnCurve, goodman_ranges
from loadlife.subjects.fatigue.schema import Fatigue, StatedCurve
from loadlife.subjects.step import Context
from loadlife.units import Unit


@dataclass
class Account:
    """The cycles of one file from one machine in one mode."""

    file: str
    machine: str
    mode: str
    time: float = 0.0
    cycles: float = 0.0
    damage: float = 0.0
    residue_damage: float = 0.0
    largest_range: float = 0.0
    overloads: float = 0.0
    """Cycles that break the part at once."""


@dataclass(frozen=True)
class Residue:
    """Turning points left open at the end of a file, and the accounts that they belong to."""

    machine: str
    points: Floats
    accounts: Floats


@dataclass(frozen=True)
class Count:
    accounts: list[Account]
    matrices: dict[str, Matrix]
    """By mode."""
    residues: list[Residue] = field(default_factory=list)


@dataclass(frozen=True)
class Counting:
    """All of a fatigue table that its damage depends on. Stresses are in MPa."""

    channel: str
    scale: float
    gate: float
    curve: SnCurve
    ultimate_strength: float | None

    stored_classes: ClassVar[tuple[type, ...]] = (Count, Account, Residue, Matrix)

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,)

    def start(self) -> Counter:
        return Counter(self)


def requests(
    table: Fatigue, context: Context, field: str, units: Mapping[str, Unit]
) -> Iterator[Counting]:
    with located(context.where("stress")):
        yield counting_of(table, units[table.stress.channel.channel])


def counting_of(table: Fatigue, unit: Unit) -> Counting:
    if not unit.fits("MPa"):
        raise InputError(
            f"the channel {table.stress.channel} is {unit.label}, and fatigue needs a stress",
            "Give the channel a `unit` of stress, or a `modulus` if it is strain.",
        )
    return Counting(
        table.stress.channel.channel,
        unit.scale_to("MPa") * table.factor,
        table.gate.to("MPa") if table.gate else 0.0,
        _curve(table.curve),
        table.goodman.ultimate_strength.to("MPa") if table.goodman else None,
    )


def _curve(curve: StatedCurve) -> SnCurve:
    if curve.category is not None:
        return SnCurve.eurocode(curve.category, curve.shear)
    assert curve.slope and curve.range and curve.cycles
    bends = (curve.knee_cycles, curve.second_slope, curve.cutoff_cycles)
    return SnCurve(curve.slope, curve.range.to("MPa"), curve.cycles, *bends)


class Counter:
    """Counts each machine's signal on its own, and books every cycle to an account."""

    def __init__(self, counting: Counting) -> None:
        self.counting = counting
        self._accounts: list[Account] = []
        self._places: dict[tuple[str, str, str], int] = {}
        self._matrices: dict[str, MatrixBuilder] = defaultdict(MatrixBuilder)
        self._machines: dict[str, Rainflow] = defaultdict(Rainflow)

    def feed(self, frame: Frame) -> None:
        values, index = frame.values[self.counting.channel], frame.tag_index
        places = np.array([self._place(frame.file, *tag) for tag in frame.tags], dtype=np.int64)
        valid = frame.weights if frame.complete else np.where(np.isnan(values), 0.0, frame.weights)
        times = [valid.sum()] if index is None else np.bincount(index, valid, len(places))
        for place, time in zip(places, times, strict=True):
            self._accounts[place].time += float(time)
        stress = values if self.counting.scale == 1 else values * self.counting.scale
        machines = np.array([machine for machine, _ in frame.tags])
        if index is None:
            self._book(self._machines[frame.tags[0][0]].feed(stress, int(places[0])))
            return
        for machine in dict.fromkeys(machines.tolist()):
            own = np.where((machines == machine)[index], stress, np.nan)
            self._book(self._machines[machine].feed(own, places[index]))

    def absorb(self, count: Count) -> None:
        """Go on with the files that follow. Their residues close the cycles that span files."""
        first = len(self._accounts)
        self._accounts += (Account(**vars(account)) for account in count.accounts)
        for mode, matrix in count.matrices.items():
            self._matrices[mode].add_matrix(matrix)
        for residue in count.residues:
            tags: Ints = residue.accounts.astype(np.int64) + first
            self._book(self._machines[residue.machine].feed(residue.points, tags))

    def result(self, *, ended: bool) -> Count:
        """Once the signal has `ended`, its residue counts as half cycles; until then it is kept."""
        residues = []
        for machine, rainflow in self._machines.items():
            if ended:
                self._book(rainflow.half_cycles())
            else:
                tags = rainflow.residue_tags.astype(np.float64)
                residues.append(Residue(machine, rainflow.residue, tags))
        matrices = {mode: builder.result() for mode, builder in self._matrices.items()}
        return Count(self._accounts, matrices, residues)

    def _place(self, file: str, machine: str, mode: str) -> int:
        if (file, machine, mode) not in self._places:
            self._places[file, machine, mode] = len(self._accounts)
            self._accounts.append(Account(file, machine, mode))
        return self._places[file, machine, mode]

    def _book(self, cycles: Cycles) -> None:
        if self.counting.gate:
            cycles = cycles.where(cycles.ranges >= self.counting.gate)
        if not len(cycles):
            return
        if cycles.tags.min() == cycles.tags.max():
            self._book_to(self._accounts[cycles.tags[0]], cycles)
            return
        for tag in np.flatnonzero(np.bincount(cycles.tags)):
            self._book_to(self._accounts[tag], cycles.where(cycles.tags == tag))

    def _book_to(self, account: Account, cycles: Cycles) -> None:
        ranges = cycles.ranges
        if strength := self.counting.ultimate_strength:
            ranges = goodman_ranges(ranges, cycles.means, strength)
        damage = self.counting.curve.damage(ranges)
        total = float(damage.sum())
        if not total < 1:
            # A part cannot fail more than once in a cycle.
            account.overloads += cycles.count * int(np.count_nonzero(damage >= 1))
            total = float(np.minimum(damage, 1.0, out=damage).sum())
        if cycles.count != 1:
            damage, total = damage * cycles.count, total * cycles.count
            account.residue_damage += total
        self._matrices[account.mode].add_cycles(cycles, damage)
        account.cycles += cycles.count * len(cycles)
        account.damage += total
        account.largest_range = max(account.largest_range, float(cycles.ranges.max()))
