"""The outcomes of a campaign with changed settings, from what a run knows already."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from loadlife.campaign.changes import Changes
from loadlife.engine import stages
from loadlife.engine.job import Job
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import with_changes
from loadlife.engine.model import Campaign
from loadlife.engine.stages import Outcomes
from loadlife.error_texts import in_language
from loadlife.errors import InputError

_PROBLEMS_TOLD = 3


def changed_campaign(campaign: Campaign, changes: Changes) -> Campaign:
    """Without the tables that compare versions, which no version needs."""
    comparing: Changes = {name: None for name, kind in KINDS.items() if kind.compares}
    return with_changes(campaign, {**comparing, **changes})


def outcomes_of(job: Job, only: Collection[str] | None = None) -> Outcomes:
    """Of every table, or of those named and all that they rest on."""
    stages.check(job)
    wanted = [at for at in job.campaign.tables if only is None or at.label in only]
    needed = stages.with_sources(job, wanted)
    if any(KINDS[reference.kind].ingestion for reference in needed):
        # One at a time, so that each finds the sums that the one before has stored.
        with job.plan_lock:
            stages.collect(job, stages.ingest_all(job))
    return stages.work_through(job, needed, {})


def refusal(error: InputError, campaign: Campaign) -> str:
    """Without the campaign file's lines, which hold the settings as they were."""
    line = re.compile(rf"^{re.escape(campaign.origin.path.name)}, (line \d+, )?")
    problems = [replace(it, where=line.sub("", it.where)) for it in error.problems[:_PROBLEMS_TOLD]]
    return " ".join(str(in_language(problem, campaign.language)) for problem in problems)
