"""Rainflow cycles turned into damage as they close, so that none has to be kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.campaign.fatigue import Curve, Fatigue
from loadlife.errors import InputError
from loadlife.life.fatigue import SnCurve, goodman_ranges
from loadlife.signals.matrix import Matrix, MatrixBuilder
from loadlife.signals.rainflow import Cycles, Rainflow
from loadlife.steps.field.labels import Split
from loadlife.units import Unit


@dataclass(frozen=True)
class Counting:
    """All of a fatigue table that its damage depends on. Stresses are in MPa."""

    channel: str
    scale: float
    gate: float
    curve: SnCurve
    ultimate_strength: float | None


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


def _curve(curve: Curve) -> SnCurve:
    if curve.category is not None:
        return SnCurve.eurocode(curve.category, curve.shear)
    assert curve.slope and curve.range and curve.cycles
    bends = (curve.knee_cycles, curve.second_slope, curve.cutoff_cycles)
    return SnCurve(curve.slope, curve.range.to("MPa"), curve.cycles, *bends)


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


COUNT_CLASSES = (Count, Account, Residue, Matrix)


class Counter:
    """Counts each machine's signal on its own, and books every cycle to an account."""

    def __init__(self, counting: Counting) -> None:
        self.counting = counting
        self._accounts: list[Account] = []
        self._places: dict[tuple[str, str, str], int] = {}
        self._matrices: dict[str, MatrixBuilder] = defaultdict(MatrixBuilder)
        self._machines: dict[str, Rainflow] = defaultdict(Rainflow)

    def feed(self, file: str, values: Floats, split: Split, times: Sequence[float]) -> None:
        """A frame of the channel, with the valid time of each of the split's tags."""
        places = np.array([self._place(file, *tag) for tag in split.tags], dtype=np.int64)
        for place, time in zip(places, times, strict=True):
            self._accounts[place].time += time
        stress = values if self.counting.scale == 1 else values * self.counting.scale
        machines = np.array([machine for machine, _ in split.tags])
        if split.index is None:
            self._book(self._machines[split.tags[0][0]].feed(stress, int(places[0])))
            return
        for machine in dict.fromkeys(machines.tolist()):
            own = np.where((machines == machine)[split.index], stress, np.nan)
            self._book(self._machines[machine].feed(own, places[split.index]))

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


def merge_counts(counting: Counting, counts: Iterable[Count], *, ended: bool) -> Count:
    counter = Counter(counting)
    for count in counts:
        counter.absorb(count)
    return counter.result(ended=ended)
