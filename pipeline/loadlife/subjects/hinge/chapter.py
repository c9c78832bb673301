"""A hinge: its forecast, how other laws and methods compare, and what would make it surer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Limit, Rows, Table, fields_of
from loadlife.report.figures.marks import GREY, Axis, Chart, Hill, Line, Marks, Rule, Span
from loadlife.report.pen import Pen, related
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.bench.chapter import law_axes, law_marks, law_name
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.hinge.results import GammaLife, HingeLives, HingeResult, ReliabilityCurve

_LAWS_DRAWN = 3
_WEIGHT_DRAWN = 0.05


def _answering(hinge: HingeResult) -> HingeLives:
    """Results from before the forecast answer with the paper's figures."""
    return hinge.get("forecast") or hinge


def main_gamma(hinge: HingeResult) -> str:
    """The life that answers for the hinge: the required one, else 90 %, else the strictest."""
    lives = hinge["gamma_life"]
    wanted = [key for key in lives if float(key) == hinge["required_gamma"]]
    return next((key for key in (*wanted, "90") if key in lives), max(lives, key=float))


def answers(where: str, hinge: HingeResult, pen: Pen) -> list[Answer]:
    gamma, forecast = main_gamma(hinge), _answering(hinge)
    life = forecast["gamma_life"][gamma]
    value, lower = _on_main_clock(hinge, life, pen)
    detail = requirement = ""
    if value.value is not None:
        bounded = lower.value is not None
        detail = pen("answer.lower", lower=lower) if bounded else pen("answer.no_bound")
    if hinge["required_gamma"] is not None:
        requirement = pen(
            "answer.hinge_requirement",
            life=_service_life(hinge, pen),
            r=related(pen.r(forecast["reliability_at_service_life"])),
            required=pen.given(hinge["required_gamma"] / 100),
        )
    clock = hinge["clock"]
    channels = [hinge["load"]["channel"], clock.get("channel") if clock else None]
    return [
        Answer(
            where,
            pen("question.machine_life" if clock else "question.gamma_life", gamma=float(gamma)),
            pen.show(value),
            detail,
            requirement,
            [f"bench.{hinge['bench']}", *dict.fromkeys(fields_of(channels))],
            None if value.value is None else Limit("life", value.value, value.unit),
        )
    ]


def introduction(pen: Pen) -> list[Block]:
    rows: Rows = [
        [pen(f"view.{view}"), pen(f"view.{view}.use")]
        for view in ("drawn", "by_machine", "averaged")
    ]
    return [pen.text("hinges"), pen.table("views", "view suits", rows)]


def sections(hinge: HingeResult, pen: Pen, around: Surroundings) -> Sections:
    bench: BenchResult = around.results["bench"][hinge["bench"]]
    return Sections(
        [_reliability(hinge, pen), _forecast(hinge, pen)],
        [
            _lives(hinge, pen),
            _comparison(hinge, pen),
            _law_and_load(hinge, bench, pen),
            _laws(hinge, pen),
            *_against_load(hinge, pen),
            _wear_inputs(hinge, pen),
            _load_inputs(hinge, pen),
            _rates(hinge, pen),
            _machines(hinge, pen),
            *_next_tests(hinge, pen),
            _approximations(hinge, pen),
            _monte_carlo(hinge, pen),
        ],
    )


def _paper_views(hinge: HingeResult, pen: Pen) -> Mapping[str, HingeLives]:
    """A constant load makes the views equal, so only the first is shown."""
    averaged = hinge["averaged"] if hinge["load"]["sd"] else None
    views = {"drawn": hinge, "by_machine": hinge["by_machine"], "averaged": averaged}
    if hinge["life_at_mean_rate"] is None and "forecast" in hinge:
        return {}
    return {pen(f"by_paper.{name}"): view for name, view in views.items() if view}


def _views(hinge: HingeResult, pen: Pen) -> Mapping[str, HingeLives]:
    own = {pen("key.the_forecast"): hinge["forecast"]} if "forecast" in hinge else {}
    return {**own, **_paper_views(hinge, pen)}


def _time_scale(hinge: HingeResult) -> tuple[float, str]:
    """What the curves' times are divided by, and the unit that gives: machine hours if known."""
    clock = hinge["clock"]
    return (clock["per_machine_hour"], "h") if clock else (1.0, hinge["units"]["life"])


def _on_main_clock(hinge: HingeResult, life: GammaLife, pen: Pen) -> tuple[Cell, Cell]:
    value, lower, hours, hours_lower = _life_cells(life, hinge["units"]["life"], pen)
    return (hours, hours_lower) if hinge["clock"] and hours.value is not None else (value, lower)


def _forecast(hinge: HingeResult, pen: Pen) -> Facts | None:
    if not (forecast := hinge.get("forecast")):
        return None
    gamma, other = main_gamma(hinge), forecast["other_load"]
    value, lower = _on_main_clock(hinge, forecast["gamma_life"][gamma], pen)
    allowable = forecast["allowable_load"].get(gamma)
    beside = _on_main_clock(hinge, other["gamma_life"][gamma], pen)[0] if other else None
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


def _service_life(hinge: HingeResult, pen: Pen) -> Cell:
    hours = hinge["clock"]["service_life_hours"] if hinge["clock"] else None
    return (
        pen.given(hours, "h") if hours else pen.given(hinge["service_life"], hinge["units"]["life"])
    )


def _life_cells(life: GammaLife, unit: str, pen: Pen) -> list[Cell]:
    value, lower = pen.with_lower(life["value"], life["lower"], unit)
    hours = pen.with_lower(life.get("machine_hours"), life.get("machine_hours_lower"), "h")
    return [Cell(pen("never_wears")) if life["value"] is None else value, lower, *hours]


def _lives(hinge: HingeResult, pen: Pen) -> Table:
    rows: list[list[Entry | None]] = []
    for name, view in _views(hinge, pen).items():
        for gamma, life in view["gamma_life"].items():
            load = view["allowable_load"].get(gamma)
            allowable = pen.amount(load, hinge["units"]["load"], 3, "down")
            if load is None and gamma in view["allowable_load"]:
                allowable = Cell(pen("not_found"))
            cells = _life_cells(life, hinge["units"]["life"], pen)
            rows.append([name, pen.given(float(gamma), "%"), *cells, allowable])
    columns = "view gamma life lower machine_life machine_life_lower allowable_load"
    return pen.table("lives", columns, rows)


def _law_and_load(hinge: HingeResult, bench: BenchResult, pen: Pen) -> Chart:
    load = hinge["load"]
    steps = [x for ends in pairwise(load["edges"]) for x in ends]
    heights = [height for height in load["density"] for _ in range(2)]
    reach = [*load["edges"], load["mean"], *bench["curve"]["load"]]
    low, high = bench["tested_loads"] or (min(reach), max(reach))
    return pen.chart(
        "law_and_load",
        *law_axes(bench, pen),
        [
            Span(min(reach), low, pen("key.untested")) if min(reach) < low else None,
            Span(high, max(reach), pen("key.untested")) if max(reach) > high else None,
            Hill(steps, heights, pen("key.service_load")) if steps else None,
            *law_marks(bench, pen),
            Rule("x", load["mean"], pen("key.mean_load")),
        ],
    )


def _reliability(hinge: HingeResult, pen: Pen) -> Chart:
    forecast = _answering(hinge)
    marks: Marks = [_line(hinge, forecast["reliability_curve"], pen("key.the_forecast"))]
    if lower := forecast["lower_curve"]:
        marks.append(_line(hinge, lower, pen("key.lower"), thin=True))
    return _over_time("reliability", hinge, marks, pen)


def _comparison(hinge: HingeResult, pen: Pen) -> Chart | None:
    if not (forecast := hinge.get("forecast")):
        return None
    laws = sorted(forecast["laws"], key=lambda law: -law["weight"])[:_LAWS_DRAWN]
    marks: Marks = [
        _line(hinge, law["reliability_curve"], pen("key.likeliest_laws"), GREY, thin=True)
        for law in laws
        if law["weight"] > _WEIGHT_DRAWN
    ]
    curves = {name: view["reliability_curve"] for name, view in _views(hinge, pen).items()}
    if other := forecast["other_load"]:
        curves[pen("key.other_load", law=pen.word("law", other["law"]))] = other[
            "reliability_curve"
        ]
    marks += [
        _line(hinge, curve, name, style) for style, (name, curve) in enumerate(curves.items())
    ]
    return _over_time("hinge_methods", hinge, marks, pen)


def _line(
    hinge: HingeResult, curve: ReliabilityCurve, label: str, style: int = 0, thin: bool = False
) -> Line:
    scale = _time_scale(hinge)[0]
    return Line([time / scale for time in curve["time"]], curve["reliability"], label, style, thin)


def _over_time(key: str, hinge: HingeResult, marks: Marks, pen: Pen) -> Chart:
    (scale, unit), forecast = _time_scale(hinge), _answering(hinge)
    needed = hinge["service_life"] and hinge["service_life"] / scale
    # An idling machine gives a few hinges a very long life, which would squeeze the rest.
    median = forecast["life_at_mean_rate"]
    longest = max((x or 0 for line in marks if isinstance(line, Line) for x in line.x), default=0)
    if median and longest:
        longest = max(min(longest, 3 * median / scale), 1.1 * (needed or 0))
    return pen.chart(
        key,
        Axis(_running(hinge, pen), unit, low=0, high=longest or None),
        Axis(pen.label("reliability"), low=0, high=1.02),
        [*marks, Rule("x", needed, pen("key.service_life")), _required(hinge, pen)],
    )


def _running(hinge: HingeResult, pen: Pen) -> str:
    return pen.label("machine_running" if hinge["clock"] else "running")


def _laws(hinge: HingeResult, pen: Pen) -> Table:
    gamma, laws = main_gamma(hinge), hinge["forecast"]["laws"] if "forecast" in hinge else []
    rows: Rows = [
        [
            law_name(law["shape"], law["scatter"], pen),
            pen.share(round(law["weight"], 3), bar=True),
            _on_main_clock(hinge, law["gamma_life"][gamma], pen)[0],
        ]
        for law in sorted(laws, key=lambda law: -law["weight"])
    ]
    return pen.table("lives_by_law", "family_law law_weight gamma_life", rows, gamma=float(gamma))


def _required(hinge: HingeResult, pen: Pen) -> Rule:
    gamma = hinge["required_gamma"]
    return Rule("y", gamma / 100 if gamma else None, pen("key.required"))


def _against_load(hinge: HingeResult, pen: Pen) -> Iterator[Chart]:
    if not (curve := _answering(hinge)["load_curve"]):
        return
    (scale, unit), loads = _time_scale(hinge), curve["mean_load"]
    axis = Axis(pen.label("mean_load"), hinge["units"]["load"])
    present = Rule("x", hinge["load"]["mean"], pen("key.mean_load"))
    lines = [
        Line(
            loads, [it and it / scale for it in lives], pen("key.gamma", gamma=float(gamma)), style
        )
        for style, (gamma, lives) in enumerate(curve["gamma_life"].items())
    ]
    life = hinge["service_life"]
    needed = Rule("y", life and life / scale, pen("key.service_life"))
    yield pen.chart(
        "life_by_load", axis, Axis(pen.label("life"), unit, log=True), [*lines, present, needed]
    )
    if reliability := curve["reliability_at_service_life"]:
        yield pen.chart(
            "reliability_by_load",
            axis,
            Axis(pen.label("reliability"), low=0, high=1.02),
            [Line(loads, reliability, pen("key.the_forecast")), present, _required(hinge, pen)],
            life=_service_life(hinge, pen),
        )


def _wear_inputs(hinge: HingeResult, pen: Pen) -> Facts:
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
        service_life=_service_life(hinge, pen),
        required_gamma=pen.given(hinge["required_gamma"], "%"),
        power_law_life=pen.amount(hinge["power_law_life"], units["life"], 2),
    )


def _load_inputs(hinge: HingeResult, pen: Pen) -> Facts:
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


def _rates(hinge: HingeResult, pen: Pen) -> Table:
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
        for name, view in _views(hinge, pen).items()
    ]
    columns = (
        "view mean_rate rate_sd not_wearing above_rate_limit "
        "life_at_mean_rate r_at_service r_lower pf"
    )
    return pen.table("rates", columns, rows)


def _machines(hinge: HingeResult, pen: Pen) -> Table | None:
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
            *_life_cells(machine["gamma_life"][gamma], units["life"], pen),
        ]
        for name, machine in source["machines"].items()
    ]
    columns = (
        "machine recorded mean_load mean_rate gamma_life lower machine_life machine_life_lower"
    )
    return pen.table("machines", columns, rows, gamma=float(gamma))


def _next_tests(hinge: HingeResult, pen: Pen) -> Iterator[Block]:
    uncertainty, units = hinge["uncertainty"], hinge["units"]
    scale, time_unit = _time_scale(hinge)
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


def _approximations(hinge: HingeResult, pen: Pen) -> Table:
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


def _monte_carlo(hinge: HingeResult, pen: Pen) -> Table | None:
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


def followed(hinge: HingeResult) -> Iterator[Followed]:
    forecast, unit = _answering(hinge), _time_scale(hinge)[1]
    for gamma, life in forecast["gamma_life"].items():
        value, lower = life["value"], life["lower"]
        if hinge["clock"]:
            value, lower = life.get("machine_hours"), life.get("machine_hours_lower")
        yield Followed("forecast-life", value, unit, gamma)
        if lower is not None:
            yield Followed("forecast-life-lower", lower, unit, gamma)
    if (chance := forecast["failure_probability_at_service_life"]) is not None:
        yield Followed("forecast-failure-probability", chance)


PRESENTATION = Presentation(answers, sections, "hinge", followed, introduction)
