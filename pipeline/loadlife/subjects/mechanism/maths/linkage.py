"""A drawing's bodies as a tree of joints, and the equations that tie the joints together.

Each moving body has one joint to its parent: a pin or a slider. Every other pin closes a loop,
and gives two equations. A body's pose maps its points in the drawing to where they are now, so
every joint is at zero in the drawing.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from loadlife.arrays import Floats
from loadlife.errors import InputError

Vectors = NDArray[np.complex128]

_SINGULAR = 1e-5
"""A lever of less than this, in m, is none: drawings are not typed so finely."""


@dataclass(frozen=True)
class RigidBody:
    name: str
    points: tuple[str, ...]
    weight_kn: float = 0.0
    centre: complex = 0j
    guide: str | None = None
    """The body that it slides in."""
    along: tuple[complex, complex] = (0j, 1 + 0j)


@dataclass(frozen=True)
class TreeJoint:
    parent: int
    pin: str | None
    """None for a slider."""
    place: complex
    """The pin in the drawing, or the slider's direction."""


class Measure(IntEnum):
    X = 0
    Y = 1
    LENGTH = 2
    TRAVEL = 3
    ANGLE = 4


@dataclass(frozen=True)
class Equation:
    """Something that is measured from a point on one body to a point on another.

    A pin holds it at zero, a sensor reads it, and a cylinder or a slider's drive pushes along it.
    """

    name: str
    measure: Measure
    bodies: tuple[int, int]
    points: tuple[complex, complex] = (0j, 0j)
    axis: complex = 1
    """The direction in the drawing."""
    ends: tuple[str, str] = ("", "")
    """A cylinder's pins."""

    @property
    def drawn(self) -> float:
        """Its value in the drawing: a cylinder's length, and zero for all else."""
        return abs(self.points[1] - self.points[0])


@dataclass(frozen=True)
class Linkage:
    """The fixed body is the first, and a body's parent comes before it."""

    points: Mapping[str, complex]
    bodies: tuple[RigidBody, ...]
    joints: Mapping[int, TreeJoint]
    holders: Mapping[str, int]
    """For each point, the first body on it. A pin is taken as a part of that body."""
    loops: tuple[Equation, ...]
    """X and Y for each pin that closes a loop."""

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {body.name: number for number, body in enumerate(self.bodies)}

    @cached_property
    def carries(self) -> Floats:
        """[body, joint − 1] is 1 where that joint lies between the body and the ground."""
        carries = np.zeros((len(self.bodies), len(self.joints)))
        for body, joint in self.joints.items():
            carries[body] = carries[joint.parent]
            carries[body, body - 1] = 1
        return carries

    def signs(self, equation: Equation) -> Floats:
        """For each joint: 1 if it moves the second body alone, −1 if the first alone, else 0."""
        signs: Floats = self.carries[equation.bodies[1]] - self.carries[equation.bodies[0]]
        if equation.measure == Measure.ANGLE:
            return signs * [joint.pin is not None for joint in self.joints.values()]
        return signs

    def gradients(self, equations: Sequence[Equation]) -> Floats:
        """[equation, joint − 1]: how fast each changes with each joint, in the drawing."""
        rows = np.zeros((len(equations), len(self.joints)))
        for row, equation in zip(rows, equations, strict=True):
            row[:] = self.signs(equation)
            if equation.measure != Measure.ANGLE:
                for body, joint in self.joints.items():
                    moves = 1j * (equation.points[1] - joint.place) if joint.pin else joint.place
                    row[body - 1] *= (moves * equation.axis.conjugate()).real
        return rows

    def length(self, name: str, ends: tuple[str, str]) -> Equation:
        """A cylinder's, between two named points."""
        first, second = (self.points[end] for end in ends)
        bodies = self.holders[ends[0]], self.holders[ends[1]]
        axis = direction(first, second)
        return Equation(name, Measure.LENGTH, bodies, (first, second), axis, ends)

    def travel(self, name: str) -> Equation:
        """A slider's, by the name of its body."""
        body = self.bodies[self.numbers[name]]
        assert body.guide
        bodies, start = (self.numbers[body.guide], self.numbers[name]), body.along[0]
        return Equation(name, Measure.TRAVEL, bodies, (start, start), direction(*body.along))

    def independent(self, equations: Iterable[Equation]) -> list[Equation]:
        """Those that say something which the pins and the earlier ones do not."""
        kept = list(self.loops)
        for equation in equations:
            if self.rank([*kept, equation]) > len(kept):
                kept.append(equation)
        return kept[len(self.loops) :]

    def free_bodies(self, equations: Sequence[Equation]) -> list[str]:
        """The bodies whose joints can still move when all these are held."""
        held = [*self.loops, *equations]
        padded = np.vstack([self.gradients(held), np.zeros((len(self.joints),) * 2)])
        motions = np.linalg.svd(padded)[2][self.rank(held) :]
        moving = np.abs(motions).max(axis=0, initial=0) > 1e-3
        return [self.bodies[body].name for body in self.joints if moving[body - 1]]

    def rank(self, equations: Sequence[Equation]) -> int:
        """How many of them are independent in the drawing."""
        if not equations:
            return 0
        return int(np.linalg.matrix_rank(self.gradients(equations), tol=_SINGULAR))


def direction(start: complex, end: complex) -> complex:
    """As a number of size 1."""
    return (end - start) / abs(end - start)


def assemble(points: Mapping[str, complex], bodies: Sequence[RigidBody]) -> Linkage:
    """The first body is the fixed one. Each error names its key in the campaign's table."""
    placed: list[RigidBody] = []
    joints: dict[int, TreeJoint] = {}
    holders: dict[str, int] = {}
    loops: list[Equation] = []

    def place(body: RigidBody, joint: TreeJoint | None) -> None:
        """A slider is always a joint, so that only pins close loops."""
        number = len(placed)
        placed.append(body)
        if joint:
            joints[number] = joint
        for other in bodies:
            if other not in placed and (other.guide == body.name or body.guide == other.name):
                along = (other if other.guide == body.name else body).along
                place(other, TreeJoint(number, None, direction(*along)))

    place(bodies[0], None)
    for number, holder in enumerate(placed):
        for point in (point for point in holder.points if point not in holders):
            holders[point], at = number, points[point]
            for other in (it for it in bodies if point in it.points and it is not holder):
                if other in placed:
                    pair = number, placed.index(other)
                    loops.append(Equation(point, Measure.X, pair, (at, at), 1 + 0j))
                    loops.append(Equation(point, Measure.Y, pair, (at, at), 1j))
                else:
                    place(other, TreeJoint(number, point, at))
    linkage = Linkage(dict(points), tuple(placed), joints, holders, tuple(loops))
    _refuse_faults(linkage, bodies)
    return linkage


def _refuse_faults(linkage: Linkage, bodies: Sequence[RigidBody]) -> None:
    if apart := [body.name for body in bodies if body not in linkage.bodies]:
        raise InputError(
            f"the drawing is loose: nothing joins {', '.join(apart)} to the fixed body",
            "List each pin among the points of both bodies that it joins.",
            f"body.{apart[0]}",
        )
    guided = [body.name for body in bodies if body.guide]
    if len(guided) != sum(joint.pin is None for joint in linkage.joints.values()):
        raise InputError(
            "the sliders form a ring: a body slides in itself, or in one that it guides",
            "State each slider once, on the body that slides.",
            f"body.{guided[-1]}.slides_in",
        )
    for count in range(2, len(linkage.loops) + 1, 2):
        if linkage.rank(linkage.loops[:count]) < count:
            loop = linkage.loops[count - 1]
            first, second = (linkage.bodies[number].name for number in loop.bodies)
            raise InputError(
                f"the drawing is locked: {first} and {second} are held together without "
                f"the pin {loop.name!r}, so its force cannot be told",
                "Remove the point from one of them, or make them one body. "
                "If links stand in one line there, draw another pose.",
                f"body.{second}.points",
            )
