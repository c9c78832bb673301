"""Simulated fleets whose true remaining lives are known. Wear is in mm, time in hours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import Inspections

LIMIT = 1.5
NEW = 0.3
MEAN_RATE = 2e-4
STEP = 25.0
TIME = np.arange(0, 30_000 + STEP, STEP)

Rng = np.random.Generator
Process = Callable[[Floats, Rng], Floats]
"""From each hinge's rate, as a column, to its wear since new at every `TIME`."""


def _summed(steps: Floats) -> Floats:
    return np.cumsum(steps, axis=1) - steps[:, :1]


def _walk(rate: Floats, rng: Rng) -> Floats:
    """A random walk whose sd is 1 after 6000 h."""
    return _summed(rng.normal(0, np.sqrt(STEP / 6000), (len(rate), TIME.size)))


def _gamma(rate: Floats, rng: Rng) -> Floats:
    shape = STEP / 100
    return _summed(rng.gamma(shape, rate * STEP / shape, (len(rate), TIME.size)))


def _inverse_gaussian(rate: Floats, rng: Rng) -> Floats:
    mean = np.broadcast_to(rate * STEP, (len(rate), TIME.size))
    return _summed(rng.wald(mean, mean**2 / 0.01))


def _power(exponent: float, scatter: float = 0.0) -> Process:
    def wear(rate: Floats, rng: Rng) -> Floats:
        own = rng.normal(exponent, scatter, rate.shape)
        return np.asarray(rate * 6000 * (TIME / 6000) ** own)

    return wear


def _changing_duty(rate: Floats, rng: Rng) -> Floats:
    return _summed(rate * STEP * np.exp(0.3 * _walk(rate, rng)))


PROCESSES: dict[str, Process] = {
    "straight lines": lambda rate, _: rate * TIME,
    "Wiener process": lambda rate, rng: rate * TIME + 0.1 * _walk(rate, rng),
    "gamma process": _gamma,
    "inverse Gaussian process": _inverse_gaussian,
    "age to the power 1.2": _power(1.2),
    "age to the power 0.85": _power(0.85),
    "own power, 1 ± 0.1": _power(1.0, 0.1),
    "rate grows with clearance": lambda rate, _: 4 * np.expm1(rate * TIME / 4),
    "running-in, then straight": lambda rate, _: rate * TIME - 0.15 * np.expm1(-TIME / 200),
    "rate drifts with duty": _changing_duty,
}


def _hard_layer(rate: Floats, rng: Rng) -> Floats:
    """The layer ends at another depth in each fleet, and wear is then several times faster."""
    plateau = -rng.uniform(0.2, 0.45) * np.expm1(-TIME * rate / 0.1) + 0.3 * rate * TIME
    layer = rng.uniform(0.55, 0.9) * rng.lognormal(0, 0.05, rate.shape)
    return np.asarray(plateau + (rng.uniform(3, 8) - 1) * (plateau - layer).clip(0))


def _tool_wear(rate: Floats, rng: Rng) -> Floats:
    """The S of a cutting edge's flank wear: a logarithm, and then a high power of age."""
    run, first = TIME * rate / 1.2, rng.uniform(0.4, 0.75)
    return np.asarray(
        1.2 * (first * np.log1p(40 * run) / np.log(41) + (1 - first) * run ** rng.uniform(3, 7))
    )


def _fatigued_surface(rate: Floats, rng: Rng) -> Floats:
    """The plateau ends at an age, whatever the wear by then."""
    plateau = -rng.uniform(0.2, 0.5) * np.expm1(-TIME / 400) + rng.uniform(0.1, 0.4) * rate * TIME
    knee = 5000 * rng.lognormal(0, 0.15, rate.shape)
    return np.asarray(plateau + rng.uniform(1, 3) * rate * (TIME - knee).clip(0))


THREE_STAGES: dict[str, Process] = {
    "a hard layer wears through": _hard_layer,
    "flank wear of a tool": _tool_wear,
    "the surface tires at an age": _fatigued_surface,
}
"""Running-in, a plateau, and wear-out."""


@dataclass(frozen=True)
class SimulatedFleet:
    inspections: Inspections
    remaining: Floats
    """From each hinge's last inspection to the first time that it reaches the limit."""


def simulate(
    process: str,
    hinges: int,
    rng: Rng,
    *,
    noise: float = 0.02,
    meters: bool = False,
    mature: bool = False,
) -> SimulatedFleet:
    """Lognormal rates (cv 0.3), and one to eight inspections 250 to 750 h apart.

    Half of the fleets were measured when new. With `meters`, each hinge's clock starts anywhere.
    A `mature` fleet has up to 16 inspections a hinge, which stop at the first reading past the
    limit; about a quarter of its hinges are there.
    """
    rate = MEAN_RATE * rng.lognormal(-(0.3**2) / 2, 0.3, (hinges, 1))
    wear = rng.normal(NEW, 0.02, (hinges, 1)) + PROCESSES[process](rate, rng)
    visits = 16 if mature else 8
    steps = np.cumsum(rng.integers(10, 31, (hinges, visits)), axis=1)
    if rng.random() < 0.5:
        steps -= steps[:, :1]
    count = rng.integers(1, visits + 1, hinges)
    count[0] = max(count[0], 3)
    hinge, visit = np.nonzero(np.arange(visits) < count[:, None])
    at = steps[hinge, visit]
    readings = wear[hinge, at] + rng.normal(0, noise, at.size)
    if mature:
        worn_out = readings >= LIMIT
        np.minimum.at(count, hinge[worn_out], visit[worn_out] + 1)
        kept = visit < count[hinge]
        hinge, at, readings = hinge[kept], at[kept], readings[kept]
    offset = rng.uniform(0, 12_000, hinges).round() if meters else np.zeros(hinges)
    last = TIME[steps[np.arange(hinges), count - 1]]
    inspections = Inspections(hinge, TIME[at] + offset[hinge], readings)
    return SimulatedFleet(inspections, np.maximum(_passage(wear) - last, 0.0))


def simulate_until(process: Process, hinges: int, share: float, rng: Rng) -> SimulatedFleet:
    """Hinges that were fitted together, and read ten times by this `share` of their median life."""
    rate = MEAN_RATE * rng.lognormal(0, 0.15, (hinges, 1))
    wear = rng.normal(NEW, 0.02, (hinges, 1)) + process(rate, rng)
    lives = _passage(wear)
    visits = (np.linspace(0.1, 1, 10) * share * np.median(lives) / STEP).astype(np.int64)
    hinge, at = np.repeat(np.arange(hinges), visits.size), np.tile(visits, hinges)
    inspections = Inspections(hinge, TIME[at], wear[hinge, at] + rng.normal(0, 0.01, at.size))
    return SimulatedFleet(inspections, np.maximum(lives - TIME[visits[-1]], 0.0))


def _passage(wear: Floats) -> Floats:
    rows, after = np.arange(len(wear)), np.argmax(wear >= LIMIT, axis=1)
    high, low = wear[rows, after], wear[rows, after - 1]
    return np.where(after > 0, TIME[after] - STEP * (high - LIMIT) / (high - low), np.inf)
