"""What the answers rest on: methods, assumptions, and all that is needed to repeat the run."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Block, Rows, Section
from loadlife.report.formatter import Formatter
from loadlife.store.runs import Provenance


def methods(results: Results, fmt: Formatter) -> list[Section]:
    used = {it.topic: it for it in (presentation_of(table.kind) for table, _ in tables_in(results))}
    return [
        Section(
            fmt(f"topic.{topic}"),
            [fmt.text(f"method.{topic}"), fmt.text(f"assumed.{topic}"), *shown.explanation(fmt)],
        )
        for topic, shown in used.items()
    ]


def provenance(record: Provenance, fmt: Formatter) -> list[Block]:
    inputs: Rows = (
        [file["where"], file["path"], fmt.tally(file["bytes"]), file["hash"]]
        for file in record["inputs"]
    )
    return [
        fmt.facts(
            "run",
            campaign=record["campaign"],
            run=str(record["run"]),
            date=fmt.moment(record["time"]),
            seed=str(record["seed"]),
            confidence=fmt.share(fmt.confidence),
        ),
        fmt.facts(
            "software",
            versions=", ".join(
                f"{name}\u00a0{version}" for name, version in record["versions"].items()
            ),
            code_hash=record["code_hash"],
        ),
        fmt.table("input_files", "item file bytes hash", inputs, most_rows=30),
        fmt.table("settings", "item settings", _settings(record["settings"]), most_rows=100),
    ]


def _settings(settings: Mapping[str, Any]) -> Iterator[list[str]]:
    """One row for each named table of the campaign file."""
    for kind, tables in settings.items():
        for name, table in tables.items() if kind in KINDS else ():
            yield [
                f"{kind}.{name}",
                "; ".join(f"{key} = {_as_typed(value)}" for key, value in table.items()),
            ]


def _as_typed(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_as_typed(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_typed, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
