"""The pose of a linkage for each sample, from its length, travel and angle sensors.

The equations fall into small groups that are solved in turn by Newton's method. A group's Jacobian
must keep the sign that it has in the drawing: that keeps a four-bar from snapping to its other
branch. A sample starts from the pose before it, and where that fails, from the drawing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatTable, IntBuffer, kernel
from loadlife.subjects.mechanism.maths.linkage import Equation, Linkage, Measure, Vectors

Mask = NDArray[np.bool_]

_X, _Y, _LENGTH, _TRAVEL, _ANGLE = range(len(Measure))
_LONGEST_STEP = 0.6
"""In radians. A longer one could jump over a dead centre."""
_CONVERGED = 1e-5
"""After a step this short, in radians or m, the error is about its square."""
_ITERATIONS = 24
_STAGES = 12
"""In the last attempt, the sensors go from the drawing to their readings in stages."""


@dataclass(frozen=True)
class Poses:
    """A point z of the drawing is now at `turns[body] * z + shifts[body]`."""

    linkage: Linkage
    turns: Vectors
    shifts: Vectors
    unknown: Ints
    """For each sample, a bit for each joint that a gap or an impossible reading leaves open."""
    _places: dict[tuple[int, complex], Vectors] = field(default_factory=dict)

    def at(self, body: int, point: complex) -> Vectors:
        """Where a body's point in the drawing is now, in m."""
        if (body, point) not in self._places:
            self._places[body, point] = self.turns[body] * point + self.shifts[body]
        return self._places[body, point]

    def point(self, name: str) -> Vectors:
        """Where a named point is now, in m."""
        return self.at(self.linkage.holders[name], self.linkage.points[name])

    def span(self, equation: Equation) -> Vectors:
        """From an equation's first point to its second, in m."""
        first, second = map(self.at, equation.bodies, equation.points)
        return second - first

    def axis(self, equation: Equation) -> Vectors | complex:
        """The direction that an equation measures in now."""
        if equation.measure == Measure.LENGTH:
            span = self.span(equation)
            return span * (1 / np.abs(span))
        if equation.measure == Measure.TRAVEL:
            turned: Vectors = self.turns[equation.bodies[0]] * equation.axis
            return turned
        return equation.axis

    def reading(self, equation: Equation) -> Floats:
        """What a sensor would read, as `PoseSolver.solve` takes it."""
        if equation.measure == Measure.ANGLE:
            first, second = equation.bodies
            value = np.angle(self.turns[second] * self.turns[first].conj())
        else:
            value = (self.span(equation) * np.conj(self.axis(equation))).real
        return self.where_known(value, equation.bodies)

    def where_known(self, values: Floats, bodies: Iterable[int]) -> Floats:
        """With NaN where these bodies' places against each other are open."""
        if not self.unknown.any():
            return values
        carried = self.linkage.carries[list(bodies)]
        between = np.flatnonzero(carried.max(axis=0) - carried.min(axis=0))
        open_joints = self.unknown & sum(2 << int(joint) for joint in between)
        return np.where(open_joints, np.nan, values)


class PoseSolver:
    """`sensors` are independent, and as many as the linkage has degrees of freedom."""

    def __init__(self, linkage: Linkage, sensors: Sequence[Equation]) -> None:
        equations = [*linkage.loops, *sensors]
        signs = np.array([linkage.signs(equation) for equation in equations])
        gradients, joints = linkage.gradients(equations), linkage.joints.values()
        groups = _groups(signs != 0)
        self._linkage = linkage
        self._tables = (
            np.array([0, *(joint.parent for joint in joints)]),
            np.array([0, *(joint.pin is None for joint in joints)]),
            np.array([0j, *(joint.place for joint in joints)]).view(float),
            np.array([[it.measure, *it.bodies] for it in equations]).ravel(),
            np.array([[*it.points, it.axis] for it in equations], complex).view(float),
            np.array([equation.drawn for equation in equations]),
            signs,
        )
        self._order = (
            np.concatenate([rows for rows, _ in groups]),
            np.concatenate([columns for _, columns in groups]) + 1,
            np.cumsum([0, *(len(rows) for rows, _ in groups)]),
            np.array([np.sign(np.linalg.det(gradients[np.ix_(*group)])) for group in groups]),
        )

    def solve(self, readings: Floats) -> Poses:
        """`readings[sensor, sample]`: a length in m, or the change since the drawing of a travel
        in m or of an angle in radians, from −π to π. NaN is a gap."""
        shape = len(self._linkage.bodies), readings.shape[1]
        turns, shifts = np.empty(shape, complex), np.empty(shape, complex)
        unknown = np.zeros(shape[1], np.int64)
        outputs = turns.view(float), shifts.view(float), unknown
        _solve(*self._tables, *self._order, np.ascontiguousarray(readings), *outputs)
        return Poses(self._linkage, turns, shifts, unknown)


def _groups(involves: Mask) -> list[tuple[Ints, Ints]]:
    """The equations and joints of each group, in the order in which they can be solved.

    They are the diagonal blocks of the Jacobian's block triangular form.
    """
    from scipy.sparse import csgraph, csr_array

    joint_of = csgraph.maximum_bipartite_matching(csr_array(involves), perm_type="column")
    needs = np.isfinite(csgraph.shortest_path(csr_array(involves[:, joint_of]), unweighted=True))
    groups = {tuple(np.flatnonzero(row)) for row in needs & needs.T}
    ordered = sorted(groups, key=lambda rows: (needs[rows[0]].sum(), rows))
    return [(np.array(rows), joint_of[list(rows)].astype(np.int64)) for rows in ordered]


@kernel
def _solve(  # noqa: C901 - a kernel cannot call another, so its steps are inner functions
    parents: Ints,
    slides: Ints,
    joint_places: Floats,
    kinds: Ints,
    geometry: FloatTable,
    drawn: Floats,
    signs: FloatTable,
    rows: Ints,
    columns: Ints,
    starts: Ints,
    branches: Floats,
    readings: FloatTable,
    turns_out: FloatTable,
    shifts_out: FloatTable,
    unknown_out: IntBuffer,
) -> None:
    count, loops = len(parents), len(drawn) - len(readings)
    # `own` is a pin's turn, as a number of size 1, or a slider's travel.
    own, places = np.empty(count, np.complex128), np.empty(count, np.complex128)
    turns, shifts = np.empty(count, np.complex128), np.empty(count, np.complex128)
    targets, matrix = np.zeros(count), np.empty((count, count + 1))
    for body in range(count):
        places[body] = complex(joint_places[2 * body], joint_places[2 * body + 1])

    def move(lowest: int) -> None:
        for body in range(lowest, count):
            turn, shift = turns[parents[body]], shifts[parents[body]]
            if slides[body]:
                turns[body], shifts[body] = turn, shift + turn * places[body] * own[body].real
            else:
                turns[body] = turn * own[body]
                shifts[body] = shift + (turn - turns[body]) * places[body]

    def linearise(start: int, size: int) -> None:
        for i in range(size):
            row = rows[start + i]
            measure, first, second = kinds[3 * row], kinds[3 * row + 1], kinds[3 * row + 2]
            if measure == _ANGLE:
                turned = turns[second] * turns[first].conjugate()
                error = targets[row] - np.arctan2(turned.imag, turned.real)
                matrix[i, size] = error - 2 * np.pi * np.rint(error / (2 * np.pi))
                for j in range(size):
                    matrix[i, j] = signs[row, columns[start + j] - 1]
                continue
            here = turns[first] * complex(geometry[row, 0], geometry[row, 1]) + shifts[first]
            there = turns[second] * complex(geometry[row, 2], geometry[row, 3]) + shifts[second]
            span, axis = there - here, complex(geometry[row, 4], geometry[row, 5])
            if measure == _LENGTH:
                axis = span * (1 / np.sqrt(span.real * span.real + span.imag * span.imag))
            elif measure == _TRAVEL:
                axis *= turns[first]
            matrix[i, size] = targets[row] - (span.real * axis.real + span.imag * axis.imag)
            for j in range(size):
                body = columns[start + j]
                sign, moves = signs[row, body - 1], turns[body] * places[body]
                if not slides[body]:
                    moves = 1j * ((there if sign > 0 else here) - moves - shifts[body])
                matrix[i, j] = sign * (moves.real * axis.real + moves.imag * axis.imag)

    def eliminate(size: int) -> float:
        """Leaves the solution in the last column, and returns the determinant."""
        determinant = 1.0
        for i in range(size):
            best = i
            for k in range(i + 1, size):
                if abs(matrix[k, i]) > abs(matrix[best, i]):
                    best = k
            determinant *= matrix[best, i] if best == i else -matrix[best, i]
            scale = 1 / matrix[best, i]
            for j in range(i, size + 1):
                matrix[best, j], matrix[i, j] = matrix[i, j], matrix[best, j] * scale
            for k in range(size):
                if k != i:
                    factor = matrix[k, i]
                    for j in range(i + 1, size + 1):
                        matrix[k, j] -= factor * matrix[i, j]
        return determinant

    def converges(group: int) -> bool:
        start, size = starts[group], starts[group + 1] - starts[group]
        for _ in range(_ITERATIONS):
            linearise(start, size)
            determinant = eliminate(size)
            longest, widest, lowest = 0.0, _LONGEST_STEP, count
            for j in range(size):
                longest = max(longest, abs(matrix[j, size]))
                lowest = min(lowest, columns[start + j])
                if not slides[columns[start + j]]:
                    widest = max(widest, abs(matrix[j, size]))
            if not (abs(determinant) > 0 and longest < np.inf):
                return False
            for j in range(size):
                body, step = columns[start + j], matrix[j, size] * (_LONGEST_STEP / widest)
                if slides[body]:
                    own[body] += step
                else:
                    # A turn by `step` to the third order, without a sine or a cosine.
                    square = step * step / 4
                    own[body] *= complex(1 - square, step) * (1 / (1 + square))
            move(lowest)
            if longest < _CONVERGED:
                return bool(determinant * branches[group] > 0)
        return False

    for sample in range(readings.shape[1]):
        for attempt in range(0 if sample else 1, 3):
            stages = _STAGES if attempt == 2 else 1
            for body in range(count if attempt else 0):
                own[body], turns[body], shifts[body] = 0.0 if slides[body] else 1.0, 1.0, 0.0
            failed, unknown = False, 0
            for stage in range(1, stages + 1):
                unknown = 0
                for row in range(loops, len(drawn)):
                    change = readings[row - loops, sample] - drawn[row]
                    targets[row] = drawn[row] + change * (stage / stages)
                for group in range(len(branches)):
                    known = True
                    for i in range(starts[group], starts[group + 1]):
                        known &= np.isfinite(targets[rows[i]])
                        for body in range(1, count if unknown else 1):
                            known &= not (signs[rows[i], body - 1] and unknown >> body & 1)
                    if not (known and converges(group)):
                        failed |= known
                        for i in range(starts[group], starts[group + 1]):
                            unknown |= 1 << columns[i]
                            own[columns[i]] = 0.0 if slides[columns[i]] else 1.0
                        move(1)
            if not failed:
                break
        unknown_out[sample] = unknown
        for body in range(count):
            turns_out[body, 2 * sample] = turns[body].real
            turns_out[body, 2 * sample + 1] = turns[body].imag
            shifts_out[body, 2 * sample] = shifts[body].real
            shifts_out[body, 2 * sample + 1] = shifts[body].imag
