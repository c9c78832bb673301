import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.weightstats import DescrStatsW

from loadlife.subjects.field.maths.distribution_ranking import kolmogorov_tail, rank_distributions

PLACES = (np.arange(4000) + 0.5) / 4000
EQUAL = np.full(4000, 1 / 4000)
LAWS = {
    "normal": stats.norm(50, 8),
    "lognormal": stats.lognorm(0.4, scale=20),
    "weibull": stats.weibull_min(1.7, scale=30),
    "gamma": stats.gamma(3, scale=5),
}


def fitted(values, name, shares=EQUAL, size=1000):
    return next(one for one in rank_distributions(values, shares, size) if one.law.name == name)


@pytest.mark.parametrize("name", LAWS)
def test_the_true_law_ranks_first_and_passes_its_test(name):
    best = rank_distributions(LAWS[name].ppf(PLACES), EQUAL, 2000)[0]
    assert (best.law.name, best.bic_above_best) == (name, 0)
    assert best.distance < 0.002
    found = np.interp([0.01, 0.5, 0.99], best.law.distribution(), best.law.grid)
    assert found == pytest.approx(LAWS[name].ppf([0.01, 0.5, 0.99]), rel=0.01)


@pytest.mark.parametrize(("name", "peer"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
@pytest.mark.parametrize("log_sd", [0.03, 0.4, 1.5])
def test_fits_equal_scipys_maximum_likelihood(name, peer, log_sd):
    values = np.sort(np.random.default_rng(1).lognormal(3, log_sd, 300))
    shape, _, scale = peer.fit(values, floc=0)
    found = fitted(values, name, np.full(300, 1 / 300)).law.parameters
    assert found == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)


def test_shares_weigh_like_statsmodels_weights():
    values, shares = np.array([1.0, 2, 4, 9]), np.array([0.1, 0.2, 0.3, 0.4])
    peer = DescrStatsW(values, shares)
    found = fitted(values, "normal", shares).law.parameters
    assert found == pytest.approx({"mean": peer.mean, "sd": peer.std})


def test_idle_and_work_are_told_apart_even_in_a_short_record():
    values = np.concatenate([stats.norm(-2, 1).ppf(PLACES), stats.norm(25, 4).ppf(PLACES)])
    ranked = rank_distributions(values, np.concatenate([0.3 * EQUAL, 0.7 * EQUAL]), 12)
    assert [one.law.name for one in ranked] == ["two-mode", "normal"]
    truth = {"low_mean": -2, "low_sd": 1, "low_share": 0.3, "high_mean": 25, "high_sd": 4}
    assert ranked[0].law.parameters == pytest.approx(truth, rel=0.01)


def test_a_small_misfit_counts_only_with_many_independent_samples():
    values = stats.lognorm(0.15, scale=20).ppf(PLACES)
    assert fitted(values, "normal", size=50).p_value > 0.5
    assert fitted(values, "normal", size=50_000).p_value < 1e-6


@pytest.mark.parametrize("statistic", [0.1, 0.5, 1.36, 3.0])
def test_the_kolmogorov_tail_is_scipys(statistic):
    assert kolmogorov_tail(statistic) == pytest.approx(stats.kstwobign.sf(statistic))


def test_a_second_mode_that_adds_nothing_pays_for_its_three_parameters():
    found = fitted(LAWS["normal"].ppf(PLACES), "two-mode", size=100)
    assert found.bic_above_best == pytest.approx(3 * np.log(100), abs=0.1)
