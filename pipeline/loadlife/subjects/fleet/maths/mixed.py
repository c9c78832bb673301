"""A linear mixed model of many short series, fitted under several designs at once.

A series is `columns @ means` plus a normal error whose covariance is Σ sd_k² · kernel_k. The sds
are found by Fisher scoring of the restricted likelihood [Harville 1977], with lognormal priors.
The first axis of every array is the design: here, the shape of the wear path.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats

_MOST_ROUNDS = 25
_SETTLED = 0.05
"""A step of every log sd below this share of its standard error changes no forecast."""
_LONGEST_STEP = 0.8


@dataclass(frozen=True)
class Series:
    """Series of one length, as [design, series, ...]."""

    values: Floats
    """[design, series, reading]."""
    columns: Floats
    """[design, series, reading, mean]."""
    kernels: Floats
    """[design, series, sd, reading, reading]."""
    known: Floats
    """The part of the covariance that is not fitted, [design, series, reading, reading]."""

    def covariance(self, log_sds: Floats) -> Floats:
        """From the log sds as [design, sd]."""
        return np.asarray(
            self.known + np.einsum("dk,dskij->dsij", np.exp(2 * log_sds), self.kernels)
        )

    def residuals(self, means: Floats) -> Floats:
        """From the means as [design, mean]."""
        return np.asarray(self.values - np.einsum("dsim,dm->dsi", self.columns, means))


@dataclass(frozen=True)
class MixedPrior:
    """Independent normal priors, each as [design, parameter]."""

    means: Floats
    means_sd: Floats
    log_sds: Floats
    log_sds_sd: Floats
    least_log_sds: Floats


@dataclass(frozen=True)
class MixedFit:
    """The peak of each design's posterior, and its covariance there."""

    means: Floats
    means_covariance: Floats
    log_sds: Floats
    log_sds_covariance: Floats


def fit_mixed(groups: Sequence[Series], prior: MixedPrior) -> MixedFit:
    """Fit every design to the same groups of series. With no series, give the prior."""
    log_sds = prior.log_sds
    reach = np.full(log_sds.shape, _LONGEST_STEP)
    step = np.zeros_like(log_sds)
    for _ in range(_MOST_ROUNDS):
        fit, score = _evaluate(groups, prior, log_sds)
        wanted = np.einsum("dkl,dl->dk", fit.log_sds_covariance, score)
        wanted = np.maximum(wanted, prior.least_log_sds - log_sds)
        if np.all(
            np.abs(wanted) < _SETTLED * np.sqrt(np.einsum("dkk->dk", fit.log_sds_covariance))
        ):
            break
        # A step that turns back has overshot, so the next is shorter.
        reach = np.where(
            wanted * step < 0, np.abs(step) / 2, np.minimum(1.5 * reach, _LONGEST_STEP)
        )
        step = wanted.clip(-reach, reach)
        log_sds = log_sds + step
    return fit


def _evaluate(
    groups: Sequence[Series], prior: MixedPrior, log_sds: Floats
) -> tuple[MixedFit, Floats]:
    """The fit at these sds, and the slope of its log posterior along each log sd."""
    inverses = [np.linalg.inv(group.covariance(log_sds)) for group in groups]
    weighted_columns = [
        inverse @ group.columns for group, inverse in zip(groups, inverses, strict=True)
    ]
    precision, weighted_values = _diagonal(prior.means_sd**-2), prior.means / prior.means_sd**2
    for group, weighted in zip(groups, weighted_columns, strict=True):
        precision = precision + (weighted.swapaxes(-1, -2) @ group.columns).sum(axis=1)
        weighted_values = weighted_values + np.einsum("dsim,dsi->dm", weighted, group.values)
    means_covariance = np.asarray(np.linalg.inv(precision), np.float64)
    means = np.einsum("dmn,dn->dm", means_covariance, weighted_values)

    score = (prior.log_sds - log_sds) / prior.log_sds_sd**2
    information = _diagonal(prior.log_sds_sd**-2)
    variances = np.exp(2 * log_sds)
    for group, inverse, weighted in zip(groups, inverses, weighted_columns, strict=True):
        scaled = np.einsum("dsij,dsj->dsi", inverse, group.residuals(means))
        excess = scaled[..., None] * scaled[..., None, :] - inverse
        # This term allows for the means being fitted too.
        excess += weighted @ means_covariance[:, None] @ weighted.swapaxes(-1, -2)
        score += variances * np.einsum("dskij,dsij->dk", group.kernels, excess)
        shares = (inverse[:, :, None] @ group.kernels).swapaxes(1, 2)
        flat = (*variances.shape, -1)
        traces = shares.reshape(flat) @ shares.swapaxes(-1, -2).reshape(flat).swapaxes(1, 2)
        information += 2 * traces * variances[:, :, None] * variances[:, None, :]
    log_sds_covariance = np.asarray(np.linalg.inv(information), np.float64)
    return MixedFit(means, means_covariance, log_sds, log_sds_covariance), score


def _diagonal(entries: Floats) -> Floats:
    return np.asarray(entries[..., None] * np.eye(entries.shape[-1]))
