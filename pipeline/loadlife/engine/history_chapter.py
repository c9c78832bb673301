"""How the forecasts moved from run to run, and why."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from loadlife.report.blocks import Block, Cell, Entry, Rows, Table
from loadlife.report.figures.marks import Axis, Chart, Line, Marks, Points
from loadlife.report.formatter import Formatter
from loadlife.store.runs import Cause, Figure, RunSummary, Verdict, verdicts_of
from loadlife.texts import say

MOST_CHARTS = 6


def blocks(runs: Sequence[RunSummary], fmt: Formatter) -> list[Block]:
    if len(runs) < 2:
        return [fmt.text("first_run")]
    rows: Rows = (
        [
            str(run["run"]),
            fmt.moment(run["time"]),
            "; ".join(cause_in_words(cause, fmt) for cause in run["causes"]),
            fmt.tally(len(run["moves"])),
            fmt.verdict(_worst(verdicts_of(run).values())),
        ]
        for run in reversed(runs)
    )
    return [
        _moves(runs, fmt),
        _turns(runs, fmt),
        *_trends(runs, fmt),
        fmt.table("runs", "run date what_changed figures_moved requirements", rows, most_rows=12),
    ]


def _worst(verdicts: Collection[Verdict]) -> Verdict | None:
    order: tuple[Verdict, ...] = ("not-met", "unproven", "met")
    return next((verdict for verdict in order if verdict in verdicts), None)


def _turns(runs: Sequence[RunSummary], fmt: Formatter) -> Table:
    """Each verdict that differs from that of the run before, the latest first."""
    rows: list[list[Entry | None]] = []
    for before, run in reversed(list(pairwise(runs))):
        earlier = verdicts_of(before)
        for where, now in verdicts_of(run).items():
            if now != earlier.get(where):
                doubts = run.get("doubts", {}).get(where, [])
                turn = fmt.verdict(earlier.get(where)), fmt.verdict(now)
                reasons = " ".join(doubt["reason"] for doubt in doubts)
                remedies = " ".join(doubt["remedy"] for doubt in doubts)
                rows.append([str(run["run"]), where, *turn, reasons, remedies])
    return fmt.table("turns", "run item before now doubt remedy", rows, most_rows=12)


def figure_name(figure: Figure, fmt: Formatter) -> str:
    gamma = figure["gamma"]
    return say(f"history.figure.{figure['figure']}", fmt.language, gamma=float(gamma or 0))


def cause_in_words(cause: Cause, fmt: Formatter) -> str:
    names = [*cause["names"], *(["…"] if cause["count"] > len(cause["names"]) else [])]
    about = ": ".join(filter(None, [cause["where"], ", ".join(names)]))
    kind = say(f"history.cause.{cause['kind']}", fmt.language)
    return f"{kind} ({about})" if about else kind


def _moves(runs: Sequence[RunSummary], fmt: Formatter) -> Table:
    rows: list[list[Entry | None]] = []
    for run in reversed(runs):
        for move in run["moves"]:
            before, now = move["previous"], move["value"]
            change = None
            if before and now is not None and move["unit"] == move["previous_unit"]:
                ratio = now / before - 1
                change = Cell(
                    f"{'+' if ratio > 0 else '−'}{fmt.percent(abs(ratio))}", ratio, share=True
                )
                if abs(ratio) < 1e-4:
                    change = fmt.share(abs(ratio))
            rows.append(
                [
                    str(run["run"]),
                    move["where"],
                    figure_name(move, fmt),
                    fmt.amount(before, move["previous_unit"]),
                    fmt.amount(now, move["unit"]),
                    change,
                    ", ".join(
                        say(f"history.cause.{kind}", fmt.language) for kind in move["causes"]
                    ),
                ]
            )
    return fmt.table("moves", "run item question before now change cause", rows, most_rows=24)


def _trends(runs: Sequence[RunSummary], fmt: Formatter) -> Iterator[Chart]:
    """One chart for each table and unit whose figures have moved, the latest moves first."""
    moved = dict.fromkeys((m["where"], m["unit"]) for run in reversed(runs) for m in run["moves"])
    for where, unit in list(moved)[:MOST_CHARTS]:
        series: dict[str, dict[float, float | None]] = {}
        risk = False
        for run in runs:
            for figure in run["figures"]:
                if (figure["where"], figure["unit"]) == (where, unit):
                    series.setdefault(figure_name(figure, fmt), {})[run["run"]] = figure["value"]
                    risk |= figure["figure"] == "failure-probability"
        marks: Marks = []
        for style, (name, values) in enumerate(series.items()):
            x, y = list(values), list(values.values())
            marks += [Line(x, y, style=style, thin=True), Points(x, y, name, style)]
        values_axis = Axis(fmt.label("value"), unit, log=risk, from_zero=not risk)
        if marks:
            yield fmt.chart(
                "trend", Axis(fmt.label("run"), whole=True), values_axis, marks, where=where
            )
