"""The estimate stage for hinges."""

from __future__ import annotations

from loadlife.errors import InputError
from loadlife.subjects.field.maths.histograms import density
from loadlife.subjects.hinge.maths import checks as hinge_checks
from loadlife.subjects.hinge.maths.planning import plan_tests
from loadlife.subjects.hinge.results import (
    HingeLives,
    HingeResult,
    MachineClock,
    MonteCarlo,
    ServiceLoad,
    Uncertainty,
)
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.hinge.step.lives import Forecaster, finite, gamma_key
from loadlife.subjects.hinge.step.notices import hinge_notices
from loadlife.subjects.hinge.step.setup import Setup, check_hinge, set_up
from loadlife.subjects.step import Context, Outcome, Step

_USUAL_GAMMA = 90.0


def forecast_hinge(hinge: Hinge, context: Context) -> Outcome[HingeResult]:
    setup = set_up(hinge, context)
    service, units = setup.service, setup.bench.units
    _refuse_no_wear(setup, context.where("load"))
    forecaster = Forecaster(setup, context.confidence)
    headline = forecaster.forecast("drawn")
    result: HingeResult = {
        "bench": hinge.bench.name,
        "units": {
            "life": units.time.symbol,
            "load": units.load.symbol,
            "wear": units.wear.symbol,
            "rate": units.rate.symbol,
        },
        "load": _service_load(setup),
        "scatter_law": hinge.scatter_law,
        "wear_limit": service.allowance.limit.mean,
        "initial_wear": service.allowance.initial.mean,
        "allowance": service.allowance.mean,
        "allowance_sd": service.allowance.sd,
        "rate_limit": hinge.rate_limit.to(units.rate) if hinge.rate_limit else None,
        "service_life": setup.service_life,
        "required_gamma": hinge.required_gamma,
        "requirement_met": _requirement_met(hinge.required_gamma, headline),
        "clock": _clock(setup, headline),
        **headline,
        "averaged": forecaster.forecast("averaged"),
        "by_machine": None,
        "approximations": {
            law: {"parameters": fitted.parameters, "error": fitted.error}
            for law, fitted in hinge_checks.fitted_life_laws(service).items()
        },
        "power_law_life": _power_law_life(setup, headline),
        "monte_carlo": _monte_carlo(forecaster, context.seed),
        "uncertainty": _uncertainty(forecaster),
    }
    if len(setup.machines) > 1:
        between = forecaster.forecast("by-machine")
        result["by_machine"] = {**between, "machines": forecaster.machines()}
    return Outcome(result, list(hinge_notices(setup, result)), setup)


def _refuse_no_wear(setup: Setup, where: str) -> None:
    wear, unit = setup.service.wear, setup.bench.units.load
    tested = wear.tested
    if setup.service.rates().mean <= 1e-9 * tested.extremes(wear.mean_terms)[1]:
        raise InputError(
            f"the wear law gives no wear at a mean load of {setup.service.load.mean:.4g} {unit}",
            f"It was tested from {tested.low:g} to {tested.high:g} {unit}: check the load and its "
            "unit, or test nearer to it.",
            where,
        )


def _requirement_met(required_gamma: float | None, headline: HingeLives) -> bool | None:
    reliability = headline["reliability_at_service_life"]
    if required_gamma is None or reliability is None:
        return None
    return reliability >= required_gamma / 100


def _service_load(setup: Setup) -> ServiceLoad:
    load, tested, stated = setup.service.load, setup.service.wear.tested, setup.hinge.load
    below, above = load.shares_outside(tested.low, tested.high)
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
        result["law"] = (stated.law or "measured") if stated.channel else stated.law_name
    return result


def _clock(setup: Setup, headline: HingeLives) -> MachineClock | None:
    if not setup.clock:
        return None
    mean_life, service_life = headline["life_at_mean_rate"], setup.service_life
    return {
        "per_machine_hour": setup.clock,
        "moving_share": setup.channel.moving_share if setup.channel else None,
        "life_at_mean_rate_hours": mean_life and mean_life / setup.clock,
        "service_life_hours": service_life and service_life / setup.clock,
    }


def _power_law_life(setup: Setup, headline: HingeLives) -> float | None:
    tested, life = setup.bench.tested_wear, headline["life_at_mean_rate"]
    if not (life and tested and tested.bend and tested.bend.path != "straight"):
        return None
    return hinge_checks.power_law_life(life, tested.start, tested.end, tested.bend.exponent)


def _monte_carlo(forecaster: Forecaster, seed: int) -> MonteCarlo | None:
    samples = forecaster.setup.hinge.monte_carlo
    if not samples:
        return None
    lives = hinge_checks.simulate_lives(forecaster.setup.service, samples, seed)
    result: MonteCarlo = {"samples": samples, "gamma_life": {}}
    for key, share in zip(forecaster.keys, forecaster.shares, strict=True):
        value, error = hinge_checks.sampled_gamma_life(lives, share)
        result["gamma_life"][key] = {"value": finite(value), "error": finite(error)}
    return result


def _uncertainty(forecaster: Forecaster) -> Uncertainty | None:
    setup = forecaster.setup
    if setup.bench.levels is None:
        return None
    usual = min(forecaster.percents, key=lambda percent: abs(percent - _USUAL_GAMMA))
    percent, channel = setup.hinge.required_gamma or usual, setup.channel
    hours = (channel.seconds or 0.0) / (channel.moving_share or 1.0) / 3600 if channel else 0.0
    plan = plan_tests(
        setup.service, setup.bench.levels, percent / 100, forecaster.confidence, recorded=hours > 0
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
