"""The machine that a table describes, in m, kN and kPa. Each error names its key in the table."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from loadlife.campaign.values import require_kind
from loadlife.errors import InputError, located, suggest
from loadlife.subjects.mechanism.maths.linkage import (
    Equation,
    Linkage,
    Measure,
    RigidBody,
    assemble,
)
from loadlife.subjects.mechanism.maths.machine import (
    GRAVITY,
    InstrumentedLinkage,
    MeasuredCylinder,
    ScaledChannel,
    Sensor,
)
from loadlife.subjects.mechanism.schema import Cylinder, Line, Mechanism
from loadlife.units import Unit, parse_quantity

SIZES_M = (0.05, 500.0)
"""A drawing outside these has the wrong unit."""


@dataclass(frozen=True)
class FieldChannels:
    field: str
    units: Mapping[str, Unit]

    def read(self, key: str, channel: str, unit: str, offset: float = 0.0) -> ScaledChannel:
        with located(key):
            own = self.unit_of(channel)
            try:
                require_kind(own, unit)
            except InputError:
                raise InputError(
                    f"the channel {channel!r} ({own.label}) cannot be read in {unit}",
                    "Name another channel, or correct its unit in the field table.",
                ) from None
        return ScaledChannel(channel, own.scale_to(unit), offset)

    def unit_of(self, channel: str) -> Unit:
        if channel not in self.units:
            raise InputError(
                f"[field.{self.field}] has no channel {channel!r}", suggest(channel, self.units)
            )
        return self.units[channel]


def in_metres(table: Mechanism, coordinates: tuple[float, float]) -> complex:
    return complex(*coordinates) * table.unit.scale_to("m")


def build(table: Mechanism, channels: FieldChannels) -> InstrumentedLinkage:
    linkage = _linkage(table)
    cylinders = {name: linkage.length(name, it.ends) for name, it in table.cylinder.items()}
    sliders = [linkage.travel(name) for name, body in table.body.items() if body.slides_in]
    drives = _drives(linkage, list(cylinders.values()), sliders)
    sensors, spare = _chosen(linkage, drives, dict(_sensors(table, linkage, channels)))
    machine = InstrumentedLinkage(
        linkage,
        drives,
        sensors,
        spare,
        tuple(
            _measured(cylinders[name], cylinder, channels)
            for name, cylinder in table.cylinder.items()
            if cylinder.has_pressures
        ),
        table.load.at,
        table.load.direction == "any" or bool(table.load.force),
        table.load.moment,
        _given_load(table, channels, sensors),
    )
    _refuse_unknown_load(table, machine)
    return machine


def _linkage(table: Mechanism) -> Linkage:
    points = {name: in_metres(table, xy) for name, xy in table.points.items()}
    size = max(abs(one - other) for one in points.values() for other in points.values())
    if not SIZES_M[0] <= size <= SIZES_M[1]:
        raise InputError(
            f"the drawing is {size:.3g} m across", "Check the coordinates and their unit.", "unit"
        )
    fixed = [name for name, body in table.body.items() if body.fixed]
    if len(fixed) != 1:
        raise InputError(
            f"{len(fixed)} bodies are fixed",
            "Mark one body with fixed = true, and give it all the points that do not move.",
            "body",
        )
    for key, line in _lines(table):
        if points[line[0]] == points[line[1]]:
            cause = f"{line[0]!r} and {line[1]!r} lie in one place, so they give no direction"
            raise InputError(cause, "Correct their coordinates, or name other points.", key)
    bodies = [
        RigidBody(
            name,
            tuple(dict.fromkeys(it.points)),
            it.mass.to("kg") * GRAVITY / 1000 if it.mass and not it.fixed else 0.0,
            in_metres(table, it.centre or (0, 0)),
            it.slides_in,
            (points[it.along[0]], points[it.along[1]]) if it.along else (0j, 1 + 0j),
        )
        for name, it in sorted(table.body.items(), key=lambda item: not item[1].fixed)
    ]
    linkage = assemble(points, bodies)
    carried = [(f"cylinder.{name}.ends", it.ends) for name, it in table.cylinder.items()]
    for key, names in [("load.at", (table.load.at,)), *carried]:
        if loose := [name for name in names if name not in linkage.holders]:
            cause = f"no body carries the point {loose[0]!r}"
            raise InputError(cause, "Add it to the points of its body.", key)
    return linkage


def _lines(table: Mechanism) -> Iterator[tuple[str, Line]]:
    yield from ((f"cylinder.{name}.ends", it.ends) for name, it in table.cylinder.items())
    yield from ((f"body.{name}.along", it.along) for name, it in table.body.items() if it.along)
    for name, angle in table.angle.items():
        yield f"angle.{name}.line", angle.line
        if angle.datum:
            yield f"angle.{name}.from", angle.datum


def _drives(
    linkage: Linkage, cylinders: list[Equation], sliders: list[Equation]
) -> tuple[Equation, ...]:
    """A slider that no cylinder moves has a drive of its own, such as a cylinder inside it."""
    drives = linkage.independent([*cylinders, *sliders])
    if locked := [it.name for it in cylinders if it not in drives]:
        raise InputError(
            f"the drawing is locked: the cylinder {locked[0]} cannot move while the others stand",
            "Check its ends, and look for a point that two bodies share by mistake. Give equal "
            "cylinders side by side once, with count. Do not draw it at a dead centre.",
            f"cylinder.{locked[0]}",
        )
    if loose := linkage.free_bodies(drives):
        raise InputError(
            f"the drawing is loose: {', '.join(loose)} can move while every cylinder stands",
            "Add the missing cylinder or link. List each pin among the points of both bodies "
            "that it joins.",
            f"body.{loose[0]}",
        )
    return tuple(drives)


def _sensors(
    table: Mechanism, linkage: Linkage, channels: FieldChannels
) -> Iterator[tuple[str, Sensor]]:
    for name, it in table.cylinder.items():
        if channel := it.length or it.position:
            key = f"cylinder.{name}.{'length' if it.length else 'position'}"
            closed = it.closed.to("m") if it.closed and it.position else 0.0
            reading = channels.read(key, channel, "m", closed)
            yield key, Sensor(linkage.length(name, it.ends), reading)
    for name, body in table.body.items():
        if body.travel:
            key = f"body.{name}.travel"
            yield key, Sensor(linkage.travel(name), channels.read(key, body.travel, "m"))
    for name, angle in table.angle.items():
        key = f"angle.{name}"
        first, datum = _line(linkage, angle.datum, f"{key}.from") if angle.datum else (0, 0.0)
        second, drawn = _line(linkage, angle.line, f"{key}.line")
        scale = math.radians(channels.read(key, name, "deg").scale)
        equation = Equation(name, Measure.ANGLE, (first, second))
        yield key, Sensor(equation, ScaledChannel(name, scale, datum - drawn))


def _line(linkage: Linkage, line: Line, key: str) -> tuple[int, float]:
    """The body that carries it, and its angle in the drawing."""
    for number, body in enumerate(linkage.bodies):
        if set(line) <= set(body.points):
            return number, cmath.phase(linkage.points[line[1]] - linkage.points[line[0]])
    raise InputError(
        f"no one body carries both {line[0]!r} and {line[1]!r}",
        "Name two points of the body that the sensor is on. Add a point to it if need be.",
        key,
    )


def _chosen(
    linkage: Linkage, drives: tuple[Equation, ...], sensors: Mapping[str, Sensor]
) -> tuple[tuple[Sensor, ...], tuple[Sensor, ...]]:
    """The sensors that fix the pose, and those left over to check it."""
    for key, sensor in sensors.items():
        if not linkage.independent([sensor.equation]):
            raise InputError(
                f"what {sensor.reading.channel!r} measures cannot move in this drawing",
                "Check its points, and look for a point that two bodies share by mistake.",
                key,
            )
    used = linkage.independent(sensor.equation for sensor in sensors.values())
    for drive in linkage.independent([*used, *drives])[len(used) :]:
        if drive.measure == Measure.TRAVEL:
            cause = f"nothing measures how far {drive.name} slides"
            raise InputError(cause, "Give its travel.", f"body.{drive.name}")
        raise InputError(
            f"nothing measures where the cylinder {drive.name} stands",
            "Give its length or its position, or an angle of a body that it moves.",
            f"cylinder.{drive.name}",
        )
    return (
        tuple(sensor for sensor in sensors.values() if sensor.equation in used),
        tuple(sensor for sensor in sensors.values() if sensor.equation not in used),
    )


def _measured(equation: Equation, cylinder: Cylinder, channels: FieldChannels) -> MeasuredCylinder:
    assert cylinder.bore
    bore, rod = cylinder.bore.to("m"), cylinder.rod.to("m") if cylinder.rod else 0.0
    sides = (
        ("piston_side", cylinder.piston_side, 1.0),
        ("rod_side", cylinder.rod_side, (rod / bore) ** 2 - 1),
    )
    closed = cylinder.closed.to("m") if cylinder.closed else 0.0
    return MeasuredCylinder(
        equation,
        cylinder.count * math.pi * bore**2 / 4,
        tuple(
            (channels.read(f"cylinder.{equation.name}.{key}", channel, "kPa"), share)
            for key, channel, share in sides
            if channel
        ),
        (closed, closed + cylinder.stroke.to("m")) if cylinder.stroke else None,
    )


def _given_load(
    table: Mechanism, channels: FieldChannels, sensors: tuple[Sensor, ...]
) -> tuple[ScaledChannel, ...]:
    load = table.load
    if load.force:
        return tuple(channels.read("load.force", name, "kN") for name in reversed(load.force))
    if not load.mass:
        return ()
    with located("load.mass"):
        if load.mass not in channels.units and load.mass[0].isdigit() and sensors:
            # A fixed payload is a channel times zero, plus the weight.
            stated = parse_quantity(load.mass)
            weight = stated.to("kN") if stated.unit.fits("kN") else stated.to("t") * GRAVITY
            return (ScaledChannel(sensors[0].reading.channel, 0.0, -weight),)
        is_weight = channels.unit_of(load.mass).fits("kN")
    reading = channels.read("load.mass", load.mass, "kN" if is_weight else "t")
    return (ScaledChannel(load.mass, -reading.scale * (1.0 if is_weight else GRAVITY)),)


def _refuse_unknown_load(table: Mechanism, machine: InstrumentedLinkage) -> None:
    parts, measured = 1 + machine.forwards + machine.moment, len(machine.cylinders)
    if machine.spare_cylinders < 0:
        without = [name for name, it in table.cylinder.items() if not it.has_pressures]
        raise InputError(
            f"a load of {parts} part(s) cannot be told from the pressures of {measured} "
            f"cylinder(s); those without pressures: {', '.join(without) or '—'}",
            "Give their bore, rod, piston_side and rod_side, or give the load fewer parts, "
            "or give its mass.",
            "load",
        )
    if machine.linkage.holders[machine.load_at] == 0:
        cause = f"the load's point {machine.load_at!r} is on the fixed body"
        raise InputError(cause, "Name a point that the machine moves.", "load.at")
    if machine.moment and machine.load_at in table.pins:
        cause = f"the pin {machine.load_at!r} cannot take a moment"
        raise InputError(cause, "Name a point that only one body carries.", "load.at")
