"""`[sn_test.NAME]`: specimens that were cycled at constant ranges of stress."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ONE_OR_MORE, ColumnName, Files, Number
from loadlife.errors import InputError


def _word(value: object) -> object:
    return str(value).lower() if isinstance(value, int) else value


_Words = Annotated[tuple[Annotated[str, BeforeValidator(_word)], ...], ONE_OR_MORE]
_Wanted = Annotated[tuple[str | float, ...], Field(min_length=1, max_length=100), ONE_OR_MORE]
Slope = Annotated[Number, Field(ge=1, le=50)]


class SnTest(CampaignTable):
    """Fatigue tests, one row a specimen, and the S-N curve that is fitted to them."""

    files: Files
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    range: ColumnChoice | None = None
    """The stress range: the largest stress less the smallest."""
    amplitude: ColumnChoice | None = None
    """Half the range, in place of `range`."""
    cycles: ColumnChoice
    """The cycles at failure, or at which the test was stopped."""
    status: ColumnName | None = None
    """The column that tells failures from run-outs. Without it, every specimen failed."""
    failed: _Words = ()
    """The words of `status` that mean a failure, where they are not the usual ones."""
    survived: _Words = ()
    """The words of `status` that mean a run-out, where they are not the usual ones."""
    specimen: ColumnName | None = None
    """The column that names each specimen, for `exclude`."""
    exclude: _Words = ()
    """The specimens to leave out. The report gives the answers with them too."""
    where: dict[str, _Wanted] = Field(default_factory=dict)
    """Use only the rows that have these values in these columns."""
    ignore_columns: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    """Columns that may differ between specimens, since they differ as much in service."""
    model: Literal["line", "fatigue-limit"] | None = None
    """By default the data choose."""
    slope: Slope | None = None
    """Fixes the line's exponent m in N ∝ range^−m, for tests that cannot."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.range is None) == (self.amplitude is None):
            raise InputError(
                "the stress is missing" if self.range is None else "the stress is given twice",
                "Give one of `range` and `amplitude`. An amplitude is half a range.",
            )
        if (self.failed or self.survived) and self.status is None:
            raise InputError("the key 'status' is missing", "Name the column with these words.")
        if self.exclude and self.specimen is None:
            raise InputError("the key 'specimen' is missing", "Name the column with these names.")
        if self.slope and self.model == "fatigue-limit":
            raise InputError("only a line takes a stated slope", "Remove one of the two.", "slope")
        return self
