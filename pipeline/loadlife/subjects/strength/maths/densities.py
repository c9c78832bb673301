"""Probability densities to draw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.linearized import stratified_normal
from loadlife.subjects.strength.maths.problem import Function, ReliabilityProblem

_DRAWS = 40_000
_BINS = 160
_FINE = 8
_TAIL = 2e-4


def densities(
    problem: ReliabilityProblem, functions: Sequence[Function]
) -> tuple[Floats, list[Floats | None]]:
    """One axis, and each function's density on it; None for a constant."""
    values = problem.values(stratified_normal(_DRAWS, len(problem.sources)))
    with np.errstate(all="ignore"):
        samples = [np.broadcast_to(function(values), _DRAWS) for function in functions]
    samples = [sample[np.isfinite(sample)] for sample in samples]
    ends = np.concatenate([np.quantile(each, [_TAIL, 1 - _TAIL]) for each in samples if len(each)])
    pad = 0.05 * (float(np.ptp(ends)) or abs(float(ends[0])) or 1.0)
    edges = np.linspace(ends.min() - pad, ends.max() + pad, _BINS * _FINE + 1)
    axis = (edges[:-1:_FINE] + edges[_FINE::_FINE]) / 2
    return axis, [_density(each, edges) if len(each) and np.ptp(each) else None for each in samples]


def _density(sample: Floats, edges: Floats) -> Floats:
    from scipy import ndimage

    step = float(edges[1] - edges[0])
    counts = np.histogram(sample, edges)[0] / (_DRAWS * step)
    spread = float(np.ptp(np.quantile(sample, [0.25, 0.75])))
    smooth = ndimage.gaussian_filter1d(counts, max(0.07 * spread / step, 1.0), mode="constant")
    return np.asarray(smooth.reshape(_BINS, _FINE).mean(axis=1), dtype=np.float64)
