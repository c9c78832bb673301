"""A failure condition, with the random quantities that it depends on."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats
from loadlife.distributions import Law, Mirrored, ShapedLaw
from loadlife.subjects.strength.maths.correlation import normal_correlation, square_root
from loadlife.subjects.strength.maths.load_distributions import load_distribution
from loadlife.subjects.strength.maths.probability.estimate import FARTHEST
from loadlife.subjects.strength.maths.records import LoadRecord

Values = Mapping[str, Floats]
"""Each quantity's values, in arrays that broadcast together."""
Function = Callable[[Values], Floats]


@dataclass(frozen=True)
class Variable:
    law: Law
    repeats: bool = False
    """A load is drawn anew at each application; a strength or a size is kept for life."""
    scatter_follows_mean: bool = False
    shared_as: str | None = None
    """Variables with the same name here are at the same quantile of their distributions."""
    at_most: float = math.inf
    """Its magnitude is cut off here."""

    def with_mean(self, mean: float) -> Variable:
        """With another `mean`, in its own unit. The sd follows it where it is a share of it."""
        follows = self.scatter_follows_mean and self.law.mean != 0
        sd = self.law.sd * abs(mean / self.law.mean) if follows else self.law.sd
        return self.with_moments(mean, sd)

    def with_moments(self, mean: float, sd: float) -> Variable:
        """With a distribution of the same kind, and this `mean` and `sd`."""
        law = self.law
        if isinstance(law, ShapedLaw) and isinstance(law.shape, Mirrored):
            return replace(self, law=load_distribution(mean, sd, law.shape.law.name, law.n))
        return replace(self, law=replace(law, mean=mean, sd=sd))

    def from_normal(self, scores: Floats) -> Floats:
        """The values at the quantiles of standard normal `scores`."""
        values = self.law.from_normal(scores)
        return values.clip(-self.at_most, self.at_most) if self.at_most < math.inf else values


@dataclass(frozen=True)
class Resistance:
    """One section: a strength that rises with the quantity `key`, against a convex stress."""

    key: str
    strength: Function
    stress: Function
    names: tuple[str, ...]
    """Of all its quantities. The problem knows each with `prefix` before it."""
    prefix: str = ""


@dataclass(frozen=True)
class ReliabilityProblem:
    """It fails where `margin` is below zero.

    Each source of randomness is one standard normal coordinate: a variable, a group of shared
    variables, or a record, whose coordinate picks a row of simultaneous values.
    """

    margin: Function
    variables: Mapping[str, Variable]
    records: Mapping[str, LoadRecord] = field(default_factory=dict)
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    resistances: tuple[Resistance, ...] = ()
    """Given where the margin is that of the weakest of these sections, and nothing else."""

    @property
    def is_mechanical(self) -> bool:
        """The stresses are convex in the loads, so no failure hides in a thin region."""
        return bool(self.resistances)

    @cached_property
    def source_of(self) -> dict[str, str]:
        """For each variable that has scatter."""
        return {
            name: variable.shared_as or name
            for name, variable in self.variables.items()
            if not variable.law.is_constant
        }

    @cached_property
    def sources(self) -> list[str]:
        return list(dict.fromkeys([*self.source_of.values(), *self.records]))

    @cached_property
    def repeating(self) -> list[int]:
        """The coordinates that are drawn anew at each application."""
        names = {self.source_of[name] for name in self.source_of if self.variables[name].repeats}
        return [at for at, name in enumerate(self.sources) if name in names or name in self.records]

    @cached_property
    def mixing(self) -> Floats | None:
        """Turns independent coordinates into correlated ones."""
        if not self.correlations:
            return None
        matrix = np.eye(len(self.sources))
        for pair, coefficient in self.correlations.items():
            first, second = (self.sources.index(self.source_of[name]) for name in pair)
            if first != second:
                laws = (self.variables[name].law for name in pair)
                normal = normal_correlation(*laws, coefficient=coefficient)
                matrix[first, second] = matrix[second, first] = normal
        return square_root(matrix)

    @property
    def means(self) -> dict[str, Floats]:
        means = {name: np.asarray(each.law.mean) for name, each in self.variables.items()}
        for record in self.records.values():
            means |= {
                name: np.asarray(record.weights @ row) for name, row in record.columns.items()
            }
        return means

    def values(self, points: Floats) -> dict[str, Floats]:
        """The quantities at standard normal points, one to a row."""
        mixed = points if self.mixing is None else points @ self.mixing
        scores = dict(zip(self.sources, mixed.T.clip(-FARTHEST, FARTHEST), strict=True))
        values = {
            name: variable.from_normal(scores[self.source_of[name]])
            if name in self.source_of
            else np.asarray(variable.law.mean)
            for name, variable in self.variables.items()
        }
        for source, record in self.records.items():
            values |= record.at(scores[source])
        return values

    def margin_at(self, points: Floats) -> Floats:
        """The margin at standard normal points, one to a row; NaN where it has no value."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.margin(self.values(points)), len(points))

    def with_mean(self, name: str, mean: float) -> ReliabilityProblem:
        """With another `mean` of one variable, in that variable's unit."""
        return replace(
            self, variables={**self.variables, name: self.variables[name].with_mean(mean)}
        )

    def varied(self, source: str, shift: float = 0.0, spread: float = 1.0) -> ReliabilityProblem:
        """With a source's mean moved by `shift` standard deviations, and its sd times `spread`."""
        variables = dict(self.variables)
        for name in (name for name, own in self.source_of.items() if own == source):
            law = variables[name].law
            mean = law.mean + shift * law.sd
            if law.name in ("lognormal", "weibull", "gamma"):
                mean = law.mean * math.exp(shift * law.sd / law.mean)
            variables[name] = variables[name].with_moments(mean, law.sd * spread)
        return replace(self, variables=variables)
