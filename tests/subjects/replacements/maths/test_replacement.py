import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from loadlife.subjects.replacements.maths.bounds import bound_life
from loadlife.subjects.replacements.maths.fit import (
    LifeDistribution,
    LifeRecords,
    fit_life,
    obstacle,
)
from loadlife.subjects.replacements.maths.known_shape import fit_known_shape
from loadlife.subjects.replacements.maths.modes import CompetingModes, DrawnLives
from loadlife.subjects.replacements.maths.observed import compare_with_forecast, observed_failures
from loadlife.subjects.replacements.maths.policy import best_interval, cost_rate

INF = np.inf
FIVE = LifeRecords.merged([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, INF], [1, 1, 1, 1, 1, 100])


def test_five_failures_and_a_hundred_survivors_give_the_known_fit():
    law = fit_life(FIVE, "weibull")
    assert 1 / law.scale == pytest.approx(1.2155, abs=5e-5)
    assert np.exp(law.location) == pytest.approx(71.83, abs=5e-3)


@pytest.mark.parametrize(("family", "peer"), [("weibull", "weibull_min"), ("lognormal", "lognorm")])
def test_every_kind_of_censoring_agrees_with_scipys_own_fit(family, peer):
    exact, right, left, between = [3.1, 4.0, 7.5], [5.0, 9.0, 9.0], [2.5], [[2, 6], [6, 8]]
    data = stats.CensoredData(exact, left=left, right=right, interval=between)
    shape, _, scale = getattr(stats, peer).fit(data, 1.0, floc=0, scale=6)
    records = LifeRecords.merged([*exact, *right, 0, 2, 6], [*exact, INF, INF, INF, 2.5, 6, 8])
    law = fit_life(records, family)
    assert law.scale == pytest.approx(1 / shape if family == "weibull" else shape, rel=1e-4)
    assert np.exp(law.location) == pytest.approx(scale, rel=1e-4)
    assert law.mean == pytest.approx(getattr(stats, peer).mean(shape, scale=scale), rel=1e-4)


@settings(max_examples=8)
@given(st.floats(1e-6, 1e9), st.floats(0.02, 5))
def test_a_fit_follows_any_change_of_unit_or_power(factor, power):
    moved = LifeRecords.merged(factor * FIVE.lower**power, factor * FIVE.upper**power, FIVE.count)
    life = fit_life(FIVE, "weibull").life(0.9)
    assert fit_life(moved, "weibull").life(0.9) == pytest.approx(factor * life**power, rel=1e-5)


@pytest.mark.parametrize(
    ("lower", "upper", "reason"),
    [
        ([5, 5, 5], [5, 5, 5], "no-scatter"),
        ([5, 5, 5, 2], [5, 5, 5, INF], "no-scatter"),
        ([1, 3, 2], [6, 8, INF], "no-scatter"),
        ([5, 6], [INF, INF], "no-failures"),
        ([5, 4], [5, INF], "too-few-failures"),
        ([5, 6], [5, INF], None),
        ([5, 5, 9], [5, 5, INF], None),
        ([5, 6], [5, 6], None),
    ],
)
def test_records_that_fix_no_law_say_why(lower, upper, reason):
    assert obstacle(LifeRecords.merged(lower, upper)) == reason


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_share_failed_that_falls_with_age_gives_no_law(family):
    records = LifeRecords.merged([0, 1, 0, 9], [1, INF, 9, INF], [6, 4, 3, 7])
    assert obstacle(records) is None
    assert fit_life(records, family) is None


@pytest.mark.parametrize("size", [3, 8, 400])
def test_bounds_from_a_complete_lognormal_sample_are_the_exact_ones(size):
    logs = np.random.default_rng(size).normal(7, 0.4, size)
    records = LifeRecords.merged(np.exp(logs), np.exp(logs))
    bounds, sd, z = bound_life(records, fit_life(records, "lognormal")), logs.std(ddof=1), 1.2816
    tolerance_factor = stats.nct.ppf(0.9, size - 1, z * np.sqrt(size)) / np.sqrt(size)
    assert (logs.mean() - np.log(bounds.life(-z, 0.1))) / sd == pytest.approx(
        tolerance_factor, 5e-3
    )
    upper_sd = sd * np.sqrt((size - 1) / stats.chi2.ppf(0.05, size - 1))
    assert bounds.scale(0.95) == pytest.approx(upper_sd, rel=0.01)


def test_observed_shares_are_kaplan_meiers():
    failed, running = [2, 4, 4, 7], [1, 4, 9]
    time, share = observed_failures(LifeRecords.merged(failed + running, failed + [INF] * 3))
    peer = stats.ecdf(stats.CensoredData(failed, right=running)).cdf
    assert time.tolist() == [2, 4, 7]
    assert share == pytest.approx(peer.evaluate(time))


def test_observed_shares_from_single_inspections_are_the_pooled_proportions():
    # 2, 6, 4 and 9 of 10 had failed: the middle two are out of order, and pool to 5.
    lower, upper = [0, 0, 0, 0, 1, 2, 3, 4], [1, 2, 3, 4, INF, INF, INF, INF]
    time, share = observed_failures(LifeRecords.merged(lower, upper, [2, 6, 4, 9, 8, 4, 6, 1]))
    assert time.tolist() == [1, 2, 4]
    assert share == pytest.approx([0.2, 0.5, 0.9], abs=1e-5)


@pytest.mark.parametrize(
    ("scale", "verdict"), [(100, "agrees"), (200, "field-shorter"), (50, "field-longer")]
)
def test_a_forecast_is_judged_by_the_failures_that_it_expects(scale, verdict):
    found = np.ceil(100 * np.random.default_rng(1).weibull(2, 2000) / 40) * 40
    records = LifeRecords.merged(np.minimum(found - 40, 120), np.where(found > 120, INF, found))
    ends = (np.exp(-((end / scale) ** 2)) for end in (records.lower, records.upper, records.entry))
    expected, said = compare_with_forecast(records, *ends)
    assert said == verdict
    assert (expected == pytest.approx(records.failures, rel=0.05)) == (verdict == "agrees")


def test_the_known_best_interval():
    assert best_interval(LifeDistribution.weibull(3, 150), 2, 8) == pytest.approx(83.12, abs=5e-3)


def test_a_lognormal_interval_is_the_least_of_the_integrated_cost():
    law, peer = LifeDistribution("lognormal", np.log(150), 0.4), stats.lognorm(0.4, scale=150)
    time = np.linspace(0, 400, 40_001)
    cost = (2 + 6 * peer.cdf(time[1:])) / integrate.cumulative_trapezoid(peer.sf(time), time)
    assert cost_rate(law, time[1:], 2, 8) == pytest.approx(cost, rel=1e-6)
    assert best_interval(law, 2, 8) == pytest.approx(time[1:][cost.argmin()], abs=0.02)


@pytest.mark.parametrize(("shape", "planned"), [(0.7, 2), (1, 2), (3, 8), (3, 9)])
def test_no_interval_pays_without_wear_out_or_a_saving(shape, planned):
    assert best_interval(LifeDistribution.weibull(shape, 150), planned, 8) is None


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 5), st.floats(0.5, 8))
def test_a_fit_is_found_wherever_scipy_finds_one(seed, failures, digits, shape):
    # Few failures among 10 to 100,000 survivors in three groups, which are older than some.
    rng = np.random.default_rng(seed)
    failed = 1000 * rng.uniform(0.01, 1, failures) ** (1 / shape)
    running, count = np.array([400, 900, 1300]), rng.integers(3, 4 * 10**digits // 10 + 1, 3)
    upper, counts = [*failed, INF, INF, INF], [*np.ones(failures), *count]
    records = LifeRecords.merged([*failed, *running], upper, counts)

    def slope(b):
        powers = np.append((failed / 1000) ** b, count * (running / 1000) ** b)
        logs = np.log(np.append(failed, running))
        return 1 / b + np.log(failed).mean() - powers @ logs / powers.sum()

    assert obstacle(records) is None
    assert 1 / fit_life(records, "weibull").scale == pytest.approx(
        optimize.brentq(slope, 0.05, 200), rel=1e-4
    )
    assert fit_life(records, "lognormal")


def late_sample(size, step=None):
    """Weibull lives of shape 2 and scale 100, followed for 60 from any age up to 120."""
    rng = np.random.default_rng(size)
    life, entry = 100 * rng.weibull(2, size), rng.integers(0, 7, size) * 20.0
    life, entry = life[life > entry], entry[life > entry]
    found = np.ceil(life / step) * step if step else life
    lower = np.minimum(found - (step or 0), entry + 60)
    return LifeRecords.merged(lower, np.where(found > entry + 60, INF, found), entry=entry)


@pytest.mark.parametrize(("family", "peer"), [("weibull", "weibull_min"), ("lognormal", "lognorm")])
def test_a_late_entry_divides_the_likelihood_by_the_survival_to_it(family, peer):
    records = LifeRecords.merged([3, 5, 4, 2], [3, INF, 6, 2], [1, 2, 3, 1], [1, 4, 4, 0])
    law = LifeDistribution(family, np.log(5), 0.5)
    peer = getattr(stats, peer)(2 if family == "weibull" else 0.5, scale=5)
    chances = peer.pdf(3) / peer.sf(1) * (peer.sf(5) / peer.sf(4)) ** 2 * peer.pdf(2)
    chances *= (1 - peer.sf(6) / peer.sf(4)) ** 3
    assert law.log_likelihood(records) == pytest.approx(np.log(chances))


@pytest.mark.parametrize("step", [None, 20])
def test_late_entries_give_the_true_law_by_every_method(step):
    records, truth = late_sample(4000, step), stats.weibull_min(2, scale=100)
    assert fit_life(records, "weibull").life(0.9) == pytest.approx(truth.ppf(0.1), rel=0.05)
    assert fit_known_shape(records, 2).law.life(0.9) == pytest.approx(truth.ppf(0.1), rel=0.03)
    time, share = observed_failures(records)
    assert share == pytest.approx(truth.cdf(time), abs=0.03)
    ends = map(truth.sf, (records.lower, records.upper, records.entry))
    assert compare_with_forecast(records, *ends)[0] == pytest.approx(records.failures, rel=0.05)


def test_an_assumed_shape_gives_the_chi_square_limits():
    fit, exposure = fit_known_shape(FIVE, 2), 55 + 100 * 36
    for law, freedom, share in ((fit.bound(0.1), 12, 0.9), (fit.bound(0.95), 10, 0.05)):
        scale = np.sqrt(2 * exposure / stats.chi2.ppf(share, freedom))
        assert np.exp(law.location) == pytest.approx(scale)
    assert np.exp(fit.law.location) == pytest.approx(np.sqrt(exposure / 5))


def test_an_assumed_shape_with_intervals_is_scipys_fit():
    data = stats.CensoredData([3.1], left=[2.5], right=[5.0, 9.0], interval=[[2, 6], [6, 8]])
    records = LifeRecords.merged([3.1, 5, 9, 0, 2, 6], [3.1, INF, INF, 2.5, 6, 8])
    scale = stats.weibull_min.fit(data, f0=3, floc=0, scale=6)[2]
    assert np.exp(fit_known_shape(records, 3).law.location) == pytest.approx(scale, rel=1e-4)


def test_competing_modes_of_one_shape_are_one_weibull_law():
    both = CompetingModes([LifeDistribution.weibull(3, 200), LifeDistribution.weibull(3, 300)])
    one = LifeDistribution.weibull(3, (200**-3 + 300**-3) ** (-1 / 3))
    assert (both.mean, both.life(0.9)) == pytest.approx((one.mean, one.life(0.9)), rel=1e-6)
    assert best_interval(both, 2, 8) == pytest.approx(best_interval(one, 2, 8), rel=1e-3)


def test_the_bound_of_competing_modes_is_that_of_their_summed_hazards():
    fit, shares = fit_known_shape(FIVE, 2), np.random.default_rng(0).random((2, 20_000, 2))
    draws = [("weibull", *fit.draws(own)) for own in shares]
    hazard = stats.gamma.ppf(0.9, 12) / (55 + 100 * 36)
    expected = np.sqrt(-np.log(0.9) / hazard)
    assert np.quantile(DrawnLives(draws).lives(0.9), 0.1) == pytest.approx(expected, rel=5e-3)


def test_draws_from_the_bounds_give_the_same_bound():
    law = fit_life(FIVE, "weibull")
    bounds, shares = bound_life(FIVE, law), np.random.default_rng(0).random((20_000, 2))
    drawn = np.quantile(DrawnLives([("weibull", *bounds.draws(shares))]).lives(0.9), 0.1)
    assert drawn == pytest.approx(bounds.life(law.standard_life(0.9), 0.1), rel=0.02)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_many_records_in_classes_give_the_fit_of_all(family, monkeypatch):
    rng = np.random.default_rng(0)
    life, entry = 1000 * rng.weibull(2, 7000), rng.uniform(0, 500, 7000)
    life, entry = life[life > entry], entry[life > entry]
    lower = np.where(np.arange(life.size) % 3, life, np.maximum(entry, life - 200))
    records = LifeRecords.merged(lower, np.where(life < 1400, life, np.inf), entry=entry)
    quick = fit_life(records, family)
    monkeypatch.setattr("loadlife.subjects.replacements.maths.fit._SAMPLE", 10**9)
    exact = fit_life(records, family)
    assert quick != exact
    assert (quick.location, quick.scale) == pytest.approx((exact.location, exact.scale), abs=2e-4)
