"""The stages of a run, which `run_direct` and the Prefect flow call alike.

    check → ingest, once for each batch of files → collect → fit → estimate → report

Each kind of table has its step imported only when the campaign holds such a table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

from loadlife.campaign.loading import tables_of
from loadlife.campaign.model import Campaign
from loadlife.campaign.values import ChannelReference
from loadlife.errors import Mistakes
from loadlife.results.document import InputFile
from loadlife.steps.checking import check_campaign, rests_on
from loadlife.steps.job import Job
from loadlife.steps.outcome import Outcome
from loadlife.store.files import content_hash, key_of

if TYPE_CHECKING:
    from loadlife.steps.bench import FittedBench
    from loadlife.steps.field import Batch, Ingested, Receipt
    from loadlife.steps.measured import Measurements

SET_ASIDE = "file-set-aside"

Outcomes = dict[tuple[str, str], Outcome[Any]]
"""By the table's kind and name."""


@dataclass(frozen=True)
class Inputs:
    """The files that the run rests on. `skipped` keys those that it set aside."""

    files: list[InputFile]
    skipped: str
    ingested: Ingested | None


def check(job: Job) -> None:
    job.progress.begin("check")
    check_campaign(job.campaign, job)


def batches(job: Job) -> list[Batch]:
    """The field files that need work."""
    return job.plan.batches if job.plan else []


def ingest(batch: Batch, on_bytes: Callable[[int], None] | None = None) -> Receipt:
    """Store and summarise one batch. It needs no job, so it can run on another machine."""
    from loadlife.steps import field

    return field.ingest(batch, on_bytes)


def collect(job: Job, receipts: Sequence[Receipt]) -> Inputs:
    files = list(_table_files(job))
    if job.plan is None:
        return Inputs(files, key_of([]), None)
    from loadlife.steps import field

    ingested = field.collect(job.plan, receipts)
    files += [
        {"where": f"field.{file.table}", "path": file.name, "hash": file.hash, "bytes": file.bytes}
        for file in ingested.inputs
    ]
    # A file that is still being written is no news yet; one that cannot be read is.
    skipped = [
        (notice.where, notice.message()) for notice in ingested.notices if notice.code == SET_ASIDE
    ]
    return Inputs(files, key_of(sorted(skipped)), ingested)


def fit(job: Job) -> dict[str, FittedBench]:
    """Each bench's wear law."""
    job.progress.begin("fit")
    mistakes = Mistakes()
    benches = {}
    for name in job.campaign.bench:
        from loadlife.steps.bench import fit_bench

        with mistakes.collect(job.campaign.where("bench", name)):
            benches[name] = fit_bench(job.campaign, name, job.tables)
    mistakes.raise_any()
    return benches


def estimate(job: Job, inputs: Inputs, benches: Mapping[str, FittedBench]) -> Outcomes:
    """The outcome of every table."""
    job.progress.begin("estimate")
    outcomes: Outcomes = {("bench", name): bench.outcome for name, bench in benches.items()}
    measurements: Measurements = _NoRecords()
    if inputs.ingested is not None:
        from loadlife.steps.field import gather

        gathered = gather(inputs.ingested)
        measurements = gathered.measurements
        outcomes |= {("field", name): outcome for name, outcome in gathered.outcomes.items()}
    mistakes = Mistakes()
    for kind, name, table in tables_of(job.campaign):
        done = {".".join(key) for key in outcomes}
        if (kind, name) not in outcomes and done.issuperset(rests_on(table)):
            step = _estimator(job, kind, benches)
            with mistakes.collect(job.campaign.where(kind, name)):
                outcomes[kind, name] = step(job.campaign, name, measurements=measurements)
    mistakes.raise_any()
    return outcomes


def _estimator(
    job: Job, kind: str, benches: Mapping[str, FittedBench]
) -> Callable[..., Outcome[Any]]:
    if kind == "hinge":
        from loadlife.steps.hinge import forecast_hinge

        return partial(forecast_hinge, benches=benches)
    if kind == "fatigue":
        from loadlife.steps.fatigue import assess_fatigue

        return assess_fatigue
    if kind == "fleet":
        from loadlife.steps.fleet import forecast_fleet

        return partial(forecast_fleet, tables=job.tables, benches=benches)
    if kind == "replacements":
        from loadlife.steps.replacements import fit_replacements

        return partial(fit_replacements, tables=job.tables, benches=benches)
    from loadlife.steps import strength

    assessors: dict[str, Callable[..., Outcome[Any]]] = {
        "part": strength.assess_part,
        "rope": strength.assess_rope,
        "limit_state": strength.assess_limit_state,
        "structure": strength.assess_structure,
    }
    return assessors[kind]


def _table_files(job: Job) -> Iterator[InputFile]:
    """Those of benches, inspections and replacements, as they were when they were loaded."""
    campaign: Campaign = job.campaign
    for kind, name, table in tables_of(campaign):
        if kind == "field":
            continue
        for path in campaign.origin.find(getattr(table, "files", None) or ()):
            relative = campaign.origin.relative(path)
            loaded = job.tables.loaded.get(relative)
            yield {
                "where": f"{kind}.{name}",
                "path": relative,
                "hash": loaded.hash if loaded else content_hash(path),
                "bytes": loaded.bytes if loaded else path.stat().st_size,
            }


class _NoRecords:
    """The loader lets no table name a channel in a campaign without field records."""

    def channel(self, reference: ChannelReference) -> NoReturn:
        raise LookupError(reference)

    def scan(self, field: str, channels: Sequence[str]) -> NoReturn:
        raise LookupError(field)
