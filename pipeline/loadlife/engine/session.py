"""A campaign that stays open, so that an edit computes only the tables that it reaches."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from loadlife.campaign.values import Reference
from loadlife.engine import reporting
from loadlife.engine.cache import TableCache
from loadlife.engine.document import document
from loadlife.engine.job import Job, Progress, Stage, open_job, workspace_of
from loadlife.engine.model import Campaign
from loadlife.engine.provenance import describe_run
from loadlife.engine.results import Results
from loadlife.engine.run import answer, read
from loadlife.engine.stages import Outcomes

_WAIT_S = 0.2


class Watcher(Progress):
    """Any of its methods may raise `CancelledError`, which ends the work and loses nothing."""


@dataclass(frozen=True, eq=False)
class Trial:
    """What one version of the campaign answers."""

    campaign: Campaign
    results: Results
    """Unless the run was kept, its history is empty."""
    outcomes: Outcomes
    computed: list[Reference]
    """The tables that no earlier trial had answered."""


@dataclass
class Session:
    """For one thread at a time. It holds the workspace only while it keeps a run."""

    workspace: Path | None = None
    _cache: TableCache = field(default_factory=TableCache)

    def try_out(self, campaign: Campaign, watcher: Watcher | None = None) -> Trial:
        """The results that a run would give. The history and the report stay as they are.

        It waits for no other run, since it only adds whole files to the store. If such a run
        tidies one of them away meanwhile, it starts again.
        """

        def attempt() -> Trial:
            workspace = workspace_of(campaign, self.workspace)
            workspace.prepare()
            job = Job(
                campaign,
                workspace,
                NonBlockingProgress(watcher or Watcher()),
                False,
                cache=self._cache,
            )
            inputs = read(job)
            outcomes, prices = answer(job, inputs)
            provenance = describe_run(campaign, 0, inputs.files)
            results = document(campaign, outcomes, prices, [], provenance)
            return Trial(campaign, results, outcomes, job.computed)

        try:
            return attempt()
        except FileNotFoundError:
            return attempt()

    def run(self, campaign: Campaign, watcher: Watcher | None = None) -> Trial:
        """As `loadlife run --direct`: the run is kept, unless the latest one still stands."""
        with self.holding(campaign, watcher or Watcher()) as job:
            inputs = read(job)
            outcomes, prices = answer(job, inputs)
            finished = reporting.report(job, inputs, outcomes, prices)
            return Trial(campaign, finished.results, outcomes, job.computed)

    @contextmanager
    def holding(self, campaign: Campaign, watcher: Watcher) -> Iterator[Job]:
        """The workspace, once no other run has it. The wait can be cancelled."""
        with ExitStack() as held:
            while True:
                try:
                    opened = open_job(
                        campaign, self.workspace, NonBlockingProgress(watcher), cache=self._cache
                    )
                    job = held.enter_context(opened)
                    break
                except _Taken:
                    time.sleep(_WAIT_S)
            yield job


class _Taken(Exception):
    """Another run has the workspace."""


@dataclass(frozen=True)
class NonBlockingProgress(Progress):
    """Tells a watcher, and gives up where a run would wait for the workspace."""

    watcher: Watcher

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        self.watcher.begin("estimate" if stage == "fit" else stage, total_bytes)
        if stage == "wait":
            raise _Taken

    def advance(self, read_bytes: int) -> None:
        self.watcher.advance(read_bytes)

    def reach(self, table: Reference) -> None:
        self.watcher.reach(table)
