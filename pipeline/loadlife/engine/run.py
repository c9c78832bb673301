"""Run a campaign in this process, without Prefect."""

from __future__ import annotations

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from loadlife.engine import reporting, stages
from loadlife.engine.job import Job, open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.reporting import Finished
from loadlife.engine.results import Results
from loadlife.engine.retrying import retried
from loadlife.errors import Mistakes

if TYPE_CHECKING:
    from loadlife.subjects.field.step.ingesting import Receipt

# Each holds a few blocks in memory, and the parser has threads of its own.
INGEST_THREADS = min(os.cpu_count() or 1, 4)


def run(campaign: Path | str, workspace: Path | str | None = None) -> Results:
    """Answer a campaign file's questions, write its report, and return what results.json holds.

    Raises `InputError` for bad input. An unmet requirement raises nothing: its table's result
    has `requirement_met` false.
    """
    with open_job(load_campaign(campaign), workspace) as job:
        finished = run_direct(job)
    if held := finished.held_workbook_message():
        warnings.warn(held, stacklevel=2)
    return finished.results


def run_direct(job: Job) -> Finished:
    if finished := retried(lambda: reporting.nothing_to_do(job)):
        return finished
    retried(lambda: stages.check(job))
    receipts = ingest_in_threads(job)
    inputs = retried(lambda: stages.collect(job, receipts))
    if finished := retried(lambda: reporting.unchanged(job, inputs)):
        return finished
    fitted = retried(lambda: stages.fit(job, inputs))
    outcomes = retried(lambda: stages.estimate(job, fitted))
    return retried(lambda: reporting.report(job, inputs, outcomes))


def read_records(job: Job) -> None:
    """Store and fit the records, and answer nothing. The history stays as it is."""
    retried(lambda: stages.check(job))
    receipts = ingest_in_threads(job)
    inputs = retried(lambda: stages.collect(job, receipts))
    retried(lambda: stages.fit(job, inputs))
    if inputs.ingested is not None:
        job.store.commit()


def ingest_in_threads(job: Job) -> list[Receipt]:
    batches = retried(lambda: stages.batches(job))
    if not batches:
        return []
    from loadlife.subjects.field.step.workers import shared_out

    job.progress.begin("ingest", sum(batch.bytes for batch in batches))
    mistakes = Mistakes()
    receipts = []
    with (
        shared_out(batches, stages.ingest, INGEST_THREADS) as ingest,
        ThreadPoolExecutor(INGEST_THREADS) as pool,
    ):
        try:
            work = (partial(ingest, batch, job.on_bytes) for batch in batches)
            for future in [pool.submit(retried, item) for item in work]:
                with mistakes.collect():
                    receipts.append(future.result())
        except BaseException:
            job.stop()
            pool.shutdown(cancel_futures=True)
            raise
    mistakes.raise_any()
    return receipts
