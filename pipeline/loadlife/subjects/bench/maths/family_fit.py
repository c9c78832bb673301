"""Fit every law of the family to the specimens' rates, and weigh the laws by their evidence.

All of them are fitted at once, by Gauss–Newton steps on residuals that have one variance. Those
residuals allow for each rate's own error, as in [Rocke and Lorenzato 1995], so that a light load
whose wear is lost in the gauge's noise neither widens the scatter nor bars a lognormal law.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.bench.maths.family import FamilyScatter, LawShape, LoadFrame, WearLaws
from loadlife.subjects.bench.maths.wear_law import LoadRange
from loadlife.subjects.bench.maths.wear_levels import group_levels

# The scatter's law, the power of the mean that its sd follows, and the prior. The priors are
# judgements: wear nearly always scatters in proportion to its mean, and is more often skewed.
_SCATTERS: tuple[tuple[FamilyScatter, float, float], ...] = (
    ("lognormal", 1.0, 0.6),
    ("normal", 1.0, 0.34),
    ("normal", 0.5, 0.03),
    ("normal", 0.0, 0.03),
)
# A judgement: a normal law's prior falls off steeply from this cv on, since it then gives rates
# below zero. Without that, the 90 % bound holds in only 85 % of simulated lognormal benches.
_WIDEST_NORMAL_CV = 0.3
# A judgement: the sd of the change in a curved power law's exponent over the tested loads. It
# matters only where the rates leave the curvature open.
_EXPONENT_CHANGE = 2.0
_MOST_STEPS = 12
_SETTLED = 1e-3  # a step in the log rate
_LEAST_SCATTER = 1e-9
_MOST_LIKENESS = 0.9999  # nearer to 1, the decorrelated design loses its digits


class FamilyMember(NamedTuple):
    shape: LawShape
    scatter: FamilyScatter
    growth: float
    prior: float


@dataclass(frozen=True)
class FamilyFit:
    """A row for each member on each path, with the paths outermost.

    `roots` times standard normal numbers, times the true scatter, gives the errors of the terms.
    `log_weights` compare the members on one path. The last three have a column for each rate:
    its residual, its leverage, and the log of its residual's slope against the rate.
    """

    members: list[FamilyMember]
    laws: WearLaws
    roots: Floats
    freedom: Floats
    log_weights: Floats
    term_counts: Ints
    loads: Floats
    residuals: Floats
    leverages: Floats
    log_slopes: Floats


def fit_family(
    loads: Floats, rates: Floats, errors: Floats, specimens: Ints, degree: int = 2
) -> FamilyFit:
    """`rates` and their standard `errors` have a row for each path, in the bench's units.

    The loads are above zero. `specimens` numbers the specimen behind each rate, in ascending
    order: one that passed through several loads is one observation of the scatter, with a random
    level of its own. The weights are Akaike's, times the priors. [Burnham and Anderson 2002]
    """
    levels = group_levels(loads, rates[0]).load
    most = max(min(3, len(levels), len(loads) - 1), 1)
    sizes = {"quadratic": min(most, degree + 1), "power": min(most, 2), "curved-power": 3}
    shapes = get_args(LawShape)[: 3 if most == 3 else 2] if most > 1 else ("power",)
    members = [FamilyMember(shape, *scatter) for shape in shapes for scatter in _SCATTERS]
    tested = LoadRange(float(loads.min()), float(loads.max()))
    middle = [float(levels[len(levels) // 2])] * (sizes["quadratic"] == 3)
    nodes = tuple(dict.fromkeys([tested.low, *middle, tested.high]))
    rows = members * len(rates)
    counts = np.array([sizes[member.shape] for member in rows])
    problem = _Problem(LoadFrame(tested, nodes), loads, rates, errors, specimens, rows, counts)
    with np.errstate(all="ignore"):
        return problem.solve(members)


class _Problem:
    def __init__(
        self,
        frame: LoadFrame,
        loads: Floats,
        rates: Floats,
        errors: Floats,
        specimens: Ints,
        rows: list[FamilyMember],
        counts: Ints,
    ) -> None:
        self.frame, self.loads, self.counts = frame, loads, counts
        repeats = len(rows) // len(rates)
        self.scale = np.repeat(np.abs(rates).mean(axis=1), repeats)
        self.rates = np.repeat(rates, repeats, axis=0) / self.scale[:, None]
        # A rate below zero is noise, whatever its stated error.
        errors = np.maximum(errors, np.maximum(-rates, 0).max(axis=1, keepdims=True) / 2)
        self.errors = np.maximum(np.repeat(errors, repeats, axis=0) / self.scale[:, None], 1e-15)
        self.quadratic: Bools = np.array([member.shape == "quadratic" for member in rows])
        self.lognormal: Bools = np.array([member.scatter == "lognormal" for member in rows])
        self.growth = np.array([member.growth for member in rows])
        self.log_priors = np.log([member.prior for member in rows])
        self.used = np.arange(3) < counts[:, None]
        self.powers, self.node_weights = frame.log_powers(loads), frame.node_weights(loads)
        self.restraint = np.zeros(self.used.shape)
        self.restraint[~self.quadratic, 2] = (4 / _EXPONENT_CHANGE / frame.half_log_range) ** 2
        self.firsts = np.flatnonzero(np.diff(specimens, prepend=-1))
        self.steps = np.diff(self.firsts, append=len(loads))
        self.spare = np.maximum(len(loads) - counts, 1)

    def solve(self, members: list[FamilyMember]) -> FamilyFit:
        terms, scatter = self._start()
        for _ in range(_MOST_STEPS):
            centres = self.frame.centres(self.quadratic, terms, self.loads)
            raw, slopes, log_slopes, informative = self._residuals(centres, scatter)
            likeness, floor = self._likeness(raw)
            residuals = self._decorrelated(raw[:, None], likeness)[:, 0]
            design = self._design(terms, centres) * slopes[:, None]
            design = self._decorrelated(design, likeness)
            squares = np.maximum(np.vecdot(residuals, residuals) + floor, _LEAST_SCATTER**2)
            scatter, before = np.sqrt(squares / self.spare), scatter
            restraint = self.restraint * scatter[:, None] ** 2
            information = design @ design.mT
            diagonal = restraint + ~self.used + 1e-12 * information.max(axis=(1, 2))[:, None]
            inverse = np.linalg.inv(information + diagonal[:, None] * np.eye(3))
            pull = np.vecdot(design, residuals[:, None]) - restraint * terms
            step = np.clip(np.vecdot(inverse, pull[:, None]), -1, 1) * self.used
            count = len(self.loads)
            logs = log_slopes.sum(axis=1) - count / 2 * np.log(squares / count) - self.counts
            logs += self.log_priors - self._log_determinant(likeness) / 2
            logs -= ~self.lognormal * (self.growth == 1) * (scatter / _WIDEST_NORMAL_CV) ** 4
            terms = terms + step
            # A law without weight may be slow to settle, and need not.
            by_path = logs.reshape(-1, len(members))
            matter = (by_path > by_path.max(axis=1, keepdims=True) - 15).ravel()
            moved = np.maximum(np.abs(step).max(axis=1), np.abs(np.log(scatter / before)) / 10)
            if moved[matter].max(initial=0.0) < _SETTLED:
                break
        laws = WearLaws(
            self.frame, self.quadratic, self.lognormal, terms, scatter, self.growth, self.scale
        )
        freedom = np.minimum(informative * self.spare / count, max(len(self.firsts) - 1, 1))
        return FamilyFit(
            members,
            laws,
            np.linalg.cholesky((inverse + inverse.mT) / 2) * self.used[:, :, None],
            np.maximum(freedom, 1.0),
            np.where(np.isfinite(logs) & ~self._dips(terms), logs, -np.inf),
            self.counts,
            self.loads,
            residuals,
            np.sum(design * (inverse @ design), axis=1),
            log_slopes,
        )

    def _start(self) -> tuple[Floats, Floats]:
        """From a regression of the log rates that gives the noisy ones little weight."""
        rates = np.maximum(self.rates, np.maximum(self.errors, 1e-6))
        weights = 1 / (1 + (5 * self.errors / rates) ** 2)
        design = self.powers * self.used[:, :, None]
        # With one load, wear is taken to grow in proportion to it.
        fixed = np.outer(self.counts == 1, [0.0, self.frame.half_log_range, 0.0])
        logs = np.log(rates) - fixed @ self.powers
        information = design * weights[:, None] @ design.mT + 1e-9 * np.eye(3)
        pull = np.vecdot(design, (weights * logs)[:, None])
        terms = np.linalg.solve(information, pull[..., None])[..., 0] + fixed
        at_nodes = terms[self.quadratic] @ self.frame.log_powers(np.array(self.frame.nodes))
        terms[self.quadratic, : at_nodes.shape[1]] = at_nodes
        return terms, np.full(len(terms), 0.2)

    def _residuals(self, centres: Floats, scatter: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Also their slopes against the log centre, their log slopes against the rate, and how
        many rates' worth of evidence on the scatter they hold."""
        sizes = centres ** self.growth[:, None]
        # The gauge is never credited with most of the scatter of the best-measured quarter.
        clearest = np.sort(self.errors / sizes, axis=1)[:, len(self.loads) // 4]
        noise = self.errors / np.maximum(scatter, clearest)[:, None]
        widths, lognormal = np.hypot(sizes, noise), self.lognormal[:, None]
        logs = np.arcsinh(self.rates / noise) - np.arcsinh(centres / noise)
        return (
            np.where(lognormal, logs, (self.rates - centres) / widths),
            centres / widths,
            -np.log(np.where(lognormal, np.hypot(self.rates, noise), widths)),
            np.sum((sizes / widths) ** 4, axis=1),
        )

    def _design(self, terms: Floats, centres: Floats) -> Floats:
        """The slopes of the log centres against the terms."""
        by_node = np.exp(np.minimum(terms, 60))[:, :, None] * self.node_weights / centres[:, None]
        return np.where(self.quadratic[:, None, None], by_node, self.powers) * self.used[:, :, None]

    def _likeness(self, residuals: Floats) -> tuple[Floats | None, Floats | float]:
        """The share of the variance that stays with a specimen from one load to the next.

        By the analysis of variance. [Searle and others 1992, chapter 3] Where the steps agree
        better than `_MOST_LIKENESS` says, their residuals would dilute the scatter between
        specimens, so the squares that they lack are given too.
        """
        if self.steps.max() == 1:
            return None, 0.0
        means = np.add.reduceat(residuals, self.firsts, axis=1) / self.steps
        within = residuals - np.repeat(means, self.steps, axis=1)
        freedom = np.maximum(len(self.loads) - len(self.steps) - self.counts + 1, 1)
        own = np.vecdot(within, within) / freedom
        total = means.var(axis=1, ddof=1) + own * (1 - np.mean(1 / self.steps))
        likeness = np.clip(np.nan_to_num(1 - own / total), 0, _MOST_LIKENESS)
        return likeness[:, None], freedom * np.maximum(total - own / (1 - likeness), 0)

    def _decorrelated(self, rows: Floats, likeness: Floats | None) -> Floats:
        if likeness is None:
            return rows
        taken = 1 - np.sqrt((1 - likeness) / (1 - likeness + self.steps * likeness))
        means = np.add.reduceat(rows, self.firsts, axis=2) * (taken / self.steps)[:, None]
        left = rows - np.repeat(means, self.steps, axis=2)
        return np.asarray(left / np.sqrt(1 - likeness)[:, None])

    def _log_determinant(self, likeness: Floats | None) -> Floats:
        if likeness is None:
            return np.zeros(1)
        each = (self.steps - 1) * np.log1p(-likeness) + np.log1p((self.steps - 1) * likeness)
        return np.asarray(each.sum(axis=1))

    def _dips(self, terms: Floats) -> Bools:
        """The quadratics that go below zero between the tested loads."""
        loads = np.geomspace(self.frame.tested.low, self.frame.tested.high, 24)
        rates = np.exp(np.minimum(terms, 60)) @ self.frame.node_weights(loads)
        return np.asarray(self.quadratic & (rates.min(axis=1) <= 0))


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
    if (kept := np.array([member.scatter == scatter for member in fit.members])).any():
        logs = np.where(kept, logs, -np.inf)
    return np.asarray(special.softmax(logs, axis=1))
