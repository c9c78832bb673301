"""Ceilings, coarse steps and copies, with the sound readings that look like them."""

import numpy as np
import pytest

from loadlife.checks import readings

UNITS, TIMES = np.repeat(np.arange(16), 11), np.tile(np.linspace(0, 3000, 11), 16)


def paths(seed, noise=0.004):
    rng = np.random.default_rng(seed)
    rates = np.repeat([8, 16, 24, 32], 4) * 6e-6 * rng.lognormal(0, 0.15, 16)
    return rates[UNITS] * TIMES, rng.normal(0, noise, len(TIMES))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("step", [1e-4, 0.01, 0.02])
def test_sound_paths_show_nothing(seed, step):
    wear, noise = paths(seed)
    for shape in (wear, 0.5 * np.sqrt(wear), wear + 0.1 * (1 - np.exp(-TIMES / 200))):
        values = np.round((shape + noise) / step) * step
        for check in (readings.path_ceiling, readings.copied_readings, readings.copied_units):
            assert check(TIMES, values, UNITS) is None, check
        assert readings.coarse_steps(values, UNITS) is None


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noisy", [False, True])
def test_a_probes_end_is_found(seed, noisy):
    wear, noise = paths(seed)
    values = np.minimum(wear, 0.3) + noise if noisy else np.minimum(wear + noise, 0.3)
    found = readings.path_ceiling(TIMES, values.round(4), UNITS)
    assert found.level == pytest.approx(0.3, abs=0.004)
    assert found.at[wear > 0.32].mean() > 0.95 and not found.at[wear < 0.26].any()
    assert found.notice("a.csv", "q", "mm").code == "readings-at-ceiling"


def test_a_feeler_in_thousandths_of_an_inch_is_coarse():
    values = (np.round(paths(0)[0] / 4 / 0.0508) * 0.0508).round(3)
    found = readings.coarse_steps(values, UNITS)
    assert found.step == pytest.approx(0.0508, abs=5e-4)
    assert found.notice("a.csv", "q", "mm").code == "coarse-readings"


def test_copied_figures_and_a_pasted_specimen_are_found():
    values = np.add(*paths(0)).round(3)
    copied = (UNITS == 9) & (TIMES > 2000)
    values[copied] = values[(UNITS == 9) & (TIMES == 1800)]
    values[UNITS == 15] = values[UNITS == 14]
    assert np.array_equal(readings.copied_readings(TIMES, values, UNITS).at, copied)
    pasted = readings.copied_units(TIMES, values, UNITS)
    assert np.array_equal(pasted.at, UNITS == 15)
    assert pasted.notice("a.csv", "q").code == "copied-readings"


@pytest.mark.parametrize("overshoot", [0, 1e-3])
def test_unmarked_run_outs_pile_up_and_ordinary_lives_do_not(overshoot):
    rng, alarms, found = np.random.default_rng(0), 0, 0
    for _ in range(100):
        lives = rng.normal(14, 0.8, 30)
        alarms += any(
            map(
                readings.pile_at_top,
                (lives, lives.round(1), rng.uniform(size=30), np.log(rng.weibull(2.5, 200))),
            )
        )
        end = np.sort(lives)[-6] - 0.01
        pile = readings.pile_at_top(np.minimum(lives, end + overshoot * rng.random(30)))
        found += bool(pile and pile.at[lives > end + overshoot].all())
    assert alarms <= 1 and found >= 95
