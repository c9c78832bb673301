import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from loadlife.subjects.bench.maths.diagnostics import outliers
from loadlife.subjects.bench.maths.family_fit import fit_family, member_weights
from loadlife.subjects.bench.maths.path_fit import FittedPath
from loadlife.subjects.bench.maths.paths import WearPath
from loadlife.subjects.bench.maths.wear_model import fit_wear_model

LEVELS = np.array([4.0, 10, 20, 30, 42])
LOADS = np.repeat(LEVELS, 4)


def rates_of(law, log_sd=0.15, seed=0, loads=LOADS):
    return law(loads) * np.random.default_rng(seed).lognormal(0, log_sd, len(loads))


def family(rates, loads=LOADS, specimens=None):
    specimens = np.arange(len(loads)) if specimens is None else specimens
    return fit_family(loads, rates[None], np.zeros((1, len(loads))), specimens)


def model_of(rates, errors=0.0, loads=LOADS):
    path = FittedPath(WearPath(), 1.0, rates, errors + 0 * rates, 0 * rates)
    return fit_wear_model(loads, [path], np.arange(len(loads)))


def row(fit, shape, scatter, growth=1.0):
    return [member[:3] for member in fit.members].index((shape, scatter, growth))


def centres(fit, index, loads=LEVELS):
    laws = fit.laws.take(np.array([index]))
    return laws.frame.centres(laws.quadratic, laws.terms, loads)[0] * laws.scale


def test_the_lognormal_power_law_is_a_line_in_log_log():
    rates = rates_of(lambda load: load**1.5)
    fit, peer = family(rates), sm.OLS(np.log(rates), sm.add_constant(np.log(LOADS))).fit()
    index = row(fit, "power", "lognormal")
    assert centres(fit, index, LOADS) == pytest.approx(np.exp(peer.fittedvalues), rel=1e-5)
    assert fit.laws.scatter[index] == pytest.approx(peer.scale**0.5, rel=1e-5)
    assert fit.freedom[index] == pytest.approx(18)
    assert fit.leverages[index] == pytest.approx(peer.get_influence().hat_matrix_diag, rel=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_the_normal_quadratic_is_the_regression_with_a_constant_cv():
    rates = rates_of(lambda load: 5 * load + load**2)
    link = sm.families.Gamma(sm.families.links.Identity())
    peer, fit = sm.GLM(rates, np.vander(LOADS, 3), family=link).fit(), family(rates)
    index = row(fit, "quadratic", "normal")
    assert centres(fit, index, LOADS) == pytest.approx(peer.fittedvalues, rel=1e-3)
    assert fit.laws.scatter[index] == pytest.approx(peer.scale**0.5, rel=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_step_loads_are_fitted_as_the_mixed_model_does():
    random, loads, specimens = np.random.default_rng(4), np.tile(LEVELS, 6), np.arange(30) // 5
    logs = 1.5 * np.log(loads) + random.normal(0, 0.3, 6)[specimens] + random.normal(0, 0.1, 30)
    peer = sm.MixedLM(logs, sm.add_constant(np.log(loads)), specimens).fit()
    fit = family(np.exp(logs), loads, specimens)
    index = row(fit, "power", "lognormal")
    assert np.log(centres(fit, index, loads)) == pytest.approx(peer.predict(), abs=1e-4)
    assert fit.laws.scatter[index] ** 2 == pytest.approx(peer.cov_re[0, 0] + peer.scale, rel=1e-3)
    assert fit.freedom[index] == 5


@pytest.mark.parametrize(
    ("law", "shapes"),
    [
        (lambda load: load**3, {"power", "curved-power"}),
        (lambda load: 300 - 20 * load + load**2, {"quadratic"}),
        (lambda load: np.exp(np.log(load / 4) ** 2), {"curved-power"}),
    ],
)
def test_the_weight_goes_to_the_shape_that_made_the_rates(law, shapes):
    fit = family(rates_of(law, 0.05))
    assert member_weights(fit)[0] @ [member.shape in shapes for member in fit.members] > 0.95


@pytest.mark.parametrize("scatter", ["normal", "lognormal"])
def test_many_specimens_tell_the_law_of_their_scatter(scatter):
    loads, deviates = np.repeat(LEVELS, 60), np.random.default_rng(1).normal(0, 0.25, 300)
    rates = loads * (1 + deviates if scatter == "normal" else np.exp(deviates))
    lognormal = model_of(rates, loads=loads).pooled(1.0)[1]
    assert lognormal == pytest.approx(float(scatter == "lognormal"), abs=0.05)


def test_wear_that_is_lost_in_the_gauges_noise_does_not_widen_the_scatter():
    noise = np.random.default_rng(1).normal(0, 300, len(LOADS))
    rates = rates_of(lambda load: load**3) + noise
    assert rates.min() < 0
    law, _ = model_of(rates, 300.0).pooled(1.0)
    assert law.mean(30) == pytest.approx(27_000, rel=0.1)
    clean, _ = model_of(rates - noise).pooled(1.0)
    assert law.variance(30) ** 0.5 == pytest.approx(clean.variance(30) ** 0.5, rel=0.3)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 4), st.floats(-1, 4))
def test_any_bench_gives_a_law_that_starts_at_zero_and_never_falls_above(
    seed, levels, count, power
):
    loads = np.repeat(LEVELS[:levels], count)
    model = model_of(rates_of(lambda load: load**power, 0.6, seed, loads), loads=loads)
    law, _ = model.pooled(1.0)
    assert law.means[0] == 0 and (law.means[1:] > 0).all()
    assert (np.diff(law.means[law.loads >= loads.max()]) >= -1e-12 * law.means[-1]).all()
    assert np.isfinite(model.draws(1.0).at(np.array([1.0, 15, 100]))).all()


def test_the_law_does_not_depend_on_units_or_the_order_of_specimens():
    rates, order = (
        rates_of(lambda load: 5 * load + load**2),
        np.random.default_rng(0).permutation(20),
    )
    law, _ = model_of(rates).pooled(1.0)
    other, _ = model_of(rates[order] * 1e-12, loads=LOADS[order] * 1e6).pooled(1.0)
    assert other.means * 1e12 == pytest.approx(law.means, rel=1e-6)


def test_a_test_without_load_is_left_out_and_one_load_gives_archards_law():
    law, _ = model_of(np.array([0, 0, 0.9, 1.0, 1.1]), loads=np.array([0.0, 0, 10, 10, 10])).pooled(
        1
    )
    assert law.mean([5, 10, 20]) == pytest.approx([0.5, 1, 2], rel=0.01)


@pytest.mark.parametrize(("specimen", "factor"), [(0, 3), (9, 3), (19, 3), (9, 0.1)])
def test_a_specimen_that_wore_unlike_the_others_is_flagged(specimen, factor):
    rates = rates_of(lambda load: 5 * load + load**2, 0.1)
    rates[specimen] *= factor
    assert np.flatnonzero(outliers(model_of(rates))).tolist() == [specimen]


def test_skewed_benches_seldom_have_an_outlier():
    benches = [rates_of(lambda load: load**1.5, 0.7, seed) for seed in range(150)]
    assert sum(outliers(model_of(rates)).any() for rates in benches) < 0.05 * 150


@pytest.mark.parametrize("own_sd", [0, 1e-4, 1e-3, 1e-2])
def test_steps_that_agree_exactly_keep_the_scatter_between_specimens(own_sd):
    loads, specimens = np.tile(LEVELS, 3), np.arange(15) // 5
    logs = 0.15 * (specimens - 1) + np.random.default_rng(0).normal(0, own_sd, 15)
    fit = family(loads**1.5 * np.exp(logs), loads, specimens)
    assert fit.laws.scatter[row(fit, "power", "lognormal")] == pytest.approx(0.15, rel=0.05)


def test_the_coefficients_and_errors_are_those_of_plain_regressions():
    rates = rates_of(lambda load: 5 * load + load**2)
    fit = family(rates)
    logs = np.log(LOADS / fit.laws.frame.reference_load)
    peer = sm.OLS(np.log(rates), sm.add_constant(logs)).fit()
    values, errors = fit.coefficients(row(fit, "power", "lognormal"))
    assert values == pytest.approx([np.exp(peer.params[0]), peer.params[1], 0], rel=1e-6)
    assert errors == pytest.approx([values[0] * peer.bse[0], peer.bse[1], 0], rel=1e-6)
    peer = sm.OLS(rates, np.vander(LOADS, 3, increasing=True)).fit()
    values, errors = fit.coefficients(row(fit, "quadratic", "normal", 0.0))
    assert (*values, *errors) == pytest.approx([*peer.params, *peer.bse], rel=1e-6)


def test_the_lognormal_quadratic_is_least_squares_on_the_log_rates():
    rates = rates_of(lambda load: 20 + 5 * load + load**2)
    peer, covariance = optimize.curve_fit(
        lambda load, *terms: np.log(np.polyval(terms[::-1], load)), LOADS, np.log(rates), [20, 5, 1]
    )
    fit = family(rates)
    values, errors = fit.coefficients(row(fit, "quadratic", "lognormal"))
    assert (*values, *errors) == pytest.approx([*peer, *np.diag(covariance) ** 0.5], rel=2e-3)


def test_a_rate_of_zero_counts_as_too_small_to_show():
    rates = rates_of(lambda load: load**2, 0.1)
    law, _ = model_of(np.where(rates < 17, 0.0, rates)).pooled(1.0)
    assert (law.mean(30), law.variance(30) ** 0.5) == pytest.approx((900, 90), rel=0.3)
