"""Write the demo's records. They are simulated: no real skidder or bench stands behind them.

    python data/demo/simulate.py [FOLDER]

The constants below are the truth that the campaign's estimates can be held against.
"""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SEED = 3

# Mean steady wear rate against pressure in MPa, and its coefficient of variation.
BRONZE_MM_PER_H, BRONZE_CV = (3e-5, 5e-6, 4e-7), 0.12
POLYMER_UM_PER_KCYCLE, POLYMER_CV = (0.2, 0.06, 0.004), 0.15

# The welded lug's median range at two million cycles, its slope, and the sd of log10 of its life.
LUG_MPA, LUG_SLOPE, LUG_SCATTER = 105.0, 3.0, 0.15

# How heavy each machine's trees are. The last two machines carry no gauges.
HEAVINESS = {"S-11": 0.9, "S-12": 1.0, "S-14": 1.15, "S-15": 0.95, "S-17": 1.08, "S-21": 0.85}
RECORDED = 4
SAMPLE_RATE_HZ = 5
WORKING_SHARE = 0.7
COLUMN_BUSHING_MM2 = 70 * 90
MOVING_DEG_PER_S = 0.5
NEW_CLEARANCE_MM, CLEARANCE_LIMIT_MM = 0.25, 1.5


def work(random: Generator, heaviness: float, seconds: int) -> dict[str, Floats]:
    """Lifts of about half a minute: reach out empty, lift and swing a tree, then rest."""
    time = np.arange(seconds * SAMPLE_RATE_HZ) / SAMPLE_RATE_HZ
    starts = np.cumsum(np.append(0, random.uniform(20, 34, seconds // 20)))
    lift = np.searchsorted(starts, time, side="right") - 1
    phase = (time - starts[lift]) / np.diff(starts)[lift]
    tree = heaviness * random.gamma(30, 1 / 30, len(starts))[lift]
    carried = np.clip((phase - 0.25) / 0.06, 0, 1) * np.clip((0.8 - phase) / 0.06, 0, 1)
    sway = 0.12 * np.exp(-5 * np.abs(phase - 0.3)) * np.sin(2 * np.pi * 0.7 * time)
    speed = (6 + 2 * np.sin(2 * np.pi * phase)) * (phase < 0.85)
    return gauges(random, time, tree * carried * (1 + sway), speed)


def idle(random: Generator, seconds: int) -> dict[str, Floats]:
    time = np.arange(seconds * SAMPLE_RATE_HZ) / SAMPLE_RATE_HZ
    return gauges(random, time, np.zeros_like(time), np.zeros_like(time))


def gauges(random: Generator, time: Floats, load: Floats, speed: Floats) -> dict[str, Floats]:
    """`load` is 1 with an average tree in the grapple."""

    def noisy(values: Floats, sd: float) -> Floats:
        return values + random.normal(0, sd, len(time))

    return {
        "Time [s]": time,
        "Column pin [kN]": noisy(62 + 75 * load, 2.5),
        "Elbow pin [kN]": noisy(45 + 46 * load, 2.0),
        "Boom root [um/m]": noisy(130 + 270 * load, 6.0),
        "Boom speed [deg/s]": noisy(speed, 0.1),
    }


def column_rate_mm_per_machine_hour(heaviness: float) -> float:
    """A column bushing's mean wear rate on that machine, from a record too long to be luck."""
    record = work(np.random.default_rng(0), heaviness, 200_000)
    pressure = record["Column pin [kN]"] * 1000 / COLUMN_BUSHING_MM2
    moving = np.abs(record["Boom speed [deg/s]"]) > MOVING_DEG_PER_S
    return WORKING_SHARE * float(np.mean(polyval(pressure, BRONZE_MM_PER_H) * moving))


def write_field(folder: Path, random: Generator) -> None:
    for machine, heaviness in list(HEAVINESS.items())[:RECORDED]:
        for mode, record in (
            ("working", work(random, heaviness, 1500)),
            ("idle", idle(random, 240)),
        ):
            rows = np.round(np.column_stack(list(record.values())), 1) + 0.0
            write(folder / "field" / machine / f"{mode}.csv", list(record), rows.tolist())


def write_bronze_bench(folder: Path, random: Generator) -> None:
    hours = np.array([0, 10, 25, 50, 100, 200, 300, 400, 500, 600, 700, 800])
    rows = []
    for number, pressure in enumerate(np.repeat([6, 12, 18, 25, 34], 4), start=1):
        rate = polyval(pressure, BRONZE_MM_PER_H) * random.normal(1, BRONZE_CV)
        wear = rate * hours + 0.04 * (1 - np.exp(-hours / 20)) + random.normal(0, 0.001, len(hours))
        rows += [
            [f"B{number:02}", pressure, time, f"{depth if time else 0:.4f}"]
            for time, depth in zip(hours, wear, strict=True)
        ]
    write(folder / "bench-bronze.csv", ["Specimen", "Pressure, MPa", "Time, h", "Wear, mm"], rows)


def write_polymer_bench(folder: Path, random: Generator) -> None:
    """One column for each specimen, and the wall's height measured in place of its wear."""
    kilocycles = np.array([0, 10, 20, 40, 80, 120, 160, 200])
    table = {"Test, kcycle": kilocycles}
    for number, pressure in enumerate(np.repeat([4, 8, 12, 16], 3), start=1):
        rate = polyval(pressure, POLYMER_UM_PER_KCYCLE) * random.normal(1, POLYMER_CV)
        wear = rate * kilocycles + 25 * (1 - np.exp(-kilocycles / 8))
        height = random.normal(5000, 8) - wear + random.normal(0, 1.0, len(kilocycles))
        table[f"P{number:02} at {pressure} MPa"] = np.round(height).astype(int)
    write(folder / "bench-polymer.csv", list(table), np.column_stack(list(table.values())).tolist())


def write_workshop(folder: Path, random: Generator) -> None:
    """Clearances of the column bushings now in service, and the lives of earlier ones."""
    readings, lives = [], []
    for machine, heaviness in HEAVINESS.items():
        mean_rate = column_rate_mm_per_machine_hour(heaviness)
        meter = np.round(np.cumsum(random.uniform(500, 800, random.integers(4, 9))))
        for side in ("left", "right"):
            steps = np.diff(meter, prepend=0) * mean_rate * random.normal(1, BRONZE_CV)
            wear = NEW_CLEARANCE_MM + np.cumsum(random.gamma(steps / 0.001, 0.001))
            for hours, clearance in zip(meter, random.normal(wear, 0.015), strict=True):
                day = date(2026, 11, 30) - timedelta(days=round((meter[-1] - hours) / 8))
                readings.append([machine, f"{machine} {side}", day, int(hours), f"{clearance:.2f}"])
        for _ in range(5):
            life = (CLEARANCE_LIMIT_MM - NEW_CLEARANCE_MM) / mean_rate / random.normal(1, BRONZE_CV)
            seen = random.uniform(4000, 12_000)
            lives.append([machine, round(min(life, seen)), "failed" if life < seen else "survived"])
    heading = ["Machine", "Bushing", "Date", "Hour meter, h", "Clearance, mm"]
    write(folder / "inspections.csv", heading, readings)
    write(folder / "replacements.csv", ["Machine", "Age, h", "Status"], lives)


def write_lug_tests(folder: Path, random: Generator) -> None:
    """Welded specimens at five ranges of stress. A test is stopped at five million cycles."""
    ranges = np.repeat([220, 170, 130, 100, 80], 4)
    lives = 2e6 * (LUG_MPA / ranges) ** LUG_SLOPE * 10 ** random.normal(0, LUG_SCATTER, len(ranges))
    rows = (
        [span, int(round(min(life, 5e6), -3)), "failed" if life < 5e6 else "run-out"]
        for span, life in zip(ranges, lives, strict=True)
    )
    write(folder / "lug-tests.csv", ["Stress range, MPa", "Cycles", "Result"], rows)


def write(path: Path, heading: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write("# Simulated data\n")
        csv.writer(file, lineterminator="\n").writerows([heading, *rows])


def simulate(folder: Path) -> None:
    writers = (
        write_field,
        write_bronze_bench,
        write_polymer_bench,
        write_workshop,
        write_lug_tests,
    )
    for writer, random in zip(
        writers, np.random.default_rng(SEED).spawn(len(writers)), strict=True
    ):
        writer(folder, random)


if __name__ == "__main__":
    simulate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
