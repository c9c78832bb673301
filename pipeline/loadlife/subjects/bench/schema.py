"""`[bench.NAME]`: wear tests, as curves, as ready rates, or as a stated law."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.physical import physical
from loadlife.campaign.random import Random
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    Number,
    UnitName,
    kind,
)
from loadlife.errors import InputError, Problem
from loadlife.units import parse_unit

LOAD_MARK = "{load}"

Coefficients = Annotated[tuple[Number, ...], Field(min_length=1, max_length=3), ONE_OR_MORE]
Wanted = Annotated[tuple[str | float, ...], Field(min_length=1, max_length=100), ONE_OR_MORE]
SpecimenId = Annotated[str, BeforeValidator(lambda id_: str(id_) if type(id_) is int else id_)]


class BenchLoad(CampaignTable):
    """Where each specimen's load is found: give one of `column`, `from_name` and `specimens`."""

    column: ColumnName | None = None
    from_name: Annotated[str, Field(max_length=200)] | None = None
    """The text around the load in the name of the specimen's file or column: "_{load}N_"."""
    specimens: dict[str, Annotated[Amount, NOT_NEGATIVE]] | None = None
    """The load of each specimen, by its id."""
    unit: UnitName | None = None

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(bool(source) for source in (self.column, self.from_name, self.specimens)) != 1:
            raise InputError("the load needs one source", "Give column, from_name or specimens.")
        if self.from_name and self.from_name.count(LOAD_MARK) != 1:
            raise InputError(f"from_name must hold {LOAD_MARK} once", 'Write it like "_{load}N_".')
        if self.from_name and self.unit is None:
            raise InputError("a load taken from a name has no unit", "Add `unit`.")
        return self


class BenchWear(CampaignTable):
    """The wear readings: one `column`, `columns` with a specimen each, or `before` and `after`."""

    column: ColumnName | None = None
    columns: Annotated[tuple[ColumnName, ...], ONE_OR_MORE] | None = None
    """Names or positions; `*` in a name stands for any text."""
    before: ColumnName | None = None
    """With `after`: one row for each test, whose length is `time`."""
    after: ColumnName | None = None
    unit: UnitName | None = None
    measured: Literal["wear", "clearance", "height", "mass-loss", "mass"] = "wear"
    """What the readings are. A `height` or a `mass` falls as the specimen wears."""
    density: Annotated[Amount, kind("kg/m^3"), POSITIVE, physical("density")] | None = None
    """With `area`, turns a mass into a depth in mm."""
    area: Annotated[Amount, kind("mm^2"), POSITIVE] | None = None

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data

    @property
    def is_from_zero(self) -> bool:
        """Each reading is wear itself, and not a size or a mass that wear changes."""
        return self.measured in ("wear", "mass-loss") and not self.before

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.before) != bool(self.after):
            raise InputError("before and after go together", "Give both columns.")
        if sum(map(bool, (self.column, self.columns, self.before))) != 1:
            fix = "Give either column or columns, or else before and after."
            raise InputError("the wear needs one source", fix)
        if (self.density is None) != (self.area is None):
            raise InputError("a mass needs both density and area to become a depth", "Give both.")
        return self


class StatedLaw(CampaignTable):
    """A wear law known by its polynomials, lowest power first, or by Archard's coefficient."""

    mean_rate: Coefficients | None = None
    rate_variance: Coefficients | None = None
    rate_unit: UnitName | None = None
    """Wear over time, such as "mm/h"."""
    tested_loads: tuple[Amount, Amount] | None = None
    """The lowest and highest load at which the law holds."""
    load_unit: UnitName | None = None
    """The unit of load that the coefficients expect."""
    coefficient: Annotated[Random, kind("mm^3/(N*m)"), physical("wear-coefficient")] | None = None
    """In place of the polynomials: the volume that flat specimens lose by force and distance."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        polynomials = {"mean_rate", "rate_variance", "rate_unit", "load_unit"}
        if self.coefficient:
            problems = [
                Problem(f"{key} has no meaning beside a coefficient", "Remove it.", key)
                for key in sorted(polynomials & self.model_fields_set)
            ] + _coefficient_problems(self.coefficient)
        else:
            problems = [
                Problem(f"the key {key!r} is missing", "Add it, or give a coefficient.", key)
                for key in sorted({*polynomials, "tested_loads"} - self.model_fields_set)
            ]
        if problems:
            raise InputError.of(problems)
        wanted = self.load_unit or parse_unit("MPa")
        for load in self.tested_loads or ():
            if self.load_unit and load.unit.symbol and not load.unit.fits(wanted):
                cause = f"tested_loads is in {load.unit}, and load_unit is {wanted}"
                raise InputError(cause, "Correct the one that has the wrong kind of unit.")
        if self.tested_loads:
            low, high = (load.to(wanted) for load in self.tested_loads)
            if not 0 <= low < high:
                fix = "Give the lowest, then the highest."
                raise InputError("tested_loads is not a range", fix)
        return self


def _coefficient_problems(coefficient: Random) -> list[Problem]:
    if coefficient.unit is None or coefficient.law_in(coefficient.unit).mean <= 0:
        fix = 'Write it like { mean = "2e-7 mm^3/(N*m)", cv = 0.3 }.'
        return [Problem("the coefficient needs a mean above zero", fix, "coefficient")]
    if coefficient.law_name not in ("normal", "lognormal"):
        cause = f"a coefficient cannot have a {coefficient.law_name} law"
        return [Problem(cause, "Use the normal or the lognormal law.", "coefficient")]
    return []


class Bench(CampaignTable):
    """Wear tests at several loads."""

    files: Files | None = None
    read: Reading = Field(default_factory=Reading)
    specimen: ColumnName | None = None
    """The column of specimen ids. Without it, each file or each wear column is a specimen."""
    load: BenchLoad | None = None
    time: ColumnChoice | None = None
    """Hours, cycles or sliding distance."""
    wear: BenchWear | None = None
    steady_from: Annotated[Amount, NOT_NEGATIVE] | None = None
    """The end of running-in, as a time or in % of each test. By default it is found."""
    speed: ColumnChoice | None = None
    """The sliding speed or the cycle rate, which turns time into distance or cycles."""
    where: dict[str, Wanted] = Field(default_factory=dict)
    """Use only the rows that have these values in these columns."""
    ignore_columns: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    """Columns that may differ between specimens, since they differ as much in service."""
    rate: ColumnChoice | None = None
    """Ready steady rates, one row a specimen, in place of `time` and `wear`."""
    law: StatedLaw | None = None
    """In place of all records."""
    exclude: Annotated[tuple[SpecimenId, ...], ONE_OR_MORE] = ()
    """Ids of specimens to leave out."""
    degree: Literal[1, 2] = 2
    """Of the mean rate against load."""
    variance: Literal["quadratic", "constant-cv", "constant"] = "quadratic"
    """The first model of the rate's variance to try."""

    @property
    def has_one_row_a_test(self) -> bool:
        return bool(self.rate or (self.wear and self.wear.before))

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set
        if self.law:
            form, needed, barred = "a stated law", set(), given - {"law"}
        elif self.rate:
            form, needed, barred = "ready rates", {"files", "load"}, {"time", "wear", "steady_from"}
        else:
            form, needed, barred = "wear curves", {"files", "load", "time", "wear"}, set()
            if self.wear and self.wear.columns:
                form, barred = "one column for each specimen", {"specimen"}
        problems = [
            Problem(f"the key {key!r} is missing", f"A bench of {form} needs it.", key)
            for key in sorted(needed - given)
        ] + [
            Problem(f"{key} has no meaning for {form}", "Remove it.", key)
            for key in sorted(barred & given)
        ]
        if problems:
            raise InputError.of(problems)
        return self
