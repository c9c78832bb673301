"""The life that a hinge is judged on, its uncertainty by source, and advice on the verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.subjects.hinge.maths.cross_checks import power_law_life
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.planning import depth_to_test, sample_factor
from loadlife.subjects.hinge.results import HingeResult
from loadlife.subjects.hinge.step.lives import Lives, gamma_key, main_percent
from loadlife.subjects.judging import Advice, JudgedFigure, SamplingError
from loadlife.subjects.step import Context

_DRAWS_CLIPPED = 0.005  # at each end: with few specimens the draws have no finite variance
_MOST_ALLOWANCE = 10.0  # times the stated one; a wider limit is no advice
_HELD_TO_THE_LIFE = 1.001  # so that advice meets the requirement when it is typed in


@dataclass(frozen=True)
class FurtherSample:
    """So many more specimens, recorded hours or machines; or `all` samples, `amount` times over."""

    action: str
    amount: float
    load: float = 0.0


class Judgement:
    """Times are the bench's, on the clock of `service_life`. Margins are logs of ratios."""

    def __init__(self, lives: Lives[Forecast], result: HingeResult) -> None:
        self.setup, self.result, self.confidence = lives.setup, result, lives.confidence
        self.forecast, self.percent = lives.on_service_clock, main_percent(lives.setup)
        share = self.percent / 100
        margins = self.forecast.margins(np.array([share]), self.confidence)
        self.life, self.lower = self.forecast.service.lives(
            [*margins.rates, *margins.upper]
        ).tolist()
        self.required = self.setup.service_life if self.setup.hinge.required_gamma else None
        self.is_finite = 0 < self.life < math.inf
        rate = float(margins.rates[0]) if self.is_finite else math.inf
        self.bench_margin = math.log1p(float(margins.bench[0]) / rate)
        self.field_margin = math.log1p(float(margins.field[0]) / rate)
        self.draws = -self.forecast.log_rate_ratios(share) if self.is_finite else np.zeros(0)
        by_meter = self.setup.is_judged_by_meter
        self.per_unit = (self.setup.duty.usage_per_hour if by_meter else None) or 1.0
        self.unit = "h" if by_meter else self.setup.bench.units.time.symbol

    def figure(self, context: Context, strata: Floats) -> JudgedFigure:
        """`strata` are the relative errors that the record's machines and modes bring."""
        has_bound, is_short = self.forecast.has_bound, self.life < (self.required or 0.0)
        favourable = self._if_slowing(self.upper) if has_bound else None
        return JudgedFigure(
            "gamma-life",
            self.life / self.per_unit,
            self.unit,
            cautious=self.lower / self.per_unit if has_bound else None,
            favourable=None if favourable is None else favourable / self.per_unit,
            required=self.required and self.required / self.per_unit,
            errors=list(self._errors(context, strata)),
            would_meet=list(self._would_meet()) if is_short and self.life else [],
            would_confirm=list(self._would_confirm()) if is_short and self.life else [],
            values={"gamma": self.percent},
        )

    @property
    def _bench_gain(self) -> float:
        return max(float(np.quantile(self.draws, self.confidence)), 0.0) if len(self.draws) else 0.0

    @property
    def upper(self) -> float:
        """The favourable bound, on the path that the forecast takes."""
        return float(self.life) * math.exp(math.hypot(self._bench_gain, self.field_margin))

    def _if_slowing(self, life: float) -> float:
        tested = self.setup.bench.tested_wear
        if not (tested and tested.slowing and self.is_finite):
            return life
        slowed = power_law_life(life, tested.start, tested.end, tested.slowing.least_exponent)
        return max(slowed, life)

    def _errors(self, context: Context, strata: Floats) -> Iterator[SamplingError]:
        hinge = self.setup.hinge
        if len(self.draws):
            draws = np.clip(
                self.draws, *np.quantile(self.draws, [_DRAWS_CLIPPED, 1 - _DRAWS_CLIPPED])
            )
            effects = (draws - draws.mean()) / math.sqrt(len(draws) - 1)
            yield SamplingError(hinge.bench.label, effects)
        if self.field_margin > 0 and self.confidence > 0.5:
            channel = hinge.motion_channel or hinge.loading.channel
            error = self.field_margin / float(special.ndtri(self.confidence))
            effects = error * strata / np.linalg.norm(strata)
            yield SamplingError(channel.table.label if channel else context.label, effects)

    def _would_meet(self) -> Iterator[Advice]:
        hinge, units = self.setup.hinge, self.setup.bench.units
        load = self.result["forecast"]["allowable_load"].get(gamma_key(self.percent))
        if load and load < (mean := self.forecast.service.load.mean):
            load /= _HELD_TO_THE_LIFE
            if hinge.joint:
                width = _rounded(hinge.joint.width.value * mean / load, up=True)
                yield Advice("hinge-width", width, hinge.joint.width.unit.symbol, "joint.width")
            values = {"share": load / mean}
            yield Advice("hinge-load", _rounded(load, up=False), units.load.symbol, values=values)
        if (limit := self._limit_that_meets()) and (unit := hinge.wear_limit.unit):
            stated = _rounded(limit * units.wear.scale_to(unit), up=True)
            is_constant = hinge.wear_limit.model_fields_set == {"mean"}
            yield Advice("hinge-limit", stated, unit.symbol, "wear_limit" * is_constant)
        interval = _rounded(self.life / self.per_unit, up=False)
        yield Advice("hinge-renewal", interval, self.unit, "service_life")

    def _limit_that_meets(self) -> float | None:
        service, setup, required = self.forecast.service, self.setup, self.required or 0.0
        model, present = setup.bench.model, service.allowance

        def excess(limit: float) -> float:
            law: Law = replace(present.limit, mean=limit)
            if setup.hinge.wear_limit.scatter_follows_mean:
                law = present.limit.scaled(limit / present.limit.mean)
            changed = replace(service, allowance=replace(present, limit=law))
            if model and len(model.paths) > 1:
                wear = model.pooled(changed.allowance.mean, setup.stated_scatter)[0]
                changed = replace(changed, wear=wear)
            life = float(changed.gamma_lives([self.percent / 100], self.forecast.view)[0])
            return life / required - _HELD_TO_THE_LIFE

        widest = present.initial.mean + _MOST_ALLOWANCE * present.mean
        if excess(widest) < 0:
            return None
        return float(optimize.brentq(excess, present.limit.mean, widest, rtol=1e-4))

    def _would_confirm(self) -> Iterator[Advice]:
        tested, units, required = (
            self.setup.bench.tested_wear,
            self.setup.bench.units,
            self.required,
        )
        assert required
        if tested and tested.slowing and self.upper < self._if_slowing(self.upper) >= required:
            service = self.forecast.service
            rate = self.setup.forecast.service.rates(self.forecast.view).mean
            reached, depth, time = depth_to_test(
                tested.start,
                tested.end,
                tested.slowing.exponent,
                rate,
                required / (self.lower or self.life),
                service.allowance.mean,
            )
            values: dict[str, float | str] = {
                "reached": reached,
                "exponent": tested.slowing.exponent,
            }
            values |= {"time": time, "time_unit": units.time.symbol}
            yield Advice("hinge-deeper", depth, units.wear.symbol, values=values)
        elif self.upper >= required and (more := self.further_sample()):
            unit = units.load.symbol
            yield Advice(f"hinge-{more.action}", more.amount, unit, values={"load": more.load})

    def further_sample(self) -> FurtherSample | None:
        """What would bring the bound that spans the requirement back to it, if estimates hold."""
        if not (self.required and self.is_finite and self.life != self.required):
            return None
        gap, setup = abs(math.log(self.life / self.required)), self.setup
        bench = self.bench_margin if self.life > self.required else self._bench_gain
        plan, field = self.result["uncertainty"], self.field_margin
        options = {test["action"]: test for test in reversed(plan["next_tests"] if plan else [])}
        if (
            bench >= field
            and "specimens" in options
            and (factor := sample_factor(gap, bench, field))
        ):
            count = math.ceil(setup.bench.specimens * (factor - 1))
            return FurtherSample("specimens", max(count, 1), options["specimens"]["load"] or 0.0)
        if bench < field and setup.duty.hours and (factor := sample_factor(gap, field, bench)):
            if len(setup.machines) > 1:
                return FurtherSample(
                    "machines", max(math.ceil(len(setup.machines) * (factor - 1)), 1)
                )
            if factor > 1:
                return FurtherSample(
                    "field-hours", _rounded(setup.duty.hours * (factor - 1), up=True)
                )
        factor = sample_factor(gap, math.hypot(bench, field), 0.0)
        return FurtherSample("all", _rounded(max(factor, 1.1), up=True)) if factor else None


def _rounded(value: float, *, up: bool) -> float:
    """To three digits, away from the side on which the requirement fails."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{(math.ceil if up else math.floor)(value / step) * step:.3g}")
