"""One campaign's deployment: Prefect schedules its runs, and this starts them one at a time.

Prefect's own runner would replay every slot that was missed, and its runs outlive a killed parent.
"""

from __future__ import annotations

import json
import subprocess
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self
from uuid import UUID

import httpx
from prefect import states
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import (
    ConcurrencyLimitConfig,
    ConcurrencyLimitStrategy,
    FlowRun,
    State,
    StateType,
)
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Interval
from prefect.schedules import Schedule as PrefectSchedule
from prefect.types.entrypoint import EntrypointType

from loadlife.campaign.schedule import Schedule
from loadlife.engine.loading import load_heading
from loadlife.engine.model import Campaign
from loadlife.errors import InputError
from loadlife_flows import announcing
from loadlife_flows.children import start_child, stop_child
from loadlife_flows.flow import campaign_flow
from loadlife_flows.idling import IdleWatch
from loadlife_flows.scheduled_run import log

_TAG = "loadlife"
_POLLS_A_LOOK = 5
_UNDER_WAY = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)


class Deployment:
    def __init__(
        self,
        client: SyncPrefectClient,
        campaign: Campaign,
        workspace: Path | None,
        dask: str | None,
    ) -> None:
        self._client = client
        self._path = campaign.origin.path
        self._schedule = campaign.schedule
        # Runs take these, not what the server holds: its users cannot point us at other files.
        self._parameters = {
            "campaign": str(self._path),
            "workspace": str(workspace) if workspace else None,
            "scheduled": True,
            "dask": dask,
        }
        self._running: tuple[UUID, subprocess.Popen[bytes]] | None = None
        self._idle = IdleWatch(self._path, workspace)
        self._polls = self._idle_ticks = 0

    def __enter__(self) -> Self:
        """Whatever was missed while nobody served the campaign, one run now makes up for it."""
        self._id = self._register(self._schedule)
        for run in self._runs(*_UNDER_WAY):
            self._crashed(run.id, "`serve` ended during this run")
        self._free_slot()
        self._client.create_flow_run_from_deployment(self._id)
        return self

    def __exit__(self, *_: object) -> None:
        if self._running:
            stop_child(self._running[1])
        with suppress(httpx.HTTPError, ObjectNotFound):
            if self._running and not self._is_over(self._running[0]):
                self._set(self._running[0], states.Cancelled(message="`serve` was stopped"))
                announcing.failure(str(self._path), RuntimeError("`serve` was stopped"))
            self._client.pause_deployment(self._id)

    def attend(self) -> None:
        self._polls += 1
        if self._polls % _POLLS_A_LOOK == 0:
            self._restore_if_deleted()
        try:
            self._follow_edits()
            if self._running:
                self._watch(*self._running)
            else:
                self._start_due_run()
        except ObjectNotFound:
            # Somebody has deleted the run in the UI.
            if self._running:
                stop_child(self._running[1])
                self._running = None
                self._free_slot()

    def _register(self, schedule: Schedule | None) -> UUID:
        deployment: Any = RunnerDeployment.from_flow(
            campaign_flow,
            name=announcing.label_of(self._path),
            schedules=[_for_prefect(schedule)] if schedule else [],
            paused=False,
            parameters=self._parameters,
            tags=[_TAG],
            concurrency_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
            ),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        identity: UUID = deployment.apply()
        self._schedule = schedule
        log(self._path, _in_words(schedule))
        return identity

    def _restore_if_deleted(self) -> None:
        try:
            self._client.read_deployment(self._id)
        except ObjectNotFound:
            words = "To stop its runs, pause it in the UI or stop `serve`."
            log(
                self._path,
                f"warning: its deployment was deleted, and is made again. {words}",
                "yellow",
            )
            self._id = self._register(self._schedule)

    def _follow_edits(self) -> None:
        # A broken file keeps its schedule, and its next run fails with the message.
        with suppress(InputError):
            if (schedule := load_heading(self._path).schedule) != self._schedule:
                self._id = self._register(schedule)

    def _start_due_run(self) -> None:
        due = self._runs(StateType.SCHEDULED, next_scheduled_start_time={"before_": _now()})
        if not due:
            return
        newest, *missed = due
        while missed:
            for run in missed:
                self._set(run.id, states.Cancelled(message="A later run makes up for this one"))
            before = {"before_": newest.next_scheduled_start_time}
            missed = self._runs(
                StateType.SCHEDULED, next_scheduled_start_time=before, id={"not_any_": [newest.id]}
            )
        if self._idle.nothing_has_changed():
            self._pass_over(newest.id)
            return
        granted: State[Any] | None = self._client.set_flow_run_state(
            newest.id, states.Pending()
        ).state
        if granted and granted.is_pending():
            self._idle.run_starts()
            self._idle_ticks = 0
            arguments = (str(newest.id), json.dumps(self._parameters))
            self._running = newest.id, start_child("loadlife_flows.scheduled_run", *arguments)
        else:
            # We alone serve this campaign, so the slot is held by a run that is gone.
            self._free_slot()

    def _pass_over(self, run: UUID) -> None:
        self._set(run, states.Running())
        self._set(run, states.Completed(name="Unchanged", message="Nothing has changed"))
        self._idle_ticks += 1
        if self._idle_ticks == 1:
            log(self._path, "nothing has changed")

    def _watch(self, run: UUID, process: subprocess.Popen[bytes]) -> None:
        if process.poll() is None:
            if self._state(run) is not StateType.CANCELLING:
                return
            stop_child(process)
            self._set(run, states.Cancelled())
            log(self._path, "the run was cancelled")
        elif not self._is_over(run):
            self._crashed(run, f"the run's process ended with status {process.returncode}")
        elif self._state(run) is StateType.COMPLETED:
            self._idle.run_completed()
        stop_child(process)
        self._running = None

    def _crashed(self, run: UUID, why: str) -> None:
        self._set(run, states.Crashed(message=why))
        announcing.failure(str(self._path), RuntimeError(why))
        log(self._path, f"error: {why}", "red")

    def _free_slot(self) -> None:
        """A server that restarts forgets who held the slot, but not that it is taken."""
        if limit := self._client.read_deployment(self._id).global_concurrency_limit:
            update = GlobalConcurrencyLimitUpdate(active_slots=0)
            self._client.update_global_concurrency_limit(limit.name, update)

    def _runs(self, *kinds: StateType, **conditions: object) -> list[FlowRun]:
        """Newest first, and no more than the server gives at once."""
        wanted = {"deployment_id": {"any_": [self._id]}, "state": {"type": {"any_": kinds}}}
        return self._client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(wanted | conditions),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )

    def _state(self, run: UUID) -> StateType | None:
        return self._client.read_flow_run(run).state_type

    def _is_over(self, run: UUID) -> bool:
        return self._state(run) not in _UNDER_WAY

    def _set(self, run: UUID, state: State[Any]) -> None:
        self._client.set_flow_run_state(run, state, force=True)


def pause_all(client: SyncPrefectClient) -> None:
    """On our own server: a killed `serve` leaves schedules that nobody may serve any more."""
    for deployment in client.read_deployments():
        if _TAG in deployment.tags and not deployment.paused:
            client.pause_deployment(deployment.id)


def _now() -> datetime:
    return datetime.now(UTC)


def _for_prefect(schedule: Schedule) -> PrefectSchedule:
    if schedule.interval:
        return Interval(timedelta(seconds=schedule.interval.to("s")), anchor_date=_now())
    return Cron(str(schedule.cron), timezone=schedule.timezone)


def _in_words(schedule: Schedule | None) -> str:
    if schedule is None:
        return "has no [schedule] any more, and runs only when started from the UI"
    if schedule.interval:
        return f"runs every {schedule.interval}"
    return f"runs at {schedule.cron!r}, {schedule.timezone}"
