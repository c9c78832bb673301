"""Start the workbench's server, and stop it."""

from __future__ import annotations

import errno
import os
import secrets
import socket
import sys
import threading
import webbrowser
from pathlib import Path
from types import FrameType

import uvicorn

from loadlife.campaign.editing import as_toml
from loadlife.errors import InputError
from loadlife_flows.starting import CAMPAIGN, write_draft
from loadlife_flows.terminal import tell
from loadlife_flows.workbench.guard import HOST
from loadlife_flows.workbench.routes import application
from loadlife_flows.workbench.state import WorkbenchState

_GRACE_S = 2


class WorkbenchServer(uvicorn.Server):
    def __init__(self, state: WorkbenchState, listener: socket.socket) -> None:
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        self.state = state
        self.address = f"http://{HOST}:{port}/?token={token}"
        config = uvicorn.Config(
            application(state, token, port),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=_GRACE_S,
        )
        super().__init__(config)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # The pages that wait for a change are answered at once.
        self.state.close()
        super().handle_exit(sig, frame)


def open_workbench(campaign: Path, workspace: Path | None, port: int, browser: bool) -> None:
    """Until Ctrl-C."""
    with listen(port) as listener:
        state = open_state(campaign, workspace)
        try:
            server = WorkbenchServer(state, listener)
            print(server.address, flush=True)
            tell("The workbench is at this address. Ctrl-C stops it.")
            if browser:
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.run([listener])
        except KeyboardInterrupt:
            tell("Stopped. The unsaved changes were not kept." if state.edited else "Stopped.")
        finally:
            state.close()
    if not state.worker.has_ended(_GRACE_S):
        # A table is still being computed. The store is whole however a process ends.
        sys.stderr.flush()
        os._exit(0)


def open_state(campaign: Path, workspace: Path | None) -> WorkbenchState:
    """A folder without a campaign gets a draft."""
    path = campaign / CAMPAIGN if campaign.is_dir() else campaign
    if is_new := campaign.is_dir() and not path.exists():
        _draft(path)
    return WorkbenchState(path.absolute(), workspace, is_new)


def _draft(path: Path) -> None:
    try:
        tell(f"Drafted {write_draft(path.parent)} from the records there.")
    except InputError:
        # The Set up page says why each file was skipped, and a design needs no records.
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(f"name = {as_toml(path.parent.resolve().name)}\n")
        tell(f"Started {path}. No records were found there.")


def listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else "cannot be used"
        raise InputError(f"port {port} {why}", "Give another --port, or leave it out.") from None
    # Else the second part of each reply waits some 40 ms for the first to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
