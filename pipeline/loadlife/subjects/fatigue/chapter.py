"""Fatigue: the counted cycles, the damage that they do, and the life that follows."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from loadlife.report.blocks import Answer, Cell, Facts, Limit, Rows, Table, fields_of
from loadlife.report.figures.marks import GREY, Axis, Bars, Chart, Heat, Line, Rule
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.fatigue.results import FatigueResult

STRESS = "MPa"


def answers(where: str, fatigue: FatigueResult, pen: Pen) -> list[Answer]:
    """The life that a requirement is judged on. Results of the first release have no bound."""
    hours, lives = fatigue["life_hours"], fatigue["gamma_life"]
    question = pen("question.fatigue_life")
    details = [
        pen(f"life_kind.{fatigue['life_kind']}.short", survival=fatigue["curve"]["survival"])
    ]
    if lives:
        gamma = max(lives, key=float)
        hours, details = lives[gamma]["value"], []
        question = pen("question.fatigue_gamma_life", gamma=float(gamma))
    hours = fatigue.get("governing_life") or hours
    if machine := _hardest(fatigue):
        details.insert(0, pen("answer.fatigue_machine", name=machine))
    if lower := fatigue.get("governing_life_lower"):
        details.insert(0, pen("answer.fatigue_lower", life=_life(lower, pen)))
    answer = pen.show(_life(hours, pen))
    if hours is None and (reason := fatigue["no_life"]):
        answer = pen(f"no_life.{reason}")
        details = [pen(f"no_life.{reason}.detail", damage=pen.amount(fatigue["damage"], "", 2))]
    required, test = fatigue["required_life"], fatigue["curve"].get("sn_test")
    return [
        Answer(
            where,
            question,
            answer,
            "; ".join(details),
            pen("answer.life_requirement", life=pen.given(required, "h")) if required else "",
            [*fields_of([fatigue["channel"]]), *([f"sn_test.{test}"] if test else [])],
            None if hours is None else Limit("life", hours, "h"),
        )
    ]


def sections(fatigue: FatigueResult, pen: Pen, around: Surroundings) -> Sections:
    lives: Rows = (
        [pen.given(float(gamma), "%"), _life(life["value"], pen), _life(life.get("lower"), pen)]
        for gamma, life in fatigue["gamma_life"].items()
    )
    hidden: Rows = (
        [pen(f"hidden.{each['cause']}"), pen.share(each["share"]), _life(each["life_hours"], pen)]
        for each in fatigue.get("hidden_damage", [])
    )
    charts = list(_cycle_charts(fatigue, pen)) if fatigue["cycles"] else []
    return Sections(
        [charts[0] if charts else pen.text("no_cycles"), _summary(fatigue, pen)],
        [
            _damage(fatigue, pen),
            _curve(fatigue, pen),
            pen.text(
                "residue",
                rule=pen.word("residue", fatigue["residue"]),
                share=pen.share(fatigue["residue_damage_share"]),
            ),
            _build_up(fatigue, pen),
            *charts[1:],
            _reliability(fatigue, pen),
            pen.table("fatigue_lives", "gamma life fatigue_lower", lives),
            pen.table("hidden_damage", "hidden_cause hidden_share life_with_it", hidden),
            _parts(fatigue, pen),
            _worst_cycles(fatigue, pen),
        ],
    )


def _hardest(fatigue: FatigueResult) -> str | None:
    """The governing machine, where there is more than one."""
    return fatigue.get("governing_machine") if len(fatigue["by_machine"]) > 1 else None


def _summary(fatigue: FatigueResult, pen: Pen) -> Facts:
    machine, more = _hardest(fatigue), fatigue.get("hours_to_record")
    life = _life(fatigue["life_hours"], pen)
    return pen.facts(
        "fatigue_summary",
        recorded=_hours(fatigue["recorded_hours"], pen),
        largest_range=pen.amount(fatigue["largest_range"], STRESS),
        fatigue_life=None if machine or fatigue["gamma_life"] else life,
        life_on_curve=life if fatigue["gamma_life"] and not machine else None,
        fleet_life=life if machine else None,
        fatigue_lower=_life(fatigue.get("life_hours_lower"), pen),
        governing_machine=machine,
        stress_factor=None if fatigue["factor"] == 1 else pen.given(fatigue["factor"]),
        factor_for_life=pen.amount(fatigue.get("factor_for_required_life"), "", 3, "down"),
        hours_to_record=_hours(more, pen) if more else None,
    )


def _hours(hours: float | None, pen: Pen) -> Cell:
    return pen.duration(None if hours is None else 3600 * hours)


def _life(hours: float | None, pen: Pen) -> Cell:
    """Two digits, rounded down: fatigue lives scatter by a factor of two or more."""
    return pen.amount(hours, "h", 2, "down")


def _damage(fatigue: FatigueResult, pen: Pen) -> Facts:
    service, reason = fatigue["service"], fatigue["no_life"]
    return pen.facts(
        "fatigue",
        channel=fatigue["channel"],
        recorded=pen.amount(fatigue["recorded_hours"], "h"),
        figures_for=pen("fleet_average") if _hardest(fatigue) else None,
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
        life_joined=_life(fatigue.get("life_hours_joined"), pen)
        if len(fatigue["by_file"]) > 1
        else None,
        critical_plane=pen.given(fatigue.get("plane"), "deg"),
        service_life=service and pen.given(service["hours"], "h"),
        service_damage=service and pen.amount(service["damage"]),
        service_range=service and pen.amount(service["equivalent_range"], STRESS),
        r_at_service=service and pen.r(service["reliability"]),
        pf=service and pen.pf(service["failure_probability"]),
        governing_pf=pen.pf(service.get("governing_failure_probability"))
        if service and _hardest(fatigue)
        else None,
        required_life=pen.given(fatigue["required_life"], "h"),
    )


def _curve(fatigue: FatigueResult, pen: Pen) -> Facts:
    curve = fatigue["curve"]
    shown = pen.amount if curve.get("sn_test") else pen.given

    def corner(stress: float | None, cycles: float | None) -> str | None:
        if stress is None or cycles is None:
            return None
        return pen("corner", range=pen.amount(stress, STRESS), cycles=pen.stated(cycles, 3))

    return pen.facts(
        "sn_curve",
        standard=curve["standard"],
        from_tests=curve.get("sn_test"),
        category=pen.given(curve["category"]),
        reference_point=corner(curve["range"], curve["cycles"]),
        slope=shown(curve["slope"]),
        knee=corner(curve["knee_range"], curve["knee_cycles"]),
        second_slope=pen.given(curve["second_slope"]),
        cutoff=corner(curve["cutoff_range"], curve["cutoff_cycles"]),
        sn_limit=None if curve["cutoff_cycles"] else pen.amount(curve["cutoff_range"], STRESS),
        curve_scatter=shown(curve["scatter"]),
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


def _build_up(fatigue: FatigueResult, pen: Pen) -> Chart | None:
    if not fatigue["damage"] or not (curve := fatigue.get("build_up")):
        return None
    time, total = curve["hours"], curve["damage"][-1] or 1.0
    timed = fatigue["recorded_hours"] is not None
    scale, unit = (100, "%") if not timed else (1, "h") if time[-1] >= 2 else (60, "min")
    time = [scale * each for each in time]
    return pen.chart(
        "build_up",
        Axis(pen.label("recorded"), unit, low=0),
        Axis(pen.label("damage_share"), "%", low=0),
        [
            Line(time, [100 * each / total for each in curve["damage"]], pen("key.build_up")),
            Line([0, time[-1]], [0, 100], pen("key.even_rate"), GREY, thin=True),
        ],
    )


def _worst_cycles(fatigue: FatigueResult, pen: Pen) -> Table:
    rows: Rows = (
        [
            pen.amount(cycle["range"], STRESS, 4),
            pen.amount(cycle["mean"], STRESS),
            pen.given(cycle["count"]),
            cycle["file"],
            pen.decimals(cycle["time"]),
        ]
        for cycle in fatigue.get("worst_cycles", [])
    )
    return pen.table("worst_cycles", "stress_range cycle_mean cycles peak_file peak_time", rows)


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
    if _hardest(fatigue):
        yield Followed("governing-life", fatigue.get("governing_life"), unit)
    for gamma, life in fatigue["gamma_life"].items():
        yield Followed("gamma-life", life["value"], unit, gamma)


PRESENTATION = Presentation(answers, sections, "fatigue", followed)
