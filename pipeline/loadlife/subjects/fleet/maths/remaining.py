"""Each hinge's remaining life, from draws of the fleet's parameters and of its own state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths import filter as model
from loadlife.subjects.fleet.maths.model import FleetModel

DRAWS = 2048
SCENARIOS = 512
_HINGES_AT_ONCE = 32


@dataclass(frozen=True)
class WearClock:
    """The time scale on which wear is straight; see `fleet_filter`."""

    exponent: Floats
    quickening: Floats

    @classmethod
    def of(cls, thetas: Floats) -> WearClock:
        return cls(thetas[:, model.EXPONENT], thetas[:, model.QUICKENING])

    def at(self, age: Floats) -> Floats:
        bent = np.minimum(self.quickening * age**self.exponent, model.MAX_BEND)
        return np.asarray(np.expm1(bent) / self.quickening)

    def age_at(self, clock: Floats) -> Floats:
        return (np.log1p(self.quickening * clock) / self.quickening) ** (1 / self.exponent)

    def speed(self, age: Floats) -> Floats:
        return self.exponent * age ** (self.exponent - 1) * (1 + self.quickening * self.at(age))


@dataclass(frozen=True)
class Futures:
    """Equally likely futures of some hinges, as [hinge, draw], in the model's own scales.

    Draw j of every hinge has the same fleet parameters.
    """

    fleet: FleetModel
    hinges: Ints
    level: Floats
    rate: Floats
    drift: Floats
    shocks: Floats
    """Standard normals for the wander and the drift to come, as [2, hinge or 1, draw]."""

    def parameter(self, column: int) -> Floats:
        return np.resize(self.fleet.thetas[:, column], self.level.shape[1])

    @property
    def clock(self) -> WearClock:
        return WearClock(self.parameter(model.EXPONENT), self.parameter(model.QUICKENING))

    @property
    def age(self) -> Floats:
        last = self.fleet.paths.starts[self.fleet.lives.present[self.hinges] + 1] - 1
        return self.fleet.paths.age[last, None]

    def remaining_life(self) -> Floats:
        """Zero for a hinge that was read at or past the limit."""
        lives = self.fleet.lives
        room = np.maximum(self.fleet.limit - self.level, 0.0)
        room[lives.wear[lives.latest[self.hinges]] >= lives.limit] = 0.0
        wander = self.parameter(model.WANDER)
        clock = clock_to_wear(room, self.rate, wander, self.drift, self.shocks)
        life = self.clock.age_at(self.clock.at(self.age) + clock) - self.age
        return np.where(room > 0, life.clip(0), 0.0) * self.fleet.time_scale

    def wear_after(self, time: Floats) -> Floats:
        """The wear after `time`, which has one entry a hinge."""
        later = self.age + time[:, None] / self.fleet.time_scale
        gain = self.rate * (self.clock.at(later) - self.clock.at(self.age))
        gain *= np.exp(self.shocks[1] * self.drift * np.sqrt(np.minimum(gain, 1) / 3))
        level = self.level + gain + self.shocks[0] * self.parameter(model.WANDER) * np.sqrt(gain)
        return np.asarray(self.fleet.zero + self.fleet.lives.allowance * level)

    def present_rate(self) -> Floats:
        # At age zero a power law's slope is zero or infinite; look a little further on.
        return self.rate * self.clock.speed(np.maximum(self.age, 0.1)) * self.fleet.rate_scale


def clock_to_wear(
    room: Floats, rate: Floats, wander: Floats, drift: Floats, shocks: Floats
) -> Floats:
    """The clock time that wearing through `room` takes.

    The wear that was expected by then, G, solves G + shock·wander·√G = room: the Birnbaum-Saunders
    law, which lies between the passage times of a Wiener and a gamma process. A drifting rate
    averages out with a third of its final variance.
    """
    half = shocks[0] * wander / 2
    expected = (np.sqrt(half**2 + room) - half) ** 2
    return np.asarray(expected / rate * np.exp(-shocks[1] * drift * np.sqrt(room / 3)))


def futures(fleet: FleetModel, hinges: Ints, seed: int) -> Iterator[Futures]:
    """A few hinges at a time. All share one set of numbers, so like hinges get like forecasts."""
    from scipy.stats import qmc

    sets = len(fleet.thetas)
    points = qmc.Sobol(6, seed=seed).random(DRAWS).clip(1e-9, 1 - 1e-9)
    # Consecutive Sobol points are evenly spread, so each parameter set gets a run of them.
    points = points.reshape(sets, -1, 6).transpose(1, 0, 2).reshape(DRAWS, 6)
    normals = special.ndtri(points)[None]
    for some in _batches(hinges):
        yield _futures(fleet, some, normals)


def scenarios(fleet: FleetModel, rng: np.random.Generator) -> Iterator[Futures]:
    """Futures of the whole fleet, in which each hinge has chances of its own, for counting."""
    for some in _batches(np.arange(fleet.lives.present.size)):
        yield _futures(fleet, some, rng.standard_normal((some.size, SCENARIOS, 6)))


def _batches(hinges: Ints) -> list[Ints]:
    return np.split(hinges, range(_HINGES_AT_ONCE, hinges.size, _HINGES_AT_ONCE))


def _futures(fleet: FleetModel, hinges: Ints, normals: Floats) -> Futures:
    # The best-spread Sobol coordinates come first: the rate, and then the wander to come.
    present = np.ascontiguousarray(normals[..., [0, 2, 4, 5]])
    states = model.draw_states(fleet.paths, fleet.lives.present[hinges], fleet.thetas, present)
    shocks = np.stack([normals[..., 1], normals[..., 3]])
    return Futures(fleet, hinges, states[0], states[1], states[2], shocks)


@dataclass(frozen=True)
class RemainingLives:
    """One row a hinge."""

    life: Floats
    """One column for each gamma."""
    rate: Floats
    """The lower end, the median and the upper end of the present wear rate."""
    chance_before_service: Floats
    speeding_up: Bools


def forecast_lives(
    fleet: FleetModel, gammas: Sequence[float], service: float, confidence: float, seed: int
) -> RemainingLives:
    """`service` is the time from the last inspection to the next service."""
    shares = 1 - np.array(gammas) / 100
    parts = []
    for future in futures(fleet, np.arange(fleet.lives.present.size), seed):
        life = future.remaining_life()
        parts.append(
            (
                quantiles(life, shares),
                quantiles(future.present_rate(), interval_shares(confidence)),
                (life <= service).mean(axis=1),
                _speeding_up(future),
            )
        )
    return RemainingLives(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _speeding_up(future: Futures) -> Bools:
    """Erratic, and now clearly faster than over its life so far."""
    lives = future.fleet.lives
    erratic = (future.drift > model.ERRATIC_DRIFT).mean(axis=1) > 0.5
    present = lives.present[future.hinges]
    last = lives.last[present]
    rise, step = lives.wear[last] - lives.wear[last - 1], lives.time[last] - lives.time[last - 1]
    faster = rise > 1.2 * lives.lines.slope[present] * step
    return np.asarray(erratic & faster & (lives.sizes[present] > 2))


def wear_bands(
    fleet: FleetModel, hinges: Ints, times: Floats, confidence: float, seed: int
) -> Floats:
    """Lower, median and upper wear as [hinge, time, 3]; `times` [hinge, time] count from now."""
    bands, done = [], 0
    for future in futures(fleet, hinges, seed):
        columns = times[done : done + future.hinges.size].T
        done += future.hinges.size
        wear = np.stack([future.wear_after(column) for column in columns], axis=1)
        bands.append(quantiles(wear, interval_shares(confidence)))
    return np.concatenate(bands)


def interval_shares(confidence: float) -> Floats:
    return np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])


def quantiles(draws: Floats, shares: Floats) -> Floats:
    """Along the last axis. A plain sort is several times faster here than `np.quantile`."""
    ordered = np.sort(draws, axis=-1)
    place = (shares * ordered.shape[-1] - 0.5).clip(0, ordered.shape[-1] - 1)
    below, above = np.floor(place).astype(np.int64), np.ceil(place).astype(np.int64)
    low = ordered[..., below]
    return np.asarray(low + (place - below) * (ordered[..., above] - low))


@dataclass(frozen=True)
class FleetTraits:
    """The model's parameters in the inspections' units, each as lower end, median, upper end."""

    mean_rate: Floats
    rate_cv: Floats
    measurement_sd: Floats
    wander_sd: Floats
    exponent: Floats


def fleet_traits(fleet: FleetModel, confidence: float) -> FleetTraits:
    theta, lives = fleet.thetas.T, fleet.lives
    interval = (lives.usual_interval or fleet.time_scale) / fleet.time_scale
    clock, usual_age = WearClock.of(fleet.thetas), np.ones(1)
    effects, counts = np.unique(fleet.paths.log_load_effect, return_counts=True)
    load = np.exp(np.outer(theta[model.LOAD_EFFECT], effects)) @ counts / counts.sum()
    draws = [
        theta[model.RATE] * clock.at(usual_age) * load * fleet.rate_scale,
        theta[model.RATE_CV],
        theta[model.NOISE] * lives.allowance,
        theta[model.WANDER] * np.sqrt(np.median(fleet.paths.pace) * interval) * lives.allowance,
        clock.speed(usual_age) / clock.at(usual_age),
    ]
    return FleetTraits(*quantiles(np.array(draws), interval_shares(confidence)))
