"""`loadlife serve`: start or reach a server, and keep each campaign's deployment running."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from loadlife.engine.job import workspace_of
from loadlife.engine.loading import load_heading
from loadlife.engine.model import Campaign
from loadlife.errors import InputError, Mistakes
from loadlife_flows.server import Server, server_for_schedules, shown_address
from loadlife_flows.terminal import show, tell

POLL_S = 1.0


def serve_campaigns(
    paths: Sequence[Path], workspace: Path | None, port: int | None, dask: str | None
) -> None:
    """Returns only by an exception, such as that of Ctrl-C."""
    campaigns = _load(paths, workspace)
    # The working folder changes while a server is in use.
    workspace = workspace and workspace.expanduser().absolute()
    with ExitStack() as stack:
        for campaign in campaigns:
            stack.enter_context(workspace_of(campaign, workspace).served())
        server = stack.enter_context(server_for_schedules(port))
        if server.process:
            tell("Starting the Prefect server")
        _keep_running(server, campaigns, workspace, dask)


def _load(paths: Sequence[Path], workspace: Path | None) -> list[Campaign]:
    """Only the headings: a campaign may be served before its first record has come."""
    if workspace and len(paths) > 1:
        fix = "Leave it out, and set `workspace` in each campaign file."
        raise InputError("one --workspace cannot hold several campaigns", fix)
    mistakes = Mistakes()
    campaigns = []
    for path in paths:
        with mistakes.collect():
            campaigns.append(load_heading(path))
            if campaigns[-1].schedule is None:
                fix = 'Add [schedule] with interval = "6 h", or with cron and timezone.'
                raise InputError("the campaign has no schedule", fix, str(path))
    mistakes.raise_any()
    return campaigns


def _keep_running(
    server: Server, campaigns: list[Campaign], workspace: Path | None, dask: str | None
) -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    from loadlife_flows.announcing import deliver_records
    from loadlife_flows.deployment import Deployment, pause_all

    server.wait_until_ready()
    with get_client(sync_client=True) as client, ExitStack() as stack:
        stack.callback(deliver_records)
        if server.process:
            pause_all(client)
        deployments = [
            stack.enter_context(Deployment(client, campaign, workspace, dask))
            for campaign in campaigns
        ]
        show(f"Prefect UI: {shown_address(get_current_settings().ui_url or '')}", "bold")
        tell("Stop with Ctrl-C.")
        reachable = True
        while True:
            if server.process and server.process.poll() is not None:
                raise server.ended()
            try:
                for deployment in deployments:
                    deployment.attend()
                reachable = True
            except httpx.HTTPError as error:
                if reachable:
                    tell(f"The Prefect server fails ({type(error).__name__}); trying on.", "yellow")
                reachable = False
            time.sleep(POLL_S)
