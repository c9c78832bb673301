"""The results of the key `warranty`."""

from typing_extensions import TypedDict

from loadlife.subjects.results import Interval


class WarrantyResult(TypedDict):
    """The intervals cover the uncertainty of the life distribution, not the luck of one batch."""

    age: float
    unit: str
    parts: int
    claims: Interval
    """The expected failures within `age`, those of replacement parts included."""
    cost: Interval | None
