"""Lower confidence bounds on hinge life, from the finite bench and the finite field record.

Each source gives a margin above the estimated rate, and the two are joined in quadrature. The
bench's margin is that of a normal tolerance limit, carried over to a fitted law: the true D is
the fitted one times ν/χ², with ν by Satterthwaite at the loads that decide the quantile, and
the true mean terms are normal about the fitted ones. Nothing is sampled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.bench.maths.wear_law import WearLaw
from loadlife.subjects.hinge.maths.life import HingeService, View
from loadlife.subjects.hinge.maths.rates import Rates, normal_density

# Quadrature nodes over the normal deviate that gives the true variance.
_DEVIATES = np.linspace(-4.4, 4.4, 23)
_WEIGHTS = normal_density(_DEVIATES) / normal_density(_DEVIATES).sum()


@dataclass(frozen=True)
class Margins:
    """Estimated quantiles of the equivalent rate, and how far above them the truth may lie."""

    rates: Floats
    bench: Floats
    field: Floats

    @property
    def upper(self) -> Floats:
        return self.rates + np.hypot(self.bench, self.field)


@dataclass(frozen=True)
class MoreRecords:
    """Factors on the recorded hours and on the number of machines, to plan further work."""

    hours: float = 1.0
    machines: float = 1.0


AS_RECORDED = MoreRecords()


@dataclass(frozen=True)
class PaperEstimate:
    """The paper's law under one view of the load. It answers like a `Forecast`."""

    service: HingeService
    view: View

    @property
    def has_bound(self) -> bool:
        wear = self.service.wear
        return isinstance(wear, WearLaw) and wear.mean_covariance is not None

    def margins(self, shares: Floats, confidence: float) -> Margins:
        """The rates that these shares of hinges stay below, in the bench's unit, with margins."""
        return margins(self.service, self.view, shares, confidence)


def margins(service: HingeService, view: View, shares: Floats, confidence: float) -> Margins:
    """For the paper's law, in the bench's unit of rate. A stated law's bench margin is zero.

    [Meeker and others 2017, chapter 4], with the freedom of [Satterthwaite 1946].
    """
    found = field_margins(service, view, shares, confidence)
    is_finite, bench = np.isfinite(found.rates), np.zeros(len(shares))
    if is_finite.any() and isinstance(service.wear, WearLaw):
        quantiles = _Quantiles(
            service.rates(view), shares[is_finite], found.rates[is_finite], confidence
        )
        bench[is_finite] = _bench_margin(quantiles, service.wear)
    return replace(found, bench=bench)


def field_margins(
    service: HingeService,
    view: View,
    shares: Floats,
    confidence: float,
    more: MoreRecords = AS_RECORDED,
) -> Margins:
    """What the records alone leave open, in the bench's unit of rate. [Woodruff 1952]"""
    rates = service.rates(view)
    estimates = rates.quantiles(shares)
    is_finite = np.isfinite(estimates)
    bench, field = np.zeros(len(shares)), np.zeros(len(shares))
    if is_finite.any():
        quantiles = _Quantiles(rates, shares[is_finite], estimates[is_finite], confidence)
        usage_error = service.usage_error / math.sqrt(more.hours * more.machines)
        relative_usage = special.ndtri(confidence) * usage_error * estimates[is_finite]
        field[is_finite] = np.maximum(_field_margin(quantiles, service, view, more), relative_usage)
    return Margins(estimates, bench, field)


@dataclass(frozen=True)
class _Quantiles:
    rates: Rates
    shares: Floats
    values: Floats
    confidence: float


def _bench_margin(wanted: _Quantiles, wear: WearLaw) -> Floats:
    rates = wanted.rates
    if wear.mean_covariance is None or wear.variance_covariance is None:
        return np.zeros_like(wanted.values)
    if not wear.variance_covariance.any():
        return np.zeros_like(wanted.values)
    influence = rates.influence(wanted.values, np.ones_like(wanted.values)) + 1e-12 * rates.weights
    sd_variance = _quadratic_form(influence @ rates.sd_design, wear.variance_covariance)
    freedom = (influence @ rates.sds) ** 2 / (2 * sd_variance)
    # A polynomial D is kept only if it is positive, which weeds out its lowest estimates. One
    # more degree of freedom allows for that: without it, 3 × 3 benches are covered 95 % of times.
    factors = _variance_factors(freedom + (len(wear.variance_terms) > 1))
    centres = rates.quantiles(np.repeat(wanted.shares, len(_DEVIATES)), factors.ravel())
    slopes = rates.influence(centres, factors.ravel()) @ rates.mean_design
    errors = np.sqrt(factors * _quadratic_form(slopes, wear.mean_covariance).reshape(factors.shape))
    upper = _upper_limit(centres.reshape(factors.shape), errors, wanted.confidence)
    return np.maximum(upper - wanted.values, 0.0)


def _field_margin(
    wanted: _Quantiles, service: HingeService, view: View, more: MoreRecords
) -> Floats:
    """The larger of what the record's length and what the number of machines leave open."""
    size = service.load.size * more.hours * more.machines
    machines = len(service.machines) * more.machines
    if math.isinf(size) and not machines:
        return np.zeros_like(wanted.values)
    drawn, groups = service.rates("drawn"), service.machine_rates()
    if view == "drawn":
        # Woodruff's limit: bound the share of hinges above the rate, then go back to the rate.
        at_loads = drawn.component_shares_above(wanted.values)
        at_machines = [_with_allowance(one, drawn).share_above(wanted.values) for one in groups]
    else:
        deviates = special.ndtri(wanted.shares)[:, None]
        at_loads = drawn.means + deviates * drawn.sds
        at_machines = [(one.means + deviates * one.sds) @ one.weights for one in groups]
    spread = np.sqrt((at_loads - (at_loads @ drawn.weights)[:, None]) ** 2 @ drawn.weights)
    margin = spread * _t_over_root(size, wanted.confidence)
    if view == "by-machine":
        return np.maximum(margin, _machines_margin(wanted, machines))
    if len(groups) > 1:
        between = np.std(at_machines, axis=0, ddof=1) * _t_over_root(machines, wanted.confidence)
        margin = np.maximum(margin, between)
    if view == "averaged":
        return margin
    deviates = special.ndtri(wanted.shares)
    shifted = special.ndtr(np.minimum(deviates + margin / normal_density(deviates), 7.0))
    return np.where(margin > 0, np.maximum(drawn.quantiles(shifted) - wanted.values, 0.0), 0.0)


def _with_allowance(rates: Rates, other: Rates) -> Rates:
    return replace(rates, allowance=other.allowance)


def _machines_margin(wanted: _Quantiles, count: float) -> Floats:
    """A tolerance limit with the machines as a normal sample: one not recorded may be worse."""
    rates = wanted.rates
    between = float(rates.means.var(ddof=1)) * _variance_factors(np.array([count - 1]))
    within = float(np.mean(rates.sds**2)) + (rates.mean * rates.allowance.sd) ** 2
    deviates = special.ndtri(wanted.shares)[:, None]
    centres = rates.mean + deviates * np.sqrt(between + within)
    upper = _upper_limit(centres, np.sqrt(between / count), wanted.confidence)
    estimate = rates.mean + deviates[:, 0] * math.sqrt(rates.means.var() + within)
    return np.asarray(np.maximum(upper - estimate, 0.0))


def _t_over_root(size: float, confidence: float) -> float:
    """The margin of a mean of `size` observations, in standard deviations of one."""
    if math.isinf(size):
        return 0.0
    return float(special.stdtrit(max(size - 1, 1), confidence)) / math.sqrt(max(size, 1))


def _variance_factors(freedom: Floats) -> Floats:
    """The true variance over its estimate, ν/χ², at each quadrature node: a row for each ν."""
    half = np.clip(freedom, 1.0, 1e6)[:, None] / 2
    return np.asarray(half / special.gammaincinv(half, special.ndtr(_DEVIATES)))


def _quadratic_form(rows: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.maximum(np.sum(rows @ matrix * rows, axis=1), 1e-300))


def _upper_limit(centres: Floats, errors: Floats, confidence: float) -> Floats:
    """For each row, the `confidence` quantile of a mixture of normal laws over the nodes."""
    errors = np.maximum(errors, 1e-300)
    ends = centres + special.ndtri(confidence) * errors
    low, high = ends.min(axis=1), ends.max(axis=1)
    for _ in range(56):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            is_low = special.ndtr((middle[:, None] - centres) / errors) @ _WEIGHTS < confidence
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.asarray(high)


def field_rate_error(service: HingeService, view: View, load_factor: float = 1.0) -> float:
    """The standard error of the mean rate that the records leave, in the bench's unit."""
    rates, drawn = service.rates(view, load_factor), service.rates("drawn", load_factor)
    variance = float(drawn.weights @ (drawn.means - drawn.mean) ** 2) / service.load.size
    if view == "by-machine":
        variance = max(variance, float(rates.means.var(ddof=1)) / len(rates.means))
    return max(math.sqrt(variance), service.usage_error * rates.mean)
