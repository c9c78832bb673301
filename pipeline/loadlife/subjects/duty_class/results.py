"""`duty_class.NAME`: a crane's lifts and its classes of duty. Masses are in kg."""

from typing import Literal

from typing_extensions import TypedDict

from loadlife.subjects.breakdown import ByLabel


class DutyUnits(TypedDict):
    mass: Literal["kg"]
    time: Literal["h"]


class LiftSpectrum(TypedDict):
    edges: list[float]
    lifts: list[float]
    """In `service_life`, like `lifts_in_service`."""


class DutyOfMachine(TypedDict):
    recorded_hours: float
    lifts: int
    """As recorded. The figures below have the duty mix applied."""
    lifts_in_service: float
    spectrum_factor: float | None
    """The mean of (mass / rated)³. None without a lift, like the classes."""
    class_u: str | None
    class_q: str | None
    design_hours: float | None
    """The time in which this work uses up the duty of `designed_for`."""


class DesignDuty(TypedDict):
    class_u: str
    class_q: str
    lifts: float
    """The upper limit of `class_u`, as `spectrum_factor` is that of `class_q`."""
    spectrum_factor: float


class DutyClassResult(DutyOfMachine):
    """The inherited figures are for all records together."""

    channel: str
    records: str
    """The table that holds the records, as kind.NAME."""
    units: DutyUnits
    rated: float
    least_load: float
    service_life: float
    heaviest_lift: float | None
    spectrum: LiftSpectrum
    designed_for: DesignDuty | None
    governing_machine: str | None
    """The one that uses up a design's duty soonest; None where the records name no machine."""
    governing_hours: float | None
    """Its `design_hours`, which must reach `service_life`."""
    governing_hours_lower: float | None
    requirement_met: bool | None
    by_machine: dict[str, DutyOfMachine]
    by_label: ByLabel
    """The shares are of Σ mass³."""
