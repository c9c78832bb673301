"""Each hinge's remaining life, and what the fitted model says of the fleet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths import series
from loadlife.subjects.fleet.maths.model import SETS, FleetModel, even_normals
from loadlife.subjects.fleet.maths.sample_paths import MODEL_ERROR, NORMALS, SamplePaths, UnseenWear
from loadlife.subjects.fleet.maths.states import BushingStates, present_states

DRAWS = 2048
_HINGES_AT_ONCE = 32
_INSPECTED_AGES = (0.05, 0.95)

_Rows = TypeVar("_Rows", Ints, Floats)


@dataclass(frozen=True)
class RemainingLives:
    """One row a hinge, in the inspections' units."""

    life: Floats
    """One column for each gamma."""
    rate: Floats
    """The lower end, the median and the upper end of the present wear rate."""
    chance_before_service: Floats


@dataclass(frozen=True)
class Forecaster:
    """Draws the sample paths of a fitted fleet. Times and wear are in the inspections' units."""

    fleet: FleetModel
    seed: int
    draws: int = DRAWS

    @cached_property
    def states(self) -> BushingStates:
        return present_states(self.fleet)

    @cached_property
    def unseen(self) -> UnseenWear:
        return UnseenWear.of(self.fleet)

    @cached_property
    def normals(self) -> Floats:
        """As [normal, 1, draw, set]. All hinges share them, so like hinges get like forecasts."""
        # Consecutive Sobol points are evenly spread, so each parameter set gets a run of them.
        normals = even_normals(self.draws, NORMALS, self.seed).reshape(SETS, -1, NORMALS)
        return np.ascontiguousarray(normals.T[:, None])

    def sample_paths(self, hinges: Ints) -> Iterator[SamplePaths]:
        """A few hinges at a time."""
        for some in _batches(hinges):
            yield SamplePaths.drawn(self.fleet, self.states, self.unseen, some, self.normals)

    def scenarios(self, model_error: Floats, rng: np.random.Generator) -> Iterator[SamplePaths]:
        """Sample paths of the whole fleet, for counting: each hinge has chances of its own.

        What has not been seen of the path is common to all hinges. `model_error` is its normal, as
        [draw, set].
        """
        for some in _batches(np.arange(self.fleet.lives.present.size)):
            normals = rng.standard_normal((NORMALS, some.size, *model_error.shape))
            normals[MODEL_ERROR] = model_error
            yield SamplePaths.drawn(self.fleet, self.states, self.unseen, some, normals)

    def lives(
        self, gammas: Sequence[float], service: ArrayLike, confidence: float
    ) -> RemainingLives:
        """The lives that each hinge outlasts with the chances `gammas`, in percent.

        `service` is the time from the last reading to the next service, for all or for each.
        """
        shares, parts = 1 - np.array(gammas) / 100, []
        hinges = np.arange(self.fleet.lives.present.size)
        service = np.broadcast_to(np.asarray(service), hinges.size)[:, None, None]
        for drawn in self.sample_paths(hinges):
            life = drawn.remaining_life()
            rate = quantiles(drawn.present_rate(), interval_shares(confidence))
            parts.append(
                (quantiles(life, shares), rate, (life <= service[drawn.hinges]).mean(axis=(1, 2)))
            )
        return RemainingLives(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def wear_bands(self, hinges: Ints, times: Floats, confidence: float) -> Floats:
        """Lower, median and upper wear as [hinge, time, 3], after `times` [hinge, time] more."""
        shares = interval_shares(confidence)
        bands = [
            np.stack([quantiles(drawn.wear_after(time), shares) for time in own.T], axis=1)
            for drawn, own in zip(self.sample_paths(hinges), _batches(times), strict=True)
        ]
        return np.concatenate(bands)


def _batches(rows: _Rows) -> list[_Rows]:
    return [rows[start : start + _HINGES_AT_ONCE] for start in range(0, len(rows), _HINGES_AT_ONCE)]


def interval_shares(confidence: float) -> Floats:
    """The shares below the lower end, the median and the upper end of a two-sided interval."""
    return np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])


def quantiles(draws: Floats, shares: Floats) -> Floats:
    """Of each row's draws, as [row, share]. A sort is several times faster than `np.quantile`."""
    ordered = np.sort(draws.reshape(len(draws), -1), axis=-1)
    place = (shares * ordered.shape[-1] - 0.5).clip(0, ordered.shape[-1] - 1)
    below, above = np.floor(place).astype(np.int64), np.ceil(place).astype(np.int64)
    low = ordered[..., below]
    return np.asarray(low + (place - below) * (ordered[..., above] - low))


@dataclass(frozen=True)
class FleetParameters:
    """The model's parameters in the inspections' units, each as lower end, median, upper end."""

    mean_rate: Floats
    rate_cv: Floats
    measurement_sd: Floats
    wander_sd: Floats
    exponent: Floats


def fleet_parameters(fleet: FleetModel, confidence: float) -> FleetParameters:
    """Those of a bushing of the fleet's mean rate, at the usual age."""
    shapes, sds, lives = fleet.shapes, fleet.sds.T, fleet.lives
    interval = (lives.usual_interval or fleet.time_scale) / fleet.time_scale
    used = fleet.means[:, series.RATE] * fleet.rough_rates * fleet.paths.load.mean()
    depth = shapes.depth(used)
    steepness = 1 / shapes.used_slope(depth)
    # From new, the rate would take in running-in and a start that nobody measured.
    young, old = np.quantile(fleet.paths.age, _INSPECTED_AGES)
    ages = np.array([[young if young < old / 1.2 else 0.0], [max(old, 1.0)]])
    draws = [
        np.diff(fleet.mean_depth(ages), axis=0)[0] / np.ptp(ages) * fleet.rate_scale,
        sds[series.RATE_SD] / fleet.means[:, series.RATE],
        np.hypot(sds[series.GAUGE], sds[series.UNEVENNESS] * used) * lives.allowance,
        sds[series.WANDER] * np.sqrt(used * interval) * steepness * lives.allowance,
        shapes.exponent * used * steepness / depth,
    ]
    return FleetParameters(*quantiles(np.array(draws), interval_shares(confidence)))
