"""What a run rests on: its settings, its input files and the software."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import xxhash

from loadlife.engine.model import Campaign
from loadlife.store.runs import InputFile, Provenance
from loadlife.store.source_keys import PACKAGE, READING_LIBRARIES, SUMMING_LIBRARIES, version_of

# Those that read a record or compute a number. How the work is scheduled changes neither.
_PACKAGES = (
    "loadlife",
    *SUMMING_LIBRARIES,
    "pandas",
    "statsmodels",
    "openturns",
    *READING_LIBRARIES,
)
_NOT_SETTINGS = ("schedule", "workspace")


def describe_run(campaign: Campaign, run: int, inputs: Iterable[InputFile]) -> Provenance:
    provenance: Provenance = plain_json(
        {
            "run": run,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "campaign": campaign.origin.path.name,
            "seed": campaign.seed,
            "settings": _settings(campaign),
            "inputs": list(inputs),
            "versions": versions(),
            "code_hash": code_hash(),
        }
    )
    return provenance


def plain_json(value: Any) -> Any:
    """The value as a reader of the file gets it. A file's name need not be valid Unicode."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return json.loads(text.encode(errors="replace"))


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()} | {name: version_of(name) for name in _PACKAGES}
    return {name: version for name, version in found.items() if version}


@cache
def code_hash() -> str:
    digest = xxhash.xxh3_64()
    for path in sorted(PACKAGE.rglob("*"), key=Path.as_posix):
        parts = path.relative_to(PACKAGE).parts
        if path.is_file() and not {"__pycache__", "examples"} & set(parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _settings(campaign: Campaign) -> dict[str, Any]:
    kept = {key: value for key, value in campaign.settings.items() if key not in _NOT_SETTINGS}
    # TOML has dates, nan and inf, which JSON holds only as text.
    as_text: dict[str, Any] = json.loads(json.dumps(kept, default=str), parse_constant=str)
    return as_text
