"""The report in the order in which it is read: the answers, the questions, the appendices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from loadlife.engine import basis_chapter, history_chapter
from loadlife.engine.answers import answered, formatter_for, ranked_warnings, subject
from loadlife.engine.first_page import first_page
from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Block, Chapter, Section, shown
from loadlife.report.contents import Caution, Contents, QuestionPart
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import Sections, Surroundings


def render(results: Results, folder: Path | None = None) -> tuple[str, bytes]:
    """The page and the workbook."""
    from loadlife.report.page import print_page
    from loadlife.report.workbook import print_workbook

    contents = gather(results)
    return print_page(contents), print_workbook(contents)


def anchors(results: Results) -> dict[str, str]:
    """The id in report.html at which each table's evidence starts."""
    return {table.label: f"t{number}" for number, (table, _) in enumerate(tables_in(results), 1)}


def gather(results: Results) -> Contents:
    fmt, record = formatter_for(results), results["provenance"]
    tables, cautions = answered(results, fmt), _cautions(results, fmt)
    summary = first_page(tables, cautions, fmt)
    sections = {
        table.label: presentation_of(table.kind).sections(
            result, fmt, Surroundings(table.name, results)
        )
        for table, result in tables_in(results)
    }
    questions = []
    for where in (table.where for table in tables):
        lines = [line for line in summary.lines if line.where == where]
        doubts = [it for it in lines[0].cautions if where in it.undermines]
        others = [it for it in lines[0].cautions if it.where == where and it not in doubts]
        title = subject(where, fmt)
        questions.append(QuestionPart(where, title, lines, doubts, others, sections[where].lead))
    return Contents(
        fmt,
        results["name"],
        results["description"],
        fmt("dateline", run=str(record["run"]), time=fmt.moment(record["time"])),
        summary,
        questions,
        _appendices(results, sections, [table.where for table in tables], fmt),
        cautions,
        anchors(results),
    )


def _cautions(results: Results, fmt: Formatter) -> list[Caution]:
    remedies = {
        (doubt["where"], doubt["reason"]): doubt["remedy"]
        for _, result in tables_in(results)
        for doubt in result["doubts"]
    }
    return [
        Caution(
            number,
            it["where"],
            subject(it["where"], fmt),
            it["code"],
            it["message"],
            tuple(it["undermines"]),
            remedies.get((it["where"], it["message"]), ""),
        )
        for number, it in enumerate(ranked_warnings(results), 1)
    ]


def _appendices(
    results: Results, sections: Mapping[str, Sections], asked: Sequence[str], fmt: Formatter
) -> list[Chapter]:
    def chapter(key: str, parts: Sequence[Section], *introduction: Block) -> Chapter:
        return Chapter(key, fmt(f"chapter.{key}"), parts, introduction)

    details: list[Section] = []
    records: list[Section] = []
    for where in dict.fromkeys([*asked, *sections]):
        own = sections[where]
        blocks = [*(() if where in asked else own.lead), *own.details, *own.paper]
        if shown(blocks):
            is_record = KINDS[where.partition(".")[0]].holds_records
            (records if is_record else details).append(Section(subject(where, fmt), blocks, where))
    evidence = [chapter("details", details), chapter("records", records)]
    return [
        *(chapter for chapter in evidence if chapter.sections),
        chapter("history", [], *history_chapter.blocks(results["history"], fmt)),
        chapter("methods", basis_chapter.methods(results, fmt), fmt.text("rounding")),
        chapter("provenance", [], *basis_chapter.provenance(results["provenance"], fmt)),
    ]
