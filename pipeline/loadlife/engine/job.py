"""One run of one campaign: what its stages share."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal

from loadlife.campaign.values import Reference
from loadlife.engine.cache import Known, TableCache, file_key, table_keys
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.engine.runner import Runner
from loadlife.store.history import History
from loadlife.store.workspace import Workspace
from loadlife.subjects.ingestion import Plan
from loadlife.subjects.step import Context, RunState

if TYPE_CHECKING:
    from loadlife.store.records import Store

Stage = Literal["wait", "check", "start", "ingest", "fit", "estimate", "report"]


class Progress:
    """Told how the run is going, from any thread. This one keeps it to itself."""

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        pass

    def advance(self, read_bytes: int) -> None:
        pass

    def reach(self, table: Reference) -> None:
        """This table is computed next."""


@dataclass(frozen=True)
class _WithinStage(Progress):
    """For a changed campaign, whose stages are all part of one stage of the run."""

    outer: Progress

    def advance(self, read_bytes: int) -> None:
        self.outer.advance(0)

    def reach(self, table: Reference) -> None:
        self.outer.reach(table)


class Job:
    """Its parts are made on first use: a campaign without records loads no reader."""

    def __init__(
        self,
        campaign: Campaign,
        workspace: Workspace,
        progress: Progress,
        scheduled: bool,
        *,
        cache: TableCache | None = None,
        parent: Job | None = None,
    ) -> None:
        self.campaign = campaign
        self.workspace = workspace
        self.history = History(workspace.root)
        self.progress = progress
        self.scheduled = scheduled
        self.runner = Runner()
        self.cache = cache or TableCache()
        self.known: dict[Reference, Known] = {}
        self.read_keys: dict[Reference, str] = {}
        """Of the streamed files that were read for each table, or for those it rests on."""
        self.computed: list[Reference] = []
        """The tables that the cache did not hold."""
        self._parent = parent
        self.plan_lock: threading.Lock = parent.plan_lock if parent else threading.Lock()
        self._stopped: threading.Event = parent._stopped if parent else threading.Event()

    def changed(self, campaign: Campaign) -> Job:
        """A job for another version of the campaign, with the same store and cache."""
        progress = _WithinStage(self.progress)
        return Job(
            campaign, self.workspace, progress, self.scheduled, cache=self.cache, parent=self
        )

    @cached_property
    def store(self) -> Store:
        from loadlife.store.records import Store

        return self._parent.store if self._parent else Store(self.workspace.root)

    @cached_property
    def state(self) -> RunState:
        return self.campaign.state(open_store=lambda: self.store, scheduled=self.scheduled)

    @cached_property
    def file_keys(self) -> dict[Reference, str]:
        return {at: self._file_key(at, table) for at, table in self.campaign.tables.items()}

    def _file_key(self, reference: Reference, table: Any) -> str:
        parent = self._parent
        same = parent and parent.campaign.tables.get(reference) == table
        return parent.file_keys[reference] if parent and same else file_key(self.campaign, table)

    @cached_property
    def keys(self) -> dict[Reference, str]:
        return table_keys(self.campaign, self.file_keys)

    @cached_property
    def plan(self) -> Plan | None:
        """What there is to ingest; None without streamed records."""
        streamed = [Context(at, self.state) for at in self.state.stated if KINDS[at.kind].ingestion]
        if not streamed:
            return None
        schedule = self.campaign.schedule
        settle_s = schedule.settle.to("s") if self.scheduled and schedule else 0.0
        plan: Plan = resolve_name(streamed[0].kind.ingestion or "")(streamed, self.store, settle_s)
        return plan

    def commit_store(self, tidy: bool) -> None:
        """Only a run that has answered everything knows which summaries to `tidy` away."""
        if self.state.ingested:
            self.store.commit(tidy)

    def on_bytes(self, read_bytes: int) -> None:
        """Called after each block, which is the one moment at which a thread can be stopped."""
        if self._stopped.is_set():
            raise CancelledError
        self.progress.advance(read_bytes)

    def stop(self) -> None:
        self._stopped.set()


def workspace_of(campaign: Campaign, chosen: Path | str | None = None) -> Workspace:
    """The chosen folder, else the campaign's `workspace`, else one named after its file."""
    origin = campaign.origin
    if chosen is not None:
        root = Path(chosen).expanduser()
    elif campaign.workspace is not None:
        root = origin.folder / Path(campaign.workspace.replace("\\", "/")).expanduser()
    else:
        root = origin.folder / ".loadlife" / origin.path.stem
    return Workspace(root.resolve())


@contextmanager
def open_job(
    campaign: Campaign,
    workspace: Path | str | None = None,
    progress: Progress | None = None,
    *,
    scheduled: bool = False,
    cache: TableCache | None = None,
) -> Iterator[Job]:
    """Hold the workspace for one run. A scheduled run sets unreadable records aside."""
    folder = workspace_of(campaign, workspace)
    job = Job(campaign, folder, progress or Progress(), scheduled, cache=cache)
    with job.workspace.writing(on_wait=lambda: job.progress.begin("wait")):
        try:
            yield job
        finally:
            job.stop()
