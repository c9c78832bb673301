"""The campaign as a whole."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, create_model

from loadlife.campaign.origin import Origin
from loadlife.campaign.remarks import Remarks, ReportSettings
from loadlife.campaign.schedule import Schedule
from loadlife.campaign.table import CampaignTable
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
