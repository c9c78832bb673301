import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.hinge_coverage import Cell, trials
from loadlife.distributions import Law
from loadlife.signals.turning import Turning, noise_gate
from loadlife.subjects.bench.maths.family_fit import stated_family
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.bench.maths.wear_levels import group_levels
from loadlife.subjects.bench.maths.wear_model import WearModel
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.life import HingeService, MachineLoad
from loadlife.subjects.hinge.maths.load import Allowance, StatedLoad
from loadlife.subjects.hinge.maths.planning import plan_tests
from loadlife.subjects.hinge.maths.sliding import relative_error
from tests.subjects.bench.maths.test_family import LOADS, model_of, rates_of

NINETY, Z90 = np.array([0.9]), stats.norm.ppf(0.9)
LOG_SD = math.sqrt(math.log(1.09))


def forecast_of(model, load, view="drawn", size=math.inf, **more):
    paper = WearLaw.stated(model.tested, [1.0], [0.0])
    service = HingeService(paper, StatedLoad(load, size), Allowance(Law(1), Law(0)), **more)
    return Forecast.of(model, service, view)


def archard(count):
    """The mean rate equals the load, with a lognormal cv of 0.3."""
    return WearModel(stated_family(LoadRange(1, 100), 100.0, 0.3, "lognormal", count))


@pytest.mark.parametrize(("count", "confidence"), [(3, 0.9), (10, 0.9), (10, 0.97)])
def test_one_lognormal_law_has_the_tolerance_limit_of_the_logs(count, confidence):
    margins = forecast_of(archard(count), Law(20)).margins(NINETY, confidence)
    factor = stats.nct.ppf(confidence, count - 1, Z90 * count**0.5) / count**0.5
    median = 20 * math.exp(-(LOG_SD**2) / 2)
    assert margins.rates == pytest.approx(median * math.exp(Z90 * LOG_SD))
    assert np.log(margins.upper / median) / LOG_SD == pytest.approx(factor, rel=0.03)


def test_under_a_random_load_the_bound_is_that_of_a_simulated_posterior():
    random, load = np.random.default_rng(0), Law(20, 5, "lognormal")
    sds = LOG_SD * np.sqrt(5 / random.chisquare(5, 200_000))
    logs = random.normal(0, sds / 6**0.5) + Z90 * np.hypot(sds, load.log_sd)
    upper = 20 * np.exp(np.quantile(logs, 0.9) - (LOG_SD**2 + load.log_sd**2) / 2)
    assert forecast_of(archard(6), load).margins(NINETY, 0.9).upper == pytest.approx(
        upper, rel=0.02
    )


def test_the_benchs_and_the_fields_margins_add_in_quadrature():
    def margin(count, size):
        found = forecast_of(archard(count), Law(20, 8), "averaged", size).margins(NINETY, 0.9)
        return (found.upper - found.rates).item()

    bench, field = margin(12, math.inf), margin(10**8, 6)
    assert 0.5 < bench / field < 2
    assert margin(12, 6) == pytest.approx(math.hypot(bench, field), rel=1e-3)


@pytest.mark.parametrize("view", ["drawn", "averaged", "by-machine"])
def test_machines_that_differ_widen_the_bound_of_a_long_record(view):
    def gap(loads):
        machines = [MachineLoad(StatedLoad(Law(load, 2))) for load in loads]
        forecast = forecast_of(archard(10**8), Law(20, 4), view, 1e9, machines=machines)
        margins = forecast.margins(NINETY, 0.9)
        return (margins.upper / margins.rates).item() - 1

    assert gap([20, 20, 20]) < 0.01 < 0.1 < gap([16, 20, 24])


def test_the_error_of_the_pace_widens_the_bound():
    margins = forecast_of(archard(10**8), Law(20), usage_error=0.1).margins(NINETY, 0.9)
    assert margins.upper / margins.rates == pytest.approx(1 + Z90 * 0.1, rel=1e-3)


@pytest.mark.parametrize(
    "cell",
    [
        Cell("cubic", "lognormal", 0.8, 5, 2, 32.0, "straight"),
        Cell("quadratic", "normal", 0.15, 5, 4, 20.0, "time^1.25"),
    ],
    ids=lambda cell: cell.path,
)
def test_the_bound_covers_truths_that_break_the_papers_model(cell):
    # 120 benches leave the share 2.7 % uncertain. The benchmark has 1000 in each of 40 cells.
    _, bounds, _ = trials(cell, 120, seed=1).T
    assert 0.82 <= np.mean(bounds < 1) <= 0.98 and np.median(bounds) > 0.5


def plan_for(load, **more):
    rates = rates_of(lambda load: 5 * load + load**2)
    forecast = forecast_of(model_of(rates), load, **more)
    return plan_tests(forecast, group_levels(LOADS, rates), 0.9, 0.9, recorded="size" in more)


@pytest.mark.parametrize("load", [4, 42, 70])
def test_the_best_next_test_is_at_the_load_that_decides(load):
    plan = plan_for(Law(load))
    assert plan.bench_share == 1 and plan.options[0].load == load
    assert plan.options[0].lower > plan.options[-1].lower >= plan.lower


def test_a_short_record_asks_for_field_hours_first():
    plan = plan_for(Law(20, 6), view="averaged", size=5)
    assert plan.bench_share < 0.3 and plan.options[0].action == "field-hours"


def test_a_law_of_the_family_gives_its_own_life():
    model = archard(5)
    forecast = forecast_of(model, Law(20, 4))
    doubled = replace(model.family.laws, scale=2 * model.family.laws.scale)
    lives = forecast.lives_under(doubled, NINETY)[0]
    assert lives == pytest.approx(forecast.service.gamma_lives(NINETY) / 2, rel=1e-3)


STROKES = np.tile(np.interp(np.arange(300), [0, 30, 50, 80], [0, 40, 40, 0]), 20)


@pytest.mark.parametrize(
    "sensed",
    [
        lambda noise: STROKES,
        lambda noise: STROKES + 0.03 * noise,
        lambda noise: STROKES + 0.15 * noise,
        lambda noise: np.round((STROKES + 0.25 + 0.02 * noise) * 2) / 2,
        lambda noise: (STROKES + 340 + 0.03 * noise) % 360,
        lambda noise: np.where(noise > 2, np.nan, STROKES),
    ],
    ids=["clean", "noisy", "very-noisy", "encoder", "through-north", "gaps"],
)
def test_strokes_count_in_full_and_a_parked_boom_not_at_all(sensed):
    angles = sensed(np.random.default_rng(0).standard_normal(len(STROKES)))
    turned = Turning().feed(angles, noise_gate(angles))
    assert turned.sum() == pytest.approx(20 * 80, rel=0.025)
    assert turned.reshape(20, 300)[:, 100:].sum() < 0.01 * turned.sum()


def test_turning_does_not_depend_on_the_blocks():
    angles = np.cumsum(np.random.default_rng(0).normal(0, 0.3, 60))
    for cut in range(60):
        turning = Turning()
        parts = [turning.feed(angles[:cut], 0.5), turning.feed(angles[cut:], 0.5)]
        assert np.concatenate(parts) == pytest.approx(Turning().feed(angles, 0.5))


def test_the_error_of_equal_blocks_is_that_of_their_mean():
    amounts = np.random.default_rng(0).gamma(2, 1, 16)
    assert relative_error(np.ones(16), amounts) == pytest.approx(
        stats.sem(amounts) / amounts.mean()
    )
