"""A study's cases, each as a name and a set of changes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

from loadlife.campaign.changes import Key, dotted, parts_of
from loadlife.campaign.document import in_braces
from loadlife.errors import InputError
from loadlife.subjects.step import Context
from loadlife.subjects.study.results import VariedNumber
from loadlife.subjects.study.schema import WITHOUT, Parts, Study, settings_in
from loadlife.units import Quantity, parse_quantity

_MOST_MERGED = 2


@dataclass(frozen=True)
class PlannedCase:
    changes: dict[Key, Any]
    labels: Mapping[Parts, str]
    """Its value of each varied key, in words. Its name among `cases` stands under no key."""


def plan_cases(study: Study, context: Context) -> dict[str, PlannedCase]:
    if not (study.vary or study.cases):
        return {}
    braced = in_braces(context.origin.text, context.origin.path.name)
    named = {name: _changes(name, case, braced, context) for name, case in study.cases.items()}
    varied, planned = study.varied, dict[str, PlannedCase]()
    for (name, changes), *values in product((named or {"": {}}).items(), *varied.values()):
        chosen = dict(zip(varied, values, strict=True))
        labels: dict[Parts, str] = {(): name} if named else {}
        labels |= {key: label(value) for key, value in chosen.items()}
        title = ", ".join(labels.values())
        title += f" (#{len(planned) + 1})" if title in planned else ""
        planned[title] = PlannedCase(dict([*changes.items(), *chosen.items()]), labels)
    return planned


def left_out(case: Mapping[str, Any]) -> list[Parts]:
    keys = case.get(WITHOUT, [])
    keys = keys if isinstance(keys, list) else [keys]
    if not all(isinstance(key, str) for key in keys):
        raise InputError("`without` must list keys", 'Write without = ["bench.bronze.exclude"].')
    return [parts_of(key) for key in keys]


def stated_in(
    case: Mapping[str, Any], whole: Callable[[Parts], bool] = lambda written: False
) -> Iterator[tuple[Parts, Any]]:
    return settings_in({key: it for key, it in case.items() if key != WITHOUT}, whole)


def _changes(
    name: str, case: Mapping[str, Any], braced: Callable[[Parts], bool], context: Context
) -> dict[Key, Any]:
    """A table in braces replaces the campaign's, as by hand. One that is not whole amends it."""
    removed: dict[Key, Any] = dict.fromkeys(left_out(case))
    own = (context.reference.kind, context.reference.name, "cases", name)
    replaced = dict(stated_in(case, lambda written: braced((*own, *written))))
    tables = [key for key, value in replaced.items() if isinstance(value, dict)]
    for count in range(_MOST_MERGED + 1) if tables else ():
        for merged in combinations(tables, count):
            changes = dict(removed)
            for key, value in replaced.items():
                inner = value.items() if key in merged else ()
                changes |= {(*key, part): it for part, it in inner} or {key: value}
            if context.versions.loads(changes):
                return changes
    return dict([*removed.items(), *replaced.items()])


def label(value: Any) -> str:
    """A setting in few words."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {label(it)}" for key, it in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(label, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value) or '""'


def quantities(values: Sequence[Any]) -> list[Quantity] | None:
    """In the unit of the first; None unless all are numbers of one kind."""
    with suppress(InputError):
        if all(type(value) in (str, int, float) for value in values):
            read = [parse_quantity(str(value)) for value in values]
            return [Quantity(it.to(read[0].unit), read[0].unit) for it in read]
    return None


def varied_number(study: Study, cases: Mapping[str, PlannedCase]) -> VariedNumber | None:
    numeric = [key for key, it in study.varied.items() if len(it) > 1 and quantities(it)]
    if not numeric:
        return None
    key = max(numeric, key=lambda key: len(study.varied[key]))
    read = quantities([case.changes[key] for case in cases.values()]) or []
    return {
        "key": dotted(key),
        "unit": read[0].unit.symbol,
        "values": {name: it.value for name, it in zip(cases, read, strict=True)},
        "series": {
            name: ", ".join(words for other, words in case.labels.items() if other != key)
            for name, case in cases.items()
        },
    }
