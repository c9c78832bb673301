"""`[duty_class.NAME]`: a crane's measured lifts against the classes of duty."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import POSITIVE, Amount, ChannelName, kind
from loadlife.errors import InputError
from loadlife.units import Quantity, Unit

_GRAVITY = 9.80665
_CAPITALS = BeforeValidator(lambda name: name.strip().upper() if isinstance(name, str) else name)


def kilograms_in(unit: Unit) -> float:
    """A force stands for the mass that weighs as much."""
    if unit.fits("N"):
        return unit.scale_to("N") / _GRAVITY
    if not unit.fits("kg"):
        raise InputError(f"a lifted load cannot be {unit.label}", "Give it in kg, t or kN.")
    return unit.scale_to("kg")


def kilograms(load: Quantity) -> float:
    return load.value * kilograms_in(load.unit)


def _is_load(load: Quantity) -> Quantity:
    kilograms(load)
    return load


Load = Annotated[Amount, AfterValidator(_is_load)]


class LiftedLoad(CampaignTable):
    """The measured load."""

    channel: ChannelName
    """A mass or a force."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"channel": data} if isinstance(data, str) else data


class DesignClasses(CampaignTable):
    """The classes that a crane was designed for."""

    class_u: Annotated[
        Literal["U0", "U1", "U2", "U3", "U4", "U5", "U6", "U7", "U8", "U9"], _CAPITALS
    ]
    """By the number of lifts."""
    class_q: Annotated[Literal["Q0", "Q1", "Q2", "Q3", "Q4", "Q5"], _CAPITALS]
    """By the load spectrum factor."""


class DutyClass(CampaignTable):
    """Counts the lifts in a record, and classes the duty as ISO 4301-1 and EN 13001-1 do."""

    load: LiftedLoad
    """The channel of the lifted load."""
    rated: Annotated[Load, POSITIVE]
    """The crane's rated capacity."""
    service_life: Annotated[Amount, kind("h"), POSITIVE]
    """The operating time for which to count the lifts."""
    designed_for: DesignClasses | None = None
    """A requirement: the duty of these classes must last for `service_life`."""
    empty: Load | None = None
    """What the channel reads with no payload, such as a grapple's weight. It is taken off."""
    least_load: Annotated[Load, POSITIVE] | None = None
    """A lighter load is no lift. By default 3 % of `rated`."""
    shortest_lift: Annotated[Amount, kind("s"), POSITIVE] | None = None
    """A shorter load is a knock, and a shorter rest no setting down. By default 1.5 s."""

    @model_validator(mode="after")
    def _least_below_rated(self) -> Self:
        if self.least_load and kilograms(self.least_load) >= kilograms(self.rated):
            raise InputError("the least load is not below `rated`", "Lower it.", "least_load")
        return self
