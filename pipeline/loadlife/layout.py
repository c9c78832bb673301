"""The names in a workspace, which those who search for records must know as well as the store."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path

MARKER = ".loadlife-workspace"
STORE = "store"
HISTORY = "history"
REPORT = "report.html"
RESULTS = "results.json"
WORKBOOK = "results.xlsx"
OUTPUTS = (RESULTS, WORKBOOK, REPORT)
OWN_NAMES = (STORE, HISTORY, *OUTPUTS)


def without_outputs(paths: Iterable[Path]) -> list[Path]:
    """The paths less what loadlife itself wrote, in any campaign's workspace."""

    @cache
    def is_own(path: Path) -> bool:
        if path.name in OWN_NAMES and (path.parent / MARKER).is_file():
            return True
        return path.parent != path and is_own(path.parent)

    return [path for path in paths if not is_own(path)]
