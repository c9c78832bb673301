"""The report's chapters, in the order in which they are read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from loadlife.report.blocks import Block, Chapter, Section
from loadlife.report.chapters import (
    basis,
    bench,
    fatigue,
    field,
    fleet,
    hinge,
    history,
    replacements,
    strength,
    structure,
)
from loadlife.report.pen import Pen
from loadlife.report.summary import Caution, Summary, subject, summarise
from loadlife.results.document import Results

Result = TypeVar("Result")


@dataclass(frozen=True)
class Contents:
    pen: Pen
    title: str
    description: str
    dateline: str
    summary: Summary
    chapters: Sequence[Chapter]
    anchors: Mapping[str, str]
    """For each campaign table. Users' names never become ids."""
    cautions_at: Mapping[str, Sequence[Caution]]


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
    def sections(
        kind: str,
        tables: Mapping[str, Result],
        blocks: Callable[[Result, Pen], Sequence[Block | None]],
    ) -> list[Section]:
        return [
            Section(subject(f"{kind}.{name}", pen), blocks(result, pen), f"{kind}.{name}")
            for name, result in tables.items()
        ]

    def chapter(key: str, parts: Sequence[Section], *introduction: Block) -> Chapter:
        return Chapter(key, pen(f"chapter.{key}"), parts, introduction)

    records = [
        Section(
            subject(f"field.{name}", pen),
            field.blocks(result, _used_channels(name, results), pen),
            f"field.{name}",
        )
        for name, result in results["field"].items()
    ]
    hinges = sections(
        "hinge",
        results["hinge"],
        lambda life, pen: hinge.blocks(life, results["bench"][life["bench"]], pen),
    )
    elements = [
        *sections("part", results["part"], strength.part_blocks),
        *sections("rope", results["rope"], strength.rope_blocks),
        *sections("limit_state", results["limit_state"], strength.limit_state_blocks),
        *sections("structure", results["structure"], structure.blocks),
    ]
    evidence = [
        chapter("records", records),
        chapter("benches", sections("bench", results["bench"], bench.blocks)),
        chapter("hinges", hinges, *hinge.introduction(pen)),
        chapter("strength", elements, pen.text("strength")),
        chapter("fatigue", sections("fatigue", results["fatigue"], fatigue.blocks)),
        chapter("fleet", sections("fleet", results["fleet"], fleet.blocks), pen.text("fleet")),
        chapter(
            "replacements", sections("replacements", results["replacements"], replacements.blocks)
        ),
    ]
    return [
        *(chapter for chapter in evidence if chapter.sections),
        chapter("history", [], *history.blocks(results["history"], pen)),
        chapter("methods", basis.methods(results, pen), pen.text("rounding")),
        chapter("provenance", [], *basis.provenance(results["provenance"], pen)),
    ]


def _used_channels(field_name: str, results: Results) -> set[str]:
    elements = [
        *results["part"].values(),
        *results["rope"].values(),
        *results["limit_state"].values(),
    ]
    references = [
        *(life["load"]["channel"] for life in results["hinge"].values()),
        *(damage["channel"] for damage in results["fatigue"].values()),
        *(quantity["channel"] for element in elements for quantity in element["inputs"].values()),
    ]
    prefix = f"{field_name}."
    return {ref.removeprefix(prefix) for ref in references if ref and ref.startswith(prefix)}
