"""What a hinge meets in service: its load, and how much it moves in a machine hour."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.campaign.random import Random
from loadlife.distributions import Law
from loadlife.errors import InputError, located
from loadlife.signals.histogram import merge_histograms
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.breakdown import duty_factors
from loadlife.subjects.hinge.maths.load import Load, LoadPoints, MeasuredLoad, StatedLoad
from loadlife.subjects.hinge.maths.sliding import relative_error
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.hinge.step.motion import LoadedMotion, Travel, TravelSegment, motion_sum
from loadlife.subjects.measured import MeasuredChannel
from loadlife.subjects.step import Context
from loadlife.units import Unit, parse_unit

HOUR = parse_unit("h")


@dataclass(frozen=True)
class HingeDuty:
    """Of the whole record, or of one machine. The load is in the bench's unit.

    `usage_per_hour` is the bench time that one machine hour uses up, where that can be told.
    `hours` is the machine time that was recorded. A machine's `relative_usage` is its motion over
    the whole record's.
    """

    load: Load
    law_name: str
    usage_per_hour: float | None = None
    hours: float = 0.0
    moving_share: float | None = None
    relative_usage: float = 1.0
    usage_error: float = 0.0
    gate_deg: float | None = None
    machines: Mapping[str, HingeDuty] = field(default_factory=dict)
    other: HingeDuty | None = None
    """The same work under the best fitted law if it is as recorded, and else as recorded."""


def stated_usage(hinge: Hinge, time: Unit) -> float | None:
    """In `time` for each hour: of the machine, or of motion with `usage_while_moving`."""
    usage = hinge.usage_while_moving or (hinge.usage.mean if hinge.usage else None)
    return usage.value * usage.unit.scale_to(time / HOUR) if usage else None


def load_scale(hinge: Hinge, unit: Unit, units: BenchUnits) -> float:
    """The bench's load for one `unit` of the hinge's load, or of its joint's force."""
    if not (joint := hinge.joint):
        return unit.scale_to(units.load)
    area = joint.diameter.to("mm") * joint.width.to("mm")
    return unit.scale_to("N") / area * parse_unit("MPa").scale_to(units.load)


def motion_scale(hinge: Hinge, unit: Unit, units: BenchUnits) -> float:
    """The bench's time for a degree of the angle, or for a second at one `unit` of the speed."""
    if hinge.joint and hinge.angle_channel:
        return hinge.joint.diameter.to(units.time) / 2 * math.pi / 180
    return unit.scale_to(units.time / HOUR) / 3600


def _stated_load(hinge: Hinge, units: BenchUnits) -> StatedLoad:
    stated, unit = hinge.loading, parse_unit("N") if hinge.joint else units.load
    law = stated.law_in(unit)
    return StatedLoad(law.scaled(load_scale(hinge, unit, units)), stated.n or math.inf)


def duty_of(hinge: Hinge, context: Context, units: BenchUnits) -> HingeDuty:
    if hinge.motion_channel:
        with located(context.where("joint" if hinge.angle_channel else "usage")):
            return _measured_motion(hinge, context, units)
    stated, usage = hinge.loading, stated_usage(hinge, units.time)
    if not stated.channel:
        return HingeDuty(_stated_load(hinge, units), stated.law_name, usage)
    scale = load_scale(hinge, context.unit_of(stated.channel), units)
    with located(context.where("joint" if hinge.joint else "load")):
        source = context.measurements.channel(stated.channel)
        recorded, channel = _as_recorded(stated, source, scale), source.while_moving()
    usage_per_hour, share = usage, channel.moving_share
    if share and not hinge.usage:
        per_hour = usage or (HOUR.scale_to(units.time) if units.time.fits(HOUR) else None)
        usage_per_hour = per_hour and per_hour * share
    recorded = replace(recorded, usage_per_hour=usage_per_hour)
    if stated.law and stated.law != "fitted":
        with located(context.where("load")):
            law = Law(recorded.load.mean, recorded.load.sd, stated.law)
            return replace(_under(recorded, law, stated.law), other=recorded)
    if not (fitted := channel.best_distribution()):
        return recorded
    by_law = _under(recorded, fitted.law.scaled(scale), fitted.name)
    return replace(by_law, other=recorded) if stated.law else replace(recorded, other=by_law)


def _as_recorded(stated: Random, source: MeasuredChannel, scale: float) -> HingeDuty:
    def own(channel: MeasuredChannel, recorded: MeasuredChannel) -> HingeDuty:
        if channel.mean < 0:
            raise InputError(
                f"the mean of {stated.channel} is negative, {channel.mean:.4g} {channel.unit}",
                "Wear follows the load's magnitude: use a formula channel with abs().",
            )
        (values, shares), share = channel.histogram(), channel.moving_share
        points = LoadPoints(values * scale, shares / shares.sum())
        return HingeDuty(
            MeasuredLoad(points, stated.n or channel.effective_size),
            "measured",
            hours=(recorded.recorded_seconds or 0.0) / 3600,
            moving_share=share,
            relative_usage=(share or 1.0) / (whole.moving_share or 1.0),
        )

    whole, all_time = source.while_moving(), source.by_label("machine")
    machines = {
        label: own(one, all_time[label]) for label, one in whole.by_label("machine").items()
    }
    return replace(own(whole, source), machines=machines)


def _under(recorded: HingeDuty, law: Law, name: str) -> HingeDuty:
    """Each machine keeps the law's shape, with its own mean and sd in proportion."""
    whole = recorded.load

    def own(duty: HingeDuty) -> HingeDuty:
        mean, sd = duty.load.mean / (whole.mean or 1.0), duty.load.sd / (whole.sd or 1.0)
        fitted = replace(law, mean=law.mean * mean, sd=law.sd * sd) if mean else Law(0.0)
        return replace(duty, load=StatedLoad(fitted, duty.load.size), law_name=name)

    machines = {label: own(one) for label, one in recorded.machines.items()}
    return replace(own(recorded), machines=machines)


def travel_of(hinge: Hinge, context: Context) -> Travel:
    source = hinge.motion_channel
    assert source
    wanted = motion_sum(hinge, context, context.checked(source.table))
    travel: Travel = context.measurements.accumulated(source.field, wanted)
    return travel


def _measured_motion(hinge: Hinge, context: Context, units: BenchUnits) -> HingeDuty:
    """Each load counts by the motion under it."""
    source, stated = hinge.motion_channel, hinge.loading
    assert source
    unit, measurements = context.unit_of(source), context.measurements
    if not measurements.channel(hinge.recorded_channel or source).timed:
        cause = f"[field.{source.field}] has no time, so the motion in an hour is unknown"
        raise InputError(cause, "Give it a `time` column or a `sample_rate`.")
    travel = travel_of(hinge, context)
    per_motion, per_load, known, size = motion_scale(hinge, unit, units), 1.0, None, math.inf
    if stated.channel:
        per_load = load_scale(hinge, context.unit_of(stated.channel), units)
        size = stated.n or measurements.channel(stated.channel).effective_size
    else:
        known = _stated_load(hinge, units)
    mix = context.table(source.table).duty

    def own(segments: Sequence[TravelSegment], motions: Sequence[LoadedMotion]) -> HingeDuty | None:
        factors = duty_factors(((one.mode, float(one.seconds.sum())) for one in segments), mix)
        parts = [one.loads.scaled(factors[one.mode]) for one in motions if factors[one.mode]]
        if not parts:
            return None
        loads, hours = merge_histograms(parts), sum(one.seconds.sum() for one in segments) / 3600
        order, moved = np.argsort(loads.values), float(loads.weights.sum())
        points = LoadPoints(loads.values[order] * per_load, loads.weights[order] / moved)
        return HingeDuty(
            known or MeasuredLoad(points, size * len(segments) / len(travel.segments)),
            stated.law_name if known else "measured",
            usage_per_hour=moved * per_motion / hours,
            hours=float(hours),
            usage_error=_usage_error(segments, factors, by_mode=bool(mix)),
            gate_deg=travel.widest_gate_deg if hinge.angle_channel else None,
        )

    if (whole := own(travel.segments, travel.motions)) is None or not whole.usage_per_hour:
        if hinge.angle_channel:
            fix = "Check the channel and its unit, or lower `gate`."
            raise InputError(f"{source} shows no motion", fix)
        raise InputError(f"{source} shows no motion", "Check the channel and its unit.")
    parts: dict[str, tuple[list[TravelSegment], list[LoadedMotion]]] = defaultdict(lambda: ([], []))
    for segment in travel.segments:
        parts[segment.machine][0].append(segment)
    for motion in travel.motions:
        parts[motion.machine][1].append(motion)
    machines = {
        label: replace(duty, relative_usage=(duty.usage_per_hour or 0.0) / whole.usage_per_hour)
        for label, its in parts.items()
        if label and (duty := own(*its))
    }
    if known and known.sd and len(machines) > 1:
        # A stated law of load is one between hinges, and is not split by machine.
        return max(machines.values(), key=lambda duty: duty.relative_usage)
    return replace(whole, machines=machines)


def _usage_error(
    segments: Sequence[TravelSegment], factors: Mapping[str, float], *, by_mode: bool
) -> float:
    """A duty mix fixes the modes' shares, and leaves only each mode's own wear uncertain."""
    strata: dict[tuple[str, str], list[TravelSegment]] = defaultdict(list)
    for segment in segments:
        strata[segment.machine, segment.mode if by_mode else ""].append(segment)
    total = variance = 0.0
    for own in strata.values():
        seconds = np.concatenate([segment.seconds for segment in own])
        load_times_travel = np.concatenate(
            [segment.load_times_travel * factors[segment.mode] for segment in own]
        )
        total += float(load_times_travel.sum())
        variance += (
            float(load_times_travel.sum()) * relative_error(seconds, load_times_travel)
        ) ** 2
    return math.sqrt(variance) / total if total else 0.0
