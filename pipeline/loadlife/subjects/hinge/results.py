"""The results of a `[hinge.*]` table, in its bench's units. Keys such as "90" are gamma in %."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.subjects.breakdown import ByLabel
from loadlife.subjects.warranty.results import WarrantyResult

Basis = Literal["one-load", "averaged", "by-machine"]


class HingeUnits(TypedDict):
    life: str
    load: str
    wear: str
    rate: str


class GammaLife(TypedDict):
    """The life that gamma % of hinges outlast, and its one-sided lower confidence bound.

    `value` is None where that share of hinges never wears out, `lower` where nothing rests on
    a sample. The machine hours are there when the hinge has a `clock`.
    """

    value: float | None
    lower: float | None
    machine_hours: NotRequired[float | None]
    machine_hours_lower: NotRequired[float | None]


class Rate(TypedDict):
    mean: float
    sd: float
    share_not_positive: float
    share_above_limit: float | None
    """P(V > `rate_limit`), where that is stated."""


class ReliabilityCurve(TypedDict):
    time: list[float]
    reliability: list[float]


class LoadCurve(TypedDict):
    """The whole load law is scaled by one factor to each of these mean loads."""

    mean_load: list[float]
    gamma_life: dict[str, list[float | None]]
    reliability_at_service_life: list[float] | None


class HingeLives(TypedDict):
    """The figures under one assumption about how load varies between and within hinges."""

    rate: Rate
    life_at_mean_rate: float | None
    gamma_life: dict[str, GammaLife]
    reliability_at_service_life: float | None
    failure_probability_at_service_life: float | None
    reliability_lower: float | None
    """The lower confidence bound of `reliability_at_service_life`."""
    allowable_load: dict[str, float | None]
    reliability_curve: ReliabilityCurve
    lower_curve: ReliabilityCurve | None
    load_curve: LoadCurve | None


class Machine(TypedDict):
    """One machine's own record, and the hinges of that machine."""

    hours: float
    """As recorded, without the duty mix."""
    mean_load: float
    mean_rate: float
    gamma_life: dict[str, GammaLife]


class ByMachine(HingeLives):
    machines: dict[str, Machine]


class LifeUnderLaw(TypedDict):
    """The forecast if one law of the family were the true one, and that law's weight."""

    shape: Literal["quadratic", "power", "curved-power"]
    scatter: Literal["normal", "lognormal"]
    weight: float
    gamma_life: dict[str, GammaLife]
    reliability_curve: ReliabilityCurve


class OtherLoad(TypedDict):
    """The forecast under the load's best fitted law; or as `measured`, if the hinge names a law."""

    law: str
    gamma_life: dict[str, GammaLife]
    reliability_curve: ReliabilityCurve


class HingeForecast(HingeLives):
    """The answer to act on: over the family of wear laws, along the bench's path of wear.

    A rate is the allowance over the life. Where the hinge has a `clock`, the times of the curves
    divided by its `per_machine_hour` are machine hours.
    """

    basis: Basis
    laws: list[LifeUnderLaw]
    wear_share_below_tested: float
    wear_share_above_tested: float
    other_load: OtherLoad | None
    machines: dict[str, Machine]


class ServiceLoad(TypedDict):
    """`edges` has one item more than `density`; a constant load has neither."""

    law: str
    """`measured`, `constant`, or the name of a law."""
    channel: str | None
    mean: float
    sd: float
    share_below_tested: float
    share_above_tested: float
    edges: list[float]
    density: list[float]


class MachineClock(TypedDict):
    """One machine hour uses up `per_machine_hour` of life, in the bench's time unit."""

    per_machine_hour: float
    moving_share: float | None
    life_at_mean_rate_hours: float | None
    service_life_hours: float | None
    channel: NotRequired[str | None]
    """The measured angle or speed."""
    gate_deg: NotRequired[float | None]
    """The widest gate that a joint's angle was read with."""


class Approximation(TypedDict):
    """A law fitted to the life. `error` is its largest difference from R(t)."""

    parameters: dict[str, float]
    error: float


class SampledLife(TypedDict):
    value: float | None
    error: float | None


class MonteCarlo(TypedDict):
    samples: int
    gamma_life: dict[str, SampledLife]


class NextTest(TypedDict):
    """Further work, and the lower bound that it would give if the estimates stayed as they are.

    `amount` counts specimens at `load`, more recorded hours, or more recorded machines.
    """

    action: Literal["specimens", "field-hours", "machines"]
    amount: float
    load: float | None
    lower: float
    gain: float
    """The relative rise of the lower bound."""


class Uncertainty(TypedDict):
    """Where the gap between the forecast and its bound comes from, and the best next test first."""

    gamma: str
    bench_share: float
    field_share: float
    next_tests: list[NextTest]


class RoundBore(TypedDict):
    """The depth of wear round the bore, over the forecast's, which puts all wear in one place.

    Angles count counter-clockwise from the x axis of the bushing's member, as it is drawn.
    """

    angles_deg: list[float]
    depths: list[float]
    greatest: float
    greatest_at_deg: float


class HingeResult(HingeLives):
    """`forecast` is the answer, and `requirement_met` is judged on it.

    At the top stand the paper's figures, in which each hinge keeps one drawn load for life.

    `averaged` lets the load fluctuate within a life. `by_machine` averages within each machine
    and keeps the differences between machines; it needs records of two or more.
    """

    bench: str
    rests_on: NotRequired[list[str]]
    """The tables, as `kind.NAME`, that its load and motion come from."""
    units: HingeUnits
    load: ServiceLoad
    scatter_law: Literal["normal", "lognormal", "gamma"]
    wear_limit: float
    initial_wear: float
    allowance: float
    allowance_sd: float
    rate_limit: float | None
    service_life: float | None
    required_gamma: float | None
    requirement_met: bool | None
    clock: MachineClock | None
    forecast: NotRequired[HingeForecast]
    averaged: HingeLives
    by_machine: ByMachine | None
    approximations: dict[str, Approximation]
    power_law_life: float | None
    """`life_at_mean_rate` if wear kept bending as on the bench; only for curves that bend."""
    monte_carlo: MonteCarlo | None
    uncertainty: Uncertainty | None
    by_label: NotRequired[ByLabel]
    """Each label's share of a mean hinge's wear, beside its share of the time."""
    round_bore: NotRequired[RoundBore | None]
    warranty: NotRequired[WarrantyResult | None]
