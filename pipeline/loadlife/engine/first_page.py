"""The report's first page: the verdict on the whole, what limits the machine, and every answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from loadlife.engine.answers import Answered, headlines_of, subject
from loadlife.engine.results import Judged
from loadlife.report.blocks import Answer, Entry, Limit, Table
from loadlife.report.contents import AnswerLine, FirstPage, NumberedWarning
from loadlife.report.formatter import Formatter
from loadlife.units import known_unit

MOST_NAMED = 5


def first_page(
    tables: Sequence[Answered],
    results: Mapping[str, Judged],
    warnings: Sequence[NumberedWarning],
    fmt: Formatter,
) -> FirstPage:
    at: dict[str, list[NumberedWarning]] = {}
    for warning in warnings:
        at.setdefault(warning.where, []).append(warning)
    rests_on = {it.where: {on for one in it.answers for on in one.rests_on} for it in tables}
    lines = []
    for table in tables:
        kind, _, name = table.where.partition(".")
        bearing = {c for where in _reach(table.where, rests_on) for c in at.get(where, [])}
        bearing |= {warning for warning in warnings if table.where in warning.undermines}
        result = results[table.where]
        told = {(it["where"], it["message"]) for it in result.get("accepted", ())}
        accepted = [it for it in warnings if it.accepted and (it.where, it.message) in told]
        bearing |= set(accepted)
        ordered = sorted(bearing, key=lambda c: (table.where not in c.undermines, c.number))
        for line in headlines_of(table, fmt):
            lines.append(
                AnswerLine(
                    table.where,
                    fmt.word("kind", kind),
                    result.get("title") or name,
                    line.question,
                    line.answer,
                    line.detail,
                    line.requirement,
                    fmt.verdict(line.verdict),
                    ordered,
                    line.advice,
                    result.get("firm") is not False,
                    accepted if line.accepted else (),
                )
            )
    judged = [table for table in tables if table.verdict]
    return FirstPage(
        _conclusion(judged, fmt),
        judged[0].verdict if judged else None,
        list(_limits([answer for table in tables for answer in table.answers], fmt)),
        lines,
        [_answers_table(tables, fmt), warnings_table(warnings, fmt)],
    )


def warnings_table(warnings: Sequence[NumberedWarning], fmt: Formatter) -> Table:
    rows = (
        [
            str(it.number),
            it.where,
            it.code,
            it.message,
            ", ".join(it.undermines),
            it.remedy,
            it.accepted,
        ]
        for it in warnings
    )
    columns = "number item code message undermines remedy accepted_because"
    return fmt.table("warnings", columns, rows, whole=True)


def _answers_table(tables: Sequence[Answered], fmt: Formatter) -> Table:
    rows: list[list[Entry | None]] = []
    for table in tables:
        for answer, line in zip(table.answers, headlines_of(table, fmt), strict=True):
            reasons = " ".join(doubt["reason"] for doubt in line.doubts)
            remedies = " ".join(dict.fromkeys(doubt["remedy"] for doubt in line.doubts))
            rows.append(
                [
                    *(table.where, answer.question, answer.answer, answer.detail),
                    *(answer.requirement, fmt.verdict(line.verdict), reasons, remedies),
                    *(" ".join(line.advice), " ".join(line.accepted)),
                ]
            )
    columns = "item question answer answer_detail requirement verdict doubt remedy advice accepted"
    return fmt.table("answers", columns, rows, whole=True)


def _reach(where: str, rests_on: Mapping[str, set[str]]) -> Iterator[str]:
    yield where
    for source in rests_on.get(where, ()):
        yield from _reach(source, rests_on)


def _conclusion(judged: Sequence[Answered], fmt: Formatter) -> str:
    if not judged:
        return fmt("verdict.none")
    sentences = []
    for verdict, key in (("not-met", "verdict.unmet"), ("unproven", "verdict.unproven")):
        if named := [subject(table.where, fmt) for table in judged if table.verdict == verdict]:
            names = ", ".join(named[:MOST_NAMED] + (["…"] if len(named) > MOST_NAMED else []))
            sentences.append(fmt(key, count=len(named), all=len(judged), names=names))
    all_met = "verdict.met" if len(judged) > 1 else "verdict.one_met"
    return " ".join(sentences) or fmt(all_met, count=len(judged))


def _limits(found: Sequence[Answer], fmt: Formatter) -> Iterator[tuple[str, str]]:
    """The worst answer of each comparable kind, where there is a choice of answers."""
    rivals: dict[tuple[str, object], list[tuple[float, Answer]]] = {}
    for answer in found if len(found) > 1 else ():
        if limit := answer.limit:
            dimension, rank = _comparable(limit)
            rivals.setdefault((limit.kind, dimension), []).append((rank, answer))
    for (kind, _), ranked in rivals.items():
        _, worst = min(ranked, key=lambda item: item[0])
        yield fmt(f"limit.{kind}"), f"{subject(worst.where, fmt)} — {worst.answer}"


def _comparable(limit: Limit) -> tuple[object, float]:
    unit = known_unit(limit.unit)
    return (unit.dimension, limit.rank * unit.factor) if unit else (limit.unit, limit.rank)
