"""A whole run on 36 monthly summaries of many machines, beside pandas' reading of the same files.

python -m benchmarks.ledger_fleet [MACHINES]

The campaign is the fleet example's: time at level, counted cycles, a ledger and inspections.
"""

from __future__ import annotations

import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[1] / "data/fleet"
RUN = "import sys; from loadlife_flows.cli import execute; sys.exit(execute(sys.argv[1:]))"
READ = "import sys, pandas; [pandas.read_csv(name) for name in sys.argv[1:]]"


def measured(*arguments: str | Path) -> tuple[float, float, float]:
    """Wall and processor seconds of a new Python process, and the peak memory so far in MB."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run([sys.executable, "-c", *arguments], check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return wall, used, after.ru_maxrss / 1024


def main(count: int) -> None:
    machines = {f"F-{n:02}": (5 + n % 50 / 10, 0.8 + n % 7 / 20, 0) for n in range(1, count + 1)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runpy.run_path(str(EXAMPLE / "simulate_fleet.py"))["main"](folder, machines)
        shutil.copy(EXAMPLE / "campaign.toml", folder)
        peer = measured(READ, *folder.glob("*.csv"))[0]
        wall, used, peak = measured(RUN, "run", folder, "--direct", "--workspace", folder / "out")
    print(f"{count} machines: {wall:.1f} s ({used:.1f} s of processor time), {peak:.0f} MB")
    print(f"That is {wall / peer:.0f} times as long as pandas takes to start and read the files.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
