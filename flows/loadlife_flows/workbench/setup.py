"""The Set up page: what the folder holds, what can be asked of it, and each table's form."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from loadlife.campaign import document
from loadlife.campaign.origin import Origin
from loadlife.campaign.remarks import Remarks
from loadlife.engine.kinds import KINDS
from loadlife.error_texts import in_language
from loadlife.errors import InputError
from loadlife.report.blocks import Block
from loadlife.report.formatter import Formatter
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.tools.exploring import comparing
from loadlife.tools.exploring.questions import GUIDES, STATED
from loadlife.tools.exploring.settings import tables_written
from loadlife.tools.exploring.shapes import Shape, shape_at
from loadlife_flows.workbench.forms import form_for
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import mistakes_of

MOST_LISTED = 100
HEADING = "campaign"
"""Stands for the keys above the first table."""
_FIRST_NAMES = {"hinge": "pivot", "fatigue": "weld"}


def page(state: WorkbenchState, query: Mapping[str, str], fmt: Formatter) -> dict[str, Any]:
    tables, mistakes = tables_written(state.draft), mistakes_of(state)
    where, kind = query.get("table", ""), query.get("ask", "")
    context: dict[str, Any] = {
        "tables": {
            at: sum(it.table == at for it in mistakes)
            for at in sorted(tables, key=lambda at: list(KINDS).index(at.partition(".")[0]))
        },
        "kinds": list(KINDS),
        "where": where,
    }
    try:
        whole = document.parse(state.draft, "")
    except InputError:
        return context | {"view": "unreadable"}
    if kind in GUIDES and state.trial:
        return context | {
            "view": "guide",
            "kind": kind,
            "name": free_name(kind, tables),
            "questions": list(GUIDES[kind].questions(state.trial, query)),
            "answers": query,
            "stated_load": STATED,
        }
    if where in tables or where == HEADING:
        keys = tuple(where.split(".", 1)) if where in tables else ()
        form = form_for(state, where, fmt, mistakes)
        results = state.answered.results if state.answered else None
        return context | {
            "view": "form",
            "form": form.field_of(keys, tables.get(where, whole)),
            "pickers": form.pickers,
            "blocks": _drawing(where, tables.get(where, {}), fmt),
            "lines": comparing.lines_of(results, where) if results and keys else [],
            "warnings": [it for it in results["warnings"] if it["where"] == where]
            if results
            else [],
        }
    return context | {"view": "folder"} | _folder(state, tables, fmt)


def free_name(kind: str, tables: Mapping[str, Any], stem: str = "") -> str:
    stem = stem or _FIRST_NAMES.get(kind, kind)
    names = (stem if number == 1 else f"{stem}_{number}" for number in range(1, len(tables) + 2))
    return next(name for name in names if f"{kind}.{name}" not in tables)


def _drawing(where: str, written: Mapping[str, Any], fmt: Formatter) -> list[Block]:
    """A mechanism as it is typed, so that a wrong coordinate shows even if nothing runs."""
    if where.startswith("mechanism."):
        from loadlife.subjects.mechanism.chapter import sketch

        own = {key: it for key, it in written.items() if key not in Remarks.model_fields}
        with suppress(ValidationError):
            return [sketch(Mechanism.model_validate(own), fmt)]
    return []


def _folder(state: WorkbenchState, tables: Mapping[str, Any], fmt: Formatter) -> dict[str, Any]:
    folder, users = state.folder(), _users(Origin(state.saved.path, ""), tables)
    written = {at.partition(".")[0] for at in tables}
    sound = {at.kind for at in state.trial.outcomes} if state.trial else set()
    questions = {}
    for kind in sorted(KINDS, key=lambda kind: kind not in GUIDES):
        if not KINDS[kind].holds_records:
            needed = _needed(shape_at((kind, "")))
            # The short ways read the records' units, so those tables must be finished.
            there = sound if kind in GUIDES else written
            questions[kind] = [it for it in needed if it not in there]
    return {
        "folder": folder,
        "found": [(it, users.get(it.first)) for it in folder.found[:MOST_LISTED]] if folder else [],
        "skipped": [in_language(it, fmt.language) for it in folder.skipped[:MOST_LISTED]]
        if folder
        else [],
        "questions": questions,
        "unfinished": {
            at.partition(".")[0]: at for at in tables if at.partition(".")[0] not in sound
        },
        "guided": list(GUIDES),
        "most": MOST_LISTED,
    }


def _needed(shape: Shape) -> list[str]:
    """The kinds of table that its required keys name."""
    required = [key.shape for key in shape.keys.values() if key.required]
    kinds = [it.kinds[0] for it in required if len(it.kinds) == 1]
    measured = any(it.holds == "channel" for it in required)
    return list(dict.fromkeys([*kinds, *["field"] * measured]))


def _users(origin: Origin, tables: Mapping[str, Any]) -> dict[Path, str]:
    """The table that reads each file."""
    users: dict[Path, str] = {}
    for where, table in tables.items():
        files = table.get("files")
        for pattern in files if isinstance(files, list) else [files]:
            with suppress(InputError):
                users |= dict.fromkeys(origin.find([pattern] * isinstance(pattern, str)), where)
    return users
