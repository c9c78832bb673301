"""Counted cycles: how many reach each range, and on which machines."""

from __future__ import annotations

from itertools import accumulate

from loadlife.report.blocks import Answer, Rows
from loadlife.report.figures.marks import Axis, Chart, Line, Points
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections
from loadlife.subjects.spectrum.results import SpectrumResult

STRESS = "MPa"


def answers(where: str, spectrum: SpectrumResult, fmt: Formatter) -> list[Answer]:
    detail = fmt(
        "answer.counted_cycles",
        hours=fmt.amount(spectrum["hours"], "h"),
        largest=fmt.amount(spectrum["largest_range"], STRESS),
    )
    cycles = fmt.show(fmt.tally(spectrum["cycles"]))
    return [Answer(where, fmt("question.counted_cycles"), cycles, detail)]


def sections(spectrum: SpectrumResult, fmt: Formatter, around: OtherResults) -> Sections:
    classes = spectrum["classes"]
    by_class: Rows = (
        [fmt.amount(size, STRESS, 4), fmt.amount(edge, STRESS, 4), fmt.tally(cycles)]
        for size, edge, cycles in zip(
            classes["range"], classes["upper_edge"], classes["cycles"], strict=True
        )
    )
    by_machine: Rows = (
        [
            name,
            fmt.tally(own["summaries"]),
            fmt.amount(own["hours"], "h"),
            fmt.tally(own["cycles"]),
            fmt.amount(own["largest_range"], STRESS),
        ]
        for name, own in spectrum["machines"].items()
    )
    facts = fmt.facts(
        "counted_cycles",
        spectrum_layout=fmt(f"spectrum_layout.{spectrum['layout']}"),
        spectrum_summaries=fmt.tally(spectrum["summaries"]),
        recorded=fmt.amount(spectrum["hours"], "h"),
        cycles=fmt.tally(spectrum["cycles"]),
        largest_range=fmt.amount(spectrum["largest_range"], STRESS),
    )
    machine_columns = "machine spectrum_summaries recorded cycles largest_range"
    return Sections(
        [_chart(spectrum, fmt) if spectrum["cycles"] else None, facts],
        [
            fmt.table("spectrum_classes", "stress_range upper_edge cycles", by_class),
            fmt.table("spectrum_machines", machine_columns, by_machine),
        ],
    )


def _chart(spectrum: SpectrumResult, fmt: Formatter) -> Chart:
    classes = spectrum["classes"]
    beyond = list(accumulate(reversed(classes["cycles"])))[::-1]
    return fmt.chart(
        "counted_cycles",
        Axis(fmt.label("cycles_beyond"), log=True),
        Axis(fmt.label("stress_range"), STRESS, low=0),
        [
            Line(beyond, classes["range"]),
            Points(beyond, classes["range"], fmt("key.class_value"), small=True),
            Line(beyond, classes["upper_edge"], fmt("key.upper_edge"), 1, thin=True),
        ],
    )


PRESENTATION = Presentation(answers, sections, "spectrum")
