"""From a channel's reading to its value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.gauges import BridgeLayout, bridge_strain


@dataclass(frozen=True)
class BridgeCircuit:
    to_ratio: float
    """Turns the reading into volts per volt."""
    layout: BridgeLayout
    gauge_factor: float
    poisson: float


@dataclass(frozen=True)
class ThermalOutput:
    """The false reading c1·ΔT + c2·ΔT² + …, with ΔT from `reference`."""

    reference: float
    coefficients: tuple[float, ...]

    def at(self, temperature: Floats) -> Floats:
        """In the channel's unit, from temperatures on the scale of `reference`."""
        powers = [*reversed(self.coefficients), 0.0]
        return np.asarray(np.polyval(powers, temperature - self.reference))


@dataclass(frozen=True)
class Calibration:
    """Applied in the order of its fields. A bridge gives strain in um/m."""

    bridge: BridgeCircuit | None = None
    gain: float = 1.0
    offset: float = 0.0
    thermal: ThermalOutput | None = None
    to_stress: float = 1.0

    def apply(
        self,
        readings: Floats,
        zero: float,
        temperature: Floats | None,
        thermal_zero: float = 0.0,
        shunt_gain: float = 1.0,
    ) -> Floats:
        """`zero` is a reading, and `thermal_zero` the thermal output that it already holds."""
        values = readings - zero if zero else readings
        if bridge := self.bridge:
            ratio = values * bridge.to_ratio
            values = 1e6 * bridge_strain(ratio, bridge.layout, bridge.gauge_factor, bridge.poisson)
        if (gain := self.gain * shunt_gain) != 1 or self.offset:
            values = values * gain + self.offset
        if self.thermal and temperature is not None:
            values = values - (self.thermal.at(temperature) - thermal_zero)
        return values if self.to_stress == 1 else values * self.to_stress
