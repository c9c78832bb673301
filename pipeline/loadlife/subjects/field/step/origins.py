"""Where a channel's readings come from, and what is done to them, with all units resolved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from loadlife.arrays import Floats
from loadlife.formulas import BoundFormula
from loadlife.signals.conditioning import Calibration
from loadlife.signals.gauges import RosetteLayout, RosetteOutput, rosette_stress
from loadlife.units import Unit

Window = tuple[float, float]
"""From and to, in seconds from a file's first sample."""


@dataclass(frozen=True)
class FromColumn:
    column: str | int
    unit: Unit | None
    """None where neither the campaign nor the first file gives one."""
    stated: bool
    relabel: bool = False


@dataclass(frozen=True)
class FromFormula:
    formula: BoundFormula
    constants: Mapping[str, float]
    unit: Unit

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        return self.formula.evaluate({**values, **self.constants}, self.unit)


@dataclass(frozen=True)
class FromGains:
    gains: Mapping[str, float]
    shift: float = 0.0
    """Between the zero points of temperature scales."""

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        first, *others = (values[name] * gain for name, gain in self.gains.items())
        return sum(others, first + self.shift if self.shift else first)


@dataclass(frozen=True)
class FromRosette:
    gauges: tuple[str, str, str]
    to_strain: tuple[float, ...]
    layout: RosetteLayout
    output: RosetteOutput
    modulus_mpa: float
    poisson: float

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        a, b, c = (values[n] * scale for n, scale in zip(self.gauges, self.to_strain, strict=True))
        return rosette_stress((a, b, c), self.layout, self.output, self.modulus_mpa, self.poisson)


@dataclass(frozen=True)
class FromPlane:
    """The normal stress on one plane, from the parts of a rosette's Mohr circle."""

    parts: tuple[str, str, str]
    degrees: float | None = None
    """None until the whole table has been read."""

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        middle, along, across = (values[name] for name in self.parts)
        turn = 2 * math.radians(self.degrees or 0.0)
        return middle + math.cos(turn) * along + math.sin(turn) * across


@dataclass(frozen=True)
class FromReadings:
    """Another channel's readings, before their calibration."""

    channel: str


ChannelOrigin = FromColumn | FromFormula | FromGains | FromRosette | FromPlane | FromReadings


@dataclass(frozen=True)
class ChannelRecipe:
    unit: Unit
    origin: ChannelOrigin
    sources: tuple[str, ...]
    """The channels that its readings are made from."""
    zero: float = 0.0
    zero_window: Window | None = None
    calibration: Calibration = field(default_factory=Calibration)
    temperature: str | None = None
    thermal_window: Window | None = None
    """Where it, or its sources, were zeroed: that zero holds the thermal output of the moment."""
    zeroed_with: str | None = None
    """The stated channel whose `zero` gives those windows."""
    low_pass_hz: float | None = None
    leave_out: tuple[str, ...] = ()
    hold: bool | None = None
    is_difference: bool = False
    """Of two temperatures, so that it has no zero point."""
    moving: FromFormula | None = None
    moving_inputs: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.sources, self.temperature) if self.temperature else self.sources
