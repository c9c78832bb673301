"""Measured channels as the random quantities of a problem."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.errors import InputError
from loadlife.subjects.measured import MeasuredChannel, Measurements, Samples
from loadlife.subjects.strength.maths.correlation import feasible
from loadlife.subjects.strength.maths.load_distributions import load_distribution
from loadlife.subjects.strength.maths.modes import LoadMode, channel_mode
from loadlife.subjects.strength.maths.peaks import LoadHistory, TurningPoints
from loadlife.subjects.strength.maths.problem import (
    Function,
    ReliabilityProblem,
    Values,
    Variable,
)
from loadlife.subjects.strength.maths.records import LoadRecord, RowPool
from loadlife.subjects.strength.step.models import LoadChannel

Channels = Mapping[str, LoadChannel]
Own = TypeVar("Own")

OVERSHOOT = 0.03
"""How far noise and a valve's overshoot may take a record past `at_most`: a judgement."""


class _MachineScan:
    """One machine's samples of the channels of one field table, as they are scanned."""

    def __init__(self, measurements: Measurements, channels: Channels, machine: str) -> None:
        laws = [moments(measurements, each) for each in channels.values()]
        self._several = len({each.reference for each in channels.values()}) > 1
        self._means = np.array([[law.mean] for law in laws])
        self._passed = Counter[str]()
        count = max(view(measurements, each, machine).count for each in channels.values())
        machines = view(measurements, next(iter(channels.values()))).by_label("machine")
        self.points = TurningPoints(count, max(len(machines), 1))
        self.pool = RowPool(list(channels), [(it.mean, it.sd) for it in laws if self._several])
        self.products = np.zeros((len(laws) + 1, len(laws) + 1))
        """The sums over time of the products of 1 and the channels, each less its mean."""

    def add(self, values: Values, block: Samples, severities: Sequence[Function]) -> None:
        columns, count = list(values.values()), len(block.seconds)
        signals = [severity(values) for severity in severities if self._several]
        self.pool.add((signals or columns)[0], block.seconds, columns)
        times = self._passed[block.file] + np.arange(count) if block.times is None else block.times
        self._passed[block.file] += count
        rows = np.array([times, *columns], np.float64)
        self.points.add(block.file, rows, signals, float(block.seconds.sum()), block.duty)
        if len(columns) > 1:
            centred = np.vstack([np.ones(count), rows[1:] - self._means])
            self.products += (centred * block.seconds) @ centred.T


@dataclass(frozen=True)
class _Scanned:
    """The channels of one field table, by machine."""

    histories: Mapping[str, LoadHistory]
    samples: LoadRecord
    products: Mapping[str, Floats]
    is_whole: bool
    """No turning point was thinned away."""


@dataclass(frozen=True)
class Recordings:
    """The measured loads of one model. A `machine` of None stands for all of them.

    The records are scanned once, for what any size and any service will need.
    """

    measurements: Measurements
    channels: Channels
    severities: Sequence[Function]
    """Rank the rows as they are scanned: the whole margin's first, then its branches'."""
    _modes: dict[str | None, list[LoadMode]] = field(default_factory=dict, init=False)

    @property
    def machines(self) -> list[str]:
        named = {machine for table in self._tables.values() for machine in table.histories}
        return sorted(named - {""})

    @property
    def suits_any_size(self) -> bool:
        """Otherwise the rows that were kept depend a little on the size that ranked them."""
        return len(self.channels) < 2 or all(table.is_whole for table in self._tables.values())

    @property
    def samples(self) -> LoadRecord:
        """Of the first field table, over all its machines."""
        return next(iter(self._tables.values())).samples

    def histories(self, machine: str | None) -> list[list[LoadHistory]]:
        """For each field table."""
        return [_of(table.histories, machine) for table in self._tables.values()]

    def modes(self, machine: str | None) -> list[LoadMode]:
        """The highs and the lows of each channel."""
        if machine not in self._modes:
            likes = (mode.tail for mode in self.modes(None)) if machine else itertools.repeat(None)
            self._modes[machine] = [
                channel_mode(histories, key, sign, next(likes))
                for histories in self.histories(machine)
                for key in histories[0].columns
                for sign in (1.0, -1.0)
            ]
        return self._modes[machine]

    @cached_property
    def ceilings(self) -> dict[str, float]:
        """Each `at_most`, raised to the record's own greatest value where that just passes it."""
        found = {}
        for key, channel in self.channels.items():
            if channel.at_most is None:
                continue
            largest = max(map(abs, extent(self.measurements, channel)))
            if largest > (1 + OVERSHOOT) * channel.at_most:
                raise InputError(
                    f"{key} has at_most = {channel.at_most:.6g} {channel.unit}, but the record of "
                    f"{channel.reference} reaches {largest:.4g} {channel.unit}",
                    "Raise or remove at_most. If that load is a fault of the gauge, leave it out "
                    "in the [field.*] table.",
                )
            found[key] = max(channel.at_most, largest)
        return found

    def independent_samples(self, machine: str | None) -> float:
        views = (view(self.measurements, each, machine) for each in self.channels.values())
        return max(min(each.effective_size for each in views), 1.0)

    def bound(
        self, stated: ReliabilityProblem, channels: Channels, machine: str | None
    ) -> ReliabilityProblem:
        """The problem for one application: a moment of the records, drawn by its time.

        `channels` are this record's own, though perhaps with other distributions.
        """
        variables, correlations, records = dict(stated.variables), dict(stated.correlations), {}
        for name, group in by_field(channels).items():
            table = self._tables[name]
            if not any(each.law for each in group.values()):
                own = table.histories.get(machine) if machine else None
                records[" + ".join(group)] = own.samples if own else table.samples
                continue
            laws = {
                key: distribution_of(self.measurements, each, machine, stated.is_mechanical)
                for key, each in group.items()
            }
            for key, law in laws.items():
                variables[key] = Variable(law, True, at_most=self.ceilings.get(key, math.inf))
            if len(laws) > 1:
                correlations |= _correlations(np.sum(_of(table.products, machine), axis=0), laws)
        return replace(stated, variables=variables, correlations=correlations, records=records)

    @cached_property
    def _tables(self) -> dict[str, _Scanned]:
        return {name: self._scan(group) for name, group in by_field(self.channels).items()}

    def _scan(self, channels: Channels) -> _Scanned:
        found: dict[str, _MachineScan] = {}
        for values, block in scan(self.measurements, channels):
            if block.machine not in found:
                found[block.machine] = _MachineScan(self.measurements, channels, block.machine)
            found[block.machine].add(values, block, self.severities)
        first, *others = (each.pool for each in found.values())
        return _Scanned(
            {name: each.points.history(name, each.pool.record()) for name, each in found.items()},
            first.joined(others).record(),
            {name: each.products for name, each in found.items()},
            all(each.points.keeps_all for each in found.values()),
        )


def scan(
    measurements: Measurements, channels: Channels
) -> Iterator[tuple[dict[str, Floats], Samples]]:
    """Simultaneous samples of channels from one field table, by key, in the units needed."""
    references = list(dict.fromkeys(each.reference for each in channels.values()))
    units = {reference: measurements.channel(reference).unit for reference in references}
    seen = False
    for block in measurements.scan(references[0].field, [each.channel for each in references]):
        if len(block.seconds) and block.seconds.sum() > 0:
            seen = True
            own = dict(zip(references, np.asarray(block.values, np.float64), strict=True))
            converted = {
                key: units[each.reference].convert(own[each.reference], each.unit)
                for key, each in channels.items()
            }
            yield converted, block
    if not seen:
        raise InputError(
            f"{', '.join(map(str, references))} have no valid samples at the same moments",
            "Check the channels in the report of the records, or put them in separate tables.",
        )


def view(
    measurements: Measurements, channel: LoadChannel, machine: str | None = None
) -> MeasuredChannel:
    whole = measurements.channel(channel.reference)
    return whole.by_label("machine").get(machine, whole) if machine else whole


def moments(measurements: Measurements, channel: LoadChannel, machine: str | None = None) -> Law:
    """The channel's mean and sd, in the unit that it is needed in."""
    own = view(measurements, channel, machine)
    return Law(own.unit.convert(own.mean, channel.unit), own.sd * own.unit.scale_to(channel.unit))


def extent(measurements: Measurements, channel: LoadChannel) -> tuple[float, float]:
    """The lowest and the highest recorded value."""
    own = view(measurements, channel)
    return own.unit.convert(own.minimum, channel.unit), own.unit.convert(own.maximum, channel.unit)


def distribution_of(
    measurements: Measurements, channel: LoadChannel, machine: str | None, is_load: bool
) -> Law:
    """The distribution that the campaign gives a channel."""
    plain = moments(measurements, channel, machine)
    if channel.law != "fitted":
        made = load_distribution if is_load else Law
        return made(plain.mean, plain.sd, channel.law or "normal", channel.n)
    fitted = view(measurements, channel, machine).best_distribution(channel.unit)
    return replace(fitted.law if fitted else plain, n=channel.n)


def law_name(measurements: Measurements, channel: LoadChannel) -> str:
    if channel.law != "fitted":
        return channel.law or "measured"
    fitted = view(measurements, channel).best_distribution(channel.unit)
    return fitted.name if fitted else "normal"


def by_field(channels: Channels) -> dict[str, dict[str, LoadChannel]]:
    groups: dict[str, dict[str, LoadChannel]] = {}
    for key, channel in channels.items():
        groups.setdefault(channel.reference.field, {})[key] = channel
    return groups


def _of(by_machine: Mapping[str, Own], machine: str | None) -> list[Own]:
    """The machine's own, or all where the table does not know that machine."""
    return [by_machine[machine]] if machine and machine in by_machine else list(by_machine.values())


def _correlations(products: Floats, laws: Mapping[str, Law]) -> dict[tuple[str, str], float]:
    means = products[0, 1:] / products[0, 0]
    covariance = products[1:, 1:] / products[0, 0] - np.outer(means, means)
    spreads = np.sqrt(np.diag(covariance).clip(1e-300))
    matrix = (covariance / np.outer(spreads, spreads)).clip(-1, 1)
    varying = [(at, key) for at, (key, law) in enumerate(laws.items()) if not law.is_constant]
    return {
        (first, second): feasible(laws[first], laws[second], float(matrix[a, b]))
        for (a, first), (b, second) in itertools.combinations(varying, 2)
    }
