"""Unused columns are judged by their values."""

import numpy as np
import pytest
import statsmodels.api as sm

from loadlife.checks.columns import UnusedColumn, check_columns, per_unit
from loadlife.checks.rows import check_rows

LOADS = np.repeat([8.0, 16.0, 24.0, 32.0], 4)
SCATTER = np.random.default_rng(0).normal(0, 0.15, 16)


def column(values, **keys):
    values = np.asarray(values)
    numbers = values.astype(float) if values.dtype.kind in "if" else None
    return UnusedColumn("q", "a.csv", [str(it) for it in values.tolist()], numbers, **keys)


def relations(values, residuals=SCATTER, loads=LOADS, **keys):
    return [it.relation for it in check_columns([column(values)], residuals, loads, **keys)]


@pytest.mark.parametrize(
    ("values", "found"),
    [
        (np.repeat(["A", "B"], 8), ["follows-load"]),
        (np.repeat([40, 22, 15, 12], 4), ["follows-load"]),
        (np.repeat(["B1", "B2", "B3", "B4"], 4), ["follows-load"]),
        (70 - LOADS + np.tile([0.3, -0.2, 0.1, -0.4], 4), ["follows-load"]),
        (2.4 * LOADS, []),
        ((310 * np.sqrt(LOADS)).round(), []),
        (np.repeat([1, 2, 3, 4], 4), []),
        (np.repeat(["low", "medium", "high", "very high"], 4), []),
        ([f"{load:g} MPa" for load in LOADS], []),
        (np.arange(16) + 4711, []),
        (np.repeat([20.1, 20.4, 20.6, 21.0], 4), []),
        (LOADS * np.exp(SCATTER) * 880, []),
    ],
)
def test_a_column_that_the_load_sets_is_a_condition_unless_it_is_the_load_again(values, found):
    assert relations(values) == found


def test_a_speed_in_proportion_to_the_load_is_told_by_its_unit():
    [found] = check_columns([column(LOADS / 40, may_be_load=False)], SCATTER, LOADS)
    assert found.notice().code == "mixed-conditions"


def test_an_effect_has_the_p_value_of_statsmodels_and_names_the_worse_value():
    lot = np.tile(["L1", "L2"], 8)
    residuals = SCATTER + 0.5 * (lot == "L2")
    [found] = check_columns([column(lot)], residuals, LOADS)
    design = np.column_stack([LOADS[:, None] == np.unique(LOADS), lot == "L2"]).astype(float)
    assert found.p_value == pytest.approx(sm.OLS(residuals, design).fit().pvalues[-1])
    assert (found.relation, found.worst) == ("explains", "L2")
    assert found.shift == pytest.approx(residuals[1::2].mean() - residuals.mean())
    assert "a.csv" in found.notice().message("ru")


def test_groups_that_scatter_together_are_the_unit_of_scatter():
    parts = np.tile(np.arange(4), 4)
    residuals = SCATTER / 4 + np.array([0.3, -0.2, 0.1, -0.2])[parts]
    assert relations([f"P{it}" for it in parts], residuals) == ["groups"]


def test_a_remark_on_the_tests_that_ended_early_marks_failures():
    early = np.isin(np.arange(16), [10, 13, 15])
    remarks = np.where(early, ["seized", "smoke"] * 8, "")
    assert relations(remarks, ended_early=early) == ["ends-early"]
    assert relations([f"N{it}" for it in range(16)], ended_early=early) == []


def test_columns_without_effect_seldom_raise_an_alarm():
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(300):
        unrelated = (rng.choice(["A", "B"], 16), rng.normal(21, 2, 16), rng.permutation(16))
        alarms += bool(check_columns(list(map(column, unrelated)), rng.normal(size=16), LOADS))
    assert alarms <= 9


def test_a_distance_gives_each_units_speed_and_a_second_wear_column_nothing():
    units, times = np.repeat(np.arange(3), 5), np.tile(np.arange(5.0), 3)
    speeds = per_unit(column(times * (1.0 + units)), units, times)
    assert speeds.numbers.tolist() == [1, 2, 3]
    assert per_unit(column(times * (1.0 + units) + SCATTER[:15]), units, times) is None
    assert per_unit(column(times * 36), units, times) is None


def test_an_inspector_or_a_counter_explains_the_readings_and_a_stage_or_the_mass_does_not():
    rng = np.random.default_rng(0)
    units, times = np.repeat(np.arange(16), 8), np.tile(np.arange(8.0), 16)
    rates, noise = LOADS[units] / 300, rng.normal(0, 0.005, len(units))

    def keys(values, wear):
        return [it.key for it in check_rows([column(values)], times, wear + noise, units)]

    inspector = rng.choice(["AB", "CD"], len(units))
    running = np.cumsum(rng.choice([0.1, 1.0], (16, 8)), axis=1).ravel()
    bent = rates * times + 0.1 * (times > 0)
    assert keys(inspector, rates * times - 0.05 * (inspector == "AB")) == [
        "mixed-conditions.readings"
    ]
    assert keys(running, rates * running) == ["mixed-conditions.counter"]
    assert keys(inspector, bent) == keys(36 * times, bent) == keys(880 * bent, bent) == []
    assert keys(np.where(times > 0, "steady", "running-in"), bent) == []


def test_a_code_on_a_units_last_row_is_its_value():
    units = np.repeat(np.arange(3), 4)
    assert per_unit(column([0] * 7 + [7] + [0] * 4), units, np.arange(12.0)).texts == [
        "0",
        "7",
        "0",
    ]
