"""`field.NAME`: what was recorded, and how far it can be trusted."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.subjects.field.distribution_results import LoadLaws


class Flags(TypedDict):
    """Counts of samples. Flagged samples stay in the statistics unless `leave_out` names them."""

    invalid: int
    spikes: int
    stuck: int
    clipping: int
    left_out: int
    drift: float | None
    """The greatest shift of the baseline within a file, in the channel's unit, where flagged."""
    constant: bool
    """The channel never changes within a file."""


class Statistics(TypedDict):
    """Weighted by time, with the duty mix applied. None where there is no valid sample."""

    count: int
    seconds: float | None
    """None where the records have no time base."""
    mean: float | None
    sd: float | None
    min: float | None
    max: float | None
    recorded_seconds: NotRequired[float | None]
    """The time as recorded, where `seconds` has the duty mix applied."""


class Overview(TypedDict):
    """Equal stretches of the files laid end to end, without their gaps. Every peak is kept."""

    time: list[float]
    """Where each stretch starts, in the table's `units.time`. Empty stretches are skipped."""
    step: float
    """The length of a stretch."""
    min: list[float]
    mean: list[float]
    max: list[float]


class HistogramResult(TypedDict):
    """Equal bins, or classes. A far outlier lies outside them, in `below` or `above`."""

    edges: list[float]
    share: list[float]
    """Each bin's share of the time."""
    below: float
    above: float


class Moving(Statistics):
    """The time that meets the channel's `moving_when`."""

    condition: str
    share: float
    laws: NotRequired[LoadLaws | None]
    """Only for a channel that another table uses as a random quantity."""


class ChannelResult(Statistics):
    unit: str
    source: str
    """The column's name, or the formula or channels that it is made from."""
    effective_size: float | None
    """How many independent samples would fix the mean as well as these correlated ones do."""
    flags: Flags
    moving: Moving | None
    by_machine: dict[str, Statistics]
    by_mode: dict[str, Statistics]
    by_label: NotRequired[dict[str, dict[str, Statistics]]]
    """For each label other than `machine` and `mode`."""
    overview: Overview
    histogram: HistogramResult
    laws: LoadLaws | None
    plane: NotRequired[float]
    """Of a rosette's `critical-plane`: degrees from its first gauge towards its second."""
    logged: NotRequired[Literal["own-rate", "on-change"]]
    """Where it has values only in some rows of its table, or keeps each value until the next."""


class FlaggedPlace(TypedDict):
    """In the table's `units.time` from the file's first sample, as `drop` counts."""

    kind: str
    """`spikes`, `stuck`, `clipping`, `invalid` or `gap`."""
    channel: str | None
    """None for a gap."""
    file: str
    time: float
    until: float
    """The time of the last flagged sample, or the gap's end. Clipping comes and goes in between."""


class FileResult(TypedDict):
    name: str
    format: str
    machines: list[str]
    modes: list[str]
    rows: int
    start: float
    """Where the file starts in the overviews, in the table's `units.time`."""
    seconds: float | None
    """The time that its rows stand for, less gaps and dropped windows."""
    sample_rate: float | None
    """In Hz: the mean rate of its fastest channel."""
    gaps: int
    gap_seconds: float | None
    backward_steps: int
    repeated_rows: NotRequired[int]
    """Left out as asked, and not among `rows`."""
    duplicate_of: str | None
    flags: dict[str, Flags]
    """Only the channels that have a flag in this file."""
    labels: NotRequired[dict[str, list[str]]]
    """The values of each label other than `machine` and `mode`."""
    hour_meter: NotRequired[list[float]]
    """Its least and greatest reading, in h."""
    zeros: NotRequired[dict[str, float]]
    """By channel: the reading that a `zero` window gave."""
    shunt_gains: NotRequired[dict[str, float]]


class SkippedFile(TypedDict):
    name: str
    reason: Literal["unreadable", "being-written", "duplicate"]


class ModeShare(TypedDict):
    recorded: float
    used: float
    """From `duty`; without it, the recorded share."""


class FieldUnits(TypedDict):
    time: Literal["s", "sample"]


class FieldResult(TypedDict):
    units: FieldUnits
    seconds: float | None
    """The recorded time; None where the records have no time base."""
    continuous: bool
    machines: list[str]
    modes: dict[str, ModeShare]
    channels: dict[str, ChannelResult]
    files: list[FileResult]
    skipped: list[SkippedFile]
    hour_meter: NotRequired[str]
    """The channel."""
    time_at_level: NotRequired[bool]
    """The rows are classes with a `duration`, and no signal."""
    places: NotRequired[list[FlaggedPlace]]
    """The 20 largest of each kind in each channel."""
