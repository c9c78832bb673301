"""How a table of the campaign points into its records."""

from __future__ import annotations

from typing import Any

from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import ColumnName, UnitName


class ColumnChoice(CampaignTable):
    """A column and its unit. A bare name will do where the file states the unit."""

    column: ColumnName
    unit: UnitName | None = None

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data
