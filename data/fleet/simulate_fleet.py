"""Write the fleet example's records. They are simulated: no real machine stands behind them.

    python data/fleet/simulate_fleet.py [FOLDER]

The constants below are the truth that the campaign's estimates can be held against.
"""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import stats

SEED = 1
FIRST_YEAR, MONTHS = 2023, 36
PRESSURE_EDGES_MPA = np.arange(0, 45, 5)
RANGE_EDGES_MPA = np.arange(0, 180, 20)
CYCLES_AN_HOUR = 900
NEW_CLEARANCE_MM = 0.25
# Each machine's mean hours in a day, how heavy its timber is, and the month of its delivery.
MACHINES = {
    "F-01": (7.0, 0.90, 0), "F-02": (9.0, 1.00, 0), "F-03": (8.0, 0.85, 0), "F-04": (10.0, 1.12, 0),
    "F-05": (6.0, 0.95, 0), "F-06": (8.5, 1.05, 6), "F-07": (7.5, 0.90, 12), "F-08": (9.0, 1.0, 20),
}  # fmt: skip
# F-03 moves to heavy timber, F-04 gets a new bushing, and F-05 a new hour meter, in these months.
HEAVY_FROM, HEAVY, RENEWED_IN, NEW_METER_IN = 27, 1.25, 22, 16


def wear_rate_mm_per_h(pressure_mpa: float) -> float:
    return 2e-6 * pressure_mpa + 4e-7 * pressure_mpa**2


def write(path: Path, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([heading, *rows])


def main(folder: Path, machines: dict[str, tuple[float, float, int]] = MACHINES) -> None:
    random = np.random.default_rng(SEED)
    firsts = [date(FIRST_YEAR + month // 12, month % 12 + 1, 1) for month in range(MONTHS + 1)]
    rates = [wear_rate_mm_per_h((low + high) / 2) for low, high in pairwise(PRESSURE_EDGES_MPA)]
    pressures, ranges, inspections, meters = [], [], [], []
    for name, (daily, usual, delivered) in machines.items():
        hours = old_meter = 0.0
        clearance, own = NEW_CLEARANCE_MM, random.normal(1, 0.12)
        for month in range(delivered, MONTHS):
            heaviness = HEAVY if name == "F-03" and month >= HEAVY_FROM else usual
            heaviness *= random.lognormal(0, 0.04)
            worked = round(daily * 30.4 * random.uniform(0.8, 1.2), 1)
            at_level = worked * np.diff(stats.gamma.cdf(PRESSURE_EDGES_MPA / heaviness, 5, 0, 2.8))
            at_level = (at_level * worked / at_level.sum()).round(1)
            shares = np.diff(stats.expon.cdf(RANGE_EDGES_MPA / heaviness, 0, 12.5))
            if name == "F-05" and month == NEW_METER_IN:
                old_meter = hours
            hours, day = hours + worked, firsts[month + 1] - timedelta(1)
            clearance += own * float(at_level @ rates)
            reading = [name, day, f"{hours - old_meter:.1f}"]
            pressures.append([*reading, *at_level])
            ranges.append([*reading, worked, *random.poisson(CYCLES_AN_HOUR * worked * shares)])
            renewed = name == "F-04" and month == RENEWED_IN
            if month % 4 == 2:
                inspections.append([*reading, f"{clearance + random.normal(0, 0.015):.2f}", ""])
            if renewed:
                clearance, own = NEW_CLEARANCE_MM, random.normal(1, 0.12)
                inspections.append([*reading, f"{clearance:.2f}", "yes"])
        meters.append([name, firsts[-1] + timedelta(14), f"{hours - old_meter + 15 * daily:.1f}"])

    def classes(edges: Iterable[int]) -> list[str]:
        return [f"{low}-{high}" for low, high in pairwise(edges)]

    common = ["Machine", "Date", "Meter [h]"]
    write(folder / "pin-pressure.csv", [*common, *classes(PRESSURE_EDGES_MPA)], pressures)
    write(folder / "boom-cycles.csv", [*common, "Worked [h]", *classes(RANGE_EDGES_MPA)], ranges)
    write(folder / "inspections.csv", [*common, "Clearance [mm]", "New bushing"], inspections)
    write(folder / "meters.csv", common, meters)
    loads = np.repeat([5, 12, 20, 30, 42], 5)
    write(
        folder / "bench.csv",
        ["Specimen", "Pressure [MPa]", "Rate [mm/h]"],
        (
            [f"B{number}", load, f"{wear_rate_mm_per_h(load) * random.normal(1, 0.12):.3g}"]
            for number, load in enumerate(loads.tolist(), start=1)
        ),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
