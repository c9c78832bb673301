"""The rainflow matrix: cycles and their damage by range and mean, on a grid that grows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.compiled import FloatBuffer, kernel
from loadlife.signals.histogram import power_of_two

CLASSES = 64
_MOST_WAITING = 16


@dataclass(frozen=True)
class Matrix:
    """The filled classes: their middles, cycles and damage.

    Classes are powers of two wide and start at multiples of their width, so that a coarser grid
    holds whole classes of a finer one. They are for display: damage comes from unbinned cycles.
    """

    range_width: float
    mean_width: float
    ranges: Floats
    means: Floats
    cycles: Floats
    damage: Floats

    def scaled(self, factor: float) -> Matrix:
        """As if each cycle came `factor` times as often."""
        return replace(self, cycles=self.cycles * factor, damage=self.damage * factor)


class MatrixBuilder:
    """Sums cycles and matrices on the finest grid of so many `classes` that holds them all."""

    def __init__(self, classes: int = CLASSES) -> None:
        self._classes = classes
        self._range_width = self._mean_width = 0.0
        self._first_mean = 0.0
        self._cycles = self._damage = np.zeros(0)
        self._waiting: list[Matrix] = []

    def add_cycles(self, ranges: Floats, means: Floats, counts: Floats, damage: Floats) -> None:
        """Unbinned cycles, with ranges and means in one unit."""
        self.add_matrix(Matrix(0.0, 0.0, ranges, means, counts, damage))

    def add_matrix(self, matrix: Matrix) -> None:
        """Small additions wait for each other, so that the grid is laid out once for all."""
        if len(matrix.ranges):
            self._waiting.append(matrix)
        if len(matrix.ranges) > self._classes**2 or len(self._waiting) >= _MOST_WAITING:
            self._settle()

    def result(self) -> Matrix:
        """All that has been added so far."""
        self._settle()
        return self._filled()

    def _filled(self) -> Matrix:
        filled = np.flatnonzero(self._cycles > 0)
        row, column = np.divmod(filled, self._classes)
        return Matrix(
            self._range_width,
            self._mean_width,
            (row + 0.5) * self._range_width,
            (column + 0.5 + self._first_mean) * self._mean_width,
            self._cycles[filled],
            self._damage[filled],
        )

    def _settle(self) -> None:
        if not self._waiting:
            return
        new, self._waiting = _joined(self._waiting), []
        fits = (
            new.range_width <= self._range_width
            and new.mean_width <= self._mean_width
            and new.ranges.max() < self._classes * self._range_width
            and new.means.min() >= self._first_mean * self._mean_width
            and new.means.max() < (self._first_mean + self._classes) * self._mean_width
        )
        if not fits:
            new = _joined([self._filled(), new]) if len(self._cycles) else new
            self._lay_out(new)
        grid = (self._range_width, self._mean_width, self._first_mean, self._classes)
        _count(new.ranges, new.means, new.cycles, new.damage, *grid, self._cycles, self._damage)

    def _lay_out(self, content: Matrix) -> None:
        lowest, highest = content.means.min(), content.means.max()
        needed = power_of_two(content.ranges.max() / self._classes * (1 + 1e-9))
        self._range_width = max(needed, content.range_width)
        spread = max((highest - lowest) / (self._classes - 1), abs(highest) * 2.0**-40)
        self._mean_width = max(power_of_two(spread), self._range_width / 2, content.mean_width)
        self._first_mean = float(math.floor(lowest / self._mean_width))
        self._cycles, self._damage = np.zeros((2, self._classes**2))


def _joined(parts: Sequence[Matrix]) -> Matrix:
    if len(parts) == 1:
        return parts[0]
    return Matrix(
        max(part.range_width for part in parts),
        max(part.mean_width for part in parts),
        np.concatenate([part.ranges for part in parts]),
        np.concatenate([part.means for part in parts]),
        np.concatenate([part.cycles for part in parts]),
        np.concatenate([part.damage for part in parts]),
    )


@kernel
def _count(
    ranges: Floats,
    means: Floats,
    cycles: Floats,
    damage: Floats,
    range_width: float,
    mean_width: float,
    first_mean: float,
    classes: int,
    cycles_by_cell: FloatBuffer,
    damage_by_cell: FloatBuffer,
) -> None:
    per_range, per_mean = 1 / range_width, 1 / mean_width
    for index in range(len(ranges)):
        row = min(int(ranges[index] * per_range), classes - 1)
        column = min(int(means[index] * per_mean - first_mean), classes - 1)
        cell = np.uint64(row * classes + column)
        cycles_by_cell[cell] += cycles[index]
        damage_by_cell[cell] += damage[index]
