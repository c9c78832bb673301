"""The table `[ledger.NAME]`, and the file of today's meters that it shares with a fleet."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    Reference,
    kind,
)
from loadlife.errors import InputError, suggest
from loadlife.units import parse_quantity

LIFE_USE = {
    "hinge": "loadlife.subjects.hinge.step.life_use:life_use",
    "fatigue": "loadlife.subjects.fatigue.step.life_use:life_use",
}
"""The kinds that a ledger can follow, and the function that gives each one's `LifeUse`."""

RECENT_HOURS = 500.0
"""About a quarter's work: several records even of a machine that is seldom logged."""


def _part(text: object) -> Reference:
    table_kind, _, name = text.strip().partition(".") if isinstance(text, str) else ("", "", "")
    if table_kind not in LIFE_USE or not name:
        raise InputError(
            f"{text!r} names no hinge or fatigue table", 'Write "hinge.NAME" or "fatigue.NAME".'
        )
    return Reference(table_kind, name)


def _not_a_number(value: object) -> object:
    if isinstance(value, int | float):
        raise InputError(f"{value} is not a date", "Write it like 2025-03-31.")
    return value


Day = Annotated[datetime.date, BeforeValidator(_not_a_number)]
_Hours = Annotated[Amount, kind("h"), POSITIVE]
_Label = Annotated[str, BeforeValidator(lambda label: str(label) if type(label) is int else label)]
_Part = Annotated[
    Reference,
    PlainValidator(_part),
    PlainSerializer(lambda part: part.label, return_type=str),
    WithJsonSchema({"type": "string", "x-tables": list(LIFE_USE)}),
]


class Meters(CampaignTable):
    """Readings of the machines' hour meters, kept apart from the records."""

    files: Files
    """One row a reading."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    machine: ColumnName | None = None
    """The column that names the machine. A fleet's own is the default."""
    time: ColumnChoice | None = None
    """The column of meter readings. A fleet's own is the default."""
    date: ColumnName | None = None
    """The column of dates. A fleet's own is the default, where the file has it."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"files": data} if isinstance(data, str) else data


class Renewal(CampaignTable):
    """One part of one machine that was replaced by a new one."""

    machine: _Label = ""
    """As the records' labels name it. It may be left out where there is only one."""
    part: _Part
    """One of `follow`."""
    at: Annotated[Amount, kind("h"), NOT_NEGATIVE] | None = None
    """The machine's hours then, those on earlier meters included."""
    on: Day | None = None
    """The date, in place of `at`."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.at is None) == (self.on is None):
            raise InputError("a renewal needs one time", "Give either at, or on.")
        return self


class Ledger(CampaignTable):
    """Each machine's running account: the share of each part's life that it has used."""

    follow: Annotated[tuple[_Part, ...], Field(min_length=1, max_length=200), ONE_OR_MORE]
    """The hinge and fatigue tables to keep an account of, as "hinge.pivot"."""
    recent: _Hours = parse_quantity(f"{RECENT_HOURS:g} h")
    """The last stretch of work, whose rate of use is taken to go on."""
    service_interval: _Hours | None = None
    """From now to the next service. A part that may not last that long is due."""
    renewed: Annotated[tuple[Renewal, ...], Field(max_length=100_000), ONE_OR_MORE] = ()
    """Parts that were replaced, and start again from zero."""
    meters: Meters | None = None
    """A file of hour meters that were read after the last records."""
    use_per_day: _Hours | None = None
    """Operating time in a calendar day, as "10 h". By default it is learnt from the dates."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        followed = [part.label for part in self.follow]
        for label in (renewal.part.label for renewal in self.renewed):
            if label not in followed:
                raise InputError(f"{label} is not followed", suggest(label, followed), "renewed")
        if self.meters and (self.meters.machine is None or self.meters.time is None):
            fix = 'Name them: { files = "…", machine = "…", time = { column = "…", unit = "h" } }.'
            raise InputError("the columns of the meters' file are not named", fix, "meters")
        if self.use_per_day and self.use_per_day.to("h") > 24 + 1e-9:
            fix = "Give the mean use in a calendar day."
            raise InputError("a day has only 24 h", fix, "use_per_day")
        return self
