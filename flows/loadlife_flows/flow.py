"""The Prefect flow of a campaign."""

from prefect import flow
from prefect.utilities.annotations import quote

from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife_flows import announcing, progress, tasks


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
    try:
        loaded = load_campaign(campaign)
        with open_job(loaded, workspace, progress.WATCHER.get(), scheduled=scheduled) as job:
            finished = tasks.run_stages(job, dask)
            announcing.summary(finished)
            if announce:
                announcing.requirements(job, finished)
    except Exception as error:
        announcing.failure(campaign, error)
        raise
    # The caller unquotes a `Finished`. Prefect searches every other result for futures, slowly.
    return quote(finished)
