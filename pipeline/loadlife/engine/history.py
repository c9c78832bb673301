"""What differs between two runs, and which forecasts that moved."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.model import Campaign
from loadlife.engine.results import Results, tables_in
from loadlife.store.runs import (
    Cause,
    CauseKind,
    Figure,
    InputFile,
    Move,
    Provenance,
    RunSummary,
    Verdict,
    verdicts_of,
)
from loadlife.units import parse_unit

_NAMES_KEPT = 10
_WORDING_KEYS = {"name", "description", "language", "report"}


def cause(kind: CauseKind, where: str = "", names: Sequence[str] = ()) -> Cause:
    return {"kind": kind, "where": where, "count": len(names), "names": list(names[:_NAMES_KEPT])}


def differences(before: Provenance, now: Provenance) -> list[Cause]:
    """Empty when the two runs must give the same results."""
    causes = [*_input_changes(before["inputs"], now["inputs"])]
    causes += _setting_changes(before["settings"], now["settings"])
    packages = _differing(before["versions"], now["versions"])
    if before["code_hash"] != now["code_hash"] and "loadlife" not in packages:
        packages.insert(0, "loadlife")
    return [*causes, cause("version", "", packages)] if packages else causes


def summarise(
    campaign: Campaign, results: Results, causes: list[Cause], before: RunSummary | None
) -> RunSummary:
    figures: list[Figure] = [
        {
            "where": table.label,
            "figure": it.figure,
            "gamma": it.gamma,
            "value": it.value,
            "unit": it.unit,
        }
        for table, result in tables_in(results)
        for it in presentation_of(table.kind).followed(result)
    ]
    earlier = {_identity(figure): figure for figure in before["figures"]} if before else {}
    moves: list[Move] = [
        {
            **figure,
            "previous": previous["value"],
            "previous_unit": previous["unit"],
            "causes": _reaching(campaign, figure["where"], causes),
        }
        for figure in figures
        if (previous := _in_unit(earlier.get(_identity(figure)), figure["unit"]))
        and not _same(previous, figure)
    ]
    return {
        "run": results["provenance"]["run"],
        "time": results["provenance"]["time"],
        "causes": causes,
        "figures": figures,
        "moves": moves,
        "requirements": {
            table.label: result["requirement_met"]
            for table, result in tables_in(results)
            if result.get("requirement_met") is not None
        },
        "verdicts": {
            table.label: it["verdict"] for table, it in tables_in(results) if it["verdict"]
        },
        "doubts": {
            table.label: it["doubts"]
            for table, it in tables_in(results)
            if it["verdict"] == "unproven"
        },
    }


def newly(verdict: Verdict, history: Sequence[RunSummary], since: int) -> list[str]:
    """The tables that have this verdict now, unless they have had it ever since run `since`."""
    runs = [verdicts_of(run) for run in history if run["run"] >= since]
    known = any(run["run"] == since for run in history)
    return [
        where
        for where, now in verdicts_of(history[-1]).items()
        if now == verdict and (not known or any(run.get(where) != verdict for run in runs))
    ]


def _input_changes(before: list[InputFile], now: list[InputFile]) -> Iterator[Cause]:
    old, new = _hashes_by_table(before), _hashes_by_table(now)
    for where in {**new, **old}:
        was, present = old.get(where, {}), new.get(where, {})
        names = _differing(was, present)
        # The report's pictures belong to no kind, and count as its settings.
        owner = KINDS.get(where.partition(".")[0])
        if names and (kind := owner.files_cause if owner else "settings"):
            yield cause(kind, where, names)
            continue
        groups: dict[CauseKind, list[str]] = {
            "new-records": [name for name in names if name not in was],
            "changed-records": [name for name in names if name in was and name in present],
            "removed-records": [name for name in names if name not in present],
        }
        yield from (cause(kind, where, found) for kind, found in groups.items() if found)


def _hashes_by_table(inputs: list[InputFile]) -> dict[str, dict[str, str]]:
    hashes: dict[str, dict[str, str]] = defaultdict(dict)
    for file in inputs:
        hashes[file["where"]][file["path"]] = file["hash"]
    return hashes


def _setting_changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[Cause]:
    if general := [key for key in _differing(before, now) if key not in KINDS]:
        yield cause("settings", "", general)
    for kind in KINDS:
        old, new = before.get(kind, {}), now.get(kind, {})
        for name in _differing(old, new):
            keys = _differing(old.get(name, {}), new.get(name, {}))
            yield cause("settings", f"{kind}.{name}", keys)


def _differing(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [key for key in {**now, **before} if before.get(key) != now.get(key)]


def _reaching(campaign: Campaign, where: str, causes: list[Cause]) -> list[CauseKind]:
    """The causes in the table itself, in those it rests on, and in the campaign as a whole."""
    tables = {reference.label: table for reference, table in campaign.tables.items()}
    sources = [where]
    for source in sources:
        sources += {each.label for each in tables[source].rests_on()} - set(sources)
    kinds = (
        found["kind"]
        for found in causes
        if found["where"] in sources or not (found["where"] or _moves_nothing(found))
    )
    return list(dict.fromkeys(kinds))


def _moves_nothing(found: Cause) -> bool:
    if found["kind"] == "settings":
        return set(found["names"]) <= _WORDING_KEYS
    return found["kind"] == "skipped-records"


def _identity(figure: Figure) -> tuple[str, str, str | None]:
    return figure["where"], figure["figure"], figure["gamma"]


def _in_unit(figure: Figure | None, unit: str) -> Figure | None:
    """A bench that is restated in minutes has not moved a life sixty-fold."""
    if figure is None or figure["value"] is None or figure["unit"] == unit:
        return figure
    old = parse_unit(figure["unit"])
    if not old.fits(unit):
        return figure
    return {**figure, "value": figure["value"] * old.scale_to(unit), "unit": unit}


def _same(before: Figure, now: Figure) -> bool:
    if before["value"] is None or now["value"] is None:
        return before["value"] == now["value"]
    return before["unit"] == now["unit"] and math.isclose(before["value"], now["value"])
