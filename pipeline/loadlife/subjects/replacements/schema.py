"""The table `[replacements.NAME]`."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import (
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


_Words = Annotated[tuple[Annotated[str, BeforeValidator(_word)], ...], ONE_OR_MORE]
_Percents = Annotated[tuple[Percent, ...], Field(max_length=20), ONE_OR_MORE]
_Positive = Annotated[Number, Field(gt=0)]


class StatedWeibull(CampaignTable):
    """A Weibull law of life that is known already."""

    shape: Annotated[Number, Field(ge=0.1, le=100)]
    scale: Annotated[Amount, POSITIVE]


class Replacements(CampaignTable):
    """Lives of replaced and surviving parts, and the best age to replace them at."""

    files: Files | None = None
    """The records: one row a part, or a group of parts with `count`."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    time: ColumnChoice | None = None
    """The part's age when it failed, was found failed, or was last seen working."""
    status: ColumnName | None = None
    """The column that says whether the part failed. Without it, every part did."""
    failed: _Words = ()
    """The words of `status` that mean a failure, where they are not the usual ones."""
    survived: _Words = ()
    """The words of `status` that mean a survivor, where they are not the usual ones."""
    count: ColumnName | None = None
    """The column with the number of parts that a row stands for."""
    last_good: ColumnChoice | None = None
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
