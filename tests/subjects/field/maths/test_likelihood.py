import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.field.maths.likelihood import fit_distributions
from tests.subjects.field.maths.test_distribution_ranking import EQUAL, LAWS, PLACES

SCORES = np.array([-6.0, -2, -0.3, 0.5, 2, 6])


def fitted(values, name, size=1000):
    shares = np.full(len(values), 1 / len(values))
    return next(
        one.law for one in fit_distributions(np.sort(values), shares, size) if one.law.name == name
    )


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("factor", [1e-6, 1, -1, 1e7])
def test_the_best_law_gives_the_true_quantiles_in_any_unit_and_sign(name, factor):
    best = fit_distributions(np.sort(LAWS[name].ppf(PLACES) * factor), EQUAL, 2000)[0].law
    assert (best.name, best.mirrored) == (name, factor < 0 and name != "normal")
    found = best.as_law().from_normal(np.sign(factor) * SCORES[1:]) / factor
    assert found == pytest.approx(LAWS[name].isf(stats.norm.sf(SCORES[1:])), rel=3e-3)


@pytest.mark.parametrize(("name", "peer"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
def test_the_fit_on_the_fine_histogram_is_scipys_on_the_samples(name, peer):
    values = np.random.default_rng(1).lognormal(3, 1.2, 4000)
    shape, _, scale = peer.fit(values, floc=0)
    assert fitted(values, name).parameters == pytest.approx({"shape": shape, "scale": scale}, 5e-5)


@pytest.mark.parametrize("size", [50, 5000])
def test_standard_errors_are_the_closed_forms_at_the_effective_size(size):
    root = np.sqrt(size)
    truths = {
        "normal": {"mean": 8 / root, "sd": 8 / 2**0.5 / root},
        "lognormal": {"median": 20 * 0.4 / root, "log_sd": 0.4 / 2**0.5 / root},
        "weibull": {"shape": 1.7 * 6**0.5 / np.pi / root, "scale": 1.0529 * 30 / 1.7 / root},
    }
    for name, errors in truths.items():
        assert fitted(LAWS[name].ppf(PLACES), name, size).errors == pytest.approx(errors, rel=5e-3)


def test_two_modes_have_a_binomial_share_and_the_mixtures_quantiles():
    idle, work = stats.norm(2, 1), stats.norm(25, 4)
    found = fitted(np.concatenate([idle.ppf(PLACES[1::3]), work.ppf(PLACES)]), "two-mode", 400)
    assert found.errors["low_share"] == pytest.approx((0.25 * 0.75 / 400) ** 0.5, rel=0.01)
    values = found.scaled(10).as_law().from_normal(SCORES) / 10
    scores = stats.norm.ppf(0.25 * idle.cdf(values) + 0.75 * work.cdf(values))
    assert scores == pytest.approx(SCORES, abs=0.02)


def test_a_machine_at_rest_on_one_value_is_a_mode_without_a_standard_error_of_its_width():
    values = np.append(0.0, stats.norm(25, 4).ppf(PLACES))
    best = fit_distributions(values, np.append(0.4, 0.6 * EQUAL), 100)[0].law
    assert best.errors["low_sd"] is None
    assert best.errors["high_mean"] == pytest.approx(4 / 60**0.5, rel=0.01)
    assert best.as_law().mean == pytest.approx(15, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_any_histogram_of_three_values_or_more_gives_a_usable_law(seed):
    random = np.random.default_rng(seed)
    size = int(random.choice([3, 4, 10, 300]))
    values = random.standard_cauchy(size) ** random.integers(1, 4) + random.choice([0, 1e3, -1e7])
    values = np.unique(values * 10.0 ** random.integers(-8, 8))
    shares = random.dirichlet(np.full(len(values), random.choice([0.1, 5]))) + 1e-9
    for one in fit_distributions(values, shares / shares.sum(), float(random.choice([1, 1e6]))):
        assert np.isfinite([one.bic_above_best, one.distance, *one.law.parameters.values()]).all()
        if not one.bic_above_best:
            assert (np.diff(one.law.as_law().from_normal(SCORES)) >= 0).all()
