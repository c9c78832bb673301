"""Tables that are already answered, so that a changed campaign computes only what it reaches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.store.files import key_of
from loadlife.store.manifest import Stamp
from loadlife.subjects.step import Context, DependentsQuestion, Outcome, RunState

VERSIONS_KEPT = 32
"""Of each table. A study goes back and forth between them."""
VERSIONS_OF_RECORDS_KEPT = 6
"""A table of streamed records holds the summaries of all its files."""
_WORDING = ("title", "note", "pictures")

Kept = TypeVar("Kept")


@dataclass
class Known:
    """Of one table with given settings and files, resting on given others."""

    checked: Any
    asked: list[DependentsQuestion[Any]] = field(default_factory=list)
    outcomes: dict[str, Outcome[Any]] = field(default_factory=dict)
    """By what else shaped them without changing anything for the tables that rest on this one."""

    def outcome(self, state: RunState, reference: Reference, read: str) -> Outcome[Any] | None:
        """`read` keys the streamed files behind it, of which a schedule may set some aside."""
        return self.outcomes.get(self._circumstances(state, reference) + read)

    def keep(self, state: RunState, reference: Reference, read: str, outcome: Outcome[Any]) -> None:
        self.asked = state.asked.get(reference, [])
        _keep(self.outcomes, self._circumstances(state, reference) + read, outcome, 2)

    def _circumstances(self, state: RunState, reference: Reference) -> str:
        """What the table's dependents want of it."""
        context, ingested = Context(reference, state), state.ingested.get(reference)
        return key_of(
            [repr(context.ask_dependents(question)) for question in self.asked],
            ingested and ingested.key,
        )


@dataclass
class TableCache:
    _known: dict[Reference, dict[str, Known]] = field(default_factory=dict)

    def find(self, reference: Reference, key: str) -> Known | None:
        return self._known.get(reference, {}).get(key)

    def add(self, reference: Reference, key: str, checked: Any) -> Known:
        most = VERSIONS_OF_RECORDS_KEPT if KINDS[reference.kind].ingestion else VERSIONS_KEPT
        return _keep(self._known.setdefault(reference, {}), key, Known(checked), most)


def _keep(versions: dict[str, Kept], key: str, new: Kept, most: int) -> Kept:
    """The version under this key, else the new one. That which is unused for longest makes room."""
    versions[key] = versions.pop(key, new)
    if len(versions) > most:
        del versions[next(iter(versions))]
    return versions[key]


def file_key(campaign: Campaign, table: CampaignTable) -> str:
    """Of the names, sizes and times of the table's files."""
    return key_of([(ascii(path), Stamp.of(path)) for path in files_of(campaign, table)])


def files_of(campaign: Campaign, table: CampaignTable) -> Iterator[Path]:
    yield from campaign.origin.find(pattern for _, pattern in table.file_patterns())
    yield from table.other_files(campaign.origin)


def table_keys(campaign: Campaign, files: dict[Reference, str]) -> dict[Reference, str]:
    """Each table's settings and files, and the keys of those that it rests on."""
    tables = campaign.tables
    own = {
        at: repr({key: it for key, it in written.items() if key not in _WORDING})
        for at in tables
        for written in [campaign.settings[at.kind][at.name]]
    }
    offering = [at for at in tables if KINDS[at.kind].channels]
    keys: dict[Reference, str] = {}
    for reference, table in tables.items():
        parts = [own[reference], files[reference], reference.label]
        parts += sorted(keys[other] for other in table.rests_on())
        if KINDS[reference.kind].ingestion:
            parts += [at.label + own[at] for at in offering if reference in tables[at].rests_on()]
        if KINDS[reference.kind].compares:
            # Its cases are worded, and their verdicts follow `accept`.
            parts += [*keys.values(), repr(campaign.settings)]
        keys[reference] = key_of(parts, campaign.seed, campaign.confidence)
    return keys
