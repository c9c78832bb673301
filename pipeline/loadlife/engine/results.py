"""The whole of results.json."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from typing_extensions import TypedDict

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.store.runs import Doubt, Provenance, RunSummary, Verdict

FORMAT = 1


class ResultWarning(TypedDict):
    """`code` is stable; `where` is the campaign table, or empty for the campaign as a whole."""

    code: str
    where: str
    message: str
    undermines: list[str]
    """The tables whose answers it puts in doubt."""


class Judged(TypedDict):
    """What every table's results hold besides their own keys."""

    verdict: Verdict | None
    """None without a requirement. `unproven`: the estimate meets it, but there are `doubts`."""
    doubts: list[Doubt]


class Results(TypedDict):
    """Each kind of campaign table has its results under the same kind and name."""

    format: int
    name: str
    description: str
    language: Literal["en", "ru"]
    confidence: float
    warnings: list[ResultWarning]
    history: list[RunSummary]
    """The latest 30 runs, oldest first; the last is this one."""
    provenance: Provenance


def tables_in(results: Mapping[str, Any]) -> Iterator[tuple[Reference, Any]]:
    """Each table's results. Those of an earlier release may lack a kind."""
    for kind in KINDS:
        for name, result in results.get(kind, {}).items():
            yield Reference(kind, name), result
