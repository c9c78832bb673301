"""A linkage with its sensors: from a block of their readings to its poses, load and forces."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, TypeVarTuple, cast

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.mechanism.maths.kinematics import Mask, Poses, PoseSolver
from loadlife.subjects.mechanism.maths.linkage import Equation, Linkage, Measure, Vectors
from loadlife.subjects.mechanism.maths.load import FittedLoad, fit_load
from loadlife.subjects.mechanism.maths.statics import (
    MOMENT,
    UPWARDS,
    WEIGHTS,
    Equilibrium,
    SectionLoads,
    unit_forces,
)

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")

GRAVITY = 9.80665
_STOP_SHARE = 0.004
_STOP_M = 0.002
"""A cylinder is at its stop within the greater of these two, which is what a position sensor and
the pins' clearances leave open. A judgement."""
_PAST_STOP_SHARE = 0.04


@dataclass(frozen=True)
class ScaledChannel:
    """A channel, and what turns its values into m, radians, kN or kPa."""

    channel: str
    scale: float
    offset: float = 0.0

    def of(self, values: Mapping[str, Floats]) -> Floats:
        """Its converted values, from a block of channels."""
        return values[self.channel] * self.scale + self.offset


@dataclass(frozen=True)
class Sensor:
    equation: Equation
    reading: ScaledChannel

    def of(self, values: Mapping[str, Floats]) -> Floats:
        """Its readings, as `PoseSolver.solve` takes them."""
        read = self.reading.of(values)
        return _wrapped(read) if self.equation.measure == Measure.ANGLE else read

    def error(self, values: Mapping[str, Floats], poses: Poses) -> Floats:
        """What it reads, less what the poses make it."""
        error = self.reading.of(values) - poses.reading(self.equation)
        return _wrapped(error) if self.equation.measure == Measure.ANGLE else error


def _wrapped(radians: Floats) -> Floats:
    return np.asarray(radians - math.tau * np.rint(radians / math.tau))


@dataclass(frozen=True)
class MeasuredCylinder:
    equation: Equation
    area_m2: float
    """Of all its pistons."""
    sides: tuple[tuple[ScaledChannel, float], ...]
    """Each pressure, and its area as a share of the piston's: negative on the rod side."""
    stops_m: tuple[float, float] | None

    def pressure(self, values: Mapping[str, Floats]) -> Floats:
        """Its force over its piston's area."""
        return np.asarray(sum(reading.of(values) * share for reading, share in self.sides))

    def at_stop(self, poses: Poses) -> Mask:
        """Never, where its stops are not known."""
        if not self.stops_m:
            return np.zeros(len(poses.unknown), bool)
        (closed, extended), length = self.stops_m, poses.reading(self.equation)
        margin = max(_STOP_SHARE * (extended - closed), _STOP_M)
        return (length <= closed + margin) | (length >= extended - margin)

    def past_stop(self, poses: Poses) -> Mask:
        """Further than any sensor errs: the sensor, the stops or the drawing is wrong."""
        closed, extended = self.stops_m or (0.0, math.inf)
        margin = _PAST_STOP_SHARE * (extended - closed)
        length = poses.reading(self.equation)
        return (length < closed - margin) | (length > extended + margin)


@dataclass(frozen=True)
class InstrumentedLinkage:
    linkage: Linkage
    drives: tuple[Equation, ...]
    """The cylinders, and the sliders that no cylinder moves."""
    sensors: tuple[Sensor, ...]
    """One for each degree of freedom."""
    spare_sensors: tuple[Sensor, ...]
    cylinders: tuple[MeasuredCylinder, ...]
    load_at: str
    forwards: bool
    moment: bool
    given: tuple[ScaledChannel, ...]
    """A known load's part upwards, and perhaps its part forwards."""

    @property
    def channels(self) -> tuple[str, ...]:
        readings = [
            *(sensor.reading for sensor in (*self.sensors, *self.spare_sensors)),
            *(reading for cylinder in self.cylinders for reading, _ in cylinder.sides),
            *self.given,
        ]
        return tuple(dict.fromkeys(reading.channel for reading in readings))

    @property
    def spare_cylinders(self) -> int:
        """The measured cylinders beyond those that the load's unknown parts need."""
        return len(self.cylinders) - (0 if self.given else 1 + self.forwards + self.moment)

    @cached_property
    def size_m(self) -> float:
        """The longest distance in the drawing."""
        points = np.array(list(self.linkage.points.values()))
        return float(np.abs(points[:, None] - points).max())

    @cached_property
    def lever_m(self) -> float:
        """Makes a moment comparable with a force: the size of the body that they act on."""
        linkage = self.linkage
        body, at = linkage.bodies[linkage.holders[self.load_at]], linkage.points[self.load_at]
        return max(self.size_m / 20, *(abs(linkage.points[name] - at) for name in body.points))

    @cached_property
    def solver(self) -> PoseSolver:
        return PoseSolver(self.linkage, [sensor.equation for sensor in self.sensors])


def _once(
    method: Callable[[SolvedBlock, *_Arguments], _Result],
) -> Callable[[SolvedBlock, *_Arguments], _Result]:
    """`functools.cache` would keep every block alive. Python 3.11's `cached_property` has one lock
    for all instances, so no two threads could solve at once."""

    def remembering(self: SolvedBlock, /, *arguments: *_Arguments) -> _Result:
        if (key := (method, *arguments)) not in self._known:
            self._known[key] = method(self, *arguments)
        return cast(_Result, self._known[key])

    return remembering


class SolvedBlock:
    """One block of samples. Each part is computed when it is first asked for, and only once.

    A member is a body or a cylinder, by its name.
    """

    def __init__(self, machine: InstrumentedLinkage, values: Mapping[str, Floats]) -> None:
        self.machine, self.values = machine, values
        self._known: dict[tuple[object, ...], Any] = {}
        self._cylinders = {it.name: it for it in machine.drives if it.measure == Measure.LENGTH}

    @_once
    def force(self, pin: str, member: str) -> Vectors:
        """Of a pin on a member."""
        if cylinder := self._cylinders.get(member):
            return self.equilibrium.on_cylinder(cylinder, cylinder.ends.index(pin))
        return self.equilibrium.on_body(pin, self.machine.linkage.numbers[member])

    @_once
    def force_size(self, pin: str, member: str) -> Floats:
        """The size of `force`, in kN."""
        return np.abs(self.force(pin, member))

    @_once
    def turn(self, member: str) -> Vectors:
        """Since the drawing, as a number of size 1."""
        if cylinder := self._cylinders.get(member):
            return np.asarray(self.poses.axis(cylinder) * cylinder.axis.conjugate())
        return np.asarray(self.poses.turns[self.machine.linkage.numbers[member]])

    @_once
    def angle_deg(self, member: str, against: str) -> Floats:
        """One member's turn against another since the drawing, from −180° to 180°."""
        numbers, bodies = self.machine.linkage.numbers, list[int]()
        for name in (member, against):
            bodies += self._cylinders[name].bodies if name in self._cylinders else [numbers[name]]
        angle = np.angle(self.turn(member) * self.turn(against).conj(), deg=True)
        return self.poses.where_known(angle, bodies)

    @_once
    def section(self, body: int, at: complex, towards: complex) -> SectionLoads:
        """The loads at a cut; `at` and `towards` are in the drawing."""
        return self.equilibrium.section(body, at, towards)

    @property
    @_once
    def readings(self) -> Floats:
        rows = [sensor.of(self.values) for sensor in self.machine.sensors]
        return np.array(rows).reshape(len(rows), len(self.values[self.machine.channels[0]]))

    @property
    @_once
    def poses(self) -> Poses:
        return self.machine.solver.solve(self.readings)

    @property
    def read(self) -> Mask:
        """Every sensor of the pose has a reading."""
        return np.asarray(np.isfinite(self.readings).all(axis=0))

    @property
    def unreachable(self) -> Mask:
        """No pose has all the readings."""
        return np.asarray(self.read & (self.poses.unknown != 0))

    @property
    @_once
    def at_stop(self) -> Mask:
        """[cylinder, sample], like `pressures` and `misfits`."""
        return np.array([cylinder.at_stop(self.poses) for cylinder in self.machine.cylinders])

    @property
    @_once
    def pressures(self) -> Floats:
        return np.array([cylinder.pressure(self.values) for cylinder in self.machine.cylinders])

    @property
    @_once
    def equilibrium(self) -> Equilibrium:
        machine = self.machine
        return Equilibrium.under(
            self.poses, machine.drives, machine.load_at, self._unit_forces, self.load.parts
        )

    @property
    @_once
    def misfits(self) -> Floats:
        """The measured pressure less the one that the load needs. NaN at a stop."""
        needed = [
            self.equilibrium.drive_force(it.equation) / it.area_m2 for it in self.machine.cylinders
        ]
        return np.where(self.at_stop, np.nan, self.pressures - np.array(needed))

    @property
    @_once
    def load(self) -> FittedLoad:
        machine, samples = self.machine, len(self.poses.unknown)
        if machine.given:
            parts = np.zeros((2, samples))
            parts[: len(machine.given)] = [reading.of(self.values) for reading in machine.given]
            return FittedLoad(parts, np.zeros(samples, bool), np.zeros((len(machine.cylinders), 1)))
        loops = len(machine.linkage.loops)
        rows = [loops + machine.drives.index(it.equation) for it in machine.cylinders]
        areas = np.array([[cylinder.area_m2] for cylinder in machine.cylinders])
        effects = self._unit_forces[rows] * (~self.at_stop / areas)[:, None]
        effects[:, MOMENT:] *= machine.lever_m
        pressures = np.where(self.at_stop, 0.0, self.pressures - effects[:, WEIGHTS])
        fitted = fit_load(effects[:, UPWARDS:], pressures, machine.forwards)
        fitted.parts[MOMENT - 1 :] *= machine.lever_m
        return fitted

    @property
    @_once
    def _unit_forces(self) -> Floats:
        machine = self.machine
        return unit_forces(self.poses, machine.drives, machine.load_at, MOMENT + machine.moment)
