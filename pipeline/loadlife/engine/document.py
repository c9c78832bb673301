"""The tables' outcomes, put together as the results document."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, cast

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.engine.provenance import plain_json
from loadlife.engine.results import FORMAT, Results, ResultWarning
from loadlife.engine.verdicts import undermined, verdict_of
from loadlife.notices import Notice
from loadlife.store.runs import Doubt, Provenance
from loadlife.subjects.step import Outcome


def document(
    campaign: Campaign,
    outcomes: Mapping[Reference, Outcome[Any]],
    general: Sequence[Notice],
    provenance: Provenance,
) -> Results:
    """Its history is left empty. The `general` notices are about the campaign as a whole."""
    stated, language = campaign.tables, campaign.language
    warnings: list[ResultWarning] = []
    doubts: dict[Reference, list[Doubt]] = defaultdict(list)
    for source in stated:
        worded = {(one.code, one.message(language)): one for one in outcomes[source].notices}
        for (code, message), notice in worded.items():
            reached = undermined(notice, source, stated)
            warnings.append(_warning(code, source.label, message, reached))
            for table in reached:
                remedy = notice.remedy(language)
                doubts[table].append(
                    Doubt(code=code, where=source.label, reason=message, remedy=remedy)
                )
    warnings += [_warning(notice.code, "", notice.message(language), []) for notice in general]
    tables: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
    for table in stated:
        verdict = verdict_of(outcomes[table], bool(doubts[table]))
        judged = {"verdict": verdict, "doubts": doubts[table]}
        tables[table.kind][table.name] = judged | outcomes[table].result
    whole = {
        "format": FORMAT,
        "name": campaign.name,
        "description": campaign.description,
        "language": language,
        "confidence": campaign.confidence,
        **tables,
        "warnings": warnings,
        "history": [],
        "provenance": provenance,
    }
    return cast(Results, plain_json(whole))


def _warning(code: str, where: str, message: str, reached: list[Reference]) -> ResultWarning:
    labels = [table.label for table in reached]
    return {"code": code, "where": where, "message": message, "undermines": labels}
