"""Basquin's line through failures and run-outs, with lognormal life as the dependent variable."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, log_ndtr, ndtri, ndtri_exp
from statsmodels.regression.linear_model import OLS

from loadlife.arrays import Floats
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens, maximise

# It keeps the likelihood finite for lives that lie exactly on a line.
LEAST_SCATTER = 1e-6
_DRAWS = 4000
# Multiples of these, less their whole part, fill the unit cube far more evenly than random
# points do. 1.2207… is the root of x⁴ = x + 1.
_EVEN = (0.5 + np.arange(1, _DRAWS + 1)[:, None] / 1.2207440846057595 ** np.arange(1, 4)) % 1
_SWEEPS = 40
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class SnLines:
    """ln N = intercept − slope·ln(range in MPa) + scatter·z, with z standard normal.

    Each array has one value for each line: a single estimate, or draws from the posterior.
    """

    intercept: Floats
    slope: Floats
    scatter: Floats

    def ranges_at(self, cycles: Floats, survival: float) -> Floats:
        """The ranges in MPa that `survival` % outlast for these cycles; one row for each line.

        A line that does not fall vouches for no range, and gets one near zero.
        """
        level = self.intercept - self.scatter * ndtri(survival / 100)
        logs = (level[:, None] - np.log(cycles)) / np.maximum(self.slope, 1e-9)[:, None]
        return np.asarray(np.exp(np.clip(np.where(self.slope[:, None] > 0, logs, -50), -50, 50)))


def fit_line(tests: SnSpecimens, slope: float | None = None) -> tuple[SnLines, float]:
    """The line of greatest likelihood, and the log-likelihood of ln N. `slope` may be stated.

    A run-out counts as a life longer than its cycles. [Meeker and Escobar 1998, chapter 17]
    """
    design, lives, centre = _regression(tests, slope)
    # statsmodels has no censored regression, so with run-outs SciPy goes on from its line.
    ordinary = OLS(lives, design).fit()
    start, scatter = ordinary.params, max(float(np.std(ordinary.resid)), LEAST_SCATTER)

    def likelihood(points: Floats) -> Floats:
        scores = (lives - points[:, :-1] @ design.T) / np.exp(points[:, -1:])
        density = -(scores**2) / 2 - points[:, -1:] - _LOG_ROOT_TWO_PI
        return np.asarray(np.where(tests.failed, density, log_ndtr(-scores)).sum(axis=1))

    best = np.append(start, math.log(scatter))
    if not tests.failed.all():
        box = [*[(None, None)] * len(start), (math.log(LEAST_SCATTER), 5.0)]
        best, _ = maximise(likelihood, [*start, math.log(max(scatter, 0.1))], box)
    found = _lines(best[None, :-1], np.exp(best[-1:]), centre, slope)
    return found, float(likelihood(best[None])[0])


def draw_lines(
    tests: SnSpecimens, best: SnLines, slope: float | None, random: np.random.Generator
) -> SnLines:
    """Draws from the posterior, under flat priors on the intercept, the slope and ln scatter.

    Without run-outs its bounds are the exact tolerance bounds. With them, Gibbs sampling fills
    in the lives that were not seen, starting from the line `best`. [Chib 1992]
    """
    design, lives, centre = _regression(tests, slope)
    (count, terms), open_ended = design.shape, ~tests.failed
    solver = np.linalg.pinv(design)
    root = np.linalg.cholesky(solver @ solver.T)
    start = [best.intercept[0] - best.slope[0] * centre, best.slope[0]][:terms]
    points, scatter = np.tile(start, (_DRAWS, 1)), np.full((_DRAWS, 1), best.scatter[0])
    filled = np.tile(lives, (_DRAWS, 1))
    chi_squares, normals = chdtri(count - terms, _EVEN[:, 0]), ndtri(_EVEN[:, 1 : terms + 1])
    for _ in range(_SWEEPS if open_ended.any() else 1):
        expected = points @ design[open_ended].T
        beyond = log_ndtr((expected - lives[open_ended]) / scatter)
        chances = beyond - random.standard_exponential(beyond.shape)
        filled[:, open_ended] = expected - scatter * ndtri_exp(chances)
        fitted, order = filled @ solver.T, random.permutation(_DRAWS)
        squares = ((filled - fitted @ design.T) ** 2).sum(axis=1)
        scatter = np.maximum(np.sqrt(squares / chi_squares[order]), LEAST_SCATTER)[:, None]
        points = fitted + scatter * (normals[order] @ root.T)
    return _lines(points, scatter[:, 0], centre, slope)


def _regression(tests: SnSpecimens, slope: float | None) -> tuple[Floats, Floats, float]:
    """The design matrix, ln N less what a stated slope explains, and the mean ln range."""
    centre = float(np.log(tests.ranges).mean())
    below, lives = centre - np.log(tests.ranges), np.log(tests.cycles)
    if slope is not None:
        return np.ones((len(lives), 1)), lives - slope * below, centre
    return np.column_stack([np.ones(len(lives)), below]), lives, centre


def _lines(points: Floats, scatter: Floats, centre: float, slope: float | None) -> SnLines:
    slopes = points[:, 1] if slope is None else np.full(len(points), slope)
    return SnLines(points[:, 0] + slopes * centre, slopes, scatter)
