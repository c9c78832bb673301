"""A bar's cross-section, as a part and a mechanism's cut state it."""

from __future__ import annotations

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import kind
from loadlife.errors import InputError

DIMENSIONS = {
    "round": ("diameter",),
    "tube": ("diameter", "thickness"),
    "rectangle": ("height", "width"),
    "box": ("height", "width", "thickness"),
}


def _stated_and_positive(quantity: Random) -> Random:
    if quantity.unit is None:
        raise InputError("only a load or a stress can be a channel", "State a mean and an sd.")
    if quantity.law_in(quantity.unit).mean <= 0:
        raise InputError("this is not above zero", "Give a positive value.")
    return quantity


STATED_AND_POSITIVE = AfterValidator(_stated_and_positive)
Length = Annotated[Random, kind("mm"), STATED_AND_POSITIVE]


class CrossSection(CampaignTable):
    """A cross-section, by its outside dimensions."""

    shape: Literal["round", "tube", "rectangle", "box"]
    diameter: Length | None = None
    height: Length | None = None
    """In the plane of `bending`."""
    width: Length | None = None
    thickness: Annotated[Length, physical("wall")] | None = None
    """The wall of a tube or box."""

    @property
    def sizes_mm(self) -> dict[str, float]:
        """The mean of each dimension that is given."""
        return {key: it.law_in("mm").mean for key, it in self if isinstance(it, Random)}

    def area_and_modulus(self) -> tuple[float, float]:
        """In mm², and in mm³ for `bending`, at the mean dimensions."""
        sizes = self.sizes_mm
        height = sizes.get("height") or sizes["diameter"]
        width = sizes.get("width", height)
        hole_height, hole_width = (
            max(size - 2 * sizes.get("thickness", math.inf), 0.0) for size in (height, width)
        )
        area, inertia = (math.pi / 4, math.pi / 64) if "diameter" in sizes else (1.0, 1 / 12)
        return (
            area * (width * height - hole_width * hole_height),
            inertia * (width * height**3 - hole_width * hole_height**3) / (height / 2),
        )

    @model_validator(mode="after")
    def _dimensions_suit_shape(self) -> Self:
        sizes = self.sizes_mm
        if set(sizes) != set(DIMENSIONS[self.shape]):
            raise InputError(
                f"a {self.shape} section cannot be given by {', '.join(sizes) or 'nothing'}",
                f"Give {', '.join(DIMENSIONS[self.shape])}.",
            )
        wall = sizes.pop("thickness", 0.0)
        if wall > min(sizes.values()) / 2:
            raise InputError(
                f"the wall ({wall:g} mm) is thicker than half the section "
                f"({min(sizes.values()):g} mm)",
                "Check the thickness and its unit, or use a solid shape.",
                "thickness",
            )
        return self
