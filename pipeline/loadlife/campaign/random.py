"""A random quantity as the campaign file states it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import NOT_NEGATIVE, POSITIVE, Amount, ChannelName, Number
from loadlife.distributions import Law, LawName
from loadlife.errors import InputError
from loadlife.units import Unit

_SCATTER_KEYS = ("sd", "cv", "tolerance")


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class Random(CampaignTable):
    """A constant, a law with its mean and scatter, or a measured channel."""

    mean: Amount | None = None
    sd: Annotated[Amount, NOT_NEGATIVE] | None = None
    """Standard deviation. It stays fixed when the mean is solved for."""
    cv: Annotated[Number, Field(ge=0)] | None = None
    """Coefficient of variation: sd = cv × |mean|."""
    tolerance: Annotated[Number, Field(ge=0)] | None = None
    """Relative tolerance: sd = tolerance × |mean| / 3."""
    min: Amount | None = None
    """With `max`, the ends of a uniform law."""
    max: Amount | None = None
    law: Annotated[Literal[LawName, "fitted"], BeforeValidator(_lower_case)] | None = None
    """Normal by default. A channel is used as measured by default; `fitted` takes its best law."""
    n: Annotated[int, Field(ge=2)] | None = None
    """The number of specimens that the mean and scatter were estimated from."""
    channel: ChannelName | None = None
    at_most: Annotated[Amount, POSITIVE] | None = None
    """A bound on the channel's magnitude, such as a relief valve's. It explains a plateau."""

    model_config = shorthand("string", "number")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Random) else {"mean": data}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set - {"law", "n", "at_most"}
        forms = [{"channel"}, {"min", "max"}, {"mean"}, *({"mean", key} for key in _SCATTER_KEYS)]
        if given not in forms:
            raise InputError(
                f"a random quantity cannot be given by {', '.join(sorted(given)) or 'nothing'}",
                "Give mean with one of sd, cv or tolerance; or min and max; or channel.",
            )
        if self.at_most and not self.channel:
            raise InputError("`at_most` bounds only a measured channel", "Remove it.", "at_most")
        if self.law == "fitted" and not self.channel:
            raise InputError(
                "only a measured channel has a fitted law",
                "Name the law, or give `channel`.",
                "law",
            )
        if given == {"min", "max"} and self.law not in (None, "uniform"):
            raise InputError("min and max suit only a uniform law", "Give mean and sd instead.")
        if given == {"mean"} and self.law not in (None, "exponential"):
            raise InputError(f"the {self.law} law has no scatter", "Add sd, cv or tolerance.")
        if self.mean and self.sd and self.sd.unit.symbol and not self.sd.unit.fits(self.mean.unit):
            raise InputError(
                f"the mean is in {self.mean.unit.label}, and the sd in {self.sd.unit.label}",
                "Correct the one that has the wrong kind of unit.",
            )
        if self.unit is not None:
            self.law_in(self.unit)
        return self

    @property
    def unit(self) -> Unit | None:
        """None for a channel, whose unit is known once its records are read."""
        stated = self.mean or self.min
        return stated.unit if stated else None

    @property
    def law_name(self) -> LawName:
        """Of a stated law. A channel's fitted law is known only from its records."""
        if self.law is None or self.law == "fitted":
            return "uniform" if self.min else "normal"
        return self.law

    @property
    def scatter_follows_mean(self) -> bool:
        return self.cv is not None or self.tolerance is not None

    def law_in(self, unit: Unit | str) -> Law:
        """The stated law, in `unit`."""
        if self.min and self.max:
            low, high = self.min.to(unit), self.max.to(unit)
            if low >= high:
                raise InputError("min is not below max", "Swap or correct them.")
            return Law((low + high) / 2, (high - low) / math.sqrt(12), self.law_name, self.n)
        if self.mean is None:
            raise InputError("a measured channel cannot be used here", "State a mean and an sd.")
        mean = self.mean.to(unit)
        if self.sd is not None:
            sd = self.sd.value * self.sd.unit.scale_to(unit)
        elif self.scatter_follows_mean:
            sd = abs(mean) * (self.cv or (self.tolerance or 0.0) / 3)
        else:
            sd = abs(mean) if self.law == "exponential" else 0.0
        return Law(mean, sd, self.law_name, self.n)


def measured_quantities(stated: object) -> Iterator[Random]:
    """The random quantities that name a channel, anywhere in some tables."""
    if isinstance(stated, Random):
        if stated.channel:
            yield stated
    elif isinstance(stated, BaseModel | dict):
        yield from measured_quantities(list(dict(stated).values()))
    elif isinstance(stated, list | tuple):
        for inner in stated:
            yield from measured_quantities(inner)
