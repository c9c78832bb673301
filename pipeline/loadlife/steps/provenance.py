"""What a run rests on: its settings, its input files and the software."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import xxhash

from loadlife.campaign import document
from loadlife.campaign.model import Campaign
from loadlife.results.document import InputFile, Provenance

# Those that read a record or compute a number. How the work is scheduled changes neither.
_PACKAGES = (
    "loadlife", "numpy", "scipy", "pandas", "statsmodels", "openturns", "numba", "pint",
    "pyarrow", "nptdms", "python-calamine", "asammdf",
)  # fmt: skip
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
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


@cache
def code_hash() -> str:
    package = Path(__file__).parent.parent
    digest = xxhash.xxh3_64()
    for path in sorted(package.rglob("*"), key=Path.as_posix):
        parts = path.relative_to(package).parts
        if path.is_file() and not {"__pycache__", "examples"} & set(parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _settings(campaign: Campaign) -> dict[str, Any]:
    written = document.parse(campaign.origin.text, campaign.origin.path.name)
    settings = {"name": campaign.name} | written
    kept = {key: value for key, value in settings.items() if key not in _NOT_SETTINGS}
    # TOML has dates, nan and inf, which JSON holds only as text.
    as_text: dict[str, Any] = json.loads(json.dumps(kept, default=str), parse_constant=str)
    return as_text
