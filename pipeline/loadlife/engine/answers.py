"""The first screen: the answers, what limits the machine, and the warnings that bear on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from loadlife.engine.kinds import KINDS, presentation_of
from loadlife.engine.results import Results, ResultWarning, tables_in
from loadlife.report.blocks import Answer, Limit
from loadlife.report.contents import AnswerLine, Caution, FirstPage
from loadlife.report.pen import Pen
from loadlife.units import known_unit

MOST_CAUTIONS = 8
MOST_NAMED = 5
_GRAVEST = (
    "file-set-aside", "bench-misleads", "extrapolation", "wear-not-straight",
    "requirement-in-doubt", "required-gamma-unproven", "slender-wall", "clipping", "short-record",
)  # fmt: skip
"""These come first: each can make an answer wrong by a wide margin, on the unsafe side."""


class Headline(NamedTuple):
    """An answer as plain text. `verdict` is empty, and `met` None, without a requirement."""

    where: str
    question: str
    answer: str
    verdict: str
    met: bool | None
    detail: str

    @property
    def cells(self) -> list[str]:
        """For a table's row, with the detail beside the answer."""
        answer = f"{self.answer} ({self.detail})" if self.detail else self.answer
        return [self.where, self.question, answer, self.verdict]


def answers(results: Results, pen: Pen) -> list[Answer]:
    """Unmet requirements first. A bench or a record answers only where nothing rests on it."""
    found: list[Answer] = []
    sources: list[Answer] = []
    for table, result in tables_in(results):
        own = presentation_of(table.kind).answers(table.label, result, pen)
        (sources if KINDS[table.kind].holds_records else found).extend(own)
    used = {where for answer in found for where in answer.rests_on}
    found += [answer for answer in sources if answer.where not in used]
    return sorted(found, key=lambda answer: answer.met is not False)


def headlines(results: Results) -> list[Headline]:
    """The answers of the report's first page, as plain text in the campaign's language."""
    pen = Pen(results["language"], results["confidence"])
    return [headline(answer, pen) for answer in answers(results, pen)]


def headline(answer: Answer, pen: Pen) -> Headline:
    verdict = pen.verdict(answer.met)
    return Headline(
        answer.where,
        answer.question,
        answer.answer,
        f"{verdict.text}: {answer.requirement}" if verdict else "",
        answer.met,
        answer.detail,
    )


def subject(where: str, pen: Pen) -> str:
    """`hinge.pivot` in words."""
    kind, _, name = where.partition(".")
    return f"{pen.word('kind', kind)} {name}".strip()


def summarise(results: Results, pen: Pen) -> FirstPage:
    found = answers(results, pen)
    cautions = _cautions(results, pen)
    at: dict[str, list[int]] = {}
    for caution in cautions:
        at.setdefault(caution.where, []).append(caution.number)
    rests_on = {answer.where: answer.rests_on for answer in found if answer.rests_on}
    lines = []
    for answer in found:
        kind, _, name = answer.where.partition(".")
        numbers = {n for where in _reach(answer.where, rests_on) for n in at.get(where, [])}
        lines.append(AnswerLine(answer, pen.word("kind", kind), name, sorted(numbers)))

    limits = list(_limits(found, pen))
    if cautions:
        limits.append((pen("limit.cautions"), pen("limit.cautions.count", count=len(cautions))))
    left_out = len(cautions) - MOST_CAUTIONS
    closing = [pen("cautions_left_out", count=left_out)] if left_out > 0 else []
    closing += [] if cautions else [pen("no_cautions")]
    judged = [answer for answer in found if answer.met is not None]
    return FirstPage(
        _verdict(judged, pen),
        all(answer.met for answer in judged) if judged else None,
        limits,
        lines,
        cautions[:MOST_CAUTIONS],
        cautions,
        " ".join([*closing, pen("reading_guide")]),
        [
            pen.table(
                "answers",
                "item question answer requirement",
                (headline(a, pen).cells for a in found),
            ),
            pen.table(
                "warnings",
                "number item code message",
                ([str(c.number), c.where, c.code, c.message] for c in cautions),
            ),
        ],
    )


def ranked_warnings(results: Results) -> list[ResultWarning]:
    """Each code comes once before any repeats, so that no kind of trouble hides another."""
    seen: Counter[str] = Counter()
    ranked = []
    for warning in results["warnings"]:
        ranked.append(((seen[warning["code"]], _gravity(warning["code"])), warning))
        seen[warning["code"]] += 1
    return [warning for _, warning in sorted(ranked, key=lambda item: item[0])]


def _cautions(results: Results, pen: Pen) -> list[Caution]:
    return [
        Caution(number, w["where"], subject(w["where"], pen), w["code"], w["message"])
        for number, w in enumerate(ranked_warnings(results), 1)
    ]


def _gravity(code: str) -> int:
    return _GRAVEST.index(code) if code in _GRAVEST else len(_GRAVEST)


def _reach(where: str, rests_on: Mapping[str, Sequence[str]]) -> Iterator[str]:
    yield where
    for source in rests_on.get(where, ()):
        yield from _reach(source, rests_on)


def _verdict(judged: Sequence[Answer], pen: Pen) -> str:
    unmet = [subject(answer.where, pen) for answer in judged if not answer.met]
    if not judged:
        return pen("verdict.none")
    if not unmet:
        return pen("verdict.met" if len(judged) > 1 else "verdict.one_met", count=len(judged))
    names = ", ".join(unmet[:MOST_NAMED] + (["…"] if len(unmet) > MOST_NAMED else []))
    return pen("verdict.unmet", count=len(unmet), all=len(judged), names=names)


def _limits(found: Sequence[Answer], pen: Pen) -> Iterator[tuple[str, str]]:
    """The worst answer of each comparable kind, where there is a choice of answers."""
    rivals: dict[tuple[str, object], list[tuple[float, Answer]]] = {}
    for answer in found if len(found) > 1 else ():
        if limit := answer.limit:
            dimension, rank = _comparable(limit)
            rivals.setdefault((limit.kind, dimension), []).append((rank, answer))
    for (kind, _), ranked in rivals.items():
        _, worst = min(ranked, key=lambda item: item[0])
        yield pen(f"limit.{kind}"), f"{subject(worst.where, pen)} — {worst.answer}"


def _comparable(limit: Limit) -> tuple[object, float]:
    unit = known_unit(limit.unit)
    return (unit.dimension, limit.rank * unit.factor) if unit else (limit.unit, limit.rank)
