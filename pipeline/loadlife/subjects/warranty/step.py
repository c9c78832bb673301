"""From a part's life distribution to its warranty claims."""

from __future__ import annotations

from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.maths import FailureProbability, expected_failures
from loadlife.subjects.warranty.results import WarrantyResult
from loadlife.subjects.warranty.schema import Warranty


def warranty_result(
    warranty: Warranty,
    estimate: FailureProbability,
    favourable: FailureProbability | None = None,
    cautious: FailureProbability | None = None,
) -> WarrantyResult:
    """The functions take ages in the unit of `warranty.age`.

    The last two are the ends of a two-sided interval at the campaign's confidence.
    """
    lower, upper = (
        end and warranty.parts * expected_failures(end, warranty.age.value)
        for end in (favourable, cautious)
    )
    return claims_result(
        warranty, warranty.parts * expected_failures(estimate, warranty.age.value), lower, upper
    )


def claims_result(
    warranty: Warranty, value: float, lower: float | None, upper: float | None
) -> WarrantyResult:
    """From the expected claims on all parts, and the ends of their interval."""

    def scaled(factor: float) -> Interval:
        return {
            "value": value * factor,
            "lower": None if lower is None else min(lower, value) * factor,
            "upper": None if upper is None else max(upper, value) * factor,
        }

    return {
        "age": warranty.age.value,
        "unit": warranty.age.unit.symbol,
        "parts": warranty.parts,
        "claims": scaled(1.0),
        "cost": None if warranty.cost is None else scaled(warranty.cost),
    }
