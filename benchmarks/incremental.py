"""What one more file costs when 1000 are stored: `python -m benchmarks.incremental [ROWS]`.

Start-up is set aside by timing `loadlife.run` in a process that has already run a small campaign.
Each simulated file holds ROWS rows of a time and two channels, with a hinge and a fatigue table
on them. The default is 20 minutes at 100 Hz.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.operation_rig import answers, write_campaign, write_record
from loadlife.engine.run import run

FILES = 1000
ROWS = 120_000
REPEATS = 3


def timed_run(campaign: Path) -> float:
    start = time.perf_counter()
    run(campaign)
    return time.perf_counter() - start


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(write_campaign(folder / "warm-up"))
        campaign = write_campaign(folder, FILES, rows)
        # The store trusts a file's size and time only once they are a few seconds old.
        time.sleep(3)
        first = timed_run(campaign)
        records, store = size_of(folder / "field"), size_of(folder / ".loadlife/campaign/store")
        added = []
        for number in range(FILES, FILES + REPEATS):
            write_record(folder, number, rows)
            added.append(timed_run(campaign))
        unchanged = statistics.median(timed_run(campaign) for _ in range(REPEATS))
        same = answers(run(campaign)) == answers(run(campaign, folder / "anew"))
    one_more = statistics.median(added)
    print(f"{FILES} files, {records / 1e6:.0f} MB of CSV; the store takes {store / 1e6:.0f} MB.\n")
    print("| Run | Time, s | Share of the first |\n|---|---|---|")
    print(f"| first ({records / 1e6 / first:.0f} MB/s) | {first:.2f} | |")
    print(f"| one file added | {one_more:.2f} | {one_more / first:.1%} |")
    print(f"| nothing changed | {unchanged:.2f} | {unchanged / first:.1%} |")
    print(f"\nThe answers equal those from an empty workspace: {'yes' if same else 'NO'}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else ROWS)
