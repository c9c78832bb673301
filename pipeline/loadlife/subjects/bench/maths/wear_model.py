"""What a bench tells a forecast: its wear laws on its paths, pooled or drawn by their weights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import qmc

from loadlife.arrays import Floats, Ints
from loadlife.subjects.bench.maths.family import WearLaws
from loadlife.subjects.bench.maths.family_fit import (
    FamilyFit,
    fit_family,
    member_weights,
)
from loadlife.subjects.bench.maths.path_fit import FittedPath
from loadlife.subjects.bench.maths.paths import WearPath
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw

_DRAWS = 1024  # a bound then lies within about 1 % of its limit for very many
_BELOW = np.concatenate([[0.0], np.geomspace(1e-3, 1, 49)[:-1]])
_WITHIN = np.linspace(0, 1, 200)
_ABOVE = np.concatenate([np.geomspace(1, 64, 129)[1:], [1e6]])


@dataclass(frozen=True)
class TabulatedLaw:
    """The rate's mean and sd on a fine grid of loads. It answers like a stated `WearLaw`."""

    tested: LoadRange
    loads: Floats
    means: Floats
    sds: Floats

    mean_terms: ClassVar[Floats] = np.ones(1)
    variance_terms: ClassVar[Floats] = np.ones(1)

    @classmethod
    def of_stated(cls, law: WearLaw) -> TabulatedLaw:
        """Never negative, never falling above its loads, and in proportion to load below them."""
        loads, tested = load_grid(law.tested), law.tested
        held = np.maximum(loads, tested.low)
        means, sds = np.maximum(law.mean(held), 0), np.sqrt(np.maximum(law.variance(held), 0))
        above = loads >= tested.high
        means[above] = np.maximum.accumulate(means[above])
        fall = np.divide(loads, held, out=np.ones_like(loads), where=held > 0)
        return cls(tested, loads, means * fall, sds * fall)

    def mean(self, load: ArrayLike) -> Floats:
        """The mean rate at the magnitudes of these loads, in the bench's units."""
        return np.asarray(np.interp(np.abs(np.atleast_1d(load)), self.loads, self.means))

    def variance(self, load: ArrayLike) -> Floats:
        """The rate's variance at the magnitudes of these loads."""
        return np.asarray(np.interp(np.abs(np.atleast_1d(load)), self.loads, self.sds) ** 2)

    def mean_design(self, load: ArrayLike) -> Floats:
        """The law as its own single term."""
        return self.mean(load)[:, None]

    def variance_design(self, load: ArrayLike) -> Floats:
        """The variance as its own single term."""
        return self.variance(load)[:, None]

    @property
    def kinks(self) -> Floats:
        return np.array([0.0, self.tested.low, self.tested.high])

    def times(self, factors: Floats) -> TabulatedLaw:
        """With the rate at each of `loads` multiplied by a factor."""
        return replace(self, means=self.means * factors, sds=self.sds * factors)


def load_grid(tested: LoadRange) -> Floats:
    """From zero to far above the tests, in their unit, with both of their ends."""
    low = tested.low or tested.high * 1e-3
    within = low * (tested.high / low) ** _WITHIN
    within[-1] = tested.high
    return np.unique(np.concatenate([low * _BELOW, within, tested.high * _ABOVE]))


@dataclass(frozen=True)
class WearModel:
    """The family of laws, fitted along each of a few paths.

    Its rates are *life rates*: on any path, the time to wear an allowance is that allowance over
    the life rate. They depend on the allowance unless the path is straight.
    """

    family: FamilyFit
    paths: Sequence[WearPath] = (WearPath(),)
    path_weights: Floats = field(default_factory=lambda: np.ones(1))

    @property
    def tested(self) -> LoadRange:
        return self.family.laws.frame.tested

    @property
    def likeliest_path(self) -> WearPath:
        return self.paths[int(self.path_weights.argmax())]

    def acceleration_factors(self, allowance: float) -> Floats:
        """For each path, the life rate over the fitted rate. `allowance` is in the wear's unit."""
        return np.array([allowance / float(path.run_to(allowance)) for path in self.paths])

    def pooled(self, allowance: float, scatter: str | None = None) -> tuple[TabulatedLaw, float]:
        """The weighted mean of the point estimates, and the weight of lognormal scatter.

        Paths can differ by large factors, so between them the mean is geometric.
        """
        weights, loads = member_weights(self.family, scatter), load_grid(self.tested)
        # Far above the tests, a law that the data reject could outweigh all the others.
        weights = np.where(weights > 1e-3, weights, 0.0)
        weights /= weights.sum(axis=1, keepdims=True)
        kept = np.flatnonzero(weights)
        on_paths = (kept // weights.shape[1] == np.arange(len(weights))[:, None]) * weights.flat[
            kept
        ]
        on_paths *= self.acceleration_factors(allowance)[:, None]
        means, sds = (
            np.prod((on_paths @ moments) ** self.path_weights[:, None], axis=0)
            for moments in self.family.laws.take(kept).at(loads)
        )
        lognormal = self.path_weights @ weights @ self.family.laws.lognormal[: weights.shape[1]]
        # A mixture costs twice the work, which a last percent of weight is not worth.
        lognormal = np.round(lognormal) if abs(lognormal - 0.5) > 0.49 else lognormal
        return TabulatedLaw(self.tested, loads, means, sds), float(lognormal)

    def by_shape_and_scatter(self, scatter: str | None = None) -> tuple[Ints, Floats]:
        """The family's best row for each shape and distribution, and the weight of each such pair.

        The rows are those of the likeliest path. A law that could not be fitted has none.
        """
        fit, path = self.family, int(self.path_weights.argmax())
        weights = member_weights(fit, scatter)
        logs = fit.log_weights.reshape(weights.shape)[path]
        groups: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, member in enumerate(fit.members):
            if np.isfinite(logs[index]):
                groups[member.shape, member.scatter].append(index)
        best = np.array([own[logs[own].argmax()] for own in groups.values()])
        shares = np.array([self.path_weights @ weights[:, own].sum(1) for own in groups.values()])
        return best + path * len(fit.members), shares

    def laws_at(self, rows: Ints, allowance: float) -> WearLaws:
        """These rows of the family, with their life rates for an allowance."""
        laws, paths = self.family.laws.take(rows), rows // len(self.family.members)
        return replace(laws, scale=laws.scale * self.acceleration_factors(allowance)[paths])

    def draws(self, allowance: float, scatter: str | None = None) -> WearLaws:
        """Equally likely laws that the bench allows, with their life rates for an allowance.

        A draw takes a path and a law by their weights, then the scatter and the terms from that
        law's posterior under the usual flat prior. [Gelman and others 2013, section 14.2]
        The points are a fixed Sobol set, so no result depends on a seed or a name.
        """
        fit, (choice, chi, normals) = self.family, _points()
        weights = np.cumsum(self.path_weights[:, None] * member_weights(fit, scatter))
        rows: Ints = np.searchsorted(weights / weights[-1], choice)
        laws = self.laws_at(rows, allowance)
        scatters = laws.scatter * _scatter_factors(fit.freedom[rows], chi)
        shifts = np.vecdot(fit.covariance_roots[rows], normals[:, None]) * scatters[:, None]
        # A node that is lost in noise has a vast error in its log, but not in its rate.
        linear = laws.quadratic[:, None] & (shifts > 1)
        shifts = np.where(linear, 1 + np.log(np.maximum(shifts, 1)), shifts)
        return replace(laws, terms=laws.terms + shifts, scatter=scatters)


def fit_wear_model(
    loads: Floats, paths: Sequence[FittedPath], specimens: Ints, degree: int = 2
) -> WearModel:
    """One load, in the bench's unit, and one specimen's number for each rate.

    Wear goes to zero with load under every law, so tests without load are left out.
    """
    loaded = np.flatnonzero(loads > 0)
    rates = np.array([path.rates[loaded] for path in paths])
    errors = np.array([path.errors[loaded] for path in paths])
    weights = np.array([one.weight for one in paths])
    likeliest = int(weights.argmax())
    family = fit_family(loads[loaded], rates, errors, specimens[loaded], degree, likeliest)
    return WearModel(family, [one.path for one in paths], weights)


@cache
def _points() -> tuple[Floats, Floats, Floats]:
    points = qmc.Sobol(5, scramble=False).random(_DRAWS) + 0.5 / _DRAWS
    return points[:, 0], points[:, 1], special.ndtri(points[:, 2:])


def _scatter_factors(freedom: Floats, shares: Floats) -> Floats:
    """The true sd over its estimate, √(ν/χ²), with χ² at these shares."""
    deviates = np.linspace(-3.4, 3.4, 25)
    distinct, index = np.unique(freedom.round(1), return_inverse=True)
    halves = distinct[:, None] / 2
    table = np.log(halves / special.gammaincinv(halves, special.ndtr(deviates))) / 2
    # Inverting the gamma law is slow, so the draws are read from a short table for each ν.
    places = (special.ndtri(shares) - deviates[0]) / (deviates[1] - deviates[0])
    logs = np.interp(places + index * len(deviates), np.arange(table.size), table.ravel())
    return np.asarray(np.exp(logs))
