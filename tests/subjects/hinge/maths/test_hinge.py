import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from loadlife.distributions import Law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.hinge.maths.cross_checks import (
    fitted_life_distributions,
    power_law_life,
    sampled_gamma_life,
    simulate_lives,
)
from loadlife.subjects.hinge.maths.life import HingeService, MachineLoad
from loadlife.subjects.hinge.maths.load import Allowance, LoadPoints, MeasuredLoad, StatedLoad
from loadlife.subjects.hinge.maths.rates import Rates

TESTED = LoadRange(8, 32)
BRONZE = WearLaw.stated(TESTED, [2e-5, 4e-6, 3e-7], [1e-10, 1e-11, 1.5e-12])
PIVOT = HingeService(BRONZE, StatedLoad(Law(20, 4)), Allowance(Law(1.5), Law(0.3)))
SHARES = np.array([0.5, 0.9, 0.99])


def loaded(*law, service=PIVOT):
    return replace(service, load=StatedLoad(Law(*law)))


def adaptive_reliability(service, time):
    wear, law = service.wear, service.load.law.distribution

    def survives(load):
        deviate = (1.2 / time - wear.mean(load)[0]) / math.sqrt(wear.variance(load)[0])
        return law.pdf(load) * stats.norm.cdf(deviate)

    low, high = law.ppf(1e-13), law.isf(1e-13)
    return integrate.quad(survives, low, high, points=[8, 20, 32], epsabs=1e-11, limit=200)[0]


def test_a_linear_law_under_a_normal_load_gives_the_closed_form():
    service = replace(PIVOT, wear=WearLaw.stated(TESTED, [1e-5, 1e-5], [4e-10]))
    rates = stats.norm(21e-5, math.hypot(2e-5, 4e-5)).ppf(SHARES)
    assert service.gamma_lives(SHARES) == pytest.approx(1.2 / rates, rel=1e-9)


def test_the_rates_moments_are_the_papers():
    rates = loaded(20, 2).rates()
    variance = 9e-10 + 1.5e-12 * 4 + (4e-6 + 2 * 3e-7 * 20) ** 2 * 4 + 2 * 9e-14 * 16
    assert (rates.mean, rates.sd) == pytest.approx((2.2e-4 + 3e-7 * 4, variance**0.5), rel=1e-8)


@pytest.mark.parametrize(
    "service",
    [
        PIVOT,
        loaded(20, 8, "lognormal"),
        loaded(20, 5, "gumbel"),
        replace(PIVOT, wear=WearLaw.stated(TESTED, [2e-5, 4e-6, 3e-7], [1e-12])),
        loaded(
            26,
            6,
            service=replace(PIVOT, wear=WearLaw.stated(TESTED, [0, 1e-5], [0, 4e-10, -1e-11])),
        ),
    ],
    ids=["normal", "lognormal", "gumbel", "little-scatter", "floored-variance"],
)
def test_gamma_lives_agree_with_adaptive_quadrature(service):
    assert adaptive_reliability(service, service.gamma_lives(0.9)[0]) == pytest.approx(
        0.9, abs=1e-7
    )


def test_without_scatter_the_load_alone_sets_the_life():
    service = replace(PIVOT, wear=WearLaw.stated(TESTED, [0, 1e-5], [0]))
    exact = 1.2 / (1e-5 * stats.norm(20, 4).ppf(SHARES))
    assert service.gamma_lives(SHARES) == pytest.approx(exact, rel=1e-3)
    assert loaded(20, service=service).gamma_lives(SHARES) == pytest.approx(6000, rel=1e-7)


@pytest.mark.parametrize("scatter", ["lognormal", "gamma"])
def test_other_scatter_laws_keep_the_two_moments(scatter):
    service = replace(loaded(20), scatter=scatter)
    exact = 1.2 / Law(2.2e-4, 3e-5, scatter).distribution.ppf(SHARES)
    assert service.gamma_lives(SHARES) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("sd", [3e-5, 1e-6])
def test_a_normal_allowance_gives_the_closed_form(sd):
    allowance = Allowance(Law(1.5, 0.12), Law(0.3, 0.05))
    service = HingeService(WearLaw.stated(TESTED, [2e-4], [sd**2]), StatedLoad(Law(20)), allowance)
    exact = stats.norm.sf((1.2 - 2e-4 * 4500) / math.hypot(0.13, sd * 4500))
    assert service.failure_probability(4500) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    "service",
    [
        replace(loaded(20, 5, "weibull"), scatter="gamma"),
        replace(PIVOT, allowance=Allowance(Law(1.5, 0.1, "uniform"), Law(0.3, 0.1, "lognormal"))),
        replace(
            PIVOT, load=MeasuredLoad(LoadPoints(np.array([9.0, 29]), np.array([0.3, 0.7])), 100)
        ),
    ],
    ids=["gamma-scatter", "skewed-allowance", "two-modes"],
)
def test_the_papers_monte_carlo_agrees(service):
    lives = simulate_lives(service, 400_000, seed=1)
    for share, exact in zip(SHARES, service.gamma_lives(SHARES), strict=True):
        value, error = sampled_gamma_life(lives, share)
        assert abs(value - exact) < 4 * error < 0.02 * exact


def test_machines_keep_their_differences_and_average_their_own_loads():
    modes = [LoadPoints(np.array([10.0, top]), np.array([0.5, 0.5])) for top in (20, 30)]
    machines = [MachineLoad(MeasuredLoad(points, 100)) for points in modes]
    failed = [
        stats.norm(BRONZE.mean(one.values).mean(), np.sqrt(BRONZE.variance(one.values)).mean()).sf(
            3e-4
        )
        for one in modes
    ]
    found = replace(PIVOT, machines=machines).failure_probability(4000, "by-machine")
    assert found == pytest.approx(np.mean(failed))


def test_a_share_that_never_wears_has_an_endless_life():
    service = replace(loaded(20), wear=WearLaw.stated(TESTED, [1e-4], [1e-8]))
    assert service.gamma_lives([0.1, 0.5]) == pytest.approx([math.inf, 12_000])


def test_a_share_that_starts_past_its_limit_has_no_life():
    service = replace(PIVOT, allowance=Allowance(Law(1.5), Law(1.0, 0.4)))
    assert service.gamma_lives(0.99) == 0


def test_at_the_allowable_load_the_gamma_life_is_the_service_life():
    (load,) = PIVOT.allowable_loads(np.array([0.9]), 4000, "drawn")
    assert adaptive_reliability(loaded(load, load / 5), 4000) == pytest.approx(0.9, abs=1e-7)
    assert PIVOT.allowable_loads(np.array([0.9]), 40_000, "drawn") == [None]


@given(st.floats(10, 30), st.floats(1.01, 1.5), st.floats(0.5, 0.99))
def test_more_load_or_a_higher_gamma_shortens_life(mean, factor, share):
    service = loaded(mean, mean / 6)
    life, surer = service.gamma_lives([share, share + 0.005])
    assert service.gamma_lives(share, factor=factor) < life
    assert surer < life
    assert service.failure_probability(life) == pytest.approx(1 - share, rel=1e-8)


def test_a_lognormal_rate_gives_a_lognormal_life():
    laws = fitted_life_distributions(replace(loaded(20), scatter="lognormal"))
    rate = Law(2.2e-4, 3e-5, "lognormal")
    truth = {"median": 1.2 / rate.distribution.median(), "log_sd": rate.log_sd}
    assert laws["lognormal"].parameters == pytest.approx(truth)
    assert laws["lognormal"].error < 1e-8 < 0.01 < laws["normal"].error < laws["weibull"].error


def test_the_fitted_weibull_law_is_as_near_to_the_lives_as_it_says():
    service = replace(loaded(20), scatter="lognormal")
    law, shares = fitted_life_distributions(service)["weibull"], np.linspace(0.05, 0.95, 19)
    fitted = stats.weibull_min(law.parameters["shape"], scale=law.parameters["scale"])
    worst = np.abs(fitted.sf(service.gamma_lives(shares)) - shares).max()
    assert worst == pytest.approx(law.error, rel=0.05)


def test_rates_on_another_clock_are_those_of_a_law_that_is_as_much_faster():
    loads = LoadPoints(np.array([12.0, 28.0]), np.array([0.5, 0.5]))
    rates = Rates.at_loads(BRONZE, loads, "normal").times(3)
    assert rates.means == pytest.approx(3 * BRONZE.mean(loads.values))
    assert rates.mean_design @ BRONZE.mean_terms == pytest.approx(rates.means)
    assert 2 * rates.sd_design @ BRONZE.variance_terms == pytest.approx(rates.sds)


def test_a_square_root_path_reaches_its_limit_when_it_should():
    # Wear = √t: from 10 at t = 100 to 20 at t = 400, and 50 more than 10 at t = 3600.
    assert power_law_life(50 / (10 / 300), 100, 400, 0.5) == pytest.approx(3500)
