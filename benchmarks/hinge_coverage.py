"""How often the forecast's 90 % bound on the 90 % life lies below the truth, on simulated benches.

python -m benchmarks.hinge_coverage [BENCHES [FIRST_CELL [STEP]]]

Each bench goes the whole way from noisy readings to a bound: running-in, path, laws and draws.
"""

from __future__ import annotations

import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.subjects.bench.maths.diagnostics import outliers
from loadlife.subjects.bench.maths.path_fit import bench_paths
from loadlife.subjects.bench.maths.steady import SpecimenCurve, find_steady_starts
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.bench.maths.wear_model import fit_wear_model
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.life import HingeService
from loadlife.subjects.hinge.maths.load import Allowance, StatedLoad

ALLOWANCE_MM = 1.2
GAUGE_MM = 0.001
HOURS = np.linspace(0, 1000, 11)
LOW_MPA, HIGH_MPA = 8.0, 32.0
SHARE = np.array([0.9])
CONFIDENCE = 0.9

# Each law gives 0.2 µm/h at 20 MPa.
LAWS: dict[str, Callable[[Floats], Floats]] = {
    "straight": lambda load: 4e-5 + 8e-6 * load,
    "quadratic": lambda load: 2e-6 * load + 4e-7 * load**2,
    "power 1.5": lambda load: 2e-4 * (load / 20) ** 1.5,
    "cubic": lambda load: 2e-4 * (load / 20) ** 3,
}
SCATTERS = (
    ("normal", 0.15),
    ("normal", 0.25),
    ("lognormal", 0.3),
    ("lognormal", 0.5),
    ("lognormal", 0.8),
)
DESIGNS = ((3, 3), (5, 2), (5, 4), (6, 8))
SERVICES_MPA = (20.0, HIGH_MPA)
PATHS = ("straight", "runs in", "time^1.25")


@dataclass(frozen=True)
class Cell:
    law: str
    scatter: str
    cv: float
    levels: int
    repeats: int
    service_mpa: float
    path: str

    def factors(self, deviates: Floats) -> Floats:
        """A specimen's rate over the mean rate."""
        if self.scatter == "normal":
            return 1 + self.cv * deviates
        log_sd = math.sqrt(math.log1p(self.cv**2))
        return np.exp(log_sd * deviates - log_sd**2 / 2)

    @property
    def true_life(self) -> float:
        rate = LAWS[self.law](np.array(self.service_mpa)) * self.factors(special.ndtri(SHARE))
        return ALLOWANCE_MM / float(rate[0])

    def bench(self, generator: np.random.Generator) -> tuple[Floats, list[SpecimenCurve]]:
        loads = np.repeat(np.linspace(LOW_MPA, HIGH_MPA, self.levels), self.repeats)
        rates = LAWS[self.law](loads) * self.factors(generator.standard_normal(len(loads)))
        wear = np.outer(np.maximum(rates, 0), HOURS)
        if self.path == "runs in":
            wear += np.outer(generator.uniform(0.03, 0.07, len(loads)), -np.expm1(-HOURS / 60))
        if self.path == "time^1.25":
            wear = ALLOWANCE_MM * (wear / ALLOWANCE_MM) ** 1.25
        wear += generator.normal(0, GAUGE_MM, wear.shape)
        return loads, [SpecimenCurve(HOURS, row) for row in wear]


def cells() -> Iterator[Cell]:
    """Every scatter meets every design at both loads; the laws and paths rotate through them."""
    for (s, scatter), (d, design), (at, load) in product(
        enumerate(SCATTERS), enumerate(DESIGNS), enumerate(SERVICES_MPA)
    ):
        law = list(LAWS)[(s + d + 2 * at) % len(LAWS)]
        yield Cell(law, *scatter, *design, load, PATHS[(s + 2 * d + at) % len(PATHS)])


def forecast_of(loads: Floats, curves: list[SpecimenCurve], load: Law) -> tuple[Forecast, bool]:
    """Also whether a specimen is called an outlier."""
    starts = find_steady_starts(curves)
    steady = [curve.since(start) for curve, start in zip(curves, starts, strict=True)]
    paths, _ = bench_paths(curves, steady, loads, running_in_given=False)
    model = fit_wear_model(loads, paths, np.arange(len(loads)))
    unused = WearLaw.stated(model.tested, [1.0], [0.0])
    service = HingeService(unused, StatedLoad(load), Allowance(Law(ALLOWANCE_MM), Law(0.0)))
    return Forecast.of(model, service, "drawn"), bool(outliers(model).any())


def trials(cell: Cell, benches: int, seed: int) -> Floats:
    """A row for each bench: its life and its bound over the true life, and a false outlier."""
    generator, rows = np.random.default_rng(seed), []
    for _ in range(benches):
        forecast, flagged = forecast_of(*cell.bench(generator), Law(cell.service_mpa))
        margins = forecast.margins(SHARE, CONFIDENCE)
        lives = forecast.service.lives([margins.rates[0], margins.upper[0]])
        rows.append([*lives / cell.true_life, flagged])
    return np.array(rows)


def main(benches: int = 1000, first: int = 0, step: int = 1) -> None:
    print(f"{benches} simulated benches a cell.\n")
    print("| Law | Scatter | Design | MPa | Path | Holds | Bound / truth | Life / truth |")
    print("|---" * 8 + "|")
    flagged, start = defaultdict(list), time.process_time()
    for seed, cell in list(enumerate(cells()))[first::step]:
        life, bound, outlier = trials(cell, benches, seed).T
        scatter = f"{cell.scatter} {cell.cv}"
        flagged[scatter].append(outlier.mean())
        print(
            f"| {cell.law} | {scatter} | {cell.levels} × {cell.repeats} | {cell.service_mpa:g} "
            f"| {cell.path} | {100 * np.mean(bound < 1):.1f} % | {np.median(bound):.2f} "
            f"| {np.median(life):.2f} |",
            flush=True,
        )
    print("\n| Scatter | Benches with a false outlier | In the worst cell |\n|---|---|---|")
    for scatter, shares in flagged.items():
        print(f"| {scatter} | {100 * np.mean(shares):.1f} % | {100 * max(shares):.1f} % |")
    print(f"\n{time.process_time() - start:.0f} s of processor time")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
