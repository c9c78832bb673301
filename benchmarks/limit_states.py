"""Failure probabilities with known answers: ours against three methods of OpenTURNS.

    python -m benchmarks.limit_states [--seeds 10]

Ours is run with each seed, and its worst error is shown. The peers are run once. All of them call
the same vectorised margin, in standard normal space.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.limit_state_problems import CONSTRUCTED, PUBLISHED, Known
from loadlife.subjects.strength.maths.exact import solve
from loadlife.subjects.strength.maths.probability.choice import Effort

WITHIN = 0.05
SAMPLES = 100_000


def event_of(known: Known) -> Any:
    problem, size = known.problem, len(known.laws)
    function = ot.PythonFunction(
        size, 1, func_sample=lambda points: problem.margin_at(np.array(points))[:, None]
    )
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(size)))
    return ot.ThresholdEvent(output, ot.Less(), 0.0)


def form(known: Known) -> Any:
    solver = ot.Cobyla()
    solver.setMaximumCallsNumber(2000)
    solver.setStartingPoint([0.0] * len(known.laws))
    search = ot.FORM(solver, event_of(known))
    search.run()
    return search.getResult()


def sampled(algorithm: Any) -> float:
    algorithm.setBlockSize(SAMPLES // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def ours(known: Known, seed: int) -> float:
    estimate = solve(known.problem, Effort(seed))
    return math.nan if estimate.is_bound else estimate.failure


PEERS: dict[str, Callable[[Known], float]] = {
    "FORM": lambda known: form(known).getEventProbability(),
    "FORM and importance sampling": lambda known: sampled(
        ot.PostAnalyticalImportanceSampling(form(known))
    ),
    "Subset sampling": lambda known: sampled(ot.SubsetSampling(event_of(known))),
}


def trial(method: Callable[[], float], truth: float) -> tuple[float, float]:
    """The relative error, infinite without an answer, and the seconds."""
    start = time.perf_counter()
    try:
        error = abs(method() / truth - 1)
    except (RuntimeError, TypeError, ValueError):
        error = math.inf
    return math.inf if math.isnan(error) else error, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, parser.parse_args().seeds + 1)
    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(1)
    print(f"| Problem | Pf | loadlife | {' | '.join(PEERS)} |\n{'|---' * 6}|")
    for title, problems, peers in (("published", PUBLISHED, PEERS), ("made", CONSTRUCTED, {})):
        rows = []
        for name, known in problems.items():
            runs = np.array([trial(partial(ours, known, seed), known.failure) for seed in seeds])
            row = [(runs[:, 0].max(), runs[:, 1].mean())]
            rows.append(row + [trial(partial(it, known), known.failure) for it in peers.values()])
            cells = (f"{e:.1%}, {s:.2f} s".replace("inf%", "fails") for e, s in rows[-1])
            print(f"| {name} | {known.failure:.3g} | {' | '.join(cells)} |", flush=True)
        totals = (
            f"{(errors <= WITHIN).sum()} within 5 %, {seconds.sum():.1f} s"
            for errors, seconds in np.array(rows).transpose(1, 2, 0)
        )
        print(f"| All {len(problems)} {title} | | {' | '.join(totals)} |")


if __name__ == "__main__":
    main()
