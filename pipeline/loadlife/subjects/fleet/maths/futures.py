"""Equally likely futures of a bushing's wear, with the doubt that no shape of path covers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths.model import FleetModel
from loadlife.subjects.fleet.maths.series import DRIFT, WANDER
from loadlife.subjects.fleet.maths.states import BushingStates

# The standard normals of one future. The first count most, and get the best-spread points.
DOUBT, OWN_RATE, WANDER_AHEAD, OWN_LEVEL, DRIFT_AHEAD, READING = range(6)
SHOCKS = 6

UNSEEN_DOUBT = 0.5
"""The sd of ln(life) where the whole allowance is still to be worn, and no bushing has shown any of
it. A judgement: wear changes its regime without notice, and one such life in ten may be half of
what the early readings suggest."""
_WITNESSES = 4
"""So many bushings that have worn past a depth halve the doubt there. A judgement: the first two
or three are the fastest of the fleet and speak poorly for the rest, while a dozen leave little."""
_LEAST_DOUBT = 0.01
"""The sd of ln(life) that stays, since the true shape lies between those that are tried."""
_MOST_RATE_VARIANCE = 0.6
"""As a squared cv; beyond it the cube of a normal is no longer near a gamma law."""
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
        unseen = np.diff(_DEPTHS) / (1 + (past / _WITNESSES) ** 2)
        return cls(np.append(0, np.cumsum(unseen)), fleet.extra_doubt)

    def doubt(self, start: ArrayLike, end: ArrayLike = 1.0) -> Floats:
        """The sd of the logarithm of the time to wear from one depth to another.

        It goes as the share of the way that has not been shown, and as the fourth root of that
        part's length. This is a judgement between a rate that walks at random, which gives the
        square root, and one that changes at once, which gives no root at all.
        """
        start = np.clip(start, 0, 1 - 1e-6)
        end = np.clip(end, start + 1e-6, 1)
        unseen = np.interp(end, _DEPTHS, self.below) - np.interp(start, _DEPTHS, self.below)
        unforeseen = UNSEEN_DOUBT * np.sqrt(np.sqrt(unseen)) * unseen / (end - start)
        return np.asarray(np.hypot(unforeseen, math.hypot(_LEAST_DOUBT, self.extra)))


@dataclass(frozen=True)
class Futures:
    """Futures of some hinges, as [hinge, draw, set], with times and wear in the records' units."""

    fleet: FleetModel
    unseen: UnseenWear
    hinges: Ints
    states: BushingStates
    shocks: Floats
    """[shock, hinge or 1, draw, set]."""
    level: Floats
    rate: Floats

    @classmethod
    def drawn(
        cls,
        fleet: FleetModel,
        states: BushingStates,
        unseen: UnseenWear,
        hinges: Ints,
        shocks: Floats,
    ) -> Futures:
        """A hinge read below the limit is taken to be below it, and its rate to be positive."""
        own, level_shock = states.of(hinges), shocks[OWN_LEVEL]
        room = (1 - own.level) / own.level_sd
        if np.any(room < 6):
            below = np.where(_past_limit(fleet, hinges), 1.0, special.ndtr(room))
            level_shock = special.ndtri((special.ndtr(level_shock) * below).clip(1e-300, 1 - 1e-12))
        shock = own.correlation * level_shock.clip(-5)
        shock = shock + np.sqrt(1 - own.correlation**2) * shocks[OWN_RATE]
        rate = gamma_like(_mean_above_zero(own.rate, own.rate_sd), own.rate_sd, shock)
        return cls(fleet, unseen, hinges, own, shocks, own.level + own.level_sd * level_shock, rate)

    def remaining_life(self) -> Floats:
        """From the last reading to the limit; zero for a hinge that was read at or past it."""
        shapes, age = self.fleet.shapes, self._age
        room = np.where(_past_limit(self.fleet, self.hinges), 0.0, (1 - self.level).clip(0))
        clock = shapes.clock(age) + clock_to_wear(self.fleet, room, self.rate, self.shocks)
        life = (shapes.age_at(clock, self._seen_age) - age).clip(0)
        life *= np.exp(self.unseen.doubt(self._depth) * self.shocks[DOUBT])
        return np.where(room > 0, life, 0.0) * self.fleet.time_scale

    def wear_after(self, time: Floats) -> Floats:
        """The true wear after `time`, which has one entry a hinge."""
        shapes, sds = self.fleet.shapes, self.fleet.sds
        ahead = time[:, None, None] / self.fleet.time_scale
        gain = self._gain(ahead)
        # The doubt depends on the depth that a future reaches, and that depth on the doubt.
        for _ in range(3):
            doubt = self.unseen.doubt(self._depth, shapes.depth(self.level + gain))
            gain = self._gain(ahead * np.exp(-doubt * self.shocks[DOUBT]))
        gain *= np.exp(self.shocks[DRIFT_AHEAD] * sds[:, DRIFT] * np.sqrt(np.minimum(gain, 1) / 3))
        level = self.level + gain + self.shocks[WANDER_AHEAD] * sds[:, WANDER] * np.sqrt(gain)
        lives = self.fleet.lives
        return np.asarray(lives.limit + lives.allowance * (shapes.depth(level) - 1))

    def reading_after(self, time: Floats) -> Floats:
        """What an inspection would read after `time`."""
        error = self.states.reading_sd * self.shocks[READING]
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


def clock_to_wear(fleet: FleetModel, room: Floats, rate: Floats, shocks: Floats) -> Floats:
    """The clock time that using up the share `room` of a life takes; the last axis is the set.

    The wear that was expected by then, G, solves G + shock·wander·√G = room: the law of
    [Birnbaum and Saunders 1969], which lies between the passage times of a Wiener and a gamma
    process. A drifting rate averages out with a third of its final variance.
    """
    half = shocks[WANDER_AHEAD] * fleet.sds[:, WANDER] / 2
    expected = (np.sqrt(half**2 + room) - half) ** 2
    drift = shocks[DRIFT_AHEAD] * fleet.sds[:, DRIFT] * np.sqrt(room / 3)
    return np.asarray(expected / rate * np.exp(-drift.clip(-30, 30)))


def gamma_like(mean: Floats, sd: Floats, shock: Floats) -> Floats:
    """A gamma variate of this mean and sd, from a standard normal [Wilson and Hilferty 1931]."""
    ninth = np.minimum((sd / mean) ** 2, _MOST_RATE_VARIANCE) / 9
    root = np.maximum(1 - ninth + shock * np.sqrt(ninth), 0.2)
    return np.asarray(mean * root * root * root)


def _mean_above_zero(mean: Floats, sd: Floats) -> Floats:
    ratio = np.maximum(mean / sd, -5.0)
    hazard = math.sqrt(2 / math.pi) / special.erfcx(-np.minimum(ratio, 20.0) / math.sqrt(2))
    return np.asarray(sd * (ratio + hazard))


def _past_limit(fleet: FleetModel, hinges: Ints) -> Bools:
    lives = fleet.lives
    return np.asarray(lives.wear[lives.latest[hinges], None, None] >= lives.limit)
