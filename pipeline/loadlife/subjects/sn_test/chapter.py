"""S-N tests: the specimens, the fitted curve and the design curve."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Cell, Facts, Rows
from loadlife.report.figures.marks import Axis, Chart, Line, Points, Rule
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.sn_test.results import SnTestResult

STRESS = "MPa"


def answers(where: str, test: SnTestResult, pen: Pen) -> list[Answer]:
    detail = pen(
        "answer.design_range",
        survival=test["design_survival"],
        median=pen.amount(test["median_range"], STRESS),
    )
    return [Answer(where, pen("question.design_range"), pen.show(_design(test, pen)), detail)]


def sections(test: SnTestResult, pen: Pen, around: Surroundings) -> Sections:
    specimens: Rows = (
        [
            pen.amount(specimen["range"], STRESS, 4),
            pen.tally(specimen["cycles"]),
            pen("key.sn_failed" if specimen["failed"] else "key.sn_run_out"),
        ]
        for specimen in test["specimens"]
    )
    return Sections(
        [_diagram(test, pen), _summary(test, pen)],
        [
            _model(test, pen),
            pen.table("sn_specimens", "stress_range cycles sn_outcome", specimens),
        ],
    )


def _design(test: SnTestResult, pen: Pen) -> Cell:
    return pen.amount(test["design_range"], STRESS, 3, "down")


def _diagram(test: SnTestResult, pen: Pen) -> Chart:
    def points(failed: bool, key: str) -> Points | None:
        own = [specimen for specimen in test["specimens"] if specimen["failed"] == failed]
        cycles, ranges = [each["cycles"] for each in own], [each["range"] for each in own]
        return Points(cycles, ranges, pen(key), 0 if failed else 2, not failed) if own else None

    curves = test["curves"]
    return pen.chart(
        "sn_test",
        Axis(pen.label("cycles"), log=True),
        Axis(pen.label("stress_range"), STRESS, log=True),
        [
            Line(curves["cycles"], curves["median"], pen("key.sn_median")),
            Line(curves["cycles"], curves["design"], pen("key.sn_design"), 1),
            points(True, "key.sn_failed"),
            points(False, "key.sn_run_out"),
            Rule("x", test["design_cycles"], thin=True),
        ],
    )


def _summary(test: SnTestResult, pen: Pen) -> Facts:
    limit, line = test["fatigue_limit"], test["line"]
    return pen.facts(
        "sn_test",
        sn_model=pen(f"sn_model.{test['model']}"),
        sn_failures=pen.tally(test["failures"]),
        sn_run_outs=pen.tally(test["run_outs"]),
        slope=None if limit else pen.amount(line["slope"]),
        curve_scatter=None if limit else pen.amount(line["scatter"], "", 2),
        sn_limit=limit and pen.amount(limit["median"], STRESS),
        sn_median_range=pen.amount(test["median_range"], STRESS),
        sn_design_range=_design(test, pen),
    )


def _model(test: SnTestResult, pen: Pen) -> Facts:
    limit, line = test["fatigue_limit"], test["line"]
    law = limit or line
    low, high = line["slope_lower"], line["slope_upper"]
    return pen.facts(
        "sn_model",
        sn_model=pen(f"sn_model.{test['model']}.formula"),
        sn_chosen=pen("sn_chosen.stated" if test["model_stated"] else "sn_chosen.data"),
        sn_tested=pen.interval(test["lowest_range"], test["highest_range"], STRESS),
        sn_intercept=pen.amount(law["intercept"], "", 5),
        slope=pen.amount(limit["exponent"] if limit else line["slope"], "", 4),
        sn_slope_interval=None if limit or low is None else pen.interval(low, high),
        curve_scatter=pen.amount(law["scatter"]),
        sn_limit=limit and pen.amount(limit["median"], STRESS),
        sn_limit_lower=limit and pen.amount(limit["median_lower"], STRESS, 3, "down"),
        sn_limit_scatter=limit and pen.amount(limit["limit_scatter"]),
    )


def followed(test: SnTestResult) -> Iterator[Followed]:
    yield Followed("design-range", test["design_range"], STRESS)


PRESENTATION = Presentation(answers, sections, "sn_test", followed)
