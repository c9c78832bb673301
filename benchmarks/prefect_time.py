"""The time that Prefect adds to the demo: `python -m benchmarks.prefect_time`.

Every run is a whole command into an empty workspace. The peer is an empty flow on Prefect's own
temporary server, in a fresh Prefect home and then in that home again.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.operation_rig import LOADLIFE, api_of, started, wait_for, write_campaign
from loadlife_flows.environment import NO_TELEMETRY
from loadlife_flows.starting import write_example

REPEATS = 3
_EMPTY_FLOW = "from prefect import flow\n\n@flow\ndef empty():\n    pass\n\nempty()\n"


def seconds(command: Sequence[object], environment: Mapping[str, str]) -> float:
    start = time.perf_counter()
    done = subprocess.run([*map(str, command)], env=environment, capture_output=True, check=False)
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr.decode())
    return time.perf_counter() - start


def demo_seconds(demo: Path, environment: Mapping[str, str], *flags: str) -> float:
    return statistics.median(
        seconds(
            [*LOADLIFE, "run", demo, "--workspace", tempfile.mkdtemp(dir=demo.parent), *flags],
            environment,
        )
        for _ in range(REPEATS)
    )


def with_running_server(folder: Path, demo: Path, environment: dict[str, str]) -> float:
    idle = write_campaign(folder / "idle")
    idle.write_text(idle.read_text("utf-8").replace('"5 s"', '"24 h"'), "utf-8")
    log = folder / "serve.log"
    with started(*LOADLIFE, "serve", idle, "--port", 0, log=log, env=environment):
        api = api_of(log)
        wait_for(lambda: "wrote" in log.read_text("utf-8"), "the server's own first run")
        return demo_seconds(demo, environment | {"PREFECT_API_URL": api})


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clean = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
        clean |= {**NO_TELEMETRY, "LOADLIFE_HOME": str(folder / "home")}
        demo = write_example("demo", folder / "demo")
        direct = demo_seconds(demo, clean, "--direct")
        cold = demo_seconds(demo, clean)
        running = with_running_server(folder, demo, clean)
        (folder / "empty.py").write_text(_EMPTY_FLOW, "utf-8")
        peer = clean | {
            "PREFECT_HOME": str(folder / "peer"),
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
        }
        fresh, again = (seconds([sys.executable, folder / "empty.py"], peer) for _ in range(2))
    print("| Run | Time, s | Added, s | Added, over the peer's time |")
    print("|---|---|---|---|")
    print(f"| the demo, `--direct` | {direct:.1f} | | |")
    for title, taken in (("cold: with a server of its own", cold), ("a running server", running)):
        added = taken - direct
        print(f"| the demo, {title} | {taken:.1f} | {added:.1f} | {added / again:.2f} |")
    print(f"| peer: an empty flow, fresh home | {fresh:.1f} | | |")
    print(f"| peer: an empty flow, used home | {again:.1f} | | |")


if __name__ == "__main__":
    main()
