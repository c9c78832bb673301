"""A crane's duty: its classes, always with the figures that they come from."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Cell, Limit, Rows
from loadlife.report.figures.marks import Axis, Bars, Chart, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.breakdown_chapter import label_blocks
from loadlife.subjects.duty_class.results import DutyClassResult


def answers(where: str, duty: DutyClassResult, fmt: Formatter) -> list[Answer]:
    classes = ", ".join(filter(None, (_class(duty[key], fmt) for key in ("class_u", "class_q"))))
    detail = fmt(
        "answer.duty_figures",
        lifts=fmt.amount(duty["lifts_in_service"], "", 2, "up"),
        hours=fmt.given(duty["service_life"], "h"),
        factor=fmt.amount(duty["spectrum_factor"]),
    )
    question, rests_on = fmt("question.duty_class"), [duty["records"]]
    measured = Answer(
        where, question, classes or fmt("no_lifts"), detail if classes else "", rests_on=rests_on
    )
    if (design := duty["designed_for"]) is None:
        return [measured]
    hours, details = duty["governing_hours"], []
    if lower := duty["governing_hours_lower"]:
        details.append(fmt("answer.fatigue_lower", life=_hours(lower, fmt)))
    if len(duty["by_machine"]) > 1 and duty["governing_machine"]:
        details.append(fmt("answer.fatigue_machine", name=duty["governing_machine"]))
    against = Answer(
        where,
        fmt("question.design_duty", u=design["class_u"], q=design["class_q"]),
        fmt.show(_hours(hours, fmt)),
        "; ".join(details),
        fmt("answer.life_requirement", life=fmt.given(duty["service_life"], "h")),
        rests_on,
        None if hours is None else Limit("life", hours, "h"),
    )
    return [against, measured]


def sections(duty: DutyClassResult, fmt: Formatter, around: OtherResults) -> Sections:
    machines: Rows = (
        [
            name,
            fmt.amount(own["recorded_hours"], "h"),
            fmt.tally(own["lifts"]),
            fmt.amount(own["lifts_in_service"]),
            _class(own["class_u"], fmt),
            fmt.amount(own["spectrum_factor"]),
            _class(own["class_q"], fmt),
            _hours(own["design_hours"], fmt),
        ]
        for name, own in duty["by_machine"].items()
    )
    columns = "machine recorded lifts lifts_in_service class_u spectrum_factor class_q design_hours"
    summary = fmt.facts(
        "duty_class",
        design_hours=_hours(duty["governing_hours"], fmt),
        lifts_in_service=fmt.amount(duty["lifts_in_service"]),
        class_u=_class(duty["class_u"], fmt),
        spectrum_factor=fmt.amount(duty["spectrum_factor"]),
        class_q=_class(duty["class_q"], fmt),
        class_limits=fmt("duty_limits"),
    )
    record = fmt.facts(
        "lifts",
        channel=duty["channel"],
        recorded=fmt.duration(3600 * duty["recorded_hours"]),
        lifts=fmt.tally(duty["lifts"]),
        rated_load=fmt.amount(duty["rated"], "kg", 4),
        heaviest_lift=fmt.amount(duty["heaviest_lift"], "kg"),
        least_lift=fmt.amount(duty["least_load"], "kg"),
        service_life=fmt.given(duty["service_life"], "h"),
    )
    return Sections(
        [_spectrum(duty, fmt) if duty["lifts"] else None, summary],
        [
            record,
            fmt.table("duty_machines", columns, machines),
            *label_blocks(duty["by_label"], fmt, "damage"),
        ],
    )


def _class(name: str | None, fmt: Formatter) -> str | None:
    return fmt("above_class", name=name.split()[-1]) if name and " " in name else name


def _hours(hours: float | None, fmt: Formatter) -> Cell:
    return fmt.amount(hours, "h", 2, "down")


def _spectrum(duty: DutyClassResult, fmt: Formatter) -> Chart:
    spectrum, whole = duty["spectrum"], duty["lifts_in_service"]
    return fmt.chart(
        "lifts",
        Axis(fmt.label("lifted_mass"), "kg", low=0),
        Axis(fmt.label("share_of_lifts"), "%", low=0),
        [
            Bars(spectrum["edges"], [100 * lifts / whole for lifts in spectrum["lifts"]]),
            Rule("x", duty["rated"], fmt("key.rated_load")),
        ],
    )


def followed(duty: DutyClassResult) -> Iterator[TrackedFigure]:
    yield TrackedFigure("lifts-in-service", duty["lifts_in_service"])
    yield TrackedFigure("spectrum-factor", duty["spectrum_factor"])
    if duty["designed_for"]:
        yield TrackedFigure("design-working-period", duty["governing_hours"], "h")


PRESENTATION = Presentation(answers, sections, "duty_class", followed)
