"""Each table's answers with its verdict, for the terminal, the report and the workbench."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Judged, Results, ResultWarning, tables_in
from loadlife.report.blocks import Answer
from loadlife.report.formatter import Formatter
from loadlife.store.runs import Doubt, Verdict
from loadlife.subjects.judging import USED_UP
from loadlife.texts import say


@dataclass(frozen=True)
class Answered:
    """One table. Its first answer is the main one."""

    where: str
    answers: Sequence[Answer]
    verdict: Verdict | None
    doubts: Sequence[Doubt]
    advice: Sequence[str] = ()
    """For `not-met`: the shortfall, what would meet it, and whether it is firm. Sentences."""
    accepted: Sequence[str] = ()
    """Each warning that the user has accepted, with the reason. Sentences."""
    failed: bool = False
    """A part is past its limit already, whatever the requirement."""

    @property
    def urgency(self) -> int:
        """Not met or failed, unproven, in doubt without a requirement, met, and then the rest."""
        if self.failed:
            return 0
        if self.verdict is None:
            return 2 if self.doubts else 4
        return {"not-met": 0, "unproven": 1, "met": 3}[self.verdict]


@dataclass(frozen=True)
class Headline:
    """An answer as plain text. A table's verdict and doubts stand with one of its answers."""

    where: str
    question: str
    answer: str
    detail: str
    requirement: str
    verdict: Verdict | None
    verdict_words: str
    doubts: Sequence[Doubt]
    advice: Sequence[str] = ()
    accepted: Sequence[str] = ()

    @property
    def judgement(self) -> str:
        """The verdict with the requirement that it is about; empty without one."""
        return ": ".join(filter(None, [self.verdict_words, self.requirement]))


def formatter_for(results: Results) -> Formatter:
    return Formatter(results["language"], results["confidence"])


def answered(results: Results, fmt: Formatter) -> list[Answered]:
    """Those in doubt first. A table of records answers only where nothing rests on it."""
    questions: list[Answered] = []
    records: list[Answered] = []
    failed = {it["where"] for it in results.get("alerts", ()) if it["event"] == USED_UP}
    for table, result in tables_in(results):
        answers = presentation_of(table.kind).answers(table.label, result, fmt)
        found = Answered(
            table.label,
            answers,
            result["verdict"],
            result["doubts"],
            advice_of(result),
            [say("accepted", results["language"], **it) for it in result.get("accepted", ())],
            table.label in failed,
        )
        (records if KINDS[table.kind].holds_records else questions).append(found)
    used = {where for table in questions for answer in table.answers for where in answer.rests_on}
    questions += [table for table in records if table.where not in used]
    return sorted(questions, key=lambda table: table.urgency)


def advice_of(result: Judged) -> list[str]:
    shortfall = result.get("shortfall")
    advice = [*result.get("would_meet", ()), *result.get("would_confirm", ())]
    return [shortfall["text"], *(it["text"] for it in advice)] if shortfall else []


def headlines(results: Results) -> list[Headline]:
    """The answers of the report's first page, in the campaign's language."""
    fmt = formatter_for(results)
    return [line for table in answered(results, fmt) for line in headlines_of(table, fmt)]


def headlines_of(table: Answered, fmt: Formatter) -> Iterator[Headline]:
    judged = next((one for one in table.answers if one.requirement), None) or table.answers[0]
    for answer in table.answers:
        verdict = table.verdict if answer is judged else None
        yield Headline(
            table.where,
            answer.question,
            answer.answer,
            answer.detail,
            answer.requirement,
            verdict,
            fmt.word("state", verdict) if verdict else "",
            *((table.doubts, table.advice, table.accepted) if answer is judged else ((), (), ())),
        )


def subject(where: str, fmt: Formatter) -> str:
    """`hinge.pivot` in words."""
    kind, _, name = where.partition(".")
    return f"{fmt.word('kind', kind)} {name}".strip()


def ranked_warnings(results: Results) -> list[ResultWarning]:
    """Those that undermine come first. Each code comes once before any repeats."""
    seen: Counter[str] = Counter()
    ranked = []
    for warning in results["warnings"]:
        ranked.append(((seen[warning["code"]], not warning["undermines"]), warning))
        seen[warning["code"]] += 1
    return [warning for _, warning in sorted(ranked, key=lambda item: item[0])]
