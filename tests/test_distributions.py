from typing import get_args

import numpy as np
import pytest
from scipy import stats

from loadlife.distributions import Law, LawName, Mirrored, ShapedLaw, TwoModes
from loadlife.errors import InputError


@pytest.mark.parametrize("name", get_args(LawName))
def test_each_law_has_the_mean_and_sd_it_was_given(name):
    law = Law(120.0, 30.0, name).distribution
    assert (law.mean(), law.std()) == pytest.approx((120, 30), rel=1e-9)


@pytest.mark.parametrize("name", get_args(LawName))
def test_normal_deviates_map_to_scipys_quantiles_in_both_tails(name):
    law, deviates = Law(120.0, 30.0, name), np.array([0.3, 2.0, 7.0])
    tails = stats.norm.sf(deviates)
    assert law.from_normal(deviates) == pytest.approx(law.distribution.isf(tails), rel=1e-8)
    assert law.from_normal(-deviates) == pytest.approx(law.distribution.ppf(tails), rel=1e-8)


@pytest.mark.parametrize("arguments", [(1, -1), (np.nan, 1), (-1, 1, "lognormal")])
def test_impossible_laws_are_refused(arguments):
    with pytest.raises(InputError):
        Law(*arguments)


def test_two_modes_keep_their_digits_in_the_far_tails():
    modes = TwoModes(2.0, 1.0, 0.3, 25.0, 4.0)
    law = ShapedLaw(modes.mean, modes.sd, shape=modes).scaled(2)
    for score in (-0.2, 1.0, 9.0, 30.0):
        value = law.from_normal(score) / 2
        tail = 0.3 * stats.norm.sf(value, 2, 1) + 0.7 * stats.norm.sf(value, 25, 4)
        assert tail == pytest.approx(stats.norm.sf(score), rel=1e-4, abs=0)
    assert (law.mean, law.sd**2) == pytest.approx((2 * 18.1, 4 * (11.5 + 0.21 * 23**2)))


def test_a_mirrored_law_has_the_opposite_skew_and_tails():
    law = Law(100.0, 30.0, "lognormal")
    mirror = ShapedLaw(-100.0, 30.0, shape=Mirrored(law)).distribution
    assert mirror.cdf(-400) == pytest.approx(law.distribution.sf(400), rel=1e-4)
    assert mirror.stats("s") == pytest.approx(-law.distribution.stats("s"), rel=1e-4)
