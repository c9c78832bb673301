"""The results of `[fleet.NAME]`.

Every `lower` with an `upper` is a two-sided interval at the campaign's confidence. A `lower`
alone is a one-sided bound.
"""

from __future__ import annotations

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.results import WarrantyResult

HingeStatus = Literal["past-limit", "due", "serviceable", "no-forecast"]
"""`due`: the chance of passing the limit before the next service is 10 % or more."""
HingeFlag = Literal[
    "single-reading",
    "reading-fell",
    "replaced",
    "speeding-up",
    "odd-reading",
    "copied-reading",
    "at-ceiling",
    "meter-jumps",
]
ShapeName = Literal["straight", "quickens-with-age", "quickens-with-wear", "slows", "runs-in"]
NoForecast = Literal["too-few-readings", "no-wear-seen"]


class RemainingLife(TypedDict):
    """The fleet's own uncertainty is already in it."""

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
    """From the last inspection, by gamma: the hinge outlasts "90" with a chance of 90 %."""
    hour_meter: NotRequired[float]
    """The time column's clock now: at the meter's last reading, from any source."""
    remaining_now: NotRequired[dict[str, RemainingLife]]
    """The same from `hour_meter`, and 0 where it has run out since the inspection."""
    relative_work: NotRequired[float | None]
    """The logged wear rate of the recent work over that of the inspected hours, with logs."""
    chance_before_service: float | None
    """Of passing the limit within `service_interval` from now. Show 0 as less than 0.001."""
    at_load_factor: dict[str, dict[str, float]]
    """Remaining life by load factor, then by gamma."""
    readings: Readings | None
    """For the 200 most urgent hinges."""
    band: WearBand | None
    """For the 12 most urgent hinges that have life left."""


class FleetWear(TypedDict):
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
    shapes: NotRequired[dict[ShapeName, float]]
    """The weight of each family of paths in the forecasts; they sum to 1."""


class FleetBacktest(TypedDict):
    """Each bushing's later readings were hidden, and one of them forecast."""

    tested: int
    held: int
    """The readings that were no higher than the forecast's 90 % bound."""
    extra_doubt: float
    """The sd of ln(life) that was added to every forecast because too few held, or 0."""
    held_widened: int
    """With that doubt added."""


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
    end_date: NotRequired[str | None]
    """For a period of the calendar, where the dates are known. `end` is then the hinges' mean."""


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
    model: FleetWear | None
    hinges: dict[str, InspectedHinge]
    """By id; `MACHINE/ID` for an id that stands on several machines."""
    work_list: list[str]
    """Every key of `hinges`, the most urgent first."""
    spares: list[SparesPeriod]
    spares_from: str | None
    """The ISO date that the periods count from; None for each hinge's last meter reading."""
    bench_check: BenchCheck | None
    backtest: NotRequired[FleetBacktest | None]
    """None where no bushing was read twice, or the earlier readings give no forecast."""
    new_life: NotRequired[dict[str, float]]
    """By gamma: the age that a new bushing outlasts. Empty without a forecast."""
    warranty: NotRequired[WarrantyResult | None]
