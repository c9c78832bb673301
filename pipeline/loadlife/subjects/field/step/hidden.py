"""Channels that only accumulations read: a rosette's Mohr circle, and signals before their filters.

They cost nothing until they are asked for, and are never summarised or shown.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from loadlife.signals.gauges import mohr_gains
from loadlife.subjects.accumulating import mohr_parts, unfiltered
from loadlife.subjects.field.step.origins import (
    ChannelRecipe,
    FromColumn,
    FromGains,
    FromPlane,
    FromReadings,
    FromRosette,
)


def with_hidden(stated: Mapping[str, ChannelRecipe]) -> dict[str, ChannelRecipe]:
    """Each channel still comes after those that it is made from."""
    made: dict[str, ChannelRecipe] = {}
    for name, channel in stated.items():
        for key, each in _with_mohr_parts(name, channel).items():
            made[key] = each
            if each.low_pass_hz or any(unfiltered(used) in made for used in each.sources):
                made[unfiltered(key)] = _unfiltered(key, each, made)
    return made


def _with_mohr_parts(name: str, channel: ChannelRecipe) -> dict[str, ChannelRecipe]:
    rosette = channel.origin
    if not isinstance(rosette, FromRosette) or rosette.output == "angle":
        return {name: channel}
    parts: dict[str, ChannelRecipe] = {}
    rows = mohr_gains(rosette.layout, rosette.modulus_mpa, rosette.poisson)
    for key, row in zip(mohr_parts(name), rows, strict=True):
        gains = dict.fromkeys(rosette.gauges, 0.0)
        for gauge, gain, scale in zip(rosette.gauges, row, rosette.to_strain, strict=True):
            gains[gauge] += float(gain) * scale
        part = replace(channel, origin=FromGains(gains), moving=None, moving_inputs=())
        # What is added to the stress is added on every plane, and so to the circle's middle alone.
        turning = replace(channel.calibration, offset=0.0, thermal=None)
        parts[key] = (
            replace(part, zero=0.0, calibration=turning, temperature=None) if parts else part
        )
    if rosette.output == "critical-plane":
        origin = FromPlane(mohr_parts(name))
        channel = ChannelRecipe(
            channel.unit,
            origin,
            origin.parts,
            moving=channel.moving,
            moving_inputs=channel.moving_inputs,
        )
    return parts | {name: channel}


def _unfiltered(
    name: str, channel: ChannelRecipe, made: Mapping[str, ChannelRecipe]
) -> ChannelRecipe:
    twin = replace(channel, low_pass_hz=None, moving=None, moving_inputs=(), leave_out=())
    twin = replace(twin, zero_window=None, thermal_window=None, zeroed_with=None, hold=None)
    if isinstance(channel.origin, FromColumn):
        return replace(twin, origin=FromReadings(name), sources=(name,))
    sources = (unfiltered(used) if unfiltered(used) in made else used for used in channel.sources)
    return replace(twin, sources=tuple(sources))
