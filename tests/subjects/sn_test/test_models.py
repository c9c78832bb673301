from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from benchmarks.sn_coverage import SERIES
from loadlife.subjects.sn_test.maths.curves import SnFit
from loadlife.subjects.sn_test.maths.limit import LimitModels, fit_limit
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens
from tests.support import SHARED, needs_shared

PLAIN, STOPPED, WELDS = SERIES.values()
AT_TWO_MILLION = np.array([2e6])


def published(name):
    table = pd.read_csv(SHARED / f"data/{name}-sn/{name}.csv")
    ranges, cycles = table.iloc[:, :2].to_numpy(float).T
    return SnSpecimens(ranges, cycles, (table["status"] == "failed").to_numpy())


@needs_shared
def test_the_superalloy_of_nelson():
    line, _ = SnFit(published("superalloy")).line
    assert np.ravel(list(vars(line).values())) == pytest.approx([31.1835, 5.9611, 0.6809], abs=1e-4)


@needs_shared
def test_the_laminate_of_pascual_and_meeker():
    model, likelihood = fit_limit(published("laminate"))
    expected = [30.272, 5.100, 0.289, 5.366, 0.031]
    assert np.ravel(list(vars(model).values())) == pytest.approx(expected, abs=1e-3)
    assert likelihood == pytest.approx(-86.221, abs=1e-3)


@pytest.mark.parametrize(("size", "confidence"), [(6, 0.9), (15, 0.9), (15, 0.75)])
def test_without_run_outs_the_design_range_is_the_exact_tolerance_bound(size, confidence):
    tests = PLAIN.simulate(np.random.default_rng(size), size)
    x, y = np.log(tests.ranges), np.log(tests.cycles)
    line = np.polyfit(x, y, 1)
    sd = np.std(y - np.polyval(line, x), ddof=2)

    (at,) = np.log(SnFit(tests, "line").range_at(AT_TWO_MILLION, 95, confidence))
    lever = np.sqrt(1 / size + (at - x.mean()) ** 2 / (size * x.var()))
    factor = (np.polyval(line, at) - np.log(2e6)) / sd
    exact = stats.nct.cdf(factor / lever, size - 2, stats.norm.ppf(0.95) / lever)
    assert exact == pytest.approx(confidence, abs=0.004)


def test_with_run_outs_the_line_and_its_bound_agree_with_a_grid():
    tests = STOPPED.simulate(np.random.default_rng(3), 18)
    assert 2 < np.sum(~tests.failed) < 9
    life, slope, log_sd = np.meshgrid(
        np.linspace(13.7, 15.7, 61), np.linspace(0.5, 6, 61), np.linspace(-2, 0.5, 41)
    )
    expected = life[..., None] - slope[..., None] * np.log(tests.ranges / 100)
    law = stats.norm(expected, np.exp(log_sd)[..., None])
    logs = np.where(tests.failed, *(f(np.log(tests.cycles)) for f in (law.logpdf, law.logsf)))
    logs = logs.sum(axis=-1).ravel()
    fit = SnFit(tests, "line")
    assert logs.max() <= fit.line[1] < logs.max() + 0.05
    ranges = 100 * np.exp((life - 1.6449 * np.exp(log_sd) - np.log(2e6)) / slope).ravel()
    bound = np.quantile(ranges, 0.1, weights=np.exp(logs), method="inverted_cdf")
    assert fit.range_at(AT_TWO_MILLION, 95, 0.9)[0] == pytest.approx(bound, rel=0.015)


@pytest.mark.parametrize(
    "values",
    [(37.2, 5.1, 0.29, 5.37, 0.03), (14.4, 0.38, 0.16, 5.0, 0.07), (22, 2, 0.05, 5.0, 0.3)],
)
def test_the_limit_model_agrees_with_adaptive_quadrature_and_with_sampling(values):
    intercept, exponent, scatter, log_limit, spread = values
    model, limit = LimitModels(*np.array(values)[:, None]), NormalDist(log_limit, spread)
    random = np.random.default_rng(0)
    limits, errors = np.exp(random.normal(log_limit, spread, 200_000)), random.normal(size=200_000)
    for cycles in (3e5, 2e6, 1e8):
        failing = limits + np.exp((intercept + scatter * errors - np.log(cycles)) / exponent)
        for survival in (50, 95):
            (span,) = model.ranges_at(np.array([cycles]), survival)[0]
            assert span == pytest.approx(np.quantile(failing, 1 - survival / 100), rel=3e-3)

        def failed(v, span=span, cycles=cycles):
            median = intercept - exponent * np.log(span - np.exp(v))
            return NormalDist(median, scatter).cdf(np.log(cycles)) * limit.pdf(v)

        share, _ = integrate.quad(failed, log_limit - 8 * spread, np.log(span), limit=200)
        assert share == pytest.approx(0.05, rel=5e-3)


@pytest.mark.parametrize(
    ("series", "model"), [(PLAIN, "line"), (STOPPED, "line"), (WELDS, "fatigue-limit")]
)
def test_the_data_choose_the_model(series, model):
    chosen = [SnFit(series.simulate(np.random.default_rng(seed), 30)).model for seed in range(6)]
    assert chosen == [model] * 6


def test_a_limit_model_does_not_turn_upwards_above_the_tests():
    fit = SnFit(WELDS.simulate(np.random.default_rng(1), 36))
    cycles, ranges = fit.curve(50)
    truth = 2e6 * (100 / 480) ** 3
    assert 0.5 * truth < np.interp(-480, -ranges, cycles) < 1.5 * truth
    assert fit.limit[0].ranges_at(np.array([truth]), 50) > 1000


def test_the_limit_models_bound_narrows_with_more_specimens():
    ratios = []
    for size in (18, 72):
        fit = SnFit(WELDS.simulate(np.random.default_rng(2), size), "fatigue-limit")
        bound, estimate = (fit.range_at(AT_TWO_MILLION, 95, c)[0] for c in (0.9, None))
        ratios.append(bound / estimate)
    assert 0.75 < ratios[0] < ratios[1] < 0.99


def test_a_limit_that_chance_may_have_made_does_not_raise_the_design_range():
    tests, cycles = STOPPED.simulate(np.random.default_rng(25), 12), AT_TWO_MILLION
    chosen, line, limit = (SnFit(tests, model) for model in (None, "line", "fatigue-limit"))
    assert chosen.model == "fatigue-limit"
    by_choice, by_line, by_limit = (it.range_at(cycles, 95, 0.9)[0] for it in (chosen, line, limit))
    assert by_choice == pytest.approx(by_line) and by_line < 0.9 * by_limit
