"""The stages of a run. `run.py` has their order.

Each kind of table has its step imported only when the campaign holds such a table.
"""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from loadlife.campaign.physical import unusual_values
from loadlife.campaign.values import Reference
from loadlife.engine.checking import check_tables
from loadlife.engine.job import Job
from loadlife.engine.kinds import KINDS, step_of
from loadlife.errors import InputError, Mistakes
from loadlife.retrying import retried
from loadlife.store.files import content_hash, key_of
from loadlife.store.runs import InputFile
from loadlife.subjects.ingestion import IngestBatch, Ingested
from loadlife.subjects.step import Context, Outcome

SET_ASIDE = "file-set-aside"
CHECK, COLLECT = "check", "collect"

Outcomes = dict[Reference, Outcome[Any]]

# OpenTURNS has one random generator for the process, and Python one filter of warnings.
_ONE_STEP_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Inputs:
    """The files that the run rests on. `skipped` keys those that it set aside."""

    files: list[InputFile]
    skipped: str
    ingested: Mapping[Reference, Ingested]


def check(job: Job) -> None:
    job.progress.begin("check")
    with _ONE_STEP_AT_A_TIME:
        for reference, key in job.keys.items():
            if found := job.cache.find(reference, key):
                job.state.checked[reference] = found.checked
        check_tables(job.state)
        for reference, key in job.keys.items():
            job.known[reference] = job.cache.add(reference, key, job.state.checked[reference])


def batches(job: Job) -> list[IngestBatch]:
    """The streamed files that need work."""
    return list(job.plan.batches) if job.plan else []


def ingest_all(job: Job) -> list[Any]:
    """The receipts of all batches."""
    pending = retried(lambda: batches(job))
    if not pending or job.plan is None:
        return []
    job.progress.begin("ingest", sum(batch.bytes for batch in pending))
    mistakes, receipts = Mistakes(), []
    with job.runner.ingesting(job.plan, job.on_bytes) as waiting:
        try:
            for receipt in waiting:
                with mistakes.collect():
                    receipts.append(receipt())
        except BaseException:
            job.stop()
            raise
    mistakes.raise_any()
    return receipts


def collect(job: Job, receipts: Sequence[Any]) -> Inputs:
    ingested = job.plan.collect(receipts) if job.plan else {}
    job.state.ingested.update(ingested)
    for reference, table in ingested.items():
        job.read_keys[reference] = key_of([(file.name, file.hash) for file in table.inputs])
    files = list(_small_files(job))
    files += [
        {"where": reference.label, "path": file.name, "hash": file.hash, "bytes": file.bytes}
        for reference, table in ingested.items()
        for file in table.inputs
    ]
    # A file that is still being written is no news yet; one that cannot be read is.
    skipped = [
        (reference.label, notice.message())
        for reference, table in ingested.items()
        for notice in table.notices
        if notice.code == SET_ASIDE
    ]
    return Inputs(files, key_of(sorted(skipped)), ingested)


def fit(job: Job, inputs: Inputs) -> Outcomes:
    """The outcome of each table of records: its statistics, and the laws fitted to it."""
    job.progress.begin("fit")
    records = [each for each in job.state.stated if KINDS[each.kind].holds_records]
    return work_through(job, records, {})


def estimate(job: Job, fitted: Outcomes) -> Outcomes:
    """The outcome of every table."""
    job.progress.begin("estimate")
    return work_through(job, job.state.stated, fitted)


def work_through(job: Job, references: Iterable[Reference], known: Outcomes) -> Outcomes:
    """Add these tables' outcomes to those known. One that rests on a broken one is passed over."""
    state, outcomes, mistakes = job.state, dict(known), Mistakes()
    for reference in references:
        sources = job.campaign.sources_of(reference)
        if reference not in outcomes and sources <= outcomes.keys():
            first = COLLECT if reference in state.ingested else CHECK
            after = sorted(source.label for source in sources) or [first]
            with mistakes.collect():
                work = partial(_outcome, job, reference)
                outcomes[reference] = job.runner.call(reference.label, work, after)
                state.products[reference] = outcomes[reference].product
    mistakes.raise_any()
    return outcomes


def with_sources(job: Job, wanted: Collection[Reference]) -> list[Reference]:
    """These tables and all that they rest on, in their working order."""
    needed = set(wanted)
    for reference in reversed(job.campaign.tables):
        needed |= job.campaign.sources_of(reference) if reference in needed else set()
    return [reference for reference in job.campaign.tables if reference in needed]


def _outcome(job: Job, reference: Reference) -> Outcome[Any]:
    known = job.known[reference]
    behind = {job.read_keys[source] for source in job.campaign.sources_of(reference)}
    read = job.read_keys.setdefault(reference, key_of(sorted(behind)))
    with nullcontext() if KINDS[reference.kind].compares else _ONE_STEP_AT_A_TIME:
        if (outcome := known.outcome(job.state, reference, read)) is None:
            job.progress.reach(reference)
            outcome = _run_step(Context(reference, job.state))
            known.keep(job.state, reference, read, outcome)
            job.computed.append(reference)
    return outcome


def _run_step(context: Context) -> Outcome[Any]:
    table = context.table(context.reference)
    try:
        outcome = step_of(context.reference.kind).run(table, context)
    except InputError as error:
        placed = (replace(it, where=it.where or context.where()) for it in error.problems)
        raise InputError.of(placed) from None
    except Exception as error:
        error.add_note(f"While computing [{context.label}].")
        raise
    return replace(outcome, notices=[*outcome.notices, *unusual_values(table)])


def _small_files(job: Job) -> Iterator[InputFile]:
    """Those that are not streamed, as they were when they were loaded."""
    origin = job.campaign.origin
    for where, path in job.campaign.small_files():
        relative = origin.relative(path)
        loaded = job.state.loaded_file(relative)
        yield {
            "where": where,
            "path": relative,
            "hash": loaded.hash if loaded else content_hash(path),
            "bytes": loaded.bytes if loaded else path.stat().st_size,
        }
