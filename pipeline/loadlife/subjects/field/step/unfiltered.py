"""The channels as they would be without their filters, to show what a filter hides.

They cost nothing until an accumulation asks for them, and are never summarised or shown.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from loadlife.subjects.accumulating import unfiltered
from loadlife.subjects.field.step.origins import ChannelSetup, FromColumn, FromReadings


def with_unfiltered(stated: Mapping[str, ChannelSetup]) -> dict[str, ChannelSetup]:
    """Each channel still comes after those that it is made from."""
    made: dict[str, ChannelSetup] = {}
    for name, channel in stated.items():
        made[name] = channel
        if channel.low_pass_hz or any(unfiltered(used) in made for used in channel.sources):
            made[unfiltered(name)] = _unfiltered(name, channel, made)
    return made


def _unfiltered(name: str, channel: ChannelSetup, made: Mapping[str, ChannelSetup]) -> ChannelSetup:
    twin = replace(channel, low_pass_hz=None, moving=None, leave_out=())
    twin = replace(twin, zero_window=None, thermal_window=None, zeroed_with=None, hold=None)
    twin = replace(twin, zeros=(), shunt=None, shunts=())
    if isinstance(channel.origin, FromColumn):
        return replace(twin, origin=FromReadings(name), sources=(name,))
    sources = (unfiltered(used) if unfiltered(used) in made else used for used in channel.sources)
    return replace(twin, sources=tuple(sources))
