"""24 cases of material, width and duty, and a plain run: `python -m benchmarks.study_speed [GB]`.

The record is the stamped one of `benchmarks.field`, with its eight welds and one hinge. Both runs
are whole commands into an empty workspace.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from benchmarks import field_data
from benchmarks.field import measure
from benchmarks.operation_rig import LOADLIFE
from benchmarks.simulated_benches import write_bench

MATERIALS = {"bronze": 1.0, "composite": 1.1, "steel": 0.5}
FIELD = """duty = { lift = 0.25, swing = 0.25, lower = 0.25, travel = 0.25 }
channel.force = { formula = "abs(gauge1) * area", constants = { area = "1000 mm2" }, unit = "kN" }
channel.angle = { formula = "gauge2 * turn", constants = { turn = "0.5 deg/MPa" }, unit = "deg" }
"""
HINGE = """
[hinge.pivot]
bench = "bronze"
wear_limit = "1.5 mm"
joint.diameter = "60 mm"
joint.width = "70 mm"
joint.force = { channel = "boom.force" }
joint.angle = { channel = "boom.angle" }
"""
STUDY = """
[study.review.vary]
"hinge.pivot.bench" = ["bronze", "composite", "steel"]
"hinge.pivot.joint.width" = ["60 mm", "70 mm", "80 mm", "100 mm"]
"field.boom.duty" = [
    { lift = 0.25, swing = 0.25, lower = 0.25, travel = 0.25 },
    { lift = 0.5, swing = 0.3, lower = 0.1, travel = 0.1 },
]
"""


def main(gigabytes: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        field_data.write_stamped_csv(folder / "stamped.csv", int(gigabytes * 1e9))
        text = field_data.write_campaign(folder / "plain.toml", "stamped.csv").read_text("utf-8")
        text = text.replace("[fatigue.", f"{FIELD}[fatigue.", 1) + HINGE
        for seed, (material, factor) in enumerate(MATERIALS.items()):
            text += write_bench(folder / f"{material}.csv", seed, factor)
        costs = {}
        # The first run only fills the caches of compiled code and of the file.
        for run, campaign in (("warm", text), ("plain", text), ("study", text + STUDY)):
            (folder / f"{run}.toml").write_text(campaign, "utf-8")
            costs[run] = measure([*LOADLIFE, "run", folder / f"{run}.toml", "--direct"])
    plain, study = costs["plain"], costs["study"]
    print("| Run | Seconds | Processor seconds | MB |\n|---|---|---|---|")
    for title, cost in (("Plain", plain), ("With 24 cases", study)):
        print(f"| {title} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.megabytes:.0f} |")
    print(f"\nThe study takes {study.seconds / plain.seconds:.2f} times the plain run.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1.0)
