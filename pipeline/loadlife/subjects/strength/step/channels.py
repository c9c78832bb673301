"""Measured channels as the random quantities of a problem."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.laws import Law
from loadlife.subjects.measured import Measurements, Samples
from loadlife.subjects.strength.maths.peaks import PeakLaw, TurningPoints, fit_peaks
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Values, Variable
from loadlife.subjects.strength.maths.records import LoadRecord, RowPool
from loadlife.subjects.strength.step.questions import LoadChannel
from loadlife.units import Unit

Channels = Mapping[str, LoadChannel]


@dataclass(frozen=True)
class Recordings:
    measurements: Measurements
    seed: int

    def law(self, channel: LoadChannel) -> Law:
        """With the channel's mean and sd, in the unit that it is needed in."""
        own = self.measurements.channel(channel.reference)
        mean, sd = (
            own.unit.convert(own.mean, channel.unit),
            own.sd * own.unit.scale_to(channel.unit),
        )
        return Law(mean, sd, channel.law or "normal", channel.n)

    def largest(self, channel: LoadChannel) -> float:
        own = self.measurements.channel(channel.reference)
        return own.unit.convert(own.maximum, channel.unit)

    def independent_samples(self, channels: Channels) -> float:
        measured = (self.measurements.channel(each.reference) for each in channels.values())
        return max(min(each.effective_size for each in measured), 1.0)

    def scan(self, channels: Channels) -> Iterator[tuple[dict[str, Floats], Samples]]:
        """Simultaneous samples of channels from one field table, by key."""
        references = list(dict.fromkeys(each.reference for each in channels.values()))
        units = [self.measurements.channel(reference).unit for reference in references]
        names, seen = [reference.channel for reference in references], False
        for block in self.measurements.scan(references[0].field, names):
            if len(block.seconds) and block.seconds.sum() > 0:
                seen = True
                columns = dict(zip(references, zip(units, block.values, strict=True), strict=True))
                yield (
                    {key: _converted(*columns[c.reference], c) for key, c in channels.items()},
                    block,
                )
        if not seen:
            raise InputError(
                f"{', '.join(map(str, references))} have no valid samples at the same moments",
                "Check the channels in the report of the records, or put them in separate tables.",
            )

    def bound(self, stated: ReliabilityProblem, channels: Channels) -> ReliabilityProblem:
        """The problem for one application: a moment of the records, drawn by its time."""
        variables, correlations = dict(stated.variables), dict(stated.correlations)
        measured = {key: channel for key, channel in channels.items() if not channel.law}
        for group in by_field({key: c for key, c in channels.items() if c.law}).values():
            variables |= {key: Variable(self.law(c), repeats=True) for key, c in group.items()}
            varying = {key: c for key, c in group.items() if not variables[key].law.is_constant}
            correlations |= self._correlations(varying) if len(varying) > 1 else {}
        problem = replace(stated, variables=variables, correlations=correlations)
        return replace(problem, records=self.records(problem, measured))

    def records(self, problem: ReliabilityProblem, channels: Channels) -> dict[str, LoadRecord]:
        """One for each field table, its rows in order of their margin at the mean part."""
        means, records = self._means(problem, channels), {}
        for group in by_field(channels).values():
            pool = RowPool(len(group), np.random.default_rng(self.seed))
            single = len({channel.reference for channel in group.values()}) == 1
            for values, block in self.scan(group):
                columns = list(values.values())
                order = columns[0] if single else _severity(problem, means, values)
                pool.add(order, block.seconds, columns)
            records[" + ".join(group)] = pool.record(list(group))
        return records

    def peaks(self, stated: ReliabilityProblem, channels: Channels) -> PeakLaw:
        measured = [self.measurements.channel(each.reference) for each in channels.values()]
        if any(each.seconds is None for each in measured):
            raise InputError(
                "the records have no time base, so they cannot be extended to a service time",
                "Give their [field.*] table a time column or a sampling rate.",
            )
        means = self._means(stated, channels)
        points = TurningPoints(max(each.count for each in measured))
        for values, block in self.scan(channels):
            severity, seconds = _severity(stated, means, values), float(block.seconds.sum())
            points.add(severity, seconds, block.duty, list(values.values()))
        centre, rng = {key: float(means[key]) for key in channels}, np.random.default_rng(self.seed)
        return fit_peaks(points, centre, lambda loads: _severity(stated, means, loads), rng)

    def _means(self, problem: ReliabilityProblem, channels: Channels) -> dict[str, Floats]:
        unlawed = {key: replace(channel, law=None) for key, channel in channels.items()}
        return problem.means | {key: np.asarray(self.law(c).mean) for key, c in unlawed.items()}

    def _correlations(self, channels: Channels) -> dict[tuple[str, str], float]:
        means = np.array([[self.law(channel).mean] for channel in channels.values()])
        products = np.zeros((len(channels), len(channels)))
        for values, block in self.scan(channels):
            centred = np.array(list(values.values())) - means
            products += (centred * block.seconds) @ centred.T
        spreads, keys = np.sqrt(np.diag(products)).clip(1e-300), list(channels)
        return {
            (keys[a], keys[b]): float(np.clip(products[a, b] / spreads[a] / spreads[b], -1, 1))
            for a, b in itertools.combinations(range(len(keys)), 2)
        }


def by_field(channels: Channels) -> dict[str, dict[str, LoadChannel]]:
    groups: dict[str, dict[str, LoadChannel]] = {}
    for key, channel in channels.items():
        groups.setdefault(channel.reference.field, {})[key] = channel
    return groups


def _converted(unit: Unit, values: Floats, channel: LoadChannel) -> Floats:
    return unit.convert(np.asarray(values, dtype=np.float64), channel.unit)


def _severity(problem: ReliabilityProblem, means: Values, loads: Values) -> Floats:
    """Minus the margin. Rows at which it has no value rank as the worst of their block."""
    with np.errstate(all="ignore"):
        severity = -np.asarray(problem.margin({**means, **loads}))
    finite = severity[np.isfinite(severity)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    return np.nan_to_num(severity, nan=high, posinf=high, neginf=low)
