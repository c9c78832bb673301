"""A fleet's monthly counters to its welds' lives and accounts, on simulated data.

    python -m benchmarks.fatigue_summaries [--machines 500] [--months 36] [--layouts ...]

Each layout is one fresh process with an empty workspace. `table` is one file with a row for each
machine and month, `rows` has a file for each machine with a row for each class, and `matrices`
one with a 16 by 16 from-to matrix for each month. `files` has each matrix in a file of its own; it
is run only if it is asked for.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_LOADLIFE = (sys.executable, "-c", "from loadlife_flows.cli import main; main()")
_CLASSES = np.arange(16) * 10 + 5
_METERED = 'duration = { column = "hours", unit = "h" }\nhour_meter = "meter"\ndate = "month"\n'
_KEYS = {
    "table": 'range = { classes = "headings", unit = "MPa" }\n'
    'labels.machine.column = "machine"\n' + _METERED,
    "rows": 'range = { column = "range", unit = "MPa" }\ncount = "cycles"\n'
    'labels.path = "{machine}.csv"\n' + _METERED,
    "matrices": 'matrix = { layout = "from-to", unit = "MPa" }\n'
    'labels.path = "{machine}.csv"\n' + _METERED,
    "files": 'matrix = { layout = "from-to", unit = "MPa" }\n'
    'labels.path = "{machine}_{date}.csv"\nduration = "160 h"\n',
}
_QUESTIONS = """
[fatigue.weld]
stress = { spectrum = "boom" }
curve = { standard = "EN 1993-1-9", category = 71 }
required_life = "2000 h"

[ledger.fleet]
follow = ["fatigue.weld"]
"""


def write_fleet(folder: Path, layout: str, machines: int, months: int) -> None:
    random, files = np.random.default_rng(0), dict[str, list[str]]()
    spans = ",".join(f"{middle - 5}-{middle + 5}" for middle in _CLASSES)
    for machine in range(machines):
        meter, scale = 0, random.uniform(12, 20)
        for number in range(months):
            month, hours = f"{2023 + number // 12}-{number % 12 + 1:02}", random.integers(90, 220)
            meter += int(hours)
            counts = random.poisson(100 * hours * np.exp(-_CLASSES / scale))
            if layout == "table":
                lines = files.setdefault("all", [f"machine,month,hours,meter [h],{spans}"])
                lines.append(f"M{machine},{month},{hours},{meter},{','.join(map(str, counts))}")
            elif layout == "rows":
                lines = files.setdefault(f"M{machine}", ["month,hours,meter [h],range,cycles"])
                pairs = zip(_CLASSES, counts, strict=True)
                lines += [f"{month},{hours},{meter},{size},{count}" for size, count in pairs]
            else:
                cells = random.poisson(900 * np.exp(-abs(_CLASSES[:, None] - _CLASSES) / scale))
                rows = [",".join(map(str, row)) for row in np.column_stack([_CLASSES, cells])]
                if layout == "files":
                    files[f"M{machine}_{month}"] = [f"from / to,{spans}", *rows]
                else:
                    lines = files.setdefault(f"M{machine}", [f"month,hours,meter [h],from,{spans}"])
                    lines += [f"{month},{hours},{meter},{row}" for row in rows]
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    text = f'[spectrum.boom]\nfiles = "*.csv"\n{_KEYS[layout]}{_QUESTIONS}'
    (folder / "campaign.toml").write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=500)
    parser.add_argument("--months", type=int, default=36)
    parser.add_argument("--layouts", nargs="+", choices=list(_KEYS), default=list(_KEYS)[:-1])
    options = parser.parse_args()
    print("| Layout | Wall, s | Processor, s | Memory, MB |\n|---|---|---|---|")
    for layout in options.layouts:
        with tempfile.TemporaryDirectory(prefix="loadlife-summaries-") as name:
            write_fleet(Path(name), layout, options.machines, options.months)
            start = time.perf_counter()
            run = subprocess.Popen([*_LOADLIFE, "run", name, "--direct"], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(run.pid, 0)
            wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
            if os.waitstatus_to_exitcode(status) not in (0, 3):
                raise SystemExit(f"the run of {layout} failed")
        print(f"| {layout} | {wall:.0f} | {cpu:.0f} | {usage.ru_maxrss / 1024:.0f} |", flush=True)


if __name__ == "__main__":
    main()
