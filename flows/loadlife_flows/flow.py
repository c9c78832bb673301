"""The Prefect flow of a campaign. Its tasks are the stage functions that `--direct` calls."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from prefect import Task, flow, task, unmapped
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.states import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from loadlife.campaign.loading import load_campaign
from loadlife.errors import Mistakes
from loadlife.steps import reporting, stages
from loadlife.steps.job import Job, Progress, open_job
from loadlife.steps.reporting import Finished
from loadlife.steps.retrying import RETRY_DELAYS_S, may_pass
from loadlife.steps.run import INGEST_THREADS
from loadlife_flows import announcing

if TYPE_CHECKING:
    from loadlife.steps.field import Receipt

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

DELIVERY_TIMEOUT_S = 10
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


def _may_pass(task: object, task_run: object, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, BaseException) and may_pass(error)


def _stage(name: str, function: Callable[Parameters, Result]) -> Task[Parameters, Result]:
    # Prefect's cache knows a file only by its name; the store knows it by its content.
    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=list(RETRY_DELAYS_S),
        retry_condition_fn=_may_pass,
    )(function)


look_for_changes = _stage("look for changes", reporting.nothing_to_do)
check = _stage("check", stages.check)
ingest = _stage("ingest", stages.ingest)
collect = _stage("collect", stages.collect)
fit = _stage("fit", stages.fit)
estimate = _stage("estimate", stages.estimate)
report = _stage("report", reporting.report)


@flow(name="loadlife", persist_result=False)
def campaign_flow(
    campaign: str,
    workspace: str | None = None,
    scheduled: bool = False,
    dask: str | None = None,
    announce: bool = True,
) -> quote[Finished]:
    """From a campaign's records to its report."""
    try:
        loaded = load_campaign(campaign)
        with open_job(loaded, workspace, _progress.get(), scheduled=scheduled) as job:
            finished = look_for_changes(job) or _compute(job, dask)
            announcing.summary(finished)
            if announce:
                announcing.unmet_requirements(job, finished)
    except Exception as error:
        announcing.failure(campaign, error)
        raise
    # Prefect searches every argument and result for futures, unless it is quoted.
    return quote(finished)


def _compute(job: Job, dask: str | None) -> Finished:
    check(job)
    inputs = collect(job, _unsearched(_ingest_all(job, dask)))
    if finished := reporting.unchanged(job, inputs):
        return finished
    benches = fit(job)
    outcomes = estimate(job, _unsearched(inputs), _unsearched(benches))
    return report(job, _unsearched(inputs), _unsearched(outcomes))


def _ingest_all(job: Job, dask: str | None) -> list["Receipt"]:
    batches = stages.batches(job)
    if not batches:
        return []
    mistakes = Mistakes()
    receipts = []
    with _task_runner(job, dask) as runner:
        job.progress.begin("ingest", sum(batch.bytes for batch in batches))
        # A worker on another machine cannot report each block: its batch counts when it is done.
        on_bytes = unmapped(None if dask else job.on_bytes)
        try:
            futures = runner.map(ingest, {"batch": [*map(quote, batches)], "on_bytes": on_bytes})
            for batch, future in zip(batches, futures, strict=True):
                with mistakes.collect():
                    receipts.append(future.result())
                job.progress.advance(batch.bytes if dask else 0)
        except BaseException:
            job.stop()
            raise
    mistakes.raise_any()
    return receipts


def _task_runner(job: Job, dask: str | None) -> AbstractContextManager[TaskRunner[Any]]:
    if dask is None:
        return ThreadPoolTaskRunner(max_workers=INGEST_THREADS)
    from loadlife_flows.cluster import dask_runner

    return dask_runner(dask, job)


def _unsearched(value: Result) -> Result:
    """Prefect takes the quote off again before it calls the task."""
    return quote(value)  # type: ignore[return-value]


@contextmanager
def watched_by(progress: Progress) -> Iterator[None]:
    """A flow's parameters are stored on the server, so its watcher cannot be one of them."""
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def deliver_records() -> None:
    """Send the queued events and logs while the server is still there."""
    EventsWorker.drain_all(timeout=DELIVERY_TIMEOUT_S)
    APILogWorker.drain_all(timeout=DELIVERY_TIMEOUT_S)
