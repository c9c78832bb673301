"""What `loadlife inspect` finds in one file."""

from __future__ import annotations

from typing import Literal

from typing_extensions import TypedDict


class InspectedChannel(TypedDict):
    """A column of numbers. Its statistics are over the valid samples, and None without any."""

    name: str
    position: int
    """Counts from 1; a campaign may give it in place of the name."""
    group: str
    unit: str
    """The ASCII symbol of a known unit, or else as the file has it."""
    count: int
    invalid: int
    mean: float | None
    sd: float | None
    min: float | None
    max: float | None
    sample_rate_hz: float | None
    is_time: bool
    """True for the column that is taken as its group's time."""


class InspectedColumn(TypedDict):
    """A column of text, clock times or date stamps."""

    name: str
    position: int
    kind: Literal["text", "clock", "stamp"]
    is_time: bool


class InspectionWarning(TypedDict):
    code: str
    where: str
    message: str


class Inspection(TypedDict):
    file: str
    format: str
    dialect: dict[str, str | int]
    """What was detected, under the keys of `read` that would override it."""
    start: str | None
    """The time of the first sample in ISO 8601, where the file gives it."""
    rows: int
    """Of the longest group."""
    channels: list[InspectedChannel]
    other_columns: list[InspectedColumn]
    warnings: list[InspectionWarning]
