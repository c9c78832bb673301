import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.fatigue.maths.damage import (
    SnCurve,
    failure_probability,
    goodman_ranges,
    life_factor,
)


def test_category_71_of_en_1993_1_9():
    curve = SnCurve.eurocode(71)
    # The standard's own factors: 0.737 to the knee, and 0.549 from there to the cut-off.
    assert curve.range_at(5e6) == pytest.approx(0.737 * 71, rel=1e-3)
    assert curve.range_at(1e8) == pytest.approx(0.549 * 0.737 * 71, rel=1e-3)
    expected = [8 / 2e6, 1 / 2e6, (40 / 52.3132) ** 5 / 5e6, 0]
    assert curve.damage([142, 71, 40, 28.7]) == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_shear_curve_has_one_slope_down_to_its_cut_off():
    curve = SnCurve.eurocode(100, shear=True)
    assert curve.range_at(1e8) == pytest.approx(45.7, rel=1e-3)
    assert curve.damage([200, 50, 45]) == pytest.approx([32 / 2e6, 1 / 32 / 2e6, 0], abs=0)


@pytest.mark.parametrize("slopes", [(1, 2), (3, 5), (4, 7), (8, 15), (3.5, 6), (5, 22)])
def test_damage_is_the_inverse_of_the_curve_on_both_slopes(slopes):
    curve = SnCurve(slopes[0], 90, 1e6, 1e7, slopes[1])
    lives = np.geomspace(1e3, 1e12, 37)
    assert 1 / curve.damage([curve.range_at(n) for n in lives]) == pytest.approx(lives, rel=1e-11)


def test_the_equivalent_range_is_the_power_mean_of_the_ranges():
    ranges, curve = np.array([10.0, 40, 95]), SnCurve(4, 71, 2e6)
    expected = (np.sum(ranges**4) / 1000) ** 0.25
    assert curve.equivalent_range(curve.damage(ranges).sum(), 1000) == pytest.approx(expected)


def test_goodman_penalises_tension_and_gives_compression_no_credit():
    found = goodman_ranges(np.full(4, 100.0), np.array([-200.0, 0, 250, 600]), 500)
    assert found.tolist() == [100, 100, 200, np.inf]


def test_life_scatter_is_lognormal_through_the_curves_own_survival():
    law = stats.lognorm(0.2 * np.log(10), scale=1000 * 10**0.4)
    assert 1000 * life_factor(0.2, 97.725, 90) == pytest.approx(law.ppf(0.1), rel=1e-5)
    assert failure_probability(0.2, 97.725, 0.05) == pytest.approx(law.cdf(50), rel=1e-4, abs=0)
