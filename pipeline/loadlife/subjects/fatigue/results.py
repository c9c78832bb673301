"""`fatigue.NAME`: rainflow cycles, Miner's sum and life. Stresses are ranges, in MPa.

A key that is not required is absent from the results that the first release stored.
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.subjects.breakdown import ByLabel

LifeKind = Literal["design", "deterministic", "probabilistic"]
HiddenCause = Literal[
    "cycles-between-files",
    "undersampled",
    "filter-hides-damage",
    "high-gate",
    "unsigned-stress",
    "below-fatigue-limit",
    "point-beyond-knee",
    "wide-classes",
]


class FatigueUnits(TypedDict):
    stress: Literal["MPa"]
    life: Literal["h"]


class CurvePoints(TypedDict):
    """The corners of a line on logarithmic axes."""

    cycles: list[float]
    range: list[float]


class CurveResult(TypedDict):
    standard: str | None
    category: float | None
    slope: float
    range: float
    cycles: float
    knee_cycles: float | None
    knee_range: float | None
    second_slope: float | None
    cutoff_cycles: float | None
    cutoff_range: float | None
    scatter: float | None
    """The standard deviation of log10 of life."""
    survival: float
    """The percentage of parts that outlast the curve."""
    points: CurvePoints
    sn_test: NotRequired[str | None]
    """For a curve with a random fatigue limit, `points` is the curve and `cutoff_range` the
    limit; `slope`, `range` and `cycles` give its line above the tested ranges."""


class Spectrum(TypedDict):
    """Classes of counted range, before any Goodman correction."""

    edges: list[float]
    cycles: list[float]
    cumulative_cycles: list[float]
    """The cycles at or above each class's lower edge."""
    damage_share: list[float]


class RainflowMatrix(TypedDict):
    range_edges: list[float]
    mean_edges: list[float]
    cycles: list[list[float]]
    """One row for each class of range, one column for each class of mean."""


class DamagePart(TypedDict):
    """The part that a file, a mode or a machine has in the damage."""

    name: str
    hours: float | None
    cycles: float
    damage: float
    share: float
    """Of the damage of all parts in the list."""
    life_hours: float | None
    """If all service were like this part."""


class FatigueGammaLife(TypedDict):
    value: float
    lower: NotRequired[float]


class WorstCycle(TypedDict):
    range: float
    mean: float
    count: float
    """1, or 0.5 for a half cycle."""
    file: str
    time: float | None
    """Of its highest point, in seconds from the file's first sample; None without a time base."""


class DamageBuildUp(TypedDict):
    """Miner's sum as recorded, over the files in their natural order."""

    hours: list[float]
    """Of valid samples. Without a time base it runs from 0 to 1."""
    damage: list[float]


class HiddenDamage(TypedDict):
    """Damage that the count may miss."""

    cause: HiddenCause
    share: float
    """Of the damage that there would be with it."""
    life_hours: float | None
    """What `governing_life` would be with it."""


class FatigueReliability(TypedDict):
    time: list[float]
    reliability: list[float]


class FatigueService(TypedDict):
    """The figures at `service_life`."""

    hours: float
    damage: float
    equivalent_range: float
    reliability: float | None
    """None without the curve's scatter, like `failure_probability`."""
    failure_probability: float | None
    governing_failure_probability: NotRequired[float | None]
    """The highest of any machine's. The other figures are for the fleet's average."""


class LifeSpectrum(TypedDict):
    """The governing machine's cycles in the required life, or else in the service life."""

    hours: float
    ranges: list[float]
    """Falling, and before any Goodman correction."""
    cumulative_cycles: list[float]
    """The cycles at or above each range."""
    damage: float
    """The share of `governing_life` that these hours use."""
    factor: float
    """The ranges times this would use just all of it."""
    curve: CurvePoints
    """The one that `governing_life` is on: at `governing_gamma`, and times `damage_limit`."""


# The fleet's average in `hours`: Σ cycles·(range / largest range)³ / 2e6, and its class.
StressHistory = TypedDict("StressHistory", {"hours": float, "parameter": float, "class": str})


class FatigueResult(TypedDict):
    channel: str
    """As FIELD.CHANNEL, or as spectrum.NAME."""
    records: NotRequired[str]
    """The table that holds the records, as kind.NAME."""
    units: FatigueUnits
    curve: CurveResult
    factor: float
    gate: float | None
    goodman_strength: float | None
    damage_limit: float
    residue: Literal["half-cycles-per-file", "half-cycles-per-machine"]
    """What stays unclosed counts as half cycles: at the end of each file or, with `continuous`,
    only at the end of each machine's last file."""
    residue_damage_share: float
    duty_applied: bool
    recorded_hours: float | None
    cycles: float
    """Over the recorded time, with the duty mix applied, like `damage`."""
    largest_range: float
    damage: float
    equivalent_range: float
    """Applied `equivalent_cycles` times on the first slope, it does the record's damage."""
    equivalent_cycles: float
    life_hours: float | None
    no_life: Literal["no-damage", "no-time-base"] | None
    """Why `life_hours` is None."""
    life_hours_lower: NotRequired[float | None]
    """At the campaign's confidence. It covers the record's shortness, and a tested curve's
    uncertainty."""
    life_hours_joined: NotRequired[float | None]
    """With the cycles between each machine's files counted too."""
    life_hours_upper_edges: NotRequired[float | None]
    """For a spectrum: `life_hours` with every cycle at its class's upper edge."""
    hours_to_record: NotRequired[float | None]
    """How much longer to record, until the record's shortness takes at most 20 % off the life."""
    life_kind: LifeKind
    """`design`: from a lower-bound curve. `deterministic`: no scatter was stated.
    `probabilistic`: the life that `curve.survival` per cent of parts outlast."""
    gamma_life: dict[str, FatigueGammaLife]
    """Empty without the curve's scatter."""
    reliability_curve: FatigueReliability | None
    service: FatigueService | None
    stress_history: NotRequired[StressHistory | None]
    """Over `service_life`, or else `required_life`."""
    life_spectrum: NotRequired[LifeSpectrum | None]
    required_life: float | None
    judged_life: float | None
    """What `required_life` is compared with: `governing_life`, where there is a requirement."""
    requirement_met: bool | None
    governing_machine: NotRequired[str | None]
    """The one with the shortest life; None where the records name no machine."""
    governing_life: NotRequired[float | None]
    """That machine's life; with scatter, at `governing_gamma`."""
    governing_life_lower: NotRequired[float | None]
    """The lowest of the machines' bounds."""
    governing_life_upper: NotRequired[float | None]
    """The lowest of their upper bounds."""
    governing_gamma: NotRequired[float | None]
    factor_for_required_life: NotRequired[float | None]
    """The `factor` at which `judged_life` is just `required_life`."""
    plane: NotRequired[float | None]
    """For `critical-plane`: its normal, in degrees from the first gauge towards the second."""
    hidden_damage: NotRequired[list[HiddenDamage]]
    worst_cycles: NotRequired[list[WorstCycle]]
    """The 20 of the largest range, largest first."""
    build_up: NotRequired[DamageBuildUp]
    spectrum: Spectrum
    matrix: RainflowMatrix
    by_file: list[DamagePart]
    """As recorded."""
    by_mode: list[DamagePart]
    """With the duty mix applied, like `by_machine`."""
    by_machine: list[DamagePart]
    by_label: NotRequired[ByLabel]
