"""What is kept of each run: what it rests on, and how its forecasts moved."""

from typing import Any, Literal, NotRequired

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
Verdict = Literal["met", "unproven", "not-met"]


class Doubt(TypedDict):
    """A warning that undermines a table's answers, from the table `where`."""

    code: str
    where: str
    reason: str
    remedy: str
    """What would settle it."""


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
    figure: str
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
    verdicts: NotRequired[dict[str, Verdict]]
    """For each table with a requirement. The runs of the first release have none."""
    doubts: NotRequired[dict[str, list[Doubt]]]
    """For each table that is unproven."""


class InputFile(TypedDict):
    """`path` is as the campaign file would write it. `hash` is the XXH3-128 of the content."""

    where: str
    path: str
    hash: str
    bytes: int


class Provenance(TypedDict):
    """All that is needed to repeat the run."""

    run: int
    time: str
    """ISO 8601, in UTC."""
    campaign: str
    """The campaign file's name."""
    seed: int
    settings: dict[str, Any]
    """The campaign file as written, less `schedule` and `workspace`, which move no number."""
    inputs: list[InputFile]
    versions: dict[str, str]
    """Of loadlife, Python, and the packages that read or compute."""
    code_hash: str
    """Of loadlife's own source, which tells apart two builds of one version."""


def verdicts_of(run: RunSummary) -> dict[str, Verdict]:
    """A run that kept no verdicts knew only met and not met."""
    if "verdicts" in run:
        return run["verdicts"]
    return {where: "met" if met else "not-met" for where, met in run["requirements"].items()}
