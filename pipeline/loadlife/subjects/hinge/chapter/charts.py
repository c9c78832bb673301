"""A hinge's figures."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from loadlife.report.figures.marks import GREY, Axis, Chart, Density, Line, Marks, Rule, Span
from loadlife.report.formatter import Formatter
from loadlife.subjects.bench.chapter import law_axes, law_marks
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.hinge.chapter.lives import (
    forecast_of,
    paper_views,
    service_life,
    time_scale,
)
from loadlife.subjects.hinge.results import HingeResult, ReliabilityCurve

_LAWS_DRAWN = 3
_WEIGHT_DRAWN = 0.05


def over_life(hinge: HingeResult, fmt: Formatter) -> Chart:
    forecast = forecast_of(hinge)
    marks: Marks = [_line(hinge, forecast["reliability_curve"], fmt("key.the_forecast"))]
    if lower := forecast["lower_curve"]:
        marks.append(_line(hinge, lower, fmt("key.lower"), thin=True))
    return _over_time("reliability", hinge, marks, fmt)


def by_law(hinge: HingeResult, fmt: Formatter) -> Chart | None:
    if not (forecast := hinge.get("forecast")):
        return None
    laws = sorted(forecast["laws"], key=lambda law: -law["weight"])[:_LAWS_DRAWN]
    marks: Marks = [
        _line(hinge, law["reliability_curve"], fmt("key.likeliest_laws"), GREY, thin=True)
        for law in laws
        if law["weight"] > _WEIGHT_DRAWN
    ]
    if other := forecast["other_load"]:
        label = fmt("key.other_load", law=fmt.word("law", other["law"]))
        marks.append(_line(hinge, other["reliability_curve"], label, 1))
    own = _line(hinge, forecast["reliability_curve"], fmt("key.the_forecast"))
    return _over_time("hinge_laws", hinge, [*marks, own], fmt) if marks else None


def by_paper(hinge: HingeResult, fmt: Formatter) -> Chart | None:
    if not ("forecast" in hinge and (views := paper_views(hinge, fmt))):
        return None
    marks: Marks = [
        _line(hinge, view["reliability_curve"], name, style)
        for style, (name, view) in enumerate(
            {fmt("key.the_forecast"): hinge["forecast"], **views}.items()
        )
    ]
    return _over_time("hinge_methods", hinge, marks, fmt)


def _line(
    hinge: HingeResult, curve: ReliabilityCurve, label: str, style: int = 0, thin: bool = False
) -> Line:
    scale = time_scale(hinge)[0]
    return Line([time / scale for time in curve["time"]], curve["reliability"], label, style, thin)


def _over_time(key: str, hinge: HingeResult, marks: Marks, fmt: Formatter) -> Chart:
    (scale, unit), forecast = time_scale(hinge), forecast_of(hinge)
    needed = hinge["service_life"] and hinge["service_life"] / scale
    # An idling machine gives a few hinges a very long life, which would squeeze the rest.
    median = forecast["life_at_mean_rate"]
    longest = max((x or 0 for line in marks if isinstance(line, Line) for x in line.x), default=0)
    if median and longest:
        longest = max(min(longest, 3 * median / scale), 1.1 * (needed or 0))
    return fmt.chart(
        key,
        Axis(_running(hinge, fmt), unit, low=0, high=longest or None),
        Axis(fmt.label("reliability"), low=0, high=1.02),
        [*marks, Rule("x", needed, fmt("key.service_life")), _required(hinge, fmt)],
    )


def _running(hinge: HingeResult, fmt: Formatter) -> str:
    return fmt.label("machine_running" if hinge["clock"] else "running")


def _required(hinge: HingeResult, fmt: Formatter) -> Rule:
    gamma = hinge["required_gamma"]
    return Rule("y", gamma / 100 if gamma else None, fmt("key.required"))


def round_bore(hinge: HingeResult, fmt: Formatter) -> Chart | None:
    if not (bore := hinge.get("round_bore")):
        return None
    # The ring's sectors lie between the angles that the depths are given at.
    ends = pairwise([*bore["depths"], bore["depths"][0]])
    return fmt.polar(
        "round_bore",
        [hinge["allowance"] * (first + second) / 2 for first, second in ends],
        hinge["units"]["wear"],
        angle=fmt.given(bore["greatest_at_deg"], "deg"),
        share=fmt.share(bore["greatest"]),
    )


def law_and_load(hinge: HingeResult, bench: BenchResult, fmt: Formatter) -> Chart:
    load = hinge["load"]
    steps = [x for ends in pairwise(load["edges"]) for x in ends]
    heights = [height for height in load["density"] for _ in range(2)]
    reach = [*load["edges"], load["mean"], *bench["curve"]["load"]]
    low, high = bench["tested_loads"] or (min(reach), max(reach))
    return fmt.chart(
        "law_and_load",
        *law_axes(bench, fmt),
        [
            Span(min(reach), low, fmt("key.untested")) if min(reach) < low else None,
            Span(high, max(reach), fmt("key.untested")) if max(reach) > high else None,
            Density(steps, heights, fmt("key.service_load")) if steps else None,
            *law_marks(bench, fmt),
            Rule("x", load["mean"], fmt("key.mean_load")),
        ],
    )


def against_load(hinge: HingeResult, fmt: Formatter) -> Iterator[Chart]:
    if not (curve := forecast_of(hinge)["load_curve"]):
        return
    (scale, unit), loads = time_scale(hinge), curve["mean_load"]
    axis = Axis(fmt.label("mean_load"), hinge["units"]["load"])
    present = Rule("x", hinge["load"]["mean"], fmt("key.mean_load"))
    # Without load the life has no end, which would flatten the rest of the curve.
    first = sum(load <= loads[-1] / 1000 for load in loads)
    lines = [
        Line(
            loads[first:],
            [it and it / scale for it in lives[first:]],
            fmt("key.gamma", gamma=float(gamma)),
            style,
        )
        for style, (gamma, lives) in enumerate(curve["gamma_life"].items())
    ]
    life = hinge["service_life"]
    needed = Rule("y", life and life / scale, fmt("key.service_life"))
    yield fmt.chart(
        "life_by_load", axis, Axis(fmt.label("life"), unit, log=True), [*lines, present, needed]
    )
    if reliability := curve["reliability_at_service_life"]:
        yield fmt.chart(
            "reliability_by_load",
            axis,
            Axis(fmt.label("reliability"), low=0, high=1.02),
            [Line(loads, reliability, fmt("key.the_forecast")), present, _required(hinge, fmt)],
            life=service_life(hinge, fmt),
        )
