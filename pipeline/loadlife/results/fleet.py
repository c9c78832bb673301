"""The results of `[fleet.NAME]` and `[replacements.NAME]`.

Every `lower` with an `upper` is a two-sided interval at the campaign's confidence. A `lower`
alone is a one-sided bound.
"""

from __future__ import annotations

from typing import Literal

from typing_extensions import TypedDict

HingeStatus = Literal["past-limit", "due", "serviceable", "no-forecast"]
"""`due`: the chance of passing the limit before the next service is 10 % or more."""
HingeFlag = Literal["single-reading", "reading-fell", "replaced", "speeding-up", "odd-reading"]
NoForecast = Literal["too-few-readings", "no-wear-seen"]
NoFit = Literal["no-failures", "too-few-failures", "no-scatter", "not-determined"]
NoInterval = Literal["no-wear-out", "planned-not-cheaper"]
LifeLawName = Literal["weibull", "lognormal"]


class Interval(TypedDict):
    """An end is None where the data do not bound it, or the value was stated."""

    value: float
    lower: float | None
    upper: float | None


class RemainingLife(TypedDict):
    """Counted from the last inspection; the fleet's own uncertainty is already in it."""

    value: float | None
    """None only with the status `no-forecast`."""
    date: str | None
    """ISO date, where the inspection's date and the daily use are known."""


class Readings(TypedDict):
    """All of a hinge's readings, those of earlier bushings too."""

    time: list[float]
    wear: list[float]


class WearBand(TypedDict):
    """The wear to come, on the time column's clock."""

    time: list[float]
    lower: list[float]
    median: list[float]
    upper: list[float]


class InspectedHinge(TypedDict):
    machine: str | None
    status: HingeStatus
    flags: list[HingeFlag]
    last_time: float
    last_wear: float
    last_date: str | None
    reading_count: int
    """Inspections of the present bushing."""
    replaced_at: list[float]
    """The time of the first reading after each replacement."""
    wear_rate: Interval | None
    """The rate at the last inspection."""
    remaining_life: dict[str, RemainingLife]
    """By gamma: the hinge outlasts `remaining_life["90"]` with a chance of 90 %."""
    chance_before_service: float | None
    """Of passing the limit within `service_interval`. It is resolved to 0.001: show 0 as less."""
    at_load_factor: dict[str, dict[str, float]]
    """Remaining life by load factor, then by gamma."""
    readings: Readings | None
    """For the 200 most urgent hinges."""
    band: WearBand | None
    """For the 12 most urgent hinges that have life left."""


class WearModel(TypedDict):
    """What the inspections say of the fleet as a whole."""

    mean_rate: Interval
    """Averaged over the ages that were inspected."""
    rate_cv: Interval
    """The scatter of the rate between hinges."""
    measurement_sd: Interval
    wander_sd: Interval
    """How far wear strays from a hinge's own path in the usual time between inspections."""
    exponent: Interval
    """Wear grows as age to this power; 1 is a straight line."""


class SparesPeriod(TypedDict):
    """Replacements from `start` to `end`; the first period takes in hinges past the limit."""

    start: float
    end: float
    expected: float
    lower: int
    upper: int
    cumulative_expected: float
    cumulative_lower: int
    cumulative_upper: int


class BenchCheck(TypedDict):
    """Mean wear rates: the inspections' own, and the forecast for the same machines."""

    observed_rate: float
    forecast_rate: float
    ratio: Interval
    verdict: Literal["agrees", "field-faster", "field-slower"]
    """`agrees` means that no difference of 10 % or more is shown; the interval may be wide."""


class FleetUnits(TypedDict):
    time: str
    wear: str
    rate: str


class FleetResult(TypedDict):
    units: FleetUnits
    hinge: str | None
    """The hinge table that gave the prior."""
    wear_limit: float
    service_interval: float | None
    reading_count: int
    counts: dict[HingeStatus, int]
    no_forecast: NoForecast | None
    model: WearModel | None
    hinges: dict[str, InspectedHinge]
    """By id; `MACHINE/ID` for an id that stands on several machines."""
    work_list: list[str]
    """Every key of `hinges`, the most urgent first."""
    spares: list[SparesPeriod]
    spares_from: str | None
    """The ISO date that the periods count from; None for each hinge's last inspection."""
    bench_check: BenchCheck | None


class BoundedLife(TypedDict):
    value: float
    lower: float | None


class LifeFit(TypedDict):
    parameters: dict[str, Interval]
    """`shape` and `scale` of a Weibull law; `sigma` (of ln life) and `median` of a lognormal."""
    log_likelihood: float | None
    """None for a stated law."""
    mean_life: float
    gamma_life: dict[str, BoundedLife]


class ObservedFailures(TypedDict):
    """The share failed by each time, with no law assumed (Kaplan-Meier or Turnbull)."""

    time: list[float]
    failed_share: list[float]


class FailureCurves(TypedDict):
    """The share failed by each time; the times are evenly spaced in their logarithm."""

    time: list[float]
    weibull: list[float] | None
    lognormal: list[float] | None
    forecast: list[float] | None


class ForecastCheck(TypedDict):
    """The failures seen, against those that the hinge forecast expects in the same service."""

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
    """Both counts are 0 for a stated law."""
    law: LifeLawName
    """The law behind `gamma_life` and `policy`."""
    no_fit: NoFit | None
    weibull: LifeFit | None
    lognormal: LifeFit | None
    gamma_life: dict[str, BoundedLife]
    """Empty without a fit."""
    observed: ObservedFailures
    curves: FailureCurves
    forecast_check: ForecastCheck | None
    policy: ReplacementPolicy | None
