"""The time of a whole run on many replacement records, beside one fit of the same ages by SciPy.

python -m benchmarks.replacements_time [PARTS]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from loadlife.engine.run import run

CAMPAIGN = """
[replacements.simulated]
files = "parts.csv"
time = { column = "age", unit = "h" }
status = "status"
entry = "entry"
mode = "cause"
planned_cost = 1
unplanned_cost = 5
"""


def simulated(parts: int) -> pd.DataFrame:
    """Three competing causes, and parts that come under observation at any age up to 2000 h."""
    rng = np.random.default_rng(1)
    lives = rng.weibull([0.8, 2.0, 4.0], (2 * parts, 3)) * [40_000, 9000, 7000]
    life, entry = lives.min(axis=1), rng.uniform(0, 2000, 2 * parts)
    age = np.minimum(life, entry + rng.uniform(1000, 8000, 2 * parts))
    cause = np.where(age == life, np.array(["seal", "pin", "wear"])[lives.argmin(axis=1)], "")
    status = np.where(age == life, "failed", "running")
    rows = pd.DataFrame({"age": age, "entry": entry, "status": status, "cause": cause})
    return rows[age > entry + 1].head(parts).round(1)


def timed_run(rows: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as name:
        rows.to_csv(Path(name, "parts.csv"), index=False)
        Path(name, "campaign.toml").write_text(CAMPAIGN, encoding="utf-8")
        start = time.process_time()
        run(Path(name, "campaign.toml"))
        return time.process_time() - start


def main(parts: int) -> None:
    timed_run(simulated(100))  # Imports would count against the run.
    rows = simulated(parts)
    own, start = timed_run(rows), time.process_time()
    ages = stats.CensoredData.right_censored(rows["age"], rows["status"] != "failed")
    stats.weibull_min.fit(ages, floc=0)
    peer = time.process_time() - start
    print(f"{parts} parts: {own:.1f} s of processor time, {own / peer:.1f} times SciPy's one fit")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
