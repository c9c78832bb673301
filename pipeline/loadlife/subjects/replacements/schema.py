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
    NameOf,
    Number,
    Percent,
    Reference,
)
from loadlife.errors import InputError
from loadlife.subjects.fleet.schema import Wanted
from loadlife.subjects.warranty.schema import Warranty


def _word(value: object) -> object:
    return str(value).lower() if isinstance(value, int) else value


_Words = Annotated[tuple[Annotated[str, BeforeValidator(_word)], ...], ONE_OR_MORE]
_Percents = Annotated[tuple[Percent, ...], Field(max_length=20), ONE_OR_MORE]
_Shape = Annotated[Number, Field(ge=0.1, le=100)]
_Positive = Annotated[Number, Field(gt=0)]
_OF_FITS = ("where", "law", "entry", "mode", "assumed_shape")


class StatedWeibull(CampaignTable):
    """A Weibull life distribution that is known already."""

    shape: _Shape
    scale: Annotated[Amount, POSITIVE]


class Replacements(CampaignTable):
    """Lives of replaced and surviving parts, and the best age to replace them at."""

    files: Files | None = None
    """The records: one row a part, or a group of parts with `count`."""
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    where: dict[str, Wanted] = Field(default_factory=dict)
    """Use only the rows that have these values in these columns."""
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
    entry: ColumnChoice | None = None
    """The part's age when it came under observation, if it was not followed from new."""
    mode: ColumnName | None = None
    """The column that names the cause of each failure. Each cause is fitted on its own."""
    assumed_shape: _Shape | None = None
    """A Weibull shape known from like parts. It gives a bound with few failures or none."""
    weibull: StatedWeibull | None = None
    """A known distribution, in place of records."""
    hinge: Annotated[Reference, NameOf("hinge", carries_doubt=False)] | None = None
    """The hinge table whose forecast is drawn against the records."""
    fleet: Annotated[Reference, NameOf("fleet", carries_doubt=False)] | None = None
    """The fleet table with inspections of the same part, whose forecast is drawn too."""
    law: Literal["weibull", "lognormal"] = "weibull"
    """The distribution behind the headline lives and the replacement interval."""
    gamma: Annotated[_Percents, Field(min_length=1)] = (50.0, 90.0)
    """The percentages of parts that outlast the reported lives."""
    planned_cost: _Positive | None = None
    """The cost of a planned replacement, in any currency."""
    unplanned_cost: _Positive | None = None
    """The whole cost of a replacement after failure, in the same currency."""
    warranty: Warranty | None = None
    """The claims to expect on new parts."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.planned_cost is None) != (self.unplanned_cost is None):
            raise InputError("one cost is missing", "Give both planned_cost and unplanned_cost.")
        if self.weibull is not None:
            of_records = {"files", "time", "status", "count", "last_good", "failed", "survived"}
            if extra := sorted(self.model_fields_set & {*of_records, *_OF_FITS}):
                raise InputError("a stated law takes no records", "Remove one.", extra[0])
        elif self.files is None or self.time is None:
            missing = "files" if self.files is None else "time"
            raise InputError(f"the key {missing!r} is missing", "Add it, or state weibull.")
        if (self.failed or self.survived) and self.status is None:
            raise InputError("the key 'status' is missing", "Name the column with these words.")
        if self.assumed_shape and self.law != "weibull":
            fix = "Remove it, or remove law."
            raise InputError("only a Weibull law has a shape", fix, "assumed_shape")
        if self.assumed_shape and self.mode is not None:
            fix = "Remove one of them, or give each mode a table with its own failed words."
            raise InputError("each mode has a shape of its own", fix, "assumed_shape")
        return self
