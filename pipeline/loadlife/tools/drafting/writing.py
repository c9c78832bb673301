"""The tables of a draft: one for each family of files, and the questions that they could answer."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from loadlife.errors import InputError
from loadlife.readers.source import Column
from loadlife.readers.whole import read_table
from loadlife.tools.drafting.columns import BLANK, named, with_unit
from loadlife.tools.drafting.roles import (
    Role,
    counts_cycles,
    find_roles,
    is_friction_log,
    measured_as,
)
from loadlife.tools.drafting.summaries import find_summary
from loadlife.tools.drafting.summary_tables import summary_keys
from loadlife.tools.drafting.survey import Family, common_start
from loadlife.tools.drafting.toml_text import comment, identifier, key, quoted
from loadlife.units import Unit, known_unit

Roles = dict[Role, Column]

_SMALL_BYTES = 200_000
_CHANNELS_SHOWN = 64
_CANDIDATES_SHOWN = 8
_LOAD_IN_NAME = re.compile(
    r"(?i)(?<![^\W_])(?P<number>\d+(?:[.,]\d+)?)(?P<unit> ?(?:MPa|МПа|kN|кН|kgf|кгс|kg|кг|N|Н|g|г))"
    r"(?![^\W\d_])"
)


class Draft:
    """Remembers the tables that it has written, so that the questions can refer to them."""

    def __init__(self) -> None:
        self._names: defaultdict[str, list[str]] = defaultdict(list)
        self._load_units: dict[str, Unit | None] = {}
        self._channels: list[tuple[str, Unit]] = []

    def table_of(self, family: Family) -> list[str]:
        columns = family.columns
        roles = find_roles(columns)
        if summary := find_summary(family, roles):
            kind, what, keys = summary_keys(family, summary)
            return self._start(kind, family, what) + _labels(family, roles) + keys
        if "wear" not in roles and "travel" in roles and is_friction_log(columns):
            roles["wear"] = roles["travel"]
        curves = "wear" in roles and "time" in roles
        loaded = "load" in roles or _load_in_names([path.stem for path in family.paths])
        if "rate" in roles and loaded:
            return self._start("bench", family, "ready wear rates") + _rates(family, roles)
        if specimens := _specimen_columns(family, roles):
            start = self._start("bench", family, "a wear test with a column for each specimen")
            return start + _wide(family, roles, specimens)
        if curves and not loaded and ("hinge" in roles or "machine" in roles):
            return self._start("fleet", family, "inspections") + _inspections(family, roles)
        if curves:
            start = self._start("bench", family, "wear tests")
            if "load" in roles:
                self._load_units[self._names["bench"][-1]] = known_unit(roles["load"].unit)
            return start + _curves(family, roles)
        if {"range", "amplitude"} & set(roles) and _lists_tests(family, roles):
            return self._start("sn_test", family, "fatigue tests") + _sn_tests(family, roles)
        if "status" in roles and "time" in roles and not _is_sampled(family, roles):
            return self._start("replacements", family, "lives of parts") + _lives(family, roles)
        return self._start("field", family, "field records") + self._field(family, roles)

    def questions(self) -> list[str]:
        """Left as comments: only the user knows the limits and the curves."""
        lines = []
        for bench in self._names["bench"]:
            unit = self._load_units.get(bench)
            lines += [
                "",
                "# To forecast a hinge's life, remove the # marks and give its load.",
                *self._candidates(unit.symbol if unit else "MPa", "kN"),
                f"# [hinge.{key(bench)}]",
                f"# bench = {quoted(bench)}",
                f"# load = {{ channel = {BLANK} }}  # or a mean and an sd",
                f"# wear_limit = {BLANK}",
            ]
        if gauges := self._candidates("um/m", "MPa"):
            lines += [
                "",
                "# To count cycles and find a fatigue life, remove the # marks.",
                *gauges,
                "# [fatigue.detail]",
                f"# stress = {BLANK}",
                f"# curve = {{ standard = {quoted('EN 1993-1-9')}, category = {BLANK} }}",
            ]
        return lines

    def _candidates(self, *examples: str) -> list[str]:
        """They are only listed: a cylinder's pressure has the unit of a pin's, and of a stress."""
        fitting = [
            f"{name} [{unit.symbol}]"
            for name, unit in self._channels
            if any(_is(unit, example) for example in examples)
        ]
        listed = ", ".join(fitting[:_CANDIDATES_SHOWN]) + ", …" * (len(fitting) > _CANDIDATES_SHOWN)
        return [f"# # Channels in a unit that fits: {listed}."] if fitting else []

    def _start(self, kind: str, family: Family, what: str) -> list[str]:
        first = PurePosixPath(family.patterns[0])
        stem = first.stem.partition(".")[0] if len(family.paths) == 1 else first.parent.name
        stem = stem or first.stem if "*" not in stem else first.parts[0]
        name = identifier(stem, kind, self._names[kind])
        self._names[kind].append(name)
        count, patterns = len(family.paths), [quoted(pattern) for pattern in family.patterns]
        files = patterns[0] if len(patterns) == 1 else "[\n    " + ",\n    ".join(patterns) + ",\n]"
        return [
            f"# {count} file{'s' * (count > 1)}, taken for {what}.",
            *(comment(notice.message()) for notice in family.source.notices),
            f"[{kind}.{key(name)}]",
            f"files = {files}",
        ]

    def _field(self, family: Family, roles: Roles) -> list[str]:
        table = self._names["field"][-1]
        lines = _time_base(family) + _labels(family, roles)
        times = {group.time_position for group in family.source.groups}
        labels = [roles.get("machine"), roles.get("mode")]
        channels = [
            column
            for column in family.columns
            if column.kind == "number" and column.position not in times and column not in labels
            if column.name not in ("ms", "us")  # These are a part of the time.
        ]
        names: list[str] = []
        for column in channels[:_CHANNELS_SHOWN]:
            short = min([column.name, *column.aliases], key=len)
            names.append(identifier(short, "channel", names))
            lines += ["", f"[field.{key(table)}.channel.{key(names[-1])}]"]
            lines += [f"column = {named(family, column)}", *_conditioning(column)]
            if unit := known_unit(column.unit):
                self._channels.append((f"{table}.{names[-1]}", unit))
        if more := len(channels) - len(names):
            lines += ["", f"# The files have {more} more channels; `loadlife inspect` lists them."]
        return lines


def _curves(family: Family, roles: Roles) -> list[str]:
    wear = roles["wear"]
    measured = BLANK if wear == roles.get("travel") else quoted(measured_as(wear))
    extra = "" if measured == '"wear"' else f", measured = {measured}"
    hint = '  # "height" if it falls as the specimen wears, else "wear"' * (measured == BLANK)
    return [
        *_specimen(family, roles),
        _load(family, roles),
        f"time = {with_unit(family, roles['time'])}",
        f"wear = {with_unit(family, wear, extra)}{hint}",
        '# steady_from = "20 %"  # the end of running-in, which is otherwise found',
    ]


def _rates(family: Family, roles: Roles) -> list[str]:
    rate = f"rate = {with_unit(family, roles['rate'])}"
    return [*_specimen(family, roles), _load(family, roles), rate]


def _wide(family: Family, roles: Roles, specimens: Sequence[Column]) -> list[str]:
    names = [column.name for column in specimens]
    stated = ", ".join(f"{quoted(name)} = {BLANK}" for name in names)
    load = _load_in_names(names) or _load_in_names([path.stem for path in family.paths])
    listed = ", ".join(named(family, column) for column in specimens)
    unit = "" if all(known_unit(column.unit) for column in specimens) else f", unit = {BLANK}"
    first = read_table(family.paths[0]).numbers(specimens[0].position, blanks=True)
    if np.nansum(np.diff(first)) < 0:
        unit += f', measured = {BLANK} }}  # they fall: "height" or "mass"'
    else:
        unit += " }"
    return [
        f"load = {load or f'{{ specimens = {{ {stated} }} }}'}",
        f"time = {with_unit(family, roles['time'])}",
        f"wear = {{ columns = [{listed}]{unit}",
    ]


def _inspections(family: Family, roles: Roles) -> list[str]:
    optional: list[Role] = ["machine", "date"] if "hinge" in roles else ["date"]
    return [
        f"id = {named(family, roles.get('hinge') or roles['machine'])}",
        f"time = {with_unit(family, roles['time'])}",
        f"wear = {with_unit(family, roles['wear'])}",
        *(f"{role} = {named(family, roles[role])}" for role in optional if role in roles),
        f"wear_limit = {BLANK}  # the reading at which a hinge is worn out",
    ]


def _lives(family: Family, roles: Roles) -> list[str]:
    wanted: list[Role] = ["status", "count"]
    return [
        f"time = {with_unit(family, roles['time'])}",
        *(f"{role} = {named(family, roles[role])}" for role in wanted if role in roles),
    ]


def _lists_tests(family: Family, roles: Roles) -> bool:
    """A test machine's log has these columns too, but its cycles only ever grow."""
    if "time" not in roles or not counts_cycles(roles["time"]):
        return False
    return "status" in roles or not _is_sampled(family, roles)


def _sn_tests(family: Family, roles: Roles) -> list[str]:
    stress: Role = "range" if "range" in roles else "amplitude"
    status = f"# status = {BLANK}  # the column that marks run-outs, if there were any"
    return [
        f"{stress} = {with_unit(family, roles[stress])}",
        f"cycles = {named(family, roles['time'])}",
        f"status = {named(family, roles['status'])}" if "status" in roles else status,
    ]


def _specimen(family: Family, roles: Roles) -> list[str]:
    if "specimen" in roles:
        return [f"specimen = {named(family, roles['specimen'])}"]
    if len(family.paths) > 1 or "rate" in roles:
        return [f"# Each {'row' if 'rate' in roles else 'file'} is one specimen."]
    return [f"specimen = {BLANK}  # the column of specimen ids"]


def _load(family: Family, roles: Roles) -> str:
    if "load" in roles:
        return f"load = {with_unit(family, roles['load'])}"
    in_names = _load_in_names([path.stem for path in family.paths])
    return f"load = {in_names or f'{{ column = {BLANK}, unit = {BLANK} }}'}"


def _load_in_names(names: Sequence[str]) -> str | None:
    """A bench's `load`, if every name holds one number with the same unit of load."""
    found = [list(_LOAD_IN_NAME.finditer(name)) for name in names]
    units = {matches[0]["unit"] if len(matches) == 1 else "" for matches in found}
    if len(units) != 1 or not known_unit(unit := units.pop()):
        return None
    return f"{{ from_name = {quoted('{load}' + unit)}, unit = {quoted(unit.strip())} }}"


def _specimen_columns(family: Family, roles: Roles) -> list[Column]:
    """The columns beside the time, if they all hold readings that move steadily one way."""
    others = [column for column in family.columns if column != roles.get("time")]
    alike = len({(column.kind, column.unit) for column in others}) == 1 and len(others) > 1
    unit = known_unit(others[0].unit) if alike else None
    if not alike or "time" not in roles or (unit and not unit.fits("mm") and not unit.fits("g")):
        return []
    names = [column.name for column in others]
    is_long = {"specimen", "hinge", "load"} & set(roles) and not common_start(names)
    if (is_long and not _load_in_names(names)) or family.paths[0].stat().st_size > _SMALL_BYTES:
        return []
    try:
        table = read_table(family.paths[0])
        steps = [np.diff(table.numbers(column.position, blanks=True)) for column in others]
    except InputError:
        return []
    trends = {int(np.sign(np.nansum(step))) for step in steps}
    steady = all(abs(np.nansum(step)) > 0.5 * np.nansum(abs(step)) for step in steps)
    return others if steady and len(trends) == 1 else []


def _is_sampled(family: Family, roles: Roles) -> bool:
    return any(group.time_position == roles["time"].position for group in family.source.groups)


def _time_base(family: Family) -> list[str]:
    for group in family.source.groups:
        time = next((c for c in group.columns if c.position == group.time_position), None)
        if group.interval_s or (time and known_unit(time.unit)):
            continue
        if time:
            return [f'time = {with_unit(family, time)}  # such as "s" or "ms"']
        return [
            "# The files give no time. For lives in hours, give one of these:",
            f'# sample_rate = {BLANK}  # such as "100 Hz"',
            f'# time = {{ column = {BLANK}, unit = "s" }}',
        ]
    return []


def _labels(family: Family, roles: Roles) -> list[str]:
    wanted: list[Role] = ["machine", "mode"]
    found = [f"{r} = {{ column = {named(family, roles[r])} }}" for r in wanted if r in roles]
    if found:
        return [f"labels = {{ {', '.join(found)} }}"]
    if len(family.paths) == 1:
        return []
    nested = len({path.parent for path in family.paths}) > 1
    pattern = ("{machine}/" if nested else "") + "{mode}*" + family.paths[0].suffix
    return [f"# labels = {{ path = {quoted(pattern)} }}  # if the paths name machines or modes"]


def _conditioning(column: Column) -> list[str]:
    unit = known_unit(column.unit)
    if unit is None:
        said = f"the file's {column.unit!r} is not known" if column.unit else "the file gives none"
        return [f"# unit = {BLANK}  {comment(said)}"]
    if unit.is_bridge_signal:
        return [f'# bridge = {{ layout = "quarter", gauge_factor = {BLANK} }}  # to get strain']
    if _is(unit, "um/m"):
        return [f'# modulus = {BLANK}  # to get stress; "210 GPa" for steel']
    return []


def _is(unit: Unit, example: str) -> bool:
    if example == "um/m":
        return unit.symbol in ("um/m", "mm/m", "m/m", "strain")
    return unit.fits(example)
