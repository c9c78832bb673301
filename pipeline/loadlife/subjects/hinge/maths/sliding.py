"""A joint's sliding: how well a record fixes it, and where on the bore it wears."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats

SECTORS = 72
"""Of the bore, each centred on a multiple of 5°. Half a sector costs 0.1 % of a cosine."""


def relative_error(seconds: Floats, amounts: Floats, batches: int = 16) -> float:
    """The relative standard error of an amount for each second, by batch means. [Schmeiser 1982]

    The two arrays hold consecutive blocks of one record. With one block the error is unknown: 0.
    """
    before = np.cumsum(seconds) - seconds / 2
    batch = (before / seconds.sum() * batches).astype(np.int64)
    times, totals = np.bincount(batch, seconds), np.bincount(batch, amounts)
    count = int(np.count_nonzero(times))
    if count < 2 or not totals.sum():
        return 0.0
    excess = totals / totals.sum() - times / times.sum()
    return math.sqrt(excess @ excess * count / (count - 1))


def sector_moments(directions_deg: Floats, loads: Floats, travel: Floats) -> Floats:
    """Σ load·travel and Σ load²·travel, in two rows, for the load's direction in each sector.

    Samples without a direction are left out.
    """
    if not (known := np.isfinite(directions_deg)).all():
        directions_deg, loads, travel = directions_deg[known], loads[known], travel[known]
    sectors = np.rint(directions_deg * (SECTORS / 360)).astype(np.int64) % SECTORS
    first = loads * travel
    return np.array([np.bincount(sectors, one, SECTORS) for one in (first, first * loads)])


def depth_round_bore(wear: Floats) -> Floats:
    """Each sector's depth, over that of a load which keeps one direction.

    `wear` is what the load did at its peak pressure while it pointed into each sector. A pin's
    pressure falls as the cosine of the angle from that peak, and the depth with it.
    """
    angles = np.arange(len(wear)) * 2 * np.pi / len(wear)
    return np.asarray(np.maximum(np.cos(angles[:, None] - angles), 0) @ wear / wear.sum())
