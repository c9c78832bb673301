"""The fit stage for a measured channel: which law its load follows."""

from __future__ import annotations

import math

import numpy as np

from loadlife.subjects.field.law_results import LoadLaws
from loadlife.subjects.field.maths.histograms import density, quantiles
from loadlife.subjects.field.maths.load_laws import rank_laws
from loadlife.subjects.measured import MeasuredChannel

_TAIL = np.array([0.001, 0.002, 0.005, 0.01, 0.02])
_PROBABILITIES = np.concatenate([_TAIL, np.linspace(0.04, 0.96, 24), 1 - _TAIL[::-1]]).round(3)


def describe_laws(channel: MeasuredChannel) -> LoadLaws | None:
    """None for a channel of fewer than three values, such as a constant or a switch."""
    values, shares = channel.histogram()
    values, shares = values[shares > 0], shares[shares > 0] / shares.sum()
    if len(values) < 3 or not channel.sd > 1e-12 * abs(channel.mean):
        return None
    size = channel.effective_size
    edges, heights = density(values, shares)
    middles = (edges[1:] + edges[:-1]) / 2
    return {
        "effective_size": size,
        "mean_error": channel.sd / math.sqrt(size),
        "ranked": [
            {
                "name": one.law.name,
                "parameters": one.law.parameters,
                "bic_above_best": one.bic_above_best,
                "distance": one.distance,
                "p_value": one.p_value,
                "density": one.law.density(middles).tolist(),
                "quantiles": np.interp(
                    _PROBABILITIES, one.law.distribution(), one.law.grid
                ).tolist(),
            }
            for one in rank_laws(values, shares, size)
        ],
        "edges": edges.tolist(),
        "density": heights.tolist(),
        "probabilities": _PROBABILITIES.tolist(),
        "quantiles": quantiles(values, shares, _PROBABILITIES).tolist(),
    }
