"""Monthly hours at pressure: `python -m benchmarks.fleet_summaries [--machines 500]`.

Each simulated machine sends 36 summaries of totals since new, in ten classes. They feed a hinge
and its ledger, from one file, from a file for each machine, and from a file for each summary.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.field import measure
from benchmarks.operation_rig import LOADLIFE

MONTHS = 36
EDGES = np.arange(0, 55, 5)
HEADER = "serial,month,meter," + ",".join(f"{low}-{low + 5}" for low in EDGES[:-1])
LAYOUTS = {"one": "all", "machine": "{machine}", "summary": "{machine}-{month}"}
CAMPAIGN = """\
[bench.bronze.law]
mean_rate = [0, 2e-6, 4e-7]
rate_variance = [0, 0, 2.25e-12]
rate_unit = "mm/h"
load_unit = "MPa"
tested_loads = ["2 MPa", "50 MPa"]

[field.fleet]
files = "summaries/*.csv"
duration = { unit = "h", totals = true }
labels = { machine = { column = "serial" } }
date = "month"
hour_meter = "meter"
channel.meter = { column = "meter", unit = "h" }
channel.pressure = { classes = "headings", unit = "MPa" }

[hinge.pivot]
bench = "bronze"
load = { channel = "fleet.pressure" }
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"

[ledger.cranes]
follow = ["hinge.pivot"]
"""


def summaries(machines: int) -> Iterator[tuple[str, str, str]]:
    """Each one's machine, month and row."""
    random, middles = np.random.default_rng(0), (EDGES[1:] + EDGES[:-1]) / 2
    for number in range(machines):
        loads = random.lognormal(2.3, 0.2) * random.lognormal(0, 0.1, (MONTHS, 1))
        shares = np.exp(-middles / loads)
        hours = random.uniform(80, 200, (MONTHS, 1)) * shares / shares.sum(axis=1, keepdims=True)
        for index, totals in enumerate(np.cumsum(hours, axis=0)):
            machine, month = f"M{number:03}", f"{2023 + index // 12}-{index % 12 + 1:02}"
            cells = ",".join(f"{value:.1f}" for value in (totals.sum(), *totals))
            yield machine, month, f"{machine},{month},{cells}"


def write_fleet(folder: Path, machines: int, layout: str) -> int:
    files = defaultdict(list)
    for machine, month, row in summaries(machines):
        files[LAYOUTS[layout].format(machine=machine, month=month)].append(row)
    (folder / "summaries").mkdir(parents=True)
    for name, rows in files.items():
        (folder / f"summaries/{name}.csv").write_text("\n".join([HEADER, *rows, ""]), "utf-8")
    (folder / "campaign.toml").write_text(CAMPAIGN, "utf-8")
    return len(files)


def main(machines: int, layouts: list[str]) -> None:
    print("| Files | Time, s | Processor, s | Memory, MB |\n|---|---|---|---|")
    for layout in layouts:
        with tempfile.TemporaryDirectory() as name:
            files = write_fleet(Path(name), machines, layout)
            cost = measure([*LOADLIFE, "run", name, "--direct"])
        print(f"| {files} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.megabytes:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=500)
    parser.add_argument("--layouts", nargs="+", choices=list(LAYOUTS), default=list(LAYOUTS))
    main(**vars(parser.parse_args()))
