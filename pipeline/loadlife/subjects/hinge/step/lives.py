"""The life figures of one hinge under one view of its load, as the results hold them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.bounds import PaperEstimate
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.life import LOAD_POINTS
from loadlife.subjects.hinge.maths.load import ONE
from loadlife.subjects.hinge.results import (
    GammaLife,
    HingeLives,
    LoadCurve,
    Machine,
    Rate,
    ReliabilityCurve,
)
from loadlife.subjects.hinge.step.setup import Setup

_USUAL_GAMMA = 90.0
BOUND_SHARES = special.ndtr(np.linspace(3.8, -2.2, 21))
_CURVE_SHARES = special.ndtr(np.linspace(3.8, -2.2, 61))

Estimate = TypeVar("Estimate", PaperEstimate, Forecast)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def gamma_key(percent: float) -> str:
    return f"{percent:.10g}"


def main_percent(setup: Setup) -> float:
    """The required gamma, or else the one nearest to the usual."""
    usual = min(setup.percents, key=lambda percent: abs(percent - _USUAL_GAMMA))
    return setup.hinge.required_gamma or usual


def rate_figures(setup: Setup, estimate: PaperEstimate | Forecast) -> Rate:
    rates = replace(estimate.service.rates(estimate.view), allowance=ONE)
    limit, units = setup.hinge.rate_limit, setup.bench.units
    return {
        "mean": rates.mean,
        "sd": rates.sd,
        "share_not_positive": max(1 - float(rates.share_above(0.0)[0]), 0.0),
        "share_above_limit": float(rates.share_above(limit.to(units.rate))[0]) if limit else None,
    }


def no_lives(setup: Setup, estimate: PaperEstimate) -> HingeLives:
    keys = [gamma_key(percent) for percent in setup.percents]
    return {
        "rate": rate_figures(setup, estimate),
        "life_at_mean_rate": None,
        "gamma_life": {key: {"value": None, "lower": None} for key in keys},
        "reliability_at_service_life": None,
        "failure_probability_at_service_life": None,
        "reliability_lower": None,
        "allowable_load": dict.fromkeys(keys if setup.service_life else ()),
        "reliability_curve": {"time": [], "reliability": []},
        "lower_curve": None,
        "load_curve": None,
    }


@dataclass(frozen=True)
class Lives(Generic[Estimate]):
    """`estimate` counts the bench's time. `on_hour_meter` is the same in machine time."""

    setup: Setup
    estimate: Estimate
    confidence: float

    @cached_property
    def keys(self) -> list[str]:
        return [gamma_key(percent) for percent in self.setup.percents]

    @cached_property
    def shares(self) -> Floats:
        return np.asarray(np.array(self.setup.percents) / 100)

    @cached_property
    def on_hour_meter(self) -> Estimate:
        if self.estimate.view != "by-machine" and not self.setup.duty.usage_error:
            return self.estimate
        return replace(self.estimate, service=self.setup.on_hour_meter(self.estimate.service))

    @property
    def on_service_clock(self) -> Estimate:
        """On the clock that `service_life` is counted by."""
        is_forecast = isinstance(self.estimate, Forecast)
        by_meter = self.setup.is_judged_by_meter and (self.setup.service_life or is_forecast)
        return self.on_hour_meter if by_meter else self.estimate

    def figures(self) -> HingeLives:
        service, view = self.estimate.service, self.estimate.view
        timed, life = self.on_service_clock.service, self.setup.service_life
        # With the asked shares among them, the bounds of a life and of R never disagree.
        shares = np.union1d(
            BOUND_SHARES, self.shares if isinstance(self.on_service_clock, Forecast) else []
        )
        rate, bounds = (
            rate_figures(self.setup, self.estimate),
            self._lower(self.on_service_clock, shares[::-1]),
        )
        failure = float(timed.failure_probability(life, view)[0]) if life else None
        allowable = timed.allowable_loads(self.shares, life, view) if life else []
        lower = None if bounds is None or not life else _reliability_at(life, bounds, shares[::-1])
        return {
            "rate": rate,
            "life_at_mean_rate": finite(service.lives(rate["mean"]).item()),
            "gamma_life": self.gamma_lives(),
            "reliability_at_service_life": None if failure is None else 1 - failure,
            "failure_probability_at_service_life": failure,
            "reliability_lower": None if lower is None else min(lower, 1 - (failure or 0.0)),
            "allowable_load": dict(zip(self.keys, allowable, strict=False)),
            "reliability_curve": curve_of(timed.gamma_lives(_CURVE_SHARES, view), _CURVE_SHARES),
            "lower_curve": None if bounds is None else curve_of(bounds, shares[::-1]),
            "load_curve": self._load_curve() if service.load.mean > 0 else None,
        }

    def machines(self) -> dict[str, Machine]:
        found: dict[str, Machine] = {}
        for name, duty in self.setup.machines.items():
            service = replace(self.estimate.service, load=duty.load, machines=())
            setup = replace(
                self.setup, duty=replace(duty, usage_per_hour=self.setup.duty.usage_per_hour)
            )
            own = Lives(
                setup, replace(self.estimate, service=service, view="averaged"), self.confidence
            )
            found[name] = {
                "hours": duty.hours,
                "mean_load": duty.load.mean,
                "mean_rate": service.rates().mean,
                "gamma_life": own.gamma_lives(duty.relative_usage),
            }
        return found

    def gamma_lives(
        self, relative_usage: float = 1.0, *, bounded: bool = True
    ) -> dict[str, GammaLife]:
        lives = self._lives(self.estimate, bounded)
        on_hour_meter = (
            lives
            if self.on_hour_meter is self.estimate
            else self._lives(self.on_hour_meter, bounded)
        )
        return self.entries(lives, on_hour_meter / relative_usage)

    def entries(self, lives: Floats, on_hour_meter: Floats) -> dict[str, GammaLife]:
        """From a row for each gamma, with the life and its bound or NaN, on each clock."""
        found: list[GammaLife] = [{"value": finite(a), "lower": finite(b)} for a, b in lives]
        if clock := self.setup.duty.usage_per_hour:
            for entry, (value, lower) in zip(found, on_hour_meter / clock, strict=True):
                entry["machine_hours"], entry["machine_hours_lower"] = finite(value), finite(lower)
        return dict(zip(self.keys, found, strict=True))

    def _lower(self, estimate: Estimate, shares: Floats) -> Floats | None:
        if not estimate.has_bound:
            return None
        return estimate.service.lives(estimate.margins(shares, self.confidence).upper)

    def _lives(self, estimate: Estimate, bounded: bool) -> Floats:
        lower = self._lower(estimate, self.shares) if bounded else None
        bounds = np.full(len(self.shares), np.nan) if lower is None else lower
        return np.column_stack([estimate.service.gamma_lives(self.shares, estimate.view), bounds])

    def _load_curve(self) -> LoadCurve:
        timed, view, life = (
            self.on_service_clock.service,
            self.estimate.view,
            self.setup.service_life,
        )
        service = timed if isinstance(self.estimate, Forecast) else self.estimate.service
        mean, tested = service.load.mean, service.wear.tested
        loads = np.linspace(min(tested.low, mean), max(tested.high, mean), LOAD_POINTS)
        quantiles: list[Floats] = []
        failed = []
        for load in loads:
            rates = service.rates(view, load / mean)
            is_smooth = len(quantiles) > 2 and np.isfinite(quantiles[-3:]).all()
            guess = 3 * (quantiles[-1] - quantiles[-2]) + quantiles[-3] if is_smooth else None
            quantiles.append(rates.quantiles(self.shares, near=guess))
            if life:
                rates = rates if timed is service else timed.rates(view, load / mean)
                failed.append(float(rates.share_above(service.allowance.mean / life)[0]))
        return {
            "mean_load": loads.tolist(),
            "gamma_life": {
                key: [finite(hours) for hours in row]
                for key, row in zip(self.keys, service.lives(quantiles).T.tolist(), strict=True)
            },
            "reliability_at_service_life": (1 - np.clip(failed, 0, 1)).tolist() if life else None,
        }


def curve_of(lives: Floats, shares: Floats) -> ReliabilityCurve:
    """The long tail is cut, or it would squeeze the part that matters into the margin."""
    lives = np.minimum.accumulate(lives[::-1])[::-1]
    finite_lives = lives[np.isfinite(lives) & (shares >= 0.5)]
    kept = np.isfinite(lives) & (lives <= 4 * finite_lives.max(initial=0.0))
    return {"time": [0.0, *lives[kept].tolist()], "reliability": [1.0, *shares[kept].tolist()]}


def _reliability_at(life: float, bounds: Floats, shares: Floats) -> float:
    """The share whose lower bound is `life`. Past the curve's ends, the next lower share."""
    bounds = np.minimum.accumulate(bounds[::-1])[::-1]
    logs = np.log(np.clip(bounds, 1e-300, 1e300))
    deviate = np.interp(math.log(life), logs, special.ndtri(shares), right=-np.inf)
    return float(special.ndtr(deviate))
