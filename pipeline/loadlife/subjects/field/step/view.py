"""One channel's merged summaries, as the estimators see them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.signals.histogram import Histogram, merge_histograms
from loadlife.signals.stretches import Moments, Stretches, joined, variance_of_mean
from loadlife.subjects.breakdown import duty_factors
from loadlife.subjects.field.maths.distribution_ranking import RankedFit, rank_distributions
from loadlife.subjects.field.step.summary import SummaryCell
from loadlife.subjects.measured import FittedDistribution
from loadlife.units import Unit


@dataclass(frozen=True)
class ChannelView:
    """Implements `MeasuredChannel`. `cells` always holds the time at rest too."""

    name: str
    unit: Unit
    cells: Sequence[SummaryCell]
    duty: Mapping[str, float]
    timed: bool
    has_condition: bool
    only_moving: bool = False

    @cached_property
    def factors(self) -> dict[str, float]:
        times = ((cell.mode, float(cell.stretches.weight.sum())) for cell in self.cells)
        return duty_factors(times, self.duty)

    @cached_property
    def used(self) -> list[SummaryCell]:
        return [
            c for c in self.cells if self.factors[c.mode] and (c.moving or not self.only_moving)
        ]

    @cached_property
    def stretches(self) -> Stretches:
        return self._weighted(self.used)

    @cached_property
    def moments(self) -> Moments:
        return self.stretches.moments()

    @property
    def count(self) -> int:
        return self.moments.count

    @property
    def mean(self) -> float:
        return self.moments.mean

    @property
    def sd(self) -> float:
        return self.moments.sd

    @property
    def minimum(self) -> float:
        return self.moments.minimum

    @property
    def maximum(self) -> float:
        return self.moments.maximum

    @property
    def seconds(self) -> float | None:
        return self.moments.weight if self.timed else None

    @property
    def recorded_seconds(self) -> float | None:
        return sum(float(c.stretches.weight.sum()) for c in self.used) if self.timed else None

    @property
    def moving_share(self) -> float | None:
        if not self.has_condition:
            return None
        times = [float(c.stretches.weight.sum()) * self.factors[c.mode] for c in self.cells]
        return sum(t for t, c in zip(times, self.cells, strict=True) if c.moving) / sum(times)

    @cached_property
    def effective_size(self) -> float:
        # A duty mix fixes the modes' shares, and leaves only each mode's own mean uncertain.
        strata: dict[str, dict[str, list[SummaryCell]]] = defaultdict(lambda: defaultdict(list))
        for cell in self.used:
            strata[cell.mode if self.duty else ""][cell.machine].append(cell)
        variance = 0.0
        for machines in strata.values():
            series = [self._weighted(cells) for cells in machines.values()]
            share = sum(float(each.weight.sum()) for each in series) / self.moments.weight
            variance += share**2 * variance_of_mean(series)
        size = self.sd**2 / variance if variance > 0 else math.inf
        return float(min(max(size, 1.0), self._most_samples()))

    def _most_samples(self) -> float:
        return self.count

    @cached_property
    def bins(self) -> Histogram:
        return merge_histograms([c.histogram.scaled(self.factors[c.mode]) for c in self.used])

    def histogram(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.bins.values)
        values = np.clip(self.bins.values[order], self.minimum, self.maximum)
        return values, self.bins.weights[order] / self.bins.weights.sum()

    @cached_property
    def quick_fits(self) -> list[RankedFit]:
        """Best first; none where `best_distribution` has none."""
        values, shares = self.histogram()
        if np.count_nonzero(shares) < 3 or not self.sd > 1e-12 * abs(self.mean):
            return []
        return rank_distributions(values, shares, self.effective_size)

    @cached_property
    def likelihood_fits(self) -> list[RankedFit]:
        """The same distributions, fitted with statsmodels."""
        return self._refitted(self.unit) if self.quick_fits else []

    def best_distribution(self, unit: Unit | None = None) -> FittedDistribution | None:
        unit = unit or self.unit
        if not self.quick_fits:
            return None
        if unit.zero_point == self.unit.zero_point:
            best, scale = self.likelihood_fits[0], self.unit.scale_to(unit)
        else:  # On another temperature scale, the skewed distributions are other ones.
            best, scale = self._refitted(unit)[0], 1.0
        found = best.law.scaled(scale)
        return FittedDistribution(
            found.name, found.as_law(), found.parameters, found.errors, best.p_value
        )

    def _refitted(self, unit: Unit) -> list[RankedFit]:
        from loadlife.subjects.field.maths.likelihood import fit_distributions

        values, shares = self.histogram()
        return fit_distributions(self.unit.convert(values, unit), shares, self.effective_size)

    @cached_property
    def _moving(self) -> ChannelView:
        return replace(self, only_moving=True)

    def while_moving(self) -> ChannelView:
        moving = self._moving if self.has_condition and not self.only_moving else self
        if not moving.used:
            raise InputError(
                f"the `moving_when` of the channel {self.name} is never met",
                "Check the condition and its constants against the channel's overview.",
            )
        return moving

    def by_label(self, label: str) -> dict[str, ChannelView]:
        if label not in self._parts:
            self._parts[label] = self._split(label)
        return dict(self._parts[label])

    @cached_property
    def _parts(self) -> dict[str, dict[str, ChannelView]]:
        """Kept, so that each part's distribution is fitted once however many tables ask."""
        return {}

    def _split(self, label: str) -> dict[str, ChannelView]:
        groups: dict[str, list[SummaryCell]] = defaultdict(list)
        for cell in self.cells:
            groups[cell.key.labels.get(label, "")].append(cell)
        # Within one mode there is nothing to mix.
        duty = {} if label == "mode" else self.duty
        views = {text: replace(self, cells=cells, duty=duty) for text, cells in groups.items()}
        return {text: view for text, view in views.items() if text and view.used}

    def _weighted(self, cells: Sequence[SummaryCell]) -> Stretches:
        return joined([c.stretches.scaled(self.factors[c.mode]) for c in cells])


class LevelView(ChannelView):
    """Of time at level, whose rows are no samples: each stands for all the time in its class."""

    @property
    def sd(self) -> float:
        return self.moments.sd * math.sqrt(1 - 1 / self.count)

    @cached_property
    def quick_fits(self) -> list[RankedFit]:
        """None, since all of a class's time lies on one value, which any narrow mode would fit."""
        return []

    def _most_samples(self) -> float:
        # A judgement: a counter's hours of work are independent, until its periods show otherwise.
        return max((self.recorded_seconds or 0.0) / 3600, self.count)
