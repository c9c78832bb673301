"""A hinge's figures."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from loadlife.report.figures.marks import GREY, Axis, Chart, Hill, Line, Marks, Rule, Span
from loadlife.report.pen import Pen
from loadlife.subjects.bench.chapter import law_axes, law_marks
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.hinge.chapter.clock import (
    answering,
    service_life,
    time_scale,
    views_of,
)
from loadlife.subjects.hinge.results import HingeResult, ReliabilityCurve

_LAWS_DRAWN = 3
_WEIGHT_DRAWN = 0.05


def over_life(hinge: HingeResult, pen: Pen) -> Chart:
    forecast = answering(hinge)
    marks: Marks = [_line(hinge, forecast["reliability_curve"], pen("key.the_forecast"))]
    if lower := forecast["lower_curve"]:
        marks.append(_line(hinge, lower, pen("key.lower"), thin=True))
    return _over_time("reliability", hinge, marks, pen)


def comparison(hinge: HingeResult, pen: Pen) -> Chart | None:
    if not (forecast := hinge.get("forecast")):
        return None
    laws = sorted(forecast["laws"], key=lambda law: -law["weight"])[:_LAWS_DRAWN]
    marks: Marks = [
        _line(hinge, law["reliability_curve"], pen("key.likeliest_laws"), GREY, thin=True)
        for law in laws
        if law["weight"] > _WEIGHT_DRAWN
    ]
    curves = {name: view["reliability_curve"] for name, view in views_of(hinge, pen).items()}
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
    scale = time_scale(hinge)[0]
    return Line([time / scale for time in curve["time"]], curve["reliability"], label, style, thin)


def _over_time(key: str, hinge: HingeResult, marks: Marks, pen: Pen) -> Chart:
    (scale, unit), forecast = time_scale(hinge), answering(hinge)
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


def _required(hinge: HingeResult, pen: Pen) -> Rule:
    gamma = hinge["required_gamma"]
    return Rule("y", gamma / 100 if gamma else None, pen("key.required"))


def law_and_load(hinge: HingeResult, bench: BenchResult, pen: Pen) -> Chart:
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


def against_load(hinge: HingeResult, pen: Pen) -> Iterator[Chart]:
    if not (curve := answering(hinge)["load_curve"]):
        return
    (scale, unit), loads = time_scale(hinge), curve["mean_load"]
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
            life=service_life(hinge, pen),
        )
