"""The tables `[fleet.NAME]` and `[replacements.NAME]`."""

from __future__ import annotations

import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.columns import Column
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import Table
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    HingeName,
    Number,
    Percent,
)
from loadlife.errors import InputError


def _word(value: object) -> object:
    return str(value).lower() if isinstance(value, int) else value


def _not_a_number(value: object) -> object:
    if isinstance(value, int | float):
        raise InputError(f"{value} is not a date", "Write it like 2025-03-31.")
    return value


_Words = Annotated[tuple[Annotated[str, BeforeValidator(_word)], ...], ONE_OR_MORE]
_Percents = Annotated[tuple[Percent, ...], Field(max_length=20), ONE_OR_MORE]
_Positive = Annotated[Number, Field(gt=0)]
_LoadFactor = Annotated[Number, Field(ge=0.1, le=10)]


class Fleet(Table):
    """Inspections of hinges in service, and each hinge's remaining life."""

    files: Files
    """The inspection tables: one row a reading."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    id: ColumnName
    """The column that names the hinge."""
    time: Column
    """The operating time at the inspection: the hinge's age or the machine's hour meter."""
    wear: Column
    """The measured clearance or wear."""
    wear_limit: Annotated[Amount, POSITIVE]
    """The reading at which a hinge is worn out."""
    initial_wear: Annotated[Amount, NOT_NEGATIVE] | None = None
    """The reading of a new, run-in hinge. By default it is learnt from the inspections."""
    hinge: HingeName | None = None
    """The hinge table whose wear law and load give the prior, and which the fleet checks."""
    machine: ColumnName | None = None
    """The column that names the machine, as the field files' labels do."""
    replaced: ColumnName | None = None
    """A column that marks the first reading of a new bushing. A large drop is found without it."""
    date: ColumnName | None = None
    """The column of inspection dates."""
    inspected_on: Annotated[datetime.date, BeforeValidator(_not_a_number)] | None = None
    """The date of the last inspections, where there is no `date` column."""
    use_per_day: Annotated[Amount, POSITIVE] | None = None
    """Operating time in a calendar day, as "10 h". By default it is learnt from `date`."""
    gamma: _Percents = ()
    """Percentages to report beside 10, 50 and 90."""
    service_interval: Annotated[Amount, POSITIVE] | None = None
    """From the last inspection to the next service; by default, the usual time between two."""
    load_factor: Annotated[tuple[_LoadFactor, ...], Field(max_length=10), ONE_OR_MORE] = ()
    """Changes of load to try: 0.8 is a fifth less."""
    load_exponent: _Positive | None = None
    """For `load_factor` without `hinge`: wear rate goes as load to this power."""
    spares_period: Annotated[Amount, POSITIVE] | None = None
    """The operating time that one order of spares covers; `service_interval` by default."""
    spares_periods: Annotated[int, Field(ge=1, le=60)] = 6
    """How many periods to plan."""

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


class StatedWeibull(Table):
    """A Weibull law of life that is known already."""

    shape: Annotated[Number, Field(ge=0.1, le=100)]
    scale: Annotated[Amount, POSITIVE]


class Replacements(Table):
    """Lives of replaced and surviving parts, and the best age to replace them at."""

    files: Files | None = None
    """The records: one row a part, or a group of parts with `count`."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    time: Column | None = None
    """The part's age when it failed, was found failed, or was last seen working."""
    status: ColumnName | None = None
    """The column that says whether the part failed. Without it, every part did."""
    failed: _Words = ()
    """The words of `status` that mean a failure, where they are not the usual ones."""
    survived: _Words = ()
    """The words of `status` that mean a survivor, where they are not the usual ones."""
    count: ColumnName | None = None
    """The column with the number of parts that a row stands for."""
    last_good: Column | None = None
    """For a failure found at an inspection: the age at which the part was last seen working."""
    weibull: StatedWeibull | None = None
    """A known law, in place of records."""
    hinge: HingeName | None = None
    """The hinge table whose forecast is drawn against the records."""
    law: Literal["weibull", "lognormal"] = "weibull"
    """The law behind the headline lives and the replacement interval."""
    gamma: Annotated[_Percents, Field(min_length=1)] = (50.0, 90.0)
    """The percentages of parts that outlast the reported lives."""
    planned_cost: _Positive | None = None
    """The cost of a planned replacement, in any currency."""
    unplanned_cost: _Positive | None = None
    """The whole cost of a replacement after failure, in the same currency."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.planned_cost is None) != (self.unplanned_cost is None):
            raise InputError("one cost is missing", "Give both planned_cost and unplanned_cost.")
        if self.weibull is not None:
            of_records = {"files", "time", "status", "count", "last_good", "failed", "survived"}
            if extra := sorted(self.model_fields_set & {*of_records, "law"}):
                raise InputError("a stated law takes no records", "Remove one.", extra[0])
        elif self.files is None or self.time is None:
            missing = "files" if self.files is None else "time"
            raise InputError(f"the key {missing!r} is missing", "Add it, or state weibull.")
        if (self.failed or self.survived) and self.status is None:
            raise InputError("the key 'status' is missing", "Name the column with these words.")
        return self
