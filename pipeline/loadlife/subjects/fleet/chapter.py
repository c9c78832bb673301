"""A fleet: which hinge is due, how many spares to order, and whether the bench told the truth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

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
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.fleet.results import FleetResult, InspectedHinge, Readings, RemainingLife
from loadlife.subjects.warranty.chapter import warranty_answers, warranty_facts, with_interval

MOST_FORECASTS = 4
CHANCE_RESOLUTION = 0.001


def answers(where: str, fleet: FleetResult, fmt: Formatter) -> list[Answer]:
    counts = fleet["counts"]
    tally = fmt("answer.fleet_counts", all=len(fleet["hinges"]), past=counts.get("past-limit", 0))
    if fleet["service_interval"] is not None and not fleet["no_forecast"]:
        tally += fmt("answer.fleet_due", due=counts.get("due", 0))
    name = fleet["work_list"][0]
    hinge = fleet["hinges"][name]
    life = _from_now(hinge).get("90")
    left = life["value"] if life else None
    if hinge["status"] == "past-limit":
        answer = fmt("answer.past_limit", name=name)
    elif left is None:
        answer = fmt.word("no_forecast", fleet["no_forecast"] or "too-few-readings")
    else:
        means = "answer.remaining_now" if _has_run(hinge) else "answer.remaining_means"
        answer = fmt("answer.remaining", name=name, life=_remaining(left, fleet, fmt))
        tally = f"{fmt(means)}; {tally}"
    limit = None if left is None else Limit("inspection", left, fleet["units"]["time"])
    rests_on = [f"hinge.{fleet['hinge']}"] if fleet["hinge"] else []
    return [
        Answer(where, fmt("question.most_urgent"), answer, tally, rests_on=rests_on, limit=limit),
        *warranty_answers(where, fleet.get("warranty"), fmt),
    ]


def _from_now(hinge: InspectedHinge) -> dict[str, RemainingLife]:
    return hinge.get("remaining_now", hinge["remaining_life"])


def _has_run(hinge: InspectedHinge) -> bool:
    return hinge.get("hour_meter", 0) > hinge["last_time"]


def sections(fleet: FleetResult, fmt: Formatter, around: OtherResults) -> Sections:
    reason = fleet["no_forecast"]
    return Sections(
        [
            fmt.text("no_forecast", reason=fmt.word("no_forecast", reason)) if reason else None,
            _all_readings(fleet, fmt),
            _trust(fleet, fmt),
        ],
        [
            work_list(fleet, fmt),
            _summary(fleet, fmt),
            *_forecasts(fleet, fmt),
            *_spares(fleet, fmt),
            warranty_facts(fleet.get("warranty"), fmt),
            _model(fleet, fmt),
            _shapes(fleet, fmt),
            _bench_check(fleet, fmt),
            _load_factors(fleet, fmt),
        ],
    )


def _remaining(value: float | None, fleet: FleetResult, fmt: Formatter) -> Cell:
    return fmt.amount(value, fleet["units"]["time"], 2, "down")


def _chance(hinge: InspectedHinge, fmt: Formatter) -> Cell:
    chance = hinge["chance_before_service"]
    if chance is not None and chance < CHANCE_RESOLUTION:
        return Cell(f"<\u00a0{fmt.percent(CHANCE_RESOLUTION)}", chance, share=True)
    return fmt.share(chance)


def work_list(fleet: FleetResult, fmt: Formatter) -> Table:
    units = fleet["units"]
    rows: list[list[Entry | None]] = []
    for name in fleet["work_list"]:
        hinge = fleet["hinges"][name]
        lives = _from_now(hinge)
        due = lives["90"]["date"] if "90" in lives else None
        status = [
            fmt.word("status", hinge["status"]),
            *(fmt.word("hinge_flag", flag) for flag in hinge["flags"]),
        ]
        rows.append(
            [
                name,
                hinge["machine"],
                "; ".join(status),
                fmt.given(hinge["last_time"], units["time"]),
                fmt.amount(hinge["last_wear"], units["wear"]),
                fmt.amount(hinge["hour_meter"], units["time"], 5) if _has_run(hinge) else None,
                *(
                    _remaining(lives[g]["value"], fleet, fmt) if g in lives else None
                    for g in ("90", "50", "10")
                ),
                due and fmt.date(due),
                _chance(hinge, fmt),
            ]
        )
    columns = (
        "hinge machine status last_inspected wear meter_now left_90 left_50 "
        "left_10 replace_by chance_before_service"
    )
    return replace(fmt.table("work_list", columns, rows, most_rows=30), key="work-list")


def _summary(fleet: FleetResult, fmt: Formatter) -> Facts:
    units, counts = fleet["units"], fleet["counts"]
    return fmt.facts(
        "fleet",
        hinges=fmt.tally(len(fleet["hinges"])),
        readings=fmt.tally(fleet["reading_count"]),
        wear_limit=fmt.given(fleet["wear_limit"], units["wear"]),
        service_interval=fmt.given(fleet["service_interval"], units["time"]),
        past_limit=fmt.tally(counts.get("past-limit", 0)),
        due=fmt.tally(counts.get("due", 0)) if fleet["service_interval"] else None,
        without_forecast=fmt.tally(counts.get("no-forecast") or None),
        prior=fmt("prior.hinge", name=fleet["hinge"]) if fleet["hinge"] else fmt("prior.fleet"),
    )


def _axes(fleet: FleetResult, fmt: Formatter) -> tuple[Axis, Axis]:
    units = fleet["units"]
    return Axis(fmt.label("running"), units["time"]), Axis(
        fmt.label("wear"), units["wear"], from_zero=True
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


def _all_readings(fleet: FleetResult, fmt: Formatter) -> Chart:
    drawn = [hinge for hinge in fleet["hinges"].values() if hinge["readings"]]
    marks: Marks = [
        Line(*_path(hinge["readings"], hinge["replaced_at"]), style=GREY, thin=True)
        for hinge in drawn
        if hinge["readings"]
    ]
    for style, status in ((0, "serviceable"), (2, "no-forecast"), (1, "due"), (3, "past-limit")):
        if last := [(h["last_time"], h["last_wear"]) for h in drawn if h["status"] == status]:
            times, wears = zip(*last, strict=True)
            marks.append(Points(times, wears, fmt.word("status", status), style))
    marks.append(Rule("y", fleet["wear_limit"], fmt("key.wear_limit")))
    key = "inspections" if len(drawn) == len(fleet["hinges"]) else "some_inspections"
    return fmt.chart(key, *_axes(fleet, fmt), marks, drawn=len(drawn))


def _forecasts(fleet: FleetResult, fmt: Formatter) -> list[Chart]:
    charts: list[Chart] = []
    for name in fleet["work_list"]:
        hinge = fleet["hinges"][name]
        band, readings = hinge["band"], hinge["readings"]
        if band and readings and len(charts) < MOST_FORECASTS:
            marks: Marks = [
                Band(band["time"], band["lower"], band["upper"], fmt("key.interval"), strong=True),
                Line(band["time"], band["median"], fmt("key.median_forecast")),
                Points(readings["time"], readings["wear"], fmt("key.inspections"), 1),
                Rule("y", fleet["wear_limit"], fmt("key.wear_limit")),
            ]
            charts.append(fmt.chart("hinge_forecast", *_axes(fleet, fmt), marks, name=name))
    return charts


def _spares(fleet: FleetResult, fmt: Formatter) -> Iterator[Block]:
    periods, unit = fleet["spares"], fleet["units"]["time"]
    if not periods:
        return
    middles = [(period["start"] + period["end"]) / 2 for period in periods]
    start = fmt.date(fleet["spares_from"]) if fleet["spares_from"] else fmt("last_inspection")
    edges = [periods[0]["start"], *(period["end"] for period in periods)]
    yield fmt.chart(
        "spares",
        Axis(fmt.label("running_from", start=start), unit),
        Axis(fmt.label("replacements"), low=0, whole=True),
        [
            Bars(edges, [period["expected"] for period in periods], fmt("key.expected")),
            Whiskers(
                middles,
                [p["lower"] for p in periods],
                [p["upper"] for p in periods],
                fmt("key.interval"),
            ),
        ],
        wide=True,
    )
    rows: Rows = (
        [
            fmt.amount(period["start"], unit, 4),
            fmt.amount(period["end"], unit, 4),
            fmt.date(date) if (date := period.get("end_date")) else None,
            fmt.decimals(period["expected"], 1),
            fmt("interval", low=period["lower"], high=period["upper"]),
            fmt.decimals(period["cumulative_expected"], 1),
            fmt("interval", low=period["cumulative_lower"], high=period["cumulative_upper"]),
        ]
        for period in periods
    )
    yield fmt.table(
        "spares",
        "from to period_ends expected interval cumulative cumulative_interval",
        rows,
        start=start,
    )


def _model(fleet: FleetResult, fmt: Formatter) -> Facts | None:
    model, units = fleet["model"], fleet["units"]
    return model and fmt.facts(
        "wear_model",
        mean_rate=with_interval(model["mean_rate"], units["rate"], fmt),
        rate_cv=with_interval(model["rate_cv"], "", fmt, 2),
        measurement_sd=with_interval(model["measurement_sd"], units["wear"], fmt, 2),
        wander_sd=with_interval(model["wander_sd"], units["wear"], fmt, 2),
        path_exponent=with_interval(model["exponent"], "", fmt),
    )


def _shapes(fleet: FleetResult, fmt: Formatter) -> Table:
    weights = fleet["model"].get("shapes", {}) if fleet["model"] else {}
    rows: Rows = (
        [fmt.word("fleet_shape", shape), fmt.share(weight, bar=True)]
        for shape, weight in weights.items()
    )
    return fmt.table("fleet_shapes", "fleet_shape fleet_shape_weight", rows)


def _trust(fleet: FleetResult, fmt: Formatter) -> Facts | None:
    """A new bushing's life, and how the forecast did on the fleet's own later readings."""
    if fleet["no_forecast"]:
        return None
    test, new_life = fleet.get("backtest"), fleet.get("new_life", {})
    held = widened = None
    if test:
        held = fmt("held_of", held=test["held"], tested=test["tested"])
        if test["extra_doubt"]:
            widened = fmt("held_of", held=test["held_widened"], tested=test["tested"])
    check = fleet["bench_check"]
    return fmt.facts(
        "fleet_outlook",
        new_life_90=_remaining(new_life.get("90"), fleet, fmt),
        new_life_50=_remaining(new_life.get("50"), fleet, fmt),
        backtest_held=held or fmt("backtest_impossible"),
        backtest_widened=widened,
        rate_over_bench=check and with_interval(check["ratio"], "", fmt, 2),
    )


def _bench_check(fleet: FleetResult, fmt: Formatter) -> Facts | None:
    check, unit = fleet["bench_check"], fleet["units"]["rate"]
    return check and fmt.facts(
        "bench_check",
        observed_rate=fmt.amount(check["observed_rate"], unit),
        forecast_rate=fmt.amount(check["forecast_rate"], unit),
        ratio=with_interval(check["ratio"], "", fmt),
        conclusion=fmt.word("bench_verdict", check["verdict"]),
    )


def _load_factors(fleet: FleetResult, fmt: Formatter) -> Table:
    rows: list[list[Entry | None]] = [
        [
            name,
            fmt.given(float(factor)),
            *(_remaining(lives.get(g), fleet, fmt) for g in ("90", "50", "10")),
        ]
        for name in fleet["work_list"]
        if fleet["hinges"][name]["status"] != "past-limit"
        for factor, lives in fleet["hinges"][name]["at_load_factor"].items()
    ]
    return fmt.table(
        "load_factors", "hinge load_factor left_90 left_50 left_10", rows, most_rows=12
    )


def followed(fleet: FleetResult) -> Iterator[TrackedFigure]:
    """The remaining life of the most urgent hinge."""
    lives = (_from_now(hinge).get("90") for hinge in fleet["hinges"].values())
    values = [life["value"] for life in lives if life and life["value"] is not None]
    yield TrackedFigure("remaining-life", min(values, default=None), fleet["units"]["time"], "90")
    # A change of `load_factor` moves nothing else.
    urgent = (fleet["hinges"][name] for name in fleet["work_list"])
    changed = next((it["at_load_factor"] for it in urgent if it["status"] != "past-limit"), {})
    shortest = [lives["90"] for lives in changed.values() if "90" in lives]
    for figure, pick in (("at-heaviest-load", min), ("at-lightest-load", max))[: len(shortest)]:
        yield TrackedFigure(
            figure if len(shortest) > 1 else "at-load-factor",
            pick(shortest),
            fleet["units"]["time"],
            "90",
        )


PRESENTATION = Presentation(answers, sections, "fleet", followed, lambda fmt: [fmt.text("fleet")])
