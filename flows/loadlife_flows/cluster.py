"""Ingest on Dask: a local cluster, or an existing one that sees the same paths."""

from __future__ import annotations

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loadlife import layout
from loadlife.engine.job import Job
from loadlife.engine.provenance import code_hash
from loadlife.errors import InputError, Problem
from loadlife_flows import environment

if TYPE_CHECKING:
    from prefect.task_runners import TaskRunner

LOCAL = "local"
CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60


@contextmanager
def dask_runner(address: str, job: Job) -> Iterator[TaskRunner[Any]]:
    from distributed import KilledWorker
    from prefect_dask import DaskTaskRunner

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        if address == LOCAL:
            address = stack.enter_context(_local_cluster()).scheduler_address
        else:
            _check_cluster(address, job)
        try:
            yield stack.enter_context(DaskTaskRunner(address=address))
        except KilledWorker:
            raise InputError(
                "one batch of files has ended several workers in turn",
                "Give each worker thread 1 GB of memory, and see the workers' logs.",
                "--dask",
            ) from None


def _local_cluster() -> Any:
    from distributed import LocalCluster

    with _ignoring_ctrl_c():
        return LocalCluster(
            host="127.0.0.1",
            n_workers=os.cpu_count() or 1,
            threads_per_worker=1,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Processes started meanwhile ignore a terminal's Ctrl-C for good, and are stopped in order."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _check_cluster(address: str, job: Job) -> None:
    """A worker with other code or other files would give other numbers, and say nothing."""
    from distributed import Client, WorkerPlugin

    class NoTelemetry(WorkerPlugin):  # type: ignore[misc]
        def setup(self, worker: object) -> None:
            environment.switch_off_telemetry()

    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        fix = "Start the scheduler, or correct its address: tcp://HOST:8786."
        raise InputError(f"no Dask scheduler answers at {address}", fix, "--dask") from None
    paths = [job.campaign.origin.path, job.workspace.root / layout.MARKER]
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"{address} has no workers", "Start some.", "--dask") from None
        try:
            # The scheduler unpickles the tasks, and so imports Prefect too.
            client.run_on_scheduler(environment.switch_off_telemetry)
            found = client.run(inspect_worker, code_hash(), paths, environment.configured_server())
        except (ImportError, AttributeError):
            fix = 'On the scheduler and every worker, install this build: pip install ".[dask]".'
            raise InputError("the cluster cannot run loadlife", fix, "--dask") from None
        problems = [
            Problem(problem.cause, problem.fix, f"Dask worker {worker}")
            for worker, answer in found.items()
            for problem in answer
        ]
        if problems:
            raise InputError.of(problems)
        # It also reaches the workers that join or restart later.
        client.register_plugin(NoTelemetry(), name="loadlife-no-telemetry")


def inspect_worker(our_code: str, paths: list[Path], api_url: str | None) -> list[Problem]:
    """Runs on each worker, before Prefect is imported there."""
    import httpx

    problems = [
        Problem(f"it does not see {path}", "Mount the records and the workspace at the same path.")
        for path in paths
        if not path.exists()
    ]
    if code_hash() != our_code:
        problems.append(Problem("it has another build of loadlife", "Install ours and restart it."))
    try:
        httpx.get(f"{api_url}/health", timeout=WORKER_TIMEOUT_S)
    except httpx.TransportError:
        fix = "Set PREFECT_API_URL to a server that every worker can reach."
        problems.append(Problem("it cannot reach the Prefect server", fix))
    return problems
