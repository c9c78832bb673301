"""What an engineer must know before she trusts a hinge's forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.checks.ranges import unusual
from loadlife.notices import Notice
from loadlife.subjects.breakdown import duty_factors
from loadlife.subjects.hinge.maths.life import SEARCH_REACH, HingeService
from loadlife.subjects.hinge.results import GammaLife, HingeResult
from loadlife.subjects.hinge.step.duty import load_scale
from loadlife.subjects.hinge.step.judging import Judgement
from loadlife.subjects.hinge.step.lives import gamma_key, main_percent
from loadlife.subjects.hinge.step.motion import Travel, unused_motions
from loadlife.subjects.hinge.step.setup import Setup
from loadlife.subjects.step import Context
from loadlife.units import Quantity

# All of these are judgements of what is worth a warning.
_NOTABLE_SHARE = 0.01
_NOTABLE_RATIO = 0.9  # of the life under a less favourable reading to the forecast
_PRICED_RATIO = 0.97
_WIDEST_CLEARANCE = 0.12  # of a pin's diameter; makers allow a few per cent
_FAR_BEYOND = 5.0
_NOTABLE_RUNNING_IN = 0.02  # of the allowance
_ENOUGH_MACHINES = 5
_ENOUGH_STRETCHES = 10
# The less favourable law above the tests is steeper by this power of load, as where lubrication
# begins to fail.
_STEEPER_BY = 2.0


def hinge_notices(judgement: Judgement, context: Context) -> list[Notice]:
    setup, result = judgement.setup, judgement.result
    cases = _AdverseCases(judgement)
    return [
        *cases.of_extrapolation(),
        *cases.of_misfit(),
        *cases.of_load_law(),
        *cases.of_running_in(),
        *cases.of_other_readings(),
        *_of_physical_range(setup, context),
        *cases.of_unused_motion(context),
        *_of_load(setup, result),
        *_of_wear_path(setup, result),
        *_of_answers(setup, result),
        *_of_service_life(setup, result),
        *_of_bound(judgement),
    ]


class _AdverseCases:
    """Less favourable readings of the data. Each undermines only if the requirement fails on it."""

    def __init__(self, judgement: Judgement) -> None:
        self.judgement, setup, result = judgement, judgement.setup, judgement.result
        self.setup, self.result, self.forecast = setup, result, result["forecast"]
        self.service, self.percent = (
            setup.on_service_clock(setup.forecast.service),
            main_percent(setup),
        )

    def of_extrapolation(self) -> Iterator[Notice]:
        below = self.forecast["wear_share_below_tested"]
        above = self.forecast["wear_share_above_tested"]
        if below + above <= _NOTABLE_SHARE:
            return
        law = self.setup.forecast.law
        tested, factors = law.tested, np.maximum(law.loads / law.tested.high, 1) ** _STEEPER_BY
        light = (law.loads < tested.low) & (law.means > 0)
        in_proportion = law.mean(tested.low) * law.loads[light] / (tested.low or 1.0)
        factors[light] = np.maximum(in_proportion / law.means[light], 1)
        values = {"share": below + above, "above": above, "low": tested.low, "high": tested.high}
        # The bound already holds the laws' own disagreement there, so the estimate is judged.
        yield self._notice(
            "extrapolation",
            {**values, "unit": self.result["units"]["load"]},
            self._ratio_under(factors),
            by_bound=False,
        )

    def of_misfit(self) -> Iterator[Notice]:
        bench = self.setup.bench
        if bench.misfit is None or bench.levels is None:
            return
        factors = np.interp(self.setup.forecast.law.loads, bench.levels.load, bench.misfit)
        if (ratio := self._ratio_under(np.maximum(factors, 0))) < _NOTABLE_RATIO:
            yield self._notice("law-misses-levels", {}, ratio)

    def of_load_law(self) -> Iterator[Notice]:
        other = self.forecast["other_load"]
        if not other or other["law"] != "measured":
            return
        recorded = self._on_judged_clock(other["gamma_life"][gamma_key(self.percent)])
        life = self.judgement.life
        if recorded and recorded < _NOTABLE_RATIO * life < np.inf:
            yield self._notice("load-law-misses-wear", {}, recorded / life)

    def of_running_in(self) -> Iterator[Notice]:
        bench, allowance = self.setup.bench, self.result["allowance"]
        if not (bench.tested_wear and bench.model):
            return
        levels, bins = bench.tested_wear.running_in, self.service.load.histogram()
        wear = bins.weights * self.setup.forecast.law.mean(bins.values)
        shown = float(wear @ np.interp(np.abs(bins.values), levels.load, levels.mean) / wear.sum())
        missing = shown - self.result["initial_wear"]
        if missing <= _NOTABLE_RUNNING_IN * allowance:
            return
        path = bench.model.likeliest_path
        ratio = float(path.run_to(max(allowance - missing, 0.0)) / path.run_to(allowance))
        key = "initial-wear-missing" + (".too-small" if self.setup.hinge.initial_wear else "")
        yield self._notice(key, {"wear": shown, "unit": self.result["units"]["wear"]}, ratio)

    def of_other_readings(self) -> Iterator[Notice]:
        for notice, model in self.setup.bench.other_readings:
            law, lognormal = model.pooled(self.result["allowance"], self.setup.stated_scatter)
            ratio = self._ratio_to(replace(self.service, wear=law, scatter=lognormal))
            if ratio < _PRICED_RATIO:
                yield self._notice(f"{notice.code}.life", notice.values, ratio)

    def of_unused_motion(self, context: Context) -> Iterator[Notice]:
        """A speed or an angle may show that the hinge moves most under its heavier loads."""
        hinge, law, load = (
            self.setup.hinge,
            self.setup.forecast.law,
            self.setup.hinge.loading.channel,
        )
        if not load or hinge.motion_channel:
            return
        scale = load_scale(hinge, context.unit_of(load), self.setup.bench.units)
        by_time, mix = self.service.rates().mean, context.table(load.table).duty
        for wanted in unused_motions(load, context, context.checked(load.table)):
            travel: Travel = context.measurements.accumulated(load.field, wanted)
            factors = duty_factors(((it.mode, it.seconds.sum()) for it in travel.segments), mix)
            parts = [it.loads.scaled(factors[it.mode]) for it in travel.motions]
            moved = sum(float(it.weights.sum()) for it in parts)
            wear = sum(float(it.weights @ law.mean(it.values * scale)) for it in parts)
            if wear and (ratio := by_time * moved / wear) < _NOTABLE_RATIO:
                values = {"channel": f"{load.field}.{wanted.motion}"}
                yield self._notice("mixed-conditions.motion", values, ratio)

    def _ratio_under(self, factors: Floats) -> float:
        """The life with the rate at each of the law's loads multiplied, over the forecast."""
        return self._ratio_to(replace(self.service, wear=self.setup.forecast.law.times(factors)))

    def _ratio_to(self, worse: HingeService) -> float:
        life = self._life(self.service)
        return min(self._life(worse) / life, 1.0) if 0 < life < np.inf else 1.0

    def _life(self, service: HingeService) -> float:
        return float(service.gamma_lives([self.percent / 100], self.setup.view)[0])

    def _on_judged_clock(self, life: GammaLife) -> float | None:
        """In the bench's time, as `service_life` is counted."""
        if not self.setup.is_judged_by_meter:
            return life["value"]
        return (hours := life["machine_hours"]) and hours * self.judgement.per_unit

    def _notice(
        self, key: str, values: Mapping[str, float | str], ratio: float, *, by_bound: bool = True
    ) -> Notice:
        notice = Notice(key, {**values, "ratio": ratio})
        if not (self.result["requirement_met"] and self.setup.service_life):
            return notice
        judged = self.judgement.lower if by_bound else self.judgement.life
        fails = judged * ratio < self.setup.service_life
        return replace(notice, undermines="verdict") if fails else notice


def _of_physical_range(setup: Setup, context: Context) -> Iterator[Notice]:
    """What no single key shows: a pressure, a clearance or an angle that no real joint has."""
    hinge, units, load = setup.hinge, setup.bench.units, setup.duty.load
    # An idle load pulls the mean down, so the root mean square is judged.
    size = Quantity(float(f"{math.hypot(load.mean, load.sd):.3g}"), units.load)
    is_tested = setup.bench.has_limits and setup.bench.law.tested.low <= size.value
    if not is_tested and (
        notice := unusual("bearing-pressure", size, "joint" if hinge.joint else "load")
    ):
        yield notice
    if not hinge.joint:
        return
    if units.wear.fits("mm"):
        share = setup.paper.allowance.limit.mean / hinge.joint.diameter.to(units.wear)
        if share > _WIDEST_CLEARANCE:
            yield Notice("outside-physical-range.clearance", {"share": share}, undermines="answers")
    if hinge.joint.angle and (angle := hinge.angle_channel):
        measured = context.measurements.channel(angle)
        widest = max(-measured.minimum, measured.maximum) * measured.unit.scale_to("deg")
        if widest <= 2 * math.pi and measured.unit.symbol != "rad":
            values: dict[str, float | str] = {"channel": str(angle), "widest": widest}
            yield Notice("outside-physical-range.angle", values, undermines="answers")


def _of_load(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    hinge, duty = setup.hinge, setup.duty
    if (negative := duty.load.shares_outside(0.0, 0.0)[0]) > _NOTABLE_SHARE:
        yield Notice("negative-load", {"share": negative})
    if hinge.loading.channel and duty.load.size < _ENOUGH_STRETCHES:
        yield Notice("short-load-record", {"size": duty.load.size})
    if 1 < len(setup.machines) < _ENOUGH_MACHINES:
        yield Notice("few-machines", {"machines": len(setup.machines)})
    if duty.moving_share and not duty.usage_per_hour:
        yield Notice("no-machine-hours", {"unit": result["units"]["life"]})
    if duty.moving_share and hinge.usage:
        yield Notice("usage-counts-every-hour", {"share": duty.moving_share})


def _of_wear_path(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    tested, life = setup.bench.tested_wear, result["forecast"]["life_at_mean_rate"]
    if not (tested and life):
        return
    if (times := life / (tested.end - tested.start)) > _FAR_BEYOND:
        yield Notice("beyond-tested-wear", {"times": times})
    if (bent := result["power_law_life"]) and (straight := result["life_at_mean_rate"]):
        values = {"life": straight, "bent": bent, "forecast": life}
        yield Notice("wear-not-straight.life", {**values, "unit": result["units"]["life"]})


def _of_answers(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    rates, unworn = setup.paper.rates(), result["rate"]["share_not_positive"]
    views = [result["forecast"], result, result["averaged"], result["by_machine"]]
    if result["life_at_mean_rate"] is None:
        views = views[:1]
        yield Notice("no-life-by-paper")
    elif (share := float(rates.weights[rates.means < 0].sum())) > _NOTABLE_SHARE:
        yield Notice("rate-not-positive.mean", {"share": share})
    elif unworn > _NOTABLE_SHARE and setup.paper.scatter == "normal":
        yield Notice("rate-not-positive", {"share": unworn})
    lives = [item for view in views if view for item in view["gamma_life"].items()]
    if endless := dict.fromkeys(gamma for gamma, life in lives if life["value"] is None):
        yield Notice("life-unbounded", {"gammas": "; ".join(endless)})
    sampled = result["monte_carlo"]["gamma_life"] if result["monte_carlo"] else {}
    for gamma, life in sampled.items():
        value, error, exact = life["value"], life["error"], result["gamma_life"][gamma]["value"]
        if value and error and exact and abs(value - exact) > 5 * error + 1e-3 * exact:
            yield Notice("monte-carlo-differs", {"gamma": gamma, "share": abs(value / exact - 1)})


def _of_service_life(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    life, tested, unit = setup.service_life, setup.bench.law.tested, result["units"]["load"]
    if life is None:
        return
    forecast, service = result["forecast"], setup.on_service_clock(setup.forecast.service)
    too_short, never_short = [], []
    for gamma, load in forecast["allowable_load"].items():
        values: dict[str, float | str] = {"gamma": gamma, "unit": unit}
        if load is None:
            factor = tested.low / (service.load.mean or 1.0)
            if 1 - service.failure_probability(life, setup.view, factor)[0] < float(gamma) / 100:
                too_short.append(Notice("no-allowable-load", values | {"load": tested.low}))
            else:
                values["load"] = SEARCH_REACH * tested.high
                never_short.append(Notice("no-allowable-load.never-short", values))
        elif load > tested.high and setup.bench.has_limits:
            yield Notice("allowable-load-untested", values | {"load": load, "high": tested.high})
    # The shares ascend, so each of these implies the others of its kind.
    yield from (*too_short[:1], *never_short[-1:])


def _of_bound(judgement: Judgement) -> Iterator[Notice]:
    """An unproven requirement is settled by whichever further work would raise the bound most."""
    result = judgement.result
    if not (result["requirement_met"] and judgement.lower < (judgement.required or 0.0)):
        return
    key, lower = "required-gamma-unproven", result["forecast"]["reliability_lower"] or 0.0
    values: dict[str, float | str] = {"lower": lower, "required": judgement.percent / 100}
    if more := judgement.further_sample():
        key += f".{more.action}"
        values |= {"amount": more.amount, "load": more.load, "unit": result["units"]["load"]}
    yield Notice(key, values, undermines="verdict")
