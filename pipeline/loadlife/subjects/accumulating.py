"""Sums over samples that a question needs, made in the field records' single pass.

The field knows no question: it feeds each accumulator, stores what that returns for a batch of
files, and merges the batches in order.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeVar

from loadlife.arrays import Floats, Ints

Sum = TypeVar("Sum")
# No user's name for a channel holds this.
_HIDDEN = "\x1f"


def mohr_parts(channel: str) -> tuple[str, str, str]:
    """Hidden channels of a rosette's stress, which an accumulation may list: middle, along, across.

    At θ from the first gauge towards the second, the normal stress is
    middle + along·cos 2θ + across·sin 2θ, in the channel's unit, calibrated and filtered like it.
    """
    return f"{channel}{_HIDDEN}middle", f"{channel}{_HIDDEN}along", f"{channel}{_HIDDEN}across"


def unfiltered(channel: str) -> str:
    """A hidden channel: this one without its `low_pass`, and without those of its sources.

    It exists only where there is such a filter. The channel may be one of `mohr_parts`.
    """
    return f"{channel}{_HIDDEN}unfiltered"


def filtered(channel: str) -> str:
    """The inverse of `unfiltered`; any other name stays as it is."""
    return channel.removesuffix(unfiltered(""))


def stated_name(channel: str) -> str:
    """The name that the campaign gives to a channel, or to the one that it is hidden behind."""
    return channel.partition(_HIDDEN)[0]


@dataclass(frozen=True)
class Frame:
    """Consecutive samples of one file, joined at the times of the fastest channel."""

    file: str
    times: Floats
    """In seconds from the file's first sample."""
    weights: Floats
    """The seconds that each sample stands for."""
    values: Mapping[str, Floats]
    """By channel, in its own unit, with NaN where it has no value or is not kept."""
    complete: bool
    """No value is NaN."""
    tags: list[tuple[str, str]]
    """The machines and modes in the frame; a label that the table lacks is empty."""
    tag_index: Ints | None
    """Each sample's place in `tags`; None where there is only one."""


class Accumulator(Protocol[Sum]):
    def feed(self, frame: Frame) -> None:
        """The next frame of one file. Each file has an accumulator of its own."""

    def absorb(self, later: Sum) -> None:
        """Go on with the sum of the files that follow."""

    def result(self, *, ended: bool) -> Sum:
        """Until the signal has `ended`, what is still open is kept for the files that follow."""


class Accumulation(Protocol[Sum]):
    """A frozen dataclass with all that the sum depends on. Its `repr` and source key the store."""

    stored_classes: ClassVar[tuple[type, ...]]
    """The dataclasses that the sum is made of, besides plain values and arrays of floats."""

    @property
    def channels(self) -> tuple[str, ...]: ...

    def start(self) -> Accumulator[Sum]: ...


class Requests(Protocol):
    """What a table wants summed over one field table, whose channels have these units."""

    def __call__(
        self, table: Any, context: Any, field: str, units: Mapping[str, Any]
    ) -> Iterable[Accumulation[Any]]: ...
