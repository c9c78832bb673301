"""A detail's curve and scatter, and the lives that a loading gives on them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from loadlife.subjects.fatigue.maths import bound
from loadlife.subjects.fatigue.maths.damage import (
    DamageRule,
    SnCurve,
    TabulatedCurve,
    failure_probability,
    life_factor,
)
from loadlife.subjects.fatigue.schema import Fatigue, StatedCurve
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.step import Context

if TYPE_CHECKING:
    from loadlife.subjects.sn_test.maths.curves import SnFit

# The standard draws its curves for 95 % survival, at 2e6 cycles. [EN 1993-1-9, 7.1]
_STANDARD_SURVIVAL = 95.0
REFERENCE_CYCLES = 2e6
_LONGEST_HOURS = 1e100
_FACTORS, _TOLERANCE = (1e-4, 1e4), 1e-8
# A tested curve's quadrature holds out to this normal score: a chance of 3e-7.
_FARTHEST_SCORE = 5.0


@dataclass(frozen=True)
class Detail:
    """Lives are in hours, and infinite where there is no damage."""

    rule: DamageRule
    line: SnCurve
    """The curve itself; for one with a random fatigue limit, its line above the tested ranges."""
    survival: float
    scatter: float | None
    gammas: tuple[float, ...]
    """Empty where the curve has no scatter."""
    damage_limit: float
    fit: SnFit | None

    @property
    def judged_gamma(self) -> float:
        return max(self.gammas, default=self.survival)

    def hours(self, loading: Loading, damage: float) -> float:
        """The life, if the loading's time did this damage."""
        return self.hours_of(loading.seconds, damage)

    def hours_of(self, seconds: float, damage: float) -> float:
        hours = self.damage_limit * seconds / 3600 / float(damage) if damage > 0 else math.inf
        return hours if hours < _LONGEST_HOURS else math.inf

    def life(
        self, loading: Loading, gamma: float, factor: float = 1.0, *, restored: bool = False
    ) -> float:
        """What `gamma` % of parts outlast, with the stress times `factor`."""
        rule, damage = self.rule_for(gamma), loading.damage
        if rule is not self.rule or factor != 1 or restored:
            damage = float(loading.class_damage(rule.times(factor), restored=restored).sum())
        return self.hours(loading, damage) * self.gamma_factor(gamma)

    def life_with(self, loading: Loading, damage: float) -> float:
        """The judged life, if the loading did this damage on the curve itself."""
        life, gamma = self.life(loading, self.judged_gamma), self.judged_gamma
        if loading.damage and damage > 0:
            return life * loading.damage / damage
        return min(life, self.hours(loading, damage) * self.gamma_factor(gamma))

    def lower(self, loading: Loading, gamma: float, confidence: float) -> float:
        life = self.life(loading, gamma)
        if math.isinf(life):
            return self.cautious_life(loading, gamma, confidence)
        return life * math.exp(-math.hypot(*self.margins(loading, gamma, confidence)))

    def upper(self, loading: Loading, gamma: float, confidence: float) -> float:
        margin = math.hypot(*self.margins(loading, gamma, confidence))
        return self.life(loading, gamma) * math.exp(margin)

    def margins(self, loading: Loading, gamma: float, confidence: float) -> tuple[float, float]:
        """ln(life / bound) from the record alone, and from a tested curve alone. They are
        independent, and add as squares."""
        life = self.life(loading, gamma)
        if math.isinf(life):
            return 0.0, 0.0
        of_record = bound.damage_margin(*self.record_scatter(loading, gamma), confidence)
        return of_record, math.log(life / self.cautious_life(loading, gamma, confidence))

    def cautious_life(self, loading: Loading, gamma: float, confidence: float) -> float:
        """The life on the lower bound of a tested curve. A stated curve counts as known."""
        life = self.life(loading, gamma)
        if self.fit is None:
            return life
        damage = loading.class_damage(self.rule_at(gamma, confidence)).sum()
        return min(life, self.hours(loading, damage))

    def record_scatter(self, loading: Loading, gamma: float) -> tuple[float, float]:
        return loading.scatter(self.rule_for(gamma))

    def failure_probability(self, loading: Loading, hours: float) -> float | None:
        """None where the curve has no scatter."""
        if self.scatter:
            life = self.hours(loading, loading.damage)
            return (
                failure_probability(self.scatter, self.survival, hours / life)
                if life < math.inf
                else None
            )
        if self.fit is None:
            return None
        normal = NormalDist()

        def excess(score: float) -> float:
            return _log_ratio(self.life(loading, 100 * normal.cdf(score)), hours)

        return normal.cdf(-bound.crossing(excess, -_FARTHEST_SCORE, _FARTHEST_SCORE, 0.002))

    def factor_for(self, loading: Loading, hours: float) -> float:
        """The largest factor on the stress that leaves the judged life so many hours."""

        def excess(log_factor: float) -> float:
            return _log_ratio(self.life(loading, self.judged_gamma, math.exp(log_factor)), hours)

        least, most = (math.log(factor) for factor in _FACTORS)
        ends = (0.0, most) if excess(0.0) >= 0 else (least, 0.0)
        # The life may step at a cut-off, so stay on the side that lasts.
        return math.exp(bound.crossing(excess, *ends, _TOLERANCE) - 2 * _TOLERANCE)

    def gamma_factor(self, gamma: float) -> float:
        return life_factor(self.scatter, self.survival, gamma) if self.scatter else 1.0

    def rule_for(self, gamma: float) -> DamageRule:
        """The rule whose damage, with `gamma_factor`, gives the life that `gamma` % outlast."""
        has_own_curve = self.fit and not self.scatter and gamma != self.survival
        return self.rule_at(gamma) if has_own_curve else self.rule

    def rule_at(self, gamma: float, confidence: float | None = None) -> DamageRule:
        """With the tested curve that `gamma` % outlast, or its lower bound."""
        assert self.fit
        return replace(self.rule, curve=_tabulated(self.fit, gamma, confidence))


def finite(hours: float, timed: bool) -> float | None:
    """A life as the results hold it."""
    return float(hours) if timed and hours < math.inf else None


def detail_of(table: Fatigue, context: Context) -> Detail:
    stated = table.curve
    survival = stated.survival or (_STANDARD_SURVIVAL if stated.standard else 50.0)
    gate = table.gate.to("MPa") if table.gate else 0.0
    strength = table.goodman.ultimate_strength.to("MPa") if table.goodman else None
    fit, scatter = None, stated.scatter
    if stated.sn_test:
        # Imported here: it brings SciPy's optimisers, which a stated curve does not need.
        from loadlife.subjects.sn_test.step.fitting import fit_of

        fit = fit_of(context.table(stated.sn_test), context.of(stated.sn_test))
        curve, line, scatter = _tested(fit, survival)
    else:
        curve = line = _stated(stated)
    gammas = table.gamma if scatter or fit else ()
    own = max(survival, _STANDARD_SURVIVAL if fit else 0.0)
    if gammas and "gamma" not in table.model_fields_set and own > max(gammas):
        gammas += (own,)
    rule = DamageRule(curve, table.factor, gate, strength)
    return Detail(rule, line, survival, scatter, gammas, table.damage_limit, fit)


def _stated(curve: StatedCurve) -> SnCurve:
    if curve.category is not None:
        return SnCurve.eurocode(curve.category, curve.shear)
    assert curve.slope and curve.range and curve.cycles
    bends = (curve.knee_cycles, curve.second_slope, curve.cutoff_cycles)
    return SnCurve(curve.slope, curve.range.to("MPa"), curve.cycles, *bends)


def _tested(fit: SnFit, survival: float) -> tuple[SnCurve | TabulatedCurve, SnCurve, float | None]:
    """The curve, its line, and the scatter of log10 of life where that is one number."""
    if fit.model == "line":
        best, _ = fit.line
        at_reference = float(best.ranges_at(np.array([REFERENCE_CYCLES]), survival)[0, 0])
        line = SnCurve(float(best.slope[0]), at_reference, REFERENCE_CYCLES)
        return line, line, float(best.scatter[0]) / math.log(10)
    curve = _tabulated(fit, survival, None)
    return curve, finite_line(fit, curve), None


def finite_line(fit: SnFit, curve: TabulatedCurve) -> SnCurve:
    """The line with the failures' own slope, through the curve at the highest tested range."""
    top = max(float(fit.tests.ranges.max()), curve.ranges[-1] * 1.01)
    return SnCurve(fit.finite_slope, top, 1 / float(curve.damage([top])[0]))


def _tabulated(fit: SnFit, survival: float, confidence: float | None) -> TabulatedCurve:
    cycles, ranges = fit.curve(survival, confidence)
    return TabulatedCurve(tuple(cycles.tolist()), tuple(ranges.tolist()))


def _log_ratio(life: float, hours: float) -> float:
    return math.log(min(life, _LONGEST_HOURS) / hours)
