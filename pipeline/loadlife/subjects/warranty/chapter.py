"""A warranty's claims in the report."""

from __future__ import annotations

from loadlife.report.blocks import Answer, Cell, Facts
from loadlife.report.formatter import Formatter
from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.results import WarrantyResult


def warranty_answers(where: str, warranty: WarrantyResult | None, fmt: Formatter) -> list[Answer]:
    """To follow the table's own answers."""
    if warranty is None:
        return []
    age, cost = fmt.given(warranty["age"], warranty["unit"]), warranty["cost"]
    return [
        Answer(
            where,
            fmt("question.warranty", parts=fmt.tally(warranty["parts"]), age=age),
            with_interval(warranty["claims"], "", fmt).text,
            fmt("answer.warranty_cost", cost=with_interval(cost, "", fmt)) if cost else "",
        )
    ]


def warranty_facts(warranty: WarrantyResult | None, fmt: Formatter) -> Facts | None:
    return warranty and fmt.facts(
        "warranty",
        warranty_age=fmt.given(warranty["age"], warranty["unit"]),
        warranty_parts=fmt.tally(warranty["parts"]),
        warranty_claims=with_interval(warranty["claims"], "", fmt),
        warranty_cost=warranty["cost"] and with_interval(warranty["cost"], "", fmt),
    )


def with_interval(estimate: Interval, unit: str, fmt: Formatter, digits: int = 3) -> Cell:
    """`1.25 mm (1.10 to 1.42)`. The workbook takes the estimate alone."""
    text = fmt.number(estimate["value"], digits)
    low, high = estimate["lower"], estimate["upper"]
    if low is None and high is None:
        return Cell(text, estimate["value"], unit)
    ends = fmt(
        "interval",
        low="0" if low is None else fmt.number(low, digits, "down"),
        high="∞" if high is None else fmt.number(high, digits, "up"),
    )
    return Cell(f"{text} ({ends})", estimate["value"], unit)
