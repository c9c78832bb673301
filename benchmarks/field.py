"""From raw log to report, against the scripts that a user might write.

    python -m benchmarks.field [--gigabytes 1] [--repeats 3] [--skip-large]

Every command is a fresh process with an empty workspace, so start-up and the report count. The
input is in the page cache, and bytecode and kernels are cached. The commands take turns, and each
keeps its best time. It needs the `bench` group, and 22 times `--gigabytes` in the temporary folder.
"""

from __future__ import annotations

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import loadlife
import loadlife_flows
from benchmarks import field_data as data
from loadlife.signals.rainflow import count_cycles

SMALL_FILES = 2000
SMALL_ROWS = 5000
_LOADLIFE = (sys.executable, "-c", "from loadlife_flows.cli import main; main()")


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float
    cpu_seconds: float


def measure(command: Sequence[str | Path]) -> Cost:
    """Wall time, peak resident memory and CPU time."""
    getattr(os, "sync", lambda: None)()  # The last command's writing must not slow this one.
    with tempfile.TemporaryFile() as log:
        start, peak, cpu = time.perf_counter(), 0, 0.0
        process = subprocess.Popen(command, stdout=log, stderr=log)
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
                cpu = max(cpu, sum(watched.cpu_times()[:4]))
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode(errors="replace"))
    return Cost(seconds, peak / 1e6, cpu)


def run_loadlife(folder: Path, files: str, *, fresh: bool = True, edit: str = "") -> Cost:
    campaign = data.write_campaign(folder / "campaign.toml", files)
    if edit:
        campaign.write_text(campaign.read_text().replace("category = 71", edit, 1))
    if fresh:
        shutil.rmtree(folder / "workspace", ignore_errors=True)
    return measure([*_LOADLIFE, "run", campaign, "--direct", "--workspace", folder / "workspace"])


def run_peer(kind: str, source: Path) -> Cost:
    target = source.with_suffix(".parquet")
    cost = measure([sys.executable, "-m", "benchmarks.field_peers", kind, source, target])
    target.unlink(missing_ok=True)
    return cost


def best_of(repeats: int, jobs: Mapping[str, Callable[[], Cost]]) -> dict[str, Cost]:
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(repeats)]
    return {name: min(costs[name] for costs in rounds) for name in jobs}


def rainflow_costs(repeats: int) -> dict[str, Cost]:
    """Each gives every cycle of one channel of ten million samples."""
    import typhoon
    from pylife.stress import rainflow

    values = np.tile(data.signals(1_000_000)[0], 10)
    single = values.astype(np.float32)

    def timed(count: Callable[[], object]) -> Cost:
        start, cpu = time.perf_counter(), time.process_time()
        count()
        return Cost(time.perf_counter() - start, 0.0, time.process_time() - cpu)

    counters: dict[str, Callable[[], object]] = {
        "rainflow": lambda: count_cycles(values),
        "pyLife": lambda: rainflow.FourPointDetector(rainflow.LoopValueRecorder()).process(values),
        "typhoon": lambda: typhoon.rainflow(single, bin_size=0.0),
    }
    return best_of(repeats + 1, {name: partial(timed, count) for name, count in counters.items()})


def file_costs(folder: Path, size: int, repeats: int, large: bool) -> dict[str, Cost]:
    data.write_csv(folder / "tiny.csv", 1 << 20)
    rows = data.write_csv(folder / "clean.csv", size)
    data.write_csv(folder / "russian.csv", size, russian=True)
    data.write_stamped_csv(folder / "stamped.csv", size)
    data.write_tdms(folder / "log.tdms", rows)
    data.write_small_files(folder / "small", SMALL_FILES, SMALL_ROWS)
    for package in (loadlife, loadlife_flows):  # As an install does, and did for the peers.
        compileall.compile_dir(package.__path__[0], quiet=1)
    run_loadlife(folder, "small/log1?[0-4].csv")  # Enough to compile every kernel.
    jobs: dict[str, Callable[[], Cost]] = {
        "clean": partial(run_loadlife, folder, "clean.csv"),
        "curve": partial(run_loadlife, folder, "clean.csv", fresh=False, edit="category = 90"),
        "stamped": partial(run_loadlife, folder, "stamped.csv"),
        "russian": partial(run_loadlife, folder, "russian.csv"),
        "tdms": partial(run_loadlife, folder, "log.tdms"),
        "small": partial(run_loadlife, folder, "small/*.csv"),
        "tiny": partial(run_loadlife, folder, "tiny.csv"),
    }
    for kind in ("pandas", "polars", "pyarrow"):
        jobs[kind] = partial(run_peer, kind, folder / "clean.csv")
    for kind in ("pandas", "polars"):
        jobs[f"{kind} stamped"] = partial(run_peer, kind, folder / "stamped.csv")
    costs = best_of(repeats, jobs)
    if large:
        for name in ("clean.csv", "stamped.csv", "russian.csv", "log.tdms"):
            (folder / name).unlink()
        data.write_csv(folder / "large.csv", 10 * size)
        costs["large"] = run_loadlife(folder, "large.csv")
    return costs


def print_table(costs: Mapping[str, Cost], gigabytes: float) -> None:
    def row(name: str, first: str, second: str) -> None:
        a, b = costs[first], costs[second]
        print(
            f"| {name} | {a.seconds:.3g} s / {b.seconds:.3g} s = {a.seconds / b.seconds:.2f} "
            f"| {a.cpu_seconds / b.cpu_seconds:.2f} |"
        )

    print(f"| Measure, on {gigabytes:g} GB of CSV with 8 channels | Wall time | CPU time |")
    print("|---|---|---|")
    row("pandas and pyLife / `loadlife run --direct`, plain numbers", "pandas", "clean")
    row("the same, with stamps, modes and exponents", "pandas stamped", "stamped")
    row("polars and pyLife / loadlife, plain numbers", "polars", "clean")
    row("the same, with stamps, modes and exponents", "polars stamped", "stamped")
    row("loadlife / pyarrow only parsing", "clean", "pyarrow")
    row("semicolons, decimal commas and cp1251 / plain", "russian", "clean")
    row("rainflow alone: pyLife / loadlife", "pyLife", "rainflow")
    row("rainflow alone: typhoon-rainflow / loadlife", "typhoon", "rainflow")
    if "large" in costs:
        row("ten times the size / plain", "large", "clean")
    row("the same samples as TDMS / plain", "tdms", "clean")
    row("one S-N curve changed / plain", "curve", "clean")
    row("a 1 MB file (start-up and the report) / plain", "tiny", "clean")
    row(f"{SMALL_FILES} files of {SMALL_ROWS} rows / plain", "small", "clean")
    names = {"clean": "plain", "stamped": "stamped", "large": "ten times the size"}
    names |= {"small": "small files", "pandas": "pandas and pyLife, plain"}
    peaks = (f"{name} {costs[key].megabytes:.0f} MB" for key, name in names.items() if key in costs)
    print(f"\nPeak memory: {'; '.join(peaks)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1.0)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--skip-large", action="store_true", help="leave out ten times the size")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="loadlife-field-") as folder:
        size = int(options.gigabytes * 1e9)
        costs = file_costs(Path(folder), size, options.repeats, not options.skip_large)
    print_table(costs | rainflow_costs(options.repeats), options.gigabytes)


if __name__ == "__main__":
    main()
