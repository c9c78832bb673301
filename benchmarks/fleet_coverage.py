"""How often the remaining lives are outlived, on simulated fleets; and how often the bound on the
90 % life holds, on simulated replacement records.

python -m benchmarks.fleet_coverage [HINGES_A_CELL]
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.simulated_fleets import LIMIT, PROCESSES, THREE_STAGES, simulate, simulate_until
from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.backtest import backtested_forecaster
from loadlife.subjects.fleet.maths.lives import split_lives
from loadlife.subjects.replacements.maths.bounds import bound_life
from loadlife.subjects.replacements.maths.fit import (
    LifeDistribution,
    LifeRecords,
    fit_life,
    obstacle,
)

GAMMAS = (90, 50, 10)


@dataclass(frozen=True)
class FleetDesign:
    hinges: int
    share: float = 1.0
    """Of HINGES_A_CELL."""
    meters: bool = False
    mature: bool = False


YOUNG = (
    FleetDesign(5, 0.25),
    FleetDesign(50),
    FleetDesign(50, meters=True),
    FleetDesign(500, 2.5),
)
MATURE = (FleetDesign(50, mature=True), FleetDesign(500, 2.5, mature=True))


def life_ratios(process: str, design: FleetDesign, fleets: int) -> Floats:
    """The lives for GAMMAS over the true one, for each hinge that is not yet worn out."""
    rng = np.random.default_rng([list(PROCESSES).index(process), design.hinges, design.meters])
    ratios = []
    for seed in range(fleets):
        truth = simulate(process, design.hinges, rng, meters=design.meters, mature=design.mature)
        lives = split_lives(truth.inspections, LIMIT)
        if forecaster := backtested_forecaster(lives, None, None, seed)[0]:
            life = replace(forecaster, draws=512).lives(GAMMAS, 0.0, 0.9).life
            ratios.append(life[truth.remaining > 0] / truth.remaining[truth.remaining > 0, None])
    return np.concatenate(ratios)


def bound_coverage(parts: int, failed_share: float, samples: int, *, late: bool = False) -> float:
    """How often the 90 % bound lies below the true 90 % life of a censored Weibull sample.

    With `late`, parts enter at any age up to the end, and those that failed before are not seen.
    """
    rng, truth, held = np.random.default_rng(parts), LifeDistribution.weibull(2.5, 1000), []
    end = truth.life(1 - failed_share)
    for _ in range(samples):
        life, entry = 1000 * rng.weibull(2.5, parts), np.zeros(parts)
        if late:
            entry = rng.uniform(0, end, parts)
            life, entry = life[life > entry], entry[life > entry]
        upper = np.where(life < end, life, np.inf)
        records = LifeRecords.merged(np.minimum(life, end), upper, entry=entry)
        if obstacle(records) is None and (fitted := fit_life(records, "weibull")):
            bounds = bound_life(records, fitted)
            bound = bounds.life(truth.standard_life(0.9), 0.1) if bounds else None
            held.append(bound is None or bound < truth.life(0.9))
    return float(np.mean(held))


def show_fleets(designs: tuple[FleetDesign, ...], per_cell: int) -> None:
    fleets = {design: max(round(design.share * per_cell / design.hinges), 1) for design in designs}
    titles = [
        f"{count} × {design.hinges} hinges" + ", hour meters" * design.meters
        for design, count in fleets.items()
    ]
    print("\n| True wear |", " | ".join(titles), "|\n" + "|---" * (len(titles) + 1) + "|")
    for process in PROCESSES:
        cells = []
        for design, count in fleets.items():
            cells.append(_cell(life_ratios(process, design, count)))
        print(f"| {process} |", " | ".join(cells), "|", flush=True)


def show_three_stages(fleets: int) -> None:
    shares = (0.4, 0.65)
    titles = (f"Read until {100 * share:.0f} % of the life" for share in shares)
    print("\n| True wear |", " | ".join(titles), "|\n|---|---|---|")
    for number, (name, process) in enumerate(THREE_STAGES.items()):
        cells = []
        for share in shares:
            rng, ratios = np.random.default_rng([100, number]), []
            for seed in range(fleets):
                truth = simulate_until(process, 12, share, rng)
                lives, left = split_lives(truth.inspections, LIMIT), truth.remaining
                if forecaster := backtested_forecaster(lives, None, None, seed)[0]:
                    life = replace(forecaster, draws=512).lives(GAMMAS, 0.0, 0.9).life
                    ratios.append(life[left > 0] / left[left > 0, None])
            cells.append(_cell(np.concatenate(ratios)))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def _cell(ratios: Floats) -> str:
    short, middle, _ = np.median(ratios, axis=0)
    return f"{100 * np.mean(ratios[:, 0] < 1):.0f} % ({short:.2f}, {middle:.2f})"


def main(per_cell: int) -> None:
    print("The hinges that outlive their 90 % life (the 90 % and 50 % lives over the truth).")
    show_three_stages(per_cell // 15)
    show_fleets(YOUNG, per_cell)
    print("\nFleets whose oldest hinges have reached the limit:")
    show_fleets(MATURE, per_cell)
    print("\n| Parts | Share failed | Entry | 90 % bound holds |\n|---|---|---|---|")
    samples = ((5, 0.999), (20, 0.3), (100, 0.06), (100, 0.5))
    for parts, share, late in [*((*sample, False) for sample in samples), (100, 0.5, True)]:
        held = bound_coverage(parts, share, per_cell // 4, late=late)
        entry = "late" if late else "when new"
        print(f"| {parts} | {share:.0%} | {entry} | {100 * held:.0f} % |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
