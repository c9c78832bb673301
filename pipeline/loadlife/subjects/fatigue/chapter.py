"""Fatigue: the counted cycles, the damage that they do, and the life that follows."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from loadlife.report.blocks import Answer, Cell, Facts, Limit, Rows, Table, fields_of
from loadlife.report.figures.marks import Axis, Bars, Chart, Heat, Line, Rule
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.fatigue.results import FatigueResult

STRESS = "MPa"


def answers(where: str, fatigue: FatigueResult, pen: Pen) -> list[Answer]:
    hours, lives = fatigue["life_hours"], fatigue["gamma_life"]
    question = pen("question.fatigue_life")
    detail = pen(f"life_kind.{fatigue['life_kind']}", survival=fatigue["curve"]["survival"])
    if lives:
        gamma = max(lives, key=float)
        hours, detail = lives[gamma]["value"], ""
        question = pen("question.fatigue_gamma_life", gamma=float(gamma))
    life = _life(hours, pen)
    answer = pen.show(life)
    if reason := fatigue["no_life"]:
        answer = pen(f"no_life.{reason}")
        detail = pen(f"no_life.{reason}.detail", damage=pen.amount(fatigue["damage"], "", 2))
    required = fatigue["required_life"]
    return [
        Answer(
            where,
            question,
            answer,
            detail,
            pen("answer.life_requirement", life=pen.given(required, "h")) if required else "",
            fields_of([fatigue["channel"]]),
            None if hours is None else Limit("life", hours, "h"),
        )
    ]


def sections(fatigue: FatigueResult, pen: Pen, around: Surroundings) -> Sections:
    lives: Rows = (
        [pen.given(float(gamma), "%"), _life(life["value"], pen)]
        for gamma, life in fatigue["gamma_life"].items()
    )
    return Sections(
        [_damage(fatigue, pen)],
        [
            _curve(fatigue, pen),
            pen.text(
                "residue",
                rule=pen.word("residue", fatigue["residue"]),
                share=pen.share(fatigue["residue_damage_share"]),
            ),
            *(_cycle_charts(fatigue, pen) if fatigue["cycles"] else [pen.text("no_cycles")]),
            _reliability(fatigue, pen),
            pen.table("fatigue_lives", "gamma life", lives),
            _parts(fatigue, pen),
        ],
    )


def _life(hours: float | None, pen: Pen) -> Cell:
    """Two digits, rounded down: fatigue lives scatter by a factor of two or more."""
    return pen.amount(hours, "h", 2, "down")


def _damage(fatigue: FatigueResult, pen: Pen) -> Facts:
    service, reason = fatigue["service"], fatigue["no_life"]
    return pen.facts(
        "fatigue",
        channel=fatigue["channel"],
        recorded=pen.amount(fatigue["recorded_hours"], "h"),
        duty_mix=pen("duty_applied") if fatigue["duty_applied"] else None,
        cycles=pen.tally(fatigue["cycles"]),
        largest_range=pen.amount(fatigue["largest_range"], STRESS),
        equivalent_range=pen.amount(fatigue["equivalent_range"], STRESS),
        equivalent_cycles=pen.given(fatigue["equivalent_cycles"]),
        damage=pen.amount(fatigue["damage"]),
        fatigue_life=pen(f"no_life.{reason}") if reason else _life(fatigue["life_hours"], pen),
        life_kind=None
        if reason
        else pen(f"life_kind.{fatigue['life_kind']}", survival=fatigue["curve"]["survival"]),
        service_life=service and pen.given(service["hours"], "h"),
        service_damage=service and pen.amount(service["damage"]),
        service_range=service and pen.amount(service["equivalent_range"], STRESS),
        r_at_service=service and pen.r(service["reliability"]),
        pf=service and pen.pf(service["failure_probability"]),
        required_life=pen.given(fatigue["required_life"], "h"),
    )


def _curve(fatigue: FatigueResult, pen: Pen) -> Facts:
    curve = fatigue["curve"]

    def corner(stress: float | None, cycles: float | None) -> str | None:
        if stress is None or cycles is None:
            return None
        return pen("corner", range=pen.amount(stress, STRESS), cycles=pen.stated(cycles, 3))

    return pen.facts(
        "sn_curve",
        standard=curve["standard"],
        category=pen.given(curve["category"]),
        reference_point=corner(curve["range"], curve["cycles"]),
        slope=pen.given(curve["slope"]),
        knee=corner(curve["knee_range"], curve["knee_cycles"]),
        second_slope=pen.given(curve["second_slope"]),
        cutoff=corner(curve["cutoff_range"], curve["cutoff_cycles"]),
        curve_scatter=pen.given(curve["scatter"]),
        stress_factor=pen.given(fatigue["factor"]),
        gate=pen.given(fatigue["gate"], STRESS),
        mean_stress=pen("goodman", strength=pen.given(fatigue["goodman_strength"], STRESS))
        if fatigue["goodman_strength"]
        else pen("no_mean_correction"),
        damage_limit=pen.given(fatigue["damage_limit"]),
    )


def _cycle_charts(fatigue: FatigueResult, pen: Pen) -> Iterator[Chart]:
    spectrum, curve, matrix = fatigue["spectrum"], fatigue["curve"], fatigue["matrix"]
    ranges = Axis(pen.label("stress_range"), STRESS, low=0)
    stairs = [
        (cycles, edge)
        for cycles, ends in zip(
            spectrum["cumulative_cycles"], pairwise(spectrum["edges"]), strict=True
        )
        for edge in ends
        if cycles
    ]
    cycles, edges = zip(*stairs, strict=True)
    largest = fatigue["largest_range"]
    lowest = min(largest / 20, min(curve["points"]["range"], default=largest) / 1.5)
    yield pen.chart(
        "spectrum",
        Axis(pen.label("cycles_beyond"), log=True),
        Axis(pen.label("stress_range"), STRESS, log=True, low=lowest),
        [
            Line(cycles, [max(edge, lowest) for edge in edges], pen("key.spectrum")),
            Line(curve["points"]["cycles"], curve["points"]["range"], pen("key.sn_curve"), 1),
        ],
    )
    yield pen.chart(
        "matrix",
        ranges,
        Axis(pen.label("cycle_mean"), STRESS),
        [Heat(matrix["range_edges"], matrix["mean_edges"], matrix["cycles"], pen("unit.cycles"))],
    )
    if fatigue["damage"]:
        shares = [100 * share for share in spectrum["damage_share"]]
        cutoff = curve["cutoff_range"]
        yield pen.chart(
            "damage",
            ranges,
            Axis(pen.label("damage_share"), "%"),
            [Bars(spectrum["edges"], shares), Rule("x", cutoff, pen("key.cutoff"))],
        )


def _reliability(fatigue: FatigueResult, pen: Pen) -> Chart | None:
    curve, service = fatigue["reliability_curve"], fatigue["service"]
    if not curve:
        return None
    return pen.chart(
        "fatigue_reliability",
        Axis(pen.label("running"), "h", log=True),
        Axis(pen.label("reliability"), low=0, high=1.02),
        [
            Line(curve["time"], curve["reliability"]),
            Rule("x", service["hours"] if service else None, pen("key.service_life")),
        ],
    )


def _parts(fatigue: FatigueResult, pen: Pen) -> Table:
    splits = {
        "mode": fatigue["by_mode"],
        "machine": fatigue["by_machine"],
        "file": fatigue["by_file"],
    }
    rows: Rows = (
        [
            pen(f"group.{kind}", name=part["name"]),
            pen.amount(part["hours"], "h"),
            pen.tally(part["cycles"]),
            pen.amount(part["damage"], "", 2),
            _life(part["life_hours"], pen),
            pen.share(part["share"], bar=True),
        ]
        for kind, parts in splits.items()
        if len(parts) > 1
        for part in sorted(parts, key=lambda part: -part["share"])
    )
    columns = "part_of_record recorded cycles damage life_like_this damage_share"
    return pen.table("damage_parts", columns, rows, most_rows=16)


def followed(fatigue: FatigueResult) -> Iterator[Followed]:
    unit = fatigue["units"]["life"]
    yield Followed("fatigue-life", fatigue["life_hours"], unit)
    for gamma, life in fatigue["gamma_life"].items():
        yield Followed("gamma-life", life["value"], unit, gamma)


PRESENTATION = Presentation(answers, sections, "fatigue", followed)
