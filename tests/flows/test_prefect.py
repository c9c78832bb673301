"""`loadlife run` with a server of its own, as real processes."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from benchmarks.operation_rig import LOADLIFE, answers, is_alive, started, wait_for
from loadlife.engine.run import run
from loadlife_flows import orchestrated
from tests.flows.editing import append, contents
from tests.support import SHARED

pytestmark = pytest.mark.xdist_group("own-server")


def server_of(process):
    """The child that listens. On Windows a launcher stands between it and the command."""

    def listening():
        for child in process.children(recursive=True):
            try:
                sockets = child.net_connections()
            except psutil.NoSuchProcess:
                continue
            if hosts := {it.laddr.ip for it in sockets if it.status == psutil.CONN_LISTEN}:
                return child, hosts
        return None

    return wait_for(listening, "the server")


def test_the_flow_equals_a_direct_run_and_leaves_nothing_behind(campaign, environment, tmp_path):
    real = SHARED / "cases/hinge-real/campaign.toml" if SHARED.is_dir() else campaign
    home = Path(environment["HOME"])
    (home / ".prefect").mkdir()
    (home / ".prefect/profiles.toml").write_text("not even TOML")
    before = contents(home)
    (tmp_path / ".env").write_bytes("# настройки\n".encode("cp1251"))
    with socket.socket() as closed, (tmp_path / "out.json").open("wb") as out:
        closed.bind(("127.0.0.1", 0))
        users_own = {
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home}/mine.db",
            "HTTP_PROXY": f"http://127.0.0.1:{closed.getsockname()[1]}",
        }
        arguments = ("run", real, "--json", "--workspace", "flow")
        options = {"stdout": out, "env": environment | users_own, "cwd": tmp_path}
        with started(*LOADLIFE, *arguments, log=tmp_path / "log", **options) as process:
            server, hosts = server_of(process)
            assert process.wait(300) == 0, (tmp_path / "log").read_text()
            assert not is_alive(server)
    assert hosts == {"127.0.0.1"}
    assert (tmp_path / "flow/report.html").is_file()
    results = json.loads((tmp_path / "out.json").read_bytes())
    assert answers(results) == answers(run(real, tmp_path / "direct"))
    said = [line.split()[0] for line in (tmp_path / "log").read_text().splitlines()]
    assert said == [
        "Checking",
        "Starting",
        "Reading",
        "Fitting",
        "Estimating",
        "Writing",
        "Report:",
    ]
    assert contents(home) == before
    assert not list(Path(environment["TMPDIR"]).iterdir())


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_the_server_ends_with_the_command(campaign, environment, tmp_path, stop):
    with started(*LOADLIFE, "run", campaign, log=tmp_path / "log", env=environment) as process:
        server, _ = server_of(process)
        getattr(process, stop)()
        wait_for(lambda: not is_alive(server), "the server to end")
        process.wait(300)
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert sys.platform == "win32" or not list(Path(environment["TMPDIR"]).iterdir())


def test_no_server_is_started_for_an_unchanged_campaign(command, campaign, monkeypatch):
    run(campaign)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(orchestrated, "server_for_run", None)
    assert "Nothing has changed" in command("run", campaign).out


def test_bad_input_is_refused_before_prefect_is_loaded(campaign, environment):
    append(campaign.parent / "bench.csv", "20,oops\n")
    done = subprocess.run([*LOADLIFE, "run", campaign], env=environment, capture_output=True)
    assert done.returncode == 2
    assert b"bench.csv, line 22" in done.stderr
    assert b"Starting Prefect" not in done.stderr


def test_a_configured_server_that_is_down_is_named(stated, environment):
    (stated.parent / ".env").write_bytes("# настройки\n".encode("cp1251"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}/api"
        environment = environment | {"PREFECT_API_URL": f"http://me:hidden@{address}"}
        done = subprocess.run(
            [*LOADLIFE, "run", stated], env=environment, cwd=stated.parent, capture_output=True
        )
    assert done.returncode == 2
    assert f"no Prefect server answers at http://{address}".encode() in done.stderr
    assert b"hidden" not in done.stderr


def test_a_port_that_is_taken_is_refused(campaign, environment):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [*LOADLIFE, "serve", campaign, "--port", port]
        done = subprocess.run(command, env=environment, capture_output=True, timeout=300)
    assert done.returncode == 2
    assert f"port {port} is in use".encode() in done.stderr
