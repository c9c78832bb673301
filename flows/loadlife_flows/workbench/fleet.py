"""The Fleet page: a whole work list, by machine and in any order, and each machine's account."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Block, Cell, Entry, Table, shared_unit, shown
from loadlife.report.formatter import NOTHING, Formatter
from loadlife.tools.exploring import comparing
from loadlife_flows.workbench.state import WorkbenchState

KINDS_SHOWN = ("fleet", "ledger")
_WORK_LIST = "work-list"


@dataclass(frozen=True)
class WorkList:
    where: str
    table: Table
    """With the chosen machine's rows alone, in the chosen order."""
    titles: Sequence[str]
    """Of all the lists that this table has."""
    machines: Sequence[str]
    machine: str
    others: Sequence[Block]
    """What else the report shows first."""


def page(state: WorkbenchState, query: Mapping[str, str], fmt: Formatter) -> dict[str, Any]:
    results = state.shown
    if not (results and (found := work_list(results, query, fmt))):
        return {"names": []}
    return {
        "names": _tables(results),
        "work": found,
        "columns": [_column(found.table, place) for place in range(len(found.table.columns))],
        "lines": comparing.lines_of(results, found.where),
        "blocks": _account(results, found, fmt) or found.others,
        "run": results["provenance"],
        "query": {
            key: query[key] for key in ("table", "list", "machine", "sort", "down") if key in query
        },
    }


def work_list(results: Results, query: Mapping[str, str], fmt: Formatter) -> WorkList | None:
    if not (names := _tables(results)):
        return None
    where = query["table"] if query.get("table") in names else names[0]
    sections = comparing.sections_of(results, where, fmt.language)
    blocks = shown([*sections.lead, *sections.details])
    lists = [it for it in blocks if isinstance(it, Table) and it.key == _WORK_LIST]
    if not lists:
        return None
    table = (
        lists[int(query["list"])]
        if query.get("list", "") in map(str, range(len(lists)))
        else lists[0]
    )
    rows, machines, machine = list(table.rows), list[str](), ""
    if (title := fmt.label("machine")) in table.columns:
        place = table.columns.index(title)
        machines = [fmt.show(it) for it in sorted({row[place] for row in rows}, key=_order)]
        if query.get("machine") in machines:
            machine = query["machine"]
            rows = [row for row in rows if fmt.show(row[place]) == machine]
    if query.get("sort", "") in map(str, range(len(table.columns))):
        column = int(query["sort"])
        rows.sort(key=lambda row: _order(row[column]), reverse="down" in query)
        rows.sort(key=lambda row: row[column] in (NOTHING, ""))
    others = [it for it in shown(sections.lead) if it not in lists]
    return WorkList(
        where,
        replace(table, rows=rows, most_rows=len(rows)),
        [it.title for it in lists],
        machines,
        machine,
        others,
    )


def _tables(results: Results) -> list[str]:
    return [table.label for table, _ in tables_in(results) if table.kind in KINDS_SHOWN]


def _column(table: Table, place: int) -> tuple[str, str, bool]:
    """Its title, the unit that its cells share, and whether they are numbers."""
    entries = [row[place] for row in table.rows]
    numeric = any(isinstance(it, Cell) and it.value is not None for it in entries)
    return table.columns[place], shared_unit(entries), numeric


def _account(results: Results, found: WorkList, fmt: Formatter) -> list[Block]:
    """The chosen machine's curve against its meter, in place of those that the report picks."""
    kind, _, name = found.where.partition(".")
    any_results: Any = results
    if kind == "ledger" and found.machine in any_results[kind][name]["machines"]:
        from loadlife.subjects.ledger.chapter import account_chart

        return [account_chart(any_results[kind][name], found.machine, fmt)]
    return []


def _order(entry: Entry) -> tuple[int, float, list[str | int]]:
    """Numbers by their value, and texts as people sort them: M9 before M10."""
    if isinstance(entry, Cell) and entry.value is not None:
        return 0, entry.value, []
    text = entry if isinstance(entry, str) else entry.text
    # A date is printed day first in some languages.
    text = re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", text)
    pieces = re.split(r"([0-9]{1,18})", text.casefold())
    return 1, 0.0, [int(it) if place % 2 else it for place, it in enumerate(pieces)]
