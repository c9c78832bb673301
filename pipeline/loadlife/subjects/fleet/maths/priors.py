"""The priors of the fleet's mixed model.

Every figure is a share of the allowance or of the fleet's own rate, so no answer depends on the
units. All are judgements, kept wide enough that a few tens of readings overrule them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths import series
from loadlife.subjects.fleet.maths.lives import BushingLives, noise_scale
from loadlife.subjects.fleet.maths.mixed import MixedPrior
from loadlife.subjects.fleet.maths.shapes import SHAPES

# Each sd is lognormal: its median, the sd of its logarithm, and the least that it may be.
_SDS = {
    # A feeler gauge reads to 0.01 or 0.02 mm, and a bushing's allowance is about 1 mm. The least
    # value keeps the likelihood of noise-free lines finite.
    series.GAUGE: (0.012, 1.0, 2e-4),
    # As small as the gauge's error, until readings scatter more at depth than when new.
    series.UNEVENNESS: (0.01, 1.0, 1e-5),
    # Over a whole life, changes of duty move the wear and the rate by some percent.
    series.WANDER: (0.03, 1.1, 1e-4),
    series.DRIFT: (0.05, 1.1, 1e-4),
    # The tolerance of a fit.
    series.START_SD: (0.025, 1.0, 1e-5),
    # Lives of like parts in service commonly differ by a factor of two or three.
    series.RATE_SD: (0.35, 0.7, 1e-3),
}
_RUNNING_IN = (0.06, 0.1)
"""The mean and sd of its depth, under the shapes that have it: up to a quarter of the allowance."""
_VAGUE_RATE = 1.5
"""Without a bench, the fleet's rate is hardly known beforehand."""
_BENCH_CV = 0.3
"""The sd of the field's rate over the bench's: dust and greasing differ."""
FIELD_CV = 0.15
"""What the field adds to the scatter of the rate that a bench shows."""


@dataclass(frozen=True)
class BenchPrior:
    """For each hinge, the mean and sd of the rate that the bench expects on its machine."""

    mean: Floats
    sd: Floats
    relative_error: float
    """The standard error of the means, as a share of them."""


@dataclass(frozen=True)
class NewWear:
    """The reading of a new bushing, in the inspections' unit."""

    value: float | None
    typed: bool = False
    """It stands alike in every first row, so it is a nominal figure and no measurement."""


def fleet_prior(
    lives: BushingLives,
    new: NewWear,
    bench: BenchPrior | None,
    bench_rates: Floats,
    log_ratio: float,
) -> MixedPrior:
    """The prior of the mixed model under each of `SHAPES`.

    `bench_rates` is the bench's rate over the fleet's rough rate, for each shape. `log_ratio` is
    the logarithm of the observed rate over the bench's. It is added to the sd of the bench, so
    that inspections which contradict the bench overrule it.
    """
    # Where the readings are far below the limit, errors are a share of the readings instead.
    scale = noise_scale(lives.wear, lives.allowance) / lives.allowance
    sds = np.array([_SDS[index] for index in range(len(_SDS))])
    sds[[series.GAUGE, series.START_SD]] *= [scale, 1, scale]
    if lives.step:
        # A slow hinge repeats its reading, which would pass for a perfect gauge.
        rounding = lives.step / math.sqrt(12) / lives.allowance
        sds[series.GAUGE, ::2] = np.maximum(sds[series.GAUGE, ::2], rounding)
    if new.value == 0:
        # Wear that is counted from zero starts there exactly; a nominal clearance does not.
        sds[series.START_SD, 0] /= 10
    count = SHAPES.exponent.size
    rate, rate_sd = np.ones(count), np.full(count, _VAGUE_RATE)
    if bench is not None:
        model_sd = math.hypot(_BENCH_CV, min(bench.relative_error, 1.0))
        rate = bench_rates
        rate_sd = np.hypot(model_sd * rate, log_ratio * np.maximum(rate, 1))
        sds[series.RATE_SD, 0] = math.hypot(min(float((bench.sd / bench.mean).min()), 1), FIELD_CV)
    start, start_sd = _start(lives, new, scale)
    running_in, running_in_sd = np.multiply(_RUNNING_IN, scale)
    slope = SHAPES.used_slope(0.0)
    median, spread, least = (np.tile(column, (count, 1)) for column in sds.T)
    return MixedPrior(
        np.column_stack([start * slope, rate, running_in * slope]),
        np.column_stack([start_sd * slope, rate_sd, running_in_sd * slope]),
        np.log(median),
        spread,
        np.log(least),
    )


def _start(lives: BushingLives, new: NewWear, scale: float) -> tuple[float, float]:
    """The mean and sd of the fleet's mean depth at age zero."""
    if new.value is not None:
        return float(lives.depth_of(new.value)), (0.002 if new.typed else 0.01) * scale
    # Somewhere between no wear at all and the lowest reading.
    below = float(np.clip(-lives.depth_of(0.0), 0, 1))
    return -below / 2, below / 2 + 0.05 * scale
