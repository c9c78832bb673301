"""The stage functions that `--direct` calls, as Prefect tasks."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from prefect import Task, task, unmapped
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from loadlife.engine import reporting, stages
from loadlife.engine.job import Job
from loadlife.engine.reporting import Finished
from loadlife.engine.retrying import RETRY_DELAYS_S, may_pass
from loadlife.engine.run import INGEST_THREADS
from loadlife.errors import Mistakes

if TYPE_CHECKING:
    from loadlife.subjects.field.step.ingesting import Batch, Receipt

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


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


class _Sealed:
    """Keeps Prefect and Dask from searching a batch for futures. Dask takes a `quote` apart."""

    def __init__(self, content: "Batch") -> None:
        self.content = content


def _ingest_sealed(batch: _Sealed, on_bytes: Callable[[int], None] | None) -> "Receipt":
    return stages.ingest(batch.content, on_bytes)


look_for_changes = _stage("look for changes", reporting.nothing_to_do)
check = _stage("check", stages.check)
ingest: Task[..., Any] = _stage("ingest", _ingest_sealed)
collect = _stage("collect", stages.collect)
fit = _stage("fit", stages.fit)
estimate = _stage("estimate", stages.estimate)
report = _stage("report", reporting.report)


def run_stages(job: Job, dask: str | None) -> Finished:
    if finished := look_for_changes(job):
        return finished
    check(job)
    inputs = collect(job, _unsearched(_ingest_all(job, dask)))
    if finished := reporting.unchanged(job, inputs):
        return finished
    fitted = fit(job, _unsearched(inputs))
    outcomes = estimate(job, _unsearched(fitted))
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
            futures = runner.map(ingest, {"batch": [*map(_Sealed, batches)], "on_bytes": on_bytes})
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
