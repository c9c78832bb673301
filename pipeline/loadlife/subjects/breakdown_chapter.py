"""Who and what uses up a life, for any chapter whose result has `by_label`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

from loadlife.report.blocks import Block, Entry
from loadlife.report.formatter import Formatter

if TYPE_CHECKING:
    from loadlife.subjects.breakdown import ByLabel

_MOST_VALUES = 12


def label_blocks(
    by_label: ByLabel | None, fmt: Formatter, amount: Literal["wear", "damage"]
) -> list[Block]:
    """A table for each label that has several values, the greatest share first."""
    return [
        fmt.table(
            f"{amount}_by_label",
            f"label_value recorded duty_weighted share_of_time share_of_{amount} per_hour_ratio",
            _rows(by_label or {}, label, fmt),
            most_rows=_MOST_VALUES,
            name=fmt.word("label_name", label),
        )
        for label, values in (by_label or {}).items()
        if len(values) > 1
    ]


def _rows(by_label: ByLabel, label: str, fmt: Formatter) -> list[list[Entry | None]]:
    ranked = sorted(by_label[label].items(), key=lambda item: -item[1]["share"])
    hours = ((it["recorded_hours"], it["weighted_hours"]) for _, it in ranked)
    mixed = not all(math.isclose(*both, rel_tol=1e-6) for both in hours)
    return [
        [
            value,
            fmt.amount(it["recorded_hours"], "h"),
            fmt.amount(it["weighted_hours"], "h") if mixed else None,
            fmt.share(it["time_share"], bar=True),
            fmt.share(it["share"], bar=True),
            fmt.amount(it["share"] / it["time_share"], "", 2) if it["time_share"] else None,
        ]
        for value, it in ranked
    ]
