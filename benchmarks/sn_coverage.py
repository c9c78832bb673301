"""How often `design_range`, at 90 % confidence, lies below the truth, on simulated S-N tests.

    python -m benchmarks.sn_coverage [--tests 500]

The data choose the model, as in a run. Welds with a limit have a plain line down to each
specimen's own sharp limit, which is neither of the two models; they get half as many tests.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import optimize

from loadlife.subjects.sn_test.maths.curves import DESIGN_CYCLES, DESIGN_SURVIVAL, SnFit
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens

CONFIDENCE = 0.9
SLOPE, MEDIAN_MPA, SCATTER, LIMIT_SPREAD = 3.0, 100.0, 0.4, 0.07


@dataclass(frozen=True)
class Series:
    levels: tuple[float, ...]
    stopped_at: float = np.inf
    limit: float | None = None

    def simulate(self, random: np.random.Generator, size: int) -> SnSpecimens:
        ranges = np.resize(np.array(self.levels), size)
        lives = DESIGN_CYCLES * (MEDIAN_MPA / ranges) ** SLOPE * random.lognormal(0, SCATTER, size)
        if self.limit:
            lives[ranges < self.limit * random.lognormal(0, LIMIT_SPREAD, size)] = np.inf
        return SnSpecimens(ranges, np.minimum(lives, self.stopped_at), lives < self.stopped_at)

    def true_design_range(self) -> float:
        def failing(span: float) -> float:
            share = NormalDist().cdf(SLOPE * np.log(span / MEDIAN_MPA) / SCATTER)
            above = NormalDist().cdf(np.log(span / self.limit) / LIMIT_SPREAD) if self.limit else 1
            return share * above - (1 - DESIGN_SURVIVAL / 100)

        return float(optimize.brentq(failing, 10, 1000))


SERIES = {
    "A line, all failed": Series((220, 185, 155, 130, 110, 95)),
    "A line, stopped at 2·10⁶ cycles": Series((220, 175, 140, 115, 100, 90), 2e6),
    "Welds with a limit, stopped at 10⁷": Series((240, 200, 170, 155, 145, 135), 1e7, 150),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=500)
    tests = parser.parse_args().tests
    print("| Truth | Specimens | Holds | Median over the truth | Limit chosen | Refused |")
    print("|---|---|---|---|---|---|")
    for seed, (name, series) in enumerate(SERIES.items()):
        for size in (12, 30):
            random, count = np.random.default_rng([seed, size]), tests // (2 if series.limit else 1)
            ratios, limits = [], 0
            for _ in range(count):
                if not (fit := SnFit(series.simulate(random, size))).fault():
                    design = fit.range_at(np.array([DESIGN_CYCLES]), DESIGN_SURVIVAL, CONFIDENCE)
                    ratios.append(design[0] / series.true_design_range())
                    limits += fit.model == "fatigue-limit"
            print(
                f"| {name} | {size} | {100 * np.mean(np.array(ratios) <= 1):.0f} % "
                f"| {np.median(ratios):.2f} | {100 * limits / count:.0f} % "
                f"| {100 * (1 - len(ratios) / count):.0f} % |",
                flush=True,
            )


if __name__ == "__main__":
    main()
