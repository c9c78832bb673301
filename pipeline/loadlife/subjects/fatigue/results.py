"""`fatigue.NAME`: rainflow cycles, Miner's sum and life. Stresses are ranges, in MPa."""

from typing import Literal

from typing_extensions import TypedDict

LifeKind = Literal["design", "deterministic", "probabilistic"]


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


class FatigueResult(TypedDict):
    channel: str
    """As FIELD.CHANNEL."""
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
    life_kind: LifeKind
    """`design`: from a lower-bound curve. `deterministic`: no scatter was stated.
    `probabilistic`: the life that `curve.survival` per cent of parts outlast."""
    gamma_life: dict[str, FatigueGammaLife]
    """Empty without the curve's scatter."""
    reliability_curve: FatigueReliability | None
    service: FatigueService | None
    required_life: float | None
    judged_life: float | None
    """What `required_life` is compared with: the life, with scatter at the highest gamma."""
    requirement_met: bool | None
    spectrum: Spectrum
    matrix: RainflowMatrix
    by_file: list[DamagePart]
    """As recorded."""
    by_mode: list[DamagePart]
    """With the duty mix applied, like `by_machine`."""
    by_machine: list[DamagePart]
