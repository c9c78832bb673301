"""A structure: its sections side by side, and their sizes at equal strength."""

from __future__ import annotations

from loadlife.report.blocks import Answer, Rows
from loadlife.report.formatter import Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections
from loadlife.subjects.strength.chapter import risk
from loadlife.subjects.strength.chapter.elements import mass_change
from loadlife.subjects.strength.results import StructureResult


def answers(where: str, structure: StructureResult, fmt: Formatter) -> list[Answer]:
    members = [f"{member['kind']}.{name}" for name, member in structure["sections"].items()]
    equal = structure["equal_strength"]
    saved = equal["mass_saved"] if equal else None
    detail = (
        "" if saved is None else fmt("answer.at_equal_strength", change=mass_change(saved, fmt))
    )
    return [
        risk.answer(where, structure, members, fmt),
        Answer(where, fmt.label("weakest"), structure["weakest"], detail),
    ]


def sections(structure: StructureResult, fmt: Formatter, around: OtherResults) -> Sections:
    rows: Rows = (
        [
            name,
            risk.pf_cell(member["failure_probability"], member["failure_probability_below"], fmt),
            fmt.decimals(member["beta"]),
            member["solve"] and risk.variable(member["solve"], fmt),
            fmt.given(member["current"], member["unit"] or ""),
            fmt.amount(member["equal_strength"], member["unit"] or "", 3, "up"),
            fmt.share(member["mass_saved"]),
        ]
        for name, member in structure["sections"].items()
    )
    covers = risk.covers(risk.judged(structure), structure, fmt)
    equal, required = structure["equal_strength"], structure["required_reliability"]
    return Sections(
        [
            fmt.table(
                "members",
                "section pf beta solved present equal_strength mass_saved",
                rows,
                covers=covers,
            )
        ],
        [
            risk.table(structure, fmt),
            risk.machines(structure, fmt),
            fmt.facts(
                "structure",
                weakest=structure["weakest"],
                shared="; ".join(" = ".join(group) for group in structure["shared"]),
                pf_if_independent=fmt.pf(structure["failure_probability_if_independent"]),
                required_reliability=fmt.target(required),
            ),
            equal
            and fmt.facts(
                "equal_strength",
                target=fmt.target(equal["reliability"]) or fmt("level_of_weakest"),
                section_pf=fmt.pf(equal["section_failure_probability"]),
                whole_pf=fmt.pf(equal["failure_probability"]),
                mass_saved=fmt.share(equal["mass_saved"]),
            ),
            risk.service_chart(structure, fmt),
            risk.shares(structure, fmt),
        ],
    )


PRESENTATION = Presentation(answers, sections, "structure", risk.followed)
