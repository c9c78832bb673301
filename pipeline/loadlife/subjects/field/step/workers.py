"""Further processes that ingest batches of small files.

A small file costs mostly Python's own time, which threads cannot share. A large one costs parsing
and kernels, which they can. The workers are started as this module, because `multiprocessing`
would import the user's script again. Only batches and receipts are pickled, and only over the
private pipes between these processes.
"""

from __future__ import annotations

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from loadlife.subjects.field.step.ingesting import Batch, BatchResult, ingest

OnBytes = Callable[[int], None]
Ingest = Callable[[Batch, OnBytes], BatchResult]

# A worker takes as long to start as about fifty small files take to ingest.
WORTH_A_WORKER = 150
_SMALL_BYTES = 2 << 20


@contextmanager
def shared_out(batches: Sequence[Batch], here: Ingest, threads: int) -> Iterator[Ingest]:
    """A function like `here`, for so many threads, that hands small files to idle workers."""
    small = sum(len(batch.files) for batch in batches if _is_small(batch))
    idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()

    def anywhere(batch: Batch, on_bytes: OnBytes) -> BatchResult:
        with suppress(queue.Empty):
            # Whatever stops a worker is met again here, where it can be raised.
            if _is_small(batch) and (receipt := _by_worker(idle, batch)):
                on_bytes(batch.bytes)
                return receipt
        return here(batch, on_bytes)

    with ExitStack() as stack:
        for _ in range(min(threads - 1, small // WORTH_A_WORKER)):
            with suppress(OSError):
                idle.put(stack.enter_context(_started()))
        yield anywhere


def _is_small(batch: Batch) -> bool:
    return batch.bytes < _SMALL_BYTES * len(batch.files)


@contextmanager
def _started() -> Iterator[subprocess.Popen[bytes]]:
    worker = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    with suppress(BrokenPipeError), worker:
        try:
            yield worker
        finally:
            # It is idle by now. Left to end by itself, it would only take time to tidy up.
            worker.kill()


def _by_worker(
    idle: queue.SimpleQueue[subprocess.Popen[bytes]], batch: Batch
) -> BatchResult | None:
    worker = idle.get_nowait()
    assert worker.stdin and worker.stdout
    try:
        worker.stdin.write(pickle.dumps(batch))
        worker.stdin.flush()
        receipt: BatchResult | None = pickle.load(worker.stdout)  # noqa: S301
    except (OSError, EOFError, pickle.PickleError):
        return None
    idle.put(worker)
    return receipt


def _serve() -> None:
    """Answer each batch on standard input, until the process that sends them is gone."""
    gc.set_threshold(100_000, 20, 20)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a library prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with answers, suppress(EOFError):
        while batch := pickle.load(sys.stdin.buffer):  # noqa: S301
            receipt = None
            with suppress(Exception):
                receipt = ingest(batch)
            answers.write(pickle.dumps(receipt))
            answers.flush()


if __name__ == "__main__":
    _serve()
