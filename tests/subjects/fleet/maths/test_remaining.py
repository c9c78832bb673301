import numpy as np
import pytest
from scipy import stats

from benchmarks import fleet_lasers
from benchmarks.fleet_coverage import outlived
from benchmarks.simulated_fleets import LIMIT, simulate
from loadlife.subjects.fleet.maths.check import check_bench_rate
from loadlife.subjects.fleet.maths.lives import Inspections, split_lives
from loadlife.subjects.fleet.maths.model import BenchPrior, fit_fleet
from loadlife.subjects.fleet.maths.spares import replacements_by_period
from tests.support import needs_shared


@pytest.mark.parametrize(
    ("process", "meters"), [("gamma process", False), ("age to the power 1.2", True)]
)
def test_the_90_percent_life_is_outlived_by_87_to_95_percent(process, meters):
    assert 0.87 <= outlived(process, 400, 2, meters=meters)[0] <= 0.95


@needs_shared
def test_the_lasers_later_readings_are_foreseen():
    lasers = fleet_lasers.Lasers.read(fleet_lasers.LASERS)
    held, error = lasers.score(fleet_lasers.by_loadlife(lasers))
    assert held >= 12
    assert error <= 0.6
    assert lasers.score(fleet_lasers.by_own_line(lasers))[0] == 7


def test_spares_match_the_true_count_and_then_the_renewal_rate():
    rng = np.random.default_rng(3)
    truth = simulate("straight lines", 300, rng)
    fleet = fit_fleet(split_lives(truth.inspections, LIMIT), None, None, rng)
    counts = replacements_by_period(fleet, np.zeros(300), 3000.0, 20, rng)
    low, high = np.quantile(counts[:, 0], [0.02, 0.98])
    assert low <= np.count_nonzero(truth.remaining < 3000) <= high < low + 25
    # A lognormal rate with a cv of 0.3 gives a mean life of 6000 h × exp(0.3²).
    assert counts[:, 10:].mean() == pytest.approx(300 * 3000 / (6000 * np.exp(0.09)), rel=0.07)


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
