"""From a part's life distribution to its warranty claims."""

from __future__ import annotations

from loadlife.errors import InputError
from loadlife.subjects.results import Interval
from loadlife.subjects.warranty.maths import FailureProbability, expected_failures
from loadlife.subjects.warranty.results import WarrantyResult
from loadlife.subjects.warranty.schema import Warranty
from loadlife.units import Unit


def operating_age(warranty: Warranty, unit: Unit) -> float:
    """Its age in the unit that the part's life is counted in."""
    calendar = ("day", "week", "month", "year")
    if warranty.age.unit.symbol in calendar and unit.symbol not in calendar:
        raise InputError(
            f"{warranty.age} of the calendar is no operating time",
            f"Give the {unit.label} that a machine works in that time.",
        )
    if unit.symbol and not warranty.age.unit.symbol:
        raise InputError("the unit is missing", f'Write "{warranty.age} {unit}".')
    return warranty.age.value * warranty.age.unit.scale_to(unit)


def warranty_result(
    warranty: Warranty,
    estimate: FailureProbability,
    favourable: FailureProbability | None = None,
    cautious: FailureProbability | None = None,
) -> WarrantyResult:
    """The functions take ages in the unit of `warranty.age`.

    The last two are the ends of a two-sided interval at the campaign's confidence.
    """

    def claims(failure_probability: FailureProbability) -> float:
        return warranty.parts * float(expected_failures(failure_probability, warranty.age.value))

    lower, upper = (None if end is None else claims(end) for end in (favourable, cautious))
    return claims_result(warranty, claims(estimate), lower, upper)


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
