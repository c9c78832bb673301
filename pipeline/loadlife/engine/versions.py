"""Whole versions of a run's campaign, each as a run with the same edit by hand would answer it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from loadlife.campaign.changes import Changes
from loadlife.campaign.origin import Origin
from loadlife.engine.cache import TableCache
from loadlife.engine.changed import changed_campaign, outcomes_of, refusal
from loadlife.engine.document import weigh_warnings
from loadlife.engine.job import Job, Progress
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import load_settings
from loadlife.engine.pricing import price
from loadlife.engine.verdicts import verdict_of
from loadlife.errors import InputError
from loadlife.store.manifest import SourceEntry
from loadlife.store.workspace import Workspace
from loadlife.subjects.versions import Version, Worded
from loadlife.texts import say


@dataclass(frozen=True)
class ChangedCampaign:
    changes: Changes
    origin: Origin
    settings: Mapping[str, Any]
    workspace: Path
    scheduled: bool
    stored: Mapping[str, SourceEntry]
    """The files that the run has stored, and not yet committed."""

    def compute_elsewhere(self) -> Version:
        """In a process that sees the same files. It needs no lock: it only adds to the store."""
        campaign = load_settings(self.origin, self.settings)
        cache = _cache_of(self.workspace)
        job = Job(campaign, Workspace(self.workspace), Progress(), self.scheduled, cache=cache)
        if self.stored:
            job.store.stage(self.stored.items(), ())
        return JobVersions(job).compute(self.changes)


@lru_cache(maxsize=1)
def _cache_of(workspace: Path) -> TableCache:
    return TableCache()


@dataclass(frozen=True)
class JobVersions:
    """Implements `Versions`."""

    job: Job

    def loads(self, changes: Changes) -> bool:
        try:
            changed_campaign(self.job.campaign, changes)
        except InputError:
            return False
        return True

    def resting_on(self, table: str) -> list[str]:
        campaign, reached = self.job.campaign, [table]
        for reference, stated in campaign.tables.items():
            if any(source.label in reached for source in stated.rests_on()):
                reached.append(reference.label)
        return reached

    def compute(self, changes: Changes, only: Collection[str] | None = None) -> Version:
        try:
            return _version(self.job.changed(changed_campaign(self.job.campaign, changes)), only)
        except InputError as error:
            return Version(refusal(error, self.job.campaign))

    def compute_all(self, cases: Mapping[str, Changes]) -> list[Version]:
        job, campaign = self.job, self.job.campaign
        stored = job.store.staged_sources() if job.state.ingested else {}
        run = (campaign.origin, campaign.settings, job.workspace.root, job.scheduled, stored)
        named = {name: ChangedCampaign(changes, *run) for name, changes in cases.items()}
        versions = job.runner.cases(named, lambda case: self.compute(case.changes))
        if job.state.ingested:
            job.store.keep_summaries(name for it in versions for name in it.summaries)
        return versions


def _version(job: Job, only: Collection[str] | None) -> Version:
    campaign, outcomes = job.campaign, outcomes_of(job, only)
    figures = {at.label: it.figure for at, it in outcomes.items() if it.figure}
    names = {
        at: say(f"judged.{it.name}", campaign.language, **it.values) for at, it in figures.items()
    }
    if only is not None:
        return Version(None, figures, names)
    weighed = weigh_warnings(campaign, outcomes, price(job, outcomes, for_verdicts=True))
    return Version(
        figures=figures,
        names=names,
        verdicts={
            at.label: verdict_of(it, bool(weighed.doubts[at])) for at, it in outcomes.items()
        },
        keys={at.label: key for at, key in job.keys.items()},
        # Settings only weigh or scale streamed samples, but may pick other rows of a table.
        samples={
            at.label: job.file_keys[at] if KINDS[at.kind].ingestion else key
            for at, key in job.keys.items()
        },
        sources={at.label: sorted(it.label for it in campaign.sources_of(at)) for at in outcomes},
        doubts={at.label: sorted({it["code"] for it in weighed.doubts[at]}) for at in outcomes},
        warnings=[Worded(it["code"], it["where"], it["message"]) for it in weighed.warnings],
        summaries=job.store.staged_summaries() if job.state.ingested else (),
    )
