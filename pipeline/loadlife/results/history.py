"""How the forecasts moved from run to run, and why."""

from typing import Literal

from typing_extensions import TypedDict

CauseKind = Literal[
    "first-run",
    "new-records",
    "changed-records",
    "removed-records",
    "skipped-records",
    "bench-data",
    "fleet-data",
    "settings",
    "version",
    "report-lost",
]
FigureKind = Literal[
    "gamma-life",
    "gamma-life-lower",
    "failure-probability",
    "size",
    "fatigue-life",
    "remaining-life",
    "replacement-interval",
]


class Cause(TypedDict):
    """One difference from the run before.

    `where` is the campaign table, or empty for the campaign as a whole. `names` holds the first
    few of the `count` files, keys or packages that differ.
    """

    kind: CauseKind
    where: str
    count: int
    names: list[str]


class Figure(TypedDict):
    """A figure that is followed from run to run; `where`, `figure` and `gamma` identify it.

    `remaining-life` is that of the fleet's most urgent hinge.
    """

    where: str
    figure: FigureKind
    gamma: str | None
    value: float | None
    unit: str


class Move(Figure):
    """A figure that differs from the run before, with the causes that can reach its table."""

    previous: float | None
    previous_unit: str
    causes: list[CauseKind]


class RunSummary(TypedDict):
    """`time` is ISO 8601 in UTC. `requirements` says for each table with one whether it is met."""

    run: int
    time: str
    causes: list[Cause]
    figures: list[Figure]
    moves: list[Move]
    requirements: dict[str, bool]
