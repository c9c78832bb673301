"""The stages of a run, which `run_direct` and the Prefect flow call alike.

    check → ingest, once for each batch of files → collect → fit → estimate → report

Each kind of table has its step imported only when the campaign holds such a table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from loadlife.campaign.values import Reference
from loadlife.engine.checking import check_tables
from loadlife.engine.job import Job
from loadlife.engine.kinds import KINDS, step_of
from loadlife.errors import Mistakes
from loadlife.store.files import content_hash, key_of
from loadlife.store.runs import InputFile
from loadlife.subjects.step import Context, Outcome

if TYPE_CHECKING:
    from loadlife.subjects.field.step.ingesting import Batch, Receipt
    from loadlife.subjects.field.step.planning import Ingested

SET_ASIDE = "file-set-aside"

Outcomes = dict[Reference, Outcome[Any]]


@dataclass(frozen=True)
class Inputs:
    """The files that the run rests on. `skipped` keys those that it set aside."""

    files: list[InputFile]
    skipped: str
    ingested: Ingested | None


def check(job: Job) -> None:
    job.progress.begin("check")
    check_tables(job.state)


def batches(job: Job) -> list[Batch]:
    """The field files that need work."""
    return job.plan.batches if job.plan else []


def ingest(batch: Batch, on_bytes: Callable[[int], None] | None = None) -> Receipt:
    """Store and summarise one batch. It needs no job, so it can run on another machine."""
    from loadlife.subjects.field.step import ingesting

    return ingesting.ingest(batch, on_bytes)


def collect(job: Job, receipts: Sequence[Receipt]) -> Inputs:
    files = list(_table_files(job))
    if job.plan is None:
        return Inputs(files, key_of([]), None)
    from loadlife.subjects.field.step import planning

    ingested = planning.collect(job.plan, receipts)
    files += [
        {"where": f"field.{file.table}", "path": file.name, "hash": file.hash, "bytes": file.bytes}
        for file in ingested.inputs
    ]
    # A file that is still being written is no news yet; one that cannot be read is.
    skipped = [
        (notice.where, notice.message()) for notice in ingested.notices if notice.code == SET_ASIDE
    ]
    return Inputs(files, key_of(sorted(skipped)), ingested)


def fit(job: Job, inputs: Inputs) -> Outcomes:
    """The outcome of each table of records: its statistics, and the laws fitted to it."""
    job.progress.begin("fit")
    for name, files in inputs.ingested.tables.items() if inputs.ingested else ():
        job.state.ingested[Reference("field", name)] = files
    records = [each for each in job.state.stated if KINDS[each.kind].holds_records]
    return work_through(job, records, {})


def estimate(job: Job, fitted: Outcomes) -> Outcomes:
    """The outcome of every table."""
    job.progress.begin("estimate")
    return work_through(job, job.state.stated, fitted)


def work_through(job: Job, references: Iterable[Reference], known: Outcomes) -> Outcomes:
    """Add these tables' outcomes to those known. One that rests on a broken one is passed over."""
    state, outcomes, mistakes = job.state, dict(known), Mistakes()
    state.products.update({reference: each.product for reference, each in known.items()})
    for reference in references:
        table, context = state.stated[reference], Context(reference, state)
        if reference not in outcomes and table.rests_on() <= outcomes.keys():
            with mistakes.collect(context.where()):
                outcomes[reference] = step_of(reference.kind).run(table, context)
                state.products[reference] = outcomes[reference].product
    mistakes.raise_any()
    return outcomes


def _table_files(job: Job) -> Iterator[InputFile]:
    """Those of benches, inspections and replacements, as they were when they were loaded."""
    campaign = job.campaign
    for reference, table in campaign.tables.items():
        if reference.kind == "field":
            continue
        for path in campaign.origin.find(getattr(table, "files", None) or ()):
            relative = campaign.origin.relative(path)
            loaded = job.state.tables.loaded.get(relative)
            yield {
                "where": reference.label,
                "path": relative,
                "hash": loaded.hash if loaded else content_hash(path),
                "bytes": loaded.bytes if loaded else path.stat().st_size,
            }
