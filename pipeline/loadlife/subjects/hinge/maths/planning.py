"""What to test next: how much further specimens or records would raise the forecast's bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.bench.maths.wear_levels import LoadLevels
from loadlife.subjects.hinge.maths.bounds import Margins, MoreRecords
from loadlife.subjects.hinge.maths.forecast import Forecast

_MOST_LEVELS_TRIED = 12
_NEAR_A_LEVEL = 0.05  # of the tested range: a judgement


@dataclass(frozen=True)
class FurtherWork:
    """`amount` counts specimens; for records it is the share of the present ones that is added."""

    action: Literal["specimens", "field-hours", "machines"]
    amount: float
    load: float | None
    lower: float


@dataclass(frozen=True)
class BenchPlan:
    lower: float
    bench_share: float
    options: list[FurtherWork]


def plan_tests(
    forecast: Forecast, levels: LoadLevels, share: float, confidence: float, *, recorded: bool
) -> BenchPlan | None:
    """For the life that `share` of hinges outlast, in the bench's units.

    Each option supposes that the new results agree with the present estimates.
    """
    shares, service = np.array([share]), forecast.service

    def lower(margins: Margins) -> float:
        return float(service.lives(margins.upper)[0])

    def with_records(more: MoreRecords) -> float:
        return lower(forecast.margins(shares, confidence, more))

    now = forecast.margins(shares, confidence)
    bench, field = float(now.bench[0]) ** 2, float(now.field[0]) ** 2
    if not (bench + field and 0 < lower(now) < math.inf):
        return None
    count, options = max(round(float(np.median(levels.count))), 3), []
    loads = _loads_to_try(forecast, levels)
    for load, left in zip(loads, _remaining_sd(forecast, share, loads, count), strict=True):
        margin = now.rates * ((1 + now.bench / now.rates) ** left - 1)
        bound = lower(replace(now, bench=margin))
        options.append(FurtherWork("specimens", count, float(load), bound))
    if recorded:
        options += [
            FurtherWork("field-hours", added, None, with_records(MoreRecords(hours=1 + added)))
            for added in (1.0, 3.0)
        ]
    if len(service.machines) > 1:
        options.append(FurtherWork("machines", 1.0, None, with_records(MoreRecords(machines=2))))
    ranked = sorted(options, key=lambda one: -one.lower)
    return BenchPlan(lower(now), bench / (bench + field), ranked)


def _remaining_sd(forecast: Forecast, share: float, loads: Floats, count: int) -> Floats:
    """The share of the log quantile's sd that `count` more specimens at each load would leave.

    They measure that load's mean and cv. The draws say how the quantile goes with those two, as
    in an ensemble Kalman filter. [Evensen 1994]
    """
    assert forecast.draws is not None
    wanted = np.log(forecast.rate_ratios(special.ndtri([share]))[:, 0])
    means, sds = forecast.draws.at(loads)
    left = []
    for mean, cv in zip(means.T, (sds / means).T, strict=True):
        logs = np.array([wanted, np.log(mean), np.log(cv)])
        # With few specimens the draws have tails too long for a covariance.
        covariance = np.cov(np.clip(logs, *np.quantile(logs, [0.02, 0.98], axis=1)[..., None]))
        noise = np.diag([math.log1p(np.median(cv) ** 2) + 1e-30, 0.5]) / count
        gain = covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:] + noise, covariance[0, 1:])
        left.append(math.sqrt(max(1 - gain / (covariance[0, 0] or 1.0), 0.0)))
    return np.array(left)


def _loads_to_try(forecast: Forecast, levels: LoadLevels) -> Floats:
    """The tested levels, and the load that does the heavier wear if no level is near it."""
    law, bins = forecast.law, forecast.service.load.histogram()
    loads = levels.load[:: math.ceil(len(levels.load) / _MOST_LEVELS_TRIED)]
    wear = np.cumsum(bins.weights * law.mean(bins.values))
    heavy = float(f"{abs(bins.values[np.searchsorted(wear, 0.85 * wear[-1])]):.2g}")
    if np.abs(loads - heavy).min() > _NEAR_A_LEVEL * 2 * law.tested.half_width:
        loads = np.append(loads, heavy)
    return np.asarray(loads[loads > 0])


def sample_factor(gap: float, own: float, other: float) -> float | None:
    """How many times larger a sample must be for the joint margin to shrink to `gap`.

    Its `own` margin falls as the root of its size, and joins the `other` in quadrature. All three
    are logs of ratios. None where no size would do.
    """
    return own**2 / (gap**2 - other**2) if gap > other and own else None


def depth_to_test(
    start: float, end: float, exponent: float, rate: float, gain: float, allowance: float
) -> tuple[float, float, float]:
    """How far tests must go for wear ∝ timeᵇ to show a rate that is `gain` times lower.

    `rate` is the mean one from `start` to `end` at the service load. It gives the wear that such
    tests reached, the wear that they must reach, and their length. All are in the bench's units.
    Tests that reach the `allowance` leave nothing to extrapolate, so none need go further.
    """
    reached = rate * (end - start) / (1 - (start / end) ** exponent)
    longer = math.log(gain) / max(1 - exponent, 1e-3)
    longer = min(longer, max(math.log(allowance / reached), 0.0) / exponent)
    return reached, reached * math.exp(exponent * longer), end * math.exp(longer)
