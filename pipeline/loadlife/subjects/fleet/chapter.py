"""A fleet: which hinge is due, how many spares to order, and whether the bench told the truth."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Block, Cell, Entry, Facts, Limit, Rows, Table
from loadlife.report.figures.marks import (
    GREY,
    Axis,
    Band,
    Bars,
    Chart,
    Line,
    Marks,
    Points,
    Rule,
    Whiskers,
)
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.fleet.results import FleetResult, InspectedHinge, Readings
from loadlife.subjects.results import Interval

MOST_FORECASTS = 4
CHANCE_RESOLUTION = 0.001


def answers(where: str, fleet: FleetResult, pen: Pen) -> list[Answer]:
    counts = fleet["counts"]
    tally = pen("answer.fleet_counts", all=len(fleet["hinges"]), past=counts.get("past-limit", 0))
    if fleet["service_interval"] is not None and not fleet["no_forecast"]:
        tally += pen("answer.fleet_due", due=counts.get("due", 0))
    name = fleet["work_list"][0]
    hinge = fleet["hinges"][name]
    life = hinge["remaining_life"].get("90")
    left = life["value"] if life else None
    if hinge["status"] == "past-limit":
        answer = pen("answer.past_limit", name=name)
    elif left is None:
        answer = pen.word("no_forecast", fleet["no_forecast"] or "too-few-readings")
    else:
        answer = pen("answer.remaining", name=name, life=_remaining(left, fleet, pen))
        tally = f"{pen('answer.remaining_means')}; {tally}"
    limit = None if left is None else Limit("inspection", left, fleet["units"]["time"])
    rests_on = [f"hinge.{fleet['hinge']}"] if fleet["hinge"] else []
    return [
        Answer(where, pen("question.most_urgent"), answer, tally, rests_on=rests_on, limit=limit)
    ]


def sections(fleet: FleetResult, pen: Pen, around: Surroundings) -> Sections:
    reason = fleet["no_forecast"]
    return Sections(
        [
            pen.text("no_forecast", reason=pen.word("no_forecast", reason)) if reason else None,
            _all_readings(fleet, pen),
            _trust(fleet, pen),
        ],
        [
            _work_list(fleet, pen),
            _summary(fleet, pen),
            *_forecasts(fleet, pen),
            *_spares(fleet, pen),
            _model(fleet, pen),
            _shapes(fleet, pen),
            _bench_check(fleet, pen),
            _load_factors(fleet, pen),
        ],
    )


def _with_interval(estimate: Interval, unit: str, pen: Pen, digits: int = 3) -> Cell:
    """`1.25 mm (1.10 to 1.42)`. The workbook takes the estimate alone."""
    text = pen.number(estimate["value"], digits)
    low, high = estimate["lower"], estimate["upper"]
    if low is None and high is None:
        return Cell(text, estimate["value"], unit)
    ends = pen(
        "interval",
        low="0" if low is None else pen.number(low, digits, "down"),
        high="∞" if high is None else pen.number(high, digits, "up"),
    )
    return Cell(f"{text} ({ends})", estimate["value"], unit)


def _remaining(value: float | None, fleet: FleetResult, pen: Pen) -> Cell:
    return pen.amount(value, fleet["units"]["time"], 2, "down")


def _chance(hinge: InspectedHinge, pen: Pen) -> Cell:
    chance = hinge["chance_before_service"]
    if chance is not None and chance < CHANCE_RESOLUTION:
        return Cell(f"<\u00a0{pen.percent(CHANCE_RESOLUTION)}", chance, share=True)
    return pen.share(chance)


def _work_list(fleet: FleetResult, pen: Pen) -> Table:
    units = fleet["units"]
    rows: list[list[Entry | None]] = []
    for name in fleet["work_list"]:
        hinge = fleet["hinges"][name]
        lives = hinge["remaining_life"]
        due = lives["90"]["date"] if "90" in lives else None
        status = [
            pen.word("status", hinge["status"]),
            *(pen.word("hinge_flag", flag) for flag in hinge["flags"]),
        ]
        rows.append(
            [
                name,
                hinge["machine"],
                "; ".join(status),
                pen.given(hinge["last_time"], units["time"]),
                pen.amount(hinge["last_wear"], units["wear"]),
                *(
                    _remaining(lives[g]["value"], fleet, pen) if g in lives else None
                    for g in ("90", "50", "10")
                ),
                due and pen.date(due),
                _chance(hinge, pen),
            ]
        )
    columns = (
        "hinge machine status last_inspected wear left_90 left_50 "
        "left_10 replace_by chance_before_service"
    )
    return pen.table("work_list", columns, rows, most_rows=30)


def _summary(fleet: FleetResult, pen: Pen) -> Facts:
    units, counts = fleet["units"], fleet["counts"]
    return pen.facts(
        "fleet",
        hinges=pen.tally(len(fleet["hinges"])),
        readings=pen.tally(fleet["reading_count"]),
        wear_limit=pen.given(fleet["wear_limit"], units["wear"]),
        service_interval=pen.given(fleet["service_interval"], units["time"]),
        past_limit=pen.tally(counts.get("past-limit", 0)),
        due=pen.tally(counts.get("due", 0)) if fleet["service_interval"] else None,
        without_forecast=pen.tally(counts.get("no-forecast") or None),
        prior=pen("prior.hinge", name=fleet["hinge"]) if fleet["hinge"] else pen("prior.fleet"),
    )


def _axes(fleet: FleetResult, pen: Pen) -> tuple[Axis, Axis]:
    units = fleet["units"]
    return Axis(pen.label("running"), units["time"]), Axis(
        pen.label("wear"), units["wear"], from_zero=True
    )


def _path(
    readings: Readings, replaced_at: list[float]
) -> tuple[list[float | None], list[float | None]]:
    """The readings, with a gap at each new bushing."""
    times: list[float | None] = []
    wears: list[float | None] = []
    for time, wear in zip(readings["time"], readings["wear"], strict=True):
        gap = [None] if time in replaced_at else []
        times += [*gap, time]
        wears += [*gap, wear]
    return times, wears


def _all_readings(fleet: FleetResult, pen: Pen) -> Chart:
    drawn = [hinge for hinge in fleet["hinges"].values() if hinge["readings"]]
    marks: Marks = [
        Line(*_path(hinge["readings"], hinge["replaced_at"]), style=GREY, thin=True)
        for hinge in drawn
        if hinge["readings"]
    ]
    for style, status in ((0, "serviceable"), (2, "no-forecast"), (1, "due"), (3, "past-limit")):
        if last := [(h["last_time"], h["last_wear"]) for h in drawn if h["status"] == status]:
            times, wears = zip(*last, strict=True)
            marks.append(Points(times, wears, pen.word("status", status), style))
    marks.append(Rule("y", fleet["wear_limit"], pen("key.wear_limit")))
    key = "inspections" if len(drawn) == len(fleet["hinges"]) else "some_inspections"
    return pen.chart(key, *_axes(fleet, pen), marks, drawn=len(drawn))


def _forecasts(fleet: FleetResult, pen: Pen) -> list[Chart]:
    charts: list[Chart] = []
    for name in fleet["work_list"]:
        hinge = fleet["hinges"][name]
        band, readings = hinge["band"], hinge["readings"]
        if band and readings and len(charts) < MOST_FORECASTS:
            marks: Marks = [
                Band(band["time"], band["lower"], band["upper"], pen("key.interval"), strong=True),
                Line(band["time"], band["median"], pen("key.median_forecast")),
                Points(readings["time"], readings["wear"], pen("key.inspections"), 1),
                Rule("y", fleet["wear_limit"], pen("key.wear_limit")),
            ]
            charts.append(pen.chart("hinge_forecast", *_axes(fleet, pen), marks, name=name))
    return charts


def _spares(fleet: FleetResult, pen: Pen) -> Iterator[Block]:
    periods, unit = fleet["spares"], fleet["units"]["time"]
    if not periods:
        return
    middles = [(period["start"] + period["end"]) / 2 for period in periods]
    start = pen.date(fleet["spares_from"]) if fleet["spares_from"] else pen("last_inspection")
    edges = [periods[0]["start"], *(period["end"] for period in periods)]
    yield pen.chart(
        "spares",
        Axis(pen.label("running_from", start=start), unit),
        Axis(pen.label("replacements"), low=0, whole=True),
        [
            Bars(edges, [period["expected"] for period in periods], pen("key.expected")),
            Whiskers(
                middles,
                [p["lower"] for p in periods],
                [p["upper"] for p in periods],
                pen("key.interval"),
            ),
        ],
        wide=True,
    )
    rows: Rows = (
        [
            pen.given(period["start"], unit),
            pen.given(period["end"], unit),
            pen.decimals(period["expected"], 1),
            pen("interval", low=period["lower"], high=period["upper"]),
            pen.decimals(period["cumulative_expected"], 1),
            pen("interval", low=period["cumulative_lower"], high=period["cumulative_upper"]),
        ]
        for period in periods
    )
    yield pen.table(
        "spares", "from to expected interval cumulative cumulative_interval", rows, start=start
    )


def _model(fleet: FleetResult, pen: Pen) -> Facts | None:
    model, units = fleet["model"], fleet["units"]
    return model and pen.facts(
        "wear_model",
        mean_rate=_with_interval(model["mean_rate"], units["rate"], pen),
        rate_cv=_with_interval(model["rate_cv"], "", pen, 2),
        measurement_sd=_with_interval(model["measurement_sd"], units["wear"], pen, 2),
        wander_sd=_with_interval(model["wander_sd"], units["wear"], pen, 2),
        path_exponent=_with_interval(model["exponent"], "", pen),
    )


def _shapes(fleet: FleetResult, pen: Pen) -> Table:
    weights = fleet["model"].get("shapes", {}) if fleet["model"] else {}
    rows: Rows = (
        [pen.word("fleet_shape", shape), pen.share(weight, bar=True)]
        for shape, weight in weights.items()
    )
    return pen.table("fleet_shapes", "fleet_shape fleet_shape_weight", rows)


def _trust(fleet: FleetResult, pen: Pen) -> Facts | None:
    """A new bushing's life, and how the forecast did on the fleet's own later readings."""
    if fleet["no_forecast"]:
        return None
    test, new_life = fleet.get("backtest"), fleet.get("new_life", {})
    held = widened = None
    if test:
        held = pen("held_of", held=test["held"], tested=test["tested"])
        if test["extra_doubt"]:
            widened = pen("held_of", held=test["held_widened"], tested=test["tested"])
    check = fleet["bench_check"]
    return pen.facts(
        "fleet_outlook",
        new_life_90=_remaining(new_life.get("90"), fleet, pen),
        new_life_50=_remaining(new_life.get("50"), fleet, pen),
        backtest_held=held or pen("backtest_impossible"),
        backtest_widened=widened,
        rate_over_bench=check and _with_interval(check["ratio"], "", pen, 2),
    )


def _bench_check(fleet: FleetResult, pen: Pen) -> Facts | None:
    check, unit = fleet["bench_check"], fleet["units"]["rate"]
    return check and pen.facts(
        "bench_check",
        observed_rate=pen.amount(check["observed_rate"], unit),
        forecast_rate=pen.amount(check["forecast_rate"], unit),
        ratio=_with_interval(check["ratio"], "", pen),
        conclusion=pen.word("bench_verdict", check["verdict"]),
    )


def _load_factors(fleet: FleetResult, pen: Pen) -> Table:
    rows: list[list[Entry | None]] = [
        [
            name,
            pen.given(float(factor)),
            *(_remaining(lives.get(g), fleet, pen) for g in ("90", "50", "10")),
        ]
        for name in fleet["work_list"]
        if fleet["hinges"][name]["status"] != "past-limit"
        for factor, lives in fleet["hinges"][name]["at_load_factor"].items()
    ]
    return pen.table(
        "load_factors", "hinge load_factor left_90 left_50 left_10", rows, most_rows=12
    )


def followed(fleet: FleetResult) -> Iterator[Followed]:
    """The remaining life of the most urgent hinge."""
    lives = (hinge["remaining_life"].get("90") for hinge in fleet["hinges"].values())
    values = [life["value"] for life in lives if life and life["value"] is not None]
    yield Followed("remaining-life", min(values, default=None), fleet["units"]["time"], "90")


PRESENTATION = Presentation(answers, sections, "fleet", followed, lambda pen: [pen.text("fleet")])
