"""A count on an S-N curve and under the duty mix: for the whole fleet, and for each machine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.breakdown import duty_factors
from loadlife.subjects.fatigue.maths import bound
from loadlife.subjects.fatigue.maths.cycle_table import FINE, CycleTable
from loadlife.subjects.fatigue.maths.damage import DamageRule
from loadlife.subjects.fatigue.step.counting import Count
from loadlife.subjects.fatigue.step.cycles import BETWEEN_FILES, HALF, alike_segments
from loadlife.subjects.fatigue.step.segments import block_numbers, block_shifts, files_of, numbered

# A loading with more rows than this is merged again, since searches sum it many times.
_MOST_ROWS = 1 << 14


@dataclass(frozen=True)
class Weighting:
    """A stratum is one machine in one mode: the segments that the duty mix weights alike."""

    count: Count
    rule: DamageRule
    duty: Mapping[str, float] = field(default_factory=dict)
    sd_by_label: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The standard deviation of the stress under each value of each label."""

    def fleet(self) -> Loading:
        modes = [mode for _, mode in self.strata]
        factors = duty_factors(zip(modes, self.stratum_times.tolist(), strict=True), self.duty)
        return self._worst_plane(np.array([factors[mode] for mode in modes]))

    def machines(self, *, completed: bool) -> dict[str, Loading]:
        """Each on its own worst plane. Where they are `completed`, a machine that was not
        recorded in some mode of the duty mix does the fleet's damage in that mode."""
        times: dict[str, dict[str, float]] = defaultdict(dict)
        fleet: dict[str, float] = defaultdict(float)
        for (machine, mode), time in zip(self.strata, self.stratum_times.tolist(), strict=True):
            if time:
                times[machine][mode] = time
                fleet[mode] += time
        if len(times) == 1:
            return dict.fromkeys(times, self.fleet())
        found = {}
        for machine, own in times.items():
            if not any(duty_factors(own.items(), self.duty).values()):
                continue
            lacks = {m: t for m, t in fleet.items() if completed and self.duty and m not in own}
            factors = duty_factors((own | lacks).items(), self.duty)
            scale = sum(own.values()) / sum((own | lacks).values())
            weights = [
                factors.get(mode, 0.0) * scale if name == machine or mode in lacks else 0.0
                for name, mode in self.strata
            ]
            found[machine] = self._worst_plane(np.array(weights))
        return found

    @cached_property
    def stratum_of(self) -> Ints:
        """Each segment's place in `strata`."""
        return np.unique(alike_segments(self.count.segments), return_inverse=True)[1]

    @cached_property
    def strata(self) -> list[tuple[str, str]]:
        return list(dict.fromkeys((s.key.machine, s.key.mode) for s in self.count.segments))

    @cached_property
    def times(self) -> Floats:
        """Of each segment, in seconds."""
        return np.array([segment.time for segment in self.count.segments])

    @cached_property
    def files(self) -> Ints:
        """For each segment, the first of those whose rows are numbered together."""
        segments = self.count.segments
        return np.arange(len(segments)) if self.count.summaries else files_of(segments)

    @cached_property
    def stratum_times(self) -> Floats:
        return np.bincount(self.stratum_of, self.times).astype(np.float64)

    @cached_property
    def ranks(self) -> Ints:
        """Of each segment: by the sd in its mode, by that mode's duty, then by its other labels."""
        spread = self.sd_by_label
        orders = [
            (
                spread.get("mode", {}).get(key.mode, 0.0),
                self.duty.get(key.mode, 0.0),
                key.mode,
                sum(spread.get(name, {}).get(value, 0.0) for name, value in key.others),
            )
            for key in (segment.key for segment in self.count.segments)
        ]
        ranks = {order: rank for rank, order in enumerate(sorted(set(orders)))}
        return np.array([ranks[order] for order in orders], np.int64)

    def owners(self, first: Ints, second: Ints) -> Ints:
        """A cycle that spans two segments belongs to the one in which the stress varies more."""
        return np.where(self.ranks[first] >= self.ranks[second], first, second)

    @cached_property
    def planes(self) -> list[PlaneDamage]:
        return [PlaneDamage(self, number) for number in range(len(self.count.planes))]

    @cached_property
    def comparable(self) -> Ints:
        """For each stratum, the first whose blocks it is compared with. A duty mix fixes the
        modes' shares, and leaves only each mode's own rate uncertain."""
        return numbered((machine, mode if self.duty else "") for machine, mode in self.strata)

    def _worst_plane(self, factors: Floats) -> Loading:
        planes = [Loading(plane, factors) for plane in self.planes]
        if len(planes) == 1:
            return planes[0]
        most = max(loading.damage for loading in planes)
        worst = (loading for loading in planes if loading.damage == most)
        return max(worst, key=lambda loading: loading.classes.ranges.max(initial=0))


@dataclass(frozen=True)
class PlaneDamage:
    """The cycles and the damage of each group of one plane's tables, as recorded."""

    weighting: Weighting
    number: int

    @property
    def fine(self) -> CycleTable:
        return self.weighting.count.planes[self.number].fine

    @property
    def blocks(self) -> CycleTable:
        return self.weighting.count.planes[self.number].blocks

    @cached_property
    def strata(self) -> Ints:
        """The stratum whose weight each group of `fine` takes."""
        return self.weighting.stratum_of[self.weighting.owners(self.fine.first, self.fine.second)]

    @cached_property
    def damage(self) -> Floats:
        """Of each group of `fine`."""
        return self._sums(self.fine, damage=True)

    @cached_property
    def block_owners(self) -> Ints:
        """The segment that each group of `blocks` belongs to."""
        return self.weighting.owners(self.blocks.first, self.blocks.second)

    @cached_property
    def block_strata(self) -> Ints:
        return self.weighting.stratum_of[self.block_owners]

    @cached_property
    def block_damage(self) -> Floats:
        return self._shared_out(self.damage, self._sums(self.blocks, damage=True))

    @cached_property
    def by_segment(self) -> Floats:
        """The damage that belongs to each segment."""
        size = len(self.weighting.times)
        return np.bincount(self.block_owners, self.block_damage, size).astype(np.float64)

    @cached_property
    def block_cycles(self) -> Floats:
        return self._shared_out(*(self._sums(it, damage=False) for it in (self.fine, self.blocks)))

    @cached_property
    def block_numbers(self) -> list[tuple[Ints, Ints]]:
        """For each of the bound's lengths of block: the block of each time, and of each group."""
        segments, time = self.weighting.count.segments, self.weighting.count.time
        files = self.weighting.files[np.concatenate([time.segment, self.blocks.first])]
        places = np.concatenate([time.place, self.blocks.place])
        found = []
        for blocks in bound.BLOCK_COUNTS:
            numbers, _ = block_numbers(files, places >> block_shifts(segments, blocks)[files])
            found.append((numbers[: len(time.place)], numbers[len(time.place) :]))
        return found

    def _sums(self, table: CycleTable, *, damage: bool) -> Floats:
        rule = self.weighting.rule
        each = rule.damage(table.ranges, table.means) if damage else rule.counts(table.ranges)
        return table.by_group(each * table.counts)

    def _shared_out(self, exact: Floats, coarse: Floats) -> Floats:
        """The coarse sums, scaled to each stratum's exact one."""
        size, strata, table = len(self.weighting.strata), self.block_strata, self.blocks
        totals = np.bincount(self.strata, exact * (self.fine.place != BETWEEN_FILES), size)
        found = np.bincount(strata, coarse, size)
        if (lost := (found == 0) & (totals > 0)).any():
            # Only a few cycles pass the cut-off or the gate, and their coarse classes do not.
            powers = table.by_group(table.counts * (table.ranges / table.ranges.max()) ** 12)
            coarse = np.where(lost[strata], powers, coarse)
            found = np.bincount(strata, coarse, size)
        return np.asarray(coarse * (totals / np.where(found > 0, found, 1.0))[strata])


@dataclass(frozen=True)
class Loading:
    """The cycles on one plane, with each stratum's time and cycles multiplied by its factor."""

    plane: PlaneDamage
    factors: Floats
    _scatter: dict[DamageRule, tuple[float, float]] = field(default_factory=dict)

    @property
    def weighting(self) -> Weighting:
        return self.plane.weighting

    @cached_property
    def seconds(self) -> float:
        return float(self.weighting.stratum_times @ self.factors)

    @cached_property
    def damage(self) -> float:
        return self._damage_but(self.plane, BETWEEN_FILES)

    @property
    def residue_damage(self) -> float:
        plane = self.plane
        return float(plane.damage * (plane.fine.place == HALF) @ self.factors[plane.strata])

    def joined_damage(self) -> float:
        """With the files' residues counted as one signal, on the plane where that is most."""
        return max(self._damage_but(plane, HALF) for plane in self.weighting.planes)

    def _damage_but(self, plane: PlaneDamage, kind: int) -> float:
        return float(plane.damage * (plane.fine.place != kind) @ self.factors[plane.strata])

    @cached_property
    def classes(self) -> CycleTable:
        """The cycles as recorded, in the strata that count, which are their groups' keys."""
        fine, strata = self.plane.fine, self.plane.strata
        groups = np.flatnonzero((self.factors[strata] > 0) & (fine.place != BETWEEN_FILES))
        table = fine.keyed(strata, strata, np.zeros_like(strata)).of_groups(groups)
        if len(table) <= _MOST_ROWS or len(groups) <= 2:
            return table
        alike = numbered(self.factors.tolist())[table.first]
        return table.keyed(alike, alike, table.place).merged(FINE)

    @cached_property
    def weighted_counts(self) -> Floats:
        """Of each row of `classes`."""
        table = self.classes
        return np.asarray(table.counts * np.repeat(self.factors[table.first], table.sizes))

    @cached_property
    def cycles(self) -> float:
        return float(self.weighted_counts @ self.weighting.rule.counts(self.classes.ranges))

    @property
    def overloads(self) -> float:
        """As recorded, in the modes that count."""
        table = self.classes
        return float(table.counts @ (self.weighting.rule.damage(table.ranges, table.means) >= 1))

    def class_damage(self, rule: DamageRule, *, restored: bool = False) -> Floats:
        """Of each row of `classes` under any rule. A `restored` range has its miss added."""
        table = self.classes
        ranges = table.ranges + table.misses if restored else table.ranges
        return np.asarray(rule.damage(ranges, table.means) * self.weighted_counts)

    def scatter(self, rule: DamageRule) -> tuple[float, float]:
        """The damage's relative standard error, and the effective number of its cycles."""
        if rule not in self._scatter:
            damage, counts = self.class_damage(rule), self.classes.counts
            error, cycles = self._block_error, 1.0
            if damage.any():
                shares = damage / damage.sum() / counts
                error = max(bound.cycle_error(shares, counts), error)
                cycles = bound.effective_cycles(shares, counts)
            self._scatter[rule] = error, cycles
        return self._scatter[rule]

    @cached_property
    def _block_error(self) -> float:
        errors = (bound.block_error(own[used], rates) for own, used, rates in self.residuals())
        return max(errors) if self.damage else 0.0

    def residuals(self) -> Iterator[tuple[Floats, Ints, int]]:
        """For each length of block: each block's share of the damage less what its time would
        bring at the mean rate; the blocks that count; and the number of mean rates."""
        weighting, plane, size = self.weighting, self.plane, len(self.factors)
        time, comparable = weighting.count.time, weighting.comparable
        timed = np.flatnonzero(self.factors[weighting.stratum_of[time.segment]] > 0)
        timed = timed[np.flatnonzero(time.seconds[timed] > 0)]
        damaged = np.flatnonzero(plane.block_damage * self.factors[plane.block_strata])
        of_time, of_damage = weighting.stratum_of[time.segment[timed]], plane.block_strata[damaged]
        seconds = time.seconds[timed] * self.factors[of_time]
        shares = plane.block_damage[damaged] * self.factors[of_damage] / (self.damage or 1.0)
        totals = np.bincount(comparable[of_damage], shares, size)
        own = comparable[of_time]
        expected = totals[own] * seconds / np.bincount(own, seconds, size)[own]
        for time_blocks, damage_blocks in plane.block_numbers:
            blocks = np.concatenate([time_blocks[timed], damage_blocks[damaged]])
            residuals = np.bincount(blocks, np.append(-expected, shares), time_blocks.max() + 1)
            yield residuals.astype(np.float64), np.unique(blocks), int(np.count_nonzero(totals))
