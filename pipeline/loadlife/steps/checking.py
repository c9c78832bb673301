"""Every mistake that shows without computing: in headers, columns, cells of tables, and units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from loadlife.campaign.loading import references, tables_of
from loadlife.campaign.model import Campaign
from loadlife.campaign.table import Table
from loadlife.campaign.values import ChannelReference
from loadlife.errors import Mistakes
from loadlife.units import Unit

if TYPE_CHECKING:
    from loadlife.steps.job import Job
    from loadlife.steps.tables import Tables


def check_campaign(campaign: Campaign, job: Job | None = None) -> None:
    """Without a job it reads every header and keeps nothing; with one, it trusts the store.

    A table that rests on a broken one is passed over, so that each mistake is reported once.
    """
    mistakes = Mistakes()
    checker = _Checker(campaign, job)
    sound: set[str] = set()
    for kind, name, table in tables_of(campaign):
        if sound.issuperset(rests_on(table)):
            with mistakes.collect(campaign.where(kind, name)):
                checker.check(kind, name)
                sound.add(f"{kind}.{name}")
    mistakes.raise_any()


def rests_on(table: Table) -> Iterator[str]:
    """The tables that this one names, each as `kind.NAME`."""
    for _, link in references(table, ()):
        if isinstance(link, ChannelReference):
            yield f"field.{link.field}"
        else:
            yield f"{link.kind}.{link.name}"


class _Checker:
    """Each kind's step is imported only for a campaign that has such a table."""

    def __init__(self, campaign: Campaign, job: Job | None) -> None:
        self._campaign = campaign
        self._job = job
        self._own_tables: Tables | None = None
        self._units: dict[ChannelReference, Unit] = {}

    def check(self, kind: str, name: str) -> None:
        campaign = self._campaign
        if kind == "bench":
            from loadlife.steps.bench import check_bench

            check_bench(campaign, name, self._tables())
        elif kind == "field":
            for channel, unit in self._channel_units(name).items():
                self._units[ChannelReference(name, channel)] = unit
        elif kind == "hinge":
            from loadlife.steps.hinge import check_hinge

            check_hinge(campaign, name, self._tables(), self._units)
        elif kind == "fatigue":
            from loadlife.steps.fatigue import check_fatigue

            check_fatigue(campaign, name, self._units)
        elif kind == "fleet":
            from loadlife.steps.fleet import check_fleet

            check_fleet(campaign, name, self._tables())
        elif kind == "replacements":
            from loadlife.steps.replacements import check_replacements

            check_replacements(campaign, name, self._tables())
        else:
            from loadlife.steps.strength import check_strength

            check_strength(campaign, kind, name, self._units)

    def _channel_units(self, name: str) -> Mapping[str, Unit]:
        from loadlife.steps.field import check_field

        if self._job is None:
            return check_field(self._campaign, name)
        return check_field(self._campaign, name, self._job.store, set_aside=self._job.scheduled)

    def _tables(self) -> Tables:
        from loadlife.steps.tables import Tables

        if self._job:
            return self._job.tables
        self._own_tables = self._own_tables or Tables(self._campaign.origin, None)
        return self._own_tables
