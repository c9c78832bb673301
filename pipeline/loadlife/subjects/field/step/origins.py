"""Where a channel's readings come from, and what is done to them, with all units resolved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from loadlife.arrays import Floats
from loadlife.formulas import BoundFormula
from loadlife.signals.conditioning import Calibration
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
class FromClasses:
    """In a table of time at level: two columns of edges, or the headings that match a pattern."""

    edges: tuple[str | int, str | int] | None
    headings: str | None
    unit: Unit


@dataclass(frozen=True)
class FromFormula:
    formula: BoundFormula
    constants: Mapping[str, float]
    unit: Unit

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(name for name in self.formula.units if name not in self.constants)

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
class FromComputation:
    """One output of a computation, which makes all its wanted outputs at once."""

    name: str
    """The computation's, in `FieldSetup.computations`."""
    output: str


@dataclass(frozen=True)
class FromConditions:
    """The number of the first condition that holds, from 1; else 0. NaN where it cannot be told."""

    conditions: tuple[FromFormula, ...]

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        chosen: Floats = np.zeros(1)
        for number, condition in reversed(list(enumerate(self.conditions, start=1))):
            met = condition.evaluate(values)
            chosen = np.where(met == 0, chosen, number + 0 * met)
        return chosen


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


ChannelOrigin = (
    FromColumn
    | FromClasses
    | FromFormula
    | FromGains
    | FromConditions
    | FromComputation
    | FromPlane
    | FromReadings
)


@dataclass(frozen=True)
class ShuntStep:
    window: Window
    equals: float
    """In the channel's unit before `modulus`."""
    sets_unit: bool
    """The readings are in another kind of unit, such as volts, so any gain is in order."""


@dataclass(frozen=True)
class ChannelSetup:
    unit: Unit
    origin: ChannelOrigin
    sources: tuple[str, ...]
    """The channels that its readings are made from."""
    zero: float = 0.0
    zero_window: Window | None = None
    """That of every file. One in named files is measured ahead, and put in its place for that."""
    calibration: Calibration = field(default_factory=Calibration)
    temperature: str | None = None
    thermal_window: Window | None = None
    """Where it, or its sources, were zeroed: that zero holds the thermal output of the moment."""
    zeroed_with: str | None = None
    """The stated channel whose `zero` gives those windows."""
    zeros: tuple[float | Window, ...] = ()
    """The reading or the window of each of its own zeros."""
    shunt: ShuntStep | None = None
    """That of every file, like `zero_window`."""
    shunts: tuple[ShuntStep, ...] = ()
    low_pass_hz: float | None = None
    leave_out: tuple[str, ...] = ()
    hold: bool | None = None
    is_difference: bool = False
    """Of two temperatures, so that it has no zero point."""
    moving: FromFormula | None = None

    @property
    def moving_inputs(self) -> tuple[str, ...]:
        return self.moving.inputs if self.moving else ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.sources, self.temperature) if self.temperature else self.sources
