"""What an engineer must know before she trusts a hinge's forecast."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.notices import Notice
from loadlife.subjects.hinge.maths.life import SEARCH_REACH
from loadlife.subjects.hinge.results import HingeResult
from loadlife.subjects.hinge.step.setup import Setup

_NOTABLE_SHARE = 0.01
_FAR_BEYOND = 5.0
_NOTABLE_RUNNING_IN = 0.02  # of the allowance
_ENOUGH_MACHINES = 5
_ENOUGH_STRETCHES = 10


def hinge_notices(setup: Setup, result: HingeResult) -> list[Notice]:
    return [
        *_of_load(setup, result),
        *_of_wear_path(setup, result),
        *_of_answers(setup, result),
        *_of_service_life(setup, result),
    ]


def _of_load(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    service, load = setup.service, result["load"]
    below, above = load["share_below_tested"], load["share_above_tested"]
    if below + above > _NOTABLE_SHARE:
        tested = service.wear.tested
        shares = {"share": below + above, "above": above, "low": tested.low, "high": tested.high}
        yield Notice("extrapolation", {**shares, "unit": result["units"]["load"]})
    if (negative := service.load.shares_outside(0.0, 0.0)[0]) > _NOTABLE_SHARE:
        yield Notice("negative-load", {"share": negative})
    if setup.channel and service.load.size < _ENOUGH_STRETCHES:
        yield Notice("short-load-record", {"size": service.load.size})
    if 1 < len(setup.machines) < _ENOUGH_MACHINES:
        yield Notice("few-machines", {"machines": len(setup.machines)})
    if setup.channel and setup.channel.moving_share and not setup.clock:
        yield Notice("no-machine-hours", {"unit": result["units"]["life"]})


def _of_wear_path(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    tested, life, units = setup.bench.tested_wear, result["life_at_mean_rate"], result["units"]
    if not (tested and life):
        return
    if (times := life / (tested.end - tested.start)) > _FAR_BEYOND:
        yield Notice("beyond-tested-wear", {"times": times})
    if bent := result["power_law_life"]:
        yield Notice("wear-not-straight.life", {"life": life, "bent": bent, "unit": units["life"]})
    notable = tested.running_in_wear > _NOTABLE_RUNNING_IN * result["allowance"]
    if setup.hinge.initial_wear is None and notable:
        yield Notice(
            "initial-wear-missing", {"wear": tested.running_in_wear, "unit": units["wear"]}
        )


def _of_answers(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    rates, unworn = setup.service.rates(), result["rate"]["share_not_positive"]
    if (share := float(rates.weights[rates.means < 0].sum())) > _NOTABLE_SHARE:
        yield Notice("rate-not-positive.mean", {"share": share})
    elif unworn > _NOTABLE_SHARE and setup.hinge.scatter_law == "normal":
        yield Notice("rate-not-positive", {"share": unworn})
    views = [view for view in (result, result["averaged"], result["by_machine"]) if view]
    lives = [item for view in views for item in view["gamma_life"].items()]
    if endless := dict.fromkeys(gamma for gamma, life in lives if life["value"] is None):
        yield Notice("life-unbounded", {"gammas": "; ".join(endless)})
    sampled = result["monte_carlo"]["gamma_life"] if result["monte_carlo"] else {}
    for gamma, life in sampled.items():
        value, error, exact = life["value"], life["error"], result["gamma_life"][gamma]["value"]
        if value and error and exact and abs(value - exact) > 5 * error + 1e-3 * exact:
            yield Notice("monte-carlo-differs", {"gamma": gamma, "share": abs(value / exact - 1)})


def _of_service_life(setup: Setup, result: HingeResult) -> Iterator[Notice]:
    life, tested, unit = setup.service_life, setup.service.wear.tested, result["units"]["load"]
    if life is None:
        return
    mean = setup.service.load.mean
    for gamma, load in result["allowable_load"].items():
        values: dict[str, float | str] = {"gamma": gamma, "unit": unit}
        if load is None:
            lightest = setup.service.failure_probability(life, factor=tested.low / (mean or 1.0))
            if 1 - lightest[0] < float(gamma) / 100:
                yield Notice("no-allowable-load", values | {"load": tested.low})
            else:
                reach = SEARCH_REACH * tested.high
                yield Notice("no-allowable-load.never-short", values | {"load": reach})
        elif load > tested.high:
            yield Notice("allowable-load-untested", values | {"load": load, "high": tested.high})
    lower, required = result["reliability_lower"], result["required_gamma"]
    if result["requirement_met"] and required and lower is not None and lower < required / 100:
        yield Notice("required-gamma-unproven", {"lower": lower, "required": required / 100})
