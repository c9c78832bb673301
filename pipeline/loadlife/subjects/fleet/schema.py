"""The table `[fleet.NAME]`."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.physical import physical
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    NameOf,
    Number,
    Percent,
    Reference,
)
from loadlife.errors import InputError
from loadlife.subjects.ledger.schema import Day, Meters
from loadlife.subjects.warranty.schema import Warranty

Wanted = Annotated[tuple[str | float, ...], Field(min_length=1, max_length=100), ONE_OR_MORE]
_Percents = Annotated[tuple[Percent, ...], Field(max_length=20), ONE_OR_MORE]
_Positive = Annotated[Number, Field(gt=0)]
_LoadFactor = Annotated[Number, Field(ge=0.1, le=10)]


class Fleet(CampaignTable):
    """Inspections of hinges in service, and each hinge's remaining life."""

    files: Files
    """The inspection tables: one row a reading."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    where: dict[str, Wanted] = Field(default_factory=dict)
    """Use only the rows that have these values in these columns."""
    id: ColumnName
    """The column that names the hinge."""
    time: ColumnChoice
    """The operating time at the inspection: the hinge's age or the machine's hour meter."""
    wear: ColumnChoice
    """The measured clearance or wear."""
    wear_limit: Annotated[Amount, POSITIVE, physical("wear-depth")]
    """The reading at which a hinge is worn out."""
    initial_wear: Annotated[Amount, NOT_NEGATIVE] | None = None
    """The reading of a new, run-in hinge. By default it is learnt from the inspections."""
    hinge: Annotated[Reference, NameOf("hinge")] | None = None
    """The hinge table whose wear law and load give the prior, and which the fleet checks."""
    machine: ColumnName | None = None
    """The column that names the machine, as the field files' labels do."""
    replaced: ColumnName | None = None
    """A column that marks the first reading of a new bushing. A large drop is found without it."""
    date: ColumnName | None = None
    """The column of inspection dates."""
    inspected_on: Day | None = None
    """The date of the last inspections, where there is no `date` column."""
    use_per_day: Annotated[Amount, POSITIVE] | None = None
    """Operating time in a calendar day, as "10 h". By default it is learnt from `date`."""
    meters: Meters | None = None
    """A file of hour meters that were read after the last inspections."""
    gamma: _Percents = ()
    """Percentages to report beside 10, 50 and 90."""
    service_interval: Annotated[Amount, POSITIVE] | None = None
    """From now to the next service; by default, the usual time between two inspections."""
    load_factor: Annotated[tuple[_LoadFactor, ...], Field(max_length=10), ONE_OR_MORE] = ()
    """Changes of load to try: 0.8 is a fifth less."""
    load_exponent: _Positive | None = None
    """For `load_factor` without `hinge`: wear rate goes as load to this power."""
    spares_period: Annotated[Amount, POSITIVE] | None = None
    """What one order of spares covers, as "500 h" or "1 month"; by default `service_interval`."""
    spares_periods: Annotated[int, Field(ge=1, le=60)] = 6
    """How many periods to plan."""
    warranty: Warranty | None = None
    """The claims to expect on new bushings."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.load_factor and (self.hinge is None) == (self.load_exponent is None):
            raise InputError(
                "a change of load needs one rule for how wear depends on load",
                "Give either hinge, or load_exponent (1 where wear is proportional to load).",
                "load_factor",
            )
        if self.date is not None and self.inspected_on is not None:
            raise InputError("the dates are given twice", "Keep date or this.", "inspected_on")
        return self
