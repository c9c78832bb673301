"""Hinge life: T = Δ / V, for a wear rate V that scatters with the load and between specimens."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.load import Allowance, Load, LoadPoints, RateLaw
from loadlife.subjects.hinge.maths.rates import Rates, Scatter

View = Literal["drawn", "averaged", "by-machine"]
"""Each hinge keeps one drawn load; or meets all loads; or meets all loads of its own machine."""

LOAD_POINTS = 31
"""Of a curve against load, and of the search for the allowable load, which shares their rates."""

SEARCH_REACH = 3.0
"""The allowable load is sought up to this many times the highest tested load: a judgement."""


@dataclass(frozen=True)
class MachineLoad:
    """`relative_usage` is how much this machine's hinge moves, relative to the whole record."""

    load: Load
    relative_usage: float = 1.0


@dataclass(frozen=True)
class HingeService:
    """A kind of hinge in service. Everything is in the bench's units. [Andreev]

    `usage_error` is the relative standard error of how far the hinge moves in a machine hour.
    """

    wear: RateLaw
    load: Load
    allowance: Allowance
    scatter: Scatter = "normal"
    machines: Sequence[MachineLoad] = ()
    usage_error: float = 0.0
    _known: dict[tuple[int, float], Rates] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def lognormal_share(self) -> float:
        return float(self.scatter != "normal") if isinstance(self.scatter, str) else self.scatter

    def rates(self, view: View = "drawn", load_factor: float = 1.0) -> Rates:
        """The law of the wear rate, with the load times `load_factor`."""
        if view == "by-machine":
            rates = self._by_machine(load_factor)
        else:
            rates = self._at(self.load, load_factor)
            rates = rates.by_group([len(rates.means)], [1.0]) if view == "averaged" else rates
        # It is the scatter within a component that smooths the integral over the allowance.
        smoothing = rates.sd if view == "drawn" else float(rates.sds.min())
        ratios = self.allowance.ratios(smoothing / (abs(rates.mean) + rates.sd))
        return replace(rates, allowance=ratios)

    def machine_rates(self, load_factor: float = 1.0) -> list[Rates]:
        """Each machine's rates over its own loads, at its own relative_usage."""
        return [self._at(one.load, load_factor).times(one.relative_usage) for one in self.machines]

    def _by_machine(self, factor: float) -> Rates:
        """All machines' loads at once, since a fleet may have hundreds."""
        if (known := self._known.get(key := (id(self.machines), factor))) is None:
            parts = [one.load.points(self.wear, factor) for one in self.machines]
            sizes, usages = (
                [len(it.values) for it in parts],
                [it.relative_usage for it in self.machines],
            )
            weights = np.concatenate([it.weights for it in parts]) / len(parts)
            points = LoadPoints(np.concatenate([it.values for it in parts]), weights)
            known = Rates.at_loads(self.wear, points, self.scatter).by_group(sizes, usages)
            self._known[key] = known
        return known

    def _at(self, load: Load, factor: float) -> Rates:
        if (known := self._known.get(key := (id(load), factor))) is None:
            known = Rates.at_loads(self.wear, load.points(self.wear, factor), self.scatter)
            self._known[key] = known
        return known

    def lives(self, rates: ArrayLike) -> Floats:
        """The lives at these equivalent rates; infinite where nothing wears."""
        with np.errstate(divide="ignore"):
            return self.allowance.mean / np.maximum(np.asarray(rates, dtype=np.float64), 0.0)

    def gamma_lives(self, shares: ArrayLike, view: View = "drawn", factor: float = 1.0) -> Floats:
        """The times that these shares of hinges outlast, with the load times `factor`."""
        return self.lives(self.rates(view, factor).quantiles(shares))

    def failure_probability(
        self, times: ArrayLike, view: View = "drawn", factor: float = 1.0
    ) -> Floats:
        """1 − R(t)."""
        limits = self.allowance.mean / np.maximum(np.asarray(times, dtype=np.float64), 1e-100)
        return np.clip(self.rates(view, factor).share_above(limits), 0.0, 1.0)

    def allowable_loads(self, shares: Floats, life: float, view: View) -> list[float | None]:
        """For each share, the mean load at which R(`life`) first falls to it."""
        if self.load.mean <= 0:
            return [None] * len(shares)

        @cache
        def reliability(mean_load: float) -> float:
            return 1 - float(self.failure_probability(life, view, mean_load / self.load.mean)[0])

        tested = self.wear.tested
        beyond = np.linspace(tested.high, SEARCH_REACH * tested.high, 17)[1:]
        loads = np.concatenate([np.linspace(tested.low, tested.high, LOAD_POINTS), beyond])

        def crossing(share: float) -> float | None:
            for low, high in pairwise(loads):
                if reliability(low) >= share > reliability(high):
                    root = optimize.brentq(
                        lambda at: reliability(at) - share, low, high, xtol=1e-10 * high
                    )
                    return float(root)
            return None

        return [crossing(share) for share in shares]
