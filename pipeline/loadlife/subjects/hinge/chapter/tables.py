"""A hinge's tables."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Block, Cell, Entry, Facts, Rows, Table
from loadlife.report.pen import Pen
from loadlife.subjects.bench.chapter import law_name
from loadlife.subjects.hinge.chapter.clock import (
    life_cells,
    main_gamma,
    on_main_clock,
    service_life,
    time_scale,
    views_of,
)
from loadlife.subjects.hinge.results import HingeResult


def summary(hinge: HingeResult, pen: Pen) -> Facts | None:
    if not (forecast := hinge.get("forecast")):
        return None
    gamma, other = main_gamma(hinge), forecast["other_load"]
    value, lower = on_main_clock(hinge, forecast["gamma_life"][gamma], pen)
    allowable = forecast["allowable_load"].get(gamma)
    beside = on_main_clock(hinge, other["gamma_life"][gamma], pen)[0] if other else None
    is_recorded = bool(other and other["law"] == "measured")
    return pen.facts(
        "hinge_forecast",
        gamma=pen.given(float(gamma), "%"),
        life=value,
        lower=lower,
        load_basis=pen.word("load_basis", forecast["basis"]),
        allowable_load=pen.amount(allowable, hinge["units"]["load"], 3, "down"),
        life_by_fitted_law=None if is_recorded else beside,
        life_by_record=beside if is_recorded else None,
    )


def gamma_lives(hinge: HingeResult, pen: Pen) -> Table:
    rows: list[list[Entry | None]] = []
    for name, view in views_of(hinge, pen).items():
        for gamma, life in view["gamma_life"].items():
            load = view["allowable_load"].get(gamma)
            allowable = pen.amount(load, hinge["units"]["load"], 3, "down")
            if load is None and gamma in view["allowable_load"]:
                allowable = Cell(pen("not_found"))
            cells = life_cells(life, hinge["units"]["life"], pen)
            rows.append([name, pen.given(float(gamma), "%"), *cells, allowable])
    columns = "view gamma life lower machine_life machine_life_lower allowable_load"
    return pen.table("lives", columns, rows)


def by_law(hinge: HingeResult, pen: Pen) -> Table:
    gamma, laws = main_gamma(hinge), hinge["forecast"]["laws"] if "forecast" in hinge else []
    rows: Rows = [
        [
            law_name(law["shape"], law["scatter"], pen),
            pen.share(round(law["weight"], 3), bar=True),
            on_main_clock(hinge, law["gamma_life"][gamma], pen)[0],
        ]
        for law in sorted(laws, key=lambda law: -law["weight"])
    ]
    return pen.table("lives_by_law", "family_law law_weight gamma_life", rows, gamma=float(gamma))


def wear_inputs(hinge: HingeResult, pen: Pen) -> Facts:
    units = hinge["units"]
    return pen.facts(
        "hinge_inputs",
        bench=hinge["bench"],
        wear_limit=pen.given(hinge["wear_limit"], units["wear"]),
        initial_wear=pen.given(hinge["initial_wear"], units["wear"]),
        allowance=pen.given(hinge["allowance"], units["wear"]),
        allowance_sd=pen.amount(hinge["allowance_sd"] or None, units["wear"]),
        scatter_law=pen.word("law", hinge["scatter_law"]),
        rate_limit=pen.given(hinge["rate_limit"], units["rate"]),
        service_life=service_life(hinge, pen),
        required_gamma=pen.given(hinge["required_gamma"], "%"),
        power_law_life=pen.amount(hinge["power_law_life"], units["life"], 2),
    )


def load_inputs(hinge: HingeResult, pen: Pen) -> Facts:
    load, clock, units = hinge["load"], hinge["clock"], hinge["units"]
    forecast = hinge.get("forecast")
    other = forecast["other_load"] if forecast else None
    return pen.facts(
        "service_load",
        law=pen.word("law", load["law"]),
        best_load_law=pen.word("law", other["law"])
        if other and other["law"] != "measured"
        else None,
        channel=load["channel"],
        motion_channel=clock.get("channel") if clock else None,
        angle_gate=pen.amount(clock.get("gate_deg"), "deg", 2) if clock else None,
        mean=pen.amount(load["mean"], units["load"]),
        sd=pen.amount(load["sd"] or None, units["load"]),
        below_tested=pen.share(load["share_below_tested"]),
        above_tested=pen.share(load["share_above_tested"]),
        wear_below_tested=pen.share(forecast["wear_share_below_tested"]) if forecast else None,
        wear_above_tested=pen.share(forecast["wear_share_above_tested"]) if forecast else None,
        moving_share=pen.share(clock["moving_share"]) if clock else None,
        per_machine_hour=pen.amount(clock["per_machine_hour"], units["life"]) if clock else None,
    )


def rates(hinge: HingeResult, pen: Pen) -> Table:
    units = hinge["units"]
    rows: Rows = [
        [
            name,
            pen.amount(view["rate"]["mean"], units["rate"]),
            pen.amount(view["rate"]["sd"], units["rate"], 2),
            pen.share(view["rate"]["share_not_positive"]),
            pen.share(view["rate"]["share_above_limit"]),
            pen.amount(view["life_at_mean_rate"], units["life"]),
            pen.r(view["reliability_at_service_life"]),
            pen.r(view["reliability_lower"]),
            pen.pf(view["failure_probability_at_service_life"]),
        ]
        for name, view in views_of(hinge, pen).items()
    ]
    columns = (
        "view mean_rate rate_sd not_wearing above_rate_limit "
        "life_at_mean_rate r_at_service r_lower pf"
    )
    return pen.table("rates", columns, rows)


def machines(hinge: HingeResult, pen: Pen) -> Table | None:
    source = hinge.get("forecast") or hinge["by_machine"]
    if not source:
        return None
    units, gamma = hinge["units"], main_gamma(hinge)
    rows: Rows = [
        [
            name,
            pen.amount(machine["hours"], "h"),
            pen.amount(machine["mean_load"], units["load"]),
            pen.amount(machine["mean_rate"], units["rate"]),
            *life_cells(machine["gamma_life"][gamma], units["life"], pen),
        ]
        for name, machine in source["machines"].items()
    ]
    columns = (
        "machine recorded mean_load mean_rate gamma_life lower machine_life machine_life_lower"
    )
    return pen.table("machines", columns, rows, gamma=float(gamma))


def next_tests(hinge: HingeResult, pen: Pen) -> Iterator[Block]:
    uncertainty, units = hinge["uncertainty"], hinge["units"]
    scale, time_unit = time_scale(hinge)
    if not uncertainty:
        return
    rows: Rows = [
        [
            pen(
                f"next.{test['action']}",
                amount=pen.stated(test["amount"], 3),
                load=pen.given(test["load"], units["load"]),
            ),
            pen.amount(test["lower"] / scale, time_unit, 3, "down"),
            pen.share(test["gain"]),
        ]
        for test in uncertainty["next_tests"]
    ]
    yield pen.table("next_tests", "action new_lower gain", rows, most_rows=8)
    yield pen.text(
        "uncertainty",
        gamma=float(uncertainty["gamma"]),
        bench=pen.share(uncertainty["bench_share"]),
        field=pen.share(uncertainty["field_share"]),
    )


def approximations(hinge: HingeResult, pen: Pen) -> Table:
    rows: Rows = [
        [
            pen.word("law", law),
            pen.parameters(fit["parameters"]),
            pen.amount(fit["error"], "", 2, "up"),
        ]
        for law, fit in hinge["approximations"].items()
    ]
    return pen.table(
        "approximations", "law parameters largest_r_error", rows, unit=hinge["units"]["life"]
    )


def monte_carlo(hinge: HingeResult, pen: Pen) -> Table | None:
    run, unit = hinge["monte_carlo"], hinge["units"]["life"]
    if not run:
        return None
    rows: Rows = [
        [
            pen.given(float(gamma), "%"),
            pen.amount(hinge["gamma_life"][gamma]["value"], unit, 4),
            pen.amount(life["value"], unit, 4),
            pen.amount(life["error"], unit, 2),
            pen.tally(run["samples"]),
        ]
        for gamma, life in run["gamma_life"].items()
    ]
    return pen.table("monte_carlo", "gamma by_quadrature by_sampling standard_error samples", rows)
