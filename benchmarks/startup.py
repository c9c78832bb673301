"""Start-up and the cost of a small file, against another checkout.

    python -m benchmarks.startup OTHER_CHECKOUT [--files 2000] [--repeats 5]

Both run `loadlife run --direct` with this environment's libraries, in turn, each time in a fresh
process with an empty workspace. Each keeps its best time. Bytecode and kernels are cached first.
The records are those of `benchmarks.field`.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import field_data as data

SMALL_ROWS = 5000


def seconds_of(checkout: Path, campaign: Path) -> tuple[float, float]:
    """On the clock, and of the processors."""
    workspace = campaign.with_name("workspace")
    shutil.rmtree(workspace, ignore_errors=True)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(checkout / root) for root in ("pipeline", "flows")),
        "PYTHONPYCACHEPREFIX": str(campaign.with_name("bytecode")),
        "PYTHONDONTWRITEBYTECODE": "",
    }
    command = ["-P", "-m", "loadlife_flows", "run", campaign, "--direct", "--workspace", workspace]
    start, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, *map(str, command)], env=environment, capture_output=True, check=True
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - before


def print_row(title: str, checkouts: list[Path], campaign: Path, repeats: int) -> None:
    rounds = [[seconds_of(checkout, campaign) for checkout in checkouts] for _ in range(repeats)]
    cells = []
    for clock in (0, 1):
        own, other = (min(times[side][clock] for times in rounds) for side in (0, 1))
        cells.append(f"{own:.3g} s / {other:.3g} s = {own / other:.2f}")
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--files", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    checkouts = [Path(__file__).resolve().parent.parent, options.other.resolve()]
    with tempfile.TemporaryDirectory(prefix="loadlife-startup-") as name:
        folder = Path(name)
        data.write_csv(folder / "tiny.csv", 1 << 20)
        tiny = data.write_campaign(folder / "tiny.toml", "tiny.csv")
        for checkout in checkouts:
            seconds_of(checkout, tiny)
        print("| Run | Time, over the other's | Processor time, over the other's |\n|---|---|---|")
        print_row("A 1 MB file", checkouts, tiny, options.repeats)
        if options.files:
            data.write_small_files(folder / "small", options.files, SMALL_ROWS)
            small = data.write_campaign(folder / "small.toml", "small/*.csv")
            title = f"{options.files} files of {SMALL_ROWS} rows"
            print_row(title, checkouts, small, max(options.repeats // 3, 1))


if __name__ == "__main__":
    main()
