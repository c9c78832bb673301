"""How often a load's peaks pass each height, beyond the heights that were recorded.

Above a threshold u, a peak has the height u + s·((b/b₀)^k − 1)/k: a Box–Cox transform [Box 1964] of
a base b that follows from the peak's normal score z. With b = exp(z), k = 0 gives normal peaks and
k > 0 every lognormal distribution. With b = −ln Φ(−z), k = 0.5 gives Rayleigh peaks and k = 1
exponential ones. A record seldom fixes the base, s and k, so they keep their posterior
distribution: the median curve is the estimate, and a quantile is the bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from loadlife.arrays import Bools, Floats

MIN_PEAKS = 10
"""A judgement: fewer cannot show two parameters."""

# The next four blocks are judgements, tried in benchmarks/service_risk.py.
_TAIL_SHARE, _BODY_SHARE, _FEWEST_FITTED, _MOST_FITTED = 0.4, 0.8, 20, 1500
_MISFIT = 0.7  # of the Anderson–Darling statistic; about 1 sound fit in 10 is above it
_UNLIKELY = 0.01  # the chance of the worst peak, below which it stands apart

# No tail is taken as lighter than a normal one: only `at_most` may state an end.
_NORMAL_POWERS = np.append(np.linspace(1e-6, 0.6, 31), np.linspace(0.65, 1.4, 16))
_WEIBULL_POWERS = np.linspace(0.4, 1.8, 29)
_POWERS = np.append(_NORMAL_POWERS, _WEIBULL_POWERS)
_IS_WEIBULL = np.arange(len(_POWERS)) >= len(_NORMAL_POWERS)
_WIDTHS = np.append(np.gradient(_NORMAL_POWERS), np.gradient(_WEIBULL_POWERS))

# The prior of k is even over the distributions that loads are known to have, and falls to 0 beyond.
_OPEN_PRIOR = _WIDTHS * np.append(
    0.7 * np.interp(_NORMAL_POWERS, [0.6, 1.45], [1, 0]),
    0.3 * np.interp(_WEIBULL_POWERS, [1.1, 1.85], [1, 0]),
)

# The estimate adds these weights for three classical distributions. The bounds do not use them.
_NORMAL, _EXPONENTIAL, _LOGNORMAL = 0.2, 0.1, 0.5
_OWN_SHAPE = 0.05  # the prior weight of one machine's tail being unlike the fleet's

_SCALES = np.linspace(-4.5, 4.5, 19)
_KNOTS = np.append(np.linspace(0, 7, 57), np.arange(7.5, 24, 1.0))
_GROUPS = 50


@dataclass(frozen=True)
class _Excesses:
    """Laws of the excess over a threshold. The arrays broadcast together."""

    first: float
    """The threshold's normal score."""
    is_weibull: Bools
    power: Floats
    scale: Floats

    def excess(self, scores: Floats) -> Floats:
        weibull = np.log(special.log_ndtr(-scores) / special.log_ndtr(-self.first))
        base = np.where(self.is_weibull, weibull, scores - self.first)
        return np.asarray(self.scale * np.expm1(self.power * base) / self.power)

    def passing(self, excess: Floats) -> Floats:
        base, first = self._log_base(excess), special.log_ndtr(-self.first)
        normal = special.log_ndtr(-self.first - base) - first
        weibull = first * np.expm1(base.clip(max=50))
        return np.asarray(np.exp(np.where(self.is_weibull, weibull, normal)))

    def log_density(self, excess: Floats) -> Floats:
        base, first = self._log_base(excess), special.log_ndtr(-self.first)
        weibull = math.log(-first) + base + first * np.expm1(base.clip(max=50))
        normal = -((self.first + base) ** 2) / 2 - math.log(2 * math.pi) / 2 - first
        density = np.where(self.is_weibull, weibull, normal)
        return np.asarray(density - self.power * base - np.log(self.scale))

    def _log_base(self, excess: Floats) -> Floats:
        return np.asarray(np.log1p(self.power * excess / self.scale) / self.power)


@dataclass(frozen=True)
class _Posterior:
    threshold: float
    laws: _Excesses
    shapes: NDArray[np.intp]
    """Each distribution's place among the powers."""
    estimate_weights: Floats
    """The weight of each distribution, for the estimate."""
    open: Floats
    """For the bound."""
    stands_apart: bool
    misfits: bool
    is_lightest: bool
    """The best fit is the lightest tail of its base, so the truth may be lighter still."""
    _curves: dict[float, Floats] = field(default_factory=dict)

    def height(self, scores: Floats, quantile: float) -> Floats:
        """At the normal scores of peaks; −∞ below the threshold."""
        excess = np.interp(scores, self.laws.first + _KNOTS, self._curve(quantile))
        return np.where(excess > 0, self.threshold + excess, -np.inf)

    def _curve(self, quantile: float) -> Floats:
        if quantile not in self._curves:
            order, excesses = self._sorted
            weights = (self.estimate_weights if quantile == 0.5 else self.open)[order]
            ranks = zip(np.cumsum(weights, axis=1) - weights / 2, excesses, strict=True)
            found = np.array([np.interp(quantile, *row) for row in ranks])
            if quantile != 0.5:
                found = (np.maximum if quantile > 0.5 else np.minimum)(found, self._curve(0.5))
            self._curves[quantile] = found
        return self._curves[quantile]

    @cached_property
    def _sorted(self) -> tuple[NDArray[np.intp], Floats]:
        excesses = self.laws.excess(self.laws.first + _KNOTS[:, None])
        order = np.argsort(excesses, axis=1)
        return order, np.take_along_axis(excesses, order, 1)


@dataclass(frozen=True)
class Tail:
    """A record's peaks. Heights are in any one unit, and rates in peaks a second."""

    heights: Floats
    """Descending."""
    rates: Floats
    """Of the recorded peaks that reach each height."""
    fitted: int = 0
    """How many of the worst peaks were fitted; 0 where there are too few to fit."""
    is_irregular: bool = False
    """The worst peak stands apart from the distribution of the others."""
    fits: tuple[_Posterior, ...] = ()
    """To the worst peaks, and to most of them where one distribution describes those too."""
    may_end: bool = False
    """The peaks thin out faster than the family can. Its favourable bound is then the record."""

    def height(self, rates: Floats, quantile: float) -> Floats:
        """The height that is passed at each of the `rates`, at a `quantile` of its uncertainty.

        It is never below the height that the record itself passes at that rate.
        """
        seen = self.heights[np.searchsorted(self.rates, rates).clip(max=len(self.rates) - 1)]
        if quantile < 0.5 and self.may_end:
            return np.asarray(seen)
        scores = -special.ndtri((rates / self.rates[-1]).clip(1e-300, 1 - 1e-9))
        return np.asarray(np.max([seen, *(fit.height(scores, quantile) for fit in self.fits)], 0))


def fit_tail(heights: Floats, counts: Floats, seconds: float, like: Tail | None = None) -> Tail:
    """The distribution of peaks, given in descending order, from so many `seconds` of record.

    `heights` are from the load's zero, and `counts` is how many peaks each stands for in the duty
    mix. The worst 40 % are fitted, and then ever fewer while the distribution does not describe
    them, as where light and heavy work are mixed. A distribution that describes the worst 80 %
    counts where it reaches further. For one machine, `like` is the tail of all, whose shape it is
    likely to share.
    """
    rates, size = np.cumsum(counts) / seconds, len(heights)
    if size < MIN_PEAKS:
        return Tail(heights, rates)
    fitted = min(max(int(_TAIL_SHARE * size), _FEWEST_FITTED), _MOST_FITTED, size - 1)
    others, is_irregular, first = like.fits if like else (), False, fitted
    while heights[0] > heights[fitted]:
        tail = _posterior(heights, counts, fitted, others[0] if others else None)
        is_irregular = is_irregular or tail.stands_apart
        if fitted >= MIN_PEAKS and (
            tail.stands_apart or (tail.misfits and fitted >= 2 * _FEWEST_FITTED)
        ):
            fitted //= 2
            continue
        fits, most = [tail], int(_BODY_SHARE * size)
        if int(_TAIL_SHARE * size) == fitted and len(others) != 1:
            body = _posterior(heights, counts, most, others[-1] if others else None)
            fits += [] if body.stands_apart or body.misfits else [body]
        may_end = piles_up(heights) or (tail.is_lightest and fitted < first)
        return Tail(heights, rates, fitted, is_irregular, tuple(fits), may_end)
    return Tail(heights, rates, fitted)


def piles_up(heights: Floats) -> bool:
    """Whether peaks, in descending order, crowd under a ceiling as no open-ended tail would.

    Either several stand at the very top, or the worst tenth passes its threshold by far less than
    a normal one would. The limits are judgements: they mistake about 1 normal record in 100.
    """
    size = len(heights)
    if size < 4 * MIN_PEAKS:
        return False
    tenth, middle, low = heights[[size // 10, size // 2, 9 * size // 10]]
    at_the_top = np.count_nonzero(heights > heights[0] - 0.02 * (heights[0] - low))
    normal_excess = 0.369 * (tenth - middle)
    shortfall = max(0.6, 3.3 / math.sqrt(size // 10))
    excess = float(heights[: size // 10].mean() - tenth)
    return bool(at_the_top >= max(6, size // 200) or excess < normal_excess * math.exp(-shortfall))


def _posterior(
    heights: Floats, weights: Floats, fitted: int, like: _Posterior | None
) -> _Posterior:
    """Of the worst `fitted` peaks, on a grid of k and s. The prior of ln s is even."""
    threshold, counts = float(heights[fitted]), weights[:fitted]
    excess = heights[:fitted] - threshold
    first = -float(special.ndtri((counts.sum() + weights[fitted] / 2) / weights.sum()))
    shares = counts / counts.sum()
    size = 1 / float(shares @ shares)
    # Neighbouring peaks are merged, though not the worst ones.
    starts = np.unique((len(excess) * (np.arange(_GROUPS) / _GROUPS) ** 2).astype(int))
    masses = np.add.reduceat(shares, starts)
    groups = np.add.reduceat(shares * excess, starts) / masses
    best = np.full((len(_POWERS), 1), float(shares @ excess))
    # Each k has a grid of s around its own best value, which two coarser grids find.
    for offsets in (0.7 * _SCALES[::2], 0.1 * _SCALES[::2], _SCALES / math.sqrt(size)):
        scales = best * np.exp(offsets)
        laws = _Excesses(
            first, _IS_WEIBULL[:, None, None], _POWERS[:, None, None], scales[:, :, None]
        )
        likelihood = size * laws.log_density(groups) @ masses
        best = np.take_along_axis(scales, likelihood.argmax(axis=1)[:, None], 1)
    relative = np.exp(likelihood - likelihood.max())
    priors = np.array(
        [_OPEN_PRIOR[:, None] + it for it in (0 * scales, _classical(scales, threshold))]
    )
    if like:
        shared = [
            np.bincount(like.shapes, it, len(_POWERS)) for it in (like.open, like.estimate_weights)
        ]
        priors = _OWN_SHAPE * priors + (1 - _OWN_SHAPE) * np.array(shared)[:, :, None]
    open_, estimate_weights = relative * priors
    shape, scale = np.nonzero(
        np.maximum(open_ / open_.max(), estimate_weights / estimate_weights.max()) > 1e-4
    )
    laws = _Excesses(first, _IS_WEIBULL[shape], _POWERS[shape], scales[shape, scale])
    open_, estimate_weights = (
        each[shape, scale] / each[shape, scale].sum() for each in (open_, estimate_weights)
    )
    stands_apart = open_ @ (laws.passing(excess[:1]) / shares[0]).clip(max=1) < _UNLIKELY
    at = np.unravel_index(likelihood.argmax(), likelihood.shape)
    misfit = _misfit(
        _Excesses(first, _IS_WEIBULL[at[0]], _POWERS[at[0]], scales[at]), excess, shares
    )
    return _Posterior(
        threshold,
        laws,
        shape,
        estimate_weights,
        open_,
        bool(stands_apart),
        misfit > _MISFIT,
        at[0] in (0, len(_NORMAL_POWERS)),
    )


def _classical(scales: Floats, threshold: float) -> Floats:
    """The prior weights of normal, exponential and lognormal peaks, on the grid of k and s."""
    weights = np.zeros_like(scales)
    weights[0] = _NORMAL
    weights[_IS_WEIBULL & np.isclose(_POWERS, 1)] = _EXPONENTIAL
    if threshold > 0:
        # Lognormal peaks from zero have k = s/u. A dead load beneath the lifts raises it a little.
        centre = 1.1 * scales / threshold
        spread = 0.15 * centre + 0.01
        density = np.exp(-(((_POWERS[:, None] - centre) / spread) ** 2) / 2) / spread
        weights += _LOGNORMAL * density / math.sqrt(2 * math.pi) * (_WIDTHS * ~_IS_WEIBULL)[:, None]
    return weights


def _misfit(law: _Excesses, excess: Floats, shares: Floats) -> float:
    """The Anderson–Darling statistic [Anderson 1954]. Equal peaks share a rank, as if rounded."""
    chances, groups = np.unique(law.passing(excess), return_inverse=True)
    masses = np.bincount(groups, shares)
    ranks = np.cumsum(masses) - masses / 2
    middle = (ranks + chances) / 2
    return float(masses @ ((ranks - chances) ** 2 / (middle * (1 - middle))) / (shares @ shares))
