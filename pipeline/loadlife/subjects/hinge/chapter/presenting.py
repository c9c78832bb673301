"""A hinge: its forecast, how other laws and methods compare, and what would make it surer."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Block, Limit, Rows, fields_of
from loadlife.report.formatter import Formatter, related
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.breakdown_chapter import label_blocks
from loadlife.subjects.hinge.chapter import charts, tables
from loadlife.subjects.hinge.chapter.lives import (
    forecast_of,
    main_gamma,
    on_main_clock,
    paper_views,
    service_life,
    time_scale,
)
from loadlife.subjects.hinge.results import HingeResult
from loadlife.subjects.warranty.chapter import warranty_answers, warranty_facts


def answers(where: str, hinge: HingeResult, fmt: Formatter) -> list[Answer]:
    gamma, forecast = main_gamma(hinge), forecast_of(hinge)
    life = forecast["gamma_life"][gamma]
    value, lower = on_main_clock(hinge, life, fmt)
    detail = requirement = ""
    if value.value is not None:
        bounded = lower.value is not None
        detail = fmt("answer.lower", lower=lower) if bounded else fmt("answer.no_bound")
    if hinge["required_gamma"] is not None:
        requirement = fmt(
            "answer.hinge_requirement",
            life=service_life(hinge, fmt),
            r=related(fmt.r(forecast["reliability_at_service_life"])),
            required=fmt.given(hinge["required_gamma"], "%"),
        )
    clock = hinge["clock"]
    channels = [hinge["load"]["channel"], clock.get("channel") if clock else None]
    return [
        Answer(
            where,
            fmt(f"question.hinges_last{'_machine' * bool(clock)}", gamma=float(gamma)),
            fmt.show(value),
            detail,
            requirement,
            [
                f"bench.{hinge['bench']}",
                *(hinge.get("rests_on") or dict.fromkeys(fields_of(channels))),
            ],
            None if value.value is None else Limit("life", value.value, value.unit),
        ),
        *warranty_answers(where, hinge.get("warranty"), fmt),
    ]


def introduction(fmt: Formatter) -> list[Block]:
    rows: Rows = [
        [fmt(f"view.{view}"), fmt(f"view.{view}.use")]
        for view in ("drawn", "by_machine", "averaged")
    ]
    return [fmt.text("hinges"), fmt.table("views", "view suits", rows)]


def sections(hinge: HingeResult, fmt: Formatter, around: OtherResults) -> Sections:
    bench: BenchResult = around.results["bench"][hinge["bench"]]
    own, by_paper = {fmt("key.the_forecast"): forecast_of(hinge)}, paper_views(hinge, fmt)
    return Sections(
        [charts.over_life(hinge, fmt), tables.summary(hinge, fmt)],
        [
            tables.gamma_lives("lives", hinge, own, fmt),
            warranty_facts(hinge.get("warranty"), fmt),
            charts.round_bore(hinge, fmt),
            *label_blocks(hinge.get("by_label"), fmt, "wear"),
            charts.by_law(hinge, fmt),
            charts.law_and_load(hinge, bench, fmt),
            tables.by_law(hinge, fmt),
            *charts.against_load(hinge, fmt),
            tables.wear_inputs(hinge, fmt),
            tables.load_inputs(hinge, fmt),
            tables.rates("rates", hinge, own, fmt),
            tables.machines(hinge, fmt),
            *tables.next_tests(hinge, fmt),
        ],
        [
            tables.gamma_lives("paper_lives", hinge, by_paper, fmt),
            charts.by_paper(hinge, fmt),
            tables.rates("paper_rates", hinge, by_paper, fmt),
            tables.paper_inputs(hinge, fmt),
            tables.approximations(hinge, fmt),
            tables.monte_carlo(hinge, fmt),
        ],
    )


def followed(hinge: HingeResult) -> Iterator[TrackedFigure]:
    forecast, unit = forecast_of(hinge), time_scale(hinge)[1]
    for gamma, life in forecast["gamma_life"].items():
        value, lower = life["value"], life["lower"]
        if hinge["clock"]:
            value, lower = life.get("machine_hours"), life.get("machine_hours_lower")
        yield TrackedFigure("gamma-life", value, unit, gamma)
        if lower is not None:
            yield TrackedFigure("gamma-life-lower", lower, unit, gamma)
    if (chance := forecast["failure_probability_at_service_life"]) is not None:
        yield TrackedFigure("failure-probability", chance)


PRESENTATION = Presentation(answers, sections, "hinge", followed, introduction)
