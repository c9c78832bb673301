"""Confidence bounds on a fitted life distribution.

The likelihood is integrated evenly over the location and ln(scale). For a location-scale family
this gives exact bounds from complete samples of any size, where the likelihood ratio's 90 % bound
holds only about four times in five with five lives [Lawless 2003].
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.fit import (
    LifeDistribution,
    LifeRecords,
    log_likelihoods,
    standard_log_survival,
)

_NODES = np.sinh(np.linspace(-3.2, 3.2, 81))
_NEGLIGIBLE = 9.0
"""A fall of the log-likelihood beyond which under 1e-4 of the mass lies."""
_MANY_RECORDS, _MANY_FAILURES = 1000, 10
"""Beyond both, the scale is known well enough to put the ages in classes of it."""
_FARTHEST_LOG_SCALE = 14.0
_FARTHEST_LOG_LIFE = 100.0


@dataclass(frozen=True)
class _Slice:
    """The likelihood along the location, at one scale."""

    log_scale: float
    log_mass: float
    locations: Floats
    share_below: Floats


@dataclass(frozen=True)
class LifeBounds:
    """Each method gives the value that the truth is below with the chance `share`."""

    slices: list[_Slice]

    @property
    def _log_scales(self) -> Floats:
        return np.array([one.log_scale for one in self.slices])

    @property
    def _log_density(self) -> Floats:
        logs = np.array([one.log_mass for one in self.slices])
        return np.asarray(logs - logs.max())

    @property
    def _weights(self) -> Floats:
        return np.asarray(np.exp(self._log_density) * np.gradient(self._log_scales))

    def draws(self, shares: Floats) -> tuple[Floats, Floats]:
        """Locations and scales of ln(life), one for each row of even `shares` [draw, 2]."""
        which = np.searchsorted(np.cumsum(self._weights) / self._weights.sum(), shares[:, 1])
        location = np.empty(which.size)
        for index, one in enumerate(self.slices):
            own = which == index
            location[own] = np.interp(shares[own, 0], one.share_below, one.locations)
        return location, np.exp(self._log_scales[which])

    def scale(self, share: float) -> float:
        """Of ln(life): the lognormal sigma, or one over the Weibull shape."""
        fine = np.linspace(self._log_scales[0], self._log_scales[-1], 2000)
        density = np.exp(np.interp(fine, self._log_scales, self._log_density))
        below = _running_integral(density, fine)
        return math.exp(np.interp(share * below[-1], below, fine))

    def life(self, standard_life: float, share: float) -> float | None:
        """Of exp(location + scale·standard_life); None where that is beyond all meaning."""
        weights = self._weights
        lives = [one.locations + math.exp(one.log_scale) * standard_life for one in self.slices]

        def excess(log_life: float) -> float:
            pairs = zip(lives, self.slices, strict=True)
            below = [np.interp(log_life, logs, one.share_below) for logs, one in pairs]
            return float(weights @ below / weights.sum() - share)

        if not excess(-_FARTHEST_LOG_LIFE) < 0 < excess(_FARTHEST_LOG_LIFE):
            return None
        return math.exp(optimize.brentq(excess, -_FARTHEST_LOG_LIFE, _FARTHEST_LOG_LIFE))


def bound_life(records: LifeRecords, fitted: LifeDistribution) -> LifeBounds | None:
    """Bounds around what `fit_life` gave; None where the scatter of life is unbounded."""
    if records.count.size > _MANY_RECORDS and records.failures > _MANY_FAILURES:
        records = records.in_classes(fitted.scale)
    peak = _slice(records, fitted, math.log(fitted.scale))
    sides = [list(_slices_from(records, fitted, peak, side)) for side in (-1, 1)]
    if any(side[-1].log_mass > peak.log_mass - _NEGLIGIBLE for side in sides):
        return None
    return LifeBounds([*sides[0][::-1], peak, *sides[1]])


def _slices_from(
    records: LifeRecords, law: LifeDistribution, peak: _Slice, side: int
) -> Iterator[_Slice]:
    last, step = peak, 0.2 / math.sqrt(records.failures)
    while last.log_mass > peak.log_mass - _NEGLIGIBLE:
        if abs(last.log_scale - peak.log_scale) > _FARTHEST_LOG_SCALE:
            return
        near = LifeDistribution(law.family, float(last.locations[_NODES.size // 2]), law.scale)
        last, step = _slice(records, near, last.log_scale + side * step), 1.05 * step
        yield last


def _slice(records: LifeRecords, near: LifeDistribution, log_scale: float) -> _Slice:
    scale = math.exp(log_scale)
    # Records that stop at an age, not at a failure, flatter the part by about half a failure.
    still_running = records.lower[-1:][~records.failed[-1:]]

    def losses(locations: Floats) -> Floats:
        z = (np.log(still_running) - locations[:, None]) / scale
        failed = -np.expm1(standard_log_survival(near.family, z))
        half_failure = np.log(failed + 1e-300).sum(axis=1) / 2
        return np.asarray(-log_likelihoods(near.family, locations, scale, records) - half_failure)

    def loss(location: float) -> float:
        return float(losses(np.array([location]))[0])

    step = scale / math.sqrt(records.failures)
    with np.errstate(over="ignore", invalid="ignore"):
        bracket = (near.location, near.location + step)
        best = optimize.minimize_scalar(
            loss, bracket=bracket, options={"xtol": 1e-3 * min(step, 1)}
        )
        # Ages known only within intervals leave the peak wider than the count of failures says.
        while min(loss(best.x - step), loss(best.x + step)) < best.fun + 0.25:
            step *= 2
        locations = best.x + step * _NODES
        density = np.exp(best.fun - losses(locations))
    below = _running_integral(density, locations)
    return _Slice(log_scale, math.log(below[-1]) - best.fun, locations, below / below[-1])


def _running_integral(values: Floats, nodes: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.diff(nodes) * (values[1:] + values[:-1]) / 2))
