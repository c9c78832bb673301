"""The papers' method: the value at the mean inputs, with the variance Σ(∂f/∂x)²·s².

Measured loads are not linearized: the function is evaluated on every row of the record.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.correlation import square_root
from loadlife.subjects.strength.maths.mechanics import Mechanics
from loadlife.subjects.strength.maths.problem import Function, ReliabilityProblem, Values

_STEP = 1e-4  # of a standard deviation
_JOINT_ROWS = 20_000


@dataclass(frozen=True)
class LinearMoments:
    """One value for each point of a section."""

    mean: Floats
    variances: dict[str, Floats]
    """By source."""

    @property
    def sd(self) -> Floats:
        return np.sqrt(sum(self.variances.values(), np.zeros_like(self.mean)))

    @property
    def betas(self) -> Floats:
        """Infinite where there is no scatter."""
        with np.errstate(all="ignore"):
            return np.where(self.sd > 0, self.mean / self.sd, np.copysign(np.inf, self.mean))

    @property
    def governing(self) -> int:
        """The point with the lowest β; of equals, the first."""
        return int(np.lexsort([self.mean.round(9), self.betas.round(6)])[0])


def linearized_beta(problem: ReliabilityProblem, mechanics: Mechanics) -> float:
    """The mean margin over its sd, at the section's worst point [Kucheryavy 1985]."""
    return float(linearize(problem, mechanics.point_margins).betas.min())


def linearize(problem: ReliabilityProblem, function: Function) -> LinearMoments:
    """The mean and the variances of `function`, in its unit. It gives points along a first axis."""
    rows, weights = _rows(problem)
    means = {name: np.full(1, mean) for name, mean in problem.means.items()}

    def evaluate(changed: Values) -> Floats:
        with np.errstate(all="ignore"):
            found = function({**means, **rows, **changed})
        return np.broadcast_to(found.reshape(len(found), -1), (len(found), len(weights)))

    def slope(name: str) -> Floats:
        step = _STEP * problem.variables[name].law.sd
        above, below = (evaluate({name: means[name] + each}) for each in (step, -step))
        return (above - below) @ weights / (2 * _STEP)

    def variance(values: Floats) -> Floats:
        return (values - (values @ weights)[:, None]) ** 2 @ weights

    at_means, names = evaluate({}), list(problem.source_of)
    slopes = np.array([slope(name) for name in names]).reshape(len(names), len(at_means))
    variances = dict(zip(names, (_mixing(problem, names).T @ slopes) ** 2, strict=True))
    # Separate records divide their joint variance as each would cause it alone.
    alone = {
        source: variance(evaluate({name: means[name] for name in rows if name not in own.columns}))
        for source, own in problem.records.items()
    }
    total = sum(alone.values(), np.full(len(at_means), 1e-300))
    variances |= {source: variance(at_means) * (own / total) for source, own in alone.items()}
    return LinearMoments(at_means @ weights, variances)


def stratified_normal(count: int, dimension: int) -> Floats:
    """A fixed Latin hypercube: each coordinate alone is as even as can be."""
    scores = np.tile(special.ndtri((np.arange(count) + 0.5) / count), (dimension, 1))
    return np.asarray(np.random.default_rng(0).permuted(scores, axis=1).T, dtype=np.float64)


def _rows(problem: ReliabilityProblem) -> tuple[Values, Floats]:
    records = list(problem.records.values())
    if len(records) <= 1:
        return (records[0].columns, records[0].weights) if records else ({}, np.ones(1))
    rows: dict[str, Floats] = {}
    for record, scores in zip(records, stratified_normal(_JOINT_ROWS, len(records)).T, strict=True):
        rows |= record.at(scores)
    return rows, np.full(_JOINT_ROWS, 1 / _JOINT_ROWS)


def _mixing(problem: ReliabilityProblem, names: list[str]) -> Floats:
    matrix = np.eye(len(names))
    for pair, coefficient in problem.correlations.items():
        first, second = map(names.index, pair)
        matrix[first, second] = matrix[second, first] = coefficient
    return square_root(matrix) if problem.correlations else matrix
