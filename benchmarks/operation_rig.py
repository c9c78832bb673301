"""A small simulated campaign, and real processes to run it in. The tests use these too."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

Found = TypeVar("Found")

LOADLIFE = (sys.executable, "-m", "loadlife_flows")
PATIENCE_S = 300
CAMPAIGN = """\
name = "Simulated pivot"

[schedule]
interval = "5 s"
settle = "0 s"

[bench.bronze]
files = "bench.csv"
load = { column = "pressure", unit = "MPa" }
rate = { column = "rate", unit = "mm/h" }

[field.shift]
files = "field/*.csv"
time = { column = "time", unit = "s" }
channel.pressure = { column = "pressure", unit = "MPa" }
channel.stress = { column = "stress", unit = "MPa" }

[hinge.pivot]
bench = "bronze"
load = { channel = "shift.pressure" }
wear_limit = "1.5 mm"
service_life = "4000 h"
required_gamma = 90

[fatigue.weld]
stress = "shift.stress"
curve = { slope = 3, range = "80 MPa", cycles = 2e6 }
"""


def write_campaign(folder: Path, files: int = 3, rows: int = 2000) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    write_bench(folder)
    for number in range(files):
        write_record(folder, number, rows)
    (folder / "campaign.toml").write_text(CAMPAIGN, "utf-8")
    return folder / "campaign.toml"


def write_bench(folder: Path, factor: float = 1.0) -> None:
    lines = [
        f"{load},{factor * scatter * (2e-5 + 4e-6 * load + 3e-7 * load**2):.6g}"
        for load in (5, 10, 20, 30, 40)
        for scatter in (0.9, 0.97, 1.03, 1.1)
    ]
    (folder / "bench.csv").write_text("\n".join(["pressure,rate", *lines, ""]), "utf-8")


def write_record(folder: Path, number: int, rows: int = 2000, pressure: float = 15.0) -> Path:
    """It appears whole, as a file that is moved into place does."""
    random = np.random.default_rng(number)
    columns = {
        "time": np.arange(rows) / 100,
        "pressure": random.normal(pressure, 2, rows).round(3),
        "stress": random.normal(50, 15, rows).round(2),
    }
    path = folder / "field" / f"day{number}.csv"
    path.parent.mkdir(exist_ok=True)
    csv.write_csv(pa.table(columns), path.with_suffix(".new"))
    return path.with_suffix(".new").replace(path)


def answers(results: Mapping[str, Any]) -> dict[str, Any]:
    """The results less when, and after which other runs, they were found."""
    provenance = {**results["provenance"], "run": None, "time": None}
    return {**results, "history": None, "provenance": provenance}


def published(workspace: Path) -> dict[str, Any]:
    results: dict[str, Any] = json.loads((workspace / "results.json").read_bytes())
    return results


def wait_for(look: Callable[[], Found | None], what: str, every_s: float = 0.2) -> Found:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        if found := look():
            return found
        time.sleep(every_s)
    raise TimeoutError(f"still waiting for {what}")


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def started(*command: object, log: Path, **options: Any) -> Iterator[psutil.Popen]:
    """A process that writes to `log`, and is gone with all its children afterwards."""
    with log.open("wb") as file:
        options = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file, **options}
        process = psutil.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


def api_of(serve_log: Path) -> str:
    """Wait until `loadlife serve` has printed its address."""

    def address() -> str | None:
        lines = serve_log.read_text("utf-8").splitlines()
        return next((line.split()[-1] for line in lines if line.startswith("Prefect UI:")), None)

    return wait_for(address, "the address of the UI") + "/api"
