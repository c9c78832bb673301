"""How often the 90 % remaining life is outlived, on simulated fleets; and a check of the bound
on the 90 % life from replacement records.

python -m benchmarks.fleet_coverage [HINGES_A_CELL]
"""

from __future__ import annotations

import sys

import numpy as np

from benchmarks.simulated_fleets import LIMIT, PROCESSES, simulate
from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import split_lives
from loadlife.subjects.fleet.maths.model import fit_fleet
from loadlife.subjects.fleet.maths.remaining import forecast_lives
from loadlife.subjects.replacements.maths.bounds import bound_life
from loadlife.subjects.replacements.maths.fit import LifeLaw, LifeRecords, fit_life, obstacle

GAMMAS = (90, 50, 10)
# Hinges in a fleet, whether the clocks are hour meters, and the share of HINGES_A_CELL.
DESIGNS = ((5, False, 0.25), (50, False, 1.0), (50, True, 1.0), (500, False, 2.5))


def outlived(process: str, hinges: int, fleets: int, *, meters: bool = False) -> Floats:
    """For each of GAMMAS, the share that outlive it among the hinges not yet worn out."""
    rng, outcomes = np.random.default_rng([list(PROCESSES).index(process), hinges, meters]), []
    for seed in range(fleets):
        truth = simulate(process, hinges, rng, meters=meters)
        if fleet := fit_fleet(split_lives(truth.inspections, LIMIT), None, None, rng):
            life = forecast_lives(fleet, GAMMAS, 0.0, 0.9, seed).life
            outcomes.append((truth.remaining[:, None] > life)[truth.remaining > 0])
    return np.asarray(np.concatenate(outcomes).mean(axis=0))


def bound_coverage(parts: int, failed_share: float, samples: int) -> float:
    """How often the 90 % bound lies below the true 90 % life of a censored Weibull sample."""
    rng, truth, held = np.random.default_rng(parts), LifeLaw.weibull(2.5, 1000), []
    end = truth.life(1 - failed_share)
    for _ in range(samples):
        life = 1000 * rng.weibull(2.5, parts)
        records = LifeRecords.merged(np.minimum(life, end), np.where(life < end, life, np.inf))
        if obstacle(records) is None and (fitted := fit_life(records, "weibull")):
            bounds = bound_life(records, fitted)
            bound = bounds.life(truth.standard_life(0.9), 0.1) if bounds else None
            held.append(bound is None or bound < truth.life(0.9))
    return float(np.mean(held))


def main(per_cell: int) -> None:
    fleets = [max(round(share * per_cell / size), 1) for size, _, share in DESIGNS]
    titles = [
        f"{count} fleets of {size}" + ", hour meters" * meters
        for (size, meters, _), count in zip(DESIGNS, fleets, strict=True)
    ]
    print("Percent of hinges that outlive the 90 % life (target 87–95) / the 50 % / the 10 %.\n")
    print("| True wear |", " | ".join(titles), "|\n" + "|---" * (len(titles) + 1) + "|")
    for process in PROCESSES:
        cells = (
            " / ".join(f"{100 * share:.0f}" for share in outlived(process, size, n, meters=meters))
            for (size, meters, _), n in zip(DESIGNS, fleets, strict=True)
        )
        print(f"| {process} |", " | ".join(cells), "|", flush=True)
    print("\n| Parts | Share failed | 90 % bound holds |\n|---|---|---|")
    for parts, share in ((5, 0.999), (20, 0.3), (100, 0.06), (100, 0.5)):
        held = bound_coverage(parts, share, per_cell // 2)
        print(f"| {parts} | {share:.0%} | {100 * held:.0f} % |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
