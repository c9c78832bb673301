"""The Prefect server of a command: the configured one, or one of our own on loopback.

Prefect's own temporary server is slow to start, never fires a schedule and outlives a killed
parent, so it is not used. Nothing here imports Prefect before the environment is set.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, nullcontext
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from loadlife.errors import InputError
from loadlife_flows import environment
from loadlife_flows.children import start_child, stop_child

USUAL_PORT = 4200
_LOG = "server.log"
_LOG_CHARACTERS_SHOWN = 4000


class Server:
    """`process` is None for a server that is not ours."""

    def __init__(self, home: Path, process: subprocess.Popen[bytes] | None = None) -> None:
        self.home = home
        self.process = process

    def wait_until_ready(self) -> None:
        if self.process is None:
            _reach_configured_server()
        else:
            self.next_line()

    def next_line(self) -> bytes:
        line = self.process.stdout.readline() if self.process and self.process.stdout else b""
        if not line:
            raise self.ended()
        return line

    def ended(self) -> RuntimeError:
        log = (self.home / _LOG).read_text("utf-8", "replace")[-_LOG_CHARACTERS_SHOWN:]
        return RuntimeError(f"the Prefect server in {self.home} has ended. Its log ends:\n{log}")


@contextmanager
def server_for_run() -> Iterator[Server]:
    """It may still be starting: do other work, then wait until it is ready."""
    with (
        tempfile.TemporaryDirectory(prefix="loadlife-", ignore_cleanup_errors=True) as home,
        _server(Path(home), "passing", [0]) as server,
    ):
        yield server


@contextmanager
def server_for_schedules(port: int | None) -> Iterator[Server]:
    if port is not None and environment.configured_server():
        raise InputError("--port is for our own server", "Leave it out, or unset PREFECT_API_URL.")
    ports = [USUAL_PORT, 0] if port is None else [port]
    with _free_home() as home, _server(home, "lasting", ports) as server:
        yield server


def shown_address(url: str) -> str:
    """Without any password in it."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


@contextmanager
def _server(home: Path, kind: str, ports: Sequence[int]) -> Iterator[Server]:
    """Prefect reads a .env, prefect.toml and pyproject.toml in the working folder, so `home` is
    made that folder. They are left to it only for a configured server, whose key may be in them."""
    environment.use_home(home)
    if environment.configured_server():
        with nullcontext() if environment.has_readable_settings(Path()) else chdir(home):
            yield Server(home)
        return
    with (home / _LOG).open("wb") as log:
        process = start_child(
            "loadlife_flows.server_process",
            *(str(home), kind, *map(str, ports)),
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=home,
        )
    try:
        server = Server(home, process)
        port = int(server.next_line())
        if not port:
            raise InputError(f"port {ports[0]} is in use", "Give another --port, or leave it out.")
        environment.use_own_server(f"http://127.0.0.1:{port}/api")
        with chdir(home):
            yield server
    finally:
        stop_child(process)


@contextmanager
def _free_home() -> Iterator[Path]:
    """The first that no other `serve` is using: two servers must not share a database."""
    from platformdirs import user_data_path

    root = Path(os.environ.get("LOADLIFE_HOME") or user_data_path("loadlife", appauthor=False))
    with ExitStack() as held:
        for number in count(1):
            home = root.absolute() / f"prefect-{number}"
            try:
                home.mkdir(parents=True, exist_ok=True, mode=0o700)
            except OSError as error:
                cause = f"the server's database cannot be kept in {root}: {error.strerror}"
                raise InputError(cause, "Set LOADLIFE_HOME to a folder you can write.") from None
            try:
                held.enter_context(FileLock(home / "lock", timeout=0))
            except Timeout:
                continue
            yield home
            return


def _reach_configured_server() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
        if error is None:
            try:
                client.hello().raise_for_status()
            except Exception as refusal:
                error = refusal
    if error is not None:
        address = shown_address(environment.configured_server() or "")
        raise InputError(
            f"no Prefect server answers at {address} ({type(error).__name__})",
            "Start it or correct the address, which ends in /api; unset it to use our own.",
            environment.API_URL,
        )
