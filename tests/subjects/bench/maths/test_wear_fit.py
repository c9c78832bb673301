import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from scipy import optimize, stats

from loadlife.errors import InputError
from loadlife.subjects.bench.maths.diagnostics import falling_stretch, lack_of_fit
from loadlife.subjects.bench.maths.wear_fit import fit_wear_law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from tests.support import SHARED, needs_shared

MEAN, VARIANCE = [2e-5, 4e-6, 3e-7], [1e-10, 1e-11, 1.5e-12]


def bench(seed, levels=5, specimens=4):
    loads = np.repeat(np.linspace(8, 32, levels), specimens)
    sds = np.sqrt(polyval(loads, VARIANCE))
    return loads, np.random.default_rng(seed).normal(polyval(loads, MEAN), sds)


def bench_with(loads, means, sds):
    """Three specimens a level, with exactly these means and sample sds."""
    rates = np.array(means)[:, None] + np.outer(sds, [-1, 0, 1])
    return np.repeat(np.array(loads, dtype=float), 3), rates.ravel()


def coefficients(law, terms):
    return law.tested.to_load_units(len(terms)) @ terms


def keys(fit):
    return [notice.key for notice in fit.notices]


@needs_shared
def test_equal_weights_give_nist_pontius_to_nine_digits():
    deflections, loads = np.loadtxt(SHARED / "data/nist/Pontius.dat", skiprows=60, unpack=True)
    law = fit_wear_law(loads, deflections, variance="constant").law
    certified = [0.673565789473684e-03, 0.732059160401003e-06, -0.316081871345029e-14]
    assert coefficients(law, law.mean_terms) == pytest.approx(certified, rel=1e-9, abs=0)
    matrix = law.tested.to_load_units(3)
    errors = np.sqrt(np.diag(matrix @ law.mean_covariance @ matrix.T))
    certified = [0.107938612033077e-03, 0.157817399981659e-09, 0.486652849992036e-16]
    assert errors == pytest.approx(certified, rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_a_constructed_bench_gives_its_coefficients_in_any_unit(unit):
    levels = np.linspace(8, 32, 5)
    loads, rates = bench_with(
        levels * unit, polyval(levels, MEAN), polyval(levels, VARIANCE) ** 0.5
    )
    law, per_unit = fit_wear_law(loads, rates).law, unit ** np.arange(3)
    assert coefficients(law, law.mean_terms) * per_unit == pytest.approx(MEAN, rel=1e-8, abs=0)
    found = coefficients(law, law.variance_terms) * per_unit
    assert found == pytest.approx(VARIANCE, rel=1e-7, abs=0)


def test_the_variance_maximises_the_chi_squared_likelihood():
    fit = fit_wear_law(*bench(3, levels=6, specimens=8))
    powers, variances = fit.law.tested.powers(fit.levels.load, 3), fit.levels.variance * 1e9

    def deviance(terms):
        return -stats.gamma.logpdf(variances, 3.5, scale=np.abs(powers @ terms) / 3.5).sum()

    best = optimize.minimize(deviance, [1, 0.5, 0], method="Nelder-Mead", tol=1e-10)
    assert fit.law.variance_terms * 1e9 == pytest.approx(best.x, rel=1e-5)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(1, 4))
def test_the_variance_is_positive_at_every_load(seed, levels, specimens):
    law = fit_wear_law(*bench(seed, levels, specimens + (levels == 2))).law
    assert (law.variance(np.linspace(-50, 200, 501)) > 0).all()


def test_a_parabola_that_dips_below_zero_steps_down_to_a_constant_cv():
    fit = fit_wear_law(*bench_with([10, 20, 30], [10, 20, 30], [1.0, 0.2, 3.0]))
    assert keys(fit) == ["variance-stepped-down.constant-cv"]
    assert fit.law.variance(20) == pytest.approx(400 * (0.01 + 0.0001 + 0.01) / 3)


def test_a_mean_that_touches_zero_steps_down_to_a_constant_variance():
    fit = fit_wear_law(*bench_with([10, 20, 30], [0, 20, 30], [1.0, 0.2, 3.0]))
    assert keys(fit) == ["variance-stepped-down.constant"]
    assert fit.law.variance([10, 30]) == pytest.approx((1 + 0.04 + 9) / 3)


def test_single_specimens_give_their_variance_through_residuals():
    loads = np.geomspace(8, 800, 200)
    fit = fit_wear_law(loads, np.random.default_rng(1).normal(loads, 0.1 * loads))
    assert "variance-from-residuals" in keys(fit)
    assert np.sqrt(fit.law.variance(400)) == pytest.approx(40, rel=0.2)


def test_two_levels_give_lines_and_one_is_refused():
    fit = fit_wear_law(*bench_with([10, 30], [1, 5], [0.1, 0.3]))
    assert keys(fit) == ["few-load-levels"]
    assert (fit.law.mean(20)[0], fit.law.variance(20)[0]) == pytest.approx((3, 0.05))
    with pytest.raises(InputError, match="same load"):
        fit_wear_law(*bench_with([59.8, 60.1], [1, 5], [0.1, 0.3]))


def test_rates_without_scatter_are_called_so():
    assert "no-scatter" in keys(fit_wear_law(*bench_with([1, 2, 3, 4], [1, 4, 9, 16], [0] * 4)))


def test_outside_the_tests_the_variance_keeps_its_value_at_the_nearer_end():
    law = WearLaw.stated(LoadRange(10, 100), [1.0], [-3.79e-6, 5.174e-7, -3.549e-9])
    assert law.variance([0, 138]) == pytest.approx(law.variance([10, 100]), rel=1e-12)


def test_lack_of_fit_equals_the_analysis_of_variance():
    loads, rates = bench(5)
    test = lack_of_fit(fit_wear_law(loads, rates, variance="constant"), loads, rates)
    about_law = np.sum((rates - np.polyval(np.polyfit(loads, rates, 2), loads)) ** 2)
    pure = np.sum(rates.reshape(5, 4).var(axis=1) * 4)
    assert test.p_value == pytest.approx(stats.f.sf((about_law - pure) / 2 / (pure / 15), 2, 15))


def test_a_falling_stretch_ends_at_the_parabolas_vertex():
    assert falling_stretch(WearLaw.stated(LoadRange(10, 100), [9, -0.4, 0.01], [1])) == (
        pytest.approx((10, 20))
    )
    assert falling_stretch(WearLaw.stated(LoadRange(8, 32), MEAN, [1])) is None
