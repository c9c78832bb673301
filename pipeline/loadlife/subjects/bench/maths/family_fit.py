"""Fit every law of the family to the specimens' rates, and weigh the laws by their evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np
from scipy import special
from statsmodels.regression.linear_model import WLS

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError
from loadlife.subjects.bench.maths.family import FamilyScatter, LawShape, LoadFrame, WearLaws
from loadlife.subjects.bench.maths.regression import (
    FIT_FAILURES,
    LEAST_SCATTER,
    LawModel,
    Regression,
    quietly,
    regress,
    with_specimen_levels,
)
from loadlife.subjects.bench.maths.wear_law import LoadRange
from loadlife.subjects.bench.maths.wear_levels import group_levels

# The scatter's distribution, the power of the mean that its sd follows, and the prior. The priors
# are judgements: wear nearly always scatters in proportion to its mean, and is more often skewed.
_SCATTERS: tuple[tuple[FamilyScatter, float, float], ...] = (
    ("lognormal", 1.0, 0.6),
    ("normal", 1.0, 0.34),
    ("normal", 0.5, 0.03),
    ("normal", 0.0, 0.03),
)
# A judgement: the prior of normal scatter falls off steeply from this cv on, since it then gives
# rates below zero. Without that, the 90 % bound holds in only 85 % of simulated lognormal benches.
_WIDEST_NORMAL_CV = 0.3
# A judgement: the sd of the change in a curved power law's exponent over the tested loads. It
# matters only where the rates leave the curvature open.
_EXPONENT_CHANGE = 2.0
_USUAL_CV = 0.2  # for the first weights only
_DIVERGED = 50.0  # the log of a fitted rate over the mean one
_MOST_REFITS = 3
_SETTLED = 0.02  # of a rate's weight, as the gauge's share of the scatter is found anew
_NEGLIGIBLE = 6.0  # in log weight; such a law is not fitted again along the other paths


class FamilyMember(NamedTuple):
    shape: LawShape
    scatter: FamilyScatter
    growth: float
    prior: float


@dataclass(frozen=True)
class FamilyFit:
    """A row for each member on each path, with the paths outermost.

    `covariance_roots` times standard normal numbers, times the true scatter, gives the errors of
    the terms. `log_weights` compare the members on one path. The last three have a column for each
    rate: its residual, its leverage, and the log of its residual's slope against the rate.
    """

    members: list[FamilyMember]
    laws: WearLaws
    covariance_roots: Floats
    freedom: Floats
    log_weights: Floats
    term_counts: Ints
    loads: Floats
    residuals: Floats
    leverages: Floats
    log_slopes: Floats
    is_stepped: bool = False

    def member(self, row: int) -> FamilyMember:
        """The law and scatter of one row of the fit. Each wear path has a row for each member."""
        return self.members[row % len(self.members)]

    def coefficients(self, row: int) -> tuple[Floats, Floats]:
        """One law's coefficients and their standard errors, in the bench's units.

        A quadratic is c₀ + c₁·P + c₂·P². A power law is c₀·(P/P₀)^(c₁ + c₂·ln(P/P₀)), where P₀ is
        the frame's `reference_load`. Each gives the mean rate, or the median of a lognormal law.
        """
        laws, frame = self.laws, self.laws.frame
        terms, scale, powers = laws.terms[row], laws.scale[row], np.arange(3)
        if laws.quadratic[row]:
            to_load = LoadRange(0.0, 2 * frame.tested.high).to_load_units(3)
            slopes = scale * to_load @ frame.to_polynomial.T * np.exp(terms)
            values = slopes.sum(axis=1)
        else:
            slopes = np.diag(frame.half_log_range**-powers)
            values = slopes @ terms
            values[0] = slopes[0, 0] = scale * math.exp(terms[0])
        errors = np.linalg.norm(slopes @ self.covariance_roots[row], axis=1) * laws.scatter[row]
        return values, errors


@dataclass(frozen=True)
class _FittedLaw:
    """`terms` and `covariance_root` are as `WearLaws` takes them, for rates over `scale`."""

    regression: Regression
    terms: Floats
    covariance_root: Floats
    scale: float
    log_weight: float


def fit_family(
    loads: Floats,
    rates: Floats,
    errors: Floats,
    specimens: Ints,
    degree: int = 2,
    likeliest_path: int = 0,
) -> FamilyFit:
    """`rates` and their standard `errors` have a row for each path, in the bench's units.

    The loads are above zero. `specimens` numbers the specimen behind each rate, in ascending
    order: one that passed through several loads is one observation of the scatter, with a random
    level of its own. The weights are Akaike's, times the priors. [Burnham and Anderson 2002]
    """
    family = _Family(loads, specimens, degree)
    with quietly():
        try:
            main = family.fit(rates[likeliest_path], errors[likeliest_path])
        except InputError:
            # Rates that are mostly noise may fix no shape. Wear is then in proportion to load.
            family = _Family(loads, specimens, degree, most_terms=1)
            main = family.fit(rates[likeliest_path], errors[likeliest_path])
        found = [
            law
            for path in range(len(rates))
            for law in (
                main if path == likeliest_path else family.fit(rates[path], errors[path], main)
            )
        ]
    members, fits = family.members * len(rates), [law.regression for law in found]
    laws = WearLaws(
        family.frame,
        np.array([member.shape == "quadratic" for member in members]),
        np.array([member.scatter == "lognormal" for member in members]),
        np.array([law.terms for law in found]),
        np.array([fit.scatter for fit in fits]),
        np.array([member.growth for member in members]),
        np.array([law.scale for law in found]),
    )
    counts = np.array([len(fit.terms) for fit in fits])
    freedom = np.array([fit.informative for fit in fits]) * (1 - counts / len(loads))
    return FamilyFit(
        family.members,
        laws,
        np.array([law.covariance_root for law in found]),
        np.maximum(np.minimum(freedom, family.specimens[-1]), 1.0),
        np.array([law.log_weight for law in found]),
        counts,
        loads,
        np.array([fit.residuals for fit in fits]),
        np.array([fit.leverages for fit in fits]),
        np.array([fit.log_slopes for fit in fits]),
        bool(family.specimens[-1] + 1 < len(loads)),
    )


class _Family:
    """The laws that a bench's loads allow, as statsmodels' models."""

    def __init__(self, loads: Floats, specimens: Ints, degree: int, most_terms: int = 3) -> None:
        levels = group_levels(loads, loads).load
        most = max(min(most_terms, len(levels), len(loads) - 1), 1)
        sizes = {"quadratic": min(most, degree + 1), "power": min(most, 2), "curved-power": 3}
        shapes = get_args(LawShape)[: 3 if most == 3 else 2] if most > 1 else ("power",)
        tested = LoadRange(float(loads.min()), float(loads.max()))
        middle = [float(levels[len(levels) // 2])] * (sizes["quadratic"] == 3)
        self.frame = LoadFrame(tested, tuple(dict.fromkeys([tested.low, *middle, tested.high])))
        self.members = [FamilyMember(shape, *scatter) for shape in shapes for scatter in _SCATTERS]
        self.specimens: Ints = np.unique(specimens, return_inverse=True)[1]
        self._loads, self._sizes = loads, sizes
        # With one load, wear is taken to grow in proportion to it.
        self._fixed = np.array([0.0, self.frame.half_log_range * (most == 1), 0.0])
        self._powers = self.frame.log_powers(loads).T
        self._between = self.frame.node_weights(np.geomspace(tested.low, tested.high, 24))

    def fit(
        self, rates: Floats, errors: Floats, like: list[_FittedLaw] | None = None
    ) -> list[_FittedLaw]:
        """Each member in turn. Those without weight in `like`, on another path, are passed over."""
        scale = float(np.abs(rates).mean())
        # A rate below zero is noise, whatever its stated error. One of zero was too small to show.
        unseen = (np.abs(rates) < 1e-9 * scale) * rates[rates >= 1e-9 * scale].min(initial=scale)
        errors = np.maximum(np.maximum(errors, max(-rates.min(), unseen.max()) / 2) / scale, 1e-15)
        rates = rates / scale
        starts = {size: self._start(rates, errors, size) for size in set(self._sizes.values())}
        best: dict[str, float] = {}
        for member, law in zip(self.members, like or (), strict=False):
            best[member.scatter] = max(best.get(member.scatter, -math.inf), law.log_weight)
        found: list[_FittedLaw | None] = []
        for n, member in enumerate(self.members):
            start = starts[self._sizes[member.shape]]
            is_wanted = not like or like[n].log_weight > best[member.scatter] - _NEGLIGIBLE
            found.append(self._member(member, rates, errors, start, scale) if is_wanted else None)
        if not any(law and math.isfinite(law.log_weight) for law in found):
            raise InputError("no wear law fits these rates", "Check the readings and the loads.")
        # A law that was not fitted holds its place with another's numbers, and has no weight.
        fitted = [law for law in found if law]
        return [law or replace(fitted[0], log_weight=-math.inf) for law in found]

    def _start(self, rates: Floats, errors: Floats, size: int) -> Floats:
        """A power law through the log rates, in which the noisy ones have little weight."""
        rates = np.maximum(rates, np.maximum(errors, 1e-6))
        logs = np.log(rates) - self._powers @ self._fixed
        weights = 1 / (1 + (errors / rates / _USUAL_CV) ** 2)
        return np.asarray(WLS(logs, self._powers[:, :size], weights, hasconst=True).fit().params)

    def _model(self, member: FamilyMember) -> LawModel:
        size, is_power = self._sizes[member.shape], member.shape != "quadratic"
        design = self._powers if is_power else self.frame.node_weights(self._loads).T
        curvature_sd = _EXPONENT_CHANGE * self.frame.half_log_range / 4
        return LawModel(
            design[:, :size],
            self._powers @ self._fixed,
            is_power,
            member.scatter == "lognormal",
            member.growth,
            curvature_sd if member.shape == "curved-power" else None,
        )

    def _member(
        self, member: FamilyMember, rates: Floats, errors: Floats, start: Floats, scale: float
    ) -> _FittedLaw | None:
        model, size = self._model(member), len(start)
        if not model.is_power:
            start = np.exp(start @ self.frame.log_powers(np.array(self.frame.nodes))[:size])
        try:
            fit = _with_gauge_noise(model, rates, errors, start)
            if self.specimens[-1] + 1 < len(rates) and self.specimens[-1]:
                fit = with_specimen_levels(model, fit, self.specimens)
            terms, covariance = fit.terms, fit.covariance
            if model.is_power and np.abs(model.design @ terms).max() > _DIVERGED:
                return None
            if not model.is_power:
                if (terms @ self._between[:size]).min() <= 0 or terms.min() <= 0:
                    return None
                terms, covariance = np.log(terms), covariance / np.outer(terms, terms)
            root = np.zeros((3, 3))
            jitter = 1e-12 * np.diag(np.diag(covariance))
            root[:size, :size] = np.linalg.cholesky((covariance + covariance.T) / 2 + jitter)
        except FIT_FAILURES:
            return None
        weight = fit.log_likelihood - size + math.log(member.prior)
        if member.scatter == "normal" and member.growth == 1:
            weight -= min(fit.scatter / _WIDEST_NORMAL_CV, 1e9) ** 4
        if not np.isfinite([weight, *root.flat]).all():
            return None
        return _FittedLaw(
            fit, np.append(terms, np.zeros(3 - size)) + self._fixed, root, scale, weight
        )


def _with_gauge_noise(model: LawModel, rates: Floats, errors: Floats, terms: Floats) -> Regression:
    """The gauge's noise counts against the scatter, so the law is fitted again as that is found."""

    def noise(terms: Floats, scatter: float) -> tuple[Floats, Floats]:
        sizes = np.abs(model.centres(terms)) ** model.growth
        # The gauge is never credited with most of the scatter of the best-measured quarter.
        clearest = np.sort(errors / sizes)[len(rates) // 4]
        return errors / max(scatter, clearest), sizes

    centres = np.abs(model.centres(terms))
    misses = (rates - centres) / np.hypot(centres**model.growth, errors / _USUAL_CV)
    scatter = max(float(misses @ misses / max(len(rates) - len(terms), 1)) ** 0.5, LEAST_SCATTER)
    used = noise(terms, scatter)[0]
    for _ in range(_MOST_REFITS + 1):
        fit = regress(model, rates, used, terms, scatter)
        found, sizes = noise(fit.terms, fit.scatter)
        moved = np.abs(np.log(np.hypot(sizes, found) / np.hypot(sizes, used))).max()
        prior_moved = model.last_term_sd and abs(math.log(fit.scatter / scatter)) > 0.5
        if moved < _SETTLED and not prior_moved:
            break
        used, terms, scatter = found, fit.terms, fit.scatter
    return fit


def stated_family(
    tested: LoadRange, rate: float, cv: float, scatter: FamilyScatter, count: int
) -> FamilyFit:
    """One law: `rate` at the highest load, in proportion to load, from `count` specimens."""
    frame, is_lognormal = LoadFrame(tested, (tested.low, tested.high)), scatter == "lognormal"
    spread = math.sqrt(math.log1p(cv**2)) if is_lognormal else cv
    level = -frame.half_log_range - is_lognormal * spread**2 / 2
    laws = WearLaws(
        frame,
        np.array([False]),
        np.array([is_lognormal]),
        np.array([[level, frame.half_log_range, 0.0]]),
        np.array([spread]),
        np.ones(1),
        np.array([rate]),
    )
    roots, none = np.diag([count**-0.5, 0, 0])[None], np.zeros((1, 0))
    freedom = np.array([count - 1.0])
    members, counts = [FamilyMember("power", scatter, 1.0, 1.0)], np.ones(1, dtype=np.int64)
    return FamilyFit(members, laws, roots, freedom, np.zeros(1), counts, none[0], none, none, none)


def member_weights(fit: FamilyFit, scatter: str | None = None) -> Floats:
    """A row for each path, summing to 1. `scatter` keeps the laws with that scatter, if any has."""
    logs = fit.log_weights.reshape(-1, len(fit.members))
    kept = np.array([member.scatter == scatter for member in fit.members])
    if np.isfinite(logs[:, kept]).any(axis=1).all():
        logs = np.where(kept, logs, -np.inf)
    return np.asarray(special.softmax(logs, axis=1))
