"""Fatigue: the counted cycles, the damage that they do, and the life that follows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from loadlife.report.blocks import Answer, Cell, Facts, Limit, Rows, Table, fields_of
from loadlife.report.figures.marks import GREY, Axis, Bars, Chart, Heat, Line, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.breakdown_chapter import label_blocks
from loadlife.subjects.fatigue.results import FatigueResult, LifeSpectrum

STRESS = "MPa"


def answers(where: str, fatigue: FatigueResult, fmt: Formatter) -> list[Answer]:
    """The life that a requirement is judged on. Results of the first release have no bound."""
    hours, lives = fatigue["life_hours"], fatigue["gamma_life"]
    question = fmt("question.fatigue_life")
    details = [
        fmt(f"life_kind.{fatigue['life_kind']}.short", survival=fatigue["curve"]["survival"])
    ]
    if lives:
        gamma = max(lives, key=float)
        hours, details = lives[gamma]["value"], []
        question = fmt("question.fatigue_gamma_life", gamma=float(gamma))
    hours = fatigue.get("governing_life") or hours
    if machine := _hardest(fatigue):
        details.insert(0, fmt("answer.fatigue_machine", name=machine))
    if lower := fatigue.get("governing_life_lower"):
        details.insert(
            0, fmt("answer.fatigue_lower", life=_life(lower, fmt, fatigue["required_life"]))
        )
    answer = fmt.show(_life(hours, fmt, fatigue["required_life"]))
    if hours is None and (reason := fatigue["no_life"]):
        answer = fmt(f"no_life.{reason}")
        details = [fmt(f"no_life.{reason}.detail", damage=fmt.amount(fatigue["damage"], "", 2))]
    required, test = fatigue["required_life"], fatigue["curve"].get("sn_test")
    return [
        Answer(
            where,
            question,
            answer,
            "; ".join(details),
            fmt("answer.life_requirement", life=fmt.given(required, "h")) if required else "",
            [*_records(fatigue), *([f"sn_test.{test}"] if test else [])],
            None if hours is None else Limit("life", hours, "h"),
        )
    ]


def _records(fatigue: FatigueResult) -> list[str]:
    return [fatigue["records"]] if "records" in fatigue else fields_of([fatigue["channel"]])


def _is_counted_on_board(fatigue: FatigueResult) -> bool:
    return fatigue.get("records", "").startswith("spectrum.")


def sections(fatigue: FatigueResult, fmt: Formatter, around: OtherResults) -> Sections:
    lives: Rows = (
        [fmt.given(float(gamma), "%"), _life(life["value"], fmt), _life(life.get("lower"), fmt)]
        for gamma, life in fatigue["gamma_life"].items()
    )
    hidden: Rows = (
        [fmt(f"hidden.{each['cause']}"), fmt.share(each["share"]), _life(each["life_hours"], fmt)]
        for each in fatigue.get("hidden_damage", [])
    )
    charts = list(_cycle_charts(fatigue, fmt)) if fatigue["cycles"] else []
    if spectrum := fatigue.get("life_spectrum"):
        charts[:1] = [_life_spectrum(spectrum, fmt)]
    return Sections(
        [charts[0] if charts else fmt.text("no_cycles"), _summary(fatigue, fmt)],
        [
            _damage(fatigue, fmt),
            _curve(fatigue, fmt),
            None
            if _is_counted_on_board(fatigue)
            else fmt.text(
                "residue",
                rule=fmt.word("residue", fatigue["residue"]),
                share=fmt.share(fatigue["residue_damage_share"]),
            ),
            _history(fatigue, fmt),
            _build_up(fatigue, fmt),
            *charts[1:],
            _reliability(fatigue, fmt),
            fmt.table("fatigue_lives", "gamma life fatigue_lower", lives),
            fmt.table("hidden_damage", "hidden_cause hidden_share life_with_it", hidden),
            *label_blocks(fatigue.get("by_label"), fmt, "damage"),
            _parts(fatigue, fmt),
            None if _is_counted_on_board(fatigue) else _worst_cycles(fatigue, fmt),
        ],
    )


def _hardest(fatigue: FatigueResult) -> str | None:
    """The governing machine, where there is more than one."""
    return fatigue.get("governing_machine") if len(fatigue["by_machine"]) > 1 else None


def _summary(fatigue: FatigueResult, fmt: Formatter) -> Facts:
    """It leads with the life that a requirement is judged on, and shows no other without a name."""
    machine, gamma = _hardest(fatigue), fatigue.get("governing_gamma")
    judged = fatigue.get("governing_life", fatigue["judged_life"] or fatigue["life_hours"])
    title = (
        fmt("question.fatigue_gamma_life", gamma=gamma) if gamma else fmt("question.fatigue_life")
    )
    if machine:
        title += " " + fmt("answer.fatigue_machine", name=machine)
    edges, life = fatigue.get("life_hours_upper_edges"), fatigue["life_hours"]
    required = fatigue["required_life"]
    rest = fmt.facts(
        "fatigue_summary",
        fatigue_lower=_life(fatigue.get("governing_life_lower"), fmt, required),
        required_life=fmt.given(fatigue["required_life"], "h"),
        factor_for_life=fmt.amount(fatigue.get("factor_for_required_life"), "", 3, "down"),
        shorter_at_edges=fmt.share(1 - edges / life) if edges and life else None,
        largest_range=fmt.amount(fatigue["largest_range"], STRESS),
        recorded=_hours(fatigue["recorded_hours"], fmt),
    )
    return (
        replace(rest, rows=[(title, _life(judged, fmt, required)), *rest.rows]) if judged else rest
    )


def _history(fatigue: FatigueResult, fmt: Formatter) -> Facts | None:
    if not (history := fatigue.get("stress_history")):
        return None
    return fmt.facts(
        "stress_history",
        service_life=fmt.given(history["hours"], "h"),
        largest_range=fmt.amount(fatigue["largest_range"], STRESS),
        history_parameter=fmt.amount(history["parameter"]),
        history_class=fmt.word("history_class", history["class"].replace(" ", "-")),
        class_limits=fmt("history_limits"),
    )


def _life_spectrum(spectrum: LifeSpectrum, fmt: Formatter) -> Chart:
    """A spectrum below the curve may still fail, so the one that just lasts is drawn too."""
    ranges, beyond, curve = spectrum["ranges"], spectrum["cumulative_cycles"], spectrum["curve"]
    cycles = [min(beyond[0] / 10, 1e3), *(each for count in beyond for each in (count, count))][:-1]
    stairs = [each for size in ranges for each in (size, size)]
    allowed = [spectrum["factor"] * each for each in stairs]
    hours = fmt.given(spectrum["hours"], "h")
    lowest = min(ranges[0] / 10, min(curve["range"]) / 1.5)
    return fmt.chart(
        "life_spectrum",
        Axis(fmt.label("cycles_beyond"), log=True),
        Axis(fmt.label("stress_range"), STRESS, log=True, low=lowest),
        [
            Line(cycles, stairs, fmt("key.life_spectrum", hours=hours)),
            Line(cycles, allowed, fmt("key.allowed_spectrum"), 2, thin=True),
            Line(curve["cycles"], curve["range"], fmt("key.sn_curve"), 1),
        ],
        hours=hours,
        used=fmt.share(spectrum["damage"]),
    )


def _hours(hours: float | None, fmt: Formatter) -> Cell:
    return fmt.duration(None if hours is None else 3600 * hours)


def _life(hours: float | None, fmt: Formatter, required: float | None = None) -> Cell:
    """Two digits, rounded down: fatigue lives scatter by a factor of two or more. A life just
    above the required one gets more, so that it does not seem to fail."""
    is_close = hours and required and required <= hours < 1.1 * required
    return fmt.amount(hours, "h", 4 if is_close else 2, "down")


def _damage(fatigue: FatigueResult, fmt: Formatter) -> Facts:
    service, reason = fatigue["service"], fatigue["no_life"]
    return fmt.facts(
        "fatigue",
        channel=fatigue["channel"],
        recorded=fmt.amount(fatigue["recorded_hours"], "h"),
        figures_for=fmt("fleet_average") if _hardest(fatigue) else None,
        duty_mix=fmt("duty_applied") if fatigue["duty_applied"] else None,
        cycles=fmt.tally(fatigue["cycles"]),
        largest_range=fmt.amount(fatigue["largest_range"], STRESS),
        equivalent_range=fmt.amount(fatigue["equivalent_range"], STRESS),
        equivalent_cycles=fmt.given(fatigue["equivalent_cycles"]),
        damage=fmt.amount(fatigue["damage"]),
        fatigue_life=fmt(f"no_life.{reason}") if reason else _life(fatigue["life_hours"], fmt),
        life_kind=None
        if reason
        else fmt(f"life_kind.{fatigue['life_kind']}", survival=fatigue["curve"]["survival"]),
        life_joined=_life(fatigue.get("life_hours_joined"), fmt)
        if len(fatigue["by_file"]) > 1
        else None,
        fatigue_lower=_life(fatigue.get("life_hours_lower"), fmt),
        life_at_edges=_life(fatigue.get("life_hours_upper_edges"), fmt),
        hours_to_record=_hours(fatigue.get("hours_to_record") or None, fmt),
        critical_plane=fmt.given(fatigue.get("plane"), "deg"),
        service_life=service and fmt.given(service["hours"], "h"),
        service_damage=service and fmt.amount(service["damage"]),
        service_range=service and fmt.amount(service["equivalent_range"], STRESS),
        r_at_service=service and fmt.r(service["reliability"]),
        pf=service and fmt.pf(service["failure_probability"]),
        governing_pf=fmt.pf(service.get("governing_failure_probability"))
        if service and _hardest(fatigue)
        else None,
        required_life=fmt.given(fatigue["required_life"], "h"),
    )


def _curve(fatigue: FatigueResult, fmt: Formatter) -> Facts:
    curve = fatigue["curve"]
    shown = fmt.amount if curve.get("sn_test") else fmt.given

    def corner(stress: float | None, cycles: float | None) -> str | None:
        if stress is None or cycles is None:
            return None
        return fmt("corner", range=fmt.amount(stress, STRESS), cycles=fmt.stated(cycles, 3))

    return fmt.facts(
        "sn_curve",
        standard=curve["standard"],
        from_tests=curve.get("sn_test"),
        category=fmt.given(curve["category"]),
        reference_point=corner(curve["range"], curve["cycles"]),
        slope=shown(curve["slope"]),
        knee=corner(curve["knee_range"], curve["knee_cycles"]),
        second_slope=fmt.given(curve["second_slope"]),
        cutoff=corner(curve["cutoff_range"], curve["cutoff_cycles"]),
        sn_limit=None if curve["cutoff_cycles"] else fmt.amount(curve["cutoff_range"], STRESS),
        curve_scatter=shown(curve["scatter"]),
        stress_factor=fmt.given(fatigue["factor"]),
        gate=fmt.given(fatigue["gate"], STRESS),
        mean_stress=fmt("goodman", strength=fmt.given(fatigue["goodman_strength"], STRESS))
        if fatigue["goodman_strength"]
        else fmt("no_mean_correction"),
        damage_limit=fmt.given(fatigue["damage_limit"]),
    )


def _cycle_charts(fatigue: FatigueResult, fmt: Formatter) -> Iterator[Chart]:
    spectrum, curve, matrix = fatigue["spectrum"], fatigue["curve"], fatigue["matrix"]
    ranges = Axis(fmt.label("stress_range"), STRESS, low=0)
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
    yield fmt.chart(
        "spectrum",
        Axis(fmt.label("cycles_beyond"), log=True),
        Axis(fmt.label("stress_range"), STRESS, log=True, low=lowest),
        [
            Line(cycles, [max(edge, lowest) for edge in edges], fmt("key.spectrum")),
            Line(curve["points"]["cycles"], curve["points"]["range"], fmt("key.sn_curve"), 1),
        ],
    )
    yield fmt.chart(
        "matrix",
        ranges,
        Axis(fmt.label("cycle_mean"), STRESS),
        [Heat(matrix["range_edges"], matrix["mean_edges"], matrix["cycles"], fmt("unit.cycles"))],
    )
    if fatigue["damage"]:
        shares = [100 * share for share in spectrum["damage_share"]]
        cutoff = curve["cutoff_range"]
        yield fmt.chart(
            "damage",
            ranges,
            Axis(fmt.label("damage_share"), "%"),
            [Bars(spectrum["edges"], shares), Rule("x", cutoff, fmt("key.cutoff"))],
        )


def _build_up(fatigue: FatigueResult, fmt: Formatter) -> Chart | None:
    if not fatigue["damage"] or not (curve := fatigue.get("build_up")):
        return None
    time, total = curve["hours"], curve["damage"][-1] or 1.0
    timed = fatigue["recorded_hours"] is not None
    scale, unit = (100, "%") if not timed else (1, "h") if time[-1] >= 2 else (60, "min")
    time = [scale * each for each in time]
    return fmt.chart(
        "build_up",
        Axis(fmt.label("recorded"), unit, low=0),
        Axis(fmt.label("damage_share"), "%", low=0),
        [
            Line(time, [100 * each / total for each in curve["damage"]], fmt("key.build_up")),
            Line([0, time[-1]], [0, 100], fmt("key.even_rate"), GREY, thin=True),
        ],
    )


def _worst_cycles(fatigue: FatigueResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [
            fmt.amount(cycle["range"], STRESS, 4),
            fmt.amount(cycle["mean"], STRESS),
            fmt.given(cycle["count"]),
            cycle["file"],
            fmt.decimals(cycle["time"]),
        ]
        for cycle in fatigue.get("worst_cycles", [])
    )
    return fmt.table("worst_cycles", "stress_range cycle_mean cycles peak_file peak_time", rows)


def _reliability(fatigue: FatigueResult, fmt: Formatter) -> Chart | None:
    curve, service = fatigue["reliability_curve"], fatigue["service"]
    if not curve:
        return None
    return fmt.chart(
        "fatigue_reliability",
        Axis(fmt.label("running"), "h", log=True),
        Axis(fmt.label("reliability"), low=0, high=1.02),
        [
            Line(curve["time"], curve["reliability"]),
            Rule("x", service["hours"] if service else None, fmt("key.service_life")),
        ],
    )


def _parts(fatigue: FatigueResult, fmt: Formatter) -> Table:
    splits = {
        "mode": fatigue["by_mode"],
        "machine": fatigue["by_machine"],
        "file": fatigue["by_file"],
    }
    if "by_label" in fatigue:
        # Its table has the modes' recorded and duty-weighted hours apart.
        del splits["mode"]
    rows: Rows = (
        [
            fmt(f"group.{kind}", name=part["name"]),
            fmt.amount(part["hours"], "h"),
            fmt.tally(part["cycles"]),
            fmt.amount(part["damage"], "", 2),
            _life(part["life_hours"], fmt),
            fmt.share(part["share"], bar=True),
        ]
        for kind, parts in splits.items()
        if len(parts) > 1
        for part in sorted(parts, key=lambda part: -part["share"])
    )
    columns = "part_of_record recorded cycles damage life_like_this damage_share"
    return fmt.table("damage_parts", columns, rows, most_rows=16)


def followed(fatigue: FatigueResult) -> Iterator[TrackedFigure]:
    unit = fatigue["units"]["life"]
    yield TrackedFigure("fatigue-life", fatigue["life_hours"], unit)
    if _hardest(fatigue):
        yield TrackedFigure("governing-life", fatigue.get("governing_life"), unit)
    for gamma, life in fatigue["gamma_life"].items():
        yield TrackedFigure("gamma-life", life["value"], unit, gamma)


PRESENTATION = Presentation(answers, sections, "fatigue", followed)
