"""A ledger: how much of each part each machine has used, and what is due."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from loadlife.report.blocks import Answer, Cell, Entry, Limit, Rows, Table
from loadlife.report.figures.marks import STYLES, Axis, Chart, Line, Marks, Rule, Whiskers
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.subjects.ledger.results import LedgerResult, MachineAccount, PartAccount

MOST_CHARTS = 24
_MACHINES_IN_LEAD = 10
_LIMIT_SHOWN_FROM = 0.25
"""Below this share of life used, a chart up to the limit would flatten the curves."""
_VERDICTS = {"used-up": "not-met", "due": "unproven", "ok": ""}


def answers(where: str, ledger: LedgerResult, fmt: Formatter) -> list[Answer]:
    counts, question = ledger["counts"], fmt("question.most_urgent_part")
    detail = fmt("answer.ledger_counts", all=len(ledger["machines"]), used=counts.get("used-up", 0))
    if any(machine["service_interval"] for machine in ledger["machines"].values()):
        detail += fmt("answer.fleet_due", due=counts.get("due", 0))
    if not (ranked := _by_urgency(ledger)):
        return [Answer(where, question, fmt("answer.no_life_used"), detail)]
    machine, label, part = ranked[0]
    names = {"machine": machine, "part": label, "used": fmt.share(part["used"])}
    left, lower = fmt.with_lower(part["remaining_hours"], part["remaining_hours_lower"], "h")
    if part["status"] == "used-up":
        answer = fmt("answer.used_up", **names)
    elif left.value is None:
        answer = fmt("answer.no_life_used")
    else:
        answer = fmt("answer.part_left", left=left, **names)
        detail = f"{fmt('answer.lower', lower=lower)}; {detail}"
    limit = None if lower.value is None else Limit("inspection", lower.value, "h")
    return [Answer(where, question, answer, detail, rests_on=list(ledger["parts"]), limit=limit)]


def sections(ledger: LedgerResult, fmt: Formatter, around: OtherResults) -> Sections:
    charts = [account_chart(ledger, name, fmt) for name in list(ledger["machines"])[:MOST_CHARTS]]
    return Sections(
        [*charts[:2], machines_table(ledger, fmt)], [_accounts(ledger, fmt), *charts[2:]]
    )


def _by_urgency(ledger: LedgerResult) -> list[tuple[str, str, PartAccount]]:
    def urgency(part: PartAccount) -> tuple[float, float]:
        lower = part["remaining_hours_lower"]
        return math.inf if lower is None else lower, -part["used"]

    machines = ledger["machines"].items()
    parts = [(name, *item) for name, machine in machines for item in machine["parts"].items()]
    return sorted(parts, key=lambda it: urgency(it[2]))


def _status(status: str, fmt: Formatter) -> Cell:
    return Cell(fmt.word("status", status), verdict=_VERDICTS[status])


def machines_table(ledger: LedgerResult, fmt: Formatter) -> Table:
    """One row a machine, and one column a part with the share of its life that is used."""

    def row(name: str, machine: MachineAccount) -> list[Entry]:
        own = (machine["parts"].get(label) for label in ledger["parts"])
        lowers = [part["remaining_hours_lower"] for part in machine["parts"].values()]
        least = min((hours for hours in lowers if hours is not None), default=None)
        return [
            name,
            fmt.amount(machine["hour_meter"], "h", 5),
            *(fmt.share(part["used"] if part else None) for part in own),
            fmt.amount(least, "h", 2, "down"),
            _status(machine["status"], fmt),
        ]

    return Table(
        fmt("table.machines_by_parts"),
        [
            *map(fmt.label, ("machine", "machine_hours")),
            *ledger["parts"],
            *map(fmt.label, ("left_at_least", "status")),
        ],
        [row(*item) for item in ledger["machines"].items()],
        fmt("table.machines_by_parts.note"),
        _MACHINES_IN_LEAD,
        "work-list",
    )


def _accounts(ledger: LedgerResult, fmt: Formatter) -> Table:
    rows: Rows = (
        [
            name,
            label,
            _status(part["status"], fmt),
            fmt.share(part["used"]),
            fmt.share(part["used_upper"]),
            *fmt.with_lower(part["remaining_hours"], part["remaining_hours_lower"], "h"),
            *(date and fmt.date(date) for date in (part["date"], part["date_lower"])),
            fmt.amount(part["fitted_at"] or None, "h", 5),
            fmt.share(part["logged_share"]),
        ]
        for name, label, part in _by_urgency(ledger)
    )
    columns = (
        "machine followed_part status life_used life_used_at_most hours_left left_at_least "
        "runs_out runs_out_earliest renewed_at logged_share"
    )
    return replace(fmt.table("accounts", columns, rows, most_rows=60), key="work-list")


def account_chart(ledger: LedgerResult, name: str, fmt: Formatter) -> Chart:
    """One machine's parts against its meter, with the way on for half as many hours again."""
    machine = ledger["machines"][name]
    now, styles = machine["hour_meter"], {label: n for n, label in enumerate(ledger["parts"])}
    marks: Marks = []
    most = 0.0
    for label, part in machine["parts"].items():
        style, curve, used = styles.get(label, 0) % STYLES, part["curve"], part["used"]
        left = part["remaining_hours"]
        ahead = now / 2 if left is None else min(left, now / 2)
        reached = used + ahead * part["recent_rate"]
        most = max(most, reached, *curve["used"])
        marks += [
            Line(curve["meter"], [100 * share for share in curve["used"]], label, style),
            Line([now, now + ahead], [100 * used, 100 * reached], style=style, thin=True),
            Whiskers([now], [100 * used], [100 * part["used_upper"]], style=style),
        ]
    marks.append(Rule("x", now, fmt("key.now"), thin=True))
    marks.append(Rule("y", 100, fmt("key.whole_life")) if most > _LIMIT_SHOWN_FROM else None)
    return fmt.chart(
        "account",
        Axis(fmt.label("machine_hours"), "h", from_zero=True),
        Axis(fmt.label("life_used"), "%", from_zero=True),
        marks,
        name=name,
    )


def followed(ledger: LedgerResult) -> Iterator[TrackedFigure]:
    parts = [part for _, _, part in _by_urgency(ledger)]
    hours = [part["remaining_hours"] for part in parts if part["remaining_hours"] is not None]
    yield TrackedFigure("remaining-hours", min(hours, default=None), "h")
    yield TrackedFigure("life-used", max((100 * part["used"] for part in parts), default=None), "%")


PRESENTATION = Presentation(answers, sections, "ledger", followed)
