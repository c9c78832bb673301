"""A hinge: its life under each view of the load, and what would make the forecast surer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Limit, Rows, Table, fields_of
from loadlife.report.figures.marks import Axis, Chart, Hill, Line, Marks, Rule, Span
from loadlife.report.pen import Pen, related
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.bench.chapter import law_axes, law_marks
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.hinge.results import GammaLife, HingeLives, HingeResult


def main_gamma(hinge: HingeResult) -> str:
    """The life that answers for the hinge: the required one, else 90 %, else the strictest."""
    lives = hinge["gamma_life"]
    wanted = [key for key in lives if float(key) == hinge["required_gamma"]]
    return next((key for key in (*wanted, "90") if key in lives), max(lives, key=float))


def answers(where: str, hinge: HingeResult, pen: Pen) -> list[Answer]:
    gamma = main_gamma(hinge)
    life = hinge["gamma_life"][gamma]
    value, lower, hours, hours_lower = _life_cells(life, hinge["units"]["life"], pen)
    details = []
    if hinge["clock"] and life["value"] is not None:
        details.append(pen("answer.on_bench_clock", life=value))
        value, lower = hours, hours_lower
    if life["value"] is not None:
        bounded = life["lower"] is not None
        details.insert(0, pen("answer.lower", lower=lower) if bounded else pen("answer.no_bound"))
    requirement = ""
    if hinge["required_gamma"] is not None:
        requirement = pen(
            "answer.hinge_requirement",
            life=_service_life(hinge, pen),
            r=related(pen.r(hinge["reliability_at_service_life"])),
            required=pen.given(hinge["required_gamma"] / 100),
        )
    return [
        Answer(
            where,
            pen("question.gamma_life", gamma=float(gamma)),
            pen.show(value),
            "; ".join(details),
            requirement,
            [f"bench.{hinge['bench']}", *fields_of([hinge["load"]["channel"]])],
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
        [_reliability(hinge, pen)],
        [
            _lives(hinge, pen),
            _law_and_load(hinge, bench, pen),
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


def _views(hinge: HingeResult) -> Mapping[str, HingeLives]:
    """A constant load makes the views equal, so only the first is shown."""
    averaged = hinge["averaged"] if hinge["load"]["sd"] else None
    views = {"drawn": hinge, "by_machine": hinge["by_machine"], "averaged": averaged}
    return {name: view for name, view in views.items() if view}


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
    for name, view in _views(hinge).items():
        for gamma, life in view["gamma_life"].items():
            load = view["allowable_load"].get(gamma)
            allowable = pen.amount(load, hinge["units"]["load"], 3, "down")
            if load is None and gamma in view["allowable_load"]:
                allowable = Cell(pen("not_found"))
            cells = _life_cells(life, hinge["units"]["life"], pen)
            rows.append([pen(f"view.{name}"), pen.given(float(gamma), "%"), *cells, allowable])
    columns = "view gamma life lower machine_life machine_life_lower allowable_load"
    return pen.table("lives", columns, rows)


def _law_and_load(hinge: HingeResult, bench: BenchResult, pen: Pen) -> Chart:
    load = hinge["load"]
    steps = [x for ends in pairwise(load["edges"]) for x in ends]
    heights = [height for height in load["density"] for _ in range(2)]
    low, high = bench["tested_loads"]
    reach = [*load["edges"], load["mean"], *bench["curve"]["load"]]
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
    marks: Marks = []
    for style, (name, view) in enumerate(_views(hinge).items()):
        curve = view["reliability_curve"]
        marks.append(Line(curve["time"], curve["reliability"], pen(f"view.{name}"), style))
    if lower := hinge["lower_curve"]:
        marks.insert(1, Line(lower["time"], lower["reliability"], pen("key.lower"), thin=True))
    marks += [Rule("x", hinge["service_life"], pen("key.service_life")), _required(hinge, pen)]
    # An idling machine gives a few hinges a very long life, which would squeeze the rest.
    median = hinge["life_at_mean_rate"]
    longest = max(hinge["reliability_curve"]["time"], default=None)
    if median and longest:
        longest = max(min(longest, 3 * median), 1.1 * (hinge["service_life"] or 0))
    return pen.chart(
        "reliability",
        Axis(pen.label("running"), hinge["units"]["life"], low=0, high=longest),
        Axis(pen.label("reliability"), low=0, high=1.02),
        marks,
    )


def _required(hinge: HingeResult, pen: Pen) -> Rule:
    gamma = hinge["required_gamma"]
    return Rule("y", gamma / 100 if gamma else None, pen("key.required"))


def _against_load(hinge: HingeResult, pen: Pen) -> Iterator[Chart]:
    units = hinge["units"]
    axis = Axis(pen.label("mean_load"), units["load"])
    present = Rule("x", hinge["load"]["mean"], pen("key.mean_load"))
    if curve := hinge["load_curve"]:
        lines = [
            Line(curve["mean_load"], lives, pen("key.gamma", gamma=float(gamma)), style)
            for style, (gamma, lives) in enumerate(curve["gamma_life"].items())
        ]
        needed = Rule("y", hinge["service_life"], pen("key.service_life"))
        life = Axis(pen.label("life"), units["life"], log=True)
        yield pen.chart("life_by_load", axis, life, [*lines, present, needed])
    lines = [
        Line(curve["mean_load"], curve["reliability_at_service_life"], pen(f"view.{name}"), style)
        for style, (name, view) in enumerate(_views(hinge).items())
        if (curve := view["load_curve"]) and curve["reliability_at_service_life"]
    ]
    if lines:
        reliability = Axis(pen.label("reliability"), low=0, high=1.02)
        marks: Marks = [*lines, present, _required(hinge, pen)]
        yield pen.chart(
            "reliability_by_load", axis, reliability, marks, life=_service_life(hinge, pen)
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
    return pen.facts(
        "service_load",
        law=pen.word("law", load["law"]),
        channel=load["channel"],
        mean=pen.amount(load["mean"], units["load"]),
        sd=pen.amount(load["sd"] or None, units["load"]),
        below_tested=pen.share(load["share_below_tested"]),
        above_tested=pen.share(load["share_above_tested"]),
        moving_share=pen.share(clock["moving_share"]) if clock else None,
        per_machine_hour=pen.amount(clock["per_machine_hour"], units["life"]) if clock else None,
    )


def _rates(hinge: HingeResult, pen: Pen) -> Table:
    units = hinge["units"]
    rows: Rows = [
        [
            pen(f"view.{name}"),
            pen.amount(view["rate"]["mean"], units["rate"]),
            pen.amount(view["rate"]["sd"], units["rate"], 2),
            pen.share(view["rate"]["share_not_positive"]),
            pen.share(view["rate"]["share_above_limit"]),
            pen.amount(view["life_at_mean_rate"], units["life"]),
            pen.r(view["reliability_at_service_life"]),
            pen.r(view["reliability_lower"]),
            pen.pf(view["failure_probability_at_service_life"]),
        ]
        for name, view in _views(hinge).items()
    ]
    columns = (
        "view mean_rate rate_sd not_wearing above_rate_limit "
        "life_at_mean_rate r_at_service r_lower pf"
    )
    return pen.table("rates", columns, rows)


def _machines(hinge: HingeResult, pen: Pen) -> Table | None:
    if not hinge["by_machine"]:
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
        for name, machine in hinge["by_machine"]["machines"].items()
    ]
    columns = (
        "machine recorded mean_load mean_rate gamma_life lower machine_life machine_life_lower"
    )
    return pen.table("machines", columns, rows, gamma=float(gamma))


def _next_tests(hinge: HingeResult, pen: Pen) -> Iterator[Block]:
    uncertainty, units = hinge["uncertainty"], hinge["units"]
    if not uncertainty:
        return
    rows: Rows = [
        [
            pen(
                f"next.{test['action']}",
                amount=pen.stated(test["amount"], 3),
                load=pen.given(test["load"], units["load"]),
            ),
            pen.amount(test["lower"], units["life"], 3, "down"),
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
    unit = hinge["units"]["life"]
    for gamma, life in hinge["gamma_life"].items():
        yield Followed("gamma-life", life["value"], unit, gamma)
        if life["lower"] is not None:
            yield Followed("gamma-life-lower", life["lower"], unit, gamma)
    if (chance := hinge["failure_probability_at_service_life"]) is not None:
        yield Followed("failure-probability", chance)


PRESENTATION = Presentation(answers, sections, "hinge", followed, introduction)
