"""What the checks on field records add to the processor time of a first run.

    python -m benchmarks.checks_time [--rows 2000000] [--repeats 3]

The simulated records have three channels and five unused columns, and feed a weld. They are run
as one file, and as many small ones, with the checks and without them in turn.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
from pyarrow import csv

import loadlife
from loadlife.signals.ceilings import RangeEnd
from loadlife.subjects.field.step import checks

CAMPAIGN = """
[field.f]
files = "*.csv"
time = { column = "time", unit = "s" }
channel.a = { column = "c0", unit = "MPa" }
channel.b = { column = "c1", unit = "MPa" }
channel.c = { column = "c2", unit = "bar" }

[fatigue.weld]
stress = { channel = "f.a" }
curve = { standard = "EN 1993-1-9", category = 71 }
"""


def write(folder: Path, rows: int, files: int) -> None:
    rng, each = np.random.default_rng(0), rows // files
    for number in range(files):
        steps = np.arange(each)
        lifts = rng.normal(70, 12, each // 200 + 1)[steps // 200] * np.sin(steps * np.pi / 200) ** 2
        columns = {f"c{at}": (lifts + rng.normal(10, 1, each)).round(3) for at in range(8)}
        csv.write_csv(pa.table({"time": steps / 100, **columns}), folder / f"{number}.csv")
    (folder / "campaign.toml").write_text(CAMPAIGN, "utf-8")


def seconds(folder: Path, checked: bool) -> float:
    with ExitStack() as stack:
        workspace = stack.enter_context(tempfile.TemporaryDirectory())
        if not checked:
            nothing = checks.FieldFindings()
            stack.enter_context(mock.patch.object(checks, "requests", lambda *_, **__: []))
            stack.enter_context(mock.patch.object(checks, "findings", lambda *_, **__: nothing))
            stack.enter_context(mock.patch.object(RangeEnd, "noisy_pile", lambda *_: None))
        start = time.process_time()
        loadlife.run(folder / "campaign.toml", workspace=workspace)
        return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| Files | Without, s | With, s | Ratio |\n|---|---|---|---|")
    for files in (1, arguments.rows // 4000):
        with tempfile.TemporaryDirectory() as name:
            write(Path(name), arguments.rows, files)
            runs = [
                [seconds(Path(name), it) for it in (False, True)] for _ in range(arguments.repeats)
            ]
        without, checked = np.min(runs, axis=0)
        print(f"| {files} | {without:.2f} | {checked:.2f} | {checked / without:.2f} |", flush=True)


if __name__ == "__main__":
    main()
