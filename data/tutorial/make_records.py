"""Write the tutorial's records. They are simulated: no real crane or bench stands behind them.

python data/tutorial/make_records.py [FOLDER]
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from numpy.random import Generator

SEED = 5
SAMPLE_RATE_HZ = 10
SECONDS = 600
# The steady wear rate is this many mm/h times the pressure in MPa to the power 1.3.
WEAR_FACTOR, WEAR_POWER, WEAR_CV = 4e-6, 1.3, 0.15
# A branch strikes the boom's gauge cable once, on the second day.
KNOCK_S, KNOCK_MICROSTRAIN = 412.0, 1100


def bench(random: Generator) -> str:
    """As a spreadsheet saves it in much of Europe: with semicolons and decimal commas."""
    lines = ["# Simulated data", "Specimen;Pressure [MPa];Time [h];Wear [mm]"]
    for number, pressure in enumerate(np.repeat([5, 12, 20, 30], 3), 1):
        rate = WEAR_FACTOR * pressure**WEAR_POWER * random.normal(1, WEAR_CV)
        for hours in (0, 25, 50, 100, 200, 300, 400, 500, 600):
            wear = 0.04 * (1 - np.exp(-hours / 15)) + rate * hours + random.normal(0, 0.0005)
            lines.append(f"B{number:02};{pressure};{hours};{max(wear, 0):.4f}".replace(".", ","))
    return "\n".join(lines) + "\n"


def log(random: Generator, knocked: bool) -> str:
    """A lift every 12 s, each with a weight of its own."""
    time = np.arange(SECONDS * SAMPLE_RATE_HZ) / SAMPLE_RATE_HZ
    weight = random.normal(1, 0.1, SECONDS // 12)[(time // 12).astype(int)]
    load = weight * np.sin(np.pi * time / 12) ** 2
    force = 35 + 60 * load + random.normal(0, 0.5, len(time))
    strain = 80 + 210 * load + random.normal(0, 1, len(time))
    strain[int(KNOCK_S * SAMPLE_RATE_HZ)] += KNOCK_MICROSTRAIN * knocked
    rows = (f"{t:.1f},{f:.1f},{e:.0f}" for t, f, e in zip(time, force, strain, strict=True))
    return "\n".join(["# Simulated data", "Time [s],Pin [kN],Boom [um/m]", *rows]) + "\n"


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    (folder / "bench.csv").write_text(bench(random))
    for day in (1, 2):
        (folder / "logs" / f"day{day}.csv").write_text(log(random, knocked=day == 2))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
