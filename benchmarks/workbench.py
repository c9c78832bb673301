"""How quickly the workbench zooms and answers, as a user sees it in Chromium.

    python -m benchmarks.workbench zoom [--megabytes 1000]
    python -m benchmarks.workbench what-if

Each time runs from the user's key to the frame in which the page has changed.
"""

from __future__ import annotations

import argparse
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
from playwright.sync_api import Page, sync_playwright

import loadlife
from benchmarks import field_data
from loadlife_flows.starting import write_example

REPEATS = 5
_IDLE = "body[data-state=idle]"
_DRAWN = ".lanes[data-drawn=yes]"
_TIMED_KEY = """async ([target, key, done]) => {
    const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    const start = performance.now();
    document.querySelector(target).dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    while (!document.querySelector(done)) await new Promise((resolve) => setTimeout(resolve, 4));
    await frame();
    await frame();
    return (performance.now() - start) / 1000;
}"""  # noqa: E501


@contextmanager
def workbench(campaign: Path, tab: str) -> Iterator[tuple[Page, psutil.Process]]:
    command = [sys.executable, "-m", "loadlife_flows", "open", str(campaign), "--no-browser"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
            )
            page = browser.new_page(viewport={"width": 1920, "height": 1000})
            page.set_default_timeout(1_200_000)
            page.goto(f"{server.stdout.readline().strip()}#{tab}")
            yield page, psutil.Process(server.pid)
        finally:
            server.send_signal(signal.SIGINT)


def zoom(folder: Path, megabytes: int) -> None:
    rows = field_data.write_csv(folder / "record.csv", megabytes * 10**6)
    campaign = field_data.write_campaign(folder / "campaign.toml", "record.csv")
    print(f"{megabytes} MB: {rows} rows of {len(field_data.CHANNELS)} channels, all of them shown")
    start = time.perf_counter()
    with workbench(campaign, "records") as (page, server):
        page.wait_for_selector(_DRAWN)
        print(f"first opening, with the run: {time.perf_counter() - start:.1f} s")
        for tick in page.locator("[name=channel]").all():
            tick.check()
        page.wait_for_selector(_DRAWN)
        times: dict[int, list[float]] = {}
        for _ in range(REPEATS):
            for depth in range(int(np.log(rows / 10) / np.log(3)) + 1):
                key = "+" if depth else "Home"
                times.setdefault(depth, []).append(
                    page.evaluate(_TIMED_KEY, [".lanes", key, _DRAWN])
                )
        peak = _peak_megabytes(server)
    for depth, found in times.items():
        middle, worst = statistics.median(found), max(found)
        print(
            f"{rows / 3**depth:12.0f} samples in view: median {middle:.3f} s, worst {worst:.3f} s"
        )
    print(f"the server's peak memory, with the run: {peak:.0f} MB")
    sizes = {
        name: sum(path.stat().st_size for path in folder.rglob(f"{name}/*")) / 1e6
        for name in ("records", "pyramids")
    }
    print(f"on disk: {sizes['pyramids']:.0f} MB beside {sizes['records']:.0f} MB of Parquet")
    peer = _scan_seconds(next(folder.rglob("records/*.parquet")))
    ratio = peer / statistics.median(times[0])
    print(
        f"pyarrow and NumPy, for the whole record's extremes: {peer:.2f} s, {ratio:.1f} times that"
    )


def what_if(folder: Path) -> None:
    campaign = write_example("demo", folder)
    loadlife.run(campaign, folder / "warm")
    start = time.perf_counter()
    loadlife.run(campaign, folder / "whole")
    whole = time.perf_counter() - start
    print(f"a whole run, in a process that has made one already: {whole:.2f} s")
    with workbench(campaign, "what-if") as (page, server):
        page.wait_for_selector(_IDLE)
        tables = page.eval_on_selector_all("option", "all => all.map((it) => it.value)")
        for table in (name for name in tables if name.startswith("hinge.")):
            page.select_option("select", table)
            page.wait_for_selector(f'main[data-key$="{table}"]')
            field = "[data-id=wear_limit]"
            limit, times, used = float(page.input_value(field).split()[0]), [], _cpu_s(server)
            for step in range(1, REPEATS + 1):
                page.fill(field, f"{limit * (1 + step / 50):.4g}")
                times.append(page.evaluate(_TIMED_KEY, [field, "Enter", _IDLE]))
            middle, used = statistics.median(times), (_cpu_s(server) - used) / REPEATS
            print(
                f"{table}: median {middle:.2f} s, worst {max(times):.2f} s, {used:.2f} s of the "
                f"server's CPU; {middle / whole:.2f} of a whole run; "
                f"tables that moved: {page.locator('tbody.moved').count()}"
            )
            page.click("[data-do=discard]")
            page.wait_for_selector(_IDLE)


def _scan_seconds(parquet: Path) -> float:
    start = time.perf_counter()
    for batch in pq.ParquetFile(parquet).iter_batches():
        for column in batch.columns[1:]:
            values = column.to_numpy()
            values.min(), values.max()
    return time.perf_counter() - start


def _cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def _peak_megabytes(process: psutil.Process) -> float:
    """Linux keeps it."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["zoom", "what-if"])
    parser.add_argument("--megabytes", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.what == "zoom":
            zoom(Path(folder), arguments.megabytes)
        else:
            what_if(Path(folder))


if __name__ == "__main__":
    main()
