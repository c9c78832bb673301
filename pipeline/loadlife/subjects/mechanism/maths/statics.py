"""The forces in a linkage for each sample, from the equilibrium of its bodies.

Each joint passes no moment about its pin, or no force along its slider. That gives one equation a
joint, in the forces of the cylinders, the sliders' drives and the pins that close loops. The
other pins' forces follow from the sums over the bodies that they carry. Inertia and friction are
left out. Forces are in kN and moments in kN·m, counter-clockwise.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.compiled import FloatTable, kernel
from loadlife.subjects.mechanism.maths.kinematics import Poses
from loadlife.subjects.mechanism.maths.linkage import Equation, Measure, Vectors, direction

WEIGHTS, UPWARDS, FORWARDS, MOMENT = range(4)
"""The cases that `unit_forces` solves: the bodies' weights, and each part of a unit load."""


@dataclass(frozen=True)
class SectionLoads:
    """What acts beyond a cut. Tension is positive, and so are a bending moment that stretches the
    top and a shear force towards the bottom. The top is to the left of the axis."""

    axial: Floats
    shear: Floats
    bending: Floats


def _cross(arm: Vectors, force: Vectors | complex) -> Floats:
    return np.asarray(arm.real * force.imag - arm.imag * force.real)


def unit_forces(poses: Poses, drives: Sequence[Equation], load_at: str, cases: int) -> Floats:
    """[equation, case, sample]: the force along each of the linkage's loops, and then `drives`.

    A positive one pushes the equation's second body away from its first.
    """
    linkage, equations = poses.linkage, [*poses.linkage.loops, *drives]
    size, samples = len(equations), len(poses.unknown)
    system = np.zeros((size, size + cases, samples))

    def work(body: int, at: Vectors, force: Vectors | complex) -> Floats:
        """What a force does for a unit motion of a body's joint."""
        joint = linkage.joints[body]
        if joint.pin:
            return _cross(at - poses.point(joint.pin), force)
        return np.asarray((poses.turns[body] * joint.place * np.conj(force)).real)

    for column, equation in enumerate(equations):
        at, axis = poses.at(equation.bodies[1], equation.points[1]), poses.axis(equation)
        for row, sign in enumerate(linkage.signs(equation)):
            if sign:
                system[row, column] = -sign * work(row + 1, at, axis)
    for number, body in enumerate(linkage.bodies):
        for row in np.flatnonzero(linkage.carries[number] * body.weight_kn).tolist():
            weight = work(row + 1, poses.at(number, body.centre), -1j * body.weight_kn)
            system[row, size + WEIGHTS] += weight
    for row in np.flatnonzero(linkage.carries[linkage.holders[load_at]]).tolist():
        system[row, size + UPWARDS] = work(row + 1, poses.point(load_at), 1j)
        system[row, size + FORWARDS] = work(row + 1, poses.point(load_at), 1 + 0j)
        if cases > MOMENT:
            system[row, size + MOMENT] = linkage.joints[row + 1].pin is not None
    _solve_each(system.reshape(-1, samples), size)
    forces = system[:, size:]
    forces[:, :, poses.unknown != 0] = np.nan
    return forces


@kernel
def _solve_each(systems: FloatTable, size: int) -> None:
    """Gauss–Jordan with row pivoting, in place. A column holds one sample's augmented matrix.

    The innermost loops run over the samples, which lets them use vector instructions.
    """
    width, samples = len(systems) // size, systems.shape[1]
    for i in range(size):
        for k in range(i + 1, size):
            # The pivots' own column decides each swap, so it is swapped last.
            for j in range(width - 1, i - 1, -1):
                pivots, rivals = systems[i * width + i], systems[k * width + i]
                upper, lower = systems[i * width + j], systems[k * width + j]
                for n in range(samples):
                    swap, first, second = abs(rivals[n]) > abs(pivots[n]), upper[n], lower[n]
                    upper[n], lower[n] = second if swap else first, first if swap else second
        pivots = systems[i * width + i]
        for j in range(i + 1, width):
            upper = systems[i * width + j]
            for n in range(samples):
                upper[n] /= pivots[n]
            for k in range(size):
                if k != i:
                    factors, lower = systems[k * width + i], systems[k * width + j]
                    for n in range(samples):
                        lower[n] -= factors[n] * upper[n]


@dataclass(frozen=True)
class Equilibrium:
    """A linkage under its weights and a load. `forces` holds a row for each loop and drive."""

    poses: Poses
    drives: Sequence[Equation]
    load_at: str
    load: Vectors
    moment: Floats
    forces: Floats

    @classmethod
    def under(
        cls, poses: Poses, drives: Sequence[Equation], load_at: str, unit: Floats, parts: Floats
    ) -> Equilibrium:
        """`parts[case − 1, sample]` is the load, and `unit` is what `unit_forces` gave."""
        forces = unit[:, WEIGHTS] + np.einsum("eps,ps->es", unit[:, UPWARDS:], parts)
        load = parts[FORWARDS - 1] + 1j * parts[UPWARDS - 1]
        moment = parts[MOMENT - 1] if len(parts) >= MOMENT else 0 * load.real
        # Without a pose or a load, no force is known, not even a weight's.
        load[~np.isfinite(forces.sum(axis=0))] = complex(np.nan, np.nan)
        return cls(poses, drives, load_at, load, moment, forces)

    def drive_force(self, drive: Equation) -> Floats:
        """A cylinder's push, or the force of a slider's drive along its travel."""
        return np.asarray(self.forces[len(self.poses.linkage.loops) + self.drives.index(drive)])

    def on_cylinder(self, drive: Equation, end: int) -> Vectors:
        """The force of the pin at its first or second end on a cylinder."""
        push = self._pushes[drive]
        return -push if end else push

    def on_body(self, pin: str, body: int) -> Vectors:
        """The force of a pin on one of the bodies that meet at it."""
        linkage = self.poses.linkage
        if body in linkage.joints and linkage.joints[body].pin == pin:
            return np.asarray(-self._carried[body])
        total = self._nothing
        if body != linkage.holders[pin]:
            for loop in linkage.loops:
                if (loop.name, loop.bodies[1]) == (pin, body):
                    total = total + self._pushes[loop]
            return total
        # The pin has no mass, so its holder takes all that the others put on it.
        total = self.load if pin == self.load_at else total
        for number, other in enumerate(linkage.bodies):
            if number != body and pin in other.points:
                total = total - self.on_body(pin, number)
        for drive in (it for it in self.drives if it.measure == Measure.LENGTH):
            for end in (end for end in (0, 1) if drive.ends[end] == pin):
                total = total - self.on_cylinder(drive, end)
        return total

    def section(self, body: int, at: complex, towards: complex) -> SectionLoads:
        """`at` and `towards` are in the drawing. A body's weight acts at its centre."""
        origin = self.poses.at(body, at)
        axis = self.poses.turns[body] * direction(at, towards)
        total, moment = self._nothing, self._nothing.real
        for point, force, couple in self._actions(body):
            beyond = ((point - origin) * axis.conj()).real > 1e-9
            total = total + beyond * force
            moment = moment + beyond * (_cross(point - origin, force) + couple)
        local = total * axis.conj()
        return SectionLoads(local.real, -local.imag, -moment)

    def _actions(self, number: int) -> Iterator[tuple[Vectors, Vectors | complex, Floats | float]]:
        """Each force on a body, with its point and a moment."""
        linkage, poses = self.poses.linkage, self.poses
        body = linkage.bodies[number]
        yield poses.at(number, body.centre), -1j * body.weight_kn, 0.0
        for point in body.points:
            loaded = point == self.load_at and linkage.holders[point] == number
            yield poses.point(point), self.on_body(point, number), self.moment if loaded else 0.0
        for child, joint in linkage.joints.items():
            if joint.pin is None and number in (child, joint.parent):
                other = child + joint.parent - number
                at = self._guided_at(number, other)
                force, moment = self._resultant(child, at)
                yield (at, force, moment) if other == child else (at, -force, -moment)

    def _guided_at(self, number: int, other: int) -> Vectors:
        """Where a slider's loads enter a body. A guide takes them at the slider's own points, so
        a cut anywhere in a telescope's overlap carries the whole moment."""
        linkage = self.poses.linkage
        body, partner = linkage.bodies[number], linkage.bodies[other]
        if body.guide == partner.name:
            return self.poses.at(number, sum(body.along) / 2)
        points = [linkage.points[name] for name in partner.points]
        return self.poses.at(other, sum(points) / len(points))

    def _resultant(self, child: int, about: Vectors) -> tuple[Vectors, Floats]:
        """All that acts on a slider and on what it carries, but for its guide and its drive."""
        carries = self.poses.linkage.carries[:, child - 1]
        loaded = self.poses.linkage.holders[self.load_at]
        total, moment = self._nothing, carries[loaded] * self.moment
        for body, point, force in self._applied():
            if carries[body]:
                total = total + force
                moment = moment + _cross(self.poses.at(body, point) - about, force)
        return total, moment

    def _applied(self) -> Iterator[tuple[int, complex, Vectors | complex]]:
        """Every force but those of the joints, with its body and its point in the drawing."""
        linkage = self.poses.linkage
        yield linkage.holders[self.load_at], linkage.points[self.load_at], self.load
        for number, body in enumerate(linkage.bodies):
            if body.weight_kn:
                yield number, body.centre, -1j * body.weight_kn
        for equation, push in self._pushes.items():
            yield equation.bodies[0], equation.points[0], -push
            yield equation.bodies[1], equation.points[1], push

    @cached_property
    def _nothing(self) -> Vectors:
        """Zero, with the load's gaps."""
        return 0 * self.load

    @cached_property
    def _pushes(self) -> dict[Equation, Vectors]:
        """On each equation's second body. A slider's drive counts as a part of its joint."""
        equations = [*self.poses.linkage.loops, *self.drives]
        return {
            equation: force * self.poses.axis(equation)
            for equation, force in zip(equations, self.forces, strict=True)
            if equation.measure != Measure.TRAVEL
        }

    @cached_property
    def _carried(self) -> Vectors:
        """For each body, the sum of the applied forces on it and on all that it carries."""
        sums = np.tile(self._nothing, (len(self.poses.linkage.bodies), 1))
        for body, _, force in self._applied():
            sums[body] += force
        for body, joint in reversed(list(self.poses.linkage.joints.items())):
            sums[joint.parent] += sums[body]
        return sums
