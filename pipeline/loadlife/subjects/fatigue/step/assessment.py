"""A detail under its records: the product of a fatigue table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from loadlife.subjects.fatigue.maths.damage import DamageRule
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.lives import Detail, detail_of
from loadlife.subjects.fatigue.step.sources import CycleSource, source_of
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class DetailLife:
    """Lives are in hours, at the detail's judged gamma."""

    detail: Detail
    source: CycleSource
    confidence: float

    @classmethod
    def of(cls, table: Fatigue, context: Context) -> DetailLife:
        detail = detail_of(table, context)
        return cls(detail, source_of(table, context, detail.rule), context.confidence)

    def under(self, rule: DamageRule) -> DetailLife:
        """The same records with another curve or factor."""
        source = replace(self.source, weighting=replace(self.source.weighting, rule=rule))
        return DetailLife(replace(self.detail, rule=rule), source, self.confidence)

    @cached_property
    def fleet(self) -> Loading:
        return self.source.weighting.fleet()

    @cached_property
    def machines(self) -> dict[str, Loading]:
        return self.source.weighting.machines(completed=True)

    @cached_property
    def lives(self) -> dict[str, float]:
        gamma = self.detail.judged_gamma
        return {name: self.detail.life(loading, gamma) for name, loading in self.machines.items()}

    @cached_property
    def lowers(self) -> dict[str, float]:
        gamma, machines = self.detail.judged_gamma, self.machines.items()
        return {name: self.detail.lower(each, gamma, self.confidence) for name, each in machines}

    @cached_property
    def governing_machine(self) -> str:
        return min(self.lives, key=lambda name: (self.lives[name], name))

    @property
    def governing(self) -> Loading:
        return self.machines[self.governing_machine]

    @property
    def life(self) -> float:
        return self.lives[self.governing_machine]

    @property
    def lower(self) -> float:
        return min(self.lowers.values())

    @cached_property
    def upper(self) -> float:
        gamma, machines = self.detail.judged_gamma, self.machines.values()
        return min(self.detail.upper(each, gamma, self.confidence) for each in machines)

    def factor_for(self, hours: float, *, on_bound: bool = False) -> float:
        """The largest further factor on the stress that leaves every machine so many hours."""
        detail, least = self.detail, None
        for name in sorted(self.lives, key=self.lives.__getitem__):
            loading, margin = self.machines[name], self.lives[name] / self.lowers[name]
            aim = hours * margin if on_bound and 1 < margin < float("inf") else hours
            if least is None or detail.life(loading, detail.judged_gamma, least) < aim:
                least = detail.factor_for(loading, aim)
        assert least is not None
        return least
