"""Replacement records: the laws fitted to them, and the best age at which to replace."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Block, Entry, Rows, Table
from loadlife.report.figures.marks import GREY, Axis, Chart, Line, Points, Rule
from loadlife.report.pen import Pen
from loadlife.report.presentation import Followed, Presentation, Sections, Surroundings
from loadlife.subjects.replacements.results import LifeFit, ReplacementsResult


def answers(where: str, result: ReplacementsResult, pen: Pen) -> list[Answer]:
    unit, lives = result["units"]["time"], result["gamma_life"]
    if not lives:
        reason = pen.word("no_fit", result["no_fit"] or "not-determined")
        return [Answer(where, pen("question.observed_life"), pen("answer.no_fit"), reason)]
    gamma = "90" if "90" in lives else max(lives, key=float)
    value, lower = pen.with_lower(lives[gamma]["value"], lives[gamma]["lower"], unit)
    detail = "" if lower.value is None else pen("answer.lower", lower=lower)
    found = [Answer(where, pen("question.gamma_life", gamma=float(gamma)), pen.show(value), detail)]
    if policy := result["policy"]:
        question = pen.label("best_interval")
        if policy["no_interval"]:
            reason = pen.word("no_interval", policy["no_interval"])
            found.append(Answer(where, question, pen("run_to_failure"), reason))
        else:
            saving = pen("answer.saving", share=pen.share(policy["saving"]))
            found.append(
                Answer(where, question, pen.show(pen.amount(policy["interval"], unit)), saving)
            )
    return found


def sections(result: ReplacementsResult, pen: Pen, around: Surroundings) -> Sections:
    check, recorded = result["forecast_check"], result["failures"] or result["survivors"]
    return Sections(
        [_failures(result, pen)],
        [
            pen.facts(
                "replacements",
                failures=pen.tally(result["failures"]) if recorded else None,
                survivors=pen.tally(result["survivors"]) if recorded else None,
                law_used=pen.word("law", result["law"]) if result["gamma_life"] else None,
                no_fit=result["no_fit"] and pen.word("no_fit", result["no_fit"]),
                hinge_forecast=result["hinge"],
                expected_failures=check and pen.decimals(check["expected_failures"], 1),
                conclusion=check and pen.word("forecast_verdict", check["verdict"]),
            ),
            _parameters(result, pen),
            _lives(result, pen),
            *_policy(result, pen),
        ],
    )


def _fits(result: ReplacementsResult) -> dict[str, LifeFit]:
    fits = {"weibull": result["weibull"], "lognormal": result["lognormal"]}
    return {law: fit for law, fit in fits.items() if fit}


def _failures(result: ReplacementsResult, pen: Pen) -> Chart | None:
    curves, seen = result["curves"], result["observed"]
    lines = [
        Line(curves["time"], shares, label, style)
        for style, (label, shares) in enumerate(
            [
                (pen.word("law", "weibull"), curves["weibull"]),
                (pen.word("law", "lognormal"), curves["lognormal"]),
                (pen("key.hinge_forecast"), curves["forecast"]),
            ]
        )
        if shares
    ]
    if not (lines or seen["time"]):
        return None
    least = min([0.01, *(share / 3 for share in seen["failed_share"] if share)])
    return pen.chart(
        "failures",
        Axis(pen.label("running"), result["units"]["time"], log=True),
        Axis(pen.label("failed_share"), log=True, low=least, high=1.1),
        [
            *lines,
            Points(seen["time"], seen["failed_share"], pen("key.observed"), GREY)
            if seen["time"]
            else None,
        ],
    )


def _parameters(result: ReplacementsResult, pen: Pen) -> Table:
    unit = result["units"]["time"]
    rows: list[list[Entry | None]] = []
    for law, fit in _fits(result).items():
        name = pen.word("law", law)
        for parameter, estimate in fit["parameters"].items():
            own_unit = unit if parameter in ("scale", "median") else ""
            ends = (
                pen.amount(estimate["lower"], own_unit, 3, "down"),
                pen.amount(estimate["upper"], own_unit, 3, "up"),
            )
            rows.append(
                [
                    name,
                    pen.word("parameter", parameter),
                    pen.amount(estimate["value"], own_unit),
                    *ends,
                ]
            )
    return pen.table("life_laws", "law parameter value interval_from interval_to", rows)


def _lives(result: ReplacementsResult, pen: Pen) -> Table:
    unit = result["units"]["time"]
    rows: Rows = (
        [
            pen.word("law", law),
            pen.given(float(gamma), "%"),
            *pen.with_lower(life["value"], life["lower"], unit),
            pen.amount(fit["mean_life"], unit),
            pen.decimals(fit["log_likelihood"]),
        ]
        for law, fit in _fits(result).items()
        for gamma, life in fit["gamma_life"].items()
    )
    return pen.table("observed_lives", "law gamma life lower mean_life log_likelihood", rows)


def _policy(result: ReplacementsResult, pen: Pen) -> Iterator[Block]:
    policy, unit = result["policy"], result["units"]["time"]
    if not policy:
        return
    yield pen.chart(
        "cost",
        Axis(pen.label("replacement_age"), unit, from_zero=True),
        Axis(
            pen.label("cost_rate"), f"1/{unit}", low=0, high=2 * policy["run_to_failure_cost_rate"]
        ),
        [
            Line(policy["curve"]["interval"], policy["curve"]["cost_rate"], pen("key.planned")),
            Rule("y", policy["run_to_failure_cost_rate"], pen("run_to_failure")),
            Rule("x", policy["interval"], pen("key.best_interval")),
        ],
    )
    yield pen.facts(
        "policy",
        planned_cost=pen.given(policy["planned_cost"]),
        unplanned_cost=pen.given(policy["unplanned_cost"]),
        best_interval=pen.word("no_interval", policy["no_interval"])
        if policy["no_interval"]
        else pen.amount(policy["interval"], unit),
        best_cost_rate=pen.amount(policy["cost_rate"], f"1/{unit}"),
        failure_cost_rate=pen.amount(policy["run_to_failure_cost_rate"], f"1/{unit}"),
        saving=pen.share(policy["saving"]),
        failing_first=pen.share(policy["failed_share"]),
    )


def followed(result: ReplacementsResult) -> Iterator[Followed]:
    unit = result["units"]["time"]
    for gamma, life in result["gamma_life"].items():
        yield Followed("gamma-life", life["value"], unit, gamma)
    if result["policy"]:
        yield Followed("replacement-interval", result["policy"]["interval"], unit)


PRESENTATION = Presentation(answers, sections, "replacements", followed)
