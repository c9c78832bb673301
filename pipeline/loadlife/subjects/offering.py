"""Channels that a table makes from those of a field table, several from one computation.

They are made in the records' single pass, and a question cannot tell them from recorded ones.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any, Protocol

from loadlife.arrays import Floats
from loadlife.units import Unit

Compute = Callable[[Mapping[str, Floats]], Mapping[str, Floats]]
"""From one frame of the inputs to the wanted outputs. NaN marks a gap in either."""


class Computation(Protocol):
    """A frozen dataclass with all that its outputs depend on, since its `repr` keys the store."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """Channels of the field table. They come calibrated, at the times of the fastest."""

    @property
    def outputs(self) -> Mapping[str, Unit]:
        """One whose name starts with `_` serves the table's own sums, and is never shown."""

    def start(self, wanted: Collection[str]) -> Compute:
        """For one pass over one file, whose frames then come in order."""


class Offer(Protocol):
    """What a table computes from its field table, whose channels have these units."""

    def __call__(self, table: Any, context: Any, units: Mapping[str, Unit]) -> Computation: ...


def offered_name(source: str, output: str) -> str:
    """An output's name among the field table's channels."""
    return f"{source}.{output}"
