"""Where the damage comes from: files, modes, machines and any other labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects import breakdown
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.fatigue.step.lives import finite

_Totals = Mapping[str, tuple[float, float, float]]
"""The seconds, cycles and damage of each name."""


def by_file(found: DetailLife) -> list[results.DamagePart]:
    names = [segment.key.file for segment in found.source.weighting.count.segments]
    return _parts(found, _split(found, names, found.fleet.plane.blocks.first, np.ones(len(names))))


def by_mode(found: DetailLife) -> list[results.DamagePart]:
    weighting, fleet = found.source.weighting, found.fleet
    names = [segment.key.mode for segment in weighting.count.segments]
    factors = fleet.factors[weighting.stratum_of]
    return _parts(found, _split(found, names, fleet.plane.block_owners, factors))


def by_machine(found: DetailLife) -> list[results.DamagePart]:
    weighting = found.source.weighting
    machines = weighting.machines(completed=False) if weighting.duty else found.machines
    return _parts(
        found, {name: (it.seconds, it.cycles, it.damage) for name, it in machines.items()}
    )


def by_label(found: DetailLife) -> breakdown.ByLabel:
    weighting = found.source.weighting
    keys = [segment.key for segment in weighting.count.segments]
    return breakdown.by_label(keys, weighting.times, found.fleet.plane.by_segment, weighting.duty)


def _split(found: DetailLife, names: Sequence[str], owners: Ints, factors: Floats) -> _Totals:
    """`names` and `factors` are by segment, and `owners` the segments of the blocks' groups."""
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    groups, plane = np.array([places[name] for name in names]), found.fleet.plane
    seconds = np.bincount(groups, plane.weighting.times * factors, len(places)).tolist()
    cycles, damage = (
        np.bincount(groups[owners], column * factors[owners], len(places)).tolist()
        for column in (plane.block_cycles, plane.block_damage)
    )
    counted = np.bincount(groups, factors)
    return {name: (seconds[n], cycles[n], damage[n]) for name, n in places.items() if counted[n]}


def _parts(found: DetailLife, totals: _Totals) -> list[results.DamagePart]:
    whole, timed = sum(damage for name, (*_, damage) in totals.items() if name), found.source.timed
    return [
        {
            "name": name,
            "hours": seconds / 3600 if timed else None,
            "cycles": float(cycles),
            "damage": float(damage),
            "share": damage / whole if whole else 0.0,
            "life_hours": finite(found.detail.hours_of(seconds, damage), timed),
        }
        for name, (seconds, cycles, damage) in totals.items()
        if name
    ]
