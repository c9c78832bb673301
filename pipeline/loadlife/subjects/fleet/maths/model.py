"""Fit the fleet's wear model: its priors, and draws of its parameters given the inspections.

`fleet_filter` states the model.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.fleet.maths import filter as model
from loadlife.subjects.fleet.maths.filter import Paths
from loadlife.subjects.fleet.maths.lives import Lines, Lives, ages, noise_scale
from loadlife.subjects.fleet.maths.sampler import LogDensity, find_peak, sample

WALKERS = 256
MAX_FITTED_READINGS = 16_000
"""More would no longer narrow any hinge's forecast; an even sample of the lives is fitted."""

Evidence = Literal["slopes", "levels", "too-few-readings", "no-wear-seen"]

_FREEDOM = 4
# What the bench or the user states gets Student's tails, so that inspections can overrule it.
_HEAVY_TAILED = [model.RATE, model.START, model.LOAD_EFFECT]
# A half-Student density rises as sd ** 1 on a log scale; less leaves more belief in none at all.
_RISE = 0.5
# The sd of the log of field rate over bench rate that is expected before any inspection.
_BENCH_DOUBT = 0.3
# Parameters with a half-Student prior, which allows zero, as a share of the allowance.
_SCATTERS = {model.NOISE: 0.02, model.WANDER: 0.1, model.START_SD: 0.04}
# Keeps the likelihood of noise-free lines finite.
_LEAST_NOISE = 2e-4


@dataclass(frozen=True)
class BenchPrior:
    """For each hinge, the mean and sd of the rate that the bench expects on its machine."""

    mean: Floats
    sd: Floats
    relative_error: float
    """The standard error of the means, as a share of them."""


@dataclass(frozen=True)
class FleetModel:
    lives: Lives
    paths: Paths
    thetas: Floats
    """Equally likely parameter sets, as [draw, parameter]."""
    time_scale: float
    """The age that is 1 in `paths`."""
    zero: float
    """The wear that is 0 in `paths`; the allowance is 1."""

    @property
    def limit(self) -> float:
        return (self.lives.limit - self.zero) / self.lives.allowance

    @property
    def new_wear(self) -> Floats:
        """The level of a new, run-in bushing under each parameter set.

        Where few ages are right the model does not learn it, and the lowest reading stands in.
        """
        surely, perhaps = (
            np.mean(self.paths.anchor == kind) for kind in (model.SURELY, model.PERHAPS)
        )
        learnt = surely + perhaps * self.thetas[:, model.ANCHORED] > 0.5
        return np.where(learnt, self.thetas[:, model.START], self.limit - 1)

    @property
    def rate_scale(self) -> float:
        return self.lives.allowance / self.time_scale


def evidence_of_wear(lives: Lives, initial: float | None) -> Evidence:
    """What shows how fast the fleet wears: repeated readings, wear against age, or nothing."""
    lines = lives.lines
    total = float(lines.spread.sum())
    if total and lines.slope @ lines.spread > 2 * lives.noise * math.sqrt(total):
        return "slopes"
    age, trusted = ages(lives, initial)
    aged = trusted[lives.life]
    if _wear_grows_with_age(age[aged], lives.wear[aged], lives.noise, initial):
        return "levels"
    return "no-wear-seen" if total else "too-few-readings"


def _wear_grows_with_age(age: Floats, wear: Floats, noise: float, initial: float | None) -> bool:
    if initial is not None:
        return bool(age @ (wear - initial) > 2 * noise * math.sqrt(age @ age))
    if np.unique(age).size < 3 or age.size < 8:
        return False
    line = Lines.through(np.zeros(age.size, dtype=np.int64), age, wear)
    scatter = max(float(np.std(wear - line.slope[0] * age, ddof=2)), noise)
    return bool(line.slope[0] * math.sqrt(line.spread[0]) > 4 * scatter)


def fit_fleet(
    lives: Lives, initial: float | None, bench: BenchPrior | None, rng: np.random.Generator
) -> FleetModel | None:
    """None where neither a bench nor the inspections tell how fast the hinges wear."""
    evidence = evidence_of_wear(lives, initial)
    if bench is None and evidence not in ("slopes", "levels"):
        return None
    age, trusted = ages(lives, initial)
    anchor = np.where(trusted, model.SURELY if evidence == "levels" else model.PERHAPS, model.NEVER)
    nominal = _nominal_start(lives, age, trusted)
    kept = np.ones(age.size, dtype=np.bool_)
    if nominal is not None:
        # A start that is typed alike for all is no measurement, and would pass for a perfect gauge.
        typed = trusted & (age[lives.first] == 0)
        kept[lives.first[typed & (lives.sizes > 1)]] = False
        anchor[typed] = np.where(lives.sizes[typed] > 1, model.SURELY, model.NEVER)
    rough_rate = _rough_rate(lives, age, initial, bench, evidence)
    last_ages = age[lives.last]
    time_scale = float(np.median(last_ages[last_ages > 0])) if last_ages.any() else 0.0
    time_scale = time_scale or lives.allowance / rough_rate
    zero, rate_scale = float(lives.wear.min()), lives.allowance / time_scale
    paths = Paths(
        age[kept] / time_scale,
        (lives.wear[kept] - zero) / lives.allowance,
        np.append(0, np.cumsum(np.bincount(lives.life[kept]))),
        anchor,
        *_bench_pattern(lives, bench),
        np.full(anchor.size, rough_rate / rate_scale),
    )
    prior = _prior(lives, initial, nominal, bench, rough_rate, rate_scale)
    paths, thetas = _posterior(paths, prior, rng)
    return FleetModel(lives, paths, thetas, time_scale, zero)


def _nominal_start(lives: Lives, age: Floats, trusted: Bools) -> float | None:
    new = lives.wear[lives.first][trusted & (age[lives.first] == 0)]
    return float(new[0]) if new.size and np.ptp(new) == 0 and (new.size > 1 or not new[0]) else None


def _rough_rate(
    lives: Lives, age: Floats, initial: float | None, bench: BenchPrior | None, evidence: Evidence
) -> float:
    if evidence == "slopes":
        return float(np.average(lives.lines.slope, weights=lives.lines.spread))
    if bench is not None:
        return float(bench.mean.mean())
    rise = lives.wear - (lives.wear.min() if initial is None else initial)
    return max(float(age @ rise), lives.noise * float(age.sum())) / float(age @ age)


def _bench_pattern(lives: Lives, bench: BenchPrior | None) -> tuple[Floats, Floats]:
    if bench is None:
        return np.zeros(lives.first.size), np.zeros(lives.first.size)
    hinge, variance = lives.hinge[lives.first], (bench.sd / bench.mean) ** 2
    effect: Floats = np.log(bench.mean / bench.mean.mean())
    return effect[hinge], (variance - variance.min())[hinge]


@dataclass(frozen=True)
class _Prior:
    """Each parameter is `centre + width·u` on its own unbounded scale, with u near the normal."""

    centre: Floats
    width: Floats
    least_noise: float
    start_is_before_running_in: bool

    def parameters(self, u: Floats) -> Floats:
        free = self.centre + self.width * u
        thetas = np.exp(free.clip(-25, 12))
        thetas[:, model.NOISE] = np.hypot(thetas[:, model.NOISE], self.least_noise)
        # Steady wear is straight: half of the belief is within 2 % of that, and 7 % beyond 15 %.
        bend = 0.012 * np.sinh(free[:, model.EXPONENT].clip(-5.5, 5.5))
        thetas[:, model.EXPONENT] = np.exp(bend)
        thetas[:, model.RATE_CV] = thetas[:, model.RATE_CV].clip(1e-4, model.MAX_RATE_CV)
        thetas[:, model.RUNNING_IN_AGE] /= 1 + 4 * thetas[:, model.RUNNING_IN_AGE]
        for share in (model.ANCHORED, model.RUNNING_IN):
            thetas[:, share] /= 1 + thetas[:, share]
        thetas[:, model.LOAD_EFFECT] = free[:, model.LOAD_EFFECT].clip(-10, 10)
        # What looks like wander over a few inspections may last, so drift is never the smaller.
        thetas[:, model.DRIFT] = np.hypot(thetas[:, model.DRIFT], thetas[:, model.WANDER]).clip(
            max=1.5
        )
        thetas[:, model.QUICKENING] = (
            thetas[:, model.QUICKENING].clip(max=3) * thetas[:, model.RATE]
        )
        thetas[:, model.START] = free[:, model.START]
        if self.start_is_before_running_in:
            thetas[:, model.START] += thetas[:, model.RUNNING_IN]
        return np.asarray(thetas)

    def log_density(self, u: Floats) -> Floats:
        terms = -(u**2) / 2
        terms[:, _HEAVY_TAILED] = (
            -(_FREEDOM + 1) / 2 * np.log1p(u[:, _HEAVY_TAILED] ** 2 / _FREEDOM)
        )
        logs = u[:, list(_SCATTERS)]
        tail = np.logaddexp(0, 2 * logs - math.log(_FREEDOM))
        terms[:, list(_SCATTERS)] = _RISE * logs - (_FREEDOM + _RISE) / 2 * tail
        return np.asarray(terms.sum(axis=1))


def _prior(
    lives: Lives,
    initial: float | None,
    nominal: float | None,
    bench: BenchPrior | None,
    rough_rate: float,
    rate_scale: float,
) -> _Prior:
    zero, gauge = (
        float(lives.wear.min()),
        noise_scale(lives.wear, lives.allowance) / lives.allowance,
    )
    known = initial if nominal is None else nominal
    if known is None:
        below = min(max(zero / lives.allowance, 0.0), 1.0)
        start = (-below / 2, below / 2 + 0.05 * gauge)
    else:
        start = ((known - zero) / lives.allowance, (0.01 if nominal is None else 0.002) * gauge)
    rate, rate_cv = (math.log(rough_rate / rate_scale), 1.5), 0.35
    if bench is not None:
        doubt = math.hypot(_BENCH_DOUBT, min(bench.relative_error, 1.0))
        rate = (math.log(bench.mean.mean() / rate_scale), doubt)
        # A field is never as uniform as a bench.
        rate_cv = math.hypot(min(float((bench.sd / bench.mean).min()), 1.0), 0.15)
    # Two readings cannot tell running-in from wear, and to assume some would lengthen the life.
    running_in = (math.log(1e-3 * gauge), 2.5) if lives.sizes.max() > 2 else (-20.0, 1.0)
    # Wear that is counted from zero starts there exactly; a nominal clearance does not.
    start_sd = _SCATTERS[model.START_SD] * gauge * (0.1 if known == 0 else 1)
    settings = {index: (math.log(scale), 1.0) for index, scale in _SCATTERS.items()} | {
        model.NOISE: (math.log(_SCATTERS[model.NOISE] * gauge), 1.0),
        model.START_SD: (math.log(start_sd), 1.0),
        model.DRIFT: (math.log(0.015), 1.8),
        model.QUICKENING: (math.log(0.002), 2.5),
        model.RATE: rate,
        model.RATE_CV: (math.log(rate_cv), 0.7),
        model.EXPONENT: (0.0, 1.8),
        model.START: start,
        model.ANCHORED: (2.0, 3.0),
        model.RUNNING_IN: running_in,
        model.RUNNING_IN_AGE: (math.log(0.04), 1.0),
        model.LOAD_EFFECT: (1.0, 0.4),
    }
    centre, width = np.array([settings[index] for index in range(len(settings))]).T
    return _Prior(centre, width, _LEAST_NOISE * gauge, nominal is not None)


def _posterior(paths: Paths, prior: _Prior, rng: np.random.Generator) -> tuple[Paths, Floats]:
    """The paths with each life's own pace, and the parameter draws."""
    count = paths.anchor.size
    share = MAX_FITTED_READINGS / paths.age.size
    fitted = np.sort(rng.permutation(count)[: max(round(share * count), 30)])
    scouts = fitted[:: math.ceil(fitted.size / 200)]
    density = _log_posterior(paths, scouts, prior)
    peaks = np.array([find_peak(density, start) for start in _starts(paths, prior)])
    peak = peaks[np.argmax(density(peaks))]
    paths = paths._replace(pace=_paces(paths, prior.parameters(peak[None])))
    density = _log_posterior(paths, fitted, prior)
    # The more readings, the nearer the posterior is to normal, and the fewer rounds it needs.
    rounds = int(np.clip(8000 / paths.age.size, 4, 40))
    return paths, prior.parameters(sample(density, find_peak(density, peak), WALKERS, rounds, rng))


def _starts(paths: Paths, prior: _Prior) -> Floats:
    """With and without running-in, which can pass for curvature; both at the observed rate."""
    starts = np.zeros((2, prior.centre.size))
    starts[:, model.RATE] = (np.log(paths.pace[0]) - prior.centre[model.RATE]) / prior.width[0]
    starts[1, model.RUNNING_IN] = 1.8
    return starts


def _log_posterior(paths: Paths, lives: Ints, prior: _Prior) -> LogDensity:
    surely = np.count_nonzero(paths.anchor[lives] == model.SURELY)

    def log_density(u: Floats) -> Floats:
        thetas = prior.parameters(u)
        values = prior.log_density(u) + model.log_likelihoods(paths, lives, thetas)
        # Lives that were surely new at zero make it likelier that the others were.
        values += surely * np.log(thetas[:, model.ANCHORED])
        return np.where(np.isfinite(values), values, -1e100)

    return log_density


def _paces(paths: Paths, theta: Floats) -> Floats:
    """The fleet's rate, but for lives that are far from it.

    Each life's own rate would feed its chance errors back into its weight: on gamma processes
    that put the median life above the truth for 60 % of hinges.
    """
    middle = np.zeros((1, 1, 4))
    rates = model.draw_states(paths, np.arange(paths.anchor.size), theta, middle)[1, :, 0]
    usual = float(np.median(rates))
    return np.asarray(rates * usual / rates.clip(usual / 1.6, usual * 1.6)).clip(0.2 * usual)
