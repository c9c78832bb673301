"""The tables' outcomes, put together as the results document."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from loadlife.campaign.values import Reference
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.engine.pricing import PricedNotice, Pricing
from loadlife.engine.provenance import plain_json
from loadlife.engine.results import FORMAT, Accepted, ResultAlert, Results, ResultWarning
from loadlife.engine.stages import Outcomes
from loadlife.engine.verdicts import bound_fails, judgement, undermined
from loadlife.notices import Notice
from loadlife.store.runs import Doubt, Provenance
from loadlife.texts import Language, say

_PRICES_TOLD = 4


@dataclass
class WeighedWarnings:
    """The warnings in words, and what each does to each table."""

    warnings: list[ResultWarning] = field(default_factory=list)
    doubts: dict[Reference, list[Doubt]] = field(default_factory=lambda: defaultdict(list))
    accepted: dict[Reference, list[Accepted]] = field(default_factory=lambda: defaultdict(list))


def weigh_warnings(campaign: Campaign, outcomes: Outcomes, pricing: Pricing) -> WeighedWarnings:
    stated, language, found = campaign.tables, campaign.language, WeighedWarnings()
    for source in stated:
        worded = {(it.notice.code, _message(it, language)): it for it in pricing.notices[source]}
        for (code, message), priced in worded.items():
            notice, where = priced.notice, source.label
            reached = [at for at in undermined(notice, source, stated) if at not in priced.spared]
            warning = _warning(code, where, message, reached)
            found.warnings.append(warning)
            if priced.prices:
                warning["prices"] = list(priced.prices)
            reason = campaign.remarks(source).accept.get(code)
            if reason and not (notice.undermines == "verdict" and bound_fails(outcomes[source])):
                warning["undermines"], warning["accepted"] = [], reason
                for table in reached or [source]:
                    told = Accepted(code=code, where=where, message=message, reason=reason)
                    found.accepted[table].append(told)
                continue
            for table in reached:
                remedy = notice.remedy(language)
                if reason or code in campaign.remarks(table).accept:
                    why = "accept.bound" if reason else "accept.elsewhere"
                    remedy += f" {say(why, language, where=where)}"
                doubt = Doubt(code=code, where=where, reason=message, remedy=remedy)
                found.doubts[table].append(doubt)
    return found


def _message(priced: PricedNotice, language: Language) -> str:
    shown = sorted(priced.prices, key=lambda price: not price["decides"])[:_PRICES_TOLD]
    return " ".join([priced.notice.message(language), *(price["text"] for price in shown)])


def document(
    campaign: Campaign,
    outcomes: Outcomes,
    pricing: Pricing,
    general: Sequence[Notice],
    provenance: Provenance,
) -> Results:
    """Its history is left empty. The `general` notices are about the campaign as a whole."""
    stated, language = campaign.tables, campaign.language
    weighed = weigh_warnings(campaign, outcomes, pricing)
    warnings, doubts, accepted = weighed.warnings, weighed.doubts, weighed.accepted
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
        "edits": pricing.edits,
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
