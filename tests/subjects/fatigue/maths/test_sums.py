from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from loadlife.subjects.fatigue.maths.sums import KeyedSums, stacked

keys = st.tuples(st.integers(0, 3), st.integers(0, 3), st.sampled_from([0, 1, 1 << 28, 1 << 44]))


@given(st.lists(st.tuples(keys, st.integers(1, 9)), min_size=1, max_size=80))
def test_sums_by_key_equal_a_dictionarys(entries):
    expected = Counter()
    for key, value in entries:
        expected[key] += value
    parts = [KeyedSums(*np.array(key)[:, None], {"v": np.array([1.0 * v])}) for key, v in entries]
    sums = stacked(parts).merged()
    found = zip(
        zip(sums.first, sums.second, sums.place, strict=True), sums.column("v"), strict=True
    )
    assert list(found) == list(expected.items())
