"""The share of a detail's life that each record used, for a machine's own account."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from loadlife.errors import InputError
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.life_use import LifeUse
from loadlife.subjects.step import Context


def life_use(table: Fatigue, context: Context) -> LifeUse:
    """Miner's sum over `damage_limit`, on the curve itself and each machine's own worst plane."""
    found: DetailLife = context.product(context.reference)
    detail, weighting = found.detail, found.source.weighting
    if not found.source.timed:
        raise InputError(
            f"the records of {context.label} have no time, so they give no hours",
            "Give the field table `sample_rate`, or `time` with its unit.",
        )
    keys = [segment.key for segment in weighting.count.segments]
    damage = found.fleet.plane.by_segment
    if len(weighting.planes) > 1:
        planes = replace(weighting, duty={}).machines(completed=False)
        numbers = [planes[key.machine].plane.number if key.machine in planes else 0 for key in keys]
        damage = np.array([weighting.planes[n].by_segment[at] for at, n in enumerate(numbers)])
    kept = np.flatnonzero(weighting.times > 0)
    periods = [found.source.period(keys[at]) for at in kept]
    return LifeUse(
        machine=[keys[at].machine for at in kept],
        meter_start=np.array([period.meter_start for period in periods]),
        meter_end=np.array([period.meter_end for period in periods]),
        day=np.array([period.day for period in periods]),
        hours=weighting.times[kept] / 3600,
        used=damage[kept] / detail.damage_limit,
        gamma=detail.survival if detail.fit else None,
        law_margin=detail.margins(found.fleet, detail.survival, context.confidence)[1],
    )
