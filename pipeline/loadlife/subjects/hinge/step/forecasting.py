"""The estimate stage for hinges."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.campaign.values import ChannelReference
from loadlife.errors import InputError
from loadlife.subjects.field.maths.histograms import density
from loadlife.subjects.hinge.maths import cross_checks
from loadlife.subjects.hinge.maths.bounds import PaperEstimate
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.life import MachineLoad, View
from loadlife.subjects.hinge.maths.planning import plan_tests
from loadlife.subjects.hinge.results import (
    Basis,
    HingeForecast,
    HingeLives,
    HingeResult,
    LifeUnderLaw,
    MachineClock,
    MonteCarlo,
    OtherLoad,
    ServiceLoad,
    Uncertainty,
)
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.hinge.step.claims import warranty_of
from loadlife.subjects.hinge.step.judging import Judgement
from loadlife.subjects.hinge.step.lives import (
    BOUND_SHARES,
    Lives,
    curve_of,
    finite,
    gamma_key,
    main_percent,
    no_lives,
)
from loadlife.subjects.hinge.step.notices import hinge_notices
from loadlife.subjects.hinge.step.recorded import recorded_wear, round_bore
from loadlife.subjects.hinge.step.setup import Setup, check_hinge, set_up
from loadlife.subjects.judging import Edit
from loadlife.subjects.step import Context, Outcome, Step

_BASES: dict[View, Basis] = {
    "drawn": "one-load",
    "averaged": "averaged",
    "by-machine": "by-machine",
}
_NO_WEAR = 1e-9  # of the highest tested rate


def forecast_hinge(hinge: Hinge, context: Context) -> Outcome[HingeResult]:
    setup = set_up(hinge, context)
    paper, units = setup.paper, setup.bench.units
    least = _NO_WEAR * setup.bench.law.tested.extremes(setup.bench.law.mean_terms)[1]
    if setup.forecast.service.rates().mean <= least:
        raise _no_wear(setup, context.where("joint" if hinge.joint else "load"))
    paper_wears = paper.rates().mean > least

    def by_paper(view: View) -> HingeLives:
        lives = Lives(setup, PaperEstimate(paper, view), context.confidence)
        return lives.figures() if paper_wears else no_lives(setup, lives.estimate)

    lives = Lives(setup, setup.forecast, context.confidence)
    forecast, headline = _forecast(lives), by_paper("drawn")
    is_constant = paper.load.sd <= 1e-12 * paper.load.mean and not paper.machines
    result: HingeResult = {
        "bench": hinge.bench.name,
        "rests_on": sorted(it.label for it in hinge.rests_on() - {hinge.bench}),
        "units": {
            "life": units.time.symbol,
            "load": units.load.symbol,
            "wear": units.wear.symbol,
            "rate": units.rate.symbol,
        },
        "load": _service_load(setup),
        "scatter_law": setup.bench.scatter or hinge.scatter_law,
        "wear_limit": paper.allowance.limit.mean,
        "initial_wear": paper.allowance.initial.mean,
        "allowance": paper.allowance.mean,
        "allowance_sd": paper.allowance.sd,
        "rate_limit": hinge.rate_limit.to(units.rate) if hinge.rate_limit else None,
        "service_life": setup.service_life,
        "required_gamma": hinge.required_gamma,
        "requirement_met": None,
        "clock": _clock(setup, headline),
        "forecast": forecast,
        **headline,
        "averaged": deepcopy(headline) if is_constant else by_paper("averaged"),
        "by_machine": None,
        "approximations": {
            law: {"parameters": fitted.parameters, "error": fitted.error}
            for law, fitted in (
                cross_checks.fitted_life_distributions(paper) if paper_wears else {}
            ).items()
        },
        "power_law_life": _power_law_life(setup, headline),
        "monte_carlo": _monte_carlo(setup, context.seed) if paper_wears else None,
        "uncertainty": _uncertainty(lives),
        "warranty": warranty_of(lives),
        "by_label": {},
        "round_bore": None,
    }
    if len(setup.machines) > 1:
        machines = Lives(setup, PaperEstimate(paper, "by-machine"), context.confidence).machines()
        result["by_machine"] = {**by_paper("by-machine"), "machines": machines}
    judgement, strata = Judgement(lives, result), np.ones(1)
    if (source := _broken_down(hinge, context)) and (recorded := recorded_wear(setup, context)):
        result["by_label"] = recorded.by_label(timed=context.measurements.channel(source).timed)
        result["round_bore"] = round_bore(setup, context, recorded)
        strata = recorded.relative_errors()
    figure = judgement.figure(context, strata)
    if hinge.required_gamma:
        result["requirement_met"] = figure.meets(figure.value)
    # A copy, which leaves behind the rates that were worked out for the curves.
    return Outcome(
        result,
        hinge_notices(judgement, context),
        replace(setup),
        figure=figure,
        edits=_edits(hinge),
    )


def _edits(hinge: Hinge) -> list[Edit]:
    """A stated gate leaves out every smaller turn."""
    gate = hinge.joint.gate if hinge.joint else None
    return (
        [Edit("joint.gate", {"joint.gate": None}, detail=str(gate))] if gate and gate.value else []
    )


def _broken_down(hinge: Hinge, context: Context) -> ChannelReference | None:
    """The recorded channel, where wear was summed by segment. A load without labels has none."""
    source = hinge.recorded_channel
    has_segments = source and (hinge.motion_channel or context.table(source.table).labels.names)
    return source if has_segments else None


def _no_wear(setup: Setup, where: str) -> InputError:
    tested, unit = setup.bench.law.tested, setup.bench.units.load
    return InputError(
        f"the wear law gives no wear at a mean load of {setup.duty.load.mean:.4g} {unit}",
        f"It was tested from {tested.low:g} to {tested.high:g} {unit}: check the load and its "
        "unit, or test nearer to it.",
        where,
    )


def _forecast(lives: Lives[Forecast]) -> HingeForecast:
    setup = lives.setup
    below, above = setup.forecast.wear_shares_outside() if setup.bench.has_limits else (0.0, 0.0)
    return {
        "basis": _BASES[setup.view],
        **lives.figures(),
        "laws": _laws(lives),
        "wear_share_below_tested": below,
        "wear_share_above_tested": above,
        "other_load": _other_load(lives),
        "machines": lives.machines() if setup.view == "by-machine" else {},
    }


def _laws(lives: Lives[Forecast]) -> list[LifeUnderLaw]:
    setup = lives.setup
    if not (setup.bench.model and setup.bench.levels):
        return []
    allowance, count = setup.paper.allowance.mean, len(lives.shares)
    model = setup.bench.model
    rows, weights = model.by_shape_and_scatter(setup.stated_scatter)
    members, laws = map(model.family.member, rows), model.laws_at(rows, allowance)
    shares = np.concatenate([lives.shares, BOUND_SHARES])
    own = lives.estimate.lives_under(laws, shares)
    on_hour_meter = (
        own
        if lives.on_hour_meter is lives.estimate
        else lives.on_hour_meter.lives_under(laws, shares)
    )
    timed = on_hour_meter if lives.on_service_clock is lives.on_hour_meter else own

    def unbounded(values: Floats) -> Floats:
        return np.column_stack([values[:count], np.full(count, np.nan)])

    return [
        {
            "shape": member.shape,
            "scatter": member.scatter,
            "weight": float(weights[n]),
            "gamma_life": lives.entries(unbounded(own[n]), unbounded(on_hour_meter[n])),
            "reliability_curve": curve_of(timed[n, count:], BOUND_SHARES),
        }
        for n, member in enumerate(members)
    ]


def _other_load(lives: Lives[Forecast]) -> OtherLoad | None:
    if (duty := lives.setup.duty.other) is None:
        return None
    machines = [MachineLoad(one.load) for one in duty.machines.values()]
    service = replace(lives.estimate.service, load=duty.load, machines=machines)
    other = Lives(
        replace(lives.setup, duty=duty), replace(lives.estimate, service=service), lives.confidence
    )
    times = other.on_service_clock.service.gamma_lives(BOUND_SHARES, other.estimate.view)
    return {
        "law": duty.law_name,
        "gamma_life": other.gamma_lives(bounded=False),
        "reliability_curve": curve_of(times, BOUND_SHARES),
    }


def _service_load(setup: Setup) -> ServiceLoad:
    load, tested, stated = setup.duty.load, setup.bench.law.tested, setup.hinge.loading
    below, above = (
        load.shares_outside(tested.low, tested.high) if setup.bench.has_limits else (0, 0)
    )
    result: ServiceLoad = {
        "law": "constant",
        "channel": str(stated.channel) if stated.channel else None,
        "mean": load.mean,
        "sd": load.sd,
        "share_below_tested": below,
        "share_above_tested": above,
        "edges": [],
        "density": [],
    }
    if load.sd > 1e-9 * abs(load.mean):
        bins = load.histogram()
        edges, heights = density(bins.values, bins.weights)
        result["edges"], result["density"] = edges.tolist(), heights.tolist()
        result["law"] = setup.duty.law_name
    return result


def _clock(setup: Setup, headline: HingeLives) -> MachineClock | None:
    if not (clock := setup.duty.usage_per_hour):
        return None
    motion = setup.hinge.motion_channel
    mean_life, service_life = headline["life_at_mean_rate"], setup.service_life
    return {
        "per_machine_hour": clock,
        "moving_share": setup.duty.moving_share,
        "channel": str(motion) if motion else None,
        "gate_deg": setup.duty.gate_deg,
        "life_at_mean_rate_hours": mean_life and mean_life / clock,
        "service_life_hours": service_life and service_life / clock,
    }


def _power_law_life(setup: Setup, headline: HingeLives) -> float | None:
    tested, life = setup.bench.tested_wear, headline["life_at_mean_rate"]
    if not (life and tested and tested.bend and tested.bend.path != "straight"):
        return None
    return cross_checks.power_law_life(life, tested.start, tested.end, tested.bend.exponent)


def _monte_carlo(setup: Setup, seed: int) -> MonteCarlo | None:
    if not (samples := setup.hinge.monte_carlo):
        return None
    lives = cross_checks.simulate_lives(setup.paper, samples, seed)
    result: MonteCarlo = {"samples": samples, "gamma_life": {}}
    for percent in setup.percents:
        value, error = cross_checks.sampled_gamma_life(lives, percent / 100)
        result["gamma_life"][gamma_key(percent)] = {"value": finite(value), "error": finite(error)}
    return result


def _uncertainty(lives: Lives[Forecast]) -> Uncertainty | None:
    setup = lives.setup
    if setup.bench.levels is None:
        return None
    percent, hours = main_percent(setup), setup.duty.hours
    plan = plan_tests(
        lives.on_service_clock,
        setup.bench.levels,
        percent / 100,
        lives.confidence,
        recorded=hours > 0,
    )
    if plan is None:
        return None
    present = {"specimens": 1.0, "field-hours": hours, "machines": len(setup.machines)}
    return {
        "gamma": gamma_key(percent),
        "bench_share": plan.bench_share,
        "field_share": 1 - plan.bench_share,
        "next_tests": [
            {
                "action": option.action,
                "amount": option.amount * present[option.action],
                "load": option.load,
                "lower": option.lower,
                "gain": option.lower / plan.lower - 1,
            }
            for option in plan.options
        ],
    }


STEP = Step(check_hinge, forecast_hinge)
