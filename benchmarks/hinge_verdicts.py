"""Whether a hinge's verdicts are fair both ways, on sound simulated benches with a known life.

python -m benchmarks.hinge_verdicts [BENCHES [FIRST_CELL [STEP]]]

Each bench goes through its campaign's steps, with harmless unused columns beside its readings.
"""

from __future__ import annotations

import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, special

from loadlife.arrays import Floats
from loadlife.engine.checking import check_tables
from loadlife.engine.kinds import step_of
from loadlife.engine.loading import load_campaign
from loadlife.subjects.judging import JudgedFigure
from loadlife.subjects.step import Context
from loadlife.subjects.study.maths.comparing import Errors, ratio_of

ALLOWANCE_MM, RUNNING_IN_MM, SERVICE_MPA = 1.2, 0.05, 20.0
HOURS = np.linspace(0, 1500, 11)
CAMPAIGN = """
[bench.b]
files = "bench.csv"
specimen = "id"
load = {{ column = "p", unit = "MPa" }}
time = {{ column = "t", unit = "h" }}
wear = {{ column = "w", unit = "mm" }}

[hinge.h]
bench = "b"
load = "20 MPa"
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
service_life = "{hours} h"
required_gamma = 90
"""
# The wear by the time t of a specimen that would wear r mm/h on a straight path.
PATHS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "straight": lambda r, t: r * t,
    "runs in": lambda r, t: r * t - RUNNING_IN_MM * np.expm1(-t / 100),
    "time^0.5": lambda r, t: r * HOURS[-1] * (t / HOURS[-1]) ** 0.5,
    "time^0.7": lambda r, t: r * HOURS[-1] * (t / HOURS[-1]) ** 0.7,
    "settles late": lambda r, t: r * (t / 4 - 1000 * np.expm1(-t / 1000)),
}


@dataclass(frozen=True)
class Cell:
    path: str
    levels: int
    repeats: int
    log_sd: float
    gauge_mm: float
    depth_mm: float = 0.3
    """What a straight path would wear in a test at the service load."""

    def rates(self, loads: Floats, deviates: Floats) -> Floats:
        medians = (2e-6 * loads + 4e-7 * loads**2) * self.depth_mm / 0.3
        return medians * np.exp(self.log_sd * deviates)

    @property
    def true_life(self) -> float:
        rate = self.rates(np.array(SERVICE_MPA), np.array(special.ndtri(0.9)))
        depth = ALLOWANCE_MM + RUNNING_IN_MM * (self.path == "runs in")
        return float(optimize.brentq(lambda t: PATHS[self.path](rate, t) - depth, 1, 1e9))

    def table(self, random: np.random.Generator) -> str:
        loads = np.repeat(np.linspace(8, 32, self.levels), self.repeats)
        wear = PATHS[self.path](self.rates(loads, random.normal(size=len(loads)))[:, None], HOURS)
        wear += random.normal(0, self.gauge_mm, wear.shape) * (HOURS > 0)
        crews, rooms = random.choice(["A", "B"], len(loads)), random.normal(21, 1, wear.shape)
        rows = [
            f"S{n},{load:g},{time:g},{wear[n, at]:.3f},{2.4 * load:.1f},{4711 + n},{crews[n]},"
            f"{rooms[n, at]:.1f},{wear[n, at] * 4450:.0f}"
            for n, load in enumerate(loads)
            for at, time in enumerate(HOURS)
        ]
        return "\n".join(["id,p,t,w,force,serial,crew,room,mg", *rows, ""])


CELLS = [
    Cell("straight", 4, 4, 0.15, 0.002),
    Cell("straight", 4, 4, 0.3, 0.005),
    Cell("straight", 3, 3, 0.3, 0.002),
    Cell("runs in", 4, 4, 0.15, 0.002),
    Cell("runs in", 4, 4, 0.3, 0.005),
    Cell("time^0.5", 4, 4, 0.15, 0.005),
    Cell("time^0.7", 4, 4, 0.15, 0.002),
    Cell("time^0.7", 3, 3, 0.3, 0.005),
    Cell("settles late", 4, 4, 0.15, 0.005),
    Cell("time^0.5", 4, 4, 0.15, 0.002, 0.08),
    Cell("time^0.7", 4, 4, 0.15, 0.002, 0.04),
    Cell("straight", 4, 4, 0.15, 0.002, 0.04),
]


def judged(cell: Cell, random: np.random.Generator, folder: Path) -> tuple[JudgedFigure, bool]:
    """For a requirement of half the true life. Also whether a check undermines it."""
    (folder / "bench.csv").write_text(cell.table(random))
    (folder / "campaign.toml").write_text(CAMPAIGN.format(hours=cell.true_life / 2))
    state, undermined = load_campaign(folder).state(), False
    check_tables(state)
    for reference, table in state.stated.items():
        outcome = step_of(reference.kind).run(table, Context(reference, state))
        state.products[reference] = outcome.product
        undermined |= any(
            notice.undermines and notice.code != "required-gamma-unproven"
            for notice in outcome.notices
        )
    assert outcome.figure
    return outcome.figure, undermined


def differing(figures: list[JudgedFigure], factor: float) -> float:
    """The share of all pairs of benches that a study tells apart, one's life times `factor`."""
    errors: list[Errors] = [
        {n: (np.asarray(it.errors[0].effects), math.inf)} for n, it in enumerate(figures)
    ]
    found = [
        ratio_of(factor * figures[a].value, errors[a], figures[b].value, errors[b], 0.9).differs
        for a in range(len(figures))
        for b in range(len(figures))
        if a != b
    ]
    return float(np.mean(found))


def main(benches: int = 200, first: int = 0, step: int = 1) -> None:
    print(f"{benches} simulated benches a cell. Requirements are ½, 1 and 2 times the true life.\n")
    print(
        "| Path | Design | Log sd | Gauge, µm | Depth, mm | ½: undermined | ½: not met "
        "| ½: firm | 1: firm | 2: firm | Equal differ | Twofold differ |"
    )
    print("|---" * 12 + "|")
    for seed, cell in list(enumerate(CELLS))[first::step]:
        random = np.random.default_rng(seed)
        with tempfile.TemporaryDirectory() as folder:
            runs = [judged(cell, random, Path(folder)) for _ in range(benches)]
        figures = [figure for figure, _ in runs]
        value, upper = np.array([(it.value, it.favourable) for it in figures]).T / cell.true_life
        shares = [np.mean([undermined for _, undermined in runs]), np.mean(value < 0.5)]
        shares += [np.mean(upper < required) for required in (0.5, 1, 2)]
        shares += [np.float64(differing(figures, factor)) for factor in (1, 2)]
        design = f"{cell.levels} × {cell.repeats} | {cell.log_sd} | {1000 * cell.gauge_mm:g}"
        design += f" | {cell.depth_mm}"
        cells = " | ".join(f"{100 * share:.0f} %" for share in shares)
        print(f"| {cell.path} | {design} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
