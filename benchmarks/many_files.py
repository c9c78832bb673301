"""A fleet's daily files: `python -m benchmarks.many_files [--files 2000] [--repeats 3]`.

50 simulated machines send files of 600 rows, with a hinge and a weld on them. Each run is a fresh
process, as a schedule's is, and each figure is the least of its repeats.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.field import Cost, measure
from benchmarks.incremental import size_of
from benchmarks.operation_rig import LOADLIFE

MACHINES = 50
ROWS = 600
CAMPAIGN = """\
[bench.bronze.law]
coefficient = { mean = "2e-7 mm^3/(N*m)", cv = 0.2 }

[field.shift]
files = "logs/*/*.csv"
labels = { path = "{machine}/*.csv" }
time = { column = "time", unit = "s" }
channel.force = { column = "force", unit = "kN" }
channel.angle = { column = "angle", unit = "deg" }
channel.stress = { column = "stress", unit = "MPa" }

[hinge.pivot]
bench = "bronze"
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
joint.diameter = "60 mm"
joint.width = "70 mm"
joint.force.channel = "shift.force"
joint.angle.channel = "shift.angle"

[fatigue.weld]
stress = "shift.stress"
curve = { slope = 3, range = "71 MPa", cycles = 2e6 }
"""


def write_day(folder: Path, machine: int, day: int) -> None:
    random, times = np.random.default_rng([machine, day]), np.arange(ROWS) / 2
    lifting = (1 - np.cos(times * random.uniform(0.25, 0.35))) / 2
    payload = random.lognormal(0, 0.15)
    columns = {
        "time": times,
        "force": (20 + 60 * payload * lifting + random.normal(0, 0.5, ROWS)).round(2),
        "angle": (10 + 40 * lifting + random.normal(0, 0.02, ROWS)).round(2),
        "stress": (50 * payload * lifting + random.normal(0, 0.3, ROWS)).round(2),
    }
    path = folder / "logs" / f"M{machine:02}" / f"day{day:04}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    csv.write_csv(pa.table(columns), path)


def write_fleet(folder: Path, files: int) -> None:
    for number in range(files):
        write_day(folder, number % MACHINES, number // MACHINES)
    (folder / "campaign.toml").write_text(CAMPAIGN, "utf-8")


def run_in(folder: Path) -> Cost:
    # The store trusts a file's size and time only once they are a few seconds old.
    time.sleep(3)
    return measure([*LOADLIFE, "run", folder, "--direct", "--workspace", folder / "workspace"])


def main(files: int, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, day = Path(name), -(-files // MACHINES)
        store, history = folder / "workspace/store", folder / "workspace/history"
        write_fleet(folder, files)
        first = run_in(folder)
        records, stored, sums = map(size_of, (folder / "logs", store, store / "summaries"))
        one, each, grown = [], [], []
        for repeat in range(repeats):
            write_day(folder, repeat, day + 2 * repeat)
            one.append(run_in(folder))
            before = size_of(history)
            for machine in range(MACHINES):
                write_day(folder, machine, day + 2 * repeat + 1)
            each.append(run_in(folder))
            grown.append(size_of(history) - before)
    print(f"{files} files, {records / 1e6:.1f} MB. The store is {stored / records:.2f} times that,")
    print(
        f"of which summaries {sums / records:.2f}. A day adds {max(grown) / 1e6:.2f} MB of history."
    )
    print("\n| Run | Time, s | Processor, s | Memory, MB |\n|---|---|---|---|")
    runs = {"first": first, "one new file": min(one), "one from each machine": min(each)}
    for title, cost in runs.items():
        print(f"| {title} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.megabytes:.0f} |")
    print(f"\nEach machine against one: {min(each).seconds / min(one).seconds:.2f} times.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=3)
    main(**vars(parser.parse_args()))
