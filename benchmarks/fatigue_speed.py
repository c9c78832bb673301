"""What counting a rosette's planes costs, against plain channels, on simulated records.

    python -m benchmarks.fatigue_speed [--megabytes 150] [--repeats 3] [--against COMMAND]

Each run is a fresh process with an empty workspace. A run of a tiny file is taken off, so the
figures are those of the single pass. `--against` names another installed `loadlife`, such as the
last release, to run on the plain channels too.
"""

from __future__ import annotations

import argparse
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks import field_data as data

_LOADLIFE = (sys.executable, "-c", "from loadlife_flows.cli import main; main()")
_ROSETTE = """[field.boom]
files = "{files}"
channel.a = {{ column = 2, unit = "um/m", relabel = true }}
channel.b = {{ column = 3, unit = "um/m", relabel = true }}
channel.c = {{ column = 4, unit = "um/m", relabel = true }}
channel.weld.rosette = {{ gauges = ["a", "b", "c"], layout = "rectangular", output = "critical-plane" }}
channel.weld.modulus = "210 GPa"

[fatigue.weld]
stress = "boom.weld"
curve = {{ standard = "EN 1993-1-9", category = 71 }}
"""  # noqa: E501


def cpu_seconds(command: Sequence[str], campaign: Path) -> float:
    workspace = campaign.parent / "workspace"
    shutil.rmtree(workspace, ignore_errors=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    arguments = ["run", str(campaign), "--direct", "--workspace", str(workspace)]
    subprocess.run([*command, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=150)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--against", type=shlex.split)
    options = parser.parse_args()
    jobs = {"plain": (_LOADLIFE, "plain"), "rosette": (_LOADLIFE, "rosette")}
    jobs |= {"other": (options.against, "plain")} if options.against else {}
    with tempfile.TemporaryDirectory(prefix="loadlife-fatigue-") as name:
        folder, sizes = Path(name), {"tiny": 1 << 20, "large": int(options.megabytes * 1e6)}
        for size, count in sizes.items():
            data.write_csv(folder / f"{size}.csv", count)
            data.write_campaign(folder / f"plain-{size}.toml", f"{size}.csv")
            (folder / f"rosette-{size}.toml").write_text(_ROSETTE.format(files=f"{size}.csv"))
        rounds = [
            {
                (job, size): cpu_seconds(command, folder / f"{campaign}-{size}.toml")
                for job, (command, campaign) in jobs.items()
                for size in sizes
            }
            for _ in range(options.repeats)
        ]
    best = {key: min(each[key] for each in rounds) for key in rounds[0]}
    passes = {job: best[job, "large"] - best[job, "tiny"] for job in jobs}
    for job, seconds in passes.items():
        print(
            f"{job}: {seconds:.2f} s of CPU in the pass, {best[job, 'tiny']:.2f} s for a tiny file"
        )
    channels = len(data.CHANNELS) * passes["rosette"] / passes["plain"]
    print(f"one critical-plane rosette costs as much as {channels:.1f} plain channels")
    if options.against:
        print(f"the pass takes {passes['plain'] / passes['other']:.2f} of the other command's")


if __name__ == "__main__":
    main()
