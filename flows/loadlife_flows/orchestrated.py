"""`loadlife run` through Prefect."""

from __future__ import annotations

from pathlib import Path
from typing import cast

from loadlife.engine import reporting, stages
from loadlife.engine.job import Progress, open_job
from loadlife.engine.model import Campaign
from loadlife.engine.reporting import Finished
from loadlife.retrying import retried
from loadlife_flows.environment import configured_server
from loadlife_flows.progress import WATCHER
from loadlife_flows.server import server_for_run


def run_orchestrated(
    campaign: Campaign, workspace: Path | None, progress: Progress, dask: str | None
) -> Finished:
    """A configured server sees every run. One of our own is not worth waiting for if nothing
    has changed, or if the input is bad."""
    # The working folder changes while a server is in use.
    workspace = workspace and workspace.expanduser().absolute()
    own_server = not configured_server()
    if own_server:
        with open_job(campaign, workspace, progress) as job:
            if finished := retried(lambda: reporting.nothing_to_do(job)):
                return finished
    with server_for_run() as server:
        if own_server:
            with open_job(campaign, workspace, progress) as job:
                retried(lambda: stages.check(job))
                job.workspace.undo()
        progress.begin("start")
        from loadlife_flows.announcing import deliver_records
        from loadlife_flows.flow import campaign_flow

        server.wait_until_ready()
        WATCHER.set(progress)
        folder = str(workspace) if workspace else None
        try:
            path = str(campaign.origin.path)
            answer = campaign_flow(path, folder, dask=dask, announce=not own_server)
        finally:
            deliver_records()
    return cast(Finished, answer.unquote())
