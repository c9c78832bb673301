import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.hinge_paper_coverage import DESIGNS, TRUTHS, coverage
from loadlife.distributions import Law
from loadlife.subjects.bench.maths.wear_fit import fit_wear_law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.hinge.maths.bounds import margins
from loadlife.subjects.hinge.maths.life import HingeService, MachineLoad
from loadlife.subjects.hinge.maths.load import Allowance, LoadPoints, MeasuredLoad, StatedLoad

NINETY = np.array([0.9])
KNOWN = TRUTHS[0].service


def recorded(values, size):
    return MeasuredLoad(LoadPoints(np.sort(values), np.full(len(values), 1 / len(values))), size)


def fitted(seed=1):
    loads, wear = np.repeat(np.linspace(8, 32, 5), 4), KNOWN.wear
    return fit_wear_law(
        loads, np.random.default_rng(seed).normal(wear.mean(loads), wear.variance(loads) ** 0.5)
    )


@pytest.mark.parametrize(("count", "confidence"), [(3, 0.9), (10, 0.9), (10, 0.99)])
def test_at_one_load_the_bound_is_the_normal_tolerance_limit(count, confidence):
    covariances = np.array([[4 / count]]), np.array([[2 * 16 / (count - 1)]])
    wear = WearLaw(LoadRange(0, 2), np.array([50.0]), "constant", np.array([4.0]), *covariances)
    service = HingeService(wear, StatedLoad(Law(1)), Allowance(Law(1), Law(0)))
    factor = stats.nct.ppf(confidence, count - 1, stats.norm.ppf(0.9) * count**0.5) / count**0.5
    upper = margins(service, "drawn", NINETY, confidence).upper
    assert (upper - 50) / 2 == pytest.approx(factor, rel=1e-3)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_bound_covers_the_true_life_nine_times_in_ten(design):
    # 300 benches leave the share 1.7 % uncertain; the benchmark's study holds it to 88–94 %.
    assert 0.86 <= coverage(TRUTHS[0], *design, benches=300) <= 0.95


@pytest.mark.parametrize("view", ["drawn", "averaged"])
def test_the_field_margin_covers_a_short_record(view):
    random, truth = np.random.default_rng(2), KNOWN.rates(view).quantiles(NINETY)
    records = [replace(KNOWN, load=recorded(random.normal(20, 4, 60), 60)) for _ in range(400)]
    share = np.mean([margins(one, view, NINETY, 0.9).upper > truth for one in records])
    assert 0.85 <= share <= 0.94


@pytest.mark.parametrize("count", [2, 3, 8])
def test_few_machines_widen_the_bound_enough(count):
    random, fleet = np.random.default_rng(3), replace(KNOWN, load=StatedLoad(Law(20, 2.5)))
    truth, covered = fleet.rates().quantiles(NINETY), []
    for _ in range(300):
        loads = random.normal(20, 2.5, count)
        machines = [MachineLoad(StatedLoad(Law(load))) for load in loads]
        service = replace(KNOWN, load=recorded(loads, math.inf), machines=machines)
        covered.append(margins(service, "by-machine", NINETY, 0.9).upper > truth)
    assert 0.85 <= np.mean(covered) <= 0.95


def test_a_higher_confidence_gives_a_lower_bound():
    service = replace(KNOWN, wear=fitted().law)
    uppers = [margins(service, "drawn", NINETY, level).upper[0] for level in (0.6, 0.9, 0.999)]
    assert service.rates().quantiles(NINETY) < uppers[0] < uppers[1] < uppers[2]
