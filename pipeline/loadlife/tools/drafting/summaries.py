"""Tables that a machine has summed on board: time at level, counted cycles and matrices.

Read as a signal or as tests they would give a wrong life, so they are told by their values too.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.readers import open_source
from loadlife.readers.columns import folded
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Block, Column
from loadlife.subjects.classes import parse_class
from loadlife.tools.drafting.roles import Role, counts_cycles
from loadlife.tools.drafting.survey import Family
from loadlife.units import known_unit

_ROWS_SEEN = 5000
_FEWEST_CLASSES, _MOST_CLASSES = 3, 512
_IN_ORDER = 0.6
"""The share of steps that lead on to the next class. The rest start another summary."""
_DURATION = re.compile(
    r"hours?\b|duration|seconds|minutes|time|час|длительн|время|dauer|stunden|zeit"
)
_METER = re.compile(r"meter|smr\b|smu\b|engine.?hours|сч[её]тчик|моточас|наработ|zähler|betriebsst")
_COUNT = re.compile(r"count|occurr|cycles|^n$|числ|количеств|цикл|anzahl|zyklen|häufigk")
_TESTED = re.compile(r"failure|life|^n_?f$|разрушен|долговечн|bruch")
_CORNER = re.compile(r"from|range|mean|von|размах|средн")
_MEAN = re.compile(r"mean|средн|mittel")
_PERIOD = re.compile(r"month|period|week|date|месяц|период|дата|monat|datum")


@dataclass(frozen=True)
class SummedTable:
    counts: Literal["time", "cycles", "matrix", "unknown"]
    classes: Sequence[Column]
    """One column; two of edges; or none, where the headings are the classes."""
    amount: Column | None = None
    """The column of hours or of counts."""
    headings: Sequence[Column] = ()
    layout: str | None = None
    """Of a matrix, where it can be told."""
    mean: Column | None = None
    duration: Column | None = None
    """Of the time in which cycles were counted."""
    meter: Column | None = None
    date: Column | None = None


def find_summary(family: Family, roles: dict[Role, Column]) -> SummedTable | None:
    columns, path = family.columns, family.paths[0]
    if len(family.source.groups) != 1:
        return None
    headings = [it for it in columns if _heading_class(it)]
    suspects = [it for it in columns if _is_duration(it) or _COUNT.search(folded(it.name))]
    if len(headings) < _FEWEST_CLASSES and not suspects:
        return None
    edges: dict[Column, Floats] = {}
    # Whether 31,000 is a thousand times 31 is for the run to ask.
    for options in (ReadOptions(), ReadOptions(decimal="."), ReadOptions(decimal=",")):
        with suppress(InputError):
            edges = edges or _first_rows(path, options, columns)
    meter = next((it for it in edges if _METER.search(folded(it.name))), None)
    dated = (it for it in columns if it.kind == "stamp" or _PERIOD.search(folded(it.name)))
    others = {"meter": meter, "date": next(dated, None)}
    if len(headings) >= _FEWEST_CLASSES:
        return _in_columns(columns, headings, edges, others)
    apart = {meter, others["date"], *(roles.get(it) for it in ("machine", "mode", "hinge"))}
    return _in_rows({it: found for it, found in edges.items() if it not in apart}, roles, others)


def _first_rows(
    path: Path, options: ReadOptions, columns: Sequence[Column]
) -> dict[Column, Floats]:
    """Each row's lower and upper edge, in the columns that hold numbers or classes."""
    source = open_source(path, options)
    blocks = source.blocks(source.groups[0], as_text=[it.position for it in columns])
    block, found = next((it for it in blocks if it.rows), Block({})), {}
    for column in (it for it in columns if it.position in block.texts):
        cells = block.texts[column.position][:_ROWS_SEEN].to_pylist()
        parsed = {cell: parse_class((cell or "").strip() or "0") for cell in set(cells)}
        edges = np.array([parsed[cell] or (np.nan, np.nan) for cell in cells])
        if column.kind == "number":
            numbers = block.numbers[column.position][:_ROWS_SEEN, np.newaxis]
            edges = np.where(np.isfinite(numbers), numbers, edges)
        if np.isnan(edges[:, 0]).mean() <= 1 - _IN_ORDER:
            found[column] = edges
    # A few bad cells do not change what a table is.
    good = ~np.isnan([edges[:, 0] for edges in found.values()]).any(axis=0)
    return {column: edges[good] for column, edges in found.items()} if np.any(good) else {}


def _in_columns(
    columns: Sequence[Column],
    headings: Sequence[Column],
    edges: dict[Column, Floats],
    others: dict[str, Column | None],
) -> SummedTable | None:
    if not all(it in edges and (edges[it] >= 0).all() for it in headings):
        return None
    rest = [it for it in columns if it not in headings]
    classes = np.array([_heading_class(it) for it in headings])
    counts = np.array([edges[it][:, 0] for it in headings])
    whole = bool((2 * counts == np.round(2 * counts)).all())
    first = columns[0]
    # A matrix that was scaled to a service life has no whole counts, but its corner may name it.
    counted = whole or _CORNER.search(folded(first.name))
    if (
        first in edges
        and first in rest
        and len(rest) <= 1 + len(headings) // 4
        and counted
        and first not in others.values()
    ):
        rows, name = edges[first], folded(first.name)
        if _is_classes(rows) and not _is_duration(first):
            named = re.findall(r"range|mean|размах|средн", name)
            layout = {
                "ra": "range-mean",
                "ра": "range-mean",
                "me": "mean-range",
                "ср": "mean-range",
            }
            # Equal classes both ways are also what a matrix of range and mean may have.
            square = np.array_equal(rows, classes) and not np.diagonal(counts).any()
            from_to = square or re.search(r"from|von|\bот\b", name)
            told = layout[named[0][:2]] if named else "from-to" if from_to else None
            return SummedTable("matrix", [], headings=headings, layout=told)
    # Plain numbers may as well head the specimens of a bench, or a logger's channels.
    spans = (classes[:, 0] < classes[:, 1]).mean() > 0.5
    timed = next((it for it in rest if _is_duration(it) and it != others["meter"]), None)
    if not spans and (timed or not any(it.kind != "number" for it in rest)):
        return None
    said = " ".join(folded(" ".join([it.name, *it.aliases])) for it in headings)
    cycles = whole and bool(_COUNT.search(said) or re.search("range|размах", said))
    if timed in edges and timed and (worked := edges[timed][:, 0].sum()):
        # Times in classes add up to the time worked, in hours, minutes or seconds.
        adds_up = np.isclose(counts.sum() / worked, [1, 60, 3600], rtol=0.1).any()
        cycles, whole = cycles or (whole and not adds_up), whole and not adds_up
    kind: Literal["time", "cycles", "unknown"] = (
        "cycles" if cycles else "unknown" if whole else "time"
    )
    return SummedTable(
        kind, [], headings=headings, duration=timed, meter=others["meter"], date=others["date"]
    )


def _in_rows(
    edges: dict[Column, Floats], roles: dict[Role, Column], others: dict[str, Column | None]
) -> SummedTable | None:
    amounts = {it: found[:, 0] for it, found in edges.items() if _is_amount(found)}
    count = next(
        (it for it in amounts if _COUNT.search(folded(it.name)) or counts_cycles(it)), None
    )
    times = [it for it in amounts if _is_duration(it) and it != count]
    mean = next((it for it in edges if _MEAN.search(folded(it.name))), None)
    free = {it: found for it, found in edges.items() if it not in (count, *times)}
    stress = roles.get("range") or roles.get("amplitude")
    levels = [
        it for it, found in free.items() if _is_classes(found) and not _is_numbering(it, found)
    ]
    if stress in free and stress not in levels and mean:
        levels.insert(0, stress)
    levels = [it for it in levels if it != mean] or levels
    if not levels or "status" in roles or "specimen" in roles:
        return None
    pair = len(levels) > 1 and _are_edges(free[levels[0]][:, 0], free[levels[1]][:, 0])
    classes = levels[:2] if pair else [stress if stress in levels else levels[0]]
    spans = pair or bool((free[classes[0]][:, 0] < free[classes[0]][:, 1]).any())
    meter, date = others["meter"], others["date"]
    if not spans and any(_is_clock(amounts[it], strictly=True) for it in times if count):
        return None
    if count and _is_counted(count, amounts[count], free[classes[0]][:, 0], spans):
        mean = mean if mean not in classes else None
        duration = next(iter(times), None)
        return SummedTable(
            "cycles", classes, count, mean=mean, duration=duration, meter=meter, date=date
        )
    # A clock goes one way; the hours in each class do not.
    uneven = [it for it in times if spans or not _is_clock(amounts[it])]
    if uneven and len(uneven) == len(times) and ("wear" not in roles or roles["wear"] in classes):
        return SummedTable("time", classes, uneven[0], meter=meter, date=date)
    return None


def _is_counted(column: Column, counts: Floats, levels: Floats, spans: bool) -> bool:
    """Fatigue tests have the same two columns, but few levels, none of them low, and long lives."""
    name = folded(column.name)
    if _TESTED.search(name) or (_is_clock(counts) and counts[-1] > counts[0] and not spans):
        return False
    wide = levels.min() < levels.max() / 4
    return bool(spans or wide or counts.min() < 100 or not counts_cycles(column))


def _heading_class(column: Column) -> tuple[float, float] | None:
    """A heading such as `column 3` or `CH 2` only numbers its column."""
    found = parse_class(column.name)
    return found if found and (found[0] < found[1] or not column.name[0].isalpha()) else None


def _is_amount(edges: Floats) -> bool:
    return bool((edges[:, 0] == edges[:, 1]).all() and (edges >= 0).all())


def _is_duration(column: Column) -> bool:
    if column.kind == "stamp":
        return False
    unit = known_unit(column.unit)
    return unit.fits("s") if unit else bool(_DURATION.search(folded(column.name)))


def _is_classes(edges: Floats) -> bool:
    """Written as ranges; or in order, but for where the next machine or period begins."""
    if len(edges) < _FEWEST_CLASSES or len(np.unique(edges[:, 1])) > _MOST_CLASSES:
        return False
    if (edges[:, 0] < edges[:, 1]).mean() > 0.5:
        return True
    steps = np.diff(edges[:, 0])
    return bool(max((steps > 0).mean(), (steps < 0).mean()) >= _IN_ORDER) and (
        _is_clock(edges[:, 0], strictly=True) or len(np.unique(edges[:, 0])) <= len(edges) / 2
    )


def _are_edges(lower: Floats, upper: Floats) -> bool:
    """Each class begins where the one before it ends."""
    return bool((lower < upper).all() and (lower[1:] == upper[:-1]).mean() >= _IN_ORDER)


def _is_numbering(column: Column, edges: Floats) -> bool:
    return not column.unit and edges[0, 0] in (0, 1) and bool(np.median(np.diff(edges[:, 0])) == 1)


def _is_clock(values: Floats, strictly: bool = False) -> bool:
    """It rises, but for a few restarts; or it falls evenly, in a log with the newest row first."""
    steps = np.diff(values)
    if strictly:
        return bool((steps > 0).all() or (steps < 0).all())
    usual = np.isclose(steps, np.median(steps), rtol=0.01).mean()
    return bool((steps >= 0).mean() >= 0.9 or (usual >= 0.7 and np.median(steps) != 0))
