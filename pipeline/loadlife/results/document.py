"""The whole of results.json."""

from typing import Any, Literal

from typing_extensions import TypedDict

from loadlife.results.bench import BenchResult
from loadlife.results.fatigue import FatigueResult
from loadlife.results.field import FieldResult
from loadlife.results.fleet import FleetResult, ReplacementsResult
from loadlife.results.hinge import HingeResult
from loadlife.results.history import RunSummary
from loadlife.results.strength import LimitStateResult, PartResult, RopeResult, StructureResult

FORMAT = 1


class ResultWarning(TypedDict):
    """`code` is stable; `where` is the campaign table, or empty for the campaign as a whole."""

    code: str
    where: str
    message: str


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


class Results(TypedDict):
    """Each kind of campaign table has its results under the same kind and name."""

    format: int
    name: str
    description: str
    language: Literal["en", "ru"]
    confidence: float
    bench: dict[str, BenchResult]
    field: dict[str, FieldResult]
    hinge: dict[str, HingeResult]
    part: dict[str, PartResult]
    rope: dict[str, RopeResult]
    limit_state: dict[str, LimitStateResult]
    structure: dict[str, StructureResult]
    fatigue: dict[str, FatigueResult]
    fleet: dict[str, FleetResult]
    replacements: dict[str, ReplacementsResult]
    warnings: list[ResultWarning]
    history: list[RunSummary]
    """The latest 30 runs, oldest first; the last is this one."""
    provenance: Provenance
