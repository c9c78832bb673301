"""A mechanism's part of results.json.

Forces are in kN, moments in kN·m, stresses in MPa, masses in kg and cylinders' lengths in mm.
Coordinates are in the drawing's `unit`.
"""

from typing_extensions import TypedDict


class MinMeanMax(TypedDict):
    min: float
    mean: float
    """Over time, with the duty mix applied."""
    max: float


class MechanismLoad(TypedDict):
    at: str
    given: bool
    """It was a channel, and was not found from pressures."""
    force: MinMeanMax
    mass: MinMeanMax
    """The mass whose weight is the downward part."""
    moment: MinMeanMax | None
    reach: MinMeanMax
    """The x of the load's point."""
    height: MinMeanMax


class CylinderLoads(TypedDict):
    force: MinMeanMax
    """Of all `count` together; a push is positive."""
    length: MinMeanMax
    at_stop: float | None
    """The share of the time; None without `stroke` or pressures."""
    reading_error: float | None
    """The share of its measured force that the other sensors do not bear out, if they can tell."""


class MemberLoads(TypedDict):
    force: MinMeanMax


class PinLoads(TypedDict):
    force: MinMeanMax
    """The greatest of its members' forces in each sample."""
    on: dict[str, MemberLoads]
    turning: float
    """In degrees an hour, of the two members that turn most."""
    load_times_travel: float
    """In kN·rad an hour, with the bushing in the member where that is greatest."""
    bushing: str
    against: str


class CutLoads(TypedDict):
    axial: MinMeanMax
    shear: MinMeanMax
    bending: MinMeanMax
    top: MinMeanMax | None
    bottom: MinMeanMax | None
    gauge_ratio: float | None
    """The slope of a gauge on the computed stress; of two gauges, the steeper."""
    gauge_correlation: float | None


class DrawnBody(TypedDict):
    points: list[str]
    fixed: bool
    centre: list[float] | None
    guide: list[str] | None
    """The two points of the line that it slides along."""


class DrawnCut(TypedDict):
    at: list[float]
    towards: str


class MechanismDrawing(TypedDict):
    points: dict[str, list[float]]
    pins: list[str]
    load_at: str
    bodies: dict[str, DrawnBody]
    cylinders: dict[str, list[str]]
    cuts: dict[str, DrawnCut]
    reached: list[list[float]]
    """Where the load's point has been, as rectangles: left, right, bottom and top."""


class WorstPose(TypedDict):
    """The sample in which a channel was furthest from zero."""

    channel: str
    value: float
    unit: str
    file: str
    seconds: float
    points: dict[str, list[float]]
    load: list[float]
    """Its x and y parts."""


class MechanismResult(TypedDict):
    field: str
    unit: str
    hours: float
    """The recorded time for which the forces are known."""
    load: MechanismLoad
    cylinders: dict[str, CylinderLoads]
    pins: dict[str, PinLoads]
    cuts: dict[str, CutLoads]
    drawing: MechanismDrawing
    worst: list[WorstPose]
    channels: dict[str, str]
    """The unit of each channel that it offers."""
