"""The widths of classes that are given by one number, and the cycles of a from-to matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats, Ints

# Printed classes are rounded, so their steps agree only to about this share.
_EVEN = 0.05
# Uneven classes are at most so many times as wide as their neighbours.
_MOST_GROWTH = 5.1


@dataclass(frozen=True)
class Classed:
    """For each cell: its class's value, how far above that the class reaches, and whether the
    class is open, so that its reach is only a guess. All are in one unit."""

    values: Floats
    reach: Floats
    open: Bools

    def take(self, rows: Ints) -> Classed:
        """The classes at these places."""
        return Classed(self.values[rows], self.reach[rows], self.open[rows])

    def scaled(self, factor: float) -> Classed:
        """In another unit."""
        return Classed(self.values * factor, self.reach * factor, self.open)


def classed(lows: Floats, highs: Floats, is_open: Bools) -> Classed:
    """Classes at their middles. One whose edges are equal is as wide as its neighbours allow."""
    middles, reach = (lows + highs) / 2, (highs - lows) / 2
    distinct, places = np.unique(middles, return_inverse=True)
    if len(distinct) > 1:
        steps = np.diff(distinct)
        multiples = steps / steps.min()
        is_even = bool((np.abs(multiples - multiples.round()) < _EVEN).all())
        nearest = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
        widths = np.full(len(distinct), steps.min()) if is_even else nearest
        reach = np.where(reach > 0, reach, widths[places] / 2)
    return Classed(middles, reach, is_open)


def are_in_order(values: Floats) -> bool:
    """Whether these can be the classes along a table's edge, as a row of counts can hardly be."""
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    multiples = np.abs(steps) / np.abs(steps).min(initial=np.inf)
    is_even = (np.abs(multiples - multiples.round()) < _EVEN).all() and multiples.sum() < 512
    return bool(is_even or (np.abs(np.diff(np.log(multiples))) < np.log(_MOST_GROWTH)).all())


def between_levels(starts: Classed, ends: Classed) -> tuple[Classed, Floats]:
    """The ranges and the means of cycles from one class of level to another."""
    ranges = np.abs(starts.values - ends.values)
    means = (starts.values + ends.values) / 2
    return Classed(ranges, starts.reach + ends.reach, starts.open | ends.open), means
