"""Result types that several subjects use."""

from typing_extensions import TypedDict


class Interval(TypedDict):
    """An end is None where the data do not bound it, or the value was stated."""

    value: float
    lower: float | None
    upper: float | None
