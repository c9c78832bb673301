"""`[test_plan.NAME]`: a test that stands for a part's service."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import POSITIVE, Amount, NameOf, Number, Probability, Reference, kind
from loadlife.errors import InputError

_OF_FATIGUE = ("range", "mean", "blocks")
_OF_HINGE = ("load", "speed")
_OF_DEMONSTRATION = ("reliability", "specimens", "duration")


class PlannedTest(CampaignTable):
    """A rig programme for a weld, a bench test for a hinge, or a demonstration of reliability."""

    service_life: Annotated[Amount, POSITIVE]
    """The service that the test stands for."""
    fatigue: Annotated[Reference, NameOf("fatigue")] | None = None
    """The fatigue table whose damage a rig must do."""
    blocks: Annotated[StrictInt, Field(ge=1, le=20)] = 5
    """The most levels of range in the rig's programme."""
    range: Annotated[Amount, kind("MPa"), POSITIVE] | None = None
    """For a test at one range: that range, after the fatigue table's `factor`."""
    mean: Annotated[Amount, kind("MPa")] | None = None
    """The mean stress at that range, for Goodman's correction; 0 by default."""
    frequency: Annotated[Amount, kind("Hz"), POSITIVE] | None = None
    """The rig's or the bench's cycles a second, which turn cycles into hours."""
    hinge: Annotated[Reference, NameOf("hinge")] | None = None
    """The hinge whose wear a bench must do."""
    load: Annotated[Amount, POSITIVE] | None = None
    """The bench's load; or the force, for a hinge with a `joint`."""
    speed: Annotated[Amount, kind("m/s"), POSITIVE] | None = None
    """The bench's sliding speed, which turns distance into hours."""
    reliability: Probability | None = None
    """To be shown at `service_life`, at the campaign's confidence, by tests without a failure."""
    assumed_shape: Annotated[Number, Field(ge=0.2, le=20)] | None = None
    """The Weibull shape of the parts' lives. The lower, the longer the tests beyond the service."""
    specimens: Annotated[StrictInt, Field(ge=1, le=1_000_000)] | None = None
    """How many parts are tested."""
    duration: Annotated[Amount, POSITIVE] | None = None
    """The service that each of them must last."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = self.model_fields_set
        if self.fatigue and self.hinge:
            raise InputError("a plan is for one part", "Give `fatigue` or `hinge`.", "hinge")
        if not (self.fatigue or self.hinge or self.demonstrates):
            raise InputError(
                "the plan names nothing to test",
                "Give `fatigue`; or `hinge` and `load`; or `reliability` and `specimens`.",
            )
        for owner, keys in (("fatigue", _OF_FATIGUE), ("hinge", _OF_HINGE)):
            for key in (key for key in keys if key in given and owner not in given):
                raise InputError(f"`{key}` needs `{owner}`", "Name that table, or remove it.", key)
        if self.frequency and not (self.fatigue or self.hinge):
            raise InputError("a demonstration alone has no cycles", "Remove it.", "frequency")
        if self.mean and not self.range:
            raise InputError("`mean` belongs to `range`", "Give both.", "mean")
        if self.hinge and not self.load:
            raise InputError("the key 'load' is missing", "Give the load of the bench test.")
        unit = self.service_life.unit
        if not (unit.fits("h") or (not self.fatigue and (unit.fits("cycle") or unit.fits("m")))):
            raise InputError(
                f"a service of {self.service_life} cannot be planned for",
                'Write it in quotes with its unit, as "10000 h".',
                "service_life",
            )
        return self

    @model_validator(mode="after")
    def _demonstration_is_determined(self) -> Self:
        if not self.demonstrates:
            return self
        if sum(getattr(self, key) is not None for key in _OF_DEMONSTRATION) != 2:
            raise InputError(
                "a demonstration takes two of `reliability`, `specimens` and `duration`",
                "Give two of them, and the third follows.",
            )
        if self.duration and not self.duration.unit.fits(self.service_life.unit):
            fix = f"Give it in {self.service_life.unit.label}, like `service_life`."
            raise InputError(f"the tests cannot last {self.duration}", fix, "duration")
        if self.assumed_shape is None:
            raise InputError(
                "the key 'assumed_shape' is missing",
                "Give the Weibull shape of like parts' lives, such as 2 for wear and fatigue.",
            )
        return self

    @property
    def demonstrates(self) -> bool:
        return not self.model_fields_set.isdisjoint((*_OF_DEMONSTRATION, "assumed_shape"))
