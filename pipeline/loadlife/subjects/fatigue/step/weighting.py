"""A count under the duty mix: for the whole fleet, and for each machine."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fatigue.maths import bound
from loadlife.subjects.fatigue.maths.sums import KeyedSums, stacked
from loadlife.subjects.fatigue.step.counting import Count
from loadlife.subjects.fatigue.step.cycles import CountedCycles, DamageRule, ModePair
from loadlife.subjects.fatigue.step.segments import block_shifts, in_blocks, numbered
from loadlife.subjects.field.step.view import duty_factors


@dataclass(frozen=True)
class Weighting:
    """`sd_by_mode` is the standard deviation of the stress in each mode."""

    count: Count
    duty: Mapping[str, float]
    sd_by_mode: Mapping[str, float]

    def fleet(self) -> Loading:
        segments = self.count.segments
        factors = duty_factors(((segment.mode, segment.time) for segment in segments), self.duty)
        return self._worst_plane(np.array([factors[segment.mode] for segment in segments]))

    def machines(self, *, completed: bool) -> dict[str, Loading]:
        """Each on its own worst plane. Where they are `completed`, a machine that was not
        recorded in some mode of the duty mix does the fleet's damage in that mode."""
        segments = self.count.segments
        times: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        fleet: dict[str, float] = defaultdict(float)
        for segment in segments:
            if segment.time:
                times[segment.machine][segment.mode] += segment.time
                fleet[segment.mode] += segment.time
        if len(times) == 1:
            return dict.fromkeys(times, self.fleet())
        found = {}
        for machine, own in times.items():
            if not any(duty_factors(own.items(), self.duty).values()):
                continue
            missing = {m: t for m, t in fleet.items() if completed and self.duty and m not in own}
            factors = duty_factors((own | missing).items(), self.duty)
            scale = sum(own.values()) / sum((own | missing).values())
            weights = [
                factors.get(a.mode, 0.0) * scale
                if a.machine == machine or a.mode in missing
                else 0.0
                for a in segments
            ]
            found[machine] = self._worst_plane(np.array(weights))
        return found

    @cached_property
    def ranks(self) -> Ints:
        """Of each segment's mode. Of two with equal sd, the one with more duty ranks higher."""
        modes = sorted(
            {segment.mode for segment in self.count.segments},
            key=lambda mode: (self.sd_by_mode.get(mode, 0.0), self.duty.get(mode, 0.0), mode),
        )
        ranks = {mode: rank for rank, mode in enumerate(modes)}
        return np.array([ranks[segment.mode] for segment in self.count.segments])

    @cached_property
    def shifts(self) -> list[Ints]:
        return [block_shifts(self.count.segments, blocks) for blocks in bound.BLOCK_COUNTS]

    @cached_property
    def files(self) -> Ints:
        return numbered([(segment.file, segment.machine) for segment in self.count.segments])

    @cached_property
    def strata(self) -> Ints:
        """A duty mix fixes the modes' shares, and leaves only each mode's own rate uncertain."""
        return numbered([(a.machine, a.mode if self.duty else "") for a in self.count.segments])

    @cached_property
    def times(self) -> Floats:
        return np.array([segment.time for segment in self.count.segments])

    @cached_property
    def block_owners(self) -> list[Ints]:
        return [self.owners(plane.by_block) for plane in self.count.planes]

    def owners(self, sums: KeyedSums) -> Ints:
        """A cycle that spans two modes comes as often as the one with the greater sd does."""
        return np.where(self.ranks[sums.first] >= self.ranks[sums.second], sums.first, sums.second)

    def _worst_plane(self, factors: Floats) -> Loading:
        planes = [Loading(self, plane, factors) for plane in range(len(self.count.planes))]
        if len(planes) == 1:
            return planes[0]
        return max(planes, key=lambda loading: (loading.damage, loading.classes[0].max(initial=0)))


@dataclass(frozen=True)
class Loading:
    """The cycles on one plane, with each segment's time and cycles multiplied by its factor."""

    weighting: Weighting
    plane: int
    factors: Floats

    @property
    def count(self) -> Count:
        return self.weighting.count

    @property
    def counted(self) -> CountedCycles:
        return self.count.planes[self.plane]

    @cached_property
    def seconds(self) -> float:
        return float(self.weighting.times @ self.factors)

    @property
    def owners(self) -> Ints:
        """The segment whose factor each entry of the blocks takes."""
        return self.weighting.block_owners[self.plane]

    @cached_property
    def damage(self) -> float:
        return self.total("damage")

    def total(self, column: str) -> float:
        return float(self.counted.by_block.column(column) @ self.factors[self.owners])

    def joined_damage(self) -> float:
        """With the files' residues counted as one signal, on the plane where that is most."""
        planes = (Loading(self.weighting, n, self.factors) for n in range(len(self.count.planes)))
        return max(each.damage + (each.total("joined") - each.total("halves")) for each in planes)

    @property
    def overloads(self) -> float:
        """As recorded, in the modes that count."""
        return float(self.counted.by_block.column("overloads") @ (self.factors[self.owners] > 0))

    @cached_property
    def classes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """For each fine class: its mean range, its mean tensile mean, its cycles and its factor."""
        sums = self.counted.classes
        factors = self.factors[self.weighting.owners(sums)]
        ranges, means, cycles = (sums.column(n)[factors > 0] for n in ("ranges", "means", "cycles"))
        return ranges / cycles, means / cycles, cycles, factors[factors > 0]

    def class_damage(self, rule: DamageRule, factor: float = 1.0) -> Floats:
        """The damage of each fine class under any rule, with the stress times `factor`."""
        ranges, means, cycles, weights = self.classes
        counted = ranges * factor >= rule.gate
        return np.asarray(rule.damage(ranges * factor, means * factor) * counted * cycles * weights)

    def pairs(self) -> Iterator[tuple[ModePair, float]]:
        """The pairs of modes that count, with their factors; for a loading of the whole fleet."""
        place = {segment.mode: n for n, segment in enumerate(self.count.segments)}
        for pair in self.counted.pairs:
            owner = max((place[mode] for mode in pair.modes), key=lambda n: self.weighting.ranks[n])
            if factor := float(self.factors[owner]):
                yield pair, factor

    def scatter(self, rule: DamageRule) -> tuple[float, float]:
        """The damage's relative standard error, and the effective number of its cycles."""
        damage, cycles = self.class_damage(rule), self.classes[2]
        errors = list(self._block_errors()) if self.damage else []
        if not damage.any():
            return max(errors, default=0.0), 1.0
        shares = damage / damage.sum() / cycles
        error = max([bound.cycle_error(shares, cycles), *errors])
        return error, bound.effective_cycles(shares, cycles)

    def _block_errors(self) -> Iterator[float]:
        weighting, by_block, time = self.weighting, self.counted.by_block, self.count.time
        size = len(self.factors)
        shares = by_block.column("damage") * self.factors[self.owners] / self.damage
        seconds = time.column("seconds") * self.factors[time.first]
        strata, kept = weighting.strata[time.first], seconds > 0
        stratum_shares = np.bincount(weighting.strata[self.owners], shares, size)
        stratum_seconds = np.bincount(strata, seconds, size)
        expected = stratum_shares[strata[kept]] * seconds[kept] / stratum_seconds[strata[kept]]
        parts = [(by_block, shares > 0, shares[shares > 0]), (time, kept, -expected)]
        residuals = stacked(
            [
                KeyedSums(files, files, sums.place[rows], {"residual": values})
                for sums, rows, values in parts
                for files in [weighting.files[sums.first[rows]]]
            ]
        )
        for shifts in weighting.shifts:
            blocks = in_blocks(residuals, shifts).column("residual")
            yield bound.block_error(blocks, int(np.count_nonzero(stratum_shares)))
