"""The rainflow matrix: cycles and their damage by range and mean, on a grid that grows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.compiled import FloatTable, finite_kernel
from loadlife.signals.histogram import power_of_two
from loadlife.signals.rainflow import Cycles

CLASSES = 64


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


class MatrixBuilder:
    def __init__(self, classes: int = CLASSES) -> None:
        self._classes = classes
        self._range_width = self._mean_width = 0.0
        self._first_mean = 0.0
        self._cells = np.zeros((0, 2))

    def add_cycles(self, cycles: Cycles, damage: Floats) -> float:
        """Add cycles with the damage of each. Returns the largest range."""
        return self._add(cycles.ranges, cycles.means, np.full(len(cycles), cycles.count), damage)

    def add_matrix(self, matrix: Matrix, factor: float = 1.0) -> None:
        if len(matrix.ranges):
            widths = (matrix.range_width, matrix.mean_width)
            weights = (matrix.cycles * factor, matrix.damage * factor)
            self._add(matrix.ranges, matrix.means, *weights, widths)

    def result(self) -> Matrix:
        filled = np.flatnonzero(self._cells[:, 0] > 0)
        row, column = np.divmod(filled, self._classes)
        return Matrix(
            self._range_width,
            self._mean_width,
            (row + 0.5) * self._range_width,
            (column + 0.5 + self._first_mean) * self._mean_width,
            self._cells[filled, 0],
            self._cells[filled, 1],
        )

    def _add(
        self,
        ranges: Floats,
        means: Floats,
        cycles: Floats,
        damage: Floats,
        widths: tuple[float, float] = (0.0, 0.0),
    ) -> float:
        largest, lowest, highest = _extent(ranges, means)
        fits = (
            widths[0] <= self._range_width
            and widths[1] <= self._mean_width
            and largest < self._classes * self._range_width
            and lowest >= self._first_mean * self._mean_width
            and highest < (self._first_mean + self._classes) * self._mean_width
        )
        if not fits:
            self._grow(largest, lowest, highest, widths)
        self._count(ranges, means, cycles, damage)
        return largest

    def _grow(
        self, largest: float, lowest: float, highest: float, widths: tuple[float, float]
    ) -> None:
        held = self.result()
        if len(held.means):
            lowest, highest = min(lowest, held.means.min()), max(highest, held.means.max())
        needed = power_of_two(largest / self._classes * (1 + 1e-9))
        self._range_width = max(needed, self._range_width, widths[0])
        spread = max((highest - lowest) / (self._classes - 1), abs(highest) * 2.0**-40)
        self._mean_width = max(
            power_of_two(spread), self._range_width / 2, self._mean_width, widths[1]
        )
        self._first_mean = float(math.floor(lowest / self._mean_width))
        self._cells = np.zeros((self._classes**2, 2))
        self._count(held.ranges, held.means, held.cycles, held.damage)

    def _count(self, ranges: Floats, means: Floats, cycles: Floats, damage: Floats) -> None:
        grid = (self._range_width, self._mean_width, self._first_mean, self._classes)
        _count(ranges, means, cycles, damage, *grid, self._cells)


@finite_kernel
def _extent(ranges: Floats, means: Floats) -> tuple[float, float, float]:
    largest, lowest, highest = ranges[0], means[0], means[0]
    for index in range(len(ranges)):
        span, mean = ranges[index], means[index]
        largest = span if span > largest else largest
        lowest = mean if mean < lowest else lowest
        highest = mean if mean > highest else highest
    return largest, lowest, highest


@finite_kernel
def _count(
    ranges: Floats,
    means: Floats,
    cycles: Floats,
    damage: Floats,
    range_width: float,
    mean_width: float,
    first_mean: float,
    classes: int,
    cells: FloatTable,
) -> None:
    per_range, per_mean = 1 / range_width, 1 / mean_width
    for index in range(len(ranges)):
        row = min(int(ranges[index] * per_range), classes - 1)
        column = min(int(means[index] * per_mean - first_mean), classes - 1)
        cell = np.uint64(row * classes + column)
        cells[cell, 0] += cycles[index]
        cells[cell, 1] += damage[index]
