"""A study's answers, its table of cases and its chart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from loadlife.report.blocks import Answer, Block, Cell, Entry, Rows, Table
from loadlife.report.figures.marks import (
    STYLES,
    Axis,
    Band,
    Chart,
    Line,
    Marks,
    Points,
    Rule,
    Whiskers,
)
from loadlife.report.formatter import NOTHING, Formatter
from loadlife.report.presentation import OtherResults, Presentation, Sections, TrackedFigure
from loadlife.report.wording import sentence
from loadlife.subjects.study.results import Case, CaseAnswer, Solution, StudyResult, VariedNumber

_MOST_ROWS = 24
_MOST_NAMED = 4
_LOG_FROM = 20
"""Figures that span this factor get a logarithmic axis."""


def answers(where: str, study: StudyResult, fmt: Formatter) -> list[Answer]:
    found = [_best(where, study, fmt)] if study["cases"] else []
    if solution := study["solution"]:
        question = fmt("study.solve", key=solution["key"], tables=", ".join(solution["tables"]))
        proven = fmt("study.proven", value=_solved(solution, "proven", fmt))
        found.append(Answer(where, question, _solved(solution, "estimate", fmt), proven))
    return found


def _best(where: str, study: StudyResult, fmt: Formatter) -> Answer:
    question, best, table = (
        fmt("study.best", count=len(study["cases"])),
        study["best"],
        study["governing"],
    )
    if best is None or table is None:
        return Answer(where, question, fmt("study.no_best"))
    case = study["cases"][best]
    answer = case["answers"][table]
    detail = [fmt("study.figure", table=table, name=answer["name"], value=_value(answer, fmt))]
    if case["verdict"]:
        met = sum(it["verdict"] == "met" for it in study["cases"].values())
        detail.append(fmt(f"study.verdict.{case['verdict']}", met=met, count=len(study["cases"])))
    if doubts := _doubts(case, study):
        detail.append(fmt("study.in_doubt", codes=doubts))
    if rivals := study["as_good"]:
        names = "; ".join(rivals[:_MOST_NAMED] + ["…"] * (len(rivals) > _MOST_NAMED))
        detail.append(fmt("study.as_good", names=names))
    elif sum(bool(it["answers"]) for it in study["cases"].values()) > 1:
        detail.append(fmt("study.clear"))
    return Answer(where, question, best, " ".join(detail), rests_on=study["sources"])


def _doubts(case: Case, study: StudyResult) -> str:
    compared = (it for table, it in case["answers"].items() if table in study["compared"])
    return ", ".join(dict.fromkeys(code for it in compared for code in it["doubts"]))


def _solved(solution: Solution, which: str, fmt: Formatter) -> str:
    value = solution["estimate"] if which == "estimate" else solution["proven"]
    if value is None:
        throughout = solution["bound_holds_throughout"]
        throughout |= which == "estimate" and solution["estimate_holds_throughout"]
        return fmt("study.any_value" if throughout else "study.no_value")
    shown = value if isinstance(value, str) else fmt.show(fmt.given(value, solution["unit"]))
    return fmt(f"study.{solution['safe_side']}", value=shown) if solution["safe_side"] else shown


def sections(study: StudyResult, fmt: Formatter, around: OtherResults) -> Sections:
    solution, table = study["solution"], study["governing"]
    search = _search_chart(solution, fmt) if solution else None
    trials = _trials_table(solution, fmt) if solution else None
    if not study["cases"]:
        return Sections([search], [trials])
    tables = study["compared"]
    charts = {it: _chart(study, it, fmt) for it in tables}
    lead: list[Block | None] = [charts.pop(table or "", None), _cases_table(study, tables, fmt)]
    refused = ([name, it["error"]] for name, it in study["cases"].items() if it["error"])
    lead.append(fmt.table("study_refused", "study_case reason", refused))
    return Sections(lead, [*charts.values(), _answers_table(study, fmt), search, trials])


def _value(answer: CaseAnswer, fmt: Formatter) -> Cell:
    if answer["value"] is None:
        return Cell("∞")
    if answer["larger_is_safer"]:
        return fmt.with_lower(answer["value"], answer["cautious"], answer["unit"])[0]
    return (
        fmt.amount(answer["value"], answer["unit"]) if answer["unit"] else fmt.pf(answer["value"])
    )


def _bound(answer: CaseAnswer, fmt: Formatter) -> Cell:
    if answer["larger_is_safer"]:
        return fmt.with_lower(answer["value"], answer["cautious"], answer["unit"])[1]
    bound = answer["cautious"]
    return fmt.amount(bound, answer["unit"], 3, "up") if answer["unit"] else fmt.pf_upper(bound)


def _ratio(answer: CaseAnswer, fmt: Formatter) -> Cell:
    cell = fmt.amount(answer["ratio"])
    unclear = answer["differs"] is False and answer["ratio"] not in (None, 1)
    return replace(cell, text=f"({cell.text})") if unclear else cell


def _cases_table(study: StudyResult, tables: Sequence[str], fmt: Formatter) -> Table:
    """The cases against the answers. Beyond two answers, bounds and ratios stand in the details."""
    sound = {name: case for name, case in study["cases"].items() if not case["error"]}
    wide = len(tables) <= 2
    columns, rows = [fmt.label("study_case")], {name: list[Entry]([name]) for name in sound}
    for table in tables:
        named = next(
            it["answers"][table]["name"] for it in sound.values() if table in it["answers"]
        )
        columns += [
            f"{table}: {named}",
            *(map(fmt.label, ("study_bound", "study_ratio")) if wide else ()),
        ]
        for name, case in sound.items():
            cells = [NOTHING] * 3
            if answer := case["answers"].get(table):
                value = replace(_value(answer, fmt), verdict=answer["verdict"] or "")
                cells = [value, _bound(answer, fmt), _ratio(answer, fmt)]
            rows[name] += cells if wide else cells[:1]
    columns += map(fmt.label, ("verdict", "study_estimate", "study_proven", "remark"))
    for name, case in sound.items():
        solution = case["solution"]
        solved = [
            _solved(solution, it, fmt) if solution else NOTHING for it in ("estimate", "proven")
        ]
        rank = "is_best" if name == study["best"] else "is_as_good" * (name in study["as_good"])
        remarks = filter(None, [rank and fmt(f"study.{rank}"), _doubts(case, study)])
        rows[name] += [
            fmt.verdict(case["verdict"]) or NOTHING,
            *solved,
            "; ".join(remarks) or NOTHING,
        ]
    kept = [n for n in range(len(columns)) if any(row[n] != NOTHING for row in rows.values())]
    return Table(
        fmt("table.study_cases"),
        [columns[n] for n in kept],
        [[row[n] for n in kept] for row in rows.values()],
        fmt("table.study_cases.note") if wide else "",
        _MOST_ROWS,
        "study_cases",
    )


def _answers_table(study: StudyResult, fmt: Formatter) -> Table:
    def row(name: str, table: str, it: CaseAnswer) -> list[Entry | None]:
        differs = None if it["differs"] is None else fmt(f"study.differs.{it['differs']}".lower())
        return [
            *(name, table, _value(it, fmt), _bound(it, fmt), fmt.verdict(it["verdict"])),
            *(fmt.amount(it["ratio"]), fmt.amount(it["ratio_lower"], rounding="down")),
            *(fmt.amount(it["ratio_upper"], rounding="up"), differs),
        ]

    rows = (
        row(name, table, answer)
        for name, case in study["cases"].items()
        for table, answer in case["answers"].items()
        if table in study["compared"]
    )
    columns = (
        "study_case item value study_bound verdict study_ratio study_from study_to study_differs"
    )
    return fmt.table("study_answers", columns, rows, 200)


def _axis(answers: Sequence[CaseAnswer]) -> Axis:
    values = [it for answer in answers for it in (answer["value"], answer["required"]) if it]
    log = bool(values) and max(values) > _LOG_FROM * min(values)
    return Axis(sentence(answers[0]["name"]), answers[0]["unit"], log=log, from_zero=not log)


def _requirement(answers: Sequence[CaseAnswer]) -> float | None:
    required = {answer["required"] for answer in answers}
    return required.pop() if len(required) == 1 else None


def _ends(answer: CaseAnswer) -> tuple[float | None, float | None]:
    """The cautious bound alone, since that is what a verdict rests on."""
    ends = answer["cautious"], answer["value"]
    return (None, None) if None in ends else ends if answer["larger_is_safer"] else ends[::-1]


def _chart(study: StudyResult, table: str, fmt: Formatter) -> Chart:
    found = {
        name: it["answers"][table] for name, it in study["cases"].items() if table in it["answers"]
    }
    unit = next(iter(found.values()))["unit"]
    found = {name: it for name, it in found.items() if it["unit"] == unit}
    number = study["varied_number"]
    if number and len(set(number["series"].values())) <= STYLES:
        return _against_number(found, number, table, fmt)
    return _by_case(dict([*found.items()][:_MOST_ROWS]), table, fmt)


def _by_case(found: Mapping[str, CaseAnswer], table: str, fmt: Formatter) -> Chart:
    shown, rows = [*found.values()], range(len(found))
    low, high = zip(*map(_ends, shown), strict=True)
    marks: Marks = [
        Whiskers(rows, low, high, fmt.label("study_bound"), level=True) if any(high) else None,
        Points([it["value"] for it in shown], rows, fmt("study.estimate")),
        Rule("x", _requirement(shown), fmt("study.required")),
    ]
    y = Axis("", names=[*found])
    return fmt.chart("study_cases", _axis(shown), y, marks, wide=True, table=table)


def _against_number(
    found: Mapping[str, CaseAnswer], number: VariedNumber, table: str, fmt: Formatter
) -> Chart:
    shown, marks = [*found.values()], Marks()
    for style, series in enumerate(dict.fromkeys(number["series"].values())):
        names = [name for name in found if number["series"][name] == series]
        names.sort(key=number["values"].__getitem__)
        x, y = [number["values"][it] for it in names], [found[it]["value"] for it in names]
        low, high = ([_ends(found[it])[end] for it in names] for end in (0, 1))
        marks += [Line(x, y, series or fmt("study.estimate"), style), Points(x, y, style=style)]
        marks.append(Whiskers(x, low, high, style=style))
    marks.append(Rule("y", _requirement(shown), fmt("study.required")))
    x_axis = Axis(number["key"], number["unit"])
    return fmt.chart("study_number", x_axis, _axis(shown), marks, wide=True, table=table)


def _search_chart(solution: Solution, fmt: Formatter) -> Chart | None:
    if not (trials := solution["trials"]):
        return None
    table, shown = trials[0]["table"], [trial["answer"] for trial in trials]
    if solution["among"]:
        return _by_case({trial["label"]: trial["answer"] for trial in trials}, table, fmt)
    x, required = [trial["at"] for trial in trials], [it["required"] for it in shown]
    low, high = zip(*map(_ends, shown), strict=True)
    marks: Marks = [
        Band(x, low, high, fmt.label("study_bound")) if any(high) else None,
        Line(x, [it["value"] for it in shown], fmt("study.estimate")),
        Line(x, required, fmt("study.required"), style=1),
        *_solution_rules(solution, fmt),
    ]
    x_axis = Axis(solution["key"], solution["unit"])
    return fmt.chart("study_search", x_axis, _axis(shown), marks, wide=True, table=table)


def _solution_rules(solution: Solution, fmt: Formatter) -> Iterator[Rule]:
    for value in dict.fromkeys([solution["estimate"], solution["proven"]]):
        if isinstance(value, float):
            yield Rule("x", value, fmt.show(fmt.given(value, solution["unit"])), thin=True)


def _trials_table(solution: Solution, fmt: Formatter) -> Table:
    rows: Rows = (
        [it["label"], it["table"], _value(it["answer"], fmt), _bound(it["answer"], fmt)]
        for it in solution["trials"]
    )
    return fmt.table("study_trials", "settings item value study_bound", rows)


def followed(study: StudyResult) -> Iterator[TrackedFigure]:
    solution = study["solution"]
    if solution and not solution["among"] and not isinstance(solution["proven"], str):
        yield TrackedFigure("solved-value", solution["proven"], solution["unit"])


PRESENTATION = Presentation(answers, sections, "study", followed)
