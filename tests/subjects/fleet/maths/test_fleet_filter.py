import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.fleet.maths import filter as model
from loadlife.subjects.fleet.maths.remaining import WearClock, clock_to_wear
from loadlife.subjects.fleet.maths.sampler import find_peak, sample

AGE = np.array([0.2, 0.5, 0.55, 1.3])
WEAR = np.array([0.16, 0.33, 0.32, 0.71])
PACE = 0.5
RATES = np.linspace(1e-4, 3, 6000)


def parameters(**changes):
    values = {
        "RATE": 0.4, "RATE_CV": 0.35, "NOISE": 0.02, "WANDER": 0.07, "DRIFT": 0.2, "EXPONENT": 1.1,
        "START": 0.08, "START_SD": 0.03, "ANCHORED": 0.7, "RUNNING_IN": 0.05,
        "RUNNING_IN_AGE": 0.1, "LOAD_EFFECT": 1.0, "QUICKENING": 0.1,
    }  # fmt: skip
    theta = np.zeros(len(values))
    for name, value in (values | changes).items():
        theta[getattr(model, name)] = value
    return theta


def paths(size, anchor):
    one = np.zeros(1)
    starts = np.array([0, size])
    return model.Paths(AGE[:size], WEAR[:size], starts, np.array([anchor]), one, one, one + PACE)


def dense_joint(theta, size, anchored, drift):
    """The density of readings and rate on RATES, from the whole covariance matrix."""
    age = AGE[:size]
    clock = (
        np.expm1(theta[model.QUICKENING] * age ** theta[model.EXPONENT]) / theta[model.QUICKENING]
    )
    wear = WEAR[:size] + theta[model.RUNNING_IN] * np.exp(-age / theta[model.RUNNING_IN_AGE])
    since = clock - clock[0]
    early, late = np.minimum.outer(since, since), np.maximum.outer(since, since)
    wide = 300.0  # stands for a level about which nothing is known
    covariance = (
        theta[model.NOISE] ** 2 * np.eye(size)
        + theta[model.WANDER] ** 2 * PACE * np.minimum.outer(clock, clock)
        + drift**2 * PACE**3 * early**2 * (3 * late - early) / 6
        + (theta[model.START_SD] if anchored else wide) ** 2
    )
    misses = wear - theta[model.START] - RATES[:, None] * clock
    density = np.exp(-np.sum(misses * np.linalg.solve(covariance, misses.T).T, axis=1) / 2)
    density *= np.linalg.det(2 * np.pi * covariance) ** -0.5
    shape = theta[model.RATE_CV] ** -2
    prior = stats.gamma.pdf(RATES, shape, scale=theta[model.RATE] / shape)
    return density * prior * (1 if anchored else wide * np.sqrt(2 * np.pi))


@pytest.mark.parametrize("size", [1, 2, 4])
@pytest.mark.parametrize("anchor", [model.NEVER, model.PERHAPS, model.SURELY])
@pytest.mark.parametrize("changes", [{}, {"RATE_CV": 0.7, "NOISE": 0.06}, {"RATE": 0.1}])
def test_likelihood_equals_the_dense_matrix_integral(size, anchor, changes):
    theta = parameters(**changes)
    share = (0, theta[model.ANCHORED], 1)[anchor]
    joint = sum(
        weight * part * dense_joint(theta, size, anchored, theta[model.DRIFT] + extra)
        for anchored, weight in ((True, share), (False, 1 - share))
        for extra, part in (
            (0, 1 - model.ERRATIC_SHARE),
            (model.ERRATIC_DRIFT, model.ERRATIC_SHARE),
        )
    )
    found = model.log_likelihoods(paths(size, anchor), np.array([0]), theta[None])[0]
    constant = (size - 1) / 2 * np.log(2 * np.pi)
    assert found - constant == pytest.approx(np.log(np.trapezoid(joint, RATES)), abs=0.03)


@pytest.mark.parametrize(
    ("size", "anchor"), [(1, model.NEVER), (1, model.SURELY), (4, model.SURELY)]
)
def test_drawn_rates_follow_their_exact_posterior(size, anchor):
    theta = parameters(DRIFT=0.0, RATE_CV=0.6)
    below = np.cumsum(dense_joint(theta, size, anchor == model.SURELY, 0.0))
    shares = np.array([0.1, 0.5, 0.9])
    normals = np.zeros((1, 3, 4))
    normals[0, :, 0] = stats.norm.ppf(shares)
    drawn = model.draw_states(paths(size, anchor), np.array([0]), theta[None], normals)[1, 0]
    assert drawn == pytest.approx(np.interp(shares, below / below[-1], RATES), rel=0.015)


def test_passage_times_match_a_gamma_process():
    # Mean 0.5 and variance 0.1² × 0.5 in unit time: shape 50 t and scale 0.01.
    shares = np.array([0.1, 0.5, 0.9])
    shocks = np.array([stats.norm.ppf(shares), np.zeros(3)])
    times = clock_to_wear(np.array(0.8), np.array(0.5), np.array(0.1), np.array(0.0), shocks)
    assert stats.gamma.cdf(0.8, 50 * times, scale=0.01) == pytest.approx(shares, abs=0.02)


def test_the_clock_has_its_own_inverse_and_slope():
    clock, age = WearClock(np.array(0.8), np.array(0.3)), np.array([0.1, 1.0, 7.0])
    assert clock.age_at(clock.at(age)) == pytest.approx(age)
    slope = (clock.at(age + 1e-6) - clock.at(age - 1e-6)) / 2e-6
    assert clock.speed(age) == pytest.approx(slope, rel=1e-6)


def test_the_sampler_finds_a_skewed_law_that_is_far_from_its_normal_start():
    def log_density(points):
        return np.sum(0.7 * points - np.exp(points), axis=1)

    peak = find_peak(log_density, np.ones(13))
    draws = sample(log_density, peak, 256, 40, np.random.default_rng(1))
    shares = stats.loggamma.cdf(draws.ravel(), 0.7)
    assert np.quantile(shares, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.035)
