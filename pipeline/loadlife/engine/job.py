"""One run of one campaign: what its stages share."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal

from loadlife.campaign.values import Reference
from loadlife.engine.checking import require_channels
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.store.history import History
from loadlife.store.workspace import Workspace
from loadlife.subjects.accumulating import Accumulation
from loadlife.subjects.step import Context, RunState
from loadlife.units import Unit

if TYPE_CHECKING:
    from loadlife.store.records import Store
    from loadlife.subjects.field.step.planning import IngestPlan

Stage = Literal["wait", "check", "start", "ingest", "fit", "estimate", "report"]


class Progress:
    """Told how the run is going, from any thread. This one keeps it to itself."""

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        pass

    def advance(self, read_bytes: int) -> None:
        pass


class Job:
    """Its parts are made on first use: a campaign without records loads no reader."""

    def __init__(
        self, campaign: Campaign, workspace: Workspace, progress: Progress, scheduled: bool
    ) -> None:
        self.campaign = campaign
        self.workspace = workspace
        self.history = History(workspace.root)
        self.progress = progress
        self.scheduled = scheduled
        self._stopped = threading.Event()

    @cached_property
    def store(self) -> Store:
        from loadlife.store.records import Store

        return Store(self.workspace.root)

    @cached_property
    def state(self) -> RunState:
        return self.campaign.state(open_store=lambda: self.store, scheduled=self.scheduled)

    @cached_property
    def plan(self) -> IngestPlan | None:
        """What there is to ingest; None without field records."""
        fields = [reference for reference in self.state.stated if reference.kind == "field"]
        if not fields:
            return None
        from loadlife.subjects.field.step.planning import plan_ingest

        schedule = self.campaign.schedule
        settle_s = schedule.settle.to("s") if self.scheduled and schedule else 0.0
        contexts = {field.name: Context(field, self.state) for field in fields}
        return plan_ingest(contexts, self.store, self._accumulations, settle_s)

    def _accumulations(
        self, field: Reference, units: Mapping[str, Unit]
    ) -> Iterator[Accumulation[Any]]:
        for reference, table in self.state.stated.items():
            if (requests := KINDS[reference.kind].accumulations) and field in table.rests_on():
                context = Context(reference, self.state)
                require_channels(table, context, {field: units})
                yield from resolve_name(requests)(table, context, field.name, units)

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
) -> Iterator[Job]:
    """Hold the workspace for one run. A scheduled run sets unreadable field files aside."""
    job = Job(campaign, workspace_of(campaign, workspace), progress or Progress(), scheduled)
    with job.workspace.writing(on_wait=lambda: job.progress.begin("wait")):
        try:
            yield job
        finally:
            job.stop()
