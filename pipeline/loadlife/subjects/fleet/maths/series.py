"""Each bushing's readings as a series of the mixed model, under each shape of path.

    used(depth) = start + running-in + rate · clock(age) + wander + drift + reading's error

Start and rate differ between bushings [Lu and Meeker 1993]. Wander is a random walk of the wear
[Whitmore 1995], and drift one of the rate; both step with the wear done, not with time. A
reading's error has a fixed part, from the gauge, and a part that grows as the surface wears
unevenly.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths.mixed import Series
from loadlife.subjects.fleet.maths.shapes import Shapes

# The model's means, and its standard deviations.
START, RATE, RUNNING_IN = range(3)
GAUGE, UNEVENNESS, WANDER, DRIFT, START_SD, RATE_SD = range(6)

MOST_READINGS = 14
"""Of one bushing, spread evenly from its first to its last. The cost goes as the cube of this."""
_ANY_LEVEL = 4.0
"""The variance of the start of a bushing whose age is unknown: far more than the allowance."""


@dataclass(frozen=True)
class LifePaths:
    """The readings of all lives, end to end, and then one entry a life."""

    age: Floats
    """In usual ages."""
    depth: Floats
    """In allowances, so that the limit is 1."""
    starts: Ints
    aged: Bools
    """The life began at age zero, so its level tells of its rate."""
    load: Floats
    """The rate that the bench expects here, over the rate that it expects on average."""
    extra_variance: Floats
    """What an unrecorded machine adds to the squared cv of the rate."""
    pace: Floats
    """Roughly, the life's rate over the fleet's. It only scales the variances."""
    start_is_run_in: bool
    """Running-in ends at the start level, where otherwise it begins there."""

    @property
    def last(self) -> Ints:
        return self.starts[1:] - 1

    def by_length(self, lives: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each length of series: places in `lives`, and their readings as [life, reading]."""
        sizes = np.minimum(np.diff(self.starts)[lives], MOST_READINGS)
        for size in np.unique(sizes).tolist():
            places = np.flatnonzero(sizes == size)
            first, last = self.starts[lives[places]], self.last[lives[places]]
            yield places, np.linspace(first, last, size, axis=1).round().astype(np.int64)

    def rate_spread(self, lives: Ints) -> Floats:
        """What `RATE_SD` is multiplied by. Rates are skewed, so the fastest lie further out."""
        return np.maximum(self.pace, self.load)[lives]


@dataclass(frozen=True)
class ShapedSeries:
    """Lives with equally many readings. The other arrays are [shape, life, reading]."""

    lives: Ints
    rows: Ints
    series: Series
    run: Floats
    """The clock times the fleet's rough rate."""
    worn: Floats
    """Roughly, the share of its life that the bushing has used."""
    used_slope: Floats
    running_in_left: Floats


def shaped_series(
    paths: LifePaths, lives: Ints, rows: Ints, shapes: Shapes, rough_rates: Floats
) -> ShapedSeries:
    """`rows` are from `LifePaths.by_length`. Rates count in `rough_rates`, one for each shape."""
    shapes = shapes.take(np.arange(rough_rates.size)[:, None, None])
    age, depth = paths.age[rows], paths.depth[rows]
    run = rough_rates[:, None, None] * shapes.clock(age)
    worn, slope = run * paths.pace[lives, None], shapes.used_slope(depth)
    aged = np.broadcast_to(paths.aged[lives, None], run.shape).astype(np.float64)
    left = shapes.running_in_left(age)
    running_in = (shapes.running_in_age > 0) * (not paths.start_is_run_in) - left
    expected = run * paths.load[lives, None]
    early = np.minimum(worn[..., None], worn[..., None, :])
    late = np.maximum(worn[..., None], worn[..., None, :])
    each = np.eye(rows.shape[1])
    kernels = {
        GAUGE: slope[..., None] ** 2 * each,
        UNEVENNESS: (slope * worn)[..., None] ** 2 * each,
        WANDER: early,
        DRIFT: early**2 * (3 * late - early) / 6,
        START_SD: _outer(aged * shapes.used_slope(0.0)),
        RATE_SD: _outer(run * paths.rate_spread(lives)[:, None]),
    }
    known = _outer(expected) * paths.extra_variance[lives, None, None]
    series = Series(
        shapes.used(depth),
        np.stack([aged, expected, running_in], axis=-1),
        np.stack(list(kernels.values()), axis=2),
        known + _ANY_LEVEL * ~paths.aged[lives, None, None],
    )
    return ShapedSeries(lives, rows, series, run, worn, slope, left)


def _outer(series: Floats) -> Floats:
    return np.asarray(series[..., None] * series[..., None, :])
