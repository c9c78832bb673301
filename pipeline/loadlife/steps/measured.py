"""What the estimators see of the field records."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from loadlife.arrays import Floats
from loadlife.campaign.values import ChannelReference
from loadlife.units import Unit


@dataclass(frozen=True)
class Windows:
    """Consecutive stretches of the records, in order, each with its valid time and statistics."""

    seconds: Floats
    mean: Floats
    minimum: Floats
    maximum: Floats


class MeasuredChannel(Protocol):
    """One channel's merged summaries, in its own unit, with the duty mix applied."""

    @property
    def unit(self) -> Unit: ...

    @property
    def count(self) -> int: ...

    @property
    def mean(self) -> float:
        """Weighted by time, like `sd`."""

    @property
    def sd(self) -> float: ...

    @property
    def minimum(self) -> float: ...

    @property
    def maximum(self) -> float: ...

    @property
    def seconds(self) -> float:
        """The time that the counted samples stand for."""

    @property
    def moving_share(self) -> float | None:
        """The share of machine time that meets the channel's `moving_when`; None without one."""

    @property
    def effective_size(self) -> float:
        """How many independent samples would fix the mean as well as these correlated ones do."""

    def histogram(self) -> tuple[Floats, Floats]:
        """The mean value in each filled fine bin, ascending, and its share of the time."""

    def windows(self) -> Windows: ...

    def by_label(self, label: str) -> Mapping[str, MeasuredChannel]:
        """The channel split by `machine`, `mode` or `file`; empty where there is no such label."""


@dataclass(frozen=True)
class Samples:
    """A block of simultaneous valid samples, one array a channel, and each sample's weight."""

    values: Sequence[Floats]
    seconds: Floats


class Measurements(Protocol):
    """All the field records of a campaign."""

    def channel(self, reference: ChannelReference) -> MeasuredChannel: ...

    def scan(self, field: str, channels: Sequence[str]) -> Iterator[Samples]:
        """Stream channels of one field table from the store, aligned in time and in order."""
