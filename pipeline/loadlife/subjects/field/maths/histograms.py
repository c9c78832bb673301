"""Work on a fine histogram: ascending values, each with its share of the time."""

from __future__ import annotations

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
