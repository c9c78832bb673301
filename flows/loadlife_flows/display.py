"""Results, inspections and history, as the terminal shows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from loadlife.store.runs import Cause, Doubt, Figure, Move, RunSummary, verdicts_of
from loadlife.texts import Language, say, spell_number, spell_unit
from loadlife.tools.inspected import Inspection
from loadlife_flows.terminal import show, show_table

if TYPE_CHECKING:  # `inspect` would wait for every subject's schema.
    from loadlife.engine.results import Results

MOST_WARNINGS_SHOWN = 12
MOST_DOUBTS_SHOWN = 3
VERDICT_STYLES = {"met": "green", "unproven": "bold yellow", "not-met": "bold red"}


def show_results(results: Results) -> None:
    from loadlife.engine.answers import headlines, ranked_warnings

    show(results["name"], "bold")
    rows = headlines(results)
    told: set[tuple[str, str]] = set()
    indent = " " * (max((len(row.where) for row in rows), default=0) + 2)
    show()
    for row in rows:
        show(f"{row.where:{len(indent)}}{row.question}: {row.answer}")
        if row.detail:
            show(indent + row.detail, "dim")
        if row.verdict:
            show(indent + row.judgement, VERDICT_STYLES[row.verdict])
        for line in (*row.advice, *row.accepted):
            show(indent + line)
        for doubt in row.doubts[:MOST_DOUBTS_SHOWN]:
            show(indent + describe_doubt(doubt, row.where, results["language"]), "yellow")
        told |= {(doubt["where"], doubt["reason"]) for doubt in row.doubts[:MOST_DOUBTS_SHOWN]}
    others = [it for it in ranked_warnings(results) if (it["where"], it["message"]) not in told]
    _show_warnings(others, MOST_WARNINGS_SHOWN)
    show()


def show_inspection(found: Inspection) -> None:
    show(f"{found['file']}: {found['format']}, {found['rows']} rows", "bold")
    if found["dialect"]:
        show("Read with " + ", ".join(f"{key} = {it!r}" for key, it in found["dialect"].items()))
    if found["start"]:
        show(f"Starts at {found['start']}")
    rows = [
        [
            str(channel["position"]),
            channel["group"],
            channel["name"] + (" (time)" if channel["is_time"] else ""),
            channel["unit"],
            str(channel["count"]),
            str(channel["invalid"]),
            *map(_statistic, (channel["mean"], channel["sd"], channel["min"], channel["max"])),
            _statistic(channel["sample_rate_hz"]),
        ]
        for channel in found["channels"]
    ]
    if rows:
        show()
        titles = ("#", "Group", "Channel", "Unit", "Valid", "Invalid", "Mean", "SD", "Min", "Max")
        show_table((*titles, "Rate, Hz"), rows)
    if found["other_columns"]:
        show()
    for column in found["other_columns"]:
        role = ", the time" if column["is_time"] else ""
        show(f"Column {column['position']}, {column['name']}: {column['kind']}{role}")
    _show_warnings(found["warnings"], len(found["warnings"]))


def show_history(runs: Sequence[RunSummary], language: Language) -> None:
    before: RunSummary | None = None
    for run in runs:
        time = run["time"].replace("T", " ").replace("+00:00", " UTC")
        show(f"Run {run['run']}, {time}", "bold")
        for line in describe_changes(run, before, language):
            show(f"  {line}")
        before = run


def describe_changes(run: RunSummary, before: RunSummary | None, language: Language) -> list[str]:
    """The causes, the figures that are new or moved, and the requirements that turned."""
    lines = [_cause(cause, language) for cause in run["causes"]]
    known = {_title(figure, language) for figure in before["figures"]} if before else set()
    moves = {_title(move, language): move for move in run["moves"]}
    figures = []
    for figure in run["figures"]:
        title = _title(figure, language)
        if title in moves:
            figures.append(f"{title}: {_move(moves[title], language)}")
        elif title not in known:
            figures.append(f"{title}: {_amount(figure['value'], figure['unit'], language)}")
    lines += figures or [say("history.nothing-moved", language)]
    earlier = verdicts_of(before) if before else {}
    for where, verdict in verdicts_of(run).items():
        if verdict != earlier.get(where, "met"):
            lines.append(f"{where}: {say(f'history.verdict.{verdict}', language)}")
            doubts = run.get("doubts", {}).get(where, [])
            lines += [describe_doubt(doubt, where, language) for doubt in doubts]
    return lines


def describe_doubt(doubt: Doubt, where: str, language: Language) -> str:
    """The reason for doubting the table `where`, and what would settle it."""
    source = "" if doubt["where"] == where else f"{doubt['where']}: "
    settle = say("report.to_settle", language)
    return f"{source}{doubt['reason']} [{doubt['code']}] {settle} {doubt['remedy']}"


def _show_warnings(warnings: Sequence[Mapping[str, Any]], most: int) -> None:
    if warnings:
        show()
    for warning in warnings[:most]:
        place = f"{warning['where']}: " if warning["where"] else ""
        show(f"warning: {place}{warning['message']} [{warning['code']}]", "yellow")
    if len(warnings) > most:
        show(f"… and {len(warnings) - most} more in the report.", "yellow")


def _statistic(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def _cause(cause: Cause, language: Language) -> str:
    words = say(f"history.cause.{cause['kind']}", language)
    hidden = cause["count"] - len(cause["names"])
    names = ", ".join(cause["names"]) + (f", … (+{hidden})" if hidden else "")
    return words + (f" [{cause['where']}]" if cause["where"] else "") + (names and f": {names}")


def _title(figure: Figure, language: Language) -> str:
    words = say(f"history.figure.{figure['figure']}", language, gamma=figure["gamma"])
    return f"{figure['where']}, {words}"


def _amount(value: float | None, unit: str, language: Language) -> str:
    if value is None:
        return "—"
    return f"{spell_number(value, language)} {spell_unit(unit, language)}".rstrip()


def _move(move: Move, language: Language) -> str:
    was, now = move["previous"], move["value"]
    text = f"{_amount(was, move['previous_unit'], language)} → "
    text += _amount(now, move["unit"], language)
    if was and now and move["previous_unit"] == move["unit"]:
        ratio = now / was
        change = f"{spell_number(100 * (ratio - 1), language, '+.2g')} %"
        text += f" ({change if 0.1 < ratio < 1.9 else '×' + spell_number(ratio, language, '.3g')})"
    causes = ", ".join(say(f"history.cause.{kind}", language) for kind in move["causes"])
    return f"{text}; {causes}" if causes else text
