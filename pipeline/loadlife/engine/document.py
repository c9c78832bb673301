"""The tables' outcomes, put together as the results document."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, cast

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.engine.provenance import plain_json
from loadlife.engine.results import FORMAT, Accepted, ResultAlert, Results, ResultWarning
from loadlife.engine.verdicts import bound_fails, judgement, undermined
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
    accepted: dict[Reference, list[Accepted]] = defaultdict(list)
    for source in stated:
        worded = {(one.code, one.message(language)): one for one in outcomes[source].notices}
        for (code, message), notice in worded.items():
            reached = undermined(notice, source, stated)
            reason = campaign.remarks(source).accept.get(code)
            if reason and not (notice.undermines == "verdict" and bound_fails(outcomes[source])):
                warnings.append(_warning(code, source.label, message, []) | {"accepted": reason})
                for table in reached:
                    accepted[table].append(
                        Accepted(code=code, where=source.label, message=message, reason=reason)
                    )
                continue
            warnings.append(_warning(code, source.label, message, reached))
            for table in reached:
                remedy = notice.remedy(language)
                doubts[table].append(
                    Doubt(code=code, where=source.label, reason=message, remedy=remedy)
                )
    warnings += [_warning(notice.code, "", notice.message(language), []) for notice in general]
    tables: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
    for table in stated:
        tables[table.kind][table.name] = {
            **judgement(outcomes[table], bool(doubts[table]), language),
            "doubts": doubts[table],
            "accepted": accepted[table],
            "unused_columns": list(outcomes[table].unused_columns),
            **campaign.remarks(table).model_dump(exclude={"accept"}),
            **outcomes[table].result,
        }
    whole = {
        "format": FORMAT,
        "name": campaign.name,
        "description": campaign.description,
        "language": language,
        "confidence": campaign.confidence,
        "report": campaign.report.model_dump(),
        **tables,
        "warnings": warnings,
        "edits": [],
        "alerts": [
            ResultAlert(
                event=it.event, where=table.label, about=dict(it.about), figures=dict(it.figures)
            )
            for table in stated
            for it in outcomes[table].alerts
        ],
        "history": [],
        "provenance": provenance,
    }
    return cast(Results, plain_json(whole))


def _warning(code: str, where: str, message: str, reached: list[Reference]) -> ResultWarning:
    labels = [table.label for table in reached]
    return {"code": code, "where": where, "message": message, "undermines": labels}
