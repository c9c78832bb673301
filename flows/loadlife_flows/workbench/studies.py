"""The Studies page, and the offer to find what would meet a requirement."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from loadlife.campaign.changes import dotted, value_at
from loadlife.campaign.editing import as_typed, from_typed
from loadlife.campaign.table import Keys
from loadlife.errors import InputError
from loadlife.report.formatter import Formatter
from loadlife.subjects.fatigue.schema import CATEGORIES
from loadlife.tools.exploring import comparing
from loadlife.tools.exploring.settings import tables_written
from loadlife.tools.exploring.shapes import shape_at, values_in
from loadlife.units import parse_quantity
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import keys_in_words

REACH = 4
"""Without stated ends, the search goes from this many times less to this many times more."""
# What a designer does not choose: the scatter, the sample, and what is asked for.
_NOT_CHOSEN = {
    "sd", "cv", "tolerance", "n", "gamma", "required_gamma", "required_reliability", "reliability",
    "monte_carlo", "survival", "scatter", "modulus", "equivalent_cycles",
}  # fmt: skip
_SIZES = ("width", "category", "thickness", "diameter", "wear_limit")


def page(state: WorkbenchState, query: Mapping[str, str], fmt: Formatter) -> dict[str, Any]:
    results: Any = state.shown
    names = [f"study.{name}" for name in results.get("study", {})] if results else []
    asked = query.get("table", "")
    # One that has just been added is awaited, and no other shown in its place.
    if not names or (asked not in names and asked in tables_written(state.draft)):
        return {"names": []}
    where = asked if asked in names else names[0]
    study = results["study"][where.partition(".")[2]]
    solution = study["solution"] or {}
    return {
        "names": names,
        "where": where,
        "study": study,
        "lines": comparing.lines_of(results, where),
        "blocks": comparing.blocks_of(results, where),
        "warnings": [it for it in results["warnings"] if it["where"] == where],
        "solved": [
            (basis, as_typed(value), {solution["key"]: value})
            for basis in ("proven", "estimate")
            if (value := solution.get(f"{basis}_setting")) is not None
        ],
    }


def solvable(state: WorkbenchState, where: str) -> dict[str, str]:
    """The table's numbers in words, by their dotted keys. Sizes and classes come first."""
    found = _numbers(state.draft, where)
    ranked = sorted(found, key=lambda keys: [it not in keys for it in _SIZES])
    return {
        dotted(tuple(map(str, keys))): f"{keys_in_words(keys, 2, state.language)} = {found[keys]}"
        for keys in ranked
    }


def search_for(text: str, where: str, key: str, low: str, high: str) -> dict[str, Any]:
    """A study's `solve`. An end that is left empty lies `REACH` times from the value."""
    values = {dotted(tuple(map(str, keys))): it for keys, it in _numbers(text, where).items()}
    if key not in values:
        raise InputError("this setting is no longer there", "Pick another.")
    if key.endswith(".curve.category"):
        return {"key": key, "among": list(CATEGORIES)}
    now = parse_quantity(str(values[key]))
    ends = (low or f"{now.value / REACH:.3g}", high or f"{now.value * REACH:.3g}")
    return {"key": key, "between": [from_typed(end, values[key]) for end in ends]}


def _numbers(text: str, where: str) -> dict[Keys, Any]:
    place, table = tuple(where.split(".", 1)), tables_written(text).get(where, {})
    found = {}
    for keys, shape, value in values_in(shape_at(place), table, place):
        is_free = not _NOT_CHOSEN & set(keys) and all(isinstance(it, str) for it in keys)
        with suppress(InputError):
            if is_free and shape.holds in ("any", "number") and parse_quantity(str(value)).value:
                # A shorthand is varied as it is written.
                while not isinstance(value_at(table, tuple(map(str, keys[2:-1]))), dict):
                    keys = keys[:-1]
                found[keys] = value
    return found
