"""What a fatigue table wants counted: its stress, and the signals that show what that hides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from loadlife.campaign.values import ChannelReference
from loadlife.errors import InputError, located
from loadlife.subjects.accumulating import mohr_parts, unfiltered
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.counting import Counting
from loadlife.subjects.field.schema.channel import Channel
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.step import Context
from loadlife.units import Unit


@dataclass(frozen=True)
class CountingPlan:
    own: Counting
    unfiltered: Counting | None
    """The same without the low-pass filters, where there is one."""
    on_planes: Counting | None
    """The planes of a rosette whose output follows no one plane."""
    output: str | None
    """Of the rosette, where the stress is one."""
    upstream: Mapping[str, Channel]
    """The stress as the campaign states it, and each channel that it is made from."""


def requests(
    table: Fatigue, context: Context, field: str, units: Mapping[str, Unit]
) -> Iterator[Counting]:
    if table.stress.channel is None:
        return iter(())
    plan = plan_of(table.stress.channel, context, units[table.stress.channel.channel])
    return filter(None, [plan.own, plan.unfiltered, plan.on_planes])


def plan_of(reference: ChannelReference, context: Context, unit: Unit) -> CountingPlan:
    if not unit.fits("MPa"):
        with located(context.where("stress")):
            raise InputError(
                f"the channel {reference} is {unit.label}, and fatigue needs a stress",
                "Give the channel a `unit` of stress, or a `modulus` if it is strain.",
            )
    field: FieldRecords = context.table(reference.table)
    name = reference.channel
    upstream = _upstream(name, field.channel or {})
    output = rosette.output if upstream and (rosette := upstream[name].rosette) else None
    own = Counting((name,), unit.scale_to("MPa"))
    on_planes = None
    if output:
        on_planes = replace(
            own, channels=mohr_parts(name), on_planes="shear" if output == "max-shear" else "normal"
        )
        if output == "critical-plane":
            own, on_planes = on_planes, None
    raw = None
    if any(channel.low_pass for channel in upstream.values()):
        raw = replace(own, channels=tuple(map(unfiltered, own.channels)))
    return CountingPlan(own, raw, on_planes, output, upstream)


def _upstream(name: str, channels: Mapping[str, Channel]) -> dict[str, Channel]:
    found, waiting = {}, [name]
    while waiting:
        if (name := waiting.pop()) in channels and name not in found:
            found[name] = channels[name]
            waiting += channels[name].sources
    return found
