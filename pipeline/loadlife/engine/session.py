"""A campaign that stays open, so that an edit computes only the tables that it reaches."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from loadlife.campaign.values import Reference
from loadlife.engine import reporting, stages
from loadlife.engine.document import document
from loadlife.engine.job import Job, Progress, Stage, open_job
from loadlife.engine.model import Campaign
from loadlife.engine.provenance import describe_run
from loadlife.engine.results import Results
from loadlife.engine.run import ingest_in_threads
from loadlife.engine.stages import Inputs, Outcomes
from loadlife.errors import Mistakes
from loadlife.store.files import key_of
from loadlife.store.manifest import Stamp
from loadlife.subjects.step import Context, DependentsQuestion, Outcome, RunState

VERSIONS_KEPT = 4
"""Of each table, so that going back to the saved campaign, or a step back, computes nothing."""
_WAIT_S = 0.2

Kept = TypeVar("Kept")


class Watcher(Progress):
    """Any of its methods may raise `CancelledError`, which ends the work and loses nothing."""

    def reach(self, table: Reference) -> None:
        """This table is computed next."""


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
class _Known:
    """Of one table with given settings and files, resting on given others."""

    checked: Any
    asked: list[DependentsQuestion[Any]] = field(default_factory=list)
    outcomes: dict[str, Outcome[Any]] = field(default_factory=dict)
    """By what else shaped them without changing anything for the tables that rest on this one."""


@dataclass
class Session:
    """For one thread at a time. It holds the workspace only while it works."""

    workspace: Path | None = None
    _known: dict[Reference, dict[str, _Known]] = field(default_factory=dict)

    def try_out(self, campaign: Campaign, watcher: Watcher | None = None) -> Trial:
        """The results that a run would give. The history and the report stay as they are."""
        watcher = watcher or Watcher()
        with self.holding(campaign, watcher) as job:
            inputs, outcomes, computed = self._work(job, watcher)
            provenance = describe_run(campaign, 0, inputs.files)
            return Trial(campaign, document(campaign, outcomes, [], provenance), outcomes, computed)

    def run(self, campaign: Campaign, watcher: Watcher | None = None) -> Trial:
        """As `loadlife run --direct`: the run is kept, unless the latest one still stands."""
        watcher = watcher or Watcher()
        with self.holding(campaign, watcher) as job:
            inputs, outcomes, computed = self._work(job, watcher)
            finished = reporting.report(job, inputs, outcomes)
            return Trial(campaign, finished.results, outcomes, computed)

    @contextmanager
    def holding(self, campaign: Campaign, watcher: Watcher) -> Iterator[Job]:
        """The workspace, once no other run has it. The wait can be cancelled."""
        with ExitStack() as held:
            while True:
                try:
                    job = held.enter_context(
                        open_job(campaign, self.workspace, NonBlockingProgress(watcher))
                    )
                    break
                except _Taken:
                    time.sleep(_WAIT_S)
            yield job

    def _work(self, job: Job, watcher: Watcher) -> tuple[Inputs, Outcomes, list[Reference]]:
        campaign, state = job.campaign, job.state
        keys = _keys(campaign)
        for reference, key in keys.items():
            if found := self._known.get(reference, {}).get(key):
                state.checked[reference] = found.checked
        stages.check(job)
        known = {
            at: _keep(self._known.setdefault(at, {}), key, _Known(state.checked[at]))
            for at, key in keys.items()
        }
        inputs = stages.collect(job, ingest_in_threads(job))
        for name, files in inputs.ingested.tables.items() if inputs.ingested else ():
            state.ingested[Reference("field", name)] = files
        watcher.begin("estimate")
        outcomes: Outcomes = {}
        computed, mistakes = [], Mistakes()
        for reference, it in known.items():
            if (key := _circumstances(state, reference, it)) in it.outcomes:
                outcomes[reference] = _keep(it.outcomes, key, it.outcomes[key])
                continue
            watcher.reach(reference)
            with mistakes.collect():
                outcomes = stages.work_through(job, [reference], outcomes)
            if reference in outcomes:
                computed.append(reference)
                it.asked = state.asked.get(reference, [])
                _keep(it.outcomes, _circumstances(state, reference, it), outcomes[reference])
        mistakes.raise_any()
        return inputs, outcomes, computed


def _keep(versions: dict[str, Kept], key: str, new: Kept) -> Kept:
    """The version under this key, else the new one. That which is unused for longest makes room."""
    versions[key] = versions.pop(key, new)
    if len(versions) > VERSIONS_KEPT:
        del versions[next(iter(versions))]
    return versions[key]


def _keys(campaign: Campaign) -> dict[Reference, str]:
    """Each table's settings and files, and the keys of those that it rests on."""
    written = campaign.settings
    keys: dict[Reference, str] = {}
    for reference, table in campaign.tables.items():
        paths = campaign.origin.find(getattr(table, "files", None) or ())
        keys[reference] = key_of(
            repr(written[reference.kind][reference.name]),
            [reference.label, campaign.seed, campaign.confidence],
            [(ascii(path), Stamp.of(path)) for path in paths],
            sorted(keys[other] for other in table.rests_on()),
        )
    return keys


def _circumstances(state: RunState, reference: Reference, it: _Known) -> str:
    """What the table's dependents want of it, and which of its files were set aside."""
    parts = [repr(Context(reference, state).ask_dependents(question)) for question in it.asked]
    if files := state.ingested.get(reference):
        parts += [*sorted(files.work.parts), repr(files.skipped), repr(files.rebuilt)]
    return key_of(parts)


class _Taken(Exception):
    """Another run has the workspace."""


@dataclass(frozen=True)
class NonBlockingProgress(Progress):
    """Gives up where a run would wait for the workspace."""

    watcher: Watcher

    def begin(self, stage: Stage, total_bytes: int = 0) -> None:
        self.watcher.begin(stage, total_bytes)
        if stage == "wait":
            raise _Taken

    def advance(self, read_bytes: int) -> None:
        self.watcher.advance(read_bytes)
