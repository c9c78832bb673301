"""Equally likely paths of a bushing's future wear, with the model error that no shape covers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths.model import FleetModel
from loadlife.subjects.fleet.maths.series import DRIFT, WANDER
from loadlife.subjects.fleet.maths.states import BushingStates

# The standard normals of one sample path. The first count most, and get the best-spread points.
MODEL_ERROR, OWN_RATE, WANDER_AHEAD, OWN_LEVEL, DRIFT_AHEAD, READING = range(6)
NORMALS = 6

UNSEEN_SD = 0.5
"""The sd of ln(life) where the whole allowance is still to be worn, and no bushing has shown any of
it. A judgement: wear changes its regime without notice, and one such life in ten may be half of
what the early readings suggest."""
_BUSHINGS_TO_HALVE_SD = 4
"""So many bushings that have worn past a depth halve the sd there. A judgement: the first two
or three are the fastest of the fleet and speak poorly for the rest, while a dozen leave little."""
_LEAST_MODEL_SD = 0.01
"""The sd of ln(life) that stays, since the true shape lies between those that are tried."""
_MOST_RATE_VARIANCE = 0.6
"""As a squared cv; beyond it the cube of a normal is no longer near a gamma distribution."""
# Judgements about wear-out, tried on the three-stage paths of benchmarks/simulated_fleets.py.
_WEAR_OUT_CHANCES = (0.15, 0.7)
"""That it lies in the unseen wear: after steady wear, and after wear that has levelled off."""
_ONSET_SPREAD = 0.5
"""The mean of ln(age at its onset / oldest age shown), which is exponential."""
_PLATEAU_DEPTHS = (0.05, 0.25)
"""Wear that levels off within the first share of the allowance is mere running-in, and beyond the
second it is a plateau."""
_RATE_SPREAD = 0.8
"""The mean of ln(its rate / the mean rate since new), which is exponential too."""
_USUAL_SPEED_UP = 4.5
"""It is no faster than this many times the plateau, unless the mean rate since new is."""
_DEPTHS = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class UnseenWear:
    """How much of the allowance, up to each of a grid of depths, the fleet has not yet shown."""

    below: Floats
    extra: float

    @classmethod
    def of(cls, fleet: FleetModel) -> UnseenWear:
        """From the deepest reading of every life, earlier bushings' too."""
        deepest = np.sort(np.maximum.reduceat(fleet.paths.depth, fleet.paths.starts[:-1]))
        past = deepest.size - np.searchsorted(deepest, _DEPTHS[1:])
        unseen = np.diff(_DEPTHS) / (1 + (past / _BUSHINGS_TO_HALVE_SD) ** 2)
        return cls(np.append(0, np.cumsum(unseen)), fleet.extra_sd)

    def model_sd(self, start: ArrayLike, end: ArrayLike = 1.0) -> Floats:
        """The sd of the logarithm of the time to wear from one depth to another.

        It goes as the share of the way that has not been shown, and as the fourth root of that
        part's length. This is a judgement between a rate that walks at random, which gives the
        square root, and one that changes at once, which gives no root at all.
        """
        unseen, share = self.between(start, end)
        unforeseen = UNSEEN_SD * np.sqrt(np.sqrt(unseen)) * share
        return np.asarray(np.hypot(unforeseen, math.hypot(_LEAST_MODEL_SD, self.extra)))

    def between(self, start: ArrayLike, end: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """The unseen wear from one depth to another: in allowances, and as a share of the way."""
        start = np.clip(start, 0, 1 - 1e-6)
        end = np.clip(end, start + 1e-6, 1)
        unseen = np.interp(end, _DEPTHS, self.below) - np.interp(start, _DEPTHS, self.below)
        return unseen, unseen / (end - start)


@dataclass(frozen=True)
class WearOut:
    """From the time `onset` on, a path runs `speed_up` times as fast as its shape says."""

    onset: Floats
    speed_up: Floats

    def time_for(self, steady: Floats) -> Floats:
        """The time that wear takes which would otherwise take the time `steady`."""
        return np.asarray(steady - (steady - self.onset).clip(0) * (1 - 1 / self.speed_up))

    def steady_time(self, time: Floats) -> Floats:
        """The inverse of `time_for`."""
        return np.asarray(time + (time - self.onset).clip(0) * (self.speed_up - 1))


def wear_out(
    fleet: FleetModel,
    unseen: UnseenWear,
    age: ArrayLike,
    depth: ArrayLike,
    life: Floats,
    normals: Floats,
) -> WearOut:
    """A third stage of wear, for a bushing of this age and depth that would last `life` without.

    A plateau lasts while a hard layer does, so it is weak evidence about depths that no bushing
    has reached. The stage begins beyond the ages that the fleet has shown. The further the life
    lies beyond them, the more of it is at risk. Times are in usual ages.
    """
    left, shown = 1 - np.clip(depth, 0, 1 - 1e-6), np.maximum(age, fleet.seen_age)
    steady, mean_rate = left / np.maximum(life, 1e-9), fleet.mean_rate_since_new(age, depth)
    chance = np.interp(fleet.levelling, (0, 1), _WEAR_OUT_CHANCES) * unseen.between(depth)[1]
    chance = chance * np.interp(fleet.worn_share, _PLATEAU_DEPTHS, (0, 1))
    # It comes in the draws whose model error shortens the life, so a chance below a half leaves
    # the median alone. The lower the draw, the sooner and the faster it is.
    share = special.ndtr(normals[MODEL_ERROR]) / np.maximum(chance, 1e-9)
    onset = shown * (1 - share).clip(1e-12) ** -_ONSET_SPREAD - age
    to_mean_rate = mean_rate / steady
    faster = np.minimum(to_mean_rate * share.clip(1e-6) ** -_RATE_SPREAD, _USUAL_SPEED_UP)
    return WearOut(onset, np.where(share < 1, np.maximum(to_mean_rate, faster).clip(1), 1.0))


@dataclass(frozen=True)
class SamplePaths:
    """Of some hinges, as [hinge, draw, set], with times and wear in the records' units."""

    fleet: FleetModel
    unseen: UnseenWear
    hinges: Ints
    states: BushingStates
    normals: Floats
    """[normal, hinge or 1, draw, set]."""
    level: Floats
    rate: Floats

    @classmethod
    def drawn(
        cls,
        fleet: FleetModel,
        states: BushingStates,
        unseen: UnseenWear,
        hinges: Ints,
        normals: Floats,
    ) -> SamplePaths:
        """A hinge read below the limit is taken to be below it, and its rate to be positive."""
        own, level_normal = states.of(hinges), normals[OWN_LEVEL]
        life_left = (1 - own.level) / own.level_sd
        if np.any(life_left < 6):
            below = np.where(_past_limit(fleet, hinges), 1.0, special.ndtr(life_left))
            level_normal = special.ndtri(
                (special.ndtr(level_normal) * below).clip(1e-300, 1 - 1e-12)
            )
        normal = own.correlation * level_normal.clip(-5)
        normal = normal + np.sqrt(1 - own.correlation**2) * normals[OWN_RATE]
        rate = gamma_like(_mean_above_zero(own.rate, own.rate_sd), own.rate_sd, normal)
        return cls(
            fleet, unseen, hinges, own, normals, own.level + own.level_sd * level_normal, rate
        )

    def remaining_life(self) -> Floats:
        """From the last reading to the limit; zero for a hinge that was read at or past it."""
        return self._wear_out.time_for(self._steady_life) * self.fleet.time_scale

    @cached_property
    def _wear_out(self) -> WearOut:
        life = self._steady_life
        return wear_out(self.fleet, self.unseen, self._age, self._depth, life, self.normals)

    @cached_property
    def _steady_life(self) -> Floats:
        """In usual ages, with no third stage."""
        shapes, age = self.fleet.shapes, self._age
        life_left = np.where(_past_limit(self.fleet, self.hinges), 0.0, (1 - self.level).clip(0))
        clock = shapes.clock(age) + clock_to_wear(self.fleet, life_left, self.rate, self.normals)
        life = (shapes.age_at(clock, self._seen_age) - age).clip(0)
        life *= np.exp(self.unseen.model_sd(self._depth) * self.normals[MODEL_ERROR])
        return np.where(life_left > 0, life, 0.0)

    def wear_after(self, time: Floats) -> Floats:
        """The true wear after `time`, which has one entry a hinge."""
        shapes, sds = self.fleet.shapes, self.fleet.sds
        ahead = self._wear_out.steady_time(time[:, None, None] / self.fleet.time_scale)
        gain = self._gain(ahead)
        # The sd depends on the depth that a sample path reaches, and that depth on the sd.
        for _ in range(3):
            model_sd = self.unseen.model_sd(self._depth, shapes.depth(self.level + gain))
            gain = self._gain(ahead * np.exp(-model_sd * self.normals[MODEL_ERROR]))
        gain *= np.exp(self.normals[DRIFT_AHEAD] * sds[:, DRIFT] * np.sqrt(np.minimum(gain, 1) / 3))
        level = self.level + gain + self.normals[WANDER_AHEAD] * sds[:, WANDER] * np.sqrt(gain)
        lives = self.fleet.lives
        return np.asarray(lives.limit + lives.allowance * (shapes.depth(level) - 1))

    def reading_after(self, time: Floats) -> Floats:
        """What an inspection would read after `time`."""
        error = self.states.reading_sd * self.normals[READING]
        return np.asarray(self.wear_after(time) + self.fleet.lives.allowance * error)

    def present_rate(self) -> Floats:
        """The wear rate at the last reading."""
        # At age zero a power law's slope is zero or infinite; look a little further on.
        speed = self.fleet.shapes.clock_speed(np.maximum(self._age, 0.1))
        depth_rate = self.rate * speed / self.fleet.shapes.used_slope(self._depth)
        return np.asarray(depth_rate * self.fleet.rate_scale)

    def _gain(self, ahead: Floats) -> Floats:
        shapes = self.fleet.shapes
        clock = shapes.clock(self._age + ahead, self._seen_age) - shapes.clock(self._age)
        return np.asarray(self.rate * clock.clip(0))

    @property
    def _last(self) -> Ints:
        return self.fleet.paths.last[self.fleet.lives.present[self.hinges], None, None]

    @property
    def _age(self) -> Floats:
        return self.fleet.paths.age[self._last]

    @property
    def _depth(self) -> Floats:
        return self.fleet.paths.depth[self._last]

    @property
    def _seen_age(self) -> Floats:
        return np.maximum(self._age, self.fleet.seen_age)


def clock_to_wear(fleet: FleetModel, life_left: Floats, rate: Floats, normals: Floats) -> Floats:
    """The clock time that using up the share `life_left` of a life takes; the last axis is the set.

    The wear that was expected by then, G, solves G + normal·wander·√G = left: the distribution of
    [Birnbaum and Saunders 1969], which lies between the passage times of a Wiener and a gamma
    process. A drifting rate averages out with a third of its final variance.
    """
    half = normals[WANDER_AHEAD] * fleet.sds[:, WANDER] / 2
    expected = (np.sqrt(half**2 + life_left) - half) ** 2
    drift = normals[DRIFT_AHEAD] * fleet.sds[:, DRIFT] * np.sqrt(life_left / 3)
    return np.asarray(expected / rate * np.exp(-drift.clip(-30, 30)))


def gamma_like(mean: Floats, sd: Floats, normal: Floats) -> Floats:
    """A gamma variate of this mean and sd, from a standard normal [Wilson and Hilferty 1931]."""
    ninth = np.minimum((sd / mean) ** 2, _MOST_RATE_VARIANCE) / 9
    root = np.maximum(1 - ninth + normal * np.sqrt(ninth), 0.2)
    return np.asarray(mean * root * root * root)


def _mean_above_zero(mean: Floats, sd: Floats) -> Floats:
    ratio = np.maximum(mean / sd, -5.0)
    hazard = math.sqrt(2 / math.pi) / special.erfcx(-np.minimum(ratio, 20.0) / math.sqrt(2))
    return np.asarray(sd * (ratio + hazard))


def _past_limit(fleet: FleetModel, hinges: Ints) -> Bools:
    lives = fleet.lives
    return np.asarray(lives.wear[lives.latest[hinges], None, None] >= lives.limit)
