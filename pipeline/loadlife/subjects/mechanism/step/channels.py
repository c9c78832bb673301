"""The channels that a mechanism offers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.mechanism.maths import agreement
from loadlife.subjects.mechanism.maths.kinematics import Mask
from loadlife.subjects.mechanism.maths.linkage import Equation, Measure
from loadlife.subjects.mechanism.maths.machine import GRAVITY, InstrumentedLinkage, SolvedBlock
from loadlife.subjects.mechanism.places import angle_channel, direction_channel, force_channel
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.building import FieldChannels, build, in_metres
from loadlife.subjects.offering import Compute
from loadlife.subjects.step import Context
from loadlife.units import Unit, parse_unit

_BLOCK = 8192
"""Samples that are solved together, so that their arrays stay in the processor's cache."""
_THREADS = 2
"""More gain little, since each takes Python's lock between two operations on arrays."""

_Formula = Callable[[SolvedBlock], Floats | Mask]
_Output = tuple[str, str, _Formula]
"""A channel's name, its unit, and how it follows from a solution."""


@dataclass(frozen=True)
class CutPlane:
    name: str
    body: int
    at: complex
    towards: complex
    area_and_modulus: tuple[float, float] | None
    """In mm² and mm³."""


@dataclass(frozen=True)
class Loads:
    """A `Computation`. The outputs whose names start with `_` are summed over time as checks."""

    machine: InstrumentedLinkage
    pins: Mapping[str, list[str]]
    sections: tuple[CutPlane, ...]
    length_unit: str

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.machine.channels

    @property
    def outputs(self) -> dict[str, Unit]:
        return {name: parse_unit(unit) for name, unit, _ in self._outputs()}

    def __post_init__(self) -> None:
        name, times = Counter(name for name, _, _ in self._outputs()).most_common(1)[0]
        if times > 1:
            raise InputError(
                f"two of its channels would be named {name!r}",
                "Rename the point, cylinder or cut that this name starts with.",
            )

    def start(self, wanted: Collection[str]) -> Compute:
        formulas = {name: formula for name, _, formula in self._outputs() if name in wanted}

        def compute(values: Mapping[str, Floats]) -> dict[str, Floats]:
            samples = len(values[self.inputs[0]])
            outputs = {name: np.empty(samples) for name in formulas}

            def solve(start: int) -> None:
                rows = slice(start, start + _BLOCK)
                solution = SolvedBlock(self.machine, {it: values[it][rows] for it in self.inputs})
                with np.errstate(invalid="ignore", divide="ignore"):
                    for name, formula in formulas.items():
                        outputs[name][rows] = formula(solution)

            with ThreadPoolExecutor(_THREADS) as pool:
                list(pool.map(solve, range(0, samples, _BLOCK)))
            return outputs

        return compute

    def _outputs(self) -> Iterator[_Output]:
        yield from self._of_load()
        for drive in self.machine.drives:
            if drive.measure == Measure.LENGTH:
                yield f"{drive.name}_force", "kN", partial(_drive_force, drive)
                yield f"{drive.name}_length", "mm", partial(_length, drive)
        for pin, members in self.pins.items():
            yield from _of_pin(pin, members)
        for section in self.sections:
            yield from _of_section(section)
        yield from _checks(self.machine)

    def _of_load(self) -> Iterator[_Output]:
        at, scale = self.machine.load_at, parse_unit("m").scale_to(self.length_unit)
        bodies = 0, self.machine.linkage.holders[at]

        def place(part: Callable[..., Floats], it: SolvedBlock) -> Floats:
            return it.poses.where_known(part(it.poses.point(at)) * scale, bodies)

        yield "reach", self.length_unit, partial(place, np.real)
        yield "height", self.length_unit, partial(place, np.imag)
        yield "load_force", "kN", lambda it: np.abs(it.equilibrium.load)
        yield "load_mass", "kg", lambda it: it.equilibrium.load.imag * (-1000 / GRAVITY)
        yield "load_x", "kN", lambda it: it.equilibrium.load.real
        yield "load_y", "kN", lambda it: it.equilibrium.load.imag
        if self.machine.moment:
            yield "load_moment", "kN*m", lambda it: it.equilibrium.moment


def _drive_force(drive: Equation, solution: SolvedBlock) -> Floats:
    return solution.equilibrium.drive_force(drive)


def _length(drive: Equation, solution: SolvedBlock) -> Floats:
    return solution.poses.reading(drive) * 1000


def _of_pin(pin: str, members: list[str]) -> Iterator[_Output]:
    def force(member: str, it: SolvedBlock) -> Floats:
        return it.force_size(pin, member)

    def greatest(it: SolvedBlock) -> Floats:
        return np.asarray(np.maximum.reduce([force(member, it) for member in members]))

    def direction(member: str, it: SolvedBlock) -> Floats:
        return np.angle(it.force(pin, member) * it.turn(member).conj(), deg=True)

    def angle(member: str, against: str, it: SolvedBlock) -> Floats:
        return it.angle_deg(member, against)

    yield force_channel(pin), "kN", greatest
    for member in members:
        yield force_channel(pin, member), "kN", partial(force, member)
        yield direction_channel(pin, member), "deg", partial(direction, member)
    for member, against in permutations(members, 2):
        yield angle_channel(pin, member, against), "deg", partial(angle, member, against)
    if len(members) == 2:
        first, second = members
        yield angle_channel(pin), "deg", partial(angle, second, first)
        yield direction_channel(pin), "deg", partial(direction, second)
        yield direction_channel(pin, None, first), "deg", partial(direction, second)
        yield direction_channel(pin, None, second), "deg", partial(direction, first)


def _of_section(section: CutPlane) -> Iterator[_Output]:
    place, name = (section.body, section.at, section.towards), section.name
    yield f"{name}_axial", "kN", lambda it: it.section(*place).axial
    yield f"{name}_shear", "kN", lambda it: it.section(*place).shear
    yield f"{name}_bending", "kN*m", lambda it: it.section(*place).bending
    if section.area_and_modulus:
        area, modulus = section.area_and_modulus

        def stress(side: int, it: SolvedBlock) -> Floats:
            loads = it.section(*place)
            return loads.axial * (1e3 / area) + loads.bending * (side * 1e6 / modulus)

        yield f"{name}_top", "MPa", partial(stress, 1)
        yield f"{name}_bottom", "MPa", partial(stress, -1)


def _checks(machine: InstrumentedLinkage) -> Iterator[_Output]:
    def at_stop(number: int, it: SolvedBlock) -> Mask:
        return np.asarray(it.at_stop[number])

    def past_stop(number: int, it: SolvedBlock) -> Mask:
        return machine.cylinders[number].past_stop(it.poses)

    def term(number: int, which: int, it: SolvedBlock) -> Floats:
        return agreement.reading_error_terms(it, number)[which]

    yield "_read", "", lambda it: it.read
    yield "_solved", "", lambda it: np.isfinite(it.equilibrium.load.real)
    yield "_unreachable", "", lambda it: it.unreachable
    yield "_undetermined", "", lambda it: it.load.undetermined
    if not (machine.forwards or machine.given):
        yield "_upwards", "", agreement.pulls_upwards
    for sensor in machine.spare_sensors:
        yield f"_strays_{sensor.reading.channel}", "", partial(agreement.strays, sensor)
    if machine.spare_cylinders:
        yield "_misfit", "", agreement.misfit_beyond_seals
    for number, cylinder in enumerate(machine.cylinders):
        name = cylinder.equation.name
        if cylinder.stops_m:
            yield f"_stop_{name}", "", partial(at_stop, number)
            yield f"_past_{name}", "", partial(past_stop, number)
        if machine.spare_cylinders:
            yield f"_error_{name}", "", partial(term, number, 0)
            yield f"_shown_{name}", "", partial(term, number, 1)


def offer(table: Mechanism, context: Context, units: Mapping[str, Unit]) -> Loads:
    try:
        return loads_of(table, units)
    except InputError as error:
        raise InputError.of(
            replace(problem, where=context.where(*filter(None, problem.where.split("."))))
            for problem in error.problems
        ) from None


def loads_of(table: Mechanism, units: Mapping[str, Unit]) -> Loads:
    """Each error names its key in the table."""
    channels = FieldChannels(table.field.name, units)
    machine = build(table, channels)
    sections = []
    for name, cut in table.cut.items():
        at, towards = in_metres(table, cut.at), machine.linkage.points[cut.towards]
        if at == towards:
            cause = f"the cut lies at {cut.towards!r}, so it has no axis"
            raise InputError(cause, "Name a point beyond the cut.", f"cut.{name}.towards")
        for side, gauge in cut.gauges.items():
            channels.read(f"cut.{name}.{side}_gauge", gauge, "MPa")
        sizes = cut.section.area_and_modulus() if cut.section else None
        sections.append(CutPlane(name, machine.linkage.numbers[cut.body], at, towards, sizes))
    return Loads(machine, table.pins, tuple(sections), table.unit.symbol)
