"""The searches swallow OpenTURNS's errors, so each is shown to work on its own."""

import numpy as np
import pytest
from scipy import stats

from loadlife.subjects.strength.maths.probability import library
from loadlife.subjects.strength.maths.probability.estimate import Space
from loadlife.subjects.strength.maths.probability.mixture import Normal, draw

PLANE = Space(2, lambda points: 3 - points @ [0.6, 0.8])
MIXTURE = [Normal.unit(0.7, np.array([1.8, 2.4])), Normal.unit(0.5, np.zeros(2))]


def test_form_finds_the_nearest_point_of_a_plane():
    assert library.design_point(PLANE, np.zeros(2)) == pytest.approx([1.8, 2.4], abs=0.01)


def test_form_gives_nothing_where_there_is_no_failure():
    assert library.design_point(Space(2, lambda u: 1 + u[:, 0] ** 2), np.ones(2)) is None


def test_subset_sampling_finds_the_tail():
    found = library.subset_sample(PLANE, 20_000, np.random.default_rng(1))
    assert found.failure == pytest.approx(stats.norm.sf(3), rel=0.15)


@pytest.mark.parametrize("sampler", [library.importance_sample, draw])
def test_weights_restore_the_normal_law(sampler):
    points, weights = sampler(MIXTURE, 50_000, np.random.default_rng(1))
    assert weights.mean() == pytest.approx(1, rel=0.02)
    assert (weights * PLANE.fails(points)).mean() == pytest.approx(stats.norm.sf(3), rel=0.04)
