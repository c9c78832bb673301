"""The keys of a draft for a table that a machine has summed on board."""

from __future__ import annotations

import re

from loadlife.readers.columns import folded
from loadlife.subjects.classes import class_unit
from loadlife.tools.drafting.columns import BLANK, named, with_unit
from loadlife.tools.drafting.summaries import SummedTable
from loadlife.tools.drafting.survey import Family
from loadlife.tools.drafting.toml_text import identifier, key, quoted
from loadlife.units import known_unit


def summary_keys(family: Family, summary: SummedTable) -> tuple[str, str, list[str]]:
    """The kind of table, what the files are taken for, and the lines after `files`."""
    date = [f"date = {named(family, summary.date)}"] if summary.date else []
    # Plain numbers as headings could be a row of data.
    read = family.source.dialect.get("header_line") if summary.headings else None
    lines = [f"read = {{ header_line = {read} }}"] if read else []
    if summary.counts in ("time", "unknown"):
        return "field", "a table of time at level", [*lines, *date, *_time(family, summary)]
    if summary.counts == "matrix":
        layout = quoted(summary.layout) if summary.layout else BLANK
        hint = '  # "from-to", "range-mean" or "mean-range": the rows first' * (not summary.layout)
        lines.append(f"matrix = {{ layout = {layout}, unit = {_unit(summary)} }}{hint}")
    else:
        lines += _cycles(family, summary)
    duration = f'{BLANK}  # the operating time in which they were counted, such as "500 h"'
    if summary.duration:
        duration = with_unit(family, summary.duration)
    meter = [f"hour_meter = {with_unit(family, summary.meter)}"] if summary.meter else []
    what = "a rainflow matrix" if summary.counts == "matrix" else "counted cycles"
    return "spectrum", what, [*lines, f"duration = {duration}", *meter, *date]


def _time(family: Family, summary: SummedTable) -> list[str]:
    if summary.amount:
        lines = [f"duration = {with_unit(family, summary.amount)}"]
    else:
        lines = [f'duration = {{ unit = {BLANK} }}  # of the cells, such as "h"']
    if summary.counts == "unknown":
        lines.append("# If the cells count cycles and not time, this is a [spectrum] instead.")
    if summary.meter:
        lines += ['hour_meter = "meter"', f"channel.meter = {with_unit(family, summary.meter)}"]
    stem = summary.classes[0].name if len(summary.classes) == 1 else "level"
    name = identifier(stem, "level", ["meter"])
    return [*lines, f"channel.{key(name)} = {_classes(family, summary)}"]


def _cycles(family: Family, summary: SummedTable) -> list[str]:
    said = " ".join(folded(it.name) for it in summary.classes or summary.headings)
    halves = re.search("amplitude|амплитуд|ausschlag", said)
    known = halves or re.search("range|размах|schwingbreite|δσ", said)
    hint = "" if known else "  # or `amplitude`, if the classes are half ranges"
    lines = [f"{'amplitude' if halves else 'range'} = {_classes(family, summary)}{hint}"]
    lines += [f"mean = {with_unit(family, summary.mean)}"] if summary.mean else []
    return lines + ([f"count = {named(family, summary.amount)}"] if summary.amount else [])


def _classes(family: Family, summary: SummedTable) -> str:
    if len(summary.classes) == 1:
        return with_unit(family, summary.classes[0])
    edges = ", ".join(named(family, it) for it in summary.classes)
    place = f"edges = [{edges}]" if edges else 'classes = "headings"'
    return f"{{ {place}, unit = {_unit(summary)} }}"


def _unit(summary: SummedTable) -> str:
    """That of the classes. A unit of time in a heading is that of the cells."""
    written = [it.unit or class_unit(it.name) for it in summary.classes or summary.headings]
    units = {unit.symbol for it in written if (unit := known_unit(it)) and not unit.fits("s")}
    return quoted(units.pop()) if len(units) == 1 else BLANK
