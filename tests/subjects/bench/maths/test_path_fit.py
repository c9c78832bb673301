import numpy as np
import pytest

from loadlife.subjects.bench.maths.load_steps import load_steps
from loadlife.subjects.bench.maths.path_fit import bench_paths
from loadlife.subjects.bench.maths.steady import SpecimenCurve, find_steady_starts

TIME = np.linspace(0, 1, 13)


def paths_of(wear_after, seed=0, noise=0.002, wander=0.0, running_in=0.0):
    """Twenty specimens that run about 0.4 mm in their test."""
    random, curves = np.random.default_rng(seed), []
    rates = random.normal(0.4, 0.06, 20)
    for rate in rates:
        steps = np.diff(wear_after(rate * TIME)) * random.normal(1, wander, 12)
        wear = np.append(0, np.cumsum(steps)) - running_in * np.expm1(-15 * TIME)
        curves.append(SpecimenCurve(TIME, wear + random.normal(0, noise, 13)))
    steady = [one.since(at) for one, at in zip(curves, find_steady_starts(curves), strict=True)]
    return rates, *bench_paths(curves, steady, np.ones(20), running_in_given=False)


def life(paths, depth=1.2):
    return sum(one.weight * one.path.run_to(depth) / one.rates.mean() for one in paths)


@pytest.mark.parametrize(
    ("shape", "wear_after", "run_to_limit"),
    [
        ("power", lambda run: run**1.4, 1.2 ** (1 / 1.4)),
        ("growing", lambda run: 0.5 * np.expm1(run / 0.5), 0.5 * np.log(3.4)),
        ("layer", lambda run: np.maximum(run, 3 * run - 0.7), 0.35 + 0.85 / 3),
    ],
)
def test_a_quickening_is_named_and_followed_to_the_limit(shape, wear_after, run_to_limit):
    rates, paths, found = paths_of(wear_after)
    assert found.likeliest.shape == shape and found.weights[shape] > 0.9
    assert life(paths) == pytest.approx(run_to_limit / rates.mean(), rel=0.03)


def test_running_in_does_not_hide_a_quickening():
    rates, paths, _ = paths_of(lambda run: run**1.4, running_in=0.08)
    assert 0.85 < life(paths) * rates.mean() / 1.2 ** (1 / 1.4) < 1.03
    assert max(paths, key=lambda one: one.weight).offsets.mean() == pytest.approx(0.08, abs=0.02)


def test_a_coarse_gauge_leaves_the_path_in_doubt():
    def spread(noise):
        lives = [life([one]) / one.weight for one in paths_of(lambda run: run**1.4, 0, noise)[1]]
        return max(lives) / min(lives)

    assert spread(0.001) < 1.05 < 1.15 < spread(0.02)


def test_slowing_gets_no_credit():
    rates, paths, found = paths_of(lambda run: run**0.7)
    last_rate = 0.7 * rates.mean() ** 0.7
    assert found is None and 0.8 < life(paths) / (1.2 / last_rate) < 1


@pytest.mark.parametrize("faults", [{"noise": 0.02}, {"noise": 0.0005, "wander": 0.3}])
def test_straight_curves_are_seldom_taken_to_quicken(faults):
    assert sum(bool(paths_of(lambda run: run, seed, **faults)[2]) for seed in range(50)) <= 2


@pytest.mark.parametrize(
    ("time", "loads", "steps"),
    [
        ([1, 2, 3, 4], [5, 5, 9, 9], [(0, 2, 5), (2, 4, 9)]),
        ([0, 1, 2, 3], [5, 5, 9, 20], [(0, 2, 5), (1, 3, 9), (2, 4, 20)]),
        ([0, 1, 2, 3], [5, 9, 20, 20], [(0, 2, 5), (1, 3, 9), (2, 4, 20)]),
        ([0, 1, 2, 3, 4], [5, 5, 50, 5, 5], None),
        ([0, 1, 2, 3, 4], [5, 5, 5, 5, 50], None),
        ([0, 1, 2, 3, 4], [5, 6, 7, 8, 9], None),
    ],
    ids=["steps", "load-before", "load-after", "typo", "last-typo", "dragged"],
)
def test_typed_loads_are_steps_or_a_mistake(time, loads, steps):
    found = load_steps(np.array(time, float), np.array(loads, float))
    assert (found and [(rows.start, rows.stop, load) for rows, load in found]) == steps


def test_a_load_cells_steps_are_found_and_its_swinging_is_none():
    time, noise = np.arange(900.0), np.random.default_rng(0).normal(1, 0.03, 900)
    found = load_steps(time, np.repeat([10, 20, 30], 300) * noise)
    assert [load for _, load in found] == pytest.approx([10, 20, 30], rel=0.02)
    assert load_steps(time, 20 + 8 * np.sin(time)) is None
    assert load_steps(time, np.repeat([5, 20, 20], 300) * noise) is None
