"""A run: the order of its stages, which `--direct`, the Prefect flow and the workbench share."""

from __future__ import annotations

import warnings
from pathlib import Path

from loadlife.engine import pricing, reporting, stages
from loadlife.engine.job import Job, open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.pricing import Pricing
from loadlife.engine.reporting import Finished
from loadlife.engine.results import Results
from loadlife.engine.runner import INGEST
from loadlife.engine.stages import CHECK, COLLECT, Inputs, Outcomes
from loadlife.engine.versions import JobVersions
from loadlife.retrying import retried

LOOK, PRICE, REPORT = "look for changes", "price the edits", "report"


def run(campaign: Path | str, workspace: Path | str | None = None) -> Results:
    """Answer a campaign file's questions, write its report, and return what results.json holds.

    Args:
        campaign: The campaign file, or the folder that holds `campaign.toml`.
        workspace: The folder of the store and the reports. By default it is the campaign's
            `workspace`, or else `.loadlife/NAME` beside the file.

    Returns:
        The results, as plain dictionaries, lists and numbers. Each table's `units` names the
        units of its figures. If nothing has changed since the last run, they are that run's.

    Raises:
        InputError: For bad input. An unmet requirement raises nothing: see its table's `verdict`.
    """
    with open_job(load_campaign(campaign), workspace) as job:
        finished = run_direct(job)
    if held := finished.held_workbook_message():
        warnings.warn(held, stacklevel=2)
    return finished.results


def run_direct(job: Job) -> Finished:
    """Through the job's runner. It ends early where the latest run still stands."""
    call = job.runner.call
    if finished := call(LOOK, lambda: reporting.nothing_to_do(job)):
        return finished
    inputs = read(job)
    if finished := retried(lambda: reporting.unchanged(job, inputs)):
        return finished
    outcomes, prices = answer(job, inputs)
    last = [PRICE] if pricing.is_needed(outcomes) else job.campaign.last_tables()
    return call(REPORT, lambda: reporting.report(job, inputs, outcomes, prices), last)


def read(job: Job) -> Inputs:
    job.runner.call(CHECK, lambda: stages.check(job), [LOOK])
    receipts = stages.ingest_all(job)
    return job.runner.call(COLLECT, lambda: stages.collect(job, receipts), [CHECK, INGEST])


def answer(job: Job, inputs: Inputs) -> tuple[Outcomes, Pricing]:
    job.state.versions = JobVersions(job)
    outcomes = stages.estimate(job, stages.fit(job, inputs))
    if not pricing.is_needed(outcomes):
        return outcomes, pricing.price(job, outcomes)
    last = job.campaign.last_tables()
    return outcomes, job.runner.call(PRICE, lambda: pricing.price(job, outcomes), last)


def read_records(job: Job) -> None:
    """Store and fit the records, and answer nothing. The history stays as it is."""
    stages.fit(job, read(job))
    job.commit_store(tidy=False)
