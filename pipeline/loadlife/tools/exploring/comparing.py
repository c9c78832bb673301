"""Two sets of results side by side: their answers, and their figures laid over each other."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import starmap, zip_longest
from typing import Any

from loadlife import layout
from loadlife.engine.answers import Answered, Headline, answered, headlines_of
from loadlife.engine.history_chapter import figure_name
from loadlife.engine.kinds import presentation_of
from loadlife.engine.provenance import code_hash
from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Answer, Block, Table, shown
from loadlife.report.figures.marks import GREY, Axis, Chart, Heat, Mark, Names, Polygons, Rule, Span
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Sections
from loadlife.store.history import History
from loadlife.store.runs import Doubt, verdicts_of
from loadlife.texts import Language


@dataclass(frozen=True)
class Paired:
    """One table's answers in both. A side is empty where it has no such table."""

    where: str
    before: Sequence[Headline]
    after: Sequence[Headline]
    figures_moved: int = 0
    """How many numbers of its results differ, whether or not its answers show them."""

    @property
    def moved(self) -> bool:
        return self.answers_moved or self.figures_moved > 0

    @property
    def answers_moved(self) -> bool:
        return list(map(_wording, self.before)) != list(map(_wording, self.after))

    @property
    def priority(self) -> tuple[bool, bool, bool]:
        """Whether a verdict has turned, an answer has moved, and anything has."""
        sides = (self.before, self.after)
        verdicts = [[line.verdict for line in side if line.verdict] for side in sides]
        answers = [[line.answer for line in side] for side in sides]
        return verdicts[0] != verdicts[1], answers[0] != answers[1], self.moved

    @property
    def first_move(self) -> tuple[Headline | None, Headline | None]:
        moves = (
            it for it in self.lines if not (it[0] and it[1]) or _wording(it[0]) != _wording(it[1])
        )
        return next(moves, self.lines[0])

    @property
    def new_doubts(self) -> list[Doubt]:
        old = {(it["code"], it["where"]) for line in self.before for it in line.doubts}
        now = (doubt for line in self.after for doubt in line.doubts)
        return [doubt for doubt in now if (doubt["code"], doubt["where"]) not in old]

    @property
    def lines(self) -> list[tuple[Headline | None, Headline | None]]:
        """Answer beside answer: those to the same question, and then the others in order."""
        before = list(self.before)
        asked = {line.question for line in self.after}
        rows: list[tuple[Headline | None, Headline | None]] = []
        for line in self.after:
            alike = [it for it in before if it.question == line.question]
            other = next(iter(alike or [it for it in before if it.question not in asked]), None)
            before = [it for it in before if it is not other]
            rows.append((other, line))
        return [*rows, *((line, None) for line in before)]


def kept_results(history: History, number: int) -> Results | None:
    """A kept run's, with a verdict for each table. None where they are lost or damaged."""
    run = history.read(number)
    if run is None or not run.has_copy(layout.RESULTS, run.folder):
        return None
    results: Results = json.loads(run.read(layout.RESULTS))
    verdicts = verdicts_of(run.summary)
    for table, result in tables_in(results):
        result.setdefault("verdict", verdicts.get(table.label))
        result.setdefault("doubts", [])
    for warning in results["warnings"]:
        warning.setdefault("undermines", [])
    return results


def answers_in(results: Results, language: Language) -> dict[str, list[Headline]]:
    """By table, those in doubt first."""
    fmt = Formatter(language, results["confidence"])
    try:
        tables = answered(results, fmt)
    except _too_old(results):
        tables = sorted(_answered_one_by_one(results, fmt), key=lambda table: table.urgency)
    return {table.where: list(headlines_of(table, fmt)) for table in tables if table.answers}


def answers_of(results: Results, where: str, language: Language) -> Sequence[Answer]:
    """One table's, even of records that answer only through the tables that rest on them."""
    kind, _, name = where.partition(".")
    any_results: Any = results
    fmt = Formatter(language, results["confidence"])
    # A study's come after the others.
    result = any_results[kind].get(name)
    return presentation_of(kind).answers(where, result, fmt) if result else []


def paired(before: Results | None, after: Results, language: Language) -> list[Paired]:
    """A verdict that turned comes first, and what did not move comes last."""
    old, new = answers_in(before, language) if before else {}, answers_in(after, language)
    earlier = {table.label: result for table, result in tables_in(before)} if before else {}
    moved = {at.label: _moved(earlier.get(at.label), result) for at, result in tables_in(after)}
    pairs = [
        Paired(at, old.get(at, []), new.get(at, []), moved.get(at, 0))
        for at in new | old
        if at in new or not at.startswith("study.")
    ]
    # Records answer only while nothing rests on them. That one now does is no change of theirs.
    pairs = [
        it
        for it in pairs
        if (it.before and it.after) or not (it.where in earlier and it.where in moved)
    ]
    return sorted(pairs, key=lambda pair: pair.priority, reverse=True)


def lines_of(results: Results, where: str) -> Sequence[Headline]:
    """One table's answers, with its verdict where it has one."""
    language = results["language"]
    return answers_in(results, language).get(where) or [
        Headline(where, it.question, it.answer, it.detail, "", None, "", ())
        for it in answers_of(results, where, language)
    ]


def sections_of(results: Results, where: str, language: Language) -> Sections:
    """What the report shows of a table; nothing where these results have none."""
    kind, _, name = where.partition(".")
    any_results: Any = results
    if name in any_results.get(kind, {}):
        with suppress(*_too_old(results)):
            fmt, around = Formatter(language, results["confidence"]), OtherResults(name, results)
            return presentation_of(kind).sections(any_results[kind][name], fmt, around)
    return Sections(())


def lead_of(results: Results, where: str, language: Language) -> list[Block]:
    return shown(sections_of(results, where, language).lead)


def blocks_of(results: Results, where: str) -> list[Block]:
    sections = sections_of(results, where, results["language"])
    return shown([*sections.lead, *sections.details])


def changed_blocks(before: Results, after: Results, where: str) -> list[Block]:
    """The report's tables that differ, with just the rows that do."""
    old, changed = blocks_of(before, where), list[Block]()
    for block in blocks_of(after, where):
        if isinstance(block, Table) and block not in old:
            same = [it for it in old if isinstance(it, Table) and it.title == block.title]
            known = {tuple(row) for it in same for row in it.rows}
            changed.append(replace(block, rows=[it for it in block.rows if tuple(it) not in known]))
    return changed


def overlaid(
    before: Results | None, after: Results, where: str, language: Language, label: str
) -> list[tuple[Chart, bool]]:
    """A table's first figures, each with what differed `before` in grey, and whether any did."""
    old = _by_axes(lead_of(before, where, language) if before else [])
    charts = []
    for key, chart in _by_axes(lead_of(after, where, language)).items():
        other = old.get(key)
        gone = [it for it in other.marks if it not in chart.marks] if other else []
        if other and (earlier := _greyed(gone, label)):
            x, y = _spanning(other.x, chart.x), _spanning(other.y, chart.y)
            chart = replace(chart, x=x, y=y, marks=[*earlier, *chart.marks])
        charts.append((chart, bool(gone)))
    return charts


def changed_tables(before: Results, after: Results) -> list[str]:
    """Those of `after` whose results differ in any figure."""
    old = dict(tables_in(before))
    return [table.label for table, result in tables_in(after) if old.get(table) != result]


def _moved(old: Any, new: Any) -> int:
    """How many numbers of `new` were not there, or differ by more than rounding."""
    if isinstance(new, dict):
        return sum(_moved(old.get(key) if isinstance(old, dict) else None, new[key]) for key in new)
    if isinstance(new, list):
        earlier = old[: len(new)] if isinstance(old, list) else []
        return sum(starmap(_moved, zip_longest(earlier, new)))
    if not isinstance(new, int | float):
        return 0
    return int(not (isinstance(old, int | float) and math.isclose(old, new, rel_tol=1e-9)))


def _too_old(results: Results) -> tuple[type[Exception], ...]:
    """What a chapter raises for a key that another release did not write. In ours it is a fault."""
    return () if results["provenance"]["code_hash"] == code_hash() else (LookupError, TypeError)


def _answered_one_by_one(results: Results, fmt: Formatter) -> Iterator[Answered]:
    """A table that today's chapter cannot word answers with the figures that its run followed."""
    figures = results["history"][-1]["figures"] if results["history"] else []
    for table, result in tables_in(results):
        where = table.label
        try:
            answers = presentation_of(table.kind).answers(where, result, fmt)
        except _too_old(results):
            answers = [
                Answer(where, figure_name(it, fmt), fmt.show(fmt.amount(it["value"], it["unit"])))
                for it in figures
                if it["where"] == where
            ]
        yield Answered(where, answers, result["verdict"], result["doubts"])


def _wording(line: Headline) -> tuple[object, ...]:
    return line.question, line.answer, line.detail, line.requirement, line.verdict


def _by_axes(blocks: Sequence[Block]) -> dict[tuple[object, ...], Chart]:
    """Charts can be laid over each other where their axes mean the same."""
    seen: Counter[tuple[object, ...]] = Counter()
    charts = {}
    for chart in blocks:
        if isinstance(chart, Chart):
            axes = tuple((axis.title, axis.unit, axis.log) for axis in (chart.x, chart.y))
            charts[*axes, seen[axes]] = chart
            seen[axes] += 1
    return charts


def _greyed(marks: Sequence[Mark], label: str) -> list[Mark]:
    """Shading would hide what lies under it, and is left out."""
    earlier: list[Mark] = []
    for mark in marks:
        if isinstance(mark, Rule):
            earlier.append(replace(mark, thin=True, label=mark.label and f"{mark.label} ({label})"))
        elif not isinstance(mark, Span | Heat | Polygons | Names):
            earlier.append(replace(mark, style=GREY, label=label))
    return earlier


def _spanning(one: Axis, other: Axis) -> Axis:
    # On a logarithmic axis a chart draws what is smaller still along its floor.
    floor = max if other.log else min
    low = None if one.low is None or other.low is None else floor(one.low, other.low)
    high = None if one.high is None or other.high is None else max(one.high, other.high)
    return replace(other, low=low, high=high)
