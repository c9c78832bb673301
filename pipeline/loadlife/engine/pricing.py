"""The answers without each of the user's edits, and under each warning's other reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from loadlife.campaign.changes import Changes, parts_of
from loadlife.campaign.values import Reference
from loadlife.engine.changed import changed_campaign, outcomes_of, refusal
from loadlife.engine.job import Job
from loadlife.engine.results import Price, ResultEdit
from loadlife.engine.stages import Outcomes
from loadlife.engine.verdicts import amount, bound_fails, finite, undermined
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.judging import Edit
from loadlife.subjects.step import Outcome
from loadlife.texts import say
from loadlife.units import parse_unit

EDIT_DECIDES = "edit-decides"
MOST_PRICED = 24
"""Each may sum the records again. Further edits are priced only together with the others."""
_NOTABLE = 1.1
"""An answer without a requirement is put in doubt where it worsens by this factor."""


@dataclass(frozen=True)
class PricedNotice:
    notice: Notice
    prices: Sequence[Price] = ()
    spared: frozenset[Reference] = frozenset()
    """The tables that it would undermine, had their answers not been computed both ways."""


@dataclass(frozen=True)
class Pricing:
    notices: Mapping[Reference, Sequence[PricedNotice]]
    """All of each table's warnings."""
    edits: Sequence[ResultEdit] = ()


@dataclass(frozen=True)
class _Reading:
    """The answers under other settings."""

    prices: list[Price] = field(default_factory=list)
    spared: frozenset[Reference] = frozenset()
    refused: str | None = None

    @property
    def decided(self) -> set[str]:
        return {price["where"] for price in self.prices if price["decides"]}


def is_needed(outcomes: Outcomes) -> bool:
    return any(
        it.edits or any(notice.alternative for notice in it.notices) for it in outcomes.values()
    )


def price(job: Job, outcomes: Outcomes, for_verdicts: bool = False) -> Pricing:
    """`for_verdicts` leaves out whatever cannot change one."""
    pricer = _Pricer(job, outcomes, for_verdicts)
    notices = {at: [pricer.weigh(at, it) for it in outcomes[at].notices] for at in outcomes}
    edits = [(at, edit) for at, outcome in outcomes.items() for edit in outcome.edits]
    edits = [(at, edit) for at, edit in edits if not (for_verdicts and edit.backed)]
    listed, decided = [], set()
    for number, (at, edit) in enumerate(sorted(edits, key=lambda item: item[1].backed)):
        reading = pricer.without([(at, edit)]) if number < MOST_PRICED else _Reading()
        listed.append(_listed(at, edit, reading))
        if reading.decided:
            notices[at].append(_decides("backed" if edit.backed else "", [edit], reading))
            decided |= set() if edit.backed or pricer.accepts(at) else reading.decided
    # Each of two edits may hide only half of what decides.
    unbacked = [(at, edit) for at, edit in edits if not (edit.backed or pricer.accepts(at))]
    if len(unbacked) > 1 and pricer.holding - decided:
        reading = pricer.without(unbacked)
        for at in dict(unbacked) if reading.decided - decided else ():
            own = [edit for source, edit in unbacked if source == at]
            notices[at].append(_decides("together", own, reading))
    return Pricing(notices, listed)


@dataclass(frozen=True)
class _Pricer:
    job: Job
    outcomes: Outcomes
    for_verdicts: bool

    @property
    def holding(self) -> set[str]:
        return {at.label for at, outcome in self.outcomes.items() if _standing(outcome)}

    def accepts(self, table: Reference) -> bool:
        return EDIT_DECIDES in self.job.campaign.remarks(table).accept

    def weigh(self, source: Reference, notice: Notice) -> PricedNotice:
        if not notice.alternative:
            return PricedNotice(notice)
        reached = self._reach(source, notice.channels)
        reading = self._read(_within(source, notice.alternative), reached)
        return PricedNotice(notice, reading.prices, reading.spared)

    def without(self, edits: Sequence[tuple[Reference, Edit]]) -> _Reading:
        changes = {key: it for at, edit in edits for key, it in _within(at, edit.undo).items()}
        return self._read(changes, {it for at, e in edits for it in self._reach(at, e.channels)})

    def _reach(self, source: Reference, channels: tuple[str, ...]) -> set[Reference]:
        doubt = Notice("", undermines="answers", channels=channels)
        return set(undermined(doubt, source, self.job.campaign.tables))

    def _read(self, changes: Changes, reached: set[Reference]) -> _Reading:
        campaign = self.job.campaign
        judged = [
            at
            for at, outcome in self.outcomes.items()
            if at in reached and (_standing(outcome) or (outcome.figure and not self.for_verdicts))
        ]
        if not judged:
            return _Reading()
        try:
            changed = self.job.changed(changed_campaign(campaign, changes))
            others = outcomes_of(changed, {at.label for at in judged})
        except InputError as error:
            return _Reading(refused=refusal(error, campaign))
        prices = {at: self._price(at, others[at]) for at in judged}
        spared = {at for at in judged if not _in_doubt(self.outcomes[at], prices[at])}
        return _Reading([*prices.values()], frozenset(reached if spared == {*judged} else spared))

    def _price(self, table: Reference, other: Outcome[Any]) -> Price:
        outcome, language = self.outcomes[table], self.job.campaign.language
        now, then = outcome.figure, other.figure
        decides = _standing(other) < _standing(outcome)
        ending = ("fails", "unproven")[_standing(other)] if decides else "plain"
        value = otherwise = None
        if now and then:
            scale = 1.0 if then.unit == now.unit else parse_unit(then.unit).scale_to(now.unit)
            value, otherwise = finite(now.value), finite(then.value * scale)
            text = say(
                f"price.{ending}",
                language,
                where=table.label,
                name=say(f"judged.{now.name}", language, **now.values),
                value=amount(value, now.unit, language),
                otherwise=amount(otherwise, now.unit, language),
            )
        else:
            text = say(
                f"price.no-figure.{'fails' if decides else 'plain'}", language, where=table.label
            )
        return Price(
            where=table.label,
            value=value,
            otherwise=otherwise,
            unit=now.unit if now else "",
            decides=decides,
            text=text,
        )


def _standing(outcome: Outcome[Any]) -> int:
    """2 where the bound meets the requirement, 1 where only the estimate does, and else 0."""
    return 0 if not outcome.result.get("requirement_met") else 1 if bound_fails(outcome) else 2


def _in_doubt(outcome: Outcome[Any], price: Price) -> bool:
    if outcome.figure is None or outcome.figure.required is not None:
        return price["decides"]
    now, then = (float("inf") if it is None else it for it in (price["value"], price["otherwise"]))
    return then * _NOTABLE < now if outcome.figure.larger_is_safer else then > now * _NOTABLE


def _within(table: Reference, changes: Changes) -> Changes:
    return {(table.kind, table.name, *parts_of(key)): value for key, value in changes.items()}


def _decides(variant: str, edits: Sequence[Edit], reading: _Reading) -> PricedNotice:
    named = ", ".join(f"`{it.key}`" + (f" ({it.detail})" if it.detail else "") for it in edits)
    channels = [it.channels for it in edits]
    notice = Notice(
        f"{EDIT_DECIDES}.{variant}".rstrip("."),
        {"edits": named},
        undermines="" if variant == "backed" else "answers",
        channels=sum(channels, ()) if all(channels) else (),
    )
    return PricedNotice(notice, [it for it in reading.prices if it["decides"]], reading.spared)


def _listed(table: Reference, edit: Edit, reading: _Reading) -> ResultEdit:
    return ResultEdit(
        where=table.label,
        key=edit.key,
        detail=edit.detail,
        reason=edit.reason,
        backed=edit.backed,
        prices=reading.prices,
        refused=reading.refused,
    )
