"""What the columns of a file probably hold, judged by their names and units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from loadlife.readers.columns import folded
from loadlife.readers.source import Column
from loadlife.units import known_unit

Role = Literal[
    "rate", "wear", "travel", "load", "time", "specimen", "hinge", "machine", "mode", "status",
    "count", "date", "range", "amplitude",
]  # fmt: skip


@dataclass(frozen=True)
class _Patterns:
    """Patterns for the start of a word, the best first; and the units that fit, if it has one."""

    words: tuple[str, ...]
    units: tuple[str, ...] = ()


_ID = r"([ _.-]*(id|no|nr|number|name|№|#)\.?)?$"
_PATTERNS: dict[Role, _Patterns] = {
    "rate": _Patterns(
        (r"wear.?rate|rate$|скорость изн|интенсивн|verschlei(ss|ß)(rate|geschw)",),
        ("mm/h", "mm/cycle", "mm/km", "g/h", "g/cycle", "g/km"),
    ),
    "wear": _Patterns(
        (
            r"wear|износ|verschlei|clearance|зазор|люфт|spiel|play$|mass.?loss|потеря|убыль",
            r"microns$|depth|глубин|height|высот|höhe",
        ),
        ("mm", "g"),
    ),
    "travel": _Patterns((r"displacement|перемещ",), ("mm",)),
    "range": _Patterns((r"range|размах|schwingbreite|δσ",), ("MPa",)),
    "amplitude": _Patterns((r"amplitude|амплитуд|\w*ausschlag",), ("MPa",)),
    "load": _Patterns(
        (r"pressure|давлен|druck|pressung", r"(?<!friction )load|нагрузк|last$", r"grams$|p$",
         r"(?<!friction )force|сила$|усили|kraft"),
        ("MPa", "N", "kg"),
    ),
    "time": _Patterns(
        (r"distance|путь|(gleit)?weg$",
         r"hours?\b|наработ|(мото)?час|\w*stunden|age$|life|ресурс",
         r"cycles|цикл|zyklen", r"time|время|\w*zeit|dauer|t$"),
        ("s", "cycle", "m"),
    ),
    "specimen": _Patterns(
        (rf"(specimen|образ\w+|probe|prüfling){_ID}", rf"sample{_ID}|unit$|id$|№")
    ),
    "hinge": _Patterns(
        (rf"(hinge|шарнир\w*|gelenk|joint|bushing|втулк\w){_ID}", r"serial|unit$|id$|№")
    ),
    "machine": _Patterns((rf"(machine|машин\w|maschine|vehicle|трактор){_ID}",)),
    "mode": _Patterns((r"mode$|режим|betriebsart|state$",)),
    "status": _Patterns((r"status|event|failed|failure|censor|отказ|статус|состояни|ausfall|state$",
                      r"run.?out|result|outcome|результат|durchläufer")),
    "count": _Patterns((r"count$|quantity|qty|количеств|число|anzahl",)),
    "date": _Patterns((r"date|дата|datum|inspected",)),
}  # fmt: skip
_NUMERIC: tuple[Role, ...] = (
    "rate", "wear", "travel", "range", "amplitude", "load", "time", "count",
)  # fmt: skip
_FRICTION = re.compile(r"friction|трени|reib|sliding|скольж")
_CYCLES = re.compile(r"cycles|цикл|zyklen")
_FALLING = re.compile(r"height|высот|höhe")
_CLEARANCE = re.compile(r"clearance|зазор|люфт|spiel|play$")
_MASS_LOSS = re.compile(r"loss|потеря|убыль")


def find_roles(columns: Sequence[Column]) -> dict[Role, Column]:
    roles: dict[Role, Column] = {}
    for role, patterns in _PATTERNS.items():
        # An id may name a specimen or a hinge; a column of numbers has one role only.
        free = [c for c in columns if c not in (roles.get(numeric) for numeric in _NUMERIC)]
        fitting = [column for column in free if _may_be(role, column)]
        for words in patterns.words:
            named = (c for c in fitting if re.search(rf"(?<![^\W_])(?:{words})", folded(c.name)))
            if column := next(named, None):
                roles[role] = column
                break
    return _completed(roles, columns)


def is_friction_log(columns: Sequence[Column]) -> bool:
    return any(_FRICTION.search(folded(column.name)) for column in columns)


def counts_cycles(column: Column) -> bool:
    unit = known_unit(column.unit)
    return unit.fits("cycle") if unit else bool(_CYCLES.search(folded(column.name)))


def measured_as(column: Column) -> str:
    """The value of a bench's `measured` that the column's name suggests."""
    name, unit = folded(column.name), known_unit(column.unit)
    if _MASS_LOSS.search(name) or (unit and unit.fits("g")):
        return "mass-loss"
    return "height" if _FALLING.search(name) else "clearance" if _CLEARANCE.search(name) else "wear"


def _completed(roles: dict[Role, Column], columns: Sequence[Column]) -> dict[Role, Column]:
    """What the names leave open, and the table's shape suggests."""
    first = columns[0]
    if "time" not in roles and known_unit(first.unit) and _may_be("time", first):
        roles = {"time": first, **roles} if first not in roles.values() else roles
    rest = [column for column in columns if column not in roles.values()]
    per_item = "time" in roles and {"specimen", "hinge"} & set(roles) and "status" not in roles
    if per_item and "wear" not in roles and len(rest) == 1 and _may_be("wear", rest[0]):
        roles["wear"] = rest[0]
    return roles


def _may_be(role: Role, column: Column) -> bool:
    if role == "date":
        return column.kind == "stamp"
    unit = known_unit(column.unit)
    if role not in _NUMERIC:
        return column.kind in ("text", "number") and unit is None
    if column.kind == "text" or (column.kind != "number" and role != "time"):
        return False
    return unit is None or any(unit.fits(example) for example in _PATTERNS[role].units)
