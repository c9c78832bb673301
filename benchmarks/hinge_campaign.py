"""The time that a campaign of 100 hinges, each with a bench of its own, takes.

python -m benchmarks.hinge_campaign [OTHER_COMMAND]

OTHER_COMMAND is another release's `loadlife`, which then runs the same campaigns in turn.
"""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.hinge_coverage import Cell

HINGES = 100
TABLES = """
[bench.b{n}]
files = "b{n}.csv"
specimen = "specimen"
load = {{ column = "load", unit = "MPa" }}
time = {{ column = "time", unit = "h" }}
wear = {{ column = "wear", unit = "mm" }}

[hinge.h{n}]
bench = "b{n}"
load = {load}
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
service_life = "2000 h"
required_gamma = 90
"""
FIELD = """
[field.f]
files = "field.csv"
sample_rate = "1 Hz"
channel.p = { column = "p", unit = "MPa" }
"""
LOADS = {
    "Constant": '"20 MPa"',
    "Normal law": '{ mean = "20 MPa", sd = "4 MPa" }',
    "Measured": '{ channel = "f.p" }',
}


def write_campaign(folder: Path, load: str) -> Path:
    """Simulated benches of 5 × 4 specimens; every third one runs in, and every third quickens."""
    generator = np.random.default_rng(0)
    for n in range(HINGES):
        path = ("straight", "runs in", "time^1.25")[n % 3]
        loads, curves = Cell("quadratic", "normal", 0.15, 5, 4, 20.0, path).bench(generator)
        rows = [
            f"S{index},{loads[index]},{time},{wear:.5f}"
            for index, curve in enumerate(curves)
            for time, wear in zip(curve.time, curve.wear, strict=True)
        ]
        (folder / f"b{n}.csv").write_text("\n".join(["specimen,load,time,wear", *rows, ""]))
    np.savetxt(
        folder / "field.csv", generator.gamma(16, 1.1, 5000), "%.4f", header="p", comments=""
    )
    tables = "".join(TABLES.format(n=n, load=load) for n in range(HINGES))
    (folder / "campaign.toml").write_text(tables + FIELD * ("channel" in load))
    return folder / "campaign.toml"


def processor_seconds(command: str, campaign: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as workspace:
        arguments = [command, "run", str(campaign), "--direct", "--workspace", workspace]
        done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise SystemExit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(others: list[str]) -> None:
    print("| Load | Processor time |" + " The other | Ratio |" * bool(others))
    print("|---|---|" + "---|---|" * bool(others))
    for name, load in LOADS.items():
        with tempfile.TemporaryDirectory() as folder:
            campaign = write_campaign(Path(folder), load)
            ours, *theirs = (processor_seconds(one, campaign) for one in ("loadlife", *others))
        compared = "".join(f" {other:.1f} s | {ours / other:.2f} |" for other in theirs)
        print(f"| {name} | {ours:.1f} s |{compared}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:2])
