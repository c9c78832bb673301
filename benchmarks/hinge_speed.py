"""Hinge life by quadrature against OpenTURNS's Monte Carlo, for a normal load.

python -m benchmarks.hinge_speed
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
from scipy import integrate, optimize, special

from benchmarks.hinge_paper_coverage import TRUTHS
from loadlife.arrays import Floats
from loadlife.engine.checking import check_tables
from loadlife.engine.kinds import step_of
from loadlife.engine.loading import load_campaign
from loadlife.subjects.step import Context

SERVICE = TRUTHS[0].service
SHARES = np.array([0.5, 0.9, 0.99])
CAMPAIGN = """
[bench.b]
files = "rates.csv"
load = { column = "load", unit = "MPa" }
rate = { column = "rate", unit = "mm/h" }

[hinge.h]
bench = "b"
load = { mean = "20 MPa", sd = "4 MPa" }
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
gamma = [50, 90, 99]
service_life = "4000 h"
"""


def best_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def reference_life(share: float) -> float:
    """Adaptive quadrature, with the law written out so that it shares no code with ours."""

    def survives(deviate: float, life: float) -> float:
        load = 20 + 4 * deviate
        mean = 2e-5 + 4e-6 * load + 3e-7 * load**2
        floored = max(load, 8)
        sd = (1e-10 + 1e-11 * floored + 1.5e-12 * floored**2) ** 0.5
        return float(special.ndtr((1.2 / life - mean) / sd) * np.exp(-(deviate**2) / 2))

    def excess(life: float) -> float:
        total = integrate.quad(survives, -9, 9, (life,), epsabs=1e-13, epsrel=1e-13, points=[-3])
        return float(total[0] / (2 * np.pi) ** 0.5 - share)

    return float(optimize.brentq(excess, 1e3, 1e5, xtol=1e-9))


def sampled_lives() -> Floats:
    formula = "2e-5 + 4e-6*p + 3e-7*p^2 + sqrt(1e-10 + 1e-11*p + 1.5e-12*p^2)*x"
    inputs = ot.Normal([20, 0], [4, 1]).getSample(1_000_000)
    rates = ot.SymbolicFunction(["p", "x"], [formula])(inputs)
    return np.asarray(1.2 / np.ravel(rates.computeQuantilePerComponent(SHARES.tolist())))


def whole_hinge(folder: Path) -> Callable[[], object]:
    """The fit of a 5 × 4 bench, and every figure, curve and bound of one hinge."""
    loads, wear = np.repeat(np.linspace(8, 32, 5), 4), SERVICE.wear
    rates = np.random.default_rng(1).normal(wear.mean(loads), np.sqrt(wear.variance(loads)))
    table = np.column_stack([loads, rates])
    np.savetxt(folder / "rates.csv", table, delimiter=",", header="load,rate", comments="")
    (folder / "campaign.toml").write_text(CAMPAIGN)
    campaign = load_campaign(folder)

    def work() -> object:
        state = campaign.state()
        check_tables(state)
        for reference, table in campaign.tables.items():
            outcome = step_of(reference.kind).run(table, Context(reference, state))
            state.products[reference] = outcome.product
        return outcome

    return work


def main() -> None:
    exact = np.array([reference_life(share) for share in SHARES])
    ours = partial(SERVICE.gamma_lives, SHARES)
    peer = best_seconds(sampled_lives, 3)
    print("| Run | Time | Against OpenTURNS | Largest error |\n|---|---|---|---|")
    error = np.abs(sampled_lives() / exact - 1).max()
    print(f"| OpenTURNS, 10⁶ samples | {1000 * peer:.0f} ms | 1 | {error:.0e} |")
    seconds, error = best_seconds(ours), np.abs(ours() / exact - 1).max()
    row = f"{1000 * seconds:.2f} ms | 1/{peer / seconds:.0f} | {error:.0e}"
    print(f"| Three gamma-percent lives | {row} |")
    with tempfile.TemporaryDirectory() as folder:
        seconds = best_seconds(whole_hinge(Path(folder)))
    row = f"{1000 * seconds:.0f} ms | {seconds / peer:.2f} |"
    print(f"| One hinge with its fit, forecast and bounds | {row} |")


if __name__ == "__main__":
    main()
