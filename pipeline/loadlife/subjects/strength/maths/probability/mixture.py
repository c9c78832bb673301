"""A mixture of normal distributions, fitted to failing points, to draw further points from."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats

# These and the factors below are judgements, tried in benchmarks/limit_states.py.
_CLUSTERS = (1, 2, 3, 4, 6, 9, 14, 20)
_WIDE_SHARE = 0.25
_MANY_DIMENSIONS = 8


@dataclass(frozen=True)
class Normal:
    share: float
    mean: Floats
    axes: Floats
    """Orthonormal columns."""
    variances: Floats

    @classmethod
    def unit(cls, share: float, mean: Floats) -> Normal:
        """A component with the standard normal distribution's own scatter, about `mean`."""
        return cls(share, mean, np.eye(len(mean)), np.ones(len(mean)))

    @property
    def covariance(self) -> Floats:
        return (self.axes * self.variances) @ self.axes.T

    def log_density(self, points: Floats) -> Floats:
        """Times its share, and without the constant that all normal densities have in common."""
        distances = ((points - self.mean) @ self.axes) ** 2 @ (1 / self.variances)
        return math.log(self.share) - (distances + float(np.log(self.variances).sum())) / 2


Mixture = Sequence[Normal]


def log_density(mixture: Mixture, points: Floats) -> Floats:
    """At each of the `points`, without the constant that all normal densities have in common."""
    densities = np.array([component.log_density(points) for component in mixture])
    highest = densities.max(axis=0)
    return np.asarray(highest + np.log(np.exp(densities - highest).sum(axis=0)), dtype=np.float64)


def draw(mixture: Mixture, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points in random order, and the weights that restore the standard normal distribution.

    For nested sampling, which OpenTURNS lacks and whose many small batches it draws slowly.
    """
    shares = np.array([component.share for component in mixture])
    counts = rng.multinomial(count, shares / shares.sum())
    points = rng.permutation(np.vstack([
        (rng.standard_normal((size, len(it.mean))) * np.sqrt(it.variances)) @ it.axes.T + it.mean
        for size, it in zip(counts, mixture, strict=True)
    ]))  # fmt: skip
    log_weights = -(points**2).sum(axis=1) / 2 - log_density(mixture, points)
    return points, shares.sum() * np.exp(log_weights)


def guarded(mixture: Mixture) -> Mixture:
    """Each component with a twin that is nowhere narrower than the true distribution.

    A close fit makes most draws useful, and its twin keeps the rare weights bounded. Light
    components get a minimum share, so that an underrated region can still show its weight.
    """
    shares = np.array([component.share for component in mixture])
    shares = 0.9 * shares / shares.sum() + 0.1 / len(shares)
    twins = []
    for share, component in zip(shares, mixture, strict=True):
        variances = component.variances
        close = np.where(variances < 0.3, 1.5 * variances, variances)
        wide = np.maximum(variances, 1.0) * (1 + 1 / len(variances))
        twins.append(replace(component, share=share * (1 - _WIDE_SHARE), variances=close))
        twins.append(replace(component, share=share * _WIDE_SHARE, variances=wide))
    return twins


def cluster(points: Floats, rng: np.random.Generator) -> Mixture:
    """Fit as many components as improve the fit to points that were held back."""
    from scipy.cluster import vq

    order = rng.permutation(len(points))
    taught, held = points[order[::2]], points[order[1::2]]
    best, best_score, misses = [_component(points, np.ones(len(points)))], -math.inf, 0
    for count in _CLUSTERS:
        if misses == 3 or len(np.unique(taught[:, 0])) < 10 * count:
            break
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            labels = vq.kmeans2(taught, count, minit="++", seed=rng)[1]
        members = [taught[labels == label] for label in np.unique(labels)]
        mixture = [_component(each, np.ones(len(each)) / len(taught)) for each in members]
        score = float(log_density(guarded(mixture), held).mean())
        misses += 1
        if score > best_score + 0.25:
            best, best_score, misses = mixture, score, 0
    return refit(best, points, np.ones(len(points)))


def refit(mixture: Mixture, points: Floats, weights: Floats) -> Mixture:
    """One step of expectation and maximisation, on weighted points."""
    densities = np.array([component.log_density(points) for component in guarded(mixture)])
    belonging = special.softmax(densities, axis=0).reshape(len(mixture), 2, -1).sum(axis=1)
    shares = belonging * (weights / weights.sum())
    return [_component(points, each) for each in shares if each.sum() > 1e-5]


def resample(points: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` of the `points`, drawn by their weights."""
    return points[rng.choice(len(points), count, p=weights / weights.sum())]


def _component(points: Floats, weights: Floats) -> Normal:
    share = float(weights.sum())
    kept = weights > 1e-6 * weights.max()
    points, weights = points[kept], _tempered(weights[kept], 20 + 4 * points.shape[1])
    dimension, size = points.shape[1], 1 / float(weights @ weights)
    mean = weights @ points
    centred = points - mean
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    if dimension > _MANY_DIMENSIONS:
        if size < 3 * dimension:
            # Too few points for a covariance: even the mean is noise in most directions.
            return Normal.unit(share, np.where(np.abs(mean) > 3 / math.sqrt(size), mean, 0.0))
        # Sampling alone spreads equal variances over this band [Marchenko 1967].
        ratios = np.sqrt(variances.clip(0) / max(np.median(variances), 1e-12))
        alike = np.abs(ratios - 1) < 1.3 * math.sqrt(dimension / size)
        variances = np.where(alike, variances[alike].mean() if alike.any() else 1.0, variances)
    # Few points understate some variances: lean towards their mean, and that towards 1.
    shrinkage = min(dimension, _MANY_DIMENSIONS) / (size + dimension)
    usual = (1 - shrinkage) * float(variances.mean()) + shrinkage
    return Normal(share, mean, axes, (1 - shrinkage) * variances.clip(0) + shrinkage * usual)


def _tempered(weights: Floats, wanted: float) -> Floats:
    """Weights that sum to 1, evened out until they are worth `wanted` points, if there are any."""
    for _ in range(4):
        weights = weights / weights.sum()
        if 1 / (weights @ weights) >= min(wanted, len(weights) / 20):
            break
        weights = weights**0.6
    return np.asarray(weights / weights.sum(), dtype=np.float64)
