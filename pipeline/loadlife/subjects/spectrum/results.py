"""`spectrum.NAME`: cycles that were counted on board. Stresses are ranges, in MPa."""

from typing import Literal

from typing_extensions import TypedDict


class SpectrumUnits(TypedDict):
    stress: Literal["MPa"]
    time: Literal["h"]


class SpectrumClasses(TypedDict):
    """The filled classes of range, ascending. Above 200, neighbours are joined."""

    range: list[float]
    upper_edge: list[float]
    cycles: list[float]


class SpectrumMachine(TypedDict):
    summaries: int
    hours: float
    cycles: float
    largest_range: float


class SpectrumResult(TypedDict):
    """As recorded, without the duty mix."""

    units: SpectrumUnits
    layout: Literal["rows", "headings", "from-to", "range-mean", "mean-range"]
    files: int
    summaries: int
    """One for each machine and period, and each value of the other labels."""
    hours: float
    cycles: float
    largest_range: float
    has_means: bool
    classes: SpectrumClasses
    machines: dict[str, SpectrumMachine]
    """Empty where the table has no such label."""
