"""Check a study's keys; then compute, compare and rank its cases."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from loadlife.campaign.changes import Key, dotted, parts_of
from loadlife.errors import InputError, Mistakes
from loadlife.notices import Notice
from loadlife.store.runs import Verdict
from loadlife.subjects.judging import JudgedFigure
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.study.results import Case, CaseWarning, Solution, StudyResult
from loadlife.subjects.study.schema import Study
from loadlife.subjects.study.step.cases import left_out, plan_cases, stated_in, varied_number
from loadlife.subjects.study.step.comparing import answer_of, is_as_good, ranked
from loadlife.subjects.study.step.keys import require_table, types_of
from loadlife.subjects.study.step.solving import Search, required_tables
from loadlife.subjects.versions import Version

_WORST_FIRST: tuple[Verdict, ...] = ("not-met", "unproven", "met")
_CASES_NAMED = 6


def check(study: Study, context: Context) -> None:
    mistakes = Mistakes()
    for key in study.varied:
        with mistakes.collect(context.where("vary")):
            types_of(context, key)
    for name, case in study.cases.items():
        with mistakes.collect(context.where("cases", name)):
            for key in [*left_out(case), *dict(stated_in(case))]:
                types_of(context, key, may_add=True)
    if study.solve:
        with mistakes.collect(context.where("solve")):
            types_of(context, parts_of(study.solve.key))
            if study.solve.table:
                require_table(context, parts_of(study.solve.table))
            if parts_of(study.solve.key) in study.varied:
                raise InputError(f"{study.solve.key} is both varied and solved for", "Choose one.")
    mistakes.raise_any()


def run(study: Study, context: Context) -> Outcome[StudyResult]:
    base, planned, level = (
        context.versions.compute({}),
        plan_cases(study, context),
        context.confidence,
    )
    named = {f"{name} of {context.label}": case.changes for name, case in planned.items()}
    versions = dict(zip(planned, context.versions.compute_all(named), strict=True))
    tables = _compared(base, versions)
    notices: list[Notice] = []

    def solved(name: str | None, changes: Mapping[Key, Any]) -> Solution | None:
        if study.solve is None:
            return None
        required = required_tables(study.solve, context, [base, *versions.values()])
        search = Search(study.solve, required, changes, context)
        solution = search.solution()
        # A case without a solution shows that in its own row.
        notices.extend(search.notices(solution) if name is None else ())
        return solution

    cases: dict[str, Case] = {}
    for name, version in versions.items():
        answers = {
            table: answer_of(table, version, first, level)
            for table in version.figures
            for first in [next(it for it in versions.values() if table in it.figures)]
        }
        verdicts = [version.verdicts.get(table) for table in tables]
        cases[name] = {
            "changes": _as_json(planned[name].changes),
            "error": version.refusal,
            "answers": answers,
            "verdict": next((it for it in _WORST_FIRST if it in verdicts), None),
            "solution": None if version.refusal else solved(name, planned[name].changes),
        }
    order = ranked(versions, tables)
    best, *others = order or [None]
    warnings = _new_warnings(base, versions)
    result: StudyResult = {
        "cases": cases,
        "compared": tables,
        "best": best,
        "as_good": [
            name
            for name in others
            if name and best and is_as_good(versions[name], versions[best], tables, level)
        ],
        "governing": order[best] if best else None,
        "sources": sorted(
            {it for one in versions.values() for at in tables for it in one.sources.get(at, ())}
        ),
        "varied_number": varied_number(study, planned),
        "solution": solved(None, {}),
        "case_warnings": warnings,
    }
    return Outcome(result, [*notices, *_notices(versions, tables, warnings)])


def _compared(base: Version, versions: Mapping[str, Version]) -> list[str]:
    """The tables whose answer some case moves; or else those that a case at least reaches."""
    moved, reached = set(), set()
    for version in versions.values():
        for table, figure in version.figures.items():
            before = base.figures.get(table)
            if not (
                before and _same(figure, before) and version.verdicts[table] == base.verdicts[table]
            ):
                moved.add(table)
            if version.keys[table] != base.keys.get(table):
                reached.add(table)
    return [table for table in base.keys if table in (moved or reached)]


def _same(figure: JudgedFigure, other: JudgedFigure) -> bool:
    return math.isclose(figure.value, other.value) and figure.required == other.required


def _new_warnings(base: Version, versions: Mapping[str, Version]) -> list[CaseWarning]:
    known = {(it.code, it.where) for it in base.warnings}
    found: dict[tuple[str, str], CaseWarning] = {}
    for name, version in versions.items():
        for code, where, message in version.warnings:
            if (code, where) not in known:
                new = CaseWarning(code=code, where=where, message=message, cases=[])
                cases = found.setdefault((code, where), new)["cases"]
                cases += [] if name in cases else [name]
    return list(found.values())


def _notices(
    versions: Mapping[str, Version], tables: list[str], warnings: list[CaseWarning]
) -> Iterator[Notice]:
    if refused := {name: it.refusal for name, it in versions.items() if it.refusal}:
        first = next(iter(refused.values()))
        yield Notice("case-refused", {"cases": _listed(list(refused)), "refusal": first})
    if not tables and len(refused) < len(versions):
        yield Notice("study-moves-nothing")
    for it in warnings:
        values = {"cases": _listed(it["cases"]), "where": it["where"], "message": it["message"]}
        yield Notice(it["code"], values, text="study.in-cases")


def _listed(names: list[str]) -> str:
    more = len(names) - _CASES_NAMED
    return "; ".join(names[:_CASES_NAMED]) + (f"; … (+{more})" if more > 0 else "")


def _as_json(changes: Mapping[Key, Any]) -> dict[str, Any]:
    """TOML has dates, nan and inf, which JSON holds only as text."""
    text = json.dumps({dotted(key): value for key, value in changes.items()}, default=str)
    plain: dict[str, Any] = json.loads(text, parse_constant=str)
    return plain


STEP = Step(check, run)
