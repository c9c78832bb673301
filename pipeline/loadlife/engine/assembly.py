"""The report in the order in which it is read: the answers, the questions, the appendices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from loadlife.engine import basis_chapter, history_chapter, signed_report
from loadlife.engine.answers import answered, formatter_for, ranked_warnings, subject
from loadlife.engine.first_page import first_page
from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Results, tables_in
from loadlife.report.blocks import Block, Chapter, Section, Text, shown
from loadlife.report.contents import Contents, NumberedWarning, QuestionPart
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Sections


def render(results: Results, folder: Path | None = None) -> tuple[str, bytes]:
    """The page and the workbook. `folder` is the campaign's, where its pictures lie."""
    from loadlife.report.page import print_page
    from loadlife.report.workbook import print_workbook

    contents = gather(results, folder)
    return print_page(contents), print_workbook(contents)


def anchors(results: Results) -> dict[str, str]:
    """The id in report.html at which each table's evidence starts."""
    return {table.label: f"t{number}" for number, (table, _) in enumerate(tables_in(results), 1)}


def gather(results: Results, folder: Path | None = None) -> Contents:
    fmt, record = formatter_for(results), results["provenance"]
    tables, warnings = answered(results, fmt), _warnings(results, fmt)
    by_label = {table.label: result for table, result in tables_in(results)}
    titles = {where: signed_report.title(where, it, fmt) for where, it in by_label.items()}
    summary = first_page(tables, by_label, warnings, fmt)
    sections = {
        table.label: presentation_of(table.kind).sections(
            result, fmt, OtherResults(table.name, results)
        )
        for table, result in tables_in(results)
    }
    questions = []
    for where in (table.where for table in tables):
        lines = [line for line in summary.lines if line.where == where]
        doubts = [it for it in lines[0].warnings if where in it.undermines]
        others = [it for it in lines[0].warnings if it.where == where and it not in doubts]
        lead = sections[where].lead
        questions.append(QuestionPart(where, titles[where], lines, doubts, others, lead))
    return Contents(
        fmt,
        results["name"],
        results["description"],
        fmt("dateline", run=str(record["run"]), time=fmt.moment(record["time"])),
        summary,
        questions,
        _appendices(results, sections, titles, [table.where for table in tables], fmt),
        warnings,
        anchors(results),
        signed_report.document(results, fmt, folder),
        {where: signed_report.remarks(result, folder) for where, result in by_label.items()},
        [signed_report.edits(results, fmt), signed_report.unused_columns(results, fmt)],
    )


def _warnings(results: Results, fmt: Formatter) -> list[NumberedWarning]:
    remedies = {
        (doubt["where"], doubt["reason"]): doubt["remedy"]
        for _, result in tables_in(results)
        for doubt in result["doubts"]
    }
    return [
        NumberedWarning(
            number,
            it["where"],
            subject(it["where"], fmt),
            it["code"],
            it["message"],
            tuple(it["undermines"]),
            remedies.get((it["where"], it["message"]), ""),
            it.get("accepted", ""),
        )
        for number, it in enumerate(ranked_warnings(results), 1)
    ]


def _appendices(
    results: Results,
    sections: Mapping[str, Sections],
    titles: Mapping[str, str],
    asked: Sequence[str],
    fmt: Formatter,
) -> list[Chapter]:
    def chapter(key: str, parts: Sequence[Section], *introduction: Block) -> Chapter:
        return Chapter(key, fmt(f"chapter.{key}"), parts, introduction)

    details: list[Section] = []
    records: list[Section] = []
    for where in dict.fromkeys([*asked, *sections]):
        own = sections[where]
        blocks = [*(() if where in asked else own.lead), *own.details]
        if shown(blocks) or where not in asked:
            is_record = KINDS[where.partition(".")[0]].holds_records
            (records if is_record else details).append(Section(titles[where], blocks, where))
    papers = [
        Section(titles[where], it.paper, where) for where, it in sections.items() if shown(it.paper)
    ]
    topics = dict.fromkeys(presentation_of(it.where.partition(".")[0]).topic for it in papers)
    sources = map(Text, dict.fromkeys(fmt(f"paper.{topic}") for topic in topics))
    evidence = [
        chapter("details", details),
        chapter("records", records),
        chapter("paper", papers, fmt.text("paper"), *sources),
    ]
    return [
        *(chapter for chapter in evidence if chapter.sections),
        chapter("history", [], *history_chapter.blocks(results["history"], fmt)),
        chapter("methods", basis_chapter.methods(results, fmt), fmt.text("rounding")),
        chapter("provenance", [], *basis_chapter.provenance(results["provenance"], fmt)),
    ]
