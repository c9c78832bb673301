"""How a run's pieces of work are carried out. The Prefect flow makes a task of each."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, Protocol, TypeVar

from loadlife.retrying import retried
from loadlife.signals.compiled import start_compiler
from loadlife.subjects.ingestion import OnBytes, Plan
from loadlife.subjects.versions import Version

Result = TypeVar("Result")

INGEST = "ingest"
"""Stands for all batches in `after`."""
# Each holds a few blocks in memory, and the parser has threads of its own.
INGEST_THREADS = min(os.cpu_count() or 1, 4)
_LONG_READ_BYTES = 100_000_000


class Computable(Protocol):
    """A changed campaign. It can be pickled."""

    def compute_elsewhere(self) -> Version: ...


class Runner:
    """This one works in this process, and tries again after an error that may pass."""

    def call(self, name: str, work: Callable[[], Result], after: Iterable[str] = ()) -> Result:
        """`after` names the earlier calls that this one rests on."""
        return retried(work)

    @contextmanager
    def ingesting(self, plan: Plan, on_bytes: OnBytes) -> Iterator[Sequence[Callable[[], Any]]]:
        """Start the plan's batches. Each function waits for one receipt."""
        with plan.shared_out(INGEST_THREADS) as ingest, ThreadPoolExecutor(INGEST_THREADS) as pool:
            work = (partial(ingest, batch, on_bytes) for batch in plan.batches)
            try:
                waiting = [pool.submit(retried, item).result for item in work]
                if sum(batch.bytes for batch in plan.batches) > _LONG_READ_BYTES:
                    # While the first file is hashed and read, this thread loads what follows.
                    start_compiler()
                    import_module("loadlife.engine.assembly")
                yield waiting
            finally:
                pool.shutdown(cancel_futures=True)

    def cases(
        self, cases: Mapping[str, Computable], here: Callable[[Any], Version]
    ) -> list[Version]:
        """`here` computes a case from what this process knows already."""
        return [here(case) for case in cases.values()]
