"""What the estimators see of the field records."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from loadlife.arrays import Floats
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.distributions import Law
from loadlife.subjects.accumulating import Accumulation, Frame, Period, SegmentKey, Sum
from loadlife.units import Unit


@dataclass(frozen=True)
class FittedDistribution:
    """The distribution that fits a channel best, by maximum likelihood, in the unit asked for."""

    name: str
    """`normal`, `lognormal`, `weibull`, `gamma` or `two-mode`."""
    law: Law
    """Its `mean`, `sd`, `from_normal`, `scaled` and `distribution` hold for every name."""
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float | None]
    """At the channel's effective size; None for a parameter that lies at its bound."""
    p_value: float
    """Kolmogorov's test of the fit; it errs towards accepting."""


class MeasuredChannel(Protocol):
    """One channel's merged summaries, in its own unit, with the duty mix applied."""

    @property
    def unit(self) -> Unit: ...

    @property
    def timed(self) -> bool:
        """The records have a time base."""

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
    def seconds(self) -> float | None:
        """The time that the counted samples stand for; None where the records have no time."""

    @property
    def recorded_seconds(self) -> float | None:
        """The same without the duty mix."""

    @property
    def moving_share(self) -> float | None:
        """The share of machine time that meets the channel's `moving_when`; None without one."""

    @property
    def effective_size(self) -> float:
        """How many independent samples would fix the mean as well as these correlated ones do."""

    def histogram(self) -> tuple[Floats, Floats]:
        """The mean value in each filled fine bin, ascending, and its share of the time."""

    def best_distribution(self, unit: Unit | None = None) -> FittedDistribution | None:
        """In `unit`, or the channel's own. None for a constant, or a channel of two values.

        The first call fits it with statsmodels, and later ones cost nothing.
        """

    def while_moving(self) -> MeasuredChannel:
        """The load that wears a hinge: only the time that meets `moving_when`, if there is one.

        It keeps `moving_share`, and `by_label` then leaves out what never moved.
        """

    def by_label(self, label: str) -> Mapping[str, MeasuredChannel]:
        """The channel split by a label's values; empty where there is no such label."""


@dataclass(frozen=True)
class Samples:
    """A block of simultaneous valid samples, one array a channel, and each sample's weight."""

    values: Sequence[Floats]
    seconds: Floats
    duty: float = 1.0
    """The factor by which the duty mix has multiplied the block's recorded seconds."""
    machine: str = ""
    """Empty where the table has no such label. A block never mixes machines or files."""
    file: str = ""
    times: Floats | None = None
    """In seconds from the file's first sample; None where the records have no time."""


class MeasuredRecords(Protocol):
    """One field table, which is its step's product."""

    def channel(self, name: str) -> MeasuredChannel: ...

    def scan(self, channels: Sequence[str]) -> Iterator[Samples]: ...

    def accumulated(self, accumulation: Accumulation[Sum]) -> Sum: ...

    def frames(self, channels: Sequence[str]) -> Iterator[Frame]: ...

    def period(self, key: SegmentKey) -> Period: ...


@dataclass(frozen=True)
class Measurements:
    """All the field records of a campaign."""

    _tables: Mapping[Reference, MeasuredRecords]

    def channel(self, reference: ChannelReference) -> MeasuredChannel:
        """Over all of the machines' time, moving or not."""
        return self._tables[reference.table].channel(reference.channel)

    def scan(self, field: str, channels: Sequence[str]) -> Iterator[Samples]:
        """Stream channels of one field table from the store, aligned in time and in order."""
        return self._tables[Reference("field", field)].scan(channels)

    def accumulated(self, field: str, accumulation: Accumulation[Sum]) -> Sum:
        """The sum over all files, which takes another pass unless the table's kind asked for it."""
        return self._tables[Reference("field", field)].accumulated(accumulation)

    def frames(self, field: str, channels: Sequence[str]) -> Iterator[Frame]:
        """The frames that an accumulation of these channels is fed, file after file."""
        return self._tables[Reference("field", field)].frames(channels)

    def period(self, field: str, key: SegmentKey) -> Period:
        """A segment's place on its machine's hour meter and on the calendar."""
        return self._tables[Reference("field", field)].period(key)
