"""A run's pieces of work as Prefect tasks, so that the flow's graph is the campaign's."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar
from uuid import UUID

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from loadlife.engine.job import Job
from loadlife.engine.kinds import KINDS
from loadlife.engine.runner import INGEST, INGEST_THREADS, Computable, Runner
from loadlife.engine.stages import CHECK
from loadlife.retrying import RETRY_DELAYS_S, may_pass
from loadlife.subjects.ingestion import IngestBatch, OnBytes, Plan
from loadlife.subjects.versions import Version

Result = TypeVar("Result")


class _Opaque:
    """Keeps Prefect and Dask from searching a value for futures. Dask takes a `quote` apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Local(_Opaque):
    """It stays in this process, though Prefect sends a task's context along with its subtasks."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Opaque, (None,)


def _may_pass(task: object, task_run: object, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, BaseException) and may_pass(error)


def _carry_out(work: _Opaque) -> _Opaque:
    function, *arguments = work.content
    return type(work)(function(*arguments))


def _task(name: str, run_name: str = "") -> Task[[_Opaque], _Opaque]:
    # Prefect's cache knows a file only by its name; the store knows it by its content.
    return task(
        name=name,
        # Prefect takes this for a template.
        task_run_name=(run_name or name).replace("{", "{{").replace("}", "}}"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=list(RETRY_DELAYS_S),
        retry_condition_fn=_may_pass,
    )(_carry_out)


def _ingest(batch: IngestBatch) -> Any:
    return batch.ingest()


def _compute(case: Computable) -> Version:
    return case.compute_elsewhere()


class PrefectRunner(Runner):
    """Tables run in the flow's thread; batches and cases side by side, in threads or on Dask."""

    def __init__(self, job: Job, dask: str | None, stack: ExitStack) -> None:
        self._job, self._dask, self._stack = job, dask, stack
        self._pool: TaskRunner[Any] | None = None
        self._done: dict[str, list[Any]] = {}
        self.task_runs: dict[str, UUID | None] = {}
        self.failed: list[str] = []

    def call(self, name: str, work: Callable[[], Result], after: Iterable[str] = ()) -> Result:
        earlier = [state for key in after for state in self._done.get(key, ())]
        state = _task(name)(_Local((work,)), wait_for=earlier, return_state=True)
        self._done[name], self.task_runs[name] = [state], state.state_details.task_run_id
        self.failed += [] if state.is_completed() else [name]
        opaque: Any = state.result()
        result: Result = opaque.content
        return result

    @contextmanager
    def ingesting(self, plan: Plan, on_bytes: OnBytes) -> Iterator[Sequence[Callable[[], Any]]]:
        def receipt_of(batch: IngestBatch, future: Any) -> Callable[[], Any]:
            def wait() -> Any:
                receipt = future.result().content
                self._done.setdefault(INGEST, []).append(future.state)
                # A worker on another machine cannot report each block.
                on_bytes(batch.bytes if self._dask else 0)
                return receipt

            return wait

        with ExitStack() as stack:
            # A cluster is slow to start, so it stays for the cases of a study.
            again = any(KINDS[table.kind].compares for table in self._job.campaign.tables)
            pool = self._open_pool(self._stack if again else stack)
            here = None if self._dask else stack.enter_context(plan.shared_out(INGEST_THREADS))
            yield [
                receipt_of(batch, self._submit(pool, INGEST, batch.label, work, self._done[CHECK]))
                for batch in plan.batches
                for work in [(here, batch, on_bytes) if here else (_ingest, batch)]
            ]

    def cases(
        self, cases: Mapping[str, Computable], here: Callable[[Any], Version]
    ) -> list[Version]:
        pool, compute = self._open_pool(self._stack), _compute if self._dask else here
        futures = [
            self._submit(pool, "case", name, (compute, it), []) for name, it in cases.items()
        ]
        try:
            return [future.result().content for future in futures]
        except BaseException:
            self._job.stop()
            raise

    def _submit(
        self, pool: TaskRunner[Any], name: str, label: str, work: tuple[Any, ...], after: list[Any]
    ) -> Any:
        return pool.submit(_task(name, f"{name} {label}"), {"work": _Opaque(work)}, wait_for=after)

    def _open_pool(self, stack: ExitStack) -> TaskRunner[Any]:
        if self._pool is None:
            if self._dask is None:
                self._pool = stack.enter_context(ThreadPoolTaskRunner(max_workers=INGEST_THREADS))
            else:
                from loadlife_flows.cluster import dask_runner

                self._pool = stack.enter_context(dask_runner(self._dask, self._job))
        return self._pool
