from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from benchmarks.limit_state_problems import CONSTRUCTED, PUBLISHED, STANDARD, Known, tail
from loadlife.distributions import Law
from loadlife.subjects.strength.maths.exact import shares, solve
from loadlife.subjects.strength.maths.probability import sampling, search
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Space
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Variable
from tests.subjects.strength.asking import SCORES, in_service

QUICK = Effort(seed=5, error=0.01)
LAWS = ["normal", "lognormal", "weibull", "gumbel", "gamma", "uniform", "exponential"]
HARD = [
    "four corners",
    "thin strip",
    "island, 5 variables",
    "shell, 10 variables",
    "12 in series, both ways",
    "misleading slope, 10 variables",
    "no slope, 10 variables",
    "saddle, 10 variables",
    "very remote, 6 variables",
    "corner of a cube",
    "failing mean, 6 variables",
]


@pytest.mark.parametrize("name", [*(name for name in PUBLISHED if name != "RP63"), *HARD])
def test_known_problems_come_within_their_stated_error(name):
    known = (PUBLISHED | CONSTRUCTED)[name]
    found = solve(known.problem, QUICK)
    assert not found.is_bound
    assert found.error <= 0.02
    assert found.failure == pytest.approx(known.failure, rel=4 * found.error + 0.003)


@settings(max_examples=25)
@given(st.sampled_from(LAWS), st.sampled_from(LAWS), st.floats(150, 400))
def test_any_two_laws_agree_with_the_interference_integral(stress_law, strength_law, mean):
    stress, strength = Law(mean, 60, stress_law), Law(300, 30, strength_law)
    ends = strength.distribution.ppf([1e-13, 1 - 1e-13])
    grid = np.linspace(*ends, 40_001)
    truth = integrate.trapezoid(
        strength.distribution.pdf(grid) * stress.distribution.sf(grid), grid
    )
    found = solve(Known("x1 - x2", [strength, stress], 0).problem, QUICK)
    assert found.failure == pytest.approx(truth, rel=0.01, abs=5e-6 if found.is_bound else 0)


def test_a_linear_margin_of_normal_variables_has_a_closed_form_far_into_the_tail():
    problem = Known("x1 - x2", [Law(350, 28), Law(31.26, 15.78)], 0).problem
    found = solve(problem, QUICK)
    assert found.method == "closed-form"
    assert found.failure == pytest.approx(tail(318.74 / np.hypot(28, 15.78)), rel=1e-9, abs=0)
    assert shares(problem, found)["x1"] == pytest.approx(28**2 / (28**2 + 15.78**2))


def test_a_margin_that_is_linear_only_near_the_mean_is_not_taken_for_linear():
    found = solve(Known("min(9 - x1, 30 - 5*x2)", [STANDARD] * 2, 0).problem, QUICK)
    assert found.failure == pytest.approx(tail(6), rel=0.002, abs=0)


@pytest.mark.parametrize("count", [2, 5])
def test_a_tiny_chance_of_survival_keeps_its_digits(count):
    squares = " + ".join(f"x{at}**2" for at in range(1, count + 1))
    found = solve(Known(f"{squares} - 60", [STANDARD] * count, 0).problem, QUICK)
    assert found.survival == pytest.approx(stats.chi2.sf(60, count), rel=0.04, abs=0)
    assert found.beta < -6


def test_shares_count_a_variable_that_fails_in_both_directions():
    problem = Known("3 - abs(x1) - x2 / 100", [STANDARD] * 2, 0).problem
    assert shares(problem, solve(problem, QUICK))["x1"] > 0.99


def test_subset_sampling_serves_as_the_second_method():
    space = Space(4, lambda points: 3 - points[:, 0])
    found = sampling.by_subsets(space, np.random.default_rng(1))
    assert found.failure == pytest.approx(tail(3), rel=4 * found.error)


def test_a_run_that_does_not_converge_gives_only_a_bound(monkeypatch):
    monkeypatch.setattr(sampling, "_MAX_DRAWS", 1)
    monkeypatch.setattr(sampling, "by_subsets", lambda space, rng: None)
    monkeypatch.setattr(search, "_WALK_STEPS", 0)
    speckled = "-1 if x1 > 2 and sin(1e4 * (x2 + x3 + x4)) > 0.99999 else 1"
    found = solve(Known(speckled, [STANDARD] * 4, 0).problem, QUICK)
    assert found.is_bound
    assert found.failure > tail(2) * np.arccos(0.99999) / np.pi


def test_threads_do_not_move_each_others_numbers():
    problems = [PUBLISHED[name].problem for name in ("RP8", "RP60")] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda each: solve(each, QUICK.rough).failure, problems))
    assert together == [solve(each, QUICK.rough).failure for each in problems[:2]] * 2


def test_a_stated_correlation_is_the_pearson_one_for_any_laws():
    variables = {"a": Variable(Law(1, 0.8, "lognormal")), "b": Variable(Law(5, 2, "gumbel"))}
    problem = ReliabilityProblem(
        lambda values: values["a"], variables, correlations={("a", "b"): -0.5}
    )
    drawn = problem.values(np.random.default_rng(0).standard_normal((200_000, 2)))
    assert np.corrcoef(drawn["a"], drawn["b"])[0, 1] == pytest.approx(-0.5, abs=0.01)
    assert (drawn["b"].mean(), drawn["b"].std()) == pytest.approx((5, 2), rel=0.01)


def loaded(margin, loads, strength_sd=28):
    variables = {f"load{at}": Variable(law, repeats=True) for at, law in enumerate(loads)}
    return ReliabilityProblem(margin, {"strength": Variable(Law(350, strength_sd)), **variables})


@pytest.mark.parametrize("applications", [2, 1e6])
def test_one_load_that_reverses_fails_at_both_of_its_extremes(applications):
    problem = loaded(lambda v: v["strength"] - np.abs(v["load0"]), [Law(5, 55)])
    strength = 350 + 28 * SCORES
    single = stats.norm.sf(strength, 5, 55) + stats.norm.cdf(-strength, 5, 55)
    found = solve(problem, QUICK, applications)
    assert found.failure == pytest.approx(in_service(single, applications), rel=0.01)


@pytest.mark.parametrize(
    ("applications", "strength_sd"), [(3, 28), (1e6, 28), (1e5, 0), (1e10, 28)]
)
def test_several_loads_in_service_match_the_rayleigh_law(applications, strength_sd):
    def margin(values):
        return values["strength"] - np.hypot(values["load0"], values["load1"])

    found = solve(loaded(margin, [Law(0, 55)] * 2, strength_sd), QUICK, applications)
    single = stats.rayleigh.sf(350 + strength_sd * SCORES, scale=55)
    assert found.method == "nested-sampling"
    assert found.failure == pytest.approx(in_service(single, applications), rel=0.04)


def test_a_load_that_fails_in_a_band_is_not_judged_by_its_extremes():
    variables = {"speed": Variable(STANDARD, repeats=True)}
    resonance = ReliabilityProblem(lambda values: np.abs(values["speed"] - 2) - 0.05, variables)
    truth = 1 - (1 - tail(1.95) + tail(2.05)) ** 200
    assert solve(resonance, QUICK, 200).failure == pytest.approx(truth, rel=0.04)
