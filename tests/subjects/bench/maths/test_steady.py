import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.bench.maths.steady import SpecimenCurve, find_steady_starts, steady_line
from loadlife.subjects.bench.maths.straightness import bend, late_slowing

HOURS = np.array([0, 5, 10, 20, 40, 70, 100, 150, 200, 250, 300, 350, 400.0])


def curves(path, noise, time=HOURS, count=12, seed=0):
    random = np.random.default_rng(seed)
    rates = random.normal(1, 0.1, count)
    return rates, [
        SpecimenCurve(time, path(time, rate) + random.normal(0, noise, len(time))) for rate in rates
    ]


def found_rates(tests):
    starts = find_steady_starts(tests)
    return np.array(
        [steady_line(one.since(at)).slope for one, at in zip(tests, starts, strict=True)]
    )


def test_the_steady_line_is_scipys():
    curve = curves(lambda time, rate: rate * time, 5)[1][0]
    line, peer = steady_line(curve), stats.linregress(curve.time, curve.wear)
    assert (line.slope, line.intercept, line.error) == pytest.approx(
        (peer.slope, peer.intercept, peer.stderr)
    )


@pytest.mark.parametrize("knee", [0, 20, 100, 150])
def test_a_sharp_knee_is_found_exactly(knee):
    rates, tests = curves(lambda time, rate: rate * time + 3 * np.minimum(time, knee), 0)
    assert find_steady_starts(tests) == [knee] * len(tests)
    assert found_rates(tests) == pytest.approx(rates)


@pytest.mark.parametrize("time", [HOURS, np.linspace(0, 400, 5000)], ids=["typed", "logged"])
@pytest.mark.parametrize("noise", [0, 1, 5])
def test_a_fading_running_in_leaves_little_bias(time, noise):
    rates, tests = curves(lambda t, rate: rate * t + 200 * (1 - np.exp(-t / 25)), noise, time)
    assert np.mean([steady_line(curve).slope for curve in tests]) > 1.1 * rates.mean()
    assert found_rates(tests).mean() == pytest.approx(rates.mean(), rel=0.025)


def test_short_tests_do_not_cut_the_running_in_of_long_ones():
    def path(time, rate):
        return rate * time + 3 * np.minimum(time, time[-1] / 4)

    long_rates, long_tests = curves(path, 0)
    short_rates, short_tests = curves(path, 0, HOURS / 10)
    assert found_rates(long_tests + short_tests) == pytest.approx([*long_rates, *short_rates])


def bend_after_100(tests):
    return bend(tests, [one.since(100) for one in tests])


@pytest.mark.parametrize(("exponent", "path"), [(0.3, "slowing"), (1.5, "quickening")])
def test_a_power_law_shows_its_exponent(exponent, path):
    found = bend_after_100(curves(lambda t, rate: rate * t**exponent, 0)[1])
    assert (found.path, found.exponent) == (path, pytest.approx(exponent, abs=1e-3))


def test_a_power_law_is_seldom_missed_when_few_readings_follow_running_in():
    time = np.array([2, 5, 10, 20, 50, 100, 200, 500.0])
    benches = [curves(lambda t, rate: rate * t**0.2, 0.15, time, seed=n)[1] for n in range(60)]
    assert sum(bend_after_100(tests).path == "straight" for tests in benches) <= 12


@pytest.mark.parametrize("running_in", [0, 200])
def test_noisy_straight_curves_are_seldom_called_bent(running_in):
    def path(time, rate):
        return rate * time + running_in * (1 - np.exp(-time / 25))

    benches = [curves(path, 20, seed=seed)[1] for seed in range(60)]
    assert sum(bend_after_100(tests).path != "straight" for tests in benches) <= 5


@pytest.mark.parametrize(
    ("shape", "depth", "slows"),
    [
        (lambda t: t**0.7, 0.04, True),
        (lambda t: t + 0.2 * (t > 0), 0.3, False),
        (lambda t: t, 0.04, False),
    ],
)
def test_slowing_that_shallow_tests_cannot_tell_from_running_in_is_allowed_for(shape, depth, slows):
    time, found = np.linspace(0, 1, 11), []
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(0, 0.002, (16, 11))
        curves = [SpecimenCurve(time, depth * shape(time) + own) for own in noise]
        starts = find_steady_starts(curves)
        steady = [curve.since(start) for curve, start in zip(curves, starts, strict=True)]
        slowing = late_slowing(curves, steady, 0.9)
        found.append(bool(slowing and slowing.least_exponent < 0.8))
    assert found.count(slows) >= 9
