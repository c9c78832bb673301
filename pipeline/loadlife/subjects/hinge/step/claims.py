"""The warranty claims that a hinge's forecast leads one to expect."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.bounds import field_margins
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.step.lives import Lives
from loadlife.subjects.warranty.results import WarrantyResult
from loadlife.subjects.warranty.step import warranty_result

_DEVIATES = np.linspace(6.0, -4.0, 81)


def warranty_of(lives: Lives[Forecast]) -> WarrantyResult | None:
    """The interval is two-sided, and covers the bench and the records."""
    setup = lives.setup
    if not (warranty := setup.hinge.warranty):
        return None
    forecast = (
        lives.on_hour_meter if setup.counts_machine_time(warranty.age.unit) else lives.estimate
    )
    per_age, service = setup.bench_time_in(warranty.age.unit), forecast.service

    def estimate(ages: Floats) -> Floats:
        return service.failure_probability(ages * per_age, forecast.view)

    if not forecast.has_bound:
        return warranty_result(warranty, estimate)
    shares, level = special.ndtr(_DEVIATES), (1 + lives.confidence) / 2
    margins = field_margins(service, forecast.view, shares, level)
    wears = (margins.rates > 0) & np.isfinite(margins.rates)
    if not wears.any():
        return warranty_result(warranty, estimate)
    rates = margins.rates[wears]
    field = np.log1p(margins.field[wears] / rates)
    slower, faster = (
        np.hypot(forecast.log_rate_quantiles(shares[wears], end), field)
        for end in (1 - level, level)
    )

    def moved(log_factors: Floats, ages: Floats) -> Floats:
        """Each quantile of the life is divided by its factor."""
        logs = np.log(service.lives(rates))
        bounds = np.minimum.accumulate((logs - log_factors)[::-1])[::-1]
        shifts = np.interp(np.log(np.maximum(ages * per_age, 1e-300)), bounds, logs - bounds)
        return estimate(ages * np.exp(shifts))

    return warranty_result(warranty, estimate, partial(moved, -slower), partial(moved, faster))
