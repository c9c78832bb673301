"""Hinge life: T = Δ / V, for a wear rate V that scatters with the load and between specimens."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from loadlife.arrays import Floats
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.hinge.maths.load import Allowance, Load
from loadlife.subjects.hinge.maths.rates import Rates, ScatterLaw

View = Literal["drawn", "averaged", "by-machine"]
"""Each hinge keeps one drawn load; or meets all loads; or meets all loads of its own machine."""

SEARCH_REACH = 3.0
"""The allowable load is sought up to this many times the highest tested load."""


@dataclass(frozen=True)
class MachineLoad:
    """`pace` is how much this machine's hinge moves, relative to the whole record."""

    load: Load
    pace: float = 1.0


@dataclass(frozen=True)
class HingeService:
    """A kind of hinge in service. Everything is in the bench's units."""

    wear: WearLaw
    load: Load
    allowance: Allowance
    scatter: ScatterLaw = "normal"
    machines: Sequence[MachineLoad] = ()

    def rates(self, view: View = "drawn", load_factor: float = 1.0) -> Rates:
        if view == "by-machine":
            rates = Rates.averaged(self.machine_rates(load_factor))
        else:
            rates = self._at(self.load, load_factor)
            rates = Rates.averaged([rates]) if view == "averaged" else rates
        # It is the scatter within a component that smooths the integral over the allowance.
        smoothing = rates.sd if view == "drawn" else float(rates.sds.min())
        ratios = self.allowance.ratios(smoothing / (abs(rates.mean) + rates.sd))
        return replace(rates, allowance=ratios)

    def machine_rates(self, load_factor: float = 1.0) -> list[Rates]:
        return [self._at(one.load, load_factor).times(one.pace) for one in self.machines]

    def _at(self, load: Load, factor: float) -> Rates:
        return Rates.at_loads(self.wear, load.points(self.wear, factor), self.scatter)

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

        def reliability(mean_load: float) -> float:
            return 1 - float(self.failure_probability(life, view, mean_load / self.load.mean)[0])

        tested = self.wear.tested
        beyond = np.linspace(tested.high, SEARCH_REACH * tested.high, 17)[1:]
        loads = np.concatenate([np.linspace(tested.low, tested.high, 33), beyond])
        values = np.array([reliability(load) for load in loads])

        def crossing(share: float) -> float | None:
            falls = np.flatnonzero((values[:-1] >= share) & (values[1:] < share))
            if not len(falls):
                return None
            low, high = loads[falls[0] : falls[0] + 2]
            root = optimize.brentq(lambda at: reliability(at) - share, low, high, xtol=1e-10 * high)
            return float(root)

        return [crossing(share) for share in shares]
