"""The campaign as a whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, create_model

from loadlife.campaign.origin import Origin
from loadlife.campaign.remarks import Picture, Remarks, ReportSettings
from loadlife.campaign.schedule import Schedule
from loadlife.campaign.table import CampaignTable, Keys
from loadlife.campaign.values import Probability, Reference
from loadlife.engine.kinds import KINDS
from loadlife.subjects.step import RunState
from loadlife.texts import Language


class Campaign(CampaignTable):
    """The records, and the questions asked of them."""

    name: str = ""
    """The report's title; the file's name by default."""
    description: str = ""
    """Shown under the title."""
    language: Language = "en"
    """The language of the report and of the warnings."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    """Seeds everything that is sampled."""
    confidence: Annotated[Probability, Field(ge=0.5, le=0.999)] = 0.9
    """The level of every confidence bound."""
    workspace: str | None = None
    """The folder of the store and the reports, relative to the campaign file."""
    schedule: Schedule | None = None
    report: ReportSettings = Field(default_factory=ReportSettings)

    _settings: dict[str, Any] = PrivateAttr(default_factory=dict)
    _remarks: dict[Reference, Remarks] = PrivateAttr(default_factory=dict)
    _origin: Origin = PrivateAttr(default_factory=lambda: Origin(Path("campaign.toml"), ""))

    @property
    def origin(self) -> Origin:
        """The file that the campaign came from."""
        return self._origin

    @property
    def settings(self) -> Mapping[str, Any]:
        """As written, with any changes that were made since."""
        return self._settings

    def remarks(self, table: Reference) -> Remarks:
        return self._remarks.get(table) or Remarks()

    def where(self, *keys: str | int) -> str:
        """The file, line and key for a message: `campaign.where("hinge", name, "load")`."""
        return self._origin.where(*keys)

    @property
    def tables(self) -> dict[Reference, CampaignTable]:
        """Every named table, each after those that it may rest on."""
        return {
            Reference(kind, name): table
            for kind in KINDS
            for name, table in getattr(self, kind).items()
        }

    def table(self, other: Reference) -> Any:
        return getattr(self, other.kind)[other.name]

    def sources_of(self, table: Reference) -> set[Reference]:
        """The tables that must be answered before this one."""
        return self._sources[table]

    @cached_property
    def _sources(self) -> dict[Reference, set[Reference]]:
        named = {at: it.rests_on() for at, it in self.tables.items() if not KINDS[at.kind].compares}
        last = named.keys() - {source for sources in named.values() for source in sources}
        return {at: named.get(at, last) for at in self.tables}

    def last_tables(self) -> list[str]:
        """Those that no other rests on, as `kind.NAME`."""
        sources = {source for table in self.tables for source in self.sources_of(table)}
        return [table.label for table in self.tables if table not in sources]

    def pictures(self) -> Iterator[tuple[Keys, Picture]]:
        """Each with the keys of the table that shows it."""
        yield from ((("report",), picture) for picture in self.report.pictures)
        for at, remarks in self._remarks.items():
            yield from (((at.kind, at.name), picture) for picture in remarks.pictures)

    def small_files(self) -> Iterator[tuple[str, Path]]:
        """Every input that is not streamed, with the table that names it."""
        for at, table in self.tables.items():
            streamed = KINDS[at.kind].ingestion
            named = [it for keys, it in table.file_patterns() if keys[1:] or not streamed]
            paths = [*self.origin.find(named), *table.other_files(self.origin)]
            yield from ((at.label, path) for path in paths)
        yield from (("report", self.origin.folder / it.file) for _, it in self.pictures())

    def state(self, **others: Any) -> RunState:
        """A fresh start for the steps."""
        return RunState(
            self.origin, self.seed, self.confidence, self.tables, KINDS, self.settings, **others
        )


@cache
def campaign_file(kinds: frozenset[str] = frozenset(KINDS)) -> type[Campaign]:
    """`Campaign` with a key for each kind of table. Only those of `kinds` are validated.

    A validator is slow to build, and most campaigns hold few kinds.
    """
    tables: dict[str, Any] = {
        name: (
            GenericAlias(dict, (str, kind.schema if name in kinds else Any)),
            Field(default_factory=dict),
        )
        for name, kind in KINDS.items()
    }
    return create_model("Campaign", __base__=Campaign, __doc__=Campaign.__doc__, **tables)
