"""Kill a run, fill its disk, and race it with another: `python -m benchmarks.crashes`.

Each trial starts from a workspace with one finished run and a campaign that has grown since. A
moment is one of the run's changes to its workspace (opening a file to write, renaming, making a
folder) plus a seeded delay, so the moments fall in ingest and reporting and not in start-up.

    kill        the process gets SIGKILL at that moment
    full disk   from that moment the kernel lets no file grow past 64 bytes (RLIMIT_FSIZE)
    two runs    a second run starts a seeded time after the first

A trial passes if each published file is whole, from the earlier run or the new one, and the next
run gives the answers, the history and the stored files of a run that met no trouble. POSIX only.
"""

from __future__ import annotations

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from pathlib import Path
from typing import Any

TRIALS = 20
_CHANGES = ("os.rename", "os.mkdir", "os.remove")


class Trial:
    """Raises AssertionError where a promise is broken."""

    def __init__(self, folder: Path, rows: int = 2000) -> None:
        from benchmarks import operation_rig as rig
        from loadlife.engine.run import run

        self.campaign = rig.write_campaign(folder, files=2, rows=rows)
        self.workspace = folder / "workspace"
        self._earlier = folder / "earlier"
        run(self.campaign, self._earlier)
        for number in range(2, 6):
            rig.write_record(folder, number, rows, pressure=16)
        self._reset()
        self.moments = int(self._victim("count", 0, 0).stdout.split()[-1])
        self._clean = self._state()

    def kill(self, moment: int, delay_s: float = 0.0) -> bool:
        """False if the run was over before the signal came."""
        self._reset()
        done = self._victim("kill", moment, delay_s)
        assert done.returncode in (0, -signal.SIGKILL), done.stderr
        self._check_recovery()
        return done.returncode != 0

    def fill_disk(self, moment: int) -> bool:
        """False if nothing more had to be written."""
        self._reset()
        done = self._victim("fill", moment, 0)
        if done.returncode:
            assert done.returncode == 2 and "the disk is full" in done.stderr, done.stderr
            assert "Traceback" not in done.stderr, done.stderr
        self._check_recovery()
        return done.returncode != 0

    def race(self, delay_s: float = 0.0) -> bool:
        """False if neither run had to wait for the other."""
        self._reset()
        command = [sys.executable, "-m", "loadlife_flows", *self._arguments()]
        runs = []
        for pause in (0, delay_s):
            time.sleep(pause)
            runs.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
        said = b"".join(process.communicate()[0] for process in runs).decode()
        assert [process.returncode for process in runs] == [0, 0], said
        assert said.count("Nothing has changed") == 1, said
        assert self._state() == self._clean
        return "Waiting for another run" in said

    def _arguments(self) -> list[str]:
        return ["run", str(self.campaign), "--direct", "--workspace", str(self.workspace)]

    def _reset(self) -> None:
        shutil.rmtree(self.workspace, ignore_errors=True)
        shutil.copytree(self._earlier, self.workspace)

    def _victim(self, harm: str, moment: int, delay_s: float) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, __file__, harm, str(moment), str(delay_s), *self._arguments()]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def _check_recovery(self) -> None:
        from loadlife import layout
        from loadlife.engine.run import run

        for name in layout.OUTPUTS:
            whole = [path.read_bytes() for path in self.workspace.glob(f"history/0*/{name}")]
            assert (self.workspace / name).read_bytes() in whole, f"{name} is no kept run's"
        kept, earlier = (root / "history/000001" for root in (self.workspace, self._earlier))
        for path in earlier.iterdir():
            assert (kept / path.name).read_bytes() == path.read_bytes(), f"{path.name} changed"
        self._check_outputs()
        run(self.campaign, self.workspace)
        self._check_outputs()
        assert self._state() == self._clean

    def _check_outputs(self) -> None:
        assert (self.workspace / "report.html").read_bytes().rstrip().endswith(b"</html>")
        assert json.loads((self.workspace / "results.json").read_bytes())["hinge"]
        with zipfile.ZipFile(self.workspace / "results.xlsx") as workbook:
            assert workbook.testzip() is None

    def _state(self) -> tuple[Any, ...]:
        from benchmarks import operation_rig as rig

        results = rig.published(self.workspace)
        history = [{**kept, "time": None} for kept in results["history"]]
        files = [path for path in self.workspace.rglob("*") if path.is_file()]
        return rig.answers(results), history, sorted(files)


def suffer(harm: str, moment: int, delay_s: float, arguments: list[str]) -> None:
    """Run the command line in this process, and come to harm at the given moment."""
    from loadlife_flows.cli import execute

    changes = 0

    def strike() -> None:
        if harm == "fill":
            resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))
        else:
            os.kill(os.getpid(), signal.SIGKILL)

    def watch(event: str, details: tuple[Any, ...]) -> None:
        nonlocal changes
        writes = event in _CHANGES or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and str(details[0]).startswith(arguments[-1]):
            changes += 1
            if changes == moment:
                threading.Timer(delay_s, strike).start() if delay_s else strike()

    sys.dont_write_bytecode = True
    sys.addaudithook(watch)
    status = execute(arguments)
    print(changes)
    sys.exit(status)


def main() -> None:
    seeded = random.Random(6)
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder).resolve(), rows=200_000)
        moments = range(1, trial.moments + 1)
        struck = {
            "kill -9": [
                trial.kill(moment, seeded.uniform(0, 0.003))
                for moment in seeded.sample(moments, TRIALS)
            ],
            "full disk": [trial.fill_disk(moment) for moment in seeded.sample(moments, TRIALS)],
            "two runs at once": [trial.race(seeded.uniform(0, 1)) for _ in range(TRIALS)],
        }
    print(f"A run changes its workspace at {trial.moments} moments.\n")
    print("| Trouble | Trials | It struck in | Passed |\n|---|---|---|---|")
    for trouble, trials in struck.items():
        print(f"| {trouble} | {TRIALS} | {sum(trials)} | {len(trials)} |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        suffer(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), sys.argv[4:])
    else:
        main()
