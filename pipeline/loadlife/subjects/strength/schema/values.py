"""The inner tables of `[part.*]`, `[rope.*]` and `[limit_state.*]`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ChannelName,
    Number,
    Probability,
    kind,
    require_kind,
)
from loadlife.distributions import Law
from loadlife.errors import InputError, Problem, located, suggest
from loadlife.subjects.cross_section import STATED_AND_POSITIVE, Length
from loadlife.subjects.strength.maths.load_distributions import load_distribution
from loadlife.units import Quantity, Unit, parse_quantity

MAX_APPLICATIONS = 1e15


class PartLoad(Random):
    """A load or stress. A negative one's skewed distribution mirrors the positive one's."""

    def law_in(self, unit: Unit | str) -> Law:
        if self.mean is None or self.mean.value >= 0:
            return super().law_in(unit)
        positive = self.model_copy(update={"mean": Quantity(-self.mean.value, self.mean.unit)})
        law = positive.law_in(unit)
        return load_distribution(-law.mean, law.sd, law.name, law.n)


def _all_in(example: str) -> BeforeValidator:
    """Each figure of a random quantity must suit the key, before they are held to one another."""

    def check(stated: object) -> object:
        for key in ("mean", "sd", "min", "max") if isinstance(stated, dict) else ():
            if isinstance(text := cast(dict[str, object], stated).get(key), str):
                with located(key):
                    require_kind(parse_quantity(text).unit, example)
        return stated

    return BeforeValidator(check)


_Stress = Annotated[Random, _all_in("MPa"), kind("MPa"), STATED_AND_POSITIVE]
Strength = Annotated[_Stress, physical("strength")]
BreakingForce = Annotated[Random, _all_in("kN"), kind("kN"), STATED_AND_POSITIVE]
Factor = Annotated[Random, kind(""), STATED_AND_POSITIVE]
Stress = Annotated[PartLoad, _all_in("MPa"), kind("MPa")]
Force = Annotated[PartLoad, _all_in("kN"), kind("kN")]
Moment = Annotated[PartLoad, _all_in("kN*m"), kind("kN*m")]
Compliance = Annotated[Amount, kind("m/N"), NOT_NEGATIVE]


def random_keys(table: CampaignTable) -> dict[str, Random]:
    """The random quantities that a table gives, by key."""
    return {key: value for key, value in table if isinstance(value, Random)}


class SizeRequest(CampaignTable):
    """Find the value that gives a reliability. It is a question, not a requirement."""

    solve: str
    """The key of a dimension, strength, stated load, constant or variable."""
    reliability: Probability


class Correlation(CampaignTable):
    """The linear (Pearson) correlation of two stated quantities."""

    between: tuple[str, str]
    coefficient: Annotated[Number, Field(ge=-1, le=1)]


class Gauge(CampaignTable):
    """A measured stress to compare with the calculated one."""

    channel: ChannelName
    at: (
        Literal[
            "top-left", "top", "top-right", "right", "bottom-right", "bottom", "bottom-left", "left"
        ]
        | None
    ) = None
    """Its place on the contour. Without it, its magnitude is compared with the largest stress."""


class Sheave(CampaignTable):
    """Bending over a sheave adds modulus × wire_diameter / diameter."""

    diameter: Length
    wire_diameter: Annotated[Length, physical("wire-diameter")]
    modulus: Annotated[_Stress, physical("rope-modulus")]

    @model_validator(mode="after")
    def _wire_is_thinner(self) -> Self:
        if self.wire_diameter.law_in("mm").mean >= self.diameter.law_in("mm").mean:
            raise InputError("the wire is as thick as the sheave", "Check both and their units.")
        return self


class RopeSpan(CampaignTable):
    run: Annotated[Amount, kind("m"), POSITIVE]
    """The horizontal length."""
    slope: Annotated[Amount, kind("deg")]

    @model_validator(mode="after")
    def _not_vertical(self) -> Self:
        if abs(self.slope.to("deg")) >= 90:
            raise InputError("the slope is 90 deg or more", "Measure it from the horizontal.")
        return self


class Compliances(CampaignTable):
    """How far each support yields under a unit force. One that is left out is rigid."""

    skyline_across: Compliance | None = None
    skyline_along: Compliance | None = None
    """It counts in an open circuit only."""
    winch: Compliance | None = None
    blocks: Annotated[tuple[Compliance, ...], ONE_OR_MORE] = ()


class Hoist(CampaignTable):
    """A lift, from which the rope's dynamic factor follows."""

    circuit: Literal["closed", "open"]
    speed: Annotated[Amount, kind("m/s"), NOT_NEGATIVE]
    """Of the rope."""
    load_mass: Annotated[Amount, kind("kg"), POSITIVE]
    lift: Annotated[Amount, kind("m"), POSITIVE]
    reeving: Annotated[Number, Field(ge=1)] = 1
    efficiency: Annotated[Number, Field(gt=0, le=1)] = 1
    """Of the reeving."""
    rope_weight: Annotated[Amount, kind("N/m"), NOT_NEGATIVE]
    axial_stiffness: Annotated[Amount, kind("N"), POSITIVE]
    """The rope's modulus times its metallic area."""
    spans: Annotated[tuple[RopeSpan, ...], ONE_OR_MORE, Field(min_length=1)]
    """In order from the carriage: the first two slopes load the skyline."""
    compliance: Compliances = Field(default_factory=Compliances)


class StatedService(CampaignTable):
    """What a reliability is to cover, and what is required of it."""

    applications: Annotated[Number, Field(ge=1, le=MAX_APPLICATIONS)] | None = None
    """The number of independent load applications in service."""
    service_time: Annotated[Amount, kind("h"), POSITIVE] | None = None
    """The time in service, over which the peaks of the measured loads are extrapolated."""
    required_reliability: Probability | None = None
    """Judged in service where one is stated, else over the record, else for one application."""

    @model_validator(mode="after")
    def _one_service(self) -> Self:
        if self.applications and self.service_time:
            raise InputError("both applications and service_time are given", "Keep one of them.")
        return self


def correlation_problems(
    correlations: tuple[Correlation, ...], quantities: Mapping[str, Random]
) -> Iterator[Problem]:
    pairs = [frozenset(correlation.between) for correlation in correlations]
    if len(set(pairs)) < len(pairs) or any(len(pair) < 2 for pair in pairs):
        yield Problem(
            "a pair is given twice, or pairs a quantity with itself",
            "Give each pair of two quantities once.",
            "correlations",
        )
    for name in dict.fromkeys(name for each in correlations for name in each.between):
        quantity = quantities.get(name)
        if quantity is None:
            yield Problem(
                f"there is no quantity {name!r}", suggest(name, quantities), "correlations"
            )
        elif quantity.unit is None or quantity.law_in(quantity.unit).is_constant:
            yield Problem(
                f"{name} is a constant or a channel, and cannot be given a correlation",
                "Remove the pair. Channels recorded together keep their own dependence.",
                "correlations",
            )
