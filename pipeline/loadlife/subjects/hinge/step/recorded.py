"""The wear that each part of the records did: by label, along the hour meter and round the bore."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.accumulating import SegmentKey
from loadlife.subjects.breakdown import ByLabel, by_label, duty_factors
from loadlife.subjects.hinge.maths.sliding import SECTORS, depth_round_bore
from loadlife.subjects.hinge.results import RoundBore
from loadlife.subjects.hinge.step.duty import HOUR, load_scale, motion_scale, travel_of
from loadlife.subjects.hinge.step.setup import Setup
from loadlife.subjects.levels import Levels, TimeAtLevel
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class RecordedWear:
    """For each segment: its recorded time, and a mean hinge's wear in it, with no duty mix.

    The wear is in the bench's unit where the hinge has machine hours, and else only in proportion.
    """

    field: str
    keys: list[SegmentKey]
    seconds: Floats
    wear: Floats
    mix: Mapping[str, float]

    @property
    def factors(self) -> Floats:
        """What the duty mix multiplies each segment by."""
        modes = [key.mode for key in self.keys]
        of_mode = duty_factors(zip(modes, self.seconds.tolist(), strict=True), self.mix)
        return np.array([of_mode[mode] for mode in modes])

    def by_label(self, *, timed: bool) -> ByLabel:
        found = by_label(self.keys, self.seconds, self.wear, self.mix)
        for shares in (one for values in found.values() for one in values.values() if not timed):
            shares["recorded_hours"] = shares["weighted_hours"] = 0.0
        return found

    def relative_errors(self) -> Floats:
        """What each machine's mode adds to the error of the wear, in proportion.

        Its own rate is known as the root of its recorded time. Another duty mix changes the
        modes' shares but not their errors, so these cancel in part between two mixes.
        """
        sums: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(2))
        rows = np.column_stack([self.wear * self.factors, self.seconds])
        for key, row in zip(self.keys, rows, strict=True):
            sums[key.machine, key.mode] += row
        wear, seconds = np.array([sums[group] for group in sorted(sums)]).T
        return np.asarray(wear / np.sqrt(np.maximum(seconds, 1e-300)))


def recorded_wear(setup: Setup, context: Context) -> RecordedWear | None:
    """None for a hinge with neither a recorded load nor a recorded motion."""
    hinge, units, load = setup.hinge, setup.bench.units, setup.hinge.loading.channel
    if not (source := hinge.motion_channel or load):
        return None
    levels: Levels
    if hinge.motion_channel:
        levels = travel_of(hinge, context).levels
        per_weight = motion_scale(hinge, context.unit_of(source), units)
    else:
        wanted = TimeAtLevel(source.channel, while_moving=True)
        levels = context.measurements.accumulated(source.field, wanted)
        per_hour = setup.duty.usage_per_hour
        per_hour = per_hour or (HOUR.scale_to(units.time) if units.time.fits(HOUR) else 1.0)
        per_weight = per_hour / (setup.duty.moving_share or 1.0) / 3600
    wear = levels.totals(_rates(setup, context, levels.values)) * per_weight
    mix = context.table(source.table).duty
    return RecordedWear(source.field, levels.keys, levels.seconds, wear, mix)


def round_bore(setup: Setup, context: Context, recorded: RecordedWear) -> RoundBore | None:
    if not (setup.hinge.joint and setup.hinge.joint.direction_channel):
        return None
    factors = dict(zip((key.mode for key in recorded.keys), recorded.factors, strict=True))
    motions = travel_of(setup.hinge, context).motions
    first, second = np.sum([factors[it.mode] * it.sectors for it in motions], axis=0).reshape(2, -1)
    # One load for each sector, which gives its wear exactly under any law a·P + b·P².
    loads = np.divide(second, first, out=np.ones(SECTORS), where=first > 0)
    if not (wear := _rates(setup, context, loads) * first / loads).any():
        return None
    depths = depth_round_bore(wear)
    return {
        "angles_deg": (np.arange(SECTORS) * 360 / SECTORS).tolist(),
        "depths": depths.tolist(),
        "greatest": float(depths.max()),
        "greatest_at_deg": float(depths.argmax() * 360 / SECTORS),
    }


def _rates(setup: Setup, context: Context, loads: Floats) -> Floats:
    """The forecast's mean rates at loads as they were recorded."""
    if channel := setup.hinge.loading.channel:
        scale = load_scale(setup.hinge, context.unit_of(channel), setup.bench.units)
        return setup.forecast.law.mean(loads * scale)
    return np.full(len(loads), setup.forecast.service.rates().mean)
