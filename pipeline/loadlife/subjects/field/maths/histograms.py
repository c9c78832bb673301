"""Work on a fine histogram: ascending values, each with its share of the time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from loadlife.arrays import Floats


def coarsened(values: Floats, shares: Floats, bins: int) -> tuple[Floats, Floats]:
    """At most twice `bins` points with the same mean, none very wide and none very heavy."""
    if len(values) <= 2 * bins:
        return values, shares
    by_width = np.searchsorted(values, np.linspace(values[0], values[-1], bins, endpoint=False))
    by_weight = np.searchsorted(np.cumsum(shares), np.arange(bins) / bins)
    starts = np.union1d(by_width, by_weight)
    merged = np.add.reduceat(shares, starts)
    filled = merged > 0
    return np.add.reduceat(shares * values, starts)[filled] / merged[filled], merged[filled]


def quantiles(values: Floats, shares: Floats, probabilities: Floats) -> Floats:
    """Values that occur: never a point in the gap between two modes."""
    index = np.searchsorted(np.cumsum(shares), probabilities)
    return values[np.minimum(index, len(values) - 1)]


def density(values: Floats, shares: Floats, bins: int = 60) -> tuple[Floats, Floats]:
    """Edges and heights for drawing. A lone spike is left out, or it would flatten the picture."""
    low, high = quantiles(values, shares, np.array([1e-4, 1 - 1e-4]))
    low, high = (low, high) if low < high else (values[0], values[-1])
    heights, edges = np.histogram(values, bins, (low, high), weights=shares)
    return edges, heights / np.diff(edges)


def chance_of_levels(values: Floats, shares: Floats, levels: Sequence[float]) -> float:
    """A bound on the chance that moments drawn by time lie as far out as half of these `levels`.

    It is small where samples are lost at the peaks, as when a logger blanks what is over its
    range. Levels that the signal passes for a fifth of the time are no peaks, and give 1.
    """
    if not levels:
        return 1.0
    median = quantiles(values, shares, np.array([0.5]))[0]
    reach = np.median(np.abs(np.array(levels) - median))
    share = float(shares[np.abs(values - median) >= reach].sum())
    if share > 0.2:
        return 1.0
    # Chernoff's bound on a binomial count of one half; for one level, the share itself.
    return share if len(levels) == 1 else math.pow(4 * share * (1 - share), len(levels) / 2)
