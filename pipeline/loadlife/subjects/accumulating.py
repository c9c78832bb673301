"""Sums over samples that a question needs, made in the field records' single pass.

The field knows no question: it feeds each accumulator, stores what that returns for a batch of
files, and merges the batches in order.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.offering import offered_name

Sum = TypeVar("Sum")
MOHR_PARTS = ("middle", "along", "across")
# No user's name for a channel holds this.
_HIDDEN = "\x1f"


def mohr_parts(channel: str) -> tuple[str, str, str]:
    """The channels that a rosette offers beside its output: middle, along and across.

    At θ from the first gauge towards the second, the normal stress is
    middle + along·cos 2θ + across·sin 2θ, in the channel's unit, calibrated and filtered like it.
    """
    middle, along, across = (offered_name(channel, part) for part in MOHR_PARTS)
    return middle, along, across


def hidden(name: str, role: str) -> str:
    """The name of a channel that serves the pass, and that no campaign can name."""
    return f"{name}{_HIDDEN}{role}"


def moving(channel: str) -> str:
    """A hidden channel: 0 where this one's `moving_when` fails. It exists only where that does."""
    return hidden(channel, "moving")


def unfiltered(channel: str) -> str:
    """A hidden channel: this one without its `low_pass`, and without those of its sources.

    It exists only where there is such a filter. The channel may be one of `mohr_parts`.
    """
    return hidden(channel, "unfiltered")


def filtered(channel: str) -> str:
    """The inverse of `unfiltered`; any other name stays as it is."""
    return channel.removesuffix(unfiltered(""))


def stated_name(channel: str) -> str:
    """The name that the campaign gives to a channel, or to the one that it is hidden behind."""
    return channel.partition(_HIDDEN)[0]


@dataclass(frozen=True)
class SegmentKey:
    """Samples of one file that share their labels and their place on the hour meter.

    A sum that keeps a part for each key can be added up by label, by duty mix or along the meter.
    A label that the table lacks is empty.
    """

    file: str = ""
    machine: str = ""
    mode: str = ""
    others: tuple[tuple[str, str], ...] = ()
    """The name and the value of each further label."""
    period: int = 0
    """Numbers the file's stretches of the hour meter."""

    def __post_init__(self) -> None:
        # The store gives tuples back as lists.
        object.__setattr__(self, "others", tuple(map(tuple, self.others)))

    @property
    def labels(self) -> dict[str, str]:
        every = (("machine", self.machine), ("mode", self.mode), *self.others)
        return {name: value for name, value in every if value}


@dataclass(frozen=True)
class Period:
    """Where a segment lies in its machine's life. What the records do not tell is NaN."""

    meter_start: float = math.nan
    """In h, as it was read."""
    meter_end: float = math.nan
    day: float = math.nan
    """The date of its end, as `date.toordinal()` with the time of day as the fraction."""
    seconds: float = 0.0
    """The recorded time, under all of the machine's other labels."""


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
    keys: list[SegmentKey]
    key_index: Ints | None
    """Each sample's place in `keys`; None where there is only one."""
    unused: Mapping[Any, Floats] = field(default_factory=dict)
    """For an accumulation that `sees_unused`: the numbers of each unused `Column`."""

    def segments(self) -> Iterator[tuple[SegmentKey, Ints | slice]]:
        """Each key with its rows, in order of time."""
        return zip(self.keys, grouped_rows(self.key_index, len(self.keys)), strict=True)


def grouped_rows(index: Ints | None, groups: int) -> Sequence[Ints | slice]:
    """The rows of each group, from each row's group."""
    if index is None:
        return [slice(None)]
    # numpy sorts short integers in linear time.
    order = np.argsort(index.astype(np.uint16) if groups < 2**16 else index, kind="stable")
    return np.split(order, np.cumsum(np.bincount(index, minlength=groups))[:-1])


class Accumulator(Protocol[Sum]):
    def feed(self, frame: Frame) -> None:
        """The next frame of one file. Each file has an accumulator of its own."""

    def absorb(self, later: Sum) -> None:
        """Go on with the sum of the files that follow."""

    def result(self, *, ended: bool) -> Sum:
        """Until the signal has `ended`, what is still open is kept for the files that follow."""


class Accumulation(Protocol[Sum]):
    """A frozen dataclass with all that the sum depends on. Its `repr` and source key the store.

    It may also have these attributes, which are false by default:

    - `in_any_order`: it is right for rows of time at level too, which have no order.
    - `sees_unused`: its frames hold the file's unused columns.
    - `sees_dropped`: it is fed what `keep`, `drop` and `leave_out` remove, too.
    - `scalable`: the channels that it may be fed without a positive factor, which a formula's
      constants give. Its `rescaled(total, factors)` then puts each channel's factor back.
    """

    stored_classes: ClassVar[tuple[type, ...]]
    """The dataclasses that the sum is made of, besides plain values and arrays."""

    @property
    def channels(self) -> tuple[str, ...]: ...

    def start(self) -> Accumulator[Sum]: ...


@dataclass(frozen=True)
class StatisticsRequest:
    """Asks the pass for the `MeasuredChannel` of an offered channel that no key names."""

    channel: str


class Requests(Protocol):
    """What a table wants summed over one field table, whose channels have these units."""

    def __call__(
        self, table: Any, context: Any, field: str, units: Mapping[str, Any]
    ) -> Iterable[Accumulation[Any] | StatisticsRequest]: ...
