"""FORM [Ditlevsen 1996], subset sampling [Au 2001] and importance sampling, from OpenTURNS.

Its random generator and its log are global. Each call therefore holds a lock and seeds the
generator itself, so that tables which run in threads do not move each other's numbers.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability.estimate import Space
from loadlife.subjects.strength.maths.probability.mixture import Mixture

_LOCK = threading.Lock()
_LARGEST_MARGIN = 1e100
_MAX_LEVELS = 30
# What OpenTURNS raises when a search fails, or when the function that it calls gives up.
_GAVE_UP = (RuntimeError, TypeError, ValueError)


@dataclass(frozen=True)
class Subsets:
    failure: float
    error: float
    points: Floats


@contextmanager
def _openturns(seed: int) -> Iterator[Any]:
    with _LOCK:
        import openturns as ot

        shown, state = ot.Log.Flags(), ot.RandomGenerator.GetState()
        ot.Log.Show(ot.Log.NONE)
        ot.RandomGenerator.SetSeed(seed)
        try:
            yield ot
        finally:
            ot.Log.Show(shown)
            ot.RandomGenerator.SetState(state)


def importance_sample(
    mixture: Mixture, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points drawn from the mixture, and the weights that restore the standard normal density."""
    with _openturns(int(rng.integers(2**31))) as ot:
        laws = []
        for component in mixture:
            covariance = component.covariance
            symmetric = ot.CovarianceMatrix((covariance + covariance.T) / 2)
            laws.append(ot.Normal(component.mean, symmetric))
        proposal = ot.Mixture(laws, [component.share for component in mixture])
        standard = ot.Normal(proposal.getDimension())
        experiment = ot.ImportanceSamplingExperiment(standard, proposal, count)
        points, weights = experiment.generateWithWeights()
        return np.array(points), np.nan_to_num(np.array(weights), posinf=0.0)


def design_point(space: Space, start: Floats) -> Floats | None:
    """The nearest point of the boundary that FORM finds from `start`, if it converges."""
    with _openturns(0) as ot:
        solver = ot.AbdoRackwitz()
        solver.setMaximumIterationNumber(40)
        solver.setMaximumConstraintError(1e-3 * (1 + abs(space.margin(start[None])[0])))
        solver.setMaximumAbsoluteError(1e-2)
        solver.setStartingPoint(start)
        form = ot.FORM(solver, _event(ot, space, 300 * (space.dimension + 5)))
        try:
            form.run()
        except _GAVE_UP:
            return None
        return np.array(form.getResult().getStandardSpaceDesignPoint())


def subset_sample(space: Space, per_level: int, rng: np.random.Generator) -> Subsets | None:
    """Pf with so many points `per_level`. None where the levels never reach a failure."""
    with _openturns(int(rng.integers(2**31))) as ot:
        algorithm = ot.SubsetSampling(_event(ot, space, _MAX_LEVELS * per_level))
        algorithm.setBlockSize(per_level // 10)
        algorithm.setMaximumOuterSampling(10)
        algorithm.setKeepSample(True)
        try:
            algorithm.run()
        except _GAVE_UP:
            return None
        points = np.array(algorithm.getInputSample(algorithm.getStepsNumber() - 1))
        result = algorithm.getResult()
        failure, error = result.getProbabilityEstimate(), result.getCoefficientOfVariation()
    points = points[space.fails(points)]
    return Subsets(failure, error, points) if failure > 0 and len(points) else None


def _event(ot: Any, space: Space, budget: int) -> Any:
    def margins(sample: Any) -> Floats:
        nonlocal budget
        budget -= len(sample)
        if budget < 0:
            raise RuntimeError("the search has used up its evaluations")
        return space.margin(np.array(sample)).clip(-_LARGEST_MARGIN, _LARGEST_MARGIN)[:, None]

    function = ot.PythonFunction(space.dimension, 1, func_sample=margins)
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(space.dimension)))
    return ot.ThresholdEvent(output, ot.Less(), 0.0)
