"""A bench's specimens, grouped by load level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints

SAME_LEVEL = 0.02
"""Loads this close, relatively, are one level: a judgement of how a load cell's readings differ."""


@dataclass(frozen=True)
class LoadLevels:
    """`index` gives each specimen's level. A level of one specimen has variance 0."""

    index: Ints
    load: Floats
    count: Ints
    mean: Floats
    variance: Floats


def level_index(loads: Floats) -> Ints:
    """Each load's level, numbered from the lightest. The loads are in any one unit."""
    firsts: list[float] = []
    for load in np.unique(loads):
        if not firsts or load - firsts[-1] > SAME_LEVEL * abs(load):
            firsts.append(load)
    return np.searchsorted(firsts, loads, side="right").astype(np.int64) - 1


def group_levels(loads: Floats, rates: Floats) -> LoadLevels:
    """Each level's mean load, and the mean and sample variance of its rates, in their units."""
    index = level_index(loads)
    count = np.bincount(index).astype(np.int64)
    mean = np.bincount(index, rates) / count
    variance = np.bincount(index, (rates - mean[index]) ** 2) / np.maximum(count - 1, 1)
    return LoadLevels(index, np.bincount(index, loads) / count, count, mean, variance)
