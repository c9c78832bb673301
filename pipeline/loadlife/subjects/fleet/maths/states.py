"""Each bushing's true level and present rate, given its readings and the fleet's parameters."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths import series
from loadlife.subjects.fleet.maths.model import SETS, FleetModel
from loadlife.subjects.fleet.maths.series import ShapedSeries, shaped_series

_LIVES_AT_ONCE = 128
_SUDDEN_CV = 0.5
"""Of a rate that rests on one step between readings. A judgement: it may halve or double again."""


@dataclass(frozen=True)
class BushingStates:
    """Normal at the last reading, as [hinge, set]; the level is the share of life used."""

    level: Floats
    """It takes in any running-in that is still to come."""
    level_sd: Floats
    rate: Floats
    rate_sd: Floats
    correlation: Floats
    reading_sd: Floats
    """The error of a reading, in allowances."""

    def of(self, hinges: Ints) -> BushingStates:
        """Some hinges, as [hinge, 1, set]: the middle axis is for each set's draws."""
        arrays = (getattr(self, field.name)[hinges, None] for field in fields(self))
        return BushingStates(*(array.astype(np.float64) for array in arrays))


def present_states(fleet: FleetModel) -> BushingStates:
    """The state of each hinge's present bushing: the mixed model's conditional distribution.

    A hinge whose wear has suddenly quickened takes the rate of its last step, if that is higher.
    """
    lives = fleet.lives.present
    found = np.empty((len(fields(BushingStates)), lives.size, SETS), dtype=np.float32)
    for places, rows in fleet.paths.by_length(lives):
        for start in range(0, places.size, _LIVES_AT_ONCE):
            some = slice(start, start + _LIVES_AT_ONCE)
            group = shaped_series(
                fleet.paths, lives[places[some]], rows[some], fleet.shapes, fleet.rough_rates
            )
            found[:, places[some]] = _conditional(fleet, group).swapaxes(1, 2)
    states = BushingStates(*found)
    sudden = np.flatnonzero(fleet.lives.speeding_up)
    last = fleet.paths.last[lives[sudden], None]
    used, before = (fleet.shapes.used(fleet.paths.depth[row]) for row in (last, last - 1))
    now, then = (fleet.shapes.clock(fleet.paths.age[row]) for row in (last, last - 1))
    states.level[sudden] = np.maximum(states.level[sudden], used)
    states.rate[sudden] = np.maximum(states.rate[sudden], (used - before) / (now - then))
    states.rate_sd[sudden] = _SUDDEN_CV * states.rate[sudden]
    return states


def _conditional(fleet: FleetModel, group: ShapedSeries) -> Floats:
    """The fields of `BushingStates`, as [field, set, life]."""
    paths, variances = fleet.paths, fleet.sds.T[..., None] ** 2
    load, pace, worn = paths.load[group.lives], paths.pace[group.lives], group.worn[..., -1]
    reading = variances[series.GAUGE] + variances[series.UNEVENNESS] * worn**2
    error = reading * group.used_slope[..., -1] ** 2
    between = variances[series.RATE_SD] * paths.rate_spread(group.lives) ** 2
    between = between + paths.extra_variance[group.lives] * load**2
    drift = variances[series.DRIFT] * pace
    # The covariances of the readings with the last one's error, and with the present rate.
    with_error = np.zeros(group.run.shape)
    with_error[..., -1] = error
    with_rate = between[..., None] * group.run + drift[..., None] * group.worn**2 / 2
    sides = np.stack([group.series.residuals(fleet.means), with_error, with_rate], axis=-1)
    solved = np.linalg.solve(group.series.covariance(np.log(fleet.sds)), sides)
    of_error = error * np.moveaxis(solved[..., -1, :], -1, 0)
    of_rate = np.einsum("sli,slik->ksl", with_rate, solved)

    to_come = fleet.means[:, series.RUNNING_IN, None].clip(0) * group.running_in_left[..., -1]
    level = group.series.values[..., -1] - of_error[0] + to_come
    level_sd = np.sqrt((error - of_error[1]).clip(1e-16))
    rate = fleet.means[:, series.RATE, None] * load + of_rate[0]
    rate_sd = np.sqrt((between + drift * pace * worn - of_rate[2]).clip(1e-16))
    correlation = (of_error[2] / level_sd / rate_sd).clip(-1, 1)
    unit = fleet.rough_rates[:, None]
    return np.array([level, level_sd, rate * unit, rate_sd * unit, correlation, np.sqrt(reading)])
