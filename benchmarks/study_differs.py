"""How often a study says that two benches differ: `python -m benchmarks.study_differs [BENCHES]`.

So many equal benches are simulated, and as many with half the wear. Each carries the same hinge,
and every pair is compared as a study compares two cases, at 90 % confidence.
"""

from __future__ import annotations

import sys
import tempfile
from itertools import combinations, product
from pathlib import Path

import numpy as np

from benchmarks.simulated_benches import write_bench
from loadlife.campaign.values import Reference
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.subjects.study.step.comparing import answer_of
from loadlife.subjects.versions import Version

HINGE = """
[hinge.pivot]
bench = "tests"
load = { mean = "18 MPa", sd = "3 MPa" }
wear_limit = "1.5 mm"
"""
SETTINGS = ((16, "lognormal"), (16, "normal"), (16, "heavy"), (8, "lognormal"))
PIVOT = Reference("hinge", "pivot")


def version(seed: int, factor: float, specimens: int, scatter: str) -> Version:
    with tempfile.TemporaryDirectory() as name:
        text = HINGE + write_bench(Path(name, "tests.csv"), seed, factor, specimens, scatter)
        trial = Session().try_out(load_campaign(Path(name, "campaign.toml"), text))
    figure = trial.outcomes[PIVOT].figure
    assert figure
    return Version(None, {PIVOT.label: figure}, {PIVOT.label: ""}, samples={"bench.tests": name})


def main(count: int) -> None:
    print("| Specimens | Scatter | Equal benches differ | Twofold differs | Its interval holds 2 |")
    print("|---|---|---|---|---|")
    for row, (specimens, scatter) in enumerate(SETTINGS):
        first, halved = (
            [version(1000 * (2 * row + half) + n, factor, specimens, scatter) for n in range(count)]
            for half, factor in enumerate((1.0, 0.5))
        )
        pairs = (*combinations(first, 2), *combinations(halved, 2))
        equal = [answer_of(PIVOT.label, *pair, 0.9) for pair in pairs]
        twofold = [answer_of(PIVOT.label, *pair, 0.9) for pair in product(halved, first)]
        outcomes = (
            [bool(it["differs"]) for it in equal],
            [bool(it["differs"]) for it in twofold],
            [(it["ratio_lower"] or 0) <= 2 <= (it["ratio_upper"] or 0) for it in twofold],
        )
        shares = " | ".join(f"{100 * np.mean(it):.0f} %" for it in outcomes)
        print(f"| {specimens} | {scatter} | {shares} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
