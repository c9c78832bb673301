"""How fast a linkage is solved, alone and from raw log to report.

    python -m benchmarks.mechanism [--gigabytes 1] [--repeats 2]

The crane is the example's: a knuckle boom with a four-bar knee, a telescope and eight pins. Its
record is simulated, with five hinges and two welds. The plain run is that of `benchmarks.field`.
"""

from __future__ import annotations

import argparse
import io
import runpy
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import field, field_data
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.channels import loads_of
from loadlife.units import parse_unit

EXAMPLE = Path(__file__).parents[1] / "data/crane"
SIMULATION = runpy.run_path(str(EXAMPLE / "simulate_crane.py"))
RATE_HZ, SAMPLES = 100, 1 << 18
SECOND_WELD = """
[fatigue.bottom_weld]
stress = { channel = "crane.root_bottom" }
curve = { slope = 3, range = "71 MPa", cycles = 2e6 }
"""


def simulated() -> dict[str, np.ndarray]:
    record: dict[str, np.ndarray] = SIMULATION["record"](
        np.random.default_rng(1), 400, np.arange(SAMPLES) / RATE_HZ
    )
    return record


def samples_a_second(repeats: int) -> float:
    """Of processor time, for the load, both cylinders' forces, and each pin's force and turn."""
    record, table = simulated(), Mechanism.model_validate(SIMULATION["CRANE"])
    units = {name: "bar" if name.endswith(("piston", "rod")) else "mm" for name in record}
    loads = loads_of(table, {k: parse_unit(it) for k, it in (units | {"gauge": "MPa"}).items()})
    wanted = [name for name in loads.outputs if name.endswith(("_force", "_angle"))]
    compute, times = loads.start([*wanted, "knee_angle_link_rocker"]), []
    for _ in range(repeats + 2):
        start = time.process_time()
        compute(record)
        times.append(time.process_time() - start)
    return SAMPLES / min(times)


def write_crane(folder: Path, size: int) -> int:
    """The same work again and again, as the clock goes on. Returns the number of rows."""
    record, text = simulated(), io.StringIO()
    np.savetxt(text, np.column_stack(list(record.values())[1:]), "%.3f", ",")
    lines, rows = text.getvalue().splitlines(keepends=True), 0
    (folder / "logs").mkdir(parents=True)
    with (folder / "logs/driver.csv").open("w") as file:
        file.write(",".join(record) + "\n")
        while file.tell() < size:
            file.writelines(f"{n / RATE_HZ:.2f},{line}" for n, line in enumerate(lines, rows))
            rows += len(lines)
    campaign = (EXAMPLE / "campaign.toml").read_text("utf-8").replace("8000 h", "100 h")
    (folder / "campaign.toml").write_text(campaign + SECOND_WELD, "utf-8")
    return rows


def run_crane(folder: Path) -> field.Cost:
    shutil.rmtree(folder / "workspace", ignore_errors=True)
    command = sys.executable, "-m", "loadlife_flows", "run", folder, "--direct"
    return field.measure([*command, "--workspace", folder / "workspace"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1.0)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    print(f"The solver alone: {samples_a_second(options.repeats):,.0f} samples a second")
    with tempfile.TemporaryDirectory(prefix="loadlife-mechanism-") as name:
        folder, size = Path(name), int(options.gigabytes * 1e9)
        plain_rows = field_data.write_csv(folder / "plain.csv", size)
        rows = write_crane(folder / "crane", size)
        jobs = {
            "plain": partial(field.run_loadlife, folder, "plain.csv"),
            "crane": partial(run_crane, folder / "crane"),
        }
        plain, crane = field.best_of(options.repeats, jobs).values()
    print(
        f"{options.gigabytes:g} GB: the crane's {rows:,} rows in {crane.seconds:.3g} s, "
        f"the plain {plain_rows:,} rows in {plain.seconds:.3g} s\n"
        f"Ratio: {crane.seconds / plain.seconds:.2f} in wall time, "
        f"{crane.cpu_seconds / plain.cpu_seconds:.2f} in CPU time\n"
        f"Peak memory: {crane.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    main()
