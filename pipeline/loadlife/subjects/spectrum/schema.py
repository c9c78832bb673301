"""`[spectrum.NAME]`: cycles that were counted already, by class."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.physical import physical
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import (
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    Number,
    UnitName,
    kind,
)
from loadlife.errors import InputError
from loadlife.subjects.field.schema.labels import Labels

Hours = Annotated[Amount, kind("h"), POSITIVE]
Layout = Literal["from-to", "range-mean", "mean-range"]


class Classes(CampaignTable):
    """Where the classes of a stress stand. A cell may hold 125, "100–150" or ">300"."""

    column: ColumnName | None = None
    """The column that gives each row's class."""
    edges: tuple[ColumnName, ColumnName] | None = None
    """Or the two columns of its lower and upper edge."""
    classes: Literal["headings"] | None = None
    """Or "headings": one column of counts for each class, and one row for each summary."""
    unit: UnitName | None = None
    """Needed where the file does not state it."""

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.column, self.edges, self.classes)) != 1:
            raise InputError(
                "the classes stand in one column, in two columns of edges, or in the headings",
                'Give one of `column`, `edges` and classes = "headings".',
            )
        return self


class MatrixLayout(CampaignTable):
    """A rainflow matrix, with one class a row and one a column."""

    layout: Layout
    """What the rows' classes are, and then what the columns' are."""
    unit: UnitName | None = None
    """Of the classes. Needed where the file does not state it."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"layout": data} if isinstance(data, str) else data


class CountingTime(CampaignTable):
    """The operating time in which the cycles were counted."""

    time: Hours | None = None
    """Of each machine and period. A bare "500 h" means this."""
    each: Hours | None = None
    """Of each summary, where files or modes make several."""
    total: Hours | None = None
    """Of all the files together."""
    column: ColumnName | None = None
    """The column that gives it for each summary."""
    unit: UnitName | None = None
    """Of that column."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, str) and not re.match(r"\s*[-+.\d]", data):
            return {"column": data}
        return data if isinstance(data, dict) else {"time": data}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = self.time, self.each, self.total, self.column
        if sum(form is not None for form in forms) != 1 or (self.unit and self.column is None):
            raise InputError(
                "a duration is one time, or a column",
                'Write "500 h", { each = "160 h" }, { total = "500 h" } or { column = "hours" }.',
            )
        return self


class CountedSpectrum(CampaignTable):
    """Cycles that a machine counted on board. Each count is a full cycle."""

    files: Files
    read: Reading = Field(default_factory=Reading)
    """How to read the files, where detection needs help."""
    range: Classes | None = None
    """The classes of range: the largest stress less the smallest."""
    amplitude: Classes | None = None
    """Half the range, in place of `range`."""
    mean: Classes | None = None
    """The classes of mean stress, which Goodman's correction needs."""
    count: ColumnName | None = None
    """The column of the cycles in each row's class."""
    matrix: MatrixLayout | None = None
    """In place of `range` and `count`: the files hold rainflow matrices."""
    modulus: Annotated[Amount, kind("MPa"), POSITIVE, physical("modulus")] | None = None
    """Turns classes of strain into stress."""
    duration: CountingTime | None = None
    """The operating time in which the cycles were counted: "500 h", or a column."""
    hour_meter: ColumnChoice | None = None
    """The column of the hour meter at the end of each summary."""
    date: ColumnName | None = None
    """The column of the date or the month at which each summary ends."""
    totals: bool = False
    """The counts, and a column of durations, are totals since new."""
    labels: Labels = Field(default_factory=Labels)
    """The machine, the mode and any other labels, from the path or from columns."""
    duty: dict[str, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)
    """Each mode's share of service time, in place of its recorded share."""
    ignore_columns: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    """Columns that have no bearing on the cycles."""

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if sum(form is not None for form in (self.range, self.amplitude, self.matrix)) != 1:
            raise InputError(
                "the classes are missing, or given twice",
                "Give one of `range`, `amplitude` and `matrix`. An amplitude is half a range.",
            )
        if self.matrix and self.mean:
            raise InputError("a matrix holds its own means", "Remove `mean`.", "mean")
        if self.mean and self.mean.classes:
            fix = 'Write matrix = { layout = "range-mean" } in place of `range` and `mean`.'
            raise InputError("means in the headings make a matrix", fix, "mean")
        if self.is_wide and self.count is not None:
            raise InputError("the counts stand under their classes", "Remove `count`.", "count")
        if not self.is_wide and self.count is None:
            raise InputError("the key 'count' is missing", "Name the column of the cycles.")
        return self

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.totals and self.duration and self.duration.column is None:
            raise InputError(
                "totals since new need the hours since new",
                "Give `hour_meter` in place of `duration`, or a column of total hours.",
                "duration",
            )
        if not self.duration and not (self.totals and self.hour_meter):
            raise InputError(
                "the key 'duration' is missing",
                'Give the operating time in which the cycles were counted, as "500 h" or a column.',
            )
        if any(label.when for label in self.labels.stated.values()):
            fix = "Take the label from the path or from a column."
            raise InputError("counted cycles have no channels for conditions", fix, "labels")
        if self.duty and not self.labels.has("mode"):
            raise InputError("the records have no modes", "Give `mode` under `labels`.", "duty")
        total = sum(self.duty.values())
        if self.duty and not any(math.isclose(total, whole, rel_tol=0.011) for whole in (1, 100)):
            raise InputError(f"the shares add up to {total:g}", "Make it 1, or 100.", "duty")
        return self

    @property
    def sizes(self) -> Classes | None:
        """The classes of range or of amplitude."""
        return self.range or self.amplitude

    @property
    def is_wide(self) -> bool:
        """The headings are classes."""
        return self.sizes is None or self.sizes.classes is not None
