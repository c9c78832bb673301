from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from loadlife.distributions import Law
from loadlife.subjects.strength.maths import mechanics
from loadlife.subjects.strength.maths.exact import shares, solve
from loadlife.subjects.strength.maths.interference import by_interference
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Resistance, Variable
from loadlife.subjects.strength.maths.sections import Bar
from loadlife.subjects.strength.maths.structure import in_series
from tests.subjects.strength.asking import SCORES, WEIGHTS, in_service, tail

STEEL = Law(350, 28)


def section(stress, loads, lasting=None, strength=STEEL):
    variables = {name: Variable(law, repeats=True) for name, law in loads.items()}
    variables |= {name: Variable(law) for name, law in {"r": strength, **(lasting or {})}.items()}
    resistance = Resistance("r", lambda values: values["r"], stress, tuple(variables))
    return ReliabilityProblem(lambda v: v["r"] - stress(v), variables, {}, {}, (resistance,))


@pytest.mark.parametrize("applications", [1, 1e3, 1e9])
@pytest.mark.parametrize(("count", "mean"), [(1, 0), (2, 0), (3, 0), (2, 120), (3, 120)])
def test_the_length_of_normal_loads_follows_the_non_central_chi_law(count, mean, applications):
    loads = {f"x{at}": Law(mean if at == 0 else 0, 35) for at in range(count)}
    problem = section(lambda v: np.sqrt(sum(v[name] ** 2 for name in loads)), loads)
    squares = ((350 + 28 * SCORES[::10]) / 35) ** 2
    single = np.interp(SCORES, SCORES[::10], stats.ncx2.logsf(squares, count, (mean / 35) ** 2))
    found = by_interference(problem, applications, Effort())
    assert found.failure == pytest.approx(
        in_service(np.exp(single), applications), rel=0.004, abs=0
    )


@pytest.mark.parametrize("name", ["lognormal", "gumbel", "gamma", "uniform"])
def test_a_part_keeps_its_size_under_skewed_loads(name):
    load = Law(150, 30, name)
    problem = section(lambda v: v["s"] / v["d"] ** 2, {"s": load}, {"d": Law(1, 0.03)})
    scores = np.linspace(-8, 8, 33)
    risks = [
        in_service(load.distribution.sf((350 + 28 * SCORES) * (1 + 0.03 * z) ** 2), 500)
        for z in scores
    ]
    truth = np.average(risks, weights=np.exp(-(scores**2) / 2))
    assert by_interference(problem, 500, Effort()).failure == pytest.approx(truth, rel=0.006, abs=0)


def test_a_box_with_three_random_sizes_agrees_with_sampling():
    loads = {"bending": Law(56, 9, "gumbel"), "torque": Law(-9, 6), "axial": Law(60, 120)}
    sizes = {"height": Law(260, 2), "width": Law(180, 2), "thickness": Law(7, 0.3)}
    problem = section(mechanics.of_bar(Bar("box", list(loads), 4), "r").stress, loads, sizes)
    found = by_interference(problem, 1, Effort())
    sampled = solve(replace(problem, resistances=()), Effort(error=0.008))
    assert sampled.method == "importance-sampling"
    assert found.failure == pytest.approx(sampled.failure, rel=0.03)
    assert shares(problem, found) == pytest.approx(shares(problem, sampled), abs=0.06)


@pytest.mark.parametrize("shared", [[], [["a.r", "b.r"]]])
def test_sections_are_independent_given_their_strengths(shared):
    lug = section(lambda v: v["s"], {"s": Law(200, 20)})
    whole = in_series({"a": lug, "b": lug}, {"a": 1, "b": 1}, shared, {})
    single = tail((150 + 28 * SCORES) / 20)
    truth = in_service(single, 2000) if shared else 1 - (1 - in_service(single, 1000)) ** 2
    assert by_interference(whole, 1000, Effort()).failure == pytest.approx(truth, rel=1e-3)


def test_a_load_far_narrower_than_the_strength_is_not_smeared():
    found = by_interference(section(lambda v: v["s"], {"s": Law(200, 0.01)}), 1, Effort())
    assert found.failure == pytest.approx(tail(150 / 28), rel=1e-4, abs=0)


def test_what_the_grids_cannot_hold_is_left_to_the_general_methods():
    stepped = section(
        lambda v: v["s"] / v["d"], {"s": Law(300, 0.1)}, {"d": Law(1, 0.05)}, Law(350)
    )
    assert by_interference(stepped, 10, Effort()) is None
    assert solve(stepped, Effort(), 10).failure == pytest.approx(
        tail((1 - 300.15 / 350) / 0.05), 0.01
    )
    lug = section(lambda v: v["s"], {"s": Law(200, 20)})
    one_load = in_series({"a": lug, "b": lug}, {"a": 1, "b": 1}, [["a.s", "b.s"]], {})
    assert by_interference(one_load, 10, Effort()) is None


def test_a_stress_that_rises_and_falls_along_a_ray_is_counted_where_it_is_high():
    loads = {"bounded": Law(140, 4.2, "uniform"), "open": Law(60, 1.8)}
    strength = Law(300, 6, "weibull")
    problem = section(lambda v: v["bounded"] + v["open"], loads, strength=strength)
    stresses = loads["bounded"].distribution.ppf((np.arange(400) + 0.5) / 400)[:, None] + 60
    truth = (strength.distribution.cdf(stresses + 1.8 * SCORES[::20]) @ WEIGHTS[::20]).mean() * 20
    assert by_interference(problem, 1, Effort()).failure == pytest.approx(truth, rel=0.005, abs=0)
