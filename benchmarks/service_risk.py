"""The risk in service from simulated records, against its known truth.

    python -m benchmarks.service_risk [--records 200] [--outside]

Each record is a stress in time, from which the peaks are found and extended as for a `[part.*]`.
The strength is normal with a cv of 7 %, and is set in each cell so that the true Pf is 0.001.
`--outside` runs peaks that the family of tails does not hold.
"""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, signal, special, stats

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.subjects.strength.maths import mechanics
from loadlife.subjects.strength.maths.exact import solve
from loadlife.subjects.strength.maths.extremes import ExtremeLoads
from loadlife.subjects.strength.maths.modes import channel_mode
from loadlife.subjects.strength.maths.peaks import TurningPoints
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Resistance, Variable
from loadlife.subjects.strength.maths.records import LoadRecord

TRUE_RISK, STRENGTH_CV, CONFIDENCE = 1e-3, 0.07, 0.9
REST, NOISE = 20.0, 0.3
LIFT = np.array([0, 0, 0.15, 0.55, 0.9, 1, 0.9, 0.55, 0.15, 0])
SCORES = np.linspace(-10, 8, 3601)


@dataclass(frozen=True)
class Load:
    """One peak comes each second, on average."""

    record: Callable[[int, np.random.Generator], Floats]
    passing: Callable[[Floats], Floats]
    """How often in a second the stress passes a level."""
    at_most: float = math.inf


def lifts(*laws: tuple[float, Any], at_most: float = math.inf) -> Load:
    """Each lift's height comes from one of the scipy `laws`, each given after its share."""

    def record(count: int, rng: np.random.Generator) -> Floats:
        heights = np.array([law.rvs(count, random_state=rng) for _, law in laws])
        chosen = rng.choice(len(laws), count, p=[share for share, _ in laws])
        stress = (REST + np.outer(heights[chosen, np.arange(count)] - REST, LIFT)).ravel()
        return np.asarray(np.minimum(stress + NOISE * rng.standard_normal(len(stress)), at_most))

    def above(level: Floats) -> Floats:
        return np.asarray(sum(share * law.sf(level) for share, law in laws))

    return Load(record, above, at_most)


def vibration() -> Load:
    """100 ± 20 MPa, sampled 25 times a cycle. Its truth is Rice's formula."""
    band = signal.butter(4, [0.35, 1.45], "band", fs=25, output="sos")
    frequencies, response = signal.sosfreqz(band, 8192, fs=25)
    power = np.abs(response) ** 2
    crossings = math.sqrt(power @ frequencies**2 / power.sum())

    def record(count: int, rng: np.random.Generator) -> Floats:
        wave = signal.sosfilt(band, rng.standard_normal(25 * count + 500))[500:]
        return np.asarray(100 + 20 * wave / math.sqrt(power.mean()))

    return Load(record, lambda level: crossings * np.exp(-(((level - 100).clip(0) / 20) ** 2) / 2))


LOADS = {
    "Gaussian vibration": vibration(),
    "Normal lifts": lifts((1, stats.norm(100, 12))),
    "Lognormal lifts": lifts((1, stats.lognorm(0.3, scale=85))),
    "Gumbel lifts": lifts((1, stats.gumbel_r(90, 12))),
    "Exponential lifts": lifts((1, stats.expon(60, 15))),
    "Bounded lifts, with `at_most`": lifts((1, stats.uniform(60, 190)), at_most=250),
    "Bounded lifts, without it": lifts((1, stats.uniform(60, 190))),
}
OUTSIDE = {
    "Light lifts, and 15 % heavy": lifts((0.85, stats.norm(80, 8)), (0.15, stats.norm(150, 15))),
    "5 % with thrice the scatter": lifts((0.95, stats.norm(100, 10)), (0.05, stats.norm(100, 30))),
    "Student's t, 8 degrees": lifts((1, stats.t(8, 100, 10))),
}


def strength_for(load: Load, seconds: float, risk: float = TRUE_RISK) -> Law:
    def excess(mean: float) -> float:
        broken = -np.expm1(-seconds * load.passing(mean * (1 + STRENGTH_CV * SCORES)))
        return float(special.softmax(-(SCORES**2) / 2) @ broken) - risk

    mean = optimize.brentq(excess, 100, 1e5)
    return Law(mean, STRENGTH_CV * mean)


def risks(
    stress: Floats,
    seconds: float,
    at_most: float,
    services: Sequence[tuple[float, Law]],
    quantiles: Sequence[float] = (0.5, CONFIDENCE),
) -> Floats:
    """The risk at each of the tail's `quantiles`, for each service in seconds and its strength."""
    points = TurningPoints(len(stress), 1)
    points.add("", np.array([np.arange(len(stress)), stress]), [], seconds, 1.0)
    history = points.history(
        "", LoadRecord({"stress": stress}, np.full(len(stress), 1 / len(stress)))
    )
    modes = [channel_mode([history], "stress", sign) for sign in (1, -1)]
    how, found = mechanics.of_stress("strength", None), []
    resistance = Resistance("strength", how.strength, how.stress, ("strength", "stress"))
    severities = [lambda loads: how.stress({"stress": stress.mean(), **loads})]
    for service, strength in services:
        stated = ReliabilityProblem(
            how.margin, {"strength": Variable(strength)}, {}, {}, (resistance,)
        )
        extremes = ExtremeLoads(stated, modes, severities, {"stress": at_most})
        problems = (extremes.problem(service, quantile) for quantile in quantiles)
        found.append([solve(problem, Effort().rough).failure for problem in problems])
    return np.array(found)


def cells(
    load: Load, peaks: int, records: int, extensions: tuple[float, ...]
) -> list[tuple[float, float]]:
    """For each extension: the share of bounds that hold, and the median estimate over the truth."""
    rng = np.random.default_rng(peaks)
    services = [(peaks * times, strength_for(load, peaks * times)) for times in extensions]
    ratios = np.array(
        [risks(load.record(peaks, rng), peaks, load.at_most, services) for _ in range(records)]
    )
    ratios /= TRUE_RISK
    return list(
        zip((ratios[:, :, 1] >= 1).mean(axis=0), np.median(ratios[:, :, 0], axis=0), strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=200)
    parser.add_argument("--outside", action="store_true")
    arguments, sizes, extensions = parser.parse_args(), (100, 1000), (100.0, 10_000.0)
    titles = (
        f"{peaks} peaks, × {times:,.0f}" for peaks, times in itertools.product(sizes, extensions)
    )
    print(f"| Load | {' | '.join(titles)} |\n{'|---' * 5}|")
    for name, load in (OUTSIDE if arguments.outside else LOADS).items():
        found = [
            cell for peaks in sizes for cell in cells(load, peaks, arguments.records, extensions)
        ]
        texts = (f"{100 * held:.0f} %, {float(f'{ratio:.2g}'):g}" for held, ratio in found)
        print(f"| {name} | {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    main()
