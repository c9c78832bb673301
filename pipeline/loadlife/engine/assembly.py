"""The report's chapters, in the order in which they are read."""

from __future__ import annotations

from collections.abc import Sequence

from loadlife.engine import basis_chapter as basis
from loadlife.engine import history_chapter as history
from loadlife.engine.answers import subject, summarise
from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Block, Chapter, Section
from loadlife.report.contents import Caution, Contents
from loadlife.report.page import print_page
from loadlife.report.pen import Pen
from loadlife.report.presentation import Surroundings
from loadlife.report.workbook import print_workbook


def render(results: Results) -> tuple[str, bytes]:
    """The page and the workbook."""
    contents = gather(results)
    return print_page(contents), print_workbook(contents)


def gather(results: Results) -> Contents:
    pen = Pen(results["language"], results["confidence"])
    summary, chapters = summarise(results, pen), _chapters(results, pen)
    tables = [part.where for chapter in chapters for part in chapter.sections if part.where]
    cautions_at: dict[str, list[Caution]] = {}
    for caution in summary.all_cautions:
        cautions_at.setdefault(caution.where, []).append(caution)
    record = results["provenance"]
    return Contents(
        pen,
        results["name"],
        results["description"],
        pen("dateline", run=str(record["run"]), time=pen.moment(record["time"])),
        summary,
        chapters,
        {where: f"t{number}" for number, where in enumerate(tables, 1)},
        cautions_at,
    )


def _chapters(results: Results, pen: Pen) -> list[Chapter]:
    def chapter(key: str, parts: Sequence[Section], *introduction: Block) -> Chapter:
        return Chapter(key, pen(f"chapter.{key}"), parts, introduction)

    questions: list[Section] = []
    records: list[Section] = []
    for table, result in tables_in(results):
        own = presentation_of(table.kind).sections(result, pen, Surroundings(table.name, results))
        section = Section(subject(table.label, pen), [*own.lead, *own.details], table.label)
        (records if KINDS[table.kind].holds_records else questions).append(section)
    evidence = [chapter("questions", questions), chapter("records", records)]
    return [
        *(chapter for chapter in evidence if chapter.sections),
        chapter("history", [], *history.blocks(results["history"], pen)),
        chapter("methods", basis.methods(results, pen), pen.text("rounding")),
        chapter("provenance", [], *basis.provenance(results["provenance"], pen)),
    ]
