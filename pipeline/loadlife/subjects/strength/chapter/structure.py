"""A structure: its sections side by side, and their sizes at equal strength."""

from __future__ import annotations

from loadlife.report.blocks import Answer, Rows
from loadlife.report.pen import Pen
from loadlife.report.presentation import Presentation, Sections, Surroundings
from loadlife.subjects.strength.chapter import risk
from loadlife.subjects.strength.chapter.elements import mass_change
from loadlife.subjects.strength.results import StructureResult


def answers(where: str, structure: StructureResult, pen: Pen) -> list[Answer]:
    members = [f"{member['kind']}.{name}" for name, member in structure["sections"].items()]
    equal = structure["equal_strength"]
    saved = equal["mass_saved"] if equal else None
    detail = (
        "" if saved is None else pen("answer.at_equal_strength", change=mass_change(saved, pen))
    )
    return [
        risk.answer(where, structure, members, pen),
        Answer(where, pen.label("weakest"), structure["weakest"], detail),
    ]


def sections(structure: StructureResult, pen: Pen, around: Surroundings) -> Sections:
    rows: Rows = (
        [
            name,
            risk.pf_cell(member["failure_probability"], member["failure_probability_below"], pen),
            pen.decimals(member["beta"]),
            member["solve"] and risk.variable(member["solve"], pen),
            pen.given(member["current"], member["unit"] or ""),
            pen.amount(member["equal_strength"], member["unit"] or "", 3, "up"),
            pen.share(member["mass_saved"]),
        ]
        for name, member in structure["sections"].items()
    )
    covers = risk.covers(risk.judged(structure), structure, pen)
    equal, required = structure["equal_strength"], structure["required_reliability"]
    return Sections(
        [
            pen.table(
                "members",
                "section pf beta solved present equal_strength mass_saved",
                rows,
                covers=covers,
            )
        ],
        [
            risk.table(structure, pen),
            risk.machines(structure, pen),
            pen.facts(
                "structure",
                weakest=structure["weakest"],
                shared="; ".join(" = ".join(group) for group in structure["shared"]),
                pf_if_independent=pen.pf(structure["failure_probability_if_independent"]),
                required_reliability=pen.target(required),
            ),
            equal
            and pen.facts(
                "equal_strength",
                target=pen.target(equal["reliability"]) or pen("level_of_weakest"),
                section_pf=pen.pf(equal["section_failure_probability"]),
                whole_pf=pen.pf(equal["failure_probability"]),
                mass_saved=pen.share(equal["mass_saved"]),
            ),
            risk.service_chart(structure, pen),
            risk.shares(structure, pen),
        ],
    )


PRESENTATION = Presentation(answers, sections, "structure", risk.followed)
