"""The last stage: put the results together, keep the run, and publish its report."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from pydantic_core import to_json

from loadlife import layout
from loadlife.engine import stages
from loadlife.engine.document import document
from loadlife.engine.history import cause, differences, summarise
from loadlife.engine.job import Job
from loadlife.engine.pricing import Pricing
from loadlife.engine.provenance import describe_run
from loadlife.engine.results import Results
from loadlife.engine.stages import Inputs, Outcomes
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.store.history import KeptRun
from loadlife.store.runs import Cause, Provenance

RUNS_IN_RESULTS = 30


@dataclass(frozen=True)
class Finished:
    """`written` is false where nothing had changed, and the report was left as it was."""

    results: Results
    report: Path
    written: bool
    spare_workbook: Path | None = None
    """The run's own workbook, where another program holds the one at the fixed path."""

    def held_workbook_message(self) -> str | None:
        if not self.spare_workbook:
            return None
        return (
            f"{self.report.with_name(layout.WORKBOOK)} is held by another program, such as Excel, "
            f"and may show an earlier run. Close it and run again, or open {self.spare_workbook}"
        )


def nothing_to_do(job: Job) -> Finished | None:
    """The earlier answer, if no file needs reading and nothing else has changed. It is quick."""
    try:
        if job.history.latest() is None or stages.batches(job):
            return None
        inputs = stages.collect(job, [])
    except InputError:
        # The check finds it again, along with every other mistake.
        return None
    return unchanged(job, inputs)


def unchanged(job: Job, inputs: Inputs) -> Finished | None:
    """The earlier answer, if it still stands. Lost copies of its report are put back."""
    latest = job.history.latest()
    if latest is None or _causes(job, latest, _provenance(job, inputs), inputs):
        return None
    job.commit_store(tidy=False)
    lost = job.history.unpublished(latest)
    spare = job.history.publish(latest, lost)
    results = json.loads((job.workspace.root / layout.RESULTS).read_bytes())
    return Finished(results, job.workspace.report, len(lost) > bool(spare), spare)


def report(job: Job, inputs: Inputs, outcomes: Outcomes, prices: Pricing) -> Finished:
    from loadlife.engine.assembly import render

    job.progress.begin("report")
    # On a retry the run may have been kept already.
    if finished := unchanged(job, inputs):
        return finished
    results = _with_history(job, inputs, outcomes, prices)
    page, workbook = render(results, job.campaign.origin.folder)
    outputs = {
        layout.RESULTS: to_json(results, indent=1) + b"\n",
        layout.WORKBOOK: workbook,
        layout.REPORT: page.encode(),
    }
    job.commit_store(tidy=True)
    kept = job.history.keep(
        results["history"][-1],
        results["provenance"],
        inputs.skipped,
        job.campaign.origin.text,
        outputs,
    )
    spare = job.history.publish(kept, list(layout.OUTPUTS))
    return Finished(results, job.workspace.report, written=True, spare_workbook=spare)


def _provenance(job: Job, inputs: Inputs) -> Provenance:
    return describe_run(job.campaign, max(job.history.numbers(), default=0) + 1, inputs.files)


def _causes(job: Job, latest: KeptRun | None, now: Provenance, inputs: Inputs) -> list[Cause]:
    """Why the latest run's answer no longer stands; empty if it does."""
    if latest is None:
        return [cause("first-run")]
    before = latest.provenance()
    if before is None:
        return [cause("report-lost")]
    causes = differences(before, now)
    if inputs.skipped != latest.skipped:
        causes.append(cause("skipped-records"))
    if latest.summary["run"] != now["run"] - 1:
        causes.append(cause("report-lost"))
    if causes:
        return causes
    lost = job.history.unpublished(latest)
    beyond_repair = [name for name in lost if not latest.has_copy(name, latest.folder)]
    return [cause("report-lost", "", beyond_repair)] if beyond_repair else []


def _with_history(job: Job, inputs: Inputs, outcomes: Outcomes, prices: Pricing) -> Results:
    numbers = job.history.numbers()[1 - RUNS_IN_RESULTS :]
    earlier = {number: job.history.read(number) for number in numbers}
    damaged = ", ".join(str(number) for number, run in earlier.items() if run is None)
    notices = [Notice("history-damaged", {"runs": damaged})] if damaged else []
    provenance = _provenance(job, inputs)
    results = document(job.campaign, outcomes, prices, notices, provenance)
    latest = job.history.latest()
    causes = _causes(job, latest, provenance, inputs)
    results["history"] = [
        *(run.summary for run in earlier.values() if run),
        summarise(job.campaign, results, causes, latest.summary if latest else None),
    ]
    return results
