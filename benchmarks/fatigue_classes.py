"""How far the damage from the stored table of cycles lies from that of every single cycle.

    python -m benchmarks.fatigue_classes

Each cell is the worst over the simulated loads of `fatigue_coverage` and one with a moving mean,
at 100, 3000 and 100,000 cycles each, and over twelve levels of stress.
"""

from __future__ import annotations

import numpy as np

from benchmarks.fatigue_coverage import LOADS, band_noise
from loadlife.arrays import Floats
from loadlife.signals.rainflow import count_cycles
from loadlife.subjects.fatigue.maths.cycle_table import FINE, CycleTable
from loadlife.subjects.fatigue.maths.damage import DamageRule, SnCurve

# Each rule, and the least and the greatest of the largest range in MPa.
_CASES = {
    "Slope 3": (DamageRule(SnCurve(3, 71, 2e6)), 60, 300),
    "Slope 10": (DamageRule(SnCurve(10, 71, 2e6)), 60, 200),
    "Slope 5 with Goodman's correction": (DamageRule(SnCurve(5, 71, 2e6), 1, 0, 500), 60, 300),
    "Category 71, largest range 2 to 10 times its cut-off": (
        DamageRule(SnCurve.eurocode(71)), 58, 287,
    ),
    "Category 71, largest range 1.1 to 2 times its cut-off": (
        DamageRule(SnCurve.eurocode(71)), 32, 58,
    ),
}  # fmt: skip


def _on_a_moving_mean(random: np.random.Generator, cycles: int) -> Floats:
    vibration = band_noise(random, cycles)
    return np.asarray(vibration + 100 * np.sin(np.linspace(0, 20, len(vibration))))


def main() -> None:
    random, key, errors = (
        np.random.default_rng(0),
        np.zeros(1, np.int64),
        dict.fromkeys(_CASES, 0.0),
    )
    for load in (*LOADS.values(), _on_a_moving_mean):
        for size in (100, 3000, 100_000):
            ranges, means, counts = count_cycles(load(random, size))
            every = CycleTable(key, key, key, key + len(ranges), ranges, means, counts, 0 * ranges)
            short = every.merged(FINE)
            for name, (rule, least, most) in _CASES.items():
                for largest in np.geomspace(least, most, 12):
                    scaled = rule.times(largest / ranges.max())
                    exact, found = (
                        scaled.damage(t.ranges, t.means) @ t.counts for t in (every, short)
                    )
                    errors[name] = max(errors[name], abs(float(found / exact) - 1))
    print("| Curve | Worst error |\n|---|---|")
    for name, error in errors.items():
        print(f"| {name} | {100 * error:.1g} % |")


if __name__ == "__main__":
    main()
