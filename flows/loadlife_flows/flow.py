"""The Prefect flow of a campaign."""

from contextlib import ExitStack

from prefect import flow
from prefect.utilities.annotations import quote

from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.run import run_direct
from loadlife_flows import announcing, progress
from loadlife_flows.tasks import PrefectRunner


# Prefect pickles this function and the globals that it names for each Dask worker.
@flow(name="loadlife", persist_result=False)
def campaign_flow(
    campaign: str,
    workspace: str | None = None,
    scheduled: bool = False,
    dask: str | None = None,
    announce: bool = True,
) -> quote:
    """From a campaign's records to its report."""
    runner = None
    try:
        loaded = load_campaign(campaign)
        with open_job(loaded, workspace, progress.WATCHER.get(), scheduled=scheduled) as job:
            with ExitStack() as pools:
                job.runner = runner = PrefectRunner(job, dask, pools)
                finished = run_direct(job)
            announcing.summary(finished)
            if announce:
                announcing.answers(job, finished, runner.task_runs)
                announcing.requirements(job, finished)
                announcing.alerts(job, finished)
    # SIGTERM comes as an exception that is no `Exception`.
    except BaseException as error:
        announcing.failure(campaign, error, runner.failed if runner else ())
        if not isinstance(error, Exception):
            # Prefect then passes the signal on, which ends the process before anything is sent.
            announcing.deliver_records()
        raise
    # The caller unquotes a `Finished`. Prefect searches every other result for futures, slowly.
    return quote(finished)
