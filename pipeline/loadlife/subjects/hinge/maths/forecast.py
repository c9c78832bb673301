"""The forecast's confidence bound: laws drawn from the bench's fit, with the field's margin.

The estimate is an ordinary `HingeService` on the pooled law. Each drawn law is worked out on a few
bins of load only, and so is the pooled one, so the error of binning cancels in their ratio.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats
from loadlife.subjects.bench.maths.family import WearLaws
from loadlife.subjects.bench.maths.wear_model import TabulatedLaw, WearModel
from loadlife.subjects.hinge.maths.bounds import AS_RECORDED, Margins, MoreRecords, field_margins
from loadlife.subjects.hinge.maths.life import HingeService, View
from loadlife.subjects.hinge.maths.load import Load

# The bins of load: by share of hinges where each keeps one load, and else by share of wear.
_BIN_EDGES = special.ndtr(np.array([-1.5, -0.5, 0.3, 0.9, 1.4, 1.9, 2.5, 3.1, 3.8]))
_WEAR_EDGES = np.linspace(0, 1, 13)[1:-1]
_SOLVED_AT = (0.02, 0.5, 0.9, 0.99, 0.9999)
"""The shares at which the draws are solved, besides those asked for. The rest are interpolated."""
_MOST_COMPONENTS = 12  # more machines are grouped by their rates
_HALVINGS = 6  # of the bracket around a quantile, before it is read from a line


@dataclass(frozen=True)
class Forecast:
    """`draws` are the laws that the bench allows; None for one that is taken as known.

    `shares` are those whose bounds must be exact.
    """

    service: HingeService
    view: View
    draws: WearLaws | None = None
    shares: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        model: WearModel,
        paper: HingeService,
        view: View,
        shares: tuple[float, ...] = (),
        scatter: str | None = None,
    ) -> Forecast:
        """The service `paper` under the family, or under its laws of one `scatter` only."""
        allowance = paper.allowance.mean
        law, lognormal = model.pooled(allowance, scatter)
        service = replace(paper, wear=law, scatter=lognormal)
        return cls(service, view, model.draws(allowance, scatter), shares)

    @property
    def law(self) -> TabulatedLaw:
        assert isinstance(self.service.wear, TabulatedLaw)
        return self.service.wear

    @property
    def has_bound(self) -> bool:
        """Something behind it is a finite sample."""
        service = self.service
        sampled = math.isfinite(service.load.size) or service.usage_error or service.machines
        return self.draws is not None or bool(sampled)

    def margins(
        self, shares: Floats, confidence: float, more: MoreRecords = AS_RECORDED
    ) -> Margins:
        """The rates that these shares of hinges stay below, in the bench's unit, with margins."""
        found = field_margins(self.service, self.view, shares, confidence, more)
        if self.draws is None:
            return found
        ratios = np.exp(self.log_rate_quantiles(shares, confidence))
        wearing = np.where(np.isfinite(found.rates), found.rates, 0.0)
        return replace(found, bench=wearing * np.maximum(ratios - 1, 0.0))

    def log_rate_quantiles(self, shares: Floats, level: float) -> Floats:
        """For each share, ln(drawn rate / estimate) that the `level` of the draws stay below."""
        if self.draws is None:
            return np.zeros(len(shares))
        deviates, ratios = self._solved
        logs = np.log(np.quantile(ratios, level, axis=0))
        return np.asarray(np.interp(special.ndtri(shares), deviates, logs))

    def log_rate_ratios(self, share: float) -> Floats:
        """For each draw, ln(its rate / the estimate) at one of `shares`; empty without draws."""
        if self.draws is None:
            return np.zeros(0)
        deviates, ratios = self._solved
        return np.asarray(np.log(ratios[:, np.abs(deviates - special.ndtri(share)).argmin()]))

    @cached_property
    def _solved(self) -> tuple[Floats, Floats]:
        deviates = special.ndtri(sorted({*_SOLVED_AT, *self.shares}))
        return deviates, self.rate_ratios(deviates)

    def rate_ratios(self, deviates: Floats) -> Floats:
        """A row for each draw: its quantiles of the rate at these deviates over the estimate's."""
        assert self.draws is not None
        weights, means, sds = self._components
        share = self.service.lognormal_share
        lognormal = np.concatenate([[False, True], self.draws.lognormal])
        rows = np.concatenate([[0], np.arange(len(means))])
        allowance = self.service.allowance
        sds = np.hypot(sds, means * allowance.sd / allowance.mean)
        logs = _log_quantiles(weights, means[rows], sds[rows], lognormal, deviates)
        return np.asarray(np.exp(logs[2:] - (1 - share) * logs[0] - share * logs[1]))

    def lives_under(self, laws: WearLaws, shares: Floats) -> Floats:
        """A row for each of these laws: the lives of these shares, in the bench's unit."""
        ratios = replace(self, draws=laws).rate_ratios(special.ndtri(shares))
        return self.service.gamma_lives(shares, self.view) / ratios

    def wear_shares_outside(self) -> tuple[float, float]:
        """The shares of the wear that loads below and above the tested ones do."""
        bins, tested = self.service.load.histogram(), self.law.tested
        wear, loads = bins.weights * self.law.mean(bins.values), np.abs(bins.values)
        # A load that equals a tested one may miss it by a last bit after a formula.
        below, above = loads < tested.low * (1 - 1e-9), loads > tested.high * (1 + 1e-9)
        return float(wear[below].sum() / wear.sum()), float(wear[above].sum() / wear.sum())

    def mean_rate_error(self) -> float:
        """The relative standard error of the mean rate, from the bench."""
        if self.draws is None:
            return 0.0
        weights, means, _ = self._components
        # Half of the central 68 %: with few specimens the draws have no finite variance.
        low, high = np.quantile(np.log(means[1:] @ weights), special.ndtr([-1, 1]))
        return float(high - low) / 2

    @cached_property
    def _components(self) -> tuple[Floats, Floats, Floats]:
        """Weights, then means and sds with a row for the pooled law and one for each draw."""
        service = self.service
        if self.view == "drawn":
            weights, means, sds, spreads = self._binned(service.load, _BIN_EDGES, by_wear=False)
            return weights, means, np.hypot(sds, means * spreads)
        weights, means, sds, _ = self._binned(service.load, _WEAR_EDGES, by_wear=True)
        mean, sd = (means @ weights)[:, None], (sds @ weights)[:, None]
        if self.view == "averaged":
            return np.ones(1), mean, sd
        # A law's error at the fleet's loads stands for its error at each machine's.
        machines = service.rates("by-machine")
        order = np.argsort(machines.means)
        groups = np.array_split(order, min(len(order), _MOST_COMPONENTS))
        levels = np.array([machines.means[group].mean() for group in groups])
        widths = np.array([machines.sds[group].mean() for group in groups])
        sizes = np.array([len(group) for group in groups]) / len(order)
        return sizes, mean / mean[0] * levels, sd / sd[0] * widths

    def _binned(
        self, load: Load, edges: Floats, *, by_wear: bool
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The bins' weights, means and sds, and the cv that the load within each bin adds."""
        assert self.draws is not None
        law, points = self.law, load.points(self.law)
        weights, means = points.weights, law.mean(points.values)
        wear = weights * means
        before = np.cumsum(wear if by_wear else weights)
        bins = np.searchsorted(edges, np.concatenate([[0], before[:-1]]) / before[-1])

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(bins, values))

        filled = summed(weights) > 0
        share, worn = summed(weights)[filled], np.maximum(summed(wear)[filled], 1e-100)
        loads = np.maximum(summed(wear * np.abs(points.values))[filled] / worn, law.loads[1])
        spread = np.sqrt(np.maximum(summed(wear * means)[filled] * share / worn**2 - 1, 0))
        drawn_means, drawn_sds = self.draws.at(loads)
        pooled = law.mean(loads)
        scale = worn / share / pooled
        sds = np.maximum(np.vstack([np.sqrt(law.variance(loads)), drawn_sds]), 1e-9 * pooled)
        return share, np.vstack([pooled, drawn_means]) * scale, sds * scale, spread


def _log_quantiles(
    weights: Floats, means: Floats, sds: Floats, lognormal: Bools, deviates: Floats
) -> Floats:
    """Of mixtures of normal or lognormal laws: a row for each mixture, a column for each share."""
    is_log, means = lognormal[:, None], np.maximum(means, 1e-200)
    log_sds = np.sqrt(np.log1p(np.minimum(sds / means, 1e9) ** 2)) + 1e-12
    centres = np.where(is_log, np.log(means) - log_sds**2 / 2, means)[:, None]
    widths = np.where(is_log, log_sds, sds + 1e-200)[:, None]
    ends = centres + deviates[:, None] * widths
    # A normal law's low quantiles are below zero, where only the longest lives lie.
    least = 0.01 * means[:, None]
    ends = np.where(is_log[..., None], ends, np.log(np.maximum(ends, least)))
    low, high = ends.min(axis=2), ends.max(axis=2)
    if len(weights) == 1:
        return np.asarray(low)

    def excess(logs: Floats) -> Floats:
        at = np.where(is_log, logs, np.exp(np.minimum(logs, 300)))[..., None]
        above = special.ndtr((centres - at) / widths) @ weights
        return np.asarray(-special.ndtri(np.clip(above, 1e-12, 1 - 1e-12)) - deviates)

    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = excess(middle) < 0
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    under, over = excess(low), excess(high)
    share = np.divide(under, under - over, out=np.zeros_like(low), where=over > under)
    return np.asarray(low + (high - low) * np.clip(share, 0, 1))
