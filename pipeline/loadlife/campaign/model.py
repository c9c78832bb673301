"""The campaign as a whole."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from pydantic import Field, PrivateAttr

from loadlife.campaign.bench import Bench
from loadlife.campaign.fatigue import Fatigue
from loadlife.campaign.field import FieldRecords
from loadlife.campaign.fleet import Fleet, Replacements
from loadlife.campaign.hinge import Hinge
from loadlife.campaign.origin import Origin
from loadlife.campaign.schedule import Schedule
from loadlife.campaign.strength import LimitState, Part, Rope, Structure
from loadlife.campaign.table import Table
from loadlife.campaign.values import Probability
from loadlife.texts import Language


class Campaign(Table):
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
    bench: dict[str, Bench] = Field(default_factory=dict)
    field: dict[str, FieldRecords] = Field(default_factory=dict)
    hinge: dict[str, Hinge] = Field(default_factory=dict)
    part: dict[str, Part] = Field(default_factory=dict)
    rope: dict[str, Rope] = Field(default_factory=dict)
    limit_state: dict[str, LimitState] = Field(default_factory=dict)
    structure: dict[str, Structure] = Field(default_factory=dict)
    fatigue: dict[str, Fatigue] = Field(default_factory=dict)
    fleet: dict[str, Fleet] = Field(default_factory=dict)
    replacements: dict[str, Replacements] = Field(default_factory=dict)

    _origin: Origin = PrivateAttr(default_factory=lambda: Origin(Path("campaign.toml"), ""))

    @property
    def origin(self) -> Origin:
        """The file that the campaign came from."""
        return self._origin

    def where(self, *keys: str | int) -> str:
        """The file, line and key for a message: `campaign.where("hinge", name, "load")`."""
        return self._origin.where(*keys)
