"""Damage that the count may miss, and the less favourable life that follows from each cause."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.campaign.values import ChannelReference
from loadlife.notices import Notice
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.damage import DamageRule, SnCurve, TabulatedCurve
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.fatigue.step.counting import Count, Counting
from loadlife.subjects.fatigue.step.lives import finite_line
from loadlife.subjects.fatigue.step.requesting import CountingPlan
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.field.schema.channel import Channel
from loadlife.subjects.step import Context

# Judgements, as shares of the damage. A tenth is worth a warning by itself. Less is one only
# where it decides the requirement, and under a hundredth is lost in any gauge's error.
_LIMITS = 0.1, 0.01
# The miss of peaks is estimated on the cautious side, so it needs a quarter of the damage.
_SAMPLING_LIMITS = 0.25, 0.01
# Ten samples a cycle are usual, and read as a factor of 1.028 on the stress. Up to this factor
# the sampling is not to blame, however much damage a steep curve makes of it.
_USUAL_MISS = 1.035
# Where the damage spreads over several classes, their cycles spread within them too, and the
# middles are fair. With more than this share in one class, its cycles may all lie near its edge.
_ONE_CLASS = 0.6
# A jump from a change of sign matters from this share of the largest range.
_NOTABLE_FLIP = 0.2
# A channel changes sign where its smaller side reaches this share of its larger one.
_BOTH_SIGNS = 0.1
_SIGNED_BY_PRINCIPAL = ("abs-max-principal", "signed-von-mises")
_UNSIGNED_FORMULA = re.compile(
    r"\b(abs|hypot)\s*\(|\bsqrt\s*\(.*(\*\*|\^|²)|\)\s*(\*\*|\^)\s*0?\.5"
)


@dataclass(frozen=True)
class Alternative:
    """The judged life with one cause's damage added."""

    cause: results.HiddenCause
    life: float
    values: Mapping[str, float | str] = field(default_factory=dict)
    variant: str = ""
    usual: bool = False
    """No sounder record would do much better, so it is not warned of."""

    def share(self, counted: float) -> float:
        """Of the damage with it, given the judged life without it."""
        return max(1 - self.life / counted, 0.0) if self.life < math.inf else 0.0


@dataclass(frozen=True)
class HiddenDamageSearch:
    """One table's count, and the other ways to count the same records."""

    table: Fatigue
    context: Context
    found: DetailLife

    def alternatives(self) -> Iterator[Alternative]:
        detail, plan = self.found.detail, self.found.source.plan
        if not self.found.source.continuous:
            yield Alternative("cycles-between-files", self._with(Loading.joined_damage))
        yield self._restored()
        if gate := detail.rule.gate:
            yield Alternative("high-gate", self._on(replace(detail.rule, gate=0.0)), {"gate": gate})
        if plan and self.table.stress.channel:
            yield from self._of_signal(plan, self.table.stress.channel)
        if detail.fit and not detail.scatter:
            yield Alternative("below-fatigue-limit", self._least(self._without_limit))
        if other := _other_reading(self.table, detail.line):
            yield Alternative("point-beyond-knee", self._on(replace(detail.rule, curve=other)))

    def sign_flips(self, largest_range: float) -> Iterator[Notice]:
        plan = self.found.source.plan
        if plan and plan.on_planes and plan.output in _SIGNED_BY_PRINCIPAL:
            jump = self._count(plan.on_planes).largest_flip * self.table.factor
            if jump > _NOTABLE_FLIP * largest_range > 0:
                yield Notice("sign-flips", {"output": plan.output, "jump": jump})

    def _of_signal(self, plan: CountingPlan, stress: ChannelReference) -> Iterator[Alternative]:
        detail = self.found.detail
        if plan.unfiltered:
            corner = min(c.low_pass.to("Hz") for c in plan.upstream.values() if c.low_pass)
            life = self._recounted(plan.unfiltered)
            yield Alternative("filter-hides-damage", life, {"corner": corner})
        if plan.on_planes:
            life = self._recounted(plan.on_planes)
            yield Alternative("unsigned-stress", life, {"output": plan.output or ""})
        elif not plan.output and (name := self._folding_channel(plan, stress)):
            # Folded about zero, each reversed cycle has become two of half its range.
            life = self._least(lambda each: 2 * detail.life(each, detail.judged_gamma, 2.0))
            yield Alternative("unsigned-stress", life, {"channel": name}, "derived")

    def _least(self, life: Callable[[Loading], float]) -> float:
        return min(map(life, self.found.machines.values()))

    def _with(self, damage: Callable[[Loading], float]) -> float:
        return self._least(lambda each: self.found.detail.life_with(each, damage(each)))

    def _on(self, rule: DamageRule) -> float:
        return self._with(lambda each: float(each.class_damage(rule).sum()))

    def _count(self, counting: Counting) -> Count:
        return self.context.measurements.accumulated(self.found.source.table.name, counting)

    def _recounted(self, counting: Counting) -> float:
        detail = self.found.detail
        weighting = replace(self.found.source.weighting, count=self._count(counting))
        loadings = weighting.machines(completed=True).values()
        return min((detail.life(each, detail.judged_gamma) for each in loadings), default=math.inf)

    def _restored(self) -> Alternative:
        """With the missed peaks of a signal restored, or a spectrum at its classes' upper edges."""
        detail, gamma = self.found.detail, self.found.detail.judged_gamma
        loadings = list(self.found.machines.values())
        lives = [detail.life(each, gamma, restored=True) for each in loadings]
        life, loading = min(lives), loadings[lives.index(min(lives))]
        if self.found.source.plan:
            return Alternative(
                "undersampled", life, usual=life >= detail.life(loading, gamma, _USUAL_MISS)
            )
        damage = loading.class_damage(detail.rule_for(gamma), restored=True)
        by_class = np.bincount(np.unique(loading.classes.ranges, return_inverse=True)[1], damage)
        return Alternative(
            "wide-classes", life, usual=by_class.max(initial=0) <= _ONE_CLASS * damage.sum()
        )

    def _without_limit(self, loading: Loading) -> float:
        """Once larger cycles have started a crack, those below the limit extend it. They take the
        slope 2m − 1 from where the failures' line, of slope m, meets the limit. [Haibach 2006]"""
        detail = self.found.detail
        rule, life = detail.rule_at(detail.judged_gamma), detail.life(loading, detail.judged_gamma)
        assert detail.fit and isinstance(rule.curve, TabulatedCurve)
        line, limit = finite_line(detail.fit, rule.curve), rule.curve.ranges[-1]
        below = SnCurve(2 * line.slope - 1, limit, 1 / float(line.damage([limit])[0]))
        own, more = loading.class_damage(rule), loading.class_damage(replace(rule, curve=below))
        return life * own.sum() / (own.sum() + more[own == 0].sum()) if own.any() else life

    def _folding_channel(self, plan: CountingPlan, stress: ChannelReference) -> str | None:
        """A channel on the way to the stress that drops the sign of one that changes sign."""
        for name, channel in plan.upstream.items():
            sources = (replace(stress, channel=source) for source in channel.sources)
            if _is_unsigned(channel) and any(map(self._changes_sign, sources)):
                return name
        return None

    def _changes_sign(self, reference: ChannelReference) -> bool:
        channel = self.context.measurements.channel(reference)
        sides = -channel.minimum, channel.maximum
        return min(sides) > _BOTH_SIGNS * max(sides)


def warning_of(found: Alternative, counted: float, required: float | None) -> Notice | None:
    """`counted` is the judged life. It undermines a requirement that the other life fails."""
    share, fails = found.share(counted), required is not None and found.life < required
    notable, least = _SAMPLING_LIMITS if found.cause == "undersampled" else _LIMITS
    if found.usual or not ((share > least and fails) or (share > notable and counted < math.inf)):
        return None
    key = f"{found.cause}.{found.variant}" if found.variant else found.cause
    values = {**found.values, "share": share, "life": float(f"{found.life:.3g}")}
    return Notice(key, values, undermines="answers" if fails else "")


def _is_unsigned(channel: Channel) -> bool:
    if channel.rosette:
        return channel.rosette.output not in ("critical-plane", "angle", *_SIGNED_BY_PRINCIPAL)
    text = str(channel.formula or "")
    return bool(_UNSIGNED_FORMULA.search(text)) and not re.search(r"\b(sign|if|where)\b", text)


def _other_reading(table: Fatigue, line: SnCurve) -> SnCurve | None:
    """The curve, if a point beyond the knee was meant for the second line. An intercept is not."""
    knee, slope, point = line.knee_cycles, line.second_slope, table.curve.range
    if not (knee and slope and point and line.cycles > knee) or point.value == 1:
        return None
    return replace(line, range=line.range * (line.cycles / knee) ** (1 / slope), cycles=knee)
