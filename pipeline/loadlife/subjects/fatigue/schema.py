"""`[fatigue.NAME]`: a measured stress against an S-N curve."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.table import CampaignTable, Neighbours, shorthand
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ChannelName,
    NameOf,
    Number,
    Percent,
    Reference,
    kind,
)
from loadlife.errors import InputError, Problem
from loadlife.subjects.sn_test.schema import Slope
from loadlife.units import parse_quantity

Stress = Annotated[Amount, kind("MPa"), POSITIVE]
Hours = Annotated[Amount, kind("h"), POSITIVE]

CATEGORIES = (36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125, 140, 160)
_SHEAR_CATEGORIES = (80, 100)
_EARLIEST_CUTOFF = 1e6
_OWN_KEYS = {"slope", "range", "cycles", "knee_cycles", "second_slope", "cutoff_cycles"}


def _cycles(value: object) -> object:
    if not isinstance(value, str):
        return value
    quantity = parse_quantity(value)
    return quantity.to("cycle") if quantity.unit.symbol else quantity.value


def _standard(value: object) -> object:
    same = isinstance(value, str) and re.sub(r"[\W_]", "", value).upper() == "EN199319"
    return "EN 1993-1-9" if same else value


Cycles = Annotated[float, Field(ge=1), BeforeValidator(_cycles)]


class StressChannel(CampaignTable):
    """The measured stress."""

    channel: ChannelName | None = None
    """A recorded or derived signal."""
    spectrum: Annotated[Reference, NameOf("spectrum")] | None = None
    """Or a table of cycles that were counted on board."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"channel": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.channel is None) == (self.spectrum is None):
            raise InputError(
                "the stress is a channel or a spectrum",
                'Write { channel = "FIELD.CHANNEL" } or { spectrum = "NAME" }.',
            )
        return self


class StatedCurve(CampaignTable):
    """An S-N curve in stress range, never amplitude: a standard's, a tested one, or your own."""

    standard: Annotated[Literal["EN 1993-1-9"], BeforeValidator(_standard)] | None = None
    category: Number | None = None
    """The detail category: the range in MPa at two million cycles."""
    shear: bool = False
    """Take the standard's curve for shear stress."""
    sn_test: Annotated[Reference, NameOf("sn_test")] | None = None
    """The table of tests whose fitted curve, scatter and uncertainty are used."""
    slope: Annotated[Slope, physical("sn-slope")] | None = None
    """The exponent m in N ∝ range^−m."""
    range: Stress | None = None
    """With `cycles`, a point on the first line. Like an intercept, it may lie beyond the knee."""
    cycles: Cycles | None = None
    knee_cycles: Annotated[Cycles, physical("knee-cycles")] | None = None
    """Where `second_slope` takes over."""
    second_slope: Slope | None = None
    cutoff_cycles: Cycles | None = None
    """Ranges with a longer life than this do no damage."""
    scatter: Annotated[Number, Field(gt=0, le=2)] | None = None
    """The standard deviation of log10 of life."""
    survival: Percent | None = None
    """The percentage of parts that outlast the curve: 50 by default, 95 for the standard's."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set
        if self.sn_test:
            if others := sorted(given - {"sn_test", "survival"}):
                fix = "Remove it: the tests give the curve and its scatter."
                raise InputError(f"a tested curve takes no {others[0]!r}", fix, others[0])
        elif self.standard and self.category is not None and not given & _OWN_KEYS:
            self._check_category()
        elif given >= {"slope", "range", "cycles"} and not given & {
            "standard",
            "category",
            "shear",
        }:
            self._check_points()
        else:
            raise InputError(
                "the curve is incomplete, or mixes two forms",
                "Give standard and category; or slope, range and cycles; or sn_test.",
            )
        return self

    @property
    def categories(self) -> tuple[int, ...]:
        """Those of the standard, ascending."""
        return _SHEAR_CATEGORIES if self.shear else CATEGORIES

    def _check_category(self) -> None:
        if self.category not in (known := self.categories):
            raise InputError(
                f"{self.standard} has no such {'shear ' * self.shear}category",
                f"Use one of {', '.join(map(str, known))}, or give slope, range and cycles.",
                "category",
            )

    def _check_points(self) -> None:
        if (self.knee_cycles is None) != (self.second_slope is None):
            raise InputError("`knee_cycles` and `second_slope` go together", "Give both.")
        # A cut-off before the stated point is an intercept's, unless it is too early for any curve.
        earliest = max(self.knee_cycles or 1.0, min(self.cycles or 1.0, _EARLIEST_CUTOFF))
        if self.cutoff_cycles and self.cutoff_cycles < earliest:
            raise InputError(
                "the curve's points are out of order",
                f"Keep cutoff_cycles at or above {earliest:g}.",
                "cutoff_cycles",
            )


class Goodman(CampaignTable):
    """Goodman's correction of ranges for a tensile mean stress."""

    ultimate_strength: Annotated[Stress, physical("strength")]
    """A cycle whose peak reaches it is an overload."""


class Fatigue(CampaignTable):
    """Rainflow counting and Miner's sum."""

    stress: StressChannel
    curve: StatedCurve
    factor: Annotated[Number, Field(gt=0), physical("stress-factor")] = 1.0
    """Multiplies the stress: a concentration or a partial safety factor."""
    gate: Annotated[Amount, kind("MPa"), NOT_NEGATIVE] | None = None
    """Cycles of a smaller range, after `factor`, are not counted."""
    goodman: Goodman | None = None
    damage_limit: Annotated[Number, Field(gt=0), physical("miner-sum")] = 1.0
    """Miner's sum at failure."""
    equivalent_cycles: Cycles | None = None
    """The number of cycles of the damage-equivalent range; the curve's own by default."""
    gamma: Annotated[tuple[Percent, ...], Field(min_length=1), ONE_OR_MORE] = (50.0, 90.0)
    """Percentages of parts that outlast each life. They need `curve.scatter` or a tested curve.
    By default the curve's own survival is added, where it is higher."""
    service_life: Hours | None = None
    """The time at which to give the damage and the reliability."""
    required_life: Hours | None = None
    """A requirement on the life of the hardest-worked machine; with scatter, at the highest
    `gamma`."""

    @model_validator(mode="after")
    def _gamma_needs_scatter(self) -> Self:
        if "gamma" in self.model_fields_set and not (self.curve.scatter or self.curve.sn_test):
            raise InputError(
                "a gamma-percent life needs the scatter of the curve",
                "Add `scatter`, the standard deviation of log10 of life, to `curve`.",
                "gamma",
            )
        return self

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        counted = self.stress.spectrum and campaign.table(self.stress.spectrum)
        if self.goodman and counted and not (counted.matrix or counted.mean):
            yield Problem(
                "Goodman's correction needs each cycle's mean, and the spectrum has none",
                "Give the spectrum `mean` or a `matrix`, or remove `goodman`.",
                "goodman",
            )
