"""How often the paper's 90 % bound on the 90 % life holds, on benches simulated from its model.

python -m benchmarks.hinge_paper_coverage [BENCHES]
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace

import numpy as np

from loadlife.distributions import Law
from loadlife.subjects.bench.maths.wear_fit import fit_wear_law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.hinge.maths.bounds import margins
from loadlife.subjects.hinge.maths.life import HingeService, View
from loadlife.subjects.hinge.maths.load import Allowance, StatedLoad

DESIGNS = ((3, 3), (5, 4), (6, 8))
SHARE = np.array([0.9])
CONFIDENCE = 0.9


@dataclass(frozen=True)
class Truth:
    name: str
    service: HingeService
    view: View = "drawn"


def _service(mean: list[float], variance: list[float], load: Law) -> HingeService:
    wear = WearLaw.stated(LoadRange(8, 32), mean, variance)
    return HingeService(wear, StatedLoad(load), Allowance(Law(1.5), Law(0.3)))


_BRONZE = [2e-5, 4e-6, 3e-7], [1e-10, 1e-11, 1.5e-12]
TRUTHS = (
    Truth("Scatter grows with load; load 20 ± 4", _service(*_BRONZE, Law(20, 4))),
    Truth("The same, averaged", _service(*_BRONZE, Law(20, 4)), "averaged"),
    Truth("The same, load 26 ± 2", _service(*_BRONZE, Law(26, 2))),
    Truth("The same, load 13 ± 2", _service(*_BRONZE, Law(13, 2))),
    Truth("Constant scatter", _service(_BRONZE[0], [4e-10], Law(20, 4))),
    Truth("Straight law, cv 25 %", _service([0, 1e-5], [0, 0, 6.25e-12], Law(20, 3))),
)


def coverage(truth: Truth, levels: int, specimens: int, benches: int, seed: int = 1) -> float:
    generator = np.random.default_rng([seed, levels, specimens])
    wear = truth.service.wear
    loads = np.repeat(np.linspace(wear.tested.low, wear.tested.high, levels), specimens)
    true_life = truth.service.gamma_lives(SHARE, truth.view)[0]
    covered = 0
    for _ in range(benches):
        rates = generator.normal(wear.mean(loads), np.sqrt(wear.variance(loads)))
        fitted = replace(truth.service, wear=fit_wear_law(loads, rates).law)
        lower = fitted.lives(margins(fitted, truth.view, SHARE, CONFIDENCE).upper)[0]
        covered += bool(lower < true_life)
    return covered / benches


def main(benches: int) -> None:
    print(f"{benches} simulated benches a cell.\n")
    print("| Truth |", " | ".join(f"{a} × {b}" for a, b in DESIGNS), "|")
    print("|---" * (len(DESIGNS) + 1) + "|")
    for truth in TRUTHS:
        cells = (f"{100 * coverage(truth, *design, benches):.1f} %" for design in DESIGNS)
        print(f"| {truth.name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
