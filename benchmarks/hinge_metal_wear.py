"""A forecast from the first half of each real wear test, held against the second half.

python -m benchmarks.hinge_metal_wear METALWEAR.CSV

The file is the sliding wear test of [Meeker and Escobar 1998], with the columns microns, unit,
cycles and grams. Each specimen becomes a hinge whose allowance is what it wore after the cut, so
its true life is the number of cycles that were left.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import loadlife

BENCH = """
[bench.alloy]
files = "early.csv"
specimen = "unit"
load = { column = "grams", unit = "g" }
time = { column = "cycles", unit = "cycle" }
wear = { column = "microns", unit = "um" }
"""
HINGE = """
[hinge.s{unit}]
bench = "alloy"
load = "{grams} g"
wear_limit = "{limit} um"
initial_wear = "{initial} um"
"""


def held_against(readings: pd.DataFrame, cut: float) -> str:
    early = readings[readings.cycles <= cut]
    last, end = early.cycles.max(), readings.cycles.max()
    wear = readings.pivot_table("microns", ["unit", "grams"], "cycles").reset_index()
    hinges = (
        HINGE.format(unit=unit, grams=grams, limit=limit, initial=initial)
        for unit, grams, limit, initial in wear[["unit", "grams", end, last]].itertuples(False)
    )
    with tempfile.TemporaryDirectory() as name:
        early.to_csv(Path(name, "early.csv"), index=False)
        Path(name, "campaign.toml").write_text(BENCH + "".join(hinges))
        results: Mapping[str, Any] = loadlife.run(Path(name, "campaign.toml"))
    lives = [hinge["forecast"]["gamma_life"] for hinge in results["hinge"].values()]
    median, usual = (
        np.array([life[key]["value"] for life in lives], float) for key in ("50", "90")
    )
    shares = median / (end - last)
    return (
        f"| {last} | {end - last} | {np.median(shares):.2f} ({shares.min():.2f} to "
        f"{shares.max():.2f}) | {np.sum(usual <= end - last)} of {len(lives)} |"
    )


def main(path: str) -> None:
    readings = pd.read_csv(path)
    print("| Known, cycles | Left | Forecast median life / true | Outlast their 90 % life |")
    print("|---|---|---|---|")
    print(held_against(readings, readings.cycles.max() / 2))
    print(held_against(readings, readings.cycles.median()))


if __name__ == "__main__":
    main(sys.argv[1])
