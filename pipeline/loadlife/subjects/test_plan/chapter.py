"""Test plans: a rig's programme, a bench's hours, and the specimens of a demonstration."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate

from loadlife.report.blocks import Answer, Block, Cell, Facts, Rows, Table
from loadlife.report.figures.marks import Axis, Bars, Chart, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.test_plan.results import BenchTest, PlanResult, RigProgramme

STRESS = "MPa"


def answers(where: str, plan: PlanResult, fmt: Formatter) -> list[Answer]:
    rests_on = [plan["part"]] if plan["part"] else []
    found = list(_answers(plan, fmt)) or [(fmt("kind.test_plan"), fmt.show(fmt.amount(None)), "")]
    return [Answer(where, *texts, rests_on=rests_on) for texts in found]


def _answers(plan: PlanResult, fmt: Formatter) -> Iterator[tuple[str, str, str]]:
    """Each question, its answer and the detail."""
    service = fmt.given(plan["service_life"], plan["units"]["service"])

    def on_rig(cycles: float, hours: float | None) -> str:
        counted = fmt("answer.rig_cycles", cycles=_up(cycles, "", fmt))
        return f"{counted}, {fmt.show(_up(hours, 'h', fmt))}" if hours else counted

    if plan["damage"] is not None:
        question, programme = fmt("question.rig_programme", service=service), plan["programme"]
        if programme is None:
            yield question, fmt("no_life.no-damage"), ""
        else:
            top = fmt.amount(max(block["range"] for block in programme["blocks"]), STRESS)
            detail = fmt("answer.rig_blocks", blocks=len(programme["blocks"]), top=top)
            yield question, on_rig(programme["cycles"], programme["hours"]), detail
    if plan["damage"] and (constant := plan["constant_range"]):
        question = fmt("question.constant_range", range=fmt.given(constant["range"], STRESS))
        yield question, on_rig(constant["cycles"], constant["hours"]), ""
    if bench := plan["bench_test"]:
        time = _up(bench["time"], bench["time_unit"], fmt)
        load = fmt.amount(bench["load"], bench["load_unit"])
        yield (
            fmt("question.bench_test", service=service),
            fmt.show(_up(bench["hours"], "h", fmt) if bench["hours"] else time),
            fmt("answer.bench_test", load=load, wear=fmt.amount(bench["wear"], bench["wear_unit"])),
        )
    if plan["specimens"]:
        share = fmt.given(math.floor(1e6 * (plan["reliability"] or 0.0) + 1e-6) / 1e4, "%")
        duration = _up(plan["duration"], plan["units"]["service"], fmt)
        yield (
            fmt("question.demonstration", share=share, service=service),
            fmt("answer.demonstration", specimens=fmt.tally(plan["specimens"]), duration=duration),
            fmt("answer.no_failure", shape=fmt.given(plan["assumed_shape"])),
        )


def sections(plan: PlanResult, fmt: Formatter, around: OtherResults) -> Sections:
    programme, bench = plan["programme"], plan["bench_test"]
    lead: list[Block | None] = []
    details: list[Block | None] = []
    if programme:
        lead.append(_blocks(programme, fmt))
        details += [_chart(plan, programme, fmt), _rig(plan, programme, fmt)]
    if bench:
        lead.append(_bench(bench, fmt))
    if plan["specimens"]:
        (details if programme else lead).append(_demonstration(plan, fmt))
    return Sections(lead or [fmt.text("no_programme")], details)


def _up(value: float | None, unit: str, fmt: Formatter) -> Cell:
    """A test that is rounded down would be too short."""
    return fmt.amount(value, unit, 3, "up")


def _blocks(programme: RigProgramme, fmt: Formatter) -> Table:
    rows: Rows = (
        [
            fmt.tally(number),
            fmt.amount(block["range"], STRESS, 4),
            None
            if block["range_at_gauge"] == block["range"]
            else fmt.amount(block["range_at_gauge"], STRESS, 4),
            fmt.amount(block["mean"], STRESS),
            fmt.tally(block["cycles_per_repeat"]),
            fmt.tally(block["cycles"]),
            fmt.share(block["damage"] / programme["damage"], bar=True),
        ]
        for number, block in enumerate(programme["blocks"], 1)
    )
    columns = (
        "rig_block stress_range range_at_gauge cycle_mean cycles_per_repeat cycles damage_share"
    )
    return fmt.table("rig_programme", columns, rows, repeats=programme["repeats"])


def _chart(plan: PlanResult, programme: RigProgramme, fmt: Formatter) -> Chart:
    blocks, constant = programme["blocks"], plan["constant_range"]
    edges = [0, *accumulate(block["cycles_per_repeat"] for block in blocks)]
    return fmt.chart(
        "rig_programme",
        Axis(fmt.label("cycles"), low=0),
        Axis(fmt.label("stress_range"), STRESS, low=0),
        [
            Bars(edges, [block["range"] for block in blocks]),
            Rule("y", constant["range"] if constant else None, fmt("key.constant_range")),
        ],
    )


def _rig(plan: PlanResult, programme: RigProgramme, fmt: Formatter) -> Facts:
    constant = plan["constant_range"]
    return fmt.facts(
        "rig_test",
        machine=plan["machine"],
        service_damage=fmt.amount(plan["damage"]),
        programme_damage=fmt.amount(programme["damage"]),
        service_cycles=fmt.amount(programme["service_cycles"]),
        programme_cycles=fmt.tally(programme["cycles"]),
        rig_frequency=fmt.given(plan["frequency"], "Hz"),
        programme_hours=_up(programme["hours"], "h", fmt),
        constant_range=constant and fmt.given(constant["range"], STRESS),
        constant_cycles=constant and _up(constant["cycles"], "", fmt),
        constant_hours=constant and _up(constant["hours"], "h", fmt),
    )


def _bench(bench: BenchTest, fmt: Formatter) -> Facts:
    tested, unit = bench["tested_loads"], bench["load_unit"]
    return fmt.facts(
        "bench_test",
        bench_test_load=fmt.amount(bench["load"], unit),
        bench_test_tested=fmt.interval(tested[0], tested[-1], unit) if tested else None,
        bench_test_time=_up(bench["time"], bench["time_unit"], fmt),
        bench_test_hours=None if bench["time_unit"] == "h" else _up(bench["hours"], "h", fmt),
        bench_test_wear=fmt.amount(bench["wear"], bench["wear_unit"]),
        bench_test_acceleration=fmt.amount(bench["acceleration"]),
    )


def _demonstration(plan: PlanResult, fmt: Formatter) -> Facts:
    other, unit = plan["at_other_shape"], plan["units"]["service"]
    return fmt.facts(
        "demonstration",
        shown_reliability=fmt.r(plan["reliability"]),
        service_life=fmt.given(plan["service_life"], unit),
        demonstration_specimens=fmt.tally(plan["specimens"]),
        demonstration_duration=_up(plan["duration"], unit, fmt),
        service_lives=_up(plan["service_lives"], "", fmt),
        demonstration_shape=fmt.given(plan["assumed_shape"]),
        at_other_shape=other
        and fmt(
            "other_shape", r=fmt.r(other["reliability"]), shape=fmt.amount(other["shape"], "", 2)
        ),
    )


def followed(plan: PlanResult) -> Iterator[TrackedFigure]:
    if plan["damage"] is not None:
        yield TrackedFigure("service-damage", plan["damage"])
    if bench := plan["bench_test"]:
        yield TrackedFigure("bench-test", bench["time"], bench["time_unit"])


PRESENTATION = Presentation(answers, sections, "test_plan", followed)
