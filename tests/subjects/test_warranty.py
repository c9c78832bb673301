import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.warranty.maths import expected_failures


@pytest.mark.parametrize("age", [0.01, 1.0, 30.0])
def test_renewals_equal_the_closed_forms(age):
    assert expected_failures(stats.expon.cdf, age) == pytest.approx(age, rel=1e-3)
    erlang = age / 2 - (1 - np.exp(-2 * age)) / 4
    assert expected_failures(stats.gamma(2).cdf, age) == pytest.approx(erlang, rel=1e-3)


@pytest.mark.parametrize("shape", [0.6, 4.0])
def test_renewals_equal_a_simulation(shape):
    life = stats.weibull_min(shape)
    failures = (life.rvs((40_000, 25), random_state=1).cumsum(axis=1) <= 2.0).sum(axis=1)
    assert expected_failures(life.cdf, 2.0) == pytest.approx(failures.mean(), rel=0.015)
