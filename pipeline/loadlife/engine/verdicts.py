"""Whether each requirement is met, not met, or not shown by the data; and by how much."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.results import ResultAdvice, ResultFigure, Shortfall
from loadlife.notices import Notice
from loadlife.store.runs import Verdict
from loadlife.subjects.judging import Advice, JudgedFigure
from loadlife.subjects.step import Outcome
from loadlife.texts import Language, say, spell_number, spell_unit


def undermined(
    notice: Notice, source: Reference, tables: Mapping[Reference, CampaignTable]
) -> list[Reference]:
    """The tables whose answers a warning about `source` puts in doubt.

    `tables` are in their working order, so one pass follows the doubt to the end.
    """
    reached = [source] if notice.undermines else []
    for reference, table in tables.items() if notice.undermines == "answers" else ():
        links = [link for _, link in table.references()]
        if notice.channels and KINDS[reference.kind].channels and source in links:
            carried = any(name.startswith(f"{reference.name}.") for name in notice.channels)
            links = [link for link in links if carried or link != source]
        if any(_carries(link, notice, source, reached) for link in links):
            reached.append(reference)
    return reached + [it for it in tables if it.label in notice.also and it not in reached]


def verdict_of(outcome: Outcome[Any], in_doubt: bool) -> Verdict | None:
    met = outcome.result.get("requirement_met")
    if met is None:
        return "unproven" if outcome.unjudged else None
    return "not-met" if not met else "unproven" if in_doubt else "met"


def bound_fails(outcome: Outcome[Any]) -> bool:
    """No reason of the user's can make up for this."""
    figure = outcome.figure
    if outcome.unjudged or figure is None or figure.cautious is None:
        return outcome.unjudged
    return not figure.meets(figure.cautious)


def judgement(outcome: Outcome[Any], in_doubt: bool, language: Language) -> dict[str, Any]:
    """The verdict and its figure; for `not-met` also how firm, by how much, and what to do."""
    verdict, figure = verdict_of(outcome, in_doubt), outcome.figure
    told: dict[str, Any] = {
        "verdict": verdict,
        "judged": figure and described(figure, language),
        "firm": None,
        "shortfall": None,
        "would_meet": [],
        "would_confirm": [],
    }
    if verdict != "not-met" or figure is None or figure.required is None:
        return told
    told["firm"] = figure.favourable is None or not figure.meets(figure.favourable)
    told["shortfall"] = _shortfall(figure, figure.required, language)
    told["would_meet"] = [_worded(advice, language) for advice in figure.would_meet]
    if figure.favourable is not None and not told["firm"]:
        bound = {"bound": amount(figure.favourable, figure.unit, language)}
        bounded = 0 < figure.favourable < math.inf
        first = Advice("not-firm" if bounded else "not-firm.unbounded", values=bound)
        told["would_confirm"] = [_worded(it, language) for it in (first, *figure.would_confirm)]
    return told


def described(figure: JudgedFigure, language: Language) -> ResultFigure:
    return {
        "name": say(f"judged.{figure.name}", language, **figure.values),
        "value": finite(figure.value),
        "unit": figure.unit,
        "cautious": finite(figure.cautious),
        "favourable": finite(figure.favourable),
        "required": figure.required,
        "larger_is_safer": figure.larger_is_safer,
    }


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def amount(value: float | None, unit: str, language: Language, digits: int = 3) -> str:
    """With its unit. None is a figure without end."""
    if value is None or math.isinf(value):
        return "∞"
    return f"{spell_number(value, language, f'.{digits}g')} {spell_unit(unit, language)}".rstrip()


def _shortfall(figure: JudgedFigure, required: float, language: Language) -> Shortfall:
    low, high = sorted((figure.value, required))
    factor = finite(high / low) if low > 0 else None
    values = {
        "name": say(f"judged.{figure.name}", language, **figure.values),
        "value": amount(figure.value, figure.unit, language),
        "required": amount(required, figure.unit, language, 6),
    }
    if factor is None or figure.meets(figure.value):
        return {"factor": None, "text": say("shortfall.plain", language, **values)}
    key = "shortfall.below" if figure.larger_is_safer else "shortfall.above"
    percent = 100 * (1 - 1 / factor)
    return {"factor": factor, "text": say(key, language, factor=factor, percent=percent, **values)}


def _worded(advice: Advice, language: Language) -> ResultAdvice:
    values = {"value": advice.value, "unit": advice.unit, **advice.values}
    return {
        "text": say(f"advice.{advice.text}", language, **values),
        "key": advice.key or None,
        "value": finite(advice.value),
        "unit": advice.unit,
    }


def _carries(
    link: Reference | ChannelReference, notice: Notice, source: Reference, reached: list[Reference]
) -> bool:
    if isinstance(link, Reference):
        return link.carries_doubt and link in reached
    if link.table == source:
        return not notice.channels or link.channel in notice.channels
    return link.via in reached
