"""The likelihood of each life, and draws of its present state. Compiled with numba.

Wear is in allowances. With `clock = expm1(quickening · age ** exponent) / quickening`, which is
the age itself for a straight path, a reading is

    start - running_in·exp(-age / running_in_age) + rate·clock + stray + gauge error

`rate` is gamma-distributed between bushings. `stray` is a random walk of the wear (wander) plus
the integral of a random walk of the rate (drift). A Kalman filter over `stray` leaves a quadratic
in the first level and the rate; the level is integrated exactly, the rate by Laplace's method.

Each life is weighed under four hypotheses. It is steady or erratic, which is a far larger drift;
and it is anchored (new at age zero, so that its level tells of its rate) or at any level.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numba import njit

from loadlife.arrays import Floats, Ints

# The columns of a parameter set.
RATE, RATE_CV, NOISE, WANDER, DRIFT, EXPONENT = range(6)
START, START_SD, ANCHORED, RUNNING_IN, RUNNING_IN_AGE, LOAD_EFFECT, QUICKENING = range(6, 13)
# What is known of whether a life was new at age zero.
NEVER, PERHAPS, SURELY = range(3)

ERRATIC_SHARE = 0.01
ERRATIC_DRIFT = 2.0
MAX_RATE_CV = 2.0
MAX_BEND = 30.0
_IMPOSSIBLE = -1e300


_Function = TypeVar("_Function", bound=Callable[..., object])


def _compiled(function: _Function) -> _Function:
    """`signals.compiled.kernel` does not serve here, since these functions call one another."""
    return cast(_Function, njit(cache=True, nogil=True, error_model="numpy")(function))


class Paths(NamedTuple):
    """The readings of all lives, end to end, and then one entry a life."""

    age: Floats
    wear: Floats
    starts: Ints
    anchor: Ints
    log_load_effect: Floats
    """The log of the rate that the bench expects here, over the rate it expects on average."""
    extra_variance: Floats
    """What an unrecorded machine adds to the squared cv of the rate."""
    pace: Floats
    """A rough rate. Stray grows with wear, and this turns the clock into wear."""


class _Filtered(NamedTuple):
    """Weighted sums of products of three series: y the readings, o ones, c the clock."""

    log_determinant: float
    yy: float
    yo: float
    yc: float
    oo: float
    oc: float
    cc: float
    levels: tuple[float, float, float]
    slopes: tuple[float, float, float]
    covariance: tuple[float, float, float]
    first_wear: float
    first_clock: float
    span: float


@_compiled
def _filter(paths: Paths, life: int, theta: Floats, drift: float, steady: Floats) -> _Filtered:
    """`steady` holds the life's clock and its wear with the running-in made good."""
    wander = theta[WANDER] ** 2 * paths.pace[life]
    bend = drift**2 * paths.pace[life] ** 3
    yy = yo = yc = oo = oc = cc = 0.0
    level_y = level_o = level_c = slope_y = slope_o = slope_c = 0.0
    p_level = p_both = p_slope = span = log_determinant = 0.0
    determinant = 1.0
    for index in range(paths.starts[life + 1] - paths.starts[life]):
        step = steady[0, index] - steady[0, 0] - span
        span += step
        p_level += step * (2 * p_both + wander + step * (p_slope + step * bend / 3))
        p_both += step * (p_slope + step * bend / 2)
        p_slope += step * bend
        level_y += step * slope_y
        level_o += step * slope_o
        level_c += step * slope_c
        variance = p_level + theta[NOISE] ** 2
        weight = 1 / variance
        y, o, c = steady[1, index] - steady[1, 0] - level_y, 1 - level_o, span - level_c
        yy, yo, yc = yy + y * y * weight, yo + y * o * weight, yc + y * c * weight
        oo, oc, cc = oo + o * o * weight, oc + o * c * weight, cc + c * c * weight
        gain, slope_gain = p_level * weight, p_both * weight
        level_y, level_o, level_c = level_y + gain * y, level_o + gain * o, level_c + gain * c
        slope_y += slope_gain * y
        slope_o += slope_gain * o
        slope_c += slope_gain * c
        p_slope -= slope_gain * p_both
        p_both *= 1 - gain
        p_level *= 1 - gain
        # A logarithm for each reading would cost as much as the rest of the loop.
        determinant *= variance
        if not 1e-200 < determinant < 1e200:
            log_determinant, determinant = log_determinant + math.log(determinant), 1.0
    return _Filtered(
        log_determinant + math.log(determinant * oo), yy, yo, yc, oo, oc, cc,
        (level_y, level_o, level_c), (slope_y, slope_o, slope_c), (p_level, p_both, p_slope),
        steady[1, 0], steady[0, 0], span,
    )  # fmt: skip


@_compiled
def _rate_integral(
    precision: float, pull: float, mean: float, shape: float
) -> tuple[float, float, float]:
    """log E[exp(pull·r - precision·r²/2)] over gamma r; the peak in log r, and its curvature."""
    tilt = pull - shape / mean
    root = math.sqrt(tilt * tilt + 4 * precision * shape)
    peak = 2 * shape / (root - tilt) if tilt <= 0 else (tilt + root) / (2 * precision)
    curvature = shape + precision * peak * peak
    third, fourth = 3 * curvature - 2 * shape, 7 * curvature - 6 * shape
    # Laplace's second term, less Stirling's for the gamma function: they cancel with no data.
    second_order = (5 * third**2 / curvature - 3 * fourth) / (24 * curvature**2) - 1 / (12 * shape)
    log_integral = (
        shape * (math.log(peak / mean) - peak / mean + 1)
        + peak * (pull - precision * peak / 2)
        + math.log(shape / curvature) / 2
        + second_order
    )
    return log_integral, peak, curvature


# What `_weigh` writes for each hypothesis. Level and slope are straight lines in the rate.
_LOG_WEIGHT, _PEAK, _CURVATURE, _SHAPE, _LEVEL, _LEVEL_BY_RATE = range(6)
_SLOPE, _SLOPE_BY_RATE, _LEVEL_VARIANCE, _COVARIANCE, _SLOPE_VARIANCE = range(6, 11)


@_compiled
def _write_state(sums: _Filtered, offset: float, by_rate: float, var: float, out: Floats) -> None:
    """The state at the last reading, for a first level of offset + by_rate·rate ± √var."""
    level_lever, slope_lever = 1 - sums.levels[1], -sums.slopes[1]
    out[_LEVEL] = sums.first_wear + sums.levels[0] + level_lever * offset
    out[_LEVEL_BY_RATE] = sums.span - sums.levels[2] + level_lever * by_rate
    out[_SLOPE] = sums.slopes[0] + slope_lever * offset
    out[_SLOPE_BY_RATE] = 1 - sums.slopes[2] + slope_lever * by_rate
    out[_LEVEL_VARIANCE] = sums.covariance[0] + var * level_lever**2
    out[_COVARIANCE] = sums.covariance[1] + var * level_lever * slope_lever
    out[_SLOPE_VARIANCE] = sums.covariance[2] + var * slope_lever**2


@_compiled
def _weigh(paths: Paths, life: int, theta: Floats, steady: Floats, out: Floats) -> float:
    """Fill row `2·erratic + anchored` of `out` for each hypothesis; return the log-likelihood."""
    for index in range(paths.starts[life + 1] - paths.starts[life]):
        age = paths.age[paths.starts[life] + index]
        bent = min(theta[QUICKENING] * age ** theta[EXPONENT], MAX_BEND)
        steady[0, index] = math.expm1(bent) / theta[QUICKENING]
        steady[1, index] = paths.wear[paths.starts[life] + index]
        if age < 20 * theta[RUNNING_IN_AGE]:
            steady[1, index] += theta[RUNNING_IN] * math.exp(-age / theta[RUNNING_IN_AGE])
    mean = theta[RATE] * math.exp(theta[LOAD_EFFECT] * paths.log_load_effect[life])
    shape = 1 / min(theta[RATE_CV] ** 2 + paths.extra_variance[life], MAX_RATE_CV**2)
    anchored = theta[ANCHORED] if paths.anchor[life] == PERHAPS else paths.anchor[life] / SURELY
    for hypothesis in range(4):
        out[hypothesis, _LOG_WEIGHT], out[hypothesis, _SHAPE] = _IMPOSSIBLE, shape
    for erratic in range(2):
        sums = _filter(paths, life, theta, theta[DRIFT] + erratic * ERRATIC_DRIFT, steady)
        share = ERRATIC_SHARE if erratic else 1 - ERRATIC_SHARE
        offset, by_rate = sums.yo / sums.oo, -sums.oc / sums.oo
        precision, pull = max(sums.cc + sums.oc * by_rate, 1e-30), sums.yc - sums.oc * offset
        common = -(sums.log_determinant + sums.yy - sums.yo * offset) / 2
        if anchored < 1:
            row = out[2 * erratic]
            integral, row[_PEAK], row[_CURVATURE] = _rate_integral(precision, pull, mean, shape)
            row[_LOG_WEIGHT] = common + integral + math.log(share * (1 - anchored))
            _write_state(sums, offset, by_rate, 1 / sums.oo, row)
        if anchored > 0:
            row = out[2 * erratic + 1]
            loose = theta[START_SD] ** 2 + theta[WANDER] ** 2 * paths.pace[life] * sums.first_clock
            variance = loose + 1 / sums.oo
            gap, lever = sums.first_wear + offset - theta[START], sums.first_clock - by_rate
            integral, row[_PEAK], row[_CURVATURE] = _rate_integral(
                precision + lever**2 / variance, pull + gap * lever / variance, mean, shape
            )
            density = share * anchored / math.sqrt(2 * math.pi * variance)
            row[_LOG_WEIGHT] = common + integral + math.log(density) - gap**2 / (2 * variance)
            gain = 1 / (sums.oo * variance)
            _write_state(sums, offset - gain * gap, by_rate + gain * lever, gain * loose, row)
    top = max(max(out[0, 0], out[1, 0]), max(out[2, 0], out[3, 0]))
    total = 0.0
    for hypothesis in range(4):
        if out[hypothesis, _LOG_WEIGHT] > top - 30:
            total += math.exp(out[hypothesis, _LOG_WEIGHT] - top)
    return float(top + math.log(total))


def _scratch(paths: Paths) -> tuple[Floats, Floats]:
    return np.empty((2, np.diff(paths.starts).max())), np.zeros((4, _SLOPE_VARIANCE + 1))


def log_likelihoods(paths: Paths, lives: Ints, thetas: Floats) -> Floats:
    """The joint log-likelihood of `lives` under each parameter set, up to a constant."""
    totals = np.zeros(len(thetas))
    _add_likelihoods(paths, np.ascontiguousarray(lives), thetas, *_scratch(paths), totals)
    return totals


@_compiled
def _add_likelihoods(
    paths: Paths, lives: Ints, thetas: Floats, steady: Floats, out: Floats, totals: Floats
) -> None:
    for index in range(len(thetas)):
        for life in lives:
            totals[index] += _weigh(paths, life, thetas[index], steady, out)


@_compiled
def _draw(row: Floats, normals: Floats) -> tuple[float, float, float]:
    """The rate at the start, and the level and rate now, from three standard normals."""
    # A power of the rate is close to normal: the cube root with no data, the rate with much.
    power, sd = 1 - 2 * row[_SHAPE] / (3 * row[_CURVATURE]), 1 / math.sqrt(row[_CURVATURE])
    rate = row[_PEAK] * max(1 + power * sd * (normals[0] - power * sd), 0.05) ** (1 / power)
    level_sd = math.sqrt(max(row[_LEVEL_VARIANCE], 1e-30))
    shared = row[_COVARIANCE] / level_sd
    own = math.sqrt(max(row[_SLOPE_VARIANCE] - shared**2, 0.0))
    level = row[_LEVEL] + row[_LEVEL_BY_RATE] * rate + level_sd * normals[1]
    now = row[_SLOPE] + row[_SLOPE_BY_RATE] * rate + shared * normals[1] + own * normals[2]
    return rate, level, now


def draw_states(paths: Paths, lives: Ints, thetas: Floats, normals: Floats) -> Floats:
    """Level, rate and drift at each life's last reading, as [quantity, life, draw].

    `normals` is [life or 1, draw, 4], and draw j has the parameter set `j % len(thetas)`. The
    level takes in any running-in that is still to come.
    """
    states = np.empty((3, lives.size, normals.shape[1]))
    _fill_states(paths, lives, thetas, normals, *_scratch(paths), states)
    return states


@_compiled
def _fill_states(
    paths: Paths, lives: Ints, thetas: Floats, normals: Floats,
    steady: Floats, out: Floats, states: Floats,
) -> None:  # fmt: skip
    for place in range(len(lives)):
        life, own = lives[place], normals[place % len(normals)]
        lone = paths.starts[life + 1] - paths.starts[life] == 1 and paths.anchor[life] == PERHAPS
        for index in range(len(thetas)):
            theta = thetas[index]
            total = _weigh(paths, life, theta, steady, out)
            # A lone high reading may be an old bushing or a fast one. Where ages are usually
            # right it is taken as fast, the safe side.
            fast = lone and theta[ANCHORED] > 0.5 and out[1, _PEAK] > out[0, _PEAK]
            for draw in range(index, len(own), len(thetas)):
                chosen = 1 if fast else _choose(out, total, own[draw, 3])
                rate, level, now = _draw(out[chosen], own[draw])
                erratic = chosen // 2
                states[0, place, draw] = level
                # A sudden slowing is more often a bad reading than good news.
                states[1, place, draw] = max(now, rate if erratic else 0.1 * rate)
                states[2, place, draw] = theta[DRIFT] + erratic * ERRATIC_DRIFT


@_compiled
def _choose(out: Floats, total: float, normal: float) -> int:
    """A hypothesis, each with the chance that its weight gives it."""
    left, chosen = math.erfc(normal / math.sqrt(2)) / 2, 0
    for hypothesis in (1, 0, 3, 2):
        if left > 0 and out[hypothesis, _LOG_WEIGHT] > total - 30:
            left, chosen = left - math.exp(out[hypothesis, _LOG_WEIGHT] - total), hypothesis
    return chosen
