import numpy as np
import pytest

from benchmarks.fatigue_coverage import LOADS
from loadlife.signals.rainflow import count_cycles
from loadlife.subjects.fatigue.maths.cycle_table import COARSE, FINE, CycleTable, concatenated
from loadlife.subjects.fatigue.maths.damage import DamageRule, SnCurve
from loadlife.subjects.fatigue.maths.history import history_class


def table_of(ranges, means, counts, key=0):
    keys = np.array([key])
    return CycleTable(keys, keys, keys, np.array([len(ranges)]), ranges, means, counts, 0 * ranges)


@pytest.mark.parametrize("load", ["Gaussian, one octave", "Lognormal lifts, σ 0.35"])
@pytest.mark.parametrize(
    ("rule", "tolerance"),
    [
        (DamageRule(SnCurve(3, 71, 2e6), 1.7), 1e-12),
        (DamageRule(SnCurve(10, 71, 2e6)), 1e-4),
        (DamageRule(SnCurve.eurocode(160), gate=40), 1e-3),
        (DamageRule(SnCurve(5, 71, 2e6), ultimate_strength=700), 1e-3),
    ],
)
def test_the_short_table_gives_the_damage_of_all_cycles(load, rule, tolerance):
    ranges, means, counts = count_cycles(LOADS[load](np.random.default_rng(1), 60_000))
    table = table_of(ranges, means, counts).merged(FINE)
    assert len(table) < len(ranges) / 4 and table.counts.sum() == counts.sum()
    exact = rule.damage(ranges, means) @ counts
    found = rule.damage(table.ranges, table.means) @ table.counts
    assert found == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize("grid", [FINE, COARSE])
@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_merges_changes_a_table(grid, seed):
    random = np.random.default_rng(seed)
    parts = [
        table_of(*count_cycles(random.normal(random.normal(0, 50), sd, 3000)), key % 2)
        for key, sd in enumerate(random.lognormal(2, 1, 9))
    ]
    at_once, stepwise = concatenated(parts).merged(grid), parts[-1]
    for part in parts[-2::-1]:
        stepwise = concatenated([part.merged(grid), stepwise]).merged(grid)
    assert stepwise.sizes.tolist() == at_once.sizes.tolist()
    for one, other in zip(at_once.columns, stepwise.columns, strict=True):
        assert np.allclose(np.sort(one), np.sort(other), rtol=1e-9, atol=1e-9)


def test_equal_cycles_stay_exact():
    table = table_of(np.full(999, 28.7), np.full(999, -14.35), np.ones(999)).merged(FINE)
    assert [column.tolist() for column in table.columns[:3]] == [[28.7], [-14.35], [999]]


@pytest.mark.parametrize(
    ("parameter", "name"),
    [(1e-9, "S02"), (0.003, "S01"), (0.008, "S0"), (0.126, "S5"), (4, "S9"), (4.1, "above S9")],
)
def test_the_classes_of_stress_history(parameter, name):
    assert history_class(parameter) == name
