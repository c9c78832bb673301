"""The results of `[replacements.NAME]`.

Every `lower` with an `upper` is a two-sided interval at the campaign's confidence. A `lower`
alone is a one-sided bound.
"""

from __future__ import annotations

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.results import WarrantyResult

NoFit = Literal["no-failures", "too-few-failures", "no-scatter", "not-determined"]
NoInterval = Literal["no-wear-out", "planned-not-cheaper"]
LifeLawName = Literal["weibull", "lognormal"]


class BoundedLife(TypedDict):
    value: float | None
    """None only where `assumed_shape` gives a bound from records without a failure."""
    lower: float | None


class LifeFit(TypedDict):
    parameters: dict[str, Interval]
    """The Weibull `shape` and `scale`, or the lognormal `sigma` (of ln life) and `median`."""
    log_likelihood: float | None
    """None for a stated distribution."""
    mean_life: float
    gamma_life: dict[str, BoundedLife]


class FailureMode(TypedDict):
    """One cause of failure, as if it were the only one."""

    failures: int
    weibull: LifeFit | None
    lognormal: LifeFit | None
    gamma_life: dict[str, BoundedLife]
    constant_risk: bool
    """Its failures fix no distribution, so `weibull` has the assumed shape 1 and stands for it."""


class ObservedFailures(TypedDict):
    """The share failed by each time, with no distribution assumed (Kaplan-Meier or Turnbull)."""

    time: list[float]
    failed_share: list[float]


class FailureCurves(TypedDict):
    """The share failed by each time; the times are evenly spaced in their logarithm."""

    time: list[float]
    weibull: list[float] | None
    lognormal: list[float] | None
    forecast: list[float] | None
    inspections: NotRequired[list[float] | None]
    """The named fleet's forecast for a new bushing."""
    modes: NotRequired[list[float] | None]
    """From all the competing modes together."""
    bound: NotRequired[list[float] | None]
    """The upper confidence bound, with `assumed_shape`."""


class ForecastCheck(TypedDict):
    """The failures seen, against those that a forecast expects in the same service."""

    expected_failures: float
    verdict: Literal["agrees", "field-shorter", "field-longer"]


class CostCurve(TypedDict):
    interval: list[float]
    cost_rate: list[float]


class ReplacementPolicy(TypedDict):
    """Replace at the age `interval`, or at failure if that comes first."""

    planned_cost: float
    unplanned_cost: float
    interval: float | None
    no_interval: NoInterval | None
    """Why it is best to run to failure."""
    cost_rate: float
    """Cost per unit of time under the best policy."""
    run_to_failure_cost_rate: float
    saving: float
    """The share of the run-to-failure cost that is saved."""
    failed_share: float
    """The share of parts that fail before they are replaced."""
    curve: CostCurve


class ReplacementsUnits(TypedDict):
    time: str


class ReplacementsResult(TypedDict):
    units: ReplacementsUnits
    hinge: str | None
    failures: int
    survivors: int
    """Both counts are 0 for a stated distribution."""
    law: LifeLawName
    """The distribution behind `gamma_life` and `policy`."""
    no_fit: NoFit | None
    weibull: LifeFit | None
    lognormal: LifeFit | None
    gamma_life: dict[str, BoundedLife]
    """Empty without a fit or a bound. With `modes`, it and `policy` come from those together."""
    observed: ObservedFailures
    curves: FailureCurves
    forecast_check: ForecastCheck | None
    policy: ReplacementPolicy | None
    modes: NotRequired[dict[str, FailureMode]]
    assumed_shape: NotRequired[float | None]
    late_entries: NotRequired[int]
    """The parts that came under observation after they were fitted."""
    fleet: NotRequired[str | None]
    inspections_check: NotRequired[ForecastCheck | None]
    """Against the named fleet's forecast, as `forecast_check` is against the hinge's."""
    warranty: NotRequired[WarrantyResult | None]
