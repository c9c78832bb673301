"""A hinge's tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from loadlife.report.blocks import Block, Cell, Entry, Facts, Rows, Table
from loadlife.report.formatter import Formatter
from loadlife.subjects.bench.chapter import law_name
from loadlife.subjects.hinge.chapter.lives import (
    life_cells,
    main_gamma,
    on_main_clock,
    service_life,
    time_scale,
)
from loadlife.subjects.hinge.results import HingeLives, HingeResult


def summary(hinge: HingeResult, fmt: Formatter) -> Facts | None:
    if not (forecast := hinge.get("forecast")):
        return None
    gamma, other = main_gamma(hinge), forecast["other_load"]
    value, lower = on_main_clock(hinge, forecast["gamma_life"][gamma], fmt)
    allowable = forecast["allowable_load"].get(gamma)
    beside = on_main_clock(hinge, other["gamma_life"][gamma], fmt)[0] if other else None
    is_recorded = bool(other and other["law"] == "measured")
    return fmt.facts(
        "hinge_forecast",
        gamma=fmt.given(float(gamma), "%"),
        life=value,
        lower=lower,
        load_basis=fmt.word("load_basis", forecast["basis"]),
        allowable_load=fmt.amount(allowable, hinge["units"]["load"], 3, "down"),
        life_by_fitted_law=None if is_recorded else beside,
        life_by_record=beside if is_recorded else None,
    )


def gamma_lives(
    key: str, hinge: HingeResult, views: Mapping[str, HingeLives], fmt: Formatter
) -> Table:
    rows: list[list[Entry | None]] = []
    for name, view in views.items():
        for gamma, life in view["gamma_life"].items():
            load = view["allowable_load"].get(gamma)
            allowable = fmt.amount(load, hinge["units"]["load"], 3, "down")
            if load is None and gamma in view["allowable_load"]:
                allowable = Cell(fmt("not_found"))
            cells = life_cells(life, hinge["units"]["life"], fmt)
            rows.append([name, fmt.given(float(gamma), "%"), *cells, allowable])
    columns = "view gamma life lower machine_life machine_life_lower allowable_load"
    return fmt.table(key, columns, rows)


def by_law(hinge: HingeResult, fmt: Formatter) -> Table:
    gamma, laws = main_gamma(hinge), hinge["forecast"]["laws"] if "forecast" in hinge else []
    rows: Rows = [
        [
            law_name(law["shape"], law["scatter"], fmt),
            fmt.share(round(law["weight"], 3), bar=True),
            on_main_clock(hinge, law["gamma_life"][gamma], fmt)[0],
        ]
        for law in sorted(laws, key=lambda law: -law["weight"])
    ]
    return fmt.table("lives_by_law", "family_law law_weight gamma_life", rows, gamma=float(gamma))


def wear_inputs(hinge: HingeResult, fmt: Formatter) -> Facts:
    units = hinge["units"]
    return fmt.facts(
        "hinge_inputs",
        bench=hinge["bench"],
        wear_limit=fmt.given(hinge["wear_limit"], units["wear"]),
        initial_wear=fmt.given(hinge["initial_wear"], units["wear"]),
        allowance=fmt.given(hinge["allowance"], units["wear"]),
        allowance_sd=fmt.amount(hinge["allowance_sd"] or None, units["wear"]),
        rate_limit=fmt.given(hinge["rate_limit"], units["rate"]),
        service_life=service_life(hinge, fmt),
        required_gamma=fmt.given(hinge["required_gamma"], "%"),
    )


def paper_inputs(hinge: HingeResult, fmt: Formatter) -> Facts:
    return fmt.facts(
        "paper_inputs",
        scatter_law=fmt.word("law", hinge["scatter_law"]),
        power_law_life=fmt.amount(hinge["power_law_life"], hinge["units"]["life"], 2),
    )


def load_inputs(hinge: HingeResult, fmt: Formatter) -> Facts:
    load, clock, units = hinge["load"], hinge["clock"], hinge["units"]
    forecast = hinge.get("forecast")
    other = forecast["other_load"] if forecast else None
    return fmt.facts(
        "service_load",
        law=fmt.word("law", load["law"]),
        best_load_law=fmt.word("law", other["law"])
        if other and other["law"] != "measured"
        else None,
        channel=load["channel"],
        motion_channel=clock.get("channel") if clock else None,
        angle_gate=fmt.amount(clock.get("gate_deg"), "deg", 2) if clock else None,
        mean=fmt.amount(load["mean"], units["load"]),
        sd=fmt.amount(load["sd"] or None, units["load"]),
        below_tested=fmt.share(load["share_below_tested"]),
        above_tested=fmt.share(load["share_above_tested"]),
        wear_below_tested=fmt.share(forecast["wear_share_below_tested"]) if forecast else None,
        wear_above_tested=fmt.share(forecast["wear_share_above_tested"]) if forecast else None,
        moving_share=fmt.share(clock["moving_share"]) if clock else None,
        per_machine_hour=fmt.amount(clock["per_machine_hour"], units["life"]) if clock else None,
    )


def rates(key: str, hinge: HingeResult, views: Mapping[str, HingeLives], fmt: Formatter) -> Table:
    units = hinge["units"]
    rows: Rows = [
        [
            name,
            fmt.amount(view["rate"]["mean"], units["rate"]),
            fmt.amount(view["rate"]["sd"], units["rate"], 2),
            fmt.share(view["rate"]["share_not_positive"]),
            fmt.share(view["rate"]["share_above_limit"]),
            fmt.amount(view["life_at_mean_rate"], units["life"]),
            fmt.r(view["reliability_at_service_life"]),
            fmt.r(view["reliability_lower"]),
            fmt.pf(view["failure_probability_at_service_life"]),
        ]
        for name, view in views.items()
    ]
    columns = (
        "view mean_rate rate_sd not_wearing above_rate_limit "
        "life_at_mean_rate r_at_service r_lower pf"
    )
    return fmt.table(key, columns, rows)


def machines(hinge: HingeResult, fmt: Formatter) -> Table | None:
    source = hinge.get("forecast") or hinge["by_machine"]
    if not source:
        return None
    units, gamma = hinge["units"], main_gamma(hinge)
    rows: Rows = [
        [
            name,
            fmt.amount(machine["hours"], "h"),
            fmt.amount(machine["mean_load"], units["load"]),
            fmt.amount(machine["mean_rate"], units["rate"]),
            *life_cells(machine["gamma_life"][gamma], units["life"], fmt),
        ]
        for name, machine in source["machines"].items()
    ]
    columns = (
        "machine recorded mean_load mean_rate gamma_life lower machine_life machine_life_lower"
    )
    return fmt.table("machines", columns, rows, gamma=float(gamma))


def next_tests(hinge: HingeResult, fmt: Formatter) -> Iterator[Block]:
    uncertainty, units = hinge["uncertainty"], hinge["units"]
    scale, time_unit = time_scale(hinge)
    if not uncertainty:
        return
    rows: Rows = [
        [
            fmt(
                f"next.{test['action']}",
                amount=fmt.stated(test["amount"], 3),
                load=fmt.given(test["load"], units["load"]),
            ),
            fmt.amount(test["lower"] / scale, time_unit, 3, "down"),
            fmt.share(test["gain"]),
        ]
        for test in uncertainty["next_tests"]
    ]
    yield fmt.table("next_tests", "action new_lower gain", rows, most_rows=8)
    yield fmt.text(
        "uncertainty",
        gamma=float(uncertainty["gamma"]),
        bench=fmt.share(uncertainty["bench_share"]),
        field=fmt.share(uncertainty["field_share"]),
    )


def approximations(hinge: HingeResult, fmt: Formatter) -> Table:
    rows: Rows = [
        [
            fmt.word("law", law),
            fmt.parameters(fit["parameters"]),
            fmt.amount(fit["error"], "", 2, "up"),
        ]
        for law, fit in hinge["approximations"].items()
    ]
    return fmt.table(
        "approximations", "law parameters largest_r_error", rows, unit=hinge["units"]["life"]
    )


def monte_carlo(hinge: HingeResult, fmt: Formatter) -> Table | None:
    run, unit = hinge["monte_carlo"], hinge["units"]["life"]
    if not run:
        return None
    rows: Rows = [
        [
            fmt.given(float(gamma), "%"),
            fmt.amount(hinge["gamma_life"][gamma]["value"], unit, 4),
            fmt.amount(life["value"], unit, 4),
            fmt.amount(life["error"], unit, 2),
            fmt.tally(run["samples"]),
        ]
        for gamma, life in run["gamma_life"].items()
    ]
    return fmt.table("monte_carlo", "gamma by_quadrature by_sampling standard_error samples", rows)
