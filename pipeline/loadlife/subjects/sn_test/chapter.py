"""S-N tests: the specimens, the fitted curve and the design curve."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Cell, Facts, Rows
from loadlife.report.figures.marks import Axis, Chart, Line, Points, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.sn_test.results import SnTestResult

STRESS = "MPa"


def answers(where: str, test: SnTestResult, fmt: Formatter) -> list[Answer]:
    detail = fmt(
        "answer.design_range",
        survival=test["design_survival"],
        median=fmt.amount(test["median_range"], STRESS),
    )
    return [Answer(where, fmt("question.design_range"), fmt.show(_design(test, fmt)), detail)]


def sections(test: SnTestResult, fmt: Formatter, around: OtherResults) -> Sections:
    specimens: Rows = (
        [
            fmt.amount(specimen["range"], STRESS, 4),
            fmt.tally(specimen["cycles"]),
            fmt("key.sn_failed" if specimen["failed"] else "key.sn_run_out"),
        ]
        for specimen in test["specimens"]
    )
    return Sections(
        [_diagram(test, fmt), _summary(test, fmt)],
        [
            _model(test, fmt),
            fmt.table("sn_specimens", "stress_range cycles sn_outcome", specimens),
        ],
    )


def _design(test: SnTestResult, fmt: Formatter) -> Cell:
    return fmt.amount(test["design_range"], STRESS, 3, "down")


def _diagram(test: SnTestResult, fmt: Formatter) -> Chart:
    def points(failed: bool, key: str) -> Points | None:
        own = [specimen for specimen in test["specimens"] if specimen["failed"] == failed]
        cycles, ranges = [each["cycles"] for each in own], [each["range"] for each in own]
        return Points(cycles, ranges, fmt(key), 0 if failed else 2, not failed) if own else None

    curves = test["curves"]
    return fmt.chart(
        "sn_test",
        Axis(fmt.label("cycles"), log=True),
        Axis(fmt.label("stress_range"), STRESS, log=True),
        [
            Line(curves["cycles"], curves["median"], fmt("key.sn_median")),
            Line(curves["cycles"], curves["design"], fmt("key.sn_design"), 1),
            points(True, "key.sn_failed"),
            points(False, "key.sn_run_out"),
            Rule("x", test["design_cycles"], thin=True),
        ],
    )


def _summary(test: SnTestResult, fmt: Formatter) -> Facts:
    limit, line = test["fatigue_limit"], test["line"]
    return fmt.facts(
        "sn_test",
        sn_model=fmt(f"sn_model.{test['model']}"),
        sn_failures=fmt.tally(test["failures"]),
        sn_run_outs=fmt.tally(test["run_outs"]),
        slope=None if limit else fmt.amount(line["slope"]),
        curve_scatter=None if limit else fmt.amount(line["scatter"], "", 2),
        sn_limit=limit and fmt.amount(limit["median"], STRESS),
        sn_median_range=fmt.amount(test["median_range"], STRESS),
        sn_design_range=_design(test, fmt),
    )


def _model(test: SnTestResult, fmt: Formatter) -> Facts:
    limit, line = test["fatigue_limit"], test["line"]
    model = limit or line
    low, high = line["slope_lower"], line["slope_upper"]
    return fmt.facts(
        "sn_model",
        sn_model=fmt(f"sn_model.{test['model']}.formula"),
        sn_chosen=fmt("sn_chosen.stated" if test["model_stated"] else "sn_chosen.data"),
        sn_tested=fmt.interval(test["lowest_range"], test["highest_range"], STRESS),
        sn_intercept=fmt.amount(model["intercept"], "", 5),
        slope=fmt.amount(limit["exponent"] if limit else line["slope"], "", 4),
        sn_slope_interval=None if limit or low is None else fmt.interval(low, high),
        curve_scatter=fmt.amount(model["scatter"]),
        sn_limit=limit and fmt.amount(limit["median"], STRESS),
        sn_limit_lower=limit and fmt.amount(limit["median_lower"], STRESS, 3, "down"),
        sn_limit_scatter=limit and fmt.amount(limit["limit_scatter"]),
    )


def followed(test: SnTestResult) -> Iterator[TrackedFigure]:
    yield TrackedFigure("design-range", test["design_range"], STRESS)


PRESENTATION = Presentation(answers, sections, "sn_test", followed)
