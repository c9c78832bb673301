"""The fit stage for a measured channel: which distribution its load follows."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.field.distribution_results import LoadLaw, LoadLaws
from loadlife.subjects.field.maths.distribution_ranking import RankedFit
from loadlife.subjects.field.maths.histograms import density, quantiles
from loadlife.subjects.field.step.view import ChannelView

_TAIL = np.array([0.001, 0.002, 0.005, 0.01, 0.02])
_PROBABILITIES = np.concatenate([_TAIL, np.linspace(0.04, 0.96, 24), 1 - _TAIL[::-1]]).round(3)


def describe_fits(channel: ChannelView, is_load: bool) -> LoadLaws | None:
    """None for a channel of fewer than three values, such as a constant or a switch.

    statsmodels takes longer to import than a typical record to read, so it fits only the loads.
    """
    ranked = channel.likelihood_fits if is_load else channel.quick_fits
    if not ranked:
        return None
    values, shares = channel.histogram()
    size = channel.effective_size
    edges, heights = density(values, shares)
    return {
        "method": "statsmodels" if is_load else "quick",
        "effective_size": size,
        "mean_error": channel.sd / math.sqrt(size),
        "ranked": [_distribution(one, (edges[1:] + edges[:-1]) / 2) for one in ranked],
        "edges": edges.tolist(),
        "density": heights.tolist(),
        "probabilities": _PROBABILITIES.tolist(),
        "quantiles": quantiles(values, shares, _PROBABILITIES).tolist(),
    }


def _distribution(ranked: RankedFit, middles: Floats) -> LoadLaw:
    law = ranked.law
    return {
        "name": law.name,
        "parameters": law.parameters,
        "standard_errors": law.errors,
        "mirrored": law.mirrored,
        "bic_above_best": ranked.bic_above_best,
        "distance": ranked.distance,
        "p_value": ranked.p_value,
        "density": law.density(middles).tolist(),
        "quantiles": np.interp(_PROBABILITIES, law.distribution(), law.grid).tolist(),
    }
