import numpy as np
import pytest
from scipy import stats

import loadlife
from loadlife import InputError, Law

HINGE = {
    "mean_rate": [0, 1e-5],
    "rate_variance": [4e-10],
    "tested_loads": (5, 35),
    "load": Law(20, 3),
    "allowance": 1.2,
}


def test_a_linear_wear_law_under_a_normal_load_has_a_normal_rate():
    rate = stats.norm(2e-4, np.hypot(2e-5, 3e-5))
    assert loadlife.hinge_life(**HINGE, gamma=95) == pytest.approx(1.2 / rate.ppf(0.95), rel=1e-7)


def test_an_untested_load_is_warned_of():
    with pytest.warns(UserWarning, match="100.0% of the load"):
        loadlife.hinge_life(**HINGE | {"load": 50})


@pytest.mark.parametrize(
    "change",
    [{"gamma": 100}, {"allowance": 0}, {"rate_variance": [1e-10, -1e-11]}, {"mean_rate": []}],
)
def test_a_senseless_hinge_is_refused(change):
    with pytest.raises(InputError):
        loadlife.hinge_life(**HINGE | change)


def test_two_lognormal_laws_have_a_closed_form():
    laws = {"r": Law(300, 30, "lognormal"), "s": Law(100, 10, "lognormal"), "k": 1.5}
    found = loadlife.failure_probability(lambda r, s, k: r - k * s, laws)
    beta = np.log(2) / np.sqrt(2 * np.log(1.01))
    assert (found.probability, found.is_bound) == (pytest.approx(stats.norm.sf(beta), 1e-3), False)


def test_a_margin_that_never_fails_gives_a_bound():
    assert loadlife.failure_probability(lambda x: 1 + x**2, {"x": Law(0, 1)}).is_bound


def test_a_misspelt_law_is_refused():
    with pytest.raises(InputError, match="Did you mean 'weibull'"):
        Law(1, 1, "Weibul")


def test_the_known_censored_weibull_fit():
    found = loadlife.fit_weibull([1, 2, 3, 4, 5], [6] * 100)
    assert (found.shape, found.scale) == pytest.approx((1.2155, 71.83), rel=1e-4)


def test_a_few_failures_among_thousands_of_parts_have_their_fit():
    failures, survivors = [200, 450, 600, 750], [800] * 3000
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(failures, right=survivors), floc=0)
    found = loadlife.fit_weibull(failures, survivors)
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-3)


@pytest.mark.parametrize("failures", [[], [7, 7, 7], [1, -2, 3], [1, np.nan]])
def test_no_weibull_fit_is_made_up(failures):
    with pytest.raises(InputError):
        loadlife.fit_weibull(failures)
