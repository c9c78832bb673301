"""Replacement records: the distributions fitted to them, and the best age at which to replace."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.report.blocks import Answer, Block, Entry, Facts, Rows, Table
from loadlife.report.figures.marks import GREY, Axis, Chart, Line, Points, Rule
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.replacements.results import FailureMode, LifeFit, ReplacementsResult
from loadlife.subjects.warranty.chapter import warranty_answers, warranty_facts


def answers(where: str, result: ReplacementsResult, fmt: Formatter) -> list[Answer]:
    unit, lives = result["units"]["time"], result["gamma_life"]
    if not lives:
        reason = fmt.word("no_fit", result["no_fit"] or "not-determined")
        return [Answer(where, fmt("question.observed_life"), fmt("answer.no_fit"), reason)]
    gamma = "90" if "90" in lives else max(lives, key=float)
    value, lower = fmt.with_lower(lives[gamma]["value"], lives[gamma]["lower"], unit)
    detail = "" if lower.value is None else fmt("answer.lower", lower=lower)
    answer = fmt.show(value)
    if value.value is None and lower.value is not None:
        answer, detail = fmt("answer.life_at_least", life=lower), fmt("answer.no_failure_yet")
    found = [Answer(where, fmt("question.gamma_life", gamma=float(gamma)), answer, detail)]
    if policy := result["policy"]:
        question = fmt.label("best_interval")
        if policy["no_interval"]:
            reason = fmt.word("no_interval", policy["no_interval"])
            found.append(Answer(where, question, fmt("run_to_failure"), reason))
        else:
            saving = fmt("answer.saving", share=fmt.share(policy["saving"]))
            found.append(
                Answer(where, question, fmt.show(fmt.amount(policy["interval"], unit)), saving)
            )
    return found + warranty_answers(where, result.get("warranty"), fmt)


def sections(result: ReplacementsResult, fmt: Formatter, around: OtherResults) -> Sections:
    check, recorded = result["forecast_check"], result["failures"] or result["survivors"]
    inspections = result.get("inspections_check")
    return Sections(
        [_failures(result, fmt), _agreement(result, fmt, around)],
        [
            fmt.facts(
                "replacements",
                failures=fmt.tally(result["failures"]) if recorded else None,
                survivors=fmt.tally(result["survivors"]) if recorded else None,
                late_entries=fmt.tally(result.get("late_entries") or None),
                law_used=fmt.word("law", result["law"]) if result["gamma_life"] else None,
                assumed_shape=fmt.given(result.get("assumed_shape")),
                no_fit=result["no_fit"] and fmt.word("no_fit", result["no_fit"]),
                hinge_forecast=result["hinge"],
                expected_failures=check and fmt.decimals(check["expected_failures"], 1),
                inspected_fleet=result.get("fleet"),
                expected_by_inspections=inspections
                and fmt.decimals(inspections["expected_failures"], 1),
            ),
            _parameters(result, fmt),
            _lives(result, fmt),
            *_policy(result, fmt),
            warranty_facts(result.get("warranty"), fmt),
        ],
    )


def _agreement(result: ReplacementsResult, fmt: Formatter, around: OtherResults) -> Facts | None:
    """Whether the bench, the inspections and the replacements tell of the same life."""
    fleet = around.results.get("fleet", {}).get(result.get("fleet"))
    same_hinge = fleet and fleet["hinge"] == result["hinge"]
    checks = {
        "inspections_against_bench": fleet["bench_check"] if same_hinge else None,
        "replacements_against_bench": result["forecast_check"],
        "replacements_against_inspections": result.get("inspections_check"),
    }
    verdicts = {label: check["verdict"] for label, check in checks.items() if check}
    if not verdicts:
        return None
    rows = {label: fmt.word("agreement", verdict) for label, verdict in verdicts.items()}
    if len(verdicts) == len(checks):
        rows["conclusion"] = fmt(
            "all_agree" if {*verdicts.values()} == {"agrees"} else "some_differ"
        )
    return fmt.facts("agreement", **rows)


def _fits(result: ReplacementsResult, fmt: Formatter) -> list[tuple[str | None, str, LifeFit]]:
    """The mode, the distribution in words and its fit. One through all failures has no mode."""
    modes = result.get("modes", {})
    holders: list[tuple[str | None, FailureMode | ReplacementsResult]] = [*modes.items()]
    holders.append((fmt("all_modes") if modes else None, result))
    return [
        (mode, fmt.word("law", law), fit)
        for mode, holder in holders
        for law, fit in (("weibull", holder["weibull"]), ("lognormal", holder["lognormal"]))
        if fit
    ]


def _failures(result: ReplacementsResult, fmt: Formatter) -> Chart | None:
    curves, seen = result["curves"], result["observed"]
    forecasts = [
        (fmt("key.hinge_forecast"), curves["forecast"], 2),
        (fmt("key.inspections_forecast"), curves.get("inspections"), 3),
        (fmt("key.competing_modes"), curves.get("modes"), 4),
        (fmt("key.failed_bound"), curves.get("bound"), 5),
    ]
    # Beside other curves, only the distribution that the table chose is drawn.
    crowded = any(shares for _, shares, _ in forecasts)
    fits = [
        (fmt.word("law", law), shares, style)
        for style, (law, shares) in enumerate(
            [("weibull", curves["weibull"]), ("lognormal", curves["lognormal"])]
        )
        if law == result["law"] or not crowded
    ]
    lines = [
        Line(curves["time"], shares, label, style)
        for label, shares, style in [*fits, *forecasts]
        if shares
    ]
    if not (lines or seen["time"]):
        return None
    least = min([0.01, *(share / 3 for share in seen["failed_share"] if share)])
    return fmt.chart(
        "failures",
        Axis(fmt.label("running"), result["units"]["time"], log=True),
        Axis(fmt.label("failed_share"), log=True, low=least, high=1.1),
        [
            *lines,
            Points(seen["time"], seen["failed_share"], fmt("key.observed"), GREY)
            if seen["time"]
            else None,
        ],
    )


def _parameters(result: ReplacementsResult, fmt: Formatter) -> Table:
    unit = result["units"]["time"]
    rows: list[list[Entry | None]] = []
    for mode, name, fit in _fits(result, fmt):
        for parameter, estimate in fit["parameters"].items():
            own_unit = unit if parameter in ("scale", "median") else ""
            ends = (
                fmt.amount(estimate["lower"], own_unit, 3, "down"),
                fmt.amount(estimate["upper"], own_unit, 3, "up"),
            )
            rows.append(
                [
                    mode,
                    name,
                    fmt.word("parameter", parameter),
                    fmt.amount(estimate["value"], own_unit),
                    *ends,
                ]
            )
    return fmt.table(
        "life_laws", "failure_mode law parameter value interval_from interval_to", rows
    )


def _lives(result: ReplacementsResult, fmt: Formatter) -> Table:
    unit = result["units"]["time"]
    rows: Rows = (
        [
            mode,
            name,
            fmt.given(float(gamma), "%"),
            *fmt.with_lower(life["value"], life["lower"], unit),
            fmt.amount(fit["mean_life"], unit),
            fmt.decimals(fit["log_likelihood"]),
        ]
        for mode, name, fit in _fits(result, fmt)
        for gamma, life in fit["gamma_life"].items()
    )
    return fmt.table(
        "observed_lives", "failure_mode law gamma life lower mean_life log_likelihood", rows
    )


def _policy(result: ReplacementsResult, fmt: Formatter) -> Iterator[Block]:
    policy, unit = result["policy"], result["units"]["time"]
    if not policy:
        return
    yield fmt.chart(
        "cost",
        Axis(fmt.label("replacement_age"), unit, from_zero=True),
        Axis(
            fmt.label("cost_rate"), f"1/{unit}", low=0, high=2 * policy["run_to_failure_cost_rate"]
        ),
        [
            Line(policy["curve"]["interval"], policy["curve"]["cost_rate"], fmt("key.planned")),
            Rule("y", policy["run_to_failure_cost_rate"], fmt("run_to_failure")),
            Rule("x", policy["interval"], fmt("key.best_interval")),
        ],
    )
    yield fmt.facts(
        "policy",
        planned_cost=fmt.given(policy["planned_cost"]),
        unplanned_cost=fmt.given(policy["unplanned_cost"]),
        best_interval=fmt.word("no_interval", policy["no_interval"])
        if policy["no_interval"]
        else fmt.amount(policy["interval"], unit),
        best_cost_rate=fmt.amount(policy["cost_rate"], f"1/{unit}"),
        failure_cost_rate=fmt.amount(policy["run_to_failure_cost_rate"], f"1/{unit}"),
        saving=fmt.share(policy["saving"]),
        failing_first=fmt.share(policy["failed_share"]),
    )


def followed(result: ReplacementsResult) -> Iterator[TrackedFigure]:
    unit = result["units"]["time"]
    for gamma, life in result["gamma_life"].items():
        yield TrackedFigure("gamma-life", life["value"], unit, gamma)
    if result["policy"]:
        yield TrackedFigure("replacement-interval", result["policy"]["interval"], unit)


PRESENTATION = Presentation(answers, sections, "replacements", followed)
