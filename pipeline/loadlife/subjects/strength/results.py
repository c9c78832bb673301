"""Results of `[part.*]`, `[rope.*]`, `[limit_state.*]` and `[structure.*]`.

Show `failure_probability`, not `reliability`: the latter rounds to 1 below a Pf of 1e-16.
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

Covers = Literal["one-application", "applications", "service-time", "record"]
Method = Literal[
    "closed-form",
    "quadrature",
    "importance-sampling",
    "subset-sampling",
    "nested-sampling",
    "no-failure-seen",
]
Basis = Literal["exact", "in_service", "over_record"]
"""The entry that a verdict rests on: `in_service` wherever a service is stated, and else
`over_record` wherever a load is measured."""
Location = Literal[
    "top-left", "top", "top-right", "right", "bottom-right", "bottom", "bottom-left", "left",
    "surface",
]  # fmt: skip


class Linearized(TypedDict):
    """The papers' method, for one application. β is None where the margin has no slope."""

    covers: Literal["one-application"]
    stress_mean: float | None
    """None for a limit state, like the next three."""
    stress_sd: float | None
    strength_mean: float | None
    strength_sd: float | None
    margin_mean: float
    margin_sd: float
    beta: float | None
    failure_probability: float | None
    reliability: float | None
    shares: dict[str, float]
    """Each variable's share of the margin's variance."""


class Reliability(TypedDict):
    """A failure probability without linearization, and what it covers."""

    covers: Covers
    applications: float | None
    service_time: float | None
    failure_probability: float | None
    """None where only a bound is known; `reliability` and `beta` are then None too."""
    failure_probability_below: float | None
    """The upper bound that stands in for a probability that could not be found."""
    reliability: float | None
    beta: float | None
    """−Φ⁻¹(Pf). Also None where failure is certain."""
    method: Method
    relative_error: float | None
    """Of Pf: one standard error for sampling, the change with the grid for quadrature."""
    failure_probability_upper: float | None
    """The confidence bound from sample sizes `n` and from the finite number of recorded peaks."""
    reliability_lower: float | None
    shares: dict[str, float]
    """Each variable's share of the risk, largest first. Channels recorded together have one."""


class Input(TypedDict):
    """A quantity as it was used."""

    law: str
    """A distribution's name, `two-mode`, `constant` or `measured`."""
    mean: float
    sd: float
    unit: str
    n: int | None
    channel: str | None
    at_most: NotRequired[float | None]


class WorstLoad(TypedDict):
    """One of the record's worst peaks for the mean part, and where to find it."""

    machine: str
    file: str
    time: float | None
    """In seconds from the start of the file; None where the records have no time."""
    channel: str
    """The one that adds the most."""
    level: float
    """The stress, or a limit state's margin."""
    concentration: NotRequired[float]
    """The mean factors that `level` includes, like the next."""
    dynamic_factor: NotRequired[float]
    loads: dict[str, float]
    """Under the keys of `inputs`, and in their units."""


class UnderFittedLaws(TypedDict):
    """The failure probability with each channel's best fitted distribution, for comparison."""

    laws: dict[str, str]
    exact: float | None
    """For one application; None where there is only a bound."""
    in_service: float | None
    """Over the stated `applications`. A service time rests on the peaks alone."""


class Densities(TypedDict):
    """Probability densities for one application, on one axis."""

    values: list[float]
    stress: list[float] | None
    """None for a constant, which stands at its mean in `linearized`, and for a limit state."""
    strength: list[float] | None
    margin: list[float] | None
    """Only for a limit state, which fails below zero."""


class ContourPoint(TypedDict):
    location: Location
    x: float
    """From the centre, along the width."""
    y: float
    stress_mean: float
    stress_sd: float
    beta: float | None


class SectionResult(TypedDict):
    shape: Literal["round", "tube", "rectangle", "box"]
    dimensions: dict[str, float]
    area: float
    theory: Literal["max-shear", "von-mises"]
    governing_point: ContourPoint
    """The point with the lowest linearized β."""
    contour: list[ContourPoint]
    """Clockwise round a box or rectangle; empty for a round bar or tube."""


class GaugeAgreement(TypedDict):
    """A gauge against the calculated normal stress, without concentration or dynamic factor."""

    channel: str
    at: Location | None
    """None where magnitudes are compared with the most stressed point."""
    compared: Literal["sample-by-sample", "moments"]
    measured_mean: float
    measured_sd: float
    calculated_mean: float
    calculated_sd: float
    difference: float | None
    """The root mean square of the difference, over that of the gauge."""
    correlation: float | None
    measured: list[float]
    """With `calculated`, simultaneous pairs to plot; empty when only moments are compared."""
    calculated: list[float]


class Peaks(TypedDict):
    """The record's peaks behind a service time. Levels are stresses, or a limit state's margins.

    The counts and the curves are those of the way to fail that governs in service.
    """

    recorded_time: float
    count: int
    fitted: int
    """How many of the worst peaks the tail was fitted to."""
    tail_exponent: float
    """Of the Weibull tail that rises as the fitted one does: 1 is exponential, and 2 that of a
    Gaussian vibration."""
    worst_recorded: float
    worst_in_service: float
    """The level passed once in the service time, on average."""
    worst_in_service_bound: float
    observed_levels: list[float]
    observed_rates: list[float]
    """Peaks beyond each level, per unit of time."""
    rates: list[float]
    fitted_levels: list[float]
    bound_levels: list[float]


class SizeCurve(TypedDict):
    """Failure probabilities against the solved quantity; None where there is only a bound."""

    values: list[float]
    linearized: list[float | None]
    exact: list[float | None]
    in_service: list[float | None] | None
    over_record: NotRequired[list[float | None] | None]


class Sensitivity(TypedDict):
    """What follows when one variable's scatter is `Size.scatter_factor` times as large."""

    failure_probability: float | None
    """At the solved value."""
    value: float | None
    """The value that then meets the target."""


class SizeResult(TypedDict):
    """The value that gives the target reliability. `linearized` and `exact` are for one load."""

    solve: str
    reliability: float
    unit: str
    current: float
    linearized: float | None
    exact: float | None
    in_service: float | None
    over_record: NotRequired[float | None]
    """Given where it is the basis."""
    basis: Basis
    """The answer to use, for the worst machine; `mass_saved` and `sensitivity` belong to it."""
    set_by_buckling: NotRequired[bool]
    """A wall would buckle before it yields, and the answer allows for that."""
    mass_saved: float | None
    """A share of the present mass; negative where the part must grow."""
    curve: SizeCurve
    scatter_factor: float
    sensitivity: dict[str, Sensitivity]


class ServiceCurve(TypedDict):
    """How the risk grows, up to the stated service; None where there is only a bound."""

    values: list[float]
    """Applications or times, as `in_service.covers` says."""
    failure_probability: list[float | None]


class RiskResult(TypedDict):
    exact: Reliability
    in_service: Reliability | None
    over_record: NotRequired[Reliability | None]
    """The chance that the recorded loads themselves break it; None where none is measured."""
    by_machine: NotRequired[dict[str, Reliability]]
    """The risk on the `basis`, from each machine's own records."""
    governing_machine: NotRequired[str | None]
    """The machine that the verdict rests on; None where the pooled records are the worst."""
    service_curve: ServiceCurve | None
    basis: Basis
    required_reliability: float | None
    requirement_met: bool | None
    """None without a requirement. False also where a mere bound cannot show that it is met."""
    units: dict[str, str]
    """`stress` (of margins too; a force for a rope with no diameter), `length`, `area`, `time`."""


class LimitStateResult(RiskResult):
    inputs: dict[str, Input]
    formula: str | None
    """None for a part or rope."""
    linearized: Linearized
    safety_factor: float | None
    """Mean strength over mean stress. For a rope, breaking force over peak tension. For a formula,
    its added terms over its subtracted ones. Measured loads are at their worst recorded values."""
    densities: Densities
    peaks: Peaks | None
    size: SizeResult | None
    worst_loads: NotRequired[list[WorstLoad]]
    fitted_law: NotRequired[UnderFittedLaws | None]


class PartResult(LimitStateResult):
    section: SectionResult | None
    gauges: list[GaugeAgreement]


class RopeResult(LimitStateResult):
    dynamic_factor: float
    breaking_force: float
    """In `units.force`, like `peak_tension`."""
    peak_tension: float
    """The dynamic factor times the mean tension, or times the largest recorded one."""


class StructureMember(TypedDict):
    """One section of a structure, on the structure's `basis`."""

    kind: Literal["part", "rope", "limit_state"]
    failure_probability: float | None
    failure_probability_below: float | None
    beta: float | None
    solve: str | None
    """None where the section has no dimension to solve for; the next four are then None too."""
    unit: str | None
    current: float | None
    equal_strength: float | None
    mass_saved: float | None


class EqualStrength(TypedDict):
    """The structure with every section at its `equal_strength` size."""

    reliability: float | None
    """The target for the whole. None where the sections are brought to the level of the weakest."""
    section_failure_probability: float
    failure_probability: float | None
    mass_saved: float | None
    """For sections of equal length."""


class StructureResult(RiskResult):
    """A structure fails when any of its sections does."""

    sections: dict[str, StructureMember]
    weakest: str
    shared: list[list[str]]
    """Groups of `section.key` that are one random variable."""
    failure_probability_if_independent: float | None
    equal_strength: EqualStrength | None
