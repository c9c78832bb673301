"""The life figures of one hinge under one view of its load, as the results hold them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.bounds import margins
from loadlife.subjects.hinge.maths.life import HingeService, View
from loadlife.subjects.hinge.maths.load import ONE
from loadlife.subjects.hinge.results import (
    GammaLife,
    HingeLives,
    LoadCurve,
    Machine,
    Rate,
    ReliabilityCurve,
)
from loadlife.subjects.hinge.step.setup import HOUR, Setup

_BOUND_SHARES = special.ndtr(np.linspace(3.8, -2.2, 21))
_CURVE_SHARES = special.ndtr(np.linspace(3.8, -2.2, 61))
_LOAD_POINTS = 31


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def gamma_key(percent: float) -> str:
    return f"{percent:.10g}"


@dataclass(frozen=True)
class Forecaster:
    setup: Setup
    confidence: float

    @property
    def percents(self) -> list[float]:
        hinge = self.setup.hinge
        return sorted({*hinge.gamma, *filter(None, [hinge.required_gamma])})

    @property
    def keys(self) -> list[str]:
        return [gamma_key(percent) for percent in self.percents]

    @property
    def shares(self) -> Floats:
        return np.asarray(np.array(self.percents) / 100)

    @property
    def _timed(self) -> HingeService:
        """The service on the clock that `service_life` is counted by."""
        life = self.setup.hinge.service_life
        by_meter = life and self.setup.counts_machine_time(life.unit)
        return self.setup.paced if by_meter else self.setup.service

    def forecast(self, view: View) -> HingeLives:
        service, timed, life = self.setup.service, self._timed, self.setup.service_life
        rate, bounds = self._rate(view), self._lower_lives(timed, view, _BOUND_SHARES)
        failure = float(timed.failure_probability(life, view)[0]) if life else None
        allowable = timed.allowable_loads(self.shares, life, view) if life else []
        lower = None if bounds is None or not life else _reliability_at(life, bounds)
        return {
            "rate": rate,
            "life_at_mean_rate": finite(service.lives(rate["mean"]).item()),
            "gamma_life": self._gamma_lives(service, self.setup.paced, view),
            "reliability_at_service_life": None if failure is None else 1 - failure,
            "failure_probability_at_service_life": failure,
            "reliability_lower": None if lower is None else min(lower, 1 - (failure or 0.0)),
            "allowable_load": dict(zip(self.keys, allowable, strict=False)),
            "reliability_curve": _curve(timed.gamma_lives(_CURVE_SHARES, view), _CURVE_SHARES),
            "lower_curve": None if bounds is None else _curve(bounds, _BOUND_SHARES),
            "load_curve": self._load_curve(view) if service.load.mean > 0 else None,
        }

    def machines(self) -> dict[str, Machine]:
        found: dict[str, Machine] = {}
        paced = self.setup.paced
        for (name, channel), machine in zip(
            self.setup.machines.items(), paced.machines, strict=True
        ):
            own = replace(paced, load=machine.load, machines=())
            found[name] = {
                "hours": (channel.seconds or 0.0) / (channel.moving_share or 1.0) / 3600,
                "mean_load": machine.load.mean,
                "mean_rate": own.rates().mean,
                "gamma_life": self._gamma_lives(own, own, "averaged", machine.pace),
            }
        return found

    def _rate(self, view: View) -> Rate:
        rates = replace(self.setup.service.rates(view), allowance=ONE)
        limit, units = self.setup.hinge.rate_limit, self.setup.bench.units
        above = float(rates.share_above(limit.to(units.rate))[0]) if limit else None
        return {
            "mean": rates.mean,
            "sd": rates.sd,
            "share_not_positive": max(1 - float(rates.share_above(0.0)[0]), 0.0),
            "share_above_limit": above,
        }

    def _lower_lives(self, service: HingeService, view: View, shares: Floats) -> Floats | None:
        if service.wear.mean_covariance is None:
            return None
        return service.lives(margins(service, view, shares, self.confidence).upper)

    def _lives(self, service: HingeService, view: View) -> Floats:
        """A row for each gamma: the life and its bound, NaN where there is none."""
        lower = self._lower_lives(service, view, self.shares)
        bounds = np.full(len(self.shares), np.nan) if lower is None else lower
        return np.column_stack([service.gamma_lives(self.shares, view), bounds])

    def _gamma_lives(
        self, service: HingeService, paced: HingeService, view: View, pace: float = 1.0
    ) -> dict[str, GammaLife]:
        lives = self._lives(service, view)
        found: list[GammaLife] = [{"value": finite(a), "lower": finite(b)} for a, b in lives]
        if self.setup.clock:
            lives = self._lives(paced, view) if view == "by-machine" else lives
            hours = lives / (self.setup.bench_time_in(HOUR) * pace)
            for entry, (value, lower) in zip(found, hours, strict=True):
                entry["machine_hours"], entry["machine_hours_lower"] = finite(value), finite(lower)
        return dict(zip(self.keys, found, strict=True))

    def _load_curve(self, view: View) -> LoadCurve:
        service, timed, life = self.setup.service, self._timed, self.setup.service_life
        mean, tested = service.load.mean, service.wear.tested
        loads = np.linspace(min(tested.low, mean), max(tested.high, mean), _LOAD_POINTS)
        lives = np.transpose([service.gamma_lives(self.shares, view, at / mean) for at in loads])
        curve: LoadCurve = {
            "mean_load": loads.tolist(),
            "gamma_life": {
                key: [*map(finite, row)] for key, row in zip(self.keys, lives, strict=True)
            },
            "reliability_at_service_life": None,
        }
        if life:
            failed = np.ravel([timed.failure_probability(life, view, at / mean) for at in loads])
            curve["reliability_at_service_life"] = (1 - failed).tolist()
        return curve


def _curve(lives: Floats, shares: Floats) -> ReliabilityCurve:
    """The long tail is cut, or it would squeeze the part that matters into the margin."""
    lives = np.minimum.accumulate(lives[::-1])[::-1]
    finite_lives = lives[np.isfinite(lives) & (shares >= 0.5)]
    kept = np.isfinite(lives) & (lives <= 4 * finite_lives.max(initial=0.0))
    return {"time": [0.0, *lives[kept].tolist()], "reliability": [1.0, *shares[kept].tolist()]}


def _reliability_at(life: float, bounds: Floats) -> float:
    """The share whose lower bound is `life`. Past the curve's ends, the next lower share."""
    bounds = np.minimum.accumulate(bounds[::-1])[::-1]
    logs = np.log(np.clip(bounds, 1e-300, 1e300))
    deviate = np.interp(math.log(life), logs, special.ndtri(_BOUND_SHARES), right=-np.inf)
    return float(special.ndtr(deviate))
