"""The whole of results.json."""

from collections.abc import Iterator, Mapping
from types import GenericAlias
from typing import Any, Literal

from typing_extensions import TypedDict

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.store.runs import Provenance, RunSummary

FORMAT = 1


class ResultWarning(TypedDict):
    """`code` is stable; `where` is the campaign table, or empty for the campaign as a whole."""

    code: str
    where: str
    message: str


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


# Its keys are known only once the kinds are, so a type checker cannot follow this call.
_typed_dict: Any = TypedDict
ResultsFile = _typed_dict(
    Results.__name__,
    Results.__annotations__
    | {name: GenericAlias(dict, (str, kind.result)) for name, kind in KINDS.items()},
)
ResultsFile.__doc__ = Results.__doc__


def tables_in(results: Mapping[str, Any]) -> Iterator[tuple[Reference, Any]]:
    """Each table's results. Those of an earlier release may lack a kind."""
    for kind in KINDS:
        for name, result in results.get(kind, {}).items():
            yield Reference(kind, name), result
