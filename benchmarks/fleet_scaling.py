"""The time of a whole run, from a table of inspections to the report, by the size of the fleet.

python -m benchmarks.fleet_scaling
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.simulated_fleets import LIMIT, simulate
from loadlife.engine.run import run

CAMPAIGN = f"""
[fleet.simulated]
files = "inspections.csv"
id = "hinge"
time = {{ column = "hours", unit = "h" }}
wear = {{ column = "wear", unit = "mm" }}
wear_limit = "{LIMIT} mm"
"""


def timed_run(hinges: int) -> tuple[float, float]:
    """CPU seconds, and the size of results.json in MB."""
    found = simulate("straight lines", hinges, np.random.default_rng(1)).inspections
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), np.column_stack([found.hinge, found.time, found.wear])
        header = "hinge,hours,wear"
        np.savetxt(folder / "inspections.csv", rows, "H%d,%d,%.3f", header=header, comments="")
        (folder / "campaign.toml").write_text(CAMPAIGN, encoding="utf-8")
        start = time.process_time()
        run(folder / "campaign.toml", folder / "out")
        return time.process_time() - start, (folder / "out/results.json").stat().st_size / 1e6


def main() -> None:
    timed_run(10)  # Imports and compiled code would flatter the ratio.
    runs = {hinges: timed_run(hinges) for hinges in (1_000, 10_000)}
    print("| Hinges | CPU seconds | Over 1000 hinges | results.json, MB |")
    print("|---|---|---|---|")
    for hinges, (seconds, size) in runs.items():
        print(f"| {hinges} | {seconds:.1f} | {seconds / runs[1_000][0]:.1f} | {size:.1f} |")


if __name__ == "__main__":
    main()
