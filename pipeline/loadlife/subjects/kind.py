"""How a subject declares a kind of campaign table to the engine."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from loadlife.campaign.table import CampaignTable
from loadlife.store.runs import CauseKind


@dataclass(frozen=True)
class Kind:
    """A table rests on those that its keys name, so the schema declares that too.

    Code is named as `module:NAME`, and imported only for a campaign that has such a table.
    """

    name: str
    schema: type[CampaignTable]
    result: type
    """The TypedDict of its part of results.json."""
    step: str
    """A `subjects.step.Step`."""
    chapter: str
    """A `report.presentation.Presentation`."""
    accumulations: str | None = None
    """A `subjects.accumulating.Requests`, for what it needs summed in the single pass."""
    exports: Mapping[str, str] = field(default_factory=dict)
    """Rows too many for results.json, by the name that `loadlife export` gives them. Each is a
    function of the table and its context that gives blocks as `pyarrow.Table`."""
    holds_records: bool = False
    """It asks no question: it is fitted first, and answers only where nothing rests on it."""
    files_cause: CauseKind | None = None
    """What the history calls any change to its files; by default new, changed or removed."""
    ingestion: str | None = None
    """A `subjects.ingestion.Planner`, for records that are streamed into the store as channels.
    One kind has it, and the others offer their channels on that one's records."""
    channels: str | None = None
    """A `subjects.offering.Offer`. Such a table names one table of records, and adds channels to
    it that other tables name as `TABLE.CHANNEL`."""
    compares: bool = False
    """It compares `Context.versions` of the whole campaign, and is itself no part of them."""
