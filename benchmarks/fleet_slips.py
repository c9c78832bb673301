"""Remaining lives from simulated inspections that hold a slip, and from sound ones.

python -m benchmarks.fleet_slips [FLEETS_A_ROW]
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from loadlife.engine.run import run

HINGES, NEW, LIMIT = 24, 0.3, 1.5
CHECKS = {"copied-readings", "readings-at-ceiling", "mixed-conditions", "hour-meter-jumps"}
CAMPAIGN = f"""
[fleet.x]
files = "t.csv"
id = "id"
time = {{ column = "hours", unit = "h" }}
wear = {{ column = "wear", unit = "mm" }}
wear_limit = "{LIMIT} mm"
"""
Rng = np.random.Generator
Slip = Callable[[pd.DataFrame, Rng], pd.DataFrame]


def sound(rng: Rng) -> pd.DataFrame:
    """Six visits to each hinge. `left` is the true remaining life; the last columns are noise."""
    hinge, visit = np.divmod(np.arange(6 * HINGES), 6)
    hours = rng.integers(500, 900, (HINGES, 6)).cumsum(axis=1).ravel()
    rate = rng.lognormal(np.log(1.3e-4), 0.3, HINGES)[hinge]
    wear = NEW + rate * hours + rng.normal(0, 0.012, hinge.size)
    columns = {"id": hinge, "hours": hours, "wear": wear, "visit": visit, "rate": rate}
    noise = {"k7": rng.choice(list("abc"), hinge.size), "zq": rng.integers(1, 4, HINGES)[hinge]}
    return pd.DataFrame(columns | {"left": (LIMIT - NEW) / rate - hours} | noise)


def _last(rows: pd.DataFrame, visits: int = 1) -> pd.Series[bool]:
    return (rows["id"] % 3 == 0) & (rows["visit"] >= 6 - visits)


def _copied(visits: int) -> Slip:
    return lambda rows, _: rows.assign(wear=rows["wear"].mask(_last(rows, visits)).ffill())


def _positions(rows: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    sides = [rows.assign(wear=NEW + (rows["wear"] - NEW) * share, m2=share) for share in (1, 0.5)]
    return pd.concat(sides).sort_values(["id", "hours"], kind="stable")


def _two_makes(rows: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    """Some hinges of each make were read only once, when nearly new."""
    faster, young = np.where(rows["id"] % 2, 1.5, 0.5), rows["id"] % 3 == 0
    hours = rows["hours"].mask(young, 50)
    wear = rows["wear"] + rows["rate"] * (faster * hours - rows["hours"])
    left = (LIMIT - NEW) / rows["rate"] / faster - hours
    made = rows.assign(hours=hours, wear=wear, left=left, m2=np.where(faster > 1, "p", "q"))
    return made[~young | (rows["visit"] == 0)]


def _lenient_inspector(rows: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    his = rng.random(len(rows)) < rows["visit"] / 6
    return rows.assign(wear=rows["wear"] - 0.2 * his, m2=np.where(his, "p", "q"))


SLIPS: dict[str, Slip] = {
    "none": lambda rows, _: rows,
    "the last figure is a copy": _copied(1),
    "the last three are copies": _copied(3),
    "the gauge ends at 0.8 mm": lambda rows, _: rows.assign(wear=rows["wear"].clip(upper=0.8)),
    "the same, with noise": lambda rows, rng: rows.assign(
        wear=np.minimum(rows["wear"], rng.normal(0.8, 0.005, len(rows)))
    ),
    "the same, read once": lambda rows, _: rows.assign(wear=rows["wear"].clip(upper=0.8))[
        rows["visit"] == 5 - rows["id"] % 4 * (rows["id"] % 3 > 0)
    ],
    "steps of 0.2 mm": lambda rows, _: rows.assign(wear=(rows["wear"] / 0.2).round() * 0.2),
    "the same, rounded down": lambda rows, _: rows.assign(wear=rows["wear"] // 0.2 * 0.2),
    "two positions on a bushing": _positions,
    "one inspector reads 0.2 mm less": _lenient_inspector,
    "two makes": _two_makes,
    "a lost digit": lambda rows, _: rows.assign(wear=rows["wear"] / np.where(_last(rows), 10, 1)),
    "the meter reads 0": lambda rows, _: rows.assign(hours=rows["hours"].mask(_last(rows), 0)),
}


def trial(slip: Slip, seed: int) -> tuple[pd.DataFrame, bool]:
    """Each hinge's 90 % and 50 % life over the truth, and whether a check spoke."""
    rng = np.random.default_rng(seed)
    rows = slip(sound(rng), rng)
    with tempfile.TemporaryDirectory() as name:
        shown = rows.drop(columns=["visit", "rate", "left"]).round({"wear": 2})
        shown.to_csv(Path(name, "t.csv"), index=False)
        Path(name, "campaign.toml").write_text(CAMPAIGN, encoding="utf-8")
        results: Any = run(Path(name, "campaign.toml"))
    left, hinges = rows.groupby("id")["left"].last(), results["fleet"]["x"]["hinges"]
    lives = {
        gamma: [hinges[str(id_)]["remaining_life"][gamma]["value"] for id_ in left.index]
        for gamma in ("90", "50")
    }
    ratios = pd.DataFrame(lives, left.index, dtype=float).div(left, axis=0)[left > 0]
    return ratios, any(warning["code"] in CHECKS for warning in results["warnings"])


def main(fleets: int) -> None:
    print("| Slip | Outlive the 90 % life | 90 % life / truth | 50 % life / truth | Warned |")
    print("|---|---|---|---|---|")
    for name, slip in SLIPS.items():
        trials = [trial(slip, seed) for seed in range(fleets)]
        ratios, warned = pd.concat(it[0] for it in trials), sum(it[1] for it in trials)
        held, (short, middle) = 100 * (ratios["90"] < 1).mean(), ratios.median()
        cells = f"{held:.0f} % | {short:.2f} | {middle:.2f} | {warned} of {fleets}"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
