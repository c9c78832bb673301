"""A load's distributions fitted with statsmodels to its time-weighted histogram."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from loadlife.arrays import Floats
from loadlife.subjects.field.maths.candidates import Candidate
from loadlife.subjects.field.maths.distribution_ranking import (
    NARROWEST_MODE,
    RankedFit,
    quick_estimates,
    ranked,
)

# The search moves no parameter by more than this many of its own steps; it starts near the answer.
_REACH = 10.0


def fit_distributions(values: Floats, shares: Floats, effective_size: float) -> list[RankedFit]:
    """Each distribution fitted to a histogram, with standard errors, and best first.

    `values` ascend, in any unit, and are not all equal. `shares` are their shares of the time, and
    add up to 1. The standard errors are those of `effective_size` independent samples, from the
    observed information. [Seabold 2010]
    """
    mean = float(shares @ values)
    sd = math.sqrt(shares @ (values - mean) ** 2)
    starts = quick_estimates(values, shares)
    laws = [_HistogramModel(values, shares, start, sd).fitted(effective_size) for start in starts]
    return ranked(laws, values, shares, effective_size)


class _HistogramModel(GenericLikelihoodModel):  # type: ignore[misc]
    """Its parameters are steps from the quick estimate, all free of bounds and of like size."""

    def __init__(self, values: Floats, shares: Floats, start: Candidate, sd: float) -> None:
        self._start = start
        # The weights add up to the number of bins, which is the size that statsmodels assumes.
        self._weights = shares * len(values)
        self._narrowest = NARROWEST_MODE * sd if start.name == "two-mode" else 0.0
        self._free = [
            key
            for key, value in start.parameters.items()
            if not (key.endswith("_sd") and value <= 1.001 * self._narrowest)
        ]
        super().__init__(values, extra_params_names=list(self._free))

    def loglikeobs(self, params: Floats) -> Floats:
        return self._weights * self._distribution(params).log_density(self.endog)

    def fitted(self, effective_size: float) -> Candidate:
        origin = np.zeros(len(self._free))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # It warns of a flat likelihood, as where one mode is fitted with two. That shows below.
            warnings.simplefilter("ignore")
            fit = self.fit(origin, method="bfgs", maxiter=200, gtol=1e-6, disp=False)
            improved = self.loglike(fit.params) >= self.loglike(origin)
        errors: dict[str, float | None] = dict.fromkeys(self._start.parameters)
        if not improved:
            return replace(self._start, errors=errors)
        if fit.normalized_cov_params is not None:
            variances = np.diag(fit.cov_params()) * len(self.endog) / effective_size
            step = 1e-6
            above, below = (self._distribution(fit.params + s).parameters for s in (step, -step))
            for key, variance in zip(self._free, variances, strict=True):
                slope = abs(above[key] - below[key]) / (2 * step)
                errors[key] = slope * math.sqrt(variance) if 0 < variance < math.inf else None
        return replace(self._distribution(fit.params), errors=errors)

    def _distribution(self, steps: Floats) -> Candidate:
        parameters = dict(self._start.parameters)
        for key, step in zip(self._free, np.clip(steps, -_REACH, _REACH).tolist(), strict=True):
            parameters[key] = self._moved(key, step)
        return replace(self._start, parameters=parameters)

    def _moved(self, key: str, step: float) -> float:
        start = self._start.parameters
        if key.endswith("mean"):
            return start[key] + step * start[key.replace("mean", "sd")]
        if key == "low_share":
            return 1 / (1 + (1 / start[key] - 1) * math.exp(-step))
        if key.endswith("_sd"):
            return self._narrowest + (start[key] - self._narrowest) * math.exp(step)
        return start[key] * math.exp(step)
