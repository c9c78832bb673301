from typing import get_args

import numpy as np
import pytest
from scipy import stats

from loadlife.errors import InputError
from loadlife.laws import Law, LawName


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
