"""A rosette as a computation: its stated output, and the three parts of its Mohr circle."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from loadlife.arrays import Floats
from loadlife.signals.gauges import RosetteLayout, RosetteOutput, mohr_gains, rosette_stress
from loadlife.subjects.accumulating import MOHR_PARTS, mohr_parts
from loadlife.subjects.field.step.origins import ChannelSetup, FromComputation, FromPlane
from loadlife.subjects.offering import Compute
from loadlife.units import Unit, parse_unit


@dataclass(frozen=True)
class RosetteStress:
    """Implements `Computation`."""

    inputs: tuple[str, str, str]
    to_strain: tuple[float, ...]
    layout: RosetteLayout
    output: RosetteOutput
    modulus_mpa: float
    poisson: float

    @property
    def outputs(self) -> dict[str, Unit]:
        if self.output == "angle":
            return {self.output: parse_unit("deg")}
        return dict.fromkeys((self.output, *MOHR_PARTS), parse_unit("MPa"))

    def start(self, wanted: Collection[str]) -> Compute:
        material = self.modulus_mpa, self.poisson
        gains = dict(zip(MOHR_PARTS, mohr_gains(self.layout, *material), strict=True))

        def compute(values: Mapping[str, Floats]) -> dict[str, Floats]:
            a, b, c = (values[n] * k for n, k in zip(self.inputs, self.to_strain, strict=True))
            made = {n: g[0] * a + g[1] * b + g[2] * c for n, g in gains.items() if n in wanted}
            if self.output in wanted:
                made[self.output] = rosette_stress((a, b, c), self.layout, self.output, *material)
            return made

        return compute


def rosette_channels(
    name: str, channel: ChannelSetup, rosette: RosetteStress
) -> dict[str, ChannelSetup]:
    """The Mohr circle's parts, calibrated like the stated channel, and then that channel."""
    if rosette.output == "angle":
        return {name: channel}
    parts: dict[str, ChannelSetup] = {}
    # What is added to the stress is added on every plane, and so to the circle's middle alone.
    turning = replace(channel.calibration, offset=0.0, thermal=None)
    windows = tuple(zero if isinstance(zero, tuple) else 0.0 for zero in channel.zeros)
    for key, output in zip(mohr_parts(name), MOHR_PARTS, strict=True):
        part = replace(channel, origin=FromComputation(name, output))
        parts[key] = (
            replace(part, zero=0.0, zeros=windows, calibration=turning, temperature=None)
            if parts
            else part
        )
    if rosette.output == "critical-plane":
        channel = ChannelSetup(channel.unit, FromPlane(mohr_parts(name)), mohr_parts(name))
    return parts | {name: channel}
