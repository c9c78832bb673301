from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks import fleet_lasers
from benchmarks.fleet_coverage import FleetDesign, life_ratios
from benchmarks.simulated_fleets import LIMIT, simulate
from loadlife.subjects.fleet.maths.backtest import backtested_forecaster
from loadlife.subjects.fleet.maths.check import check_bench_rate
from loadlife.subjects.fleet.maths.evidence import wear_seen
from loadlife.subjects.fleet.maths.lives import Inspections, split_lives
from loadlife.subjects.fleet.maths.model import fit_fleet
from loadlife.subjects.fleet.maths.priors import BenchPrior
from loadlife.subjects.fleet.maths.remaining import Forecaster, fleet_parameters
from loadlife.subjects.fleet.maths.sample_paths import UnseenWear
from loadlife.subjects.fleet.maths.shapes import FAMILY_OF, PRIOR_WEIGHTS, SHAPES
from loadlife.subjects.fleet.maths.spares import new_bushing_life, replacements_by_period
from tests.support import needs_shared

RATES = np.linspace(0.8, 1.2, 12)


def fleet_on(path, ages, rates=RATES, noise=0.003):
    """Hinges that wear from 0.3 mm as `path(rate × age)`, with ages in thousands of hours."""
    hinge, age = np.repeat(np.arange(len(rates)), len(ages)), np.tile(ages, len(rates))
    wear = 0.3 + path(rates[hinge] * age) + np.random.default_rng(0).normal(0, noise, age.size)
    return split_lives(Inspections(hinge, 1000.0 * age, wear), LIMIT)


def forecaster_of(lives):
    return Forecaster(fit_fleet(lives, None, None, 1), 1)


def test_each_shapes_clock_and_depth_have_their_inverses():
    shapes, values = SHAPES.take(np.arange(len(FAMILY_OF))[:, None]), np.array([0.05, 0.7, 1, 3])
    same = np.broadcast_to(values, (len(FAMILY_OF), 4))
    assert shapes.age_at(shapes.clock(values, 1.5), 1.5) == pytest.approx(same)
    assert shapes.depth(shapes.used(values)) == pytest.approx(same)
    slope = (shapes.used(values + 1e-6) - shapes.used(values - 1e-6)) / 2e-6
    assert shapes.used_slope(values) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize(
    ("path", "run_at_limit", "family"),
    [
        (lambda run: 0.2 * run, 6.0, "straight"),
        (lambda run: 1.2 * (run / 5) ** 1.5, 5.0, "quickens-with-age"),
        (lambda run: 0.3 * np.expm1(run / 3), 3 * np.log(5), "quickens-with-wear"),
        (lambda run: 0.2 * run - 0.2 * np.expm1(-run / 0.3), 5.0, "runs-in"),
    ],
)
def test_the_shape_is_found_and_followed_to_the_limit(path, run_at_limit, family):
    forecaster = forecaster_of(fleet_on(path, np.linspace(0, 3, 7)))
    assert FAMILY_OF[forecaster.fleet.weights.argmax()] == family
    life = forecaster.lives([50], 0.0, 0.9).life[:, 0]
    assert life == pytest.approx(1000 * (run_at_limit / RATES - 3), rel=0.1)


@pytest.fixture
def no_third_stage(monkeypatch):
    monkeypatch.setattr("loadlife.subjects.fleet.maths.sample_paths._WEAR_OUT_CHANCES", (0, 0))


def test_slowing_gets_no_credit_beyond_the_last_rate_seen(no_third_stage):
    forecaster = forecaster_of(fleet_on(lambda run: 0.3 * np.sqrt(run), np.linspace(0, 4, 9)))
    last_wear, last_rate = 0.3 * np.sqrt(4 * RATES), 0.075 * np.sqrt(RATES) / 1000
    found = forecaster.lives([50], 0.0, 0.9)
    assert found.life[:, 0] == pytest.approx((1.2 - last_wear) / last_rate, rel=0.05)
    assert found.rate[:, 1] == pytest.approx(last_rate, rel=0.05)
    assert fleet_parameters(forecaster.fleet, 0.9).exponent[1] == pytest.approx(0.5)


def test_a_new_bushing_has_its_running_in_still_to_come():
    lives = fleet_on(lambda run: 0.2 * run - 0.2 * np.expm1(-run / 0.3), np.linspace(0, 3, 7))
    new = Inspections(
        np.append(lives.hinge, 12), np.append(lives.time, 0), np.append(lives.wear, 0.3)
    )
    life = forecaster_of(split_lives(new, LIMIT)).lives([50], 0.0, 0.9).life
    assert life[12, 0] == pytest.approx(5000, rel=0.07)


def test_rates_that_differ_widely_do_not_pass_for_quickening():
    rates = np.exp(np.linspace(-1.2, 1.2, 30))
    forecaster = forecaster_of(fleet_on(lambda run: 0.1 * run, np.array([1.0, 2.0]), rates))
    # Two readings of each bushing show no bend.
    assert forecaster.fleet.weights == pytest.approx(PRIOR_WEIGHTS)
    life = forecaster.lives([50], 0.0, 0.9).life[:, 0]
    assert np.median(life / (1000 * (12 / rates - 2))) == pytest.approx(1, abs=0.2)


def test_a_pattern_that_no_shape_has_leaves_the_shapes_in_doubt():
    def weights(waves):
        path = lambda run: 0.05 * run**1.5 + waves * np.sin(4 * run)  # noqa: E731
        return fit_fleet(fleet_on(path, np.linspace(0, 4, 9), np.ones(12)), None, None, 1).weights

    assert weights(0.0).max() > 0.95
    assert weights(0.03).max() < 0.5


def test_the_doubt_shrinks_where_other_bushings_have_shown_the_way():
    young, old = (
        UnseenWear.of(fit_fleet(fleet_on(lambda run: 0.2 * run, ages), None, None, 1))
        for ages in (np.linspace(0, 0.5, 4), np.linspace(0, 8, 4))
    )
    assert young.model_sd(0.2) == pytest.approx(0.5 * 0.8**0.25, rel=0.01)
    assert old.model_sd(0.2) < 0.05


def test_the_band_meets_the_limit_at_the_remaining_lives():
    forecaster = forecaster_of(fleet_on(lambda run: 0.2 * run, np.linspace(0, 3, 4)))
    life = forecaster.lives([5, 50, 95], 0.0, 0.9).life
    bands = forecaster.wear_bands(np.arange(12), life, 0.9)
    assert bands[:, 1, 1] == pytest.approx(LIMIT, abs=0.01)
    assert bands[:, 0, 0] == pytest.approx(LIMIT, abs=0.03)
    assert bands[:, 2, 2] == pytest.approx(LIMIT, abs=0.03)


def test_the_traits_of_a_large_fleet_are_the_simulated_ones():
    truth = simulate("Wiener process", 300, np.random.default_rng(1))
    lives = split_lives(truth.inspections, LIMIT)
    parameters = fleet_parameters(fit_fleet(lives, None, None, 1), 0.9)
    assert parameters.mean_rate[1] == pytest.approx(2e-4, rel=0.07)
    assert parameters.rate_cv[1] == pytest.approx(0.3, rel=0.2)
    assert parameters.measurement_sd[1] == pytest.approx(0.02, rel=0.15)
    assert parameters.wander_sd[1] == pytest.approx(0.1 * np.sqrt(500 / 6000), rel=0.2)


@pytest.mark.parametrize(
    ("process", "design", "most"),
    [
        ("gamma process", FleetDesign(300, meters=True), 0.97),
        ("rate drifts with duty", FleetDesign(400, mature=True), 0.95),
    ],
)
def test_the_90_percent_life_is_outlived_as_often_as_it_says(process, design, most):
    ratios = life_ratios(process, design, 2)
    assert 0.87 <= np.mean(ratios[:, 0] < 1) <= most
    assert np.median(ratios[:, 1]) == pytest.approx(1, abs=0.1)


@needs_shared
def test_the_lasers_later_readings_are_foreseen():
    lasers = fleet_lasers.Lasers.read(fleet_lasers.LASERS)
    held, error = lasers.score(fleet_lasers.by_loadlife(lasers))
    assert held >= 12
    assert error <= 0.6
    assert lasers.score(fleet_lasers.by_own_line(lasers))[0] == 7


def test_a_fleet_whose_own_later_readings_surprise_it_is_widened(no_third_stage):
    def tested(knee):
        path = lambda run: 0.1 * run + knee * (run - 3).clip(0)  # noqa: E731
        return backtested_forecaster(fleet_on(path, np.linspace(0, 5, 6)), None, None, 1)

    _, steady = tested(0.0)
    assert (steady.tested, steady.held, steady.extra_sd) == (12, 12, 0)
    forecaster, test = tested(0.08)
    assert test.held < 9 < 11 <= test.held_widened
    plain = replace(forecaster, fleet=replace(forecaster.fleet, extra_sd=0.0))
    widened, usual = (one.lives([90, 50], 0.0, 0.9).life for one in (forecaster, plain))
    # The two doubts are near lognormal, so their margins add in quadrature.
    margin, added = np.log(usual[:, 1] / usual[:, 0]), 1.2816 * test.extra_sd
    rise = np.log(widened[:, 1] / widened[:, 0]) - margin
    assert rise.mean() == pytest.approx((np.hypot(margin, added) - margin).mean(), rel=0.2)
    assert (widened[:, 0] < usual[:, 0]).all()
    assert widened[:, 1] == pytest.approx(usual[:, 1], rel=0.05)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(8, 40), st.floats(1, 3000), st.sampled_from([None, 0.3]))
def test_a_further_consistent_reading_never_removes_a_forecast(seed, count, later, initial):
    rng = np.random.default_rng(seed)
    rate, age = rng.normal(1.5e-4, 2e-5, count), rng.uniform(300, 5000, count)
    hinge = np.append(np.arange(count), rng.integers(count, size=rng.integers(1, 4)))
    age = age[hinge] + np.append(np.zeros(count), rng.uniform(0.5, 1, hinge.size - count) * later)
    wear = 0.3 + rate[hinge] * age + rng.normal(0, 0.02, hinge.size)
    before, after = (
        wear_seen(split_lives(Inspections(hinge[:n], age[:n], wear[:n]), LIMIT, initial), initial)
        for n in (count, hinge.size)
    )
    if before.rate:
        assert 1 / 3 < after.rate / before.rate < 3


@pytest.mark.parametrize("count", [8, 30])
@pytest.mark.parametrize("error", [-0.1, 0.08, 0.2])
def test_a_poor_gauge_read_twice_in_a_day_does_not_set_the_fleets_rate(count, error):
    rng = np.random.default_rng(1)
    age, rate = rng.uniform(500, 5000, count), rng.normal(1.5e-4, 2e-5, count)
    wear = 0.3 + rate * age + rng.normal(0, 0.04, count)
    again = Inspections(
        np.arange(count + 1) % count, np.append(age, age[0] + 20), np.append(wear, wear[0] + error)
    )
    forecaster, _ = backtested_forecaster(split_lives(again, LIMIT), None, None, 1)
    median = forecaster.lives([50], 0.0, 0.9).life[:, 0]
    assert np.median(median / (1.2 / rate - age)) == pytest.approx(1, abs=0.15)


def test_reading_again_keeps_a_line_that_was_only_just_clear():
    age = np.arange(1000.0, 9000, 1000)
    wear = 0.3 + 5e-5 * age + 0.068 * np.array([1, -1, -1, 1, 1, -1, -1, 1])
    # The youngest bushing is read again, a little further off the line.
    again = Inspections(np.arange(9) % 8, np.append(age, 1020), np.append(wear, wear[0] + 0.05))
    assert wear_seen(split_lives(again, LIMIT), None).rate == pytest.approx(5e-5, rel=0.01)


@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 5000)), min_size=2, max_size=14),
    st.sampled_from([None, 0.3]),
    st.sampled_from([1e-5, 2e-4]),
)
def test_no_reading_on_the_fleets_line_removes_a_forecast(rows, initial, rate):
    def forecasts(rows):
        hinge, age = np.array(rows).T
        found = Inspections(np.unique(hinge, return_inverse=True)[1], 1.0 * age, 0.3 + rate * age)
        return wear_seen(split_lives(found, LIMIT, initial), initial).rate is not None

    assert forecasts(rows) >= forecasts(rows[:-1])


def test_spares_match_the_true_count_and_then_the_renewal_rate():
    rng = np.random.default_rng(3)
    truth = simulate("straight lines", 300, rng, mature=True)
    forecaster = forecaster_of(split_lives(truth.inspections, LIMIT))
    counts = replacements_by_period(forecaster, np.zeros(300), 3000.0, 20, rng)
    low, high = np.quantile(counts[:, 0], [0.02, 0.98])
    assert low <= np.count_nonzero(truth.remaining < 3000) <= high < low + 25
    # A lognormal rate with a cv of 0.3 gives a mean life of 6000 h × exp(0.3²).
    assert counts[:, 10:].mean() == pytest.approx(300 * 3000 / (6000 * np.exp(0.09)), rel=0.07)
    true_life, found = stats.lognorm(0.3, scale=6000 * np.exp(0.045)), new_bushing_life(forecaster)
    ages = np.array([found.short, found.median, found.long])
    assert ages == pytest.approx(true_life.ppf([0.1, 0.5, 0.9]), rel=0.07)
    assert found.surviving(ages) == pytest.approx([0.9, 0.5, 0.1])


@pytest.mark.parametrize(("machines", "machine_cv"), [(1, 0.0), (4, 0.2), (12, 0.2)])
def test_the_bench_ratio_interval_holds_the_true_ratio(machines, machine_cv):
    rng, held = np.random.default_rng(machines), []
    hinge, time = np.repeat(np.arange(24), 3), np.tile([0.0, 1000, 2000], 24)
    machine = np.arange(24) % machines
    bench = BenchPrior(np.full(24, 1e-4), np.full(24, 2e-5), 0.0)
    for _ in range(300):
        rate = 1.5e-4 * rng.normal(1, 0.2, 24) * rng.normal(1, machine_cv, machines)[machine]
        wear = 0.3 + rate[hinge] * time + rng.normal(0, 0.01, time.size)
        lives = split_lives(Inspections(hinge, time, wear), LIMIT)
        ratio = check_bench_rate(lives, bench, 0.3, machine, 0.9)
        held.append(ratio.lower <= 1.5 <= ratio.upper)
    assert np.mean(held) == pytest.approx(0.9, abs=3 * stats.binom.std(300, 0.9) / 300)
