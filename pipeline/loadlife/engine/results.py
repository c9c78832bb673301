"""The whole of results.json."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from loadlife.campaign.remarks import Appendix
from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.store.runs import Doubt, Provenance, RunSummary, Verdict

FORMAT = 1


class Price(TypedDict):
    """One table's judged figure as it stands, and under another reading of the data."""

    where: str
    value: float | None
    otherwise: float | None
    """None, like `value`, for a figure without end."""
    unit: str
    decides: bool
    """The requirement is met, or shown to be met, only as it stands."""
    text: str


class ResultWarning(TypedDict):
    """`code` is stable; `where` is the campaign table, or empty for the campaign as a whole."""

    code: str
    where: str
    message: str
    undermines: list[str]
    """The tables whose answers it puts in doubt."""
    accepted: NotRequired[str]
    """The user's reason why it undermines nothing."""
    prices: NotRequired[list[Price]]
    """The answers under the less favourable reading. `message` ends with them."""


class ResultEdit(TypedDict):
    """A setting that removes or alters data, and the answers without it."""

    where: str
    key: str
    detail: str
    reason: str
    backed: bool
    """The data support it."""
    prices: list[Price]
    refused: str | None
    """Why nothing can be computed without it."""


class ResultAlert(TypedDict):
    """A state that a schedule announces, as the event `loadlife.EVENT`."""

    event: str
    where: str
    about: dict[str, str]
    figures: dict[str, float | str | None]


class ResultFigure(TypedDict):
    """The figure that a table's requirement is about. None stands for no end, or for no bound."""

    name: str
    """In words."""
    value: float | None
    unit: str
    cautious: float | None
    """The one-sided confidence bound on the unsafe side."""
    favourable: float | None
    required: float | None
    larger_is_safer: bool


class Shortfall(TypedDict):
    factor: float | None
    """By which the figure must improve; None where no factor would do."""
    text: str


class ResultAdvice(TypedDict):
    text: str
    key: str | None
    """The table's dotted key that `value` is for."""
    value: float | None
    unit: str


class Accepted(TypedDict):
    """A warning from the table `where` that would undermine this one, but for the user's reason."""

    code: str
    where: str
    message: str
    reason: str


class ResultPicture(TypedDict):
    file: str
    """Relative to the campaign file."""
    caption: str


class Judged(TypedDict):
    """What every table's results hold besides their own keys."""

    verdict: Verdict | None
    """None without a requirement. `unproven`: the estimate meets it, but there are `doubts`."""
    doubts: list[Doubt]
    judged: NotRequired[ResultFigure | None]
    firm: NotRequired[bool | None]
    """For `not-met`. False where the favourable bound meets the requirement."""
    shortfall: NotRequired[Shortfall | None]
    """For `not-met`, like `would_meet`."""
    would_meet: NotRequired[list[ResultAdvice]]
    would_confirm: NotRequired[list[ResultAdvice]]
    """For a `not-met` that is not firm: that it is not, and what would settle it."""
    accepted: NotRequired[list[Accepted]]
    unused_columns: NotRequired[list[str]]
    title: NotRequired[str]
    note: NotRequired[str]
    pictures: NotRequired[list[ResultPicture]]


class ResultReport(TypedDict):
    """The campaign's `[report]`. A field that is not stated is empty."""

    number: str
    revision: str
    date: str
    organisation: str
    author: str
    checked_by: str
    approved_by: str
    pictures: list[ResultPicture]
    appendices: list[Appendix]


class Results(TypedDict):
    """Each kind of campaign table has its results under the same kind and name."""

    format: int
    name: str
    description: str
    language: Literal["en", "ru"]
    confidence: float
    report: NotRequired[ResultReport]
    warnings: list[ResultWarning]
    edits: NotRequired[list[ResultEdit]]
    alerts: NotRequired[list[ResultAlert]]
    history: list[RunSummary]
    """The latest 30 runs, oldest first; the last is this one."""
    provenance: Provenance


def tables_in(results: Mapping[str, Any]) -> Iterator[tuple[Reference, Any]]:
    """Each table's results. Those of an earlier release may lack a kind."""
    for kind in KINDS:
        for name, result in results.get(kind, {}).items():
            yield Reference(kind, name), result
