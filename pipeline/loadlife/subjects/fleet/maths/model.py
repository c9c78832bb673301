"""Fit the fleet's wear under every shape of path, and average over the shapes.

`series` states the model. No chain is sampled: each shape is fitted on its own, and gives a share
of the parameter sets in proportion to its weight [Hoeting 1999].
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths.evidence import wear_seen
from loadlife.subjects.fleet.maths.lives import BushingLives, ages, noise_scale
from loadlife.subjects.fleet.maths.mixed import MixedFit, fit_mixed
from loadlife.subjects.fleet.maths.priors import BenchPrior, NewWear, fleet_prior
from loadlife.subjects.fleet.maths.series import (
    MOST_READINGS,
    RATE,
    RUNNING_IN,
    START,
    LifePaths,
    shaped_series,
)
from loadlife.subjects.fleet.maths.shape_weights import shape_weights
from loadlife.subjects.fleet.maths.shapes import SHAPES, Shapes

SETS = 64
MAX_FITTED_READINGS = 2000
"""More would hardly narrow a hinge's forecast; an even sample of the lives is fitted."""

_USUAL_PACE = 1.6
"""Lives within this factor of the fleet's rate are given its variances. Their own rates would feed
chance errors back into their weights. A judgement: it takes in most lives at a cv of 0.3."""
_LEAST_PACE = 0.2
_LATE_SHARE = 0.25
_LEAST_RATE = 0.05
"""Of the rough rate: readings that show no wear do not give an endless life."""


@dataclass(frozen=True)
class FleetModel:
    """Equally likely parameter sets. Their rates are in life used for each unit of the clock."""

    lives: BushingLives
    paths: LifePaths
    shapes: Shapes
    rough_rates: Floats
    """For each set: the unit of its rate and of that rate's sd."""
    means: Floats
    """[set, mean]; `series` names the columns."""
    sds: Floats
    """[set, sd]."""
    weights: Floats
    """Of each of `SHAPES`."""
    time_scale: float
    """The usual age, in the inspections' unit."""
    seen_age: float
    """Nine bushings in ten are younger, in usual ages. Slowing is followed no further."""
    extra_sd: float = 0.0
    """The sd of ln(life) that the fleet's own backtest adds."""

    @property
    def new_used(self) -> Floats:
        """The level of a new, run-in bushing under each set.

        Where few ages are known the model does not learn it, and the lowest reading stands in.
        """
        running_in = self.means[:, RUNNING_IN].clip(0) * (self.shapes.running_in_age > 0)
        learnt = self.means[:, START] + running_in * (not self.paths.start_is_run_in)
        return np.asarray(learnt if self.paths.aged.mean() > 0.5 else running_in)

    def mean_rate_since_new(self, age: ArrayLike, depth: ArrayLike) -> Floats:
        """In allowances a usual age, running-in included.

        A bushing that is younger than the ages shown is taken on to them along the mean path.
        """
        new, _, oldest = self._mean_path
        to_come = (oldest - new) * (1 - np.asarray(age) / self.seen_age).clip(0)
        return np.asarray((depth - new + to_come) / np.maximum(age, self.seen_age))

    @property
    def levelling(self) -> Floats:
        """For each set: 0 for steady wear, and 1 where the rate is down to half of its mean."""
        new, late, oldest = self._mean_path
        return np.asarray((2 * (1 - (oldest - late) / _LATE_SHARE / (oldest - new))).clip(0, 1))

    @property
    def worn_share(self) -> Floats:
        """For each set: how much of its way to the limit the mean path has been seen to go."""
        new, _, oldest = self._mean_path
        return np.asarray((oldest - new) / (1 - new).clip(1e-9))

    def mean_depth(self, age: ArrayLike) -> Floats:
        """The path of a bushing of the fleet's mean rate; the last axis is the set."""
        running_in = self.means[:, RUNNING_IN].clip(0) * self.shapes.running_in_left(age)
        run = (
            self.means[:, RATE] * self.rough_rates * self.paths.load.mean() * self.shapes.clock(age)
        )
        return self.shapes.depth(self.new_used - running_in + run)

    @cached_property
    def _mean_path(self) -> Floats:
        """Its depth when new, and at each end of the last stretch of the ages shown."""
        return self.mean_depth(self.seen_age * np.array([[0.0], [1 - _LATE_SHARE], [1.0]]))

    @property
    def rate_scale(self) -> float:
        """An allowance in a usual age, in the inspections' units."""
        return self.lives.allowance / self.time_scale


def fit_fleet(
    lives: BushingLives, initial: float | None, bench: BenchPrior | None, seed: int
) -> FleetModel | None:
    """None where neither a bench nor the inspections tell how fast the hinges wear.

    `initial` is the wear of a new, run-in bushing, where it is known. It and the bench's rates
    are in the inspections' units. `seed` scrambles the even points that stand for the posterior.
    """
    seen = wear_seen(lives, initial).rate
    bench_rate = None if bench is None else float(bench.mean.mean())
    if (rate := seen or bench_rate) is None:
        return None
    age, aged = ages(lives, initial)
    last_ages = age[lives.last]
    usual_age = np.median(last_ages[last_ages > 0]) if last_ages.any() else lives.allowance / rate
    age, seen_age = age / usual_age, max(float(np.quantile(last_ages, 0.9) / usual_age), 1.0)
    new = _new_wear(lives, age, aged, initial)
    typed = aged & (age[lives.first] == 0) & new.typed
    paths = _paths(lives, age, aged, typed, new, bench, rate)

    bench_life = lives.allowance / (bench_rate or rate) / usual_age
    bench_rates = 1 / SHAPES.clock(bench_life, seen_age)
    rough = _rough_rates(lives, age, rate * usual_age / lives.allowance) if seen else bench_rates
    prior = fleet_prior(
        lives, new, bench, bench_rates / rough, math.log(rate / (bench_rate or rate))
    )
    fitted = _even_sample(paths, np.flatnonzero(~typed | (lives.sizes > 1)))
    groups = [
        shaped_series(paths, fitted[places], rows, SHAPES, rough)
        for places, rows in paths.by_length(fitted)
    ]
    fit = fit_mixed([group.series for group in groups], prior)
    weights = shape_weights(paths, groups, fit, start_known=new.value is not None)

    shape = np.searchsorted(np.cumsum(weights), (np.arange(SETS) + 0.5) / SETS)
    means, sds = _parameter_sets(fit, shape, seed)
    return FleetModel(
        lives, paths, SHAPES.take(shape), rough[shape], means, sds,
        weights, float(usual_age), seen_age,
    )  # fmt: skip


def even_normals(count: int, dimensions: int, seed: int) -> Floats:
    """Standard normals as [count, dimensions], from evenly spread Sobol points."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, seed=seed).random(count)
    return np.asarray(special.ndtri(points.clip(1e-9, 1 - 1e-9)))


def _new_wear(lives: BushingLives, age: Floats, aged: Bools, initial: float | None) -> NewWear:
    new = lives.wear[lives.first][aged & (age[lives.first] == 0)]
    if new.size and np.ptp(new) == 0 and (new.size > 1 or not new[0]):
        return NewWear(float(new[0]), typed=True)
    return NewWear(initial)


def _paths(
    lives: BushingLives,
    age: Floats,
    aged: Bools,
    typed: Bools,
    new: NewWear,
    bench: BenchPrior | None,
    rate: float,
) -> LifePaths:
    # A start that is typed alike for all would pass for a perfect gauge, so it is left out.
    kept = np.ones(age.size, dtype=np.bool_)
    kept[lives.first[typed & (lives.sizes > 1)]] = False
    load, extra = np.ones(aged.size), np.zeros(aged.size)
    if bench is not None:
        hinge, variance = lives.hinge[lives.first], (bench.sd / bench.mean) ** 2
        load, extra = (bench.mean / bench.mean.mean())[hinge], (variance - variance.min())[hinge]
    if lives.group_rate is not None:
        load = load * lives.group_rate[lives.hinge[lives.first]]
    own = _own_pace(lives, age[lives.last] * aged * load, new, rate * load)
    return LifePaths(
        age[kept],
        lives.depth_of(lives.wear[kept]),
        np.append(0, np.cumsum(np.bincount(lives.life[kept]))),
        aged,
        load,
        extra,
        load * np.maximum(own / own.clip(1 / _USUAL_PACE, _USUAL_PACE), _LEAST_PACE),
        start_is_run_in=new.value is not None and not new.typed,
    )


def _own_pace(lives: BushingLives, service: Floats, new: NewWear, rates: Floats) -> Floats:
    """Each life's rate over that expected of it, drawn towards 1 where its wear is mostly error.

    It comes from the wear since new where the age is known, and otherwise from the slope.
    """

    def shrunk(seen: Floats, expected: Floats, error: float) -> Floats:
        return np.asarray((seen * expected + error**2) / (expected**2 + error**2))

    span, error = np.sqrt(lives.lines.spread), 3 * lives.noise
    by_slope = shrunk(lives.lines.slope * span, rates * span, error)
    if not service.any():
        return by_slope
    start = max(lives.limit - lives.allowance, 0.0) / 2 if new.value is None else new.value
    rise = (lives.wear[lives.last] - start).clip(0)
    error = math.hypot(error, 0.07 * noise_scale(lives.wear, lives.allowance))
    by_level = shrunk(rise, service * (service @ rise) / (service @ service), error)
    return np.where(service > 0, by_level, by_slope)


def _rough_rates(lives: BushingLives, age: Floats, rate: float) -> Floats:
    """Under each shape, the rate that wears as much as a straight `rate` at the inspected ages."""
    early, late = np.median(age[lives.first]), max(np.quantile(age[lives.last], 0.75), 1.0)
    depth = np.median(lives.depth_of(lives.wear[lives.first]))
    if early == 0 or early > 0.7 * late:
        early = depth = np.float64(0)
    worn = SHAPES.used(depth + rate * (late - early)) - SHAPES.used(depth)
    return worn / (SHAPES.clock(late) - SHAPES.clock(early))


def _even_sample(paths: LifePaths, lives: Ints) -> Ints:
    """Lives are taken in order of their readings, so their names have no say."""
    sizes = np.minimum(np.diff(paths.starts)[lives], MOST_READINGS)
    if sizes.sum() <= MAX_FITTED_READINGS:
        return lives
    last, count = paths.last[lives], int(lives.size * MAX_FITTED_READINGS / sizes.sum())
    ordered = lives[np.lexsort((paths.age[last], paths.depth[last], sizes))]
    return ordered[((np.arange(count) + 0.5) * lives.size / count).astype(np.int64)]


def _parameter_sets(fit: MixedFit, shape: Ints, seed: int) -> tuple[Floats, Floats]:
    """One set of means and of sds for each entry of `shape`, from that shape's posterior."""
    count = fit.means.shape[1]
    normals = even_normals(shape.size, count + fit.log_sds.shape[1], seed)[..., None]
    shift = (np.linalg.cholesky(fit.means_covariance)[shape] @ normals[:, :count])[..., 0]
    spread = (np.linalg.cholesky(fit.log_sds_covariance)[shape] @ normals[:, count:])[..., 0]
    means = fit.means[shape] + shift
    # A rate is positive, so its error is taken as a factor.
    rate = np.maximum(fit.means[shape, RATE], _LEAST_RATE)
    means[:, RATE] = rate * np.exp((shift[:, RATE] / rate).clip(-3, 3))
    return means, np.exp(fit.log_sds[shape] + spread)
