"""The key `warranty`."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import POSITIVE, Amount, Number


class Warranty(CampaignTable):
    """The claims to expect on new parts."""

    age: Annotated[Amount, POSITIVE]
    """The operating time that the warranty covers."""
    parts: Annotated[int, Field(ge=1, le=10**9)] = 1
    """How many new parts it covers."""
    cost: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """Of one claim, in any currency."""
