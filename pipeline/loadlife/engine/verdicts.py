"""Whether each requirement is met, not met, or not shown by the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.notices import Notice
from loadlife.store.runs import Verdict
from loadlife.subjects.step import Outcome


def undermined(
    notice: Notice, source: Reference, tables: Mapping[Reference, CampaignTable]
) -> list[Reference]:
    """The tables whose answers a warning about `source` puts in doubt.

    `tables` are in their working order, so one pass follows the doubt to the end.
    """
    reached = [source] if notice.undermines else []
    for reference, table in tables.items() if notice.undermines == "answers" else ():
        if any(_carries(link, notice, source, reached) for _, link in table.references()):
            reached.append(reference)
    return reached + [it for it in tables if it.label in notice.also and it not in reached]


def verdict_of(outcome: Outcome[Any], in_doubt: bool) -> Verdict | None:
    met = outcome.result.get("requirement_met")
    if met is None:
        return "unproven" if outcome.unjudged else None
    return "not-met" if not met else "unproven" if in_doubt else "met"


def _carries(
    link: Reference | ChannelReference, notice: Notice, source: Reference, reached: list[Reference]
) -> bool:
    if isinstance(link, Reference):
        return link.carries_doubt and link in reached
    return link.table == source and (not notice.channels or link.channel in notice.channels)
