"""Kernels that load without numba."""

import sys

import numpy as np
import pytest

from loadlife.arrays import Floats
from loadlife.signals import native
from loadlife.signals.compiled import FloatTable, kernel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere numba loads them")
WEIGHT = 2.0


def spread(values: "Floats", power: "float", skip: "int", table: "FloatTable"):
    total = 0.0
    for row in range(skip, len(values)):
        table[row, 1] = WEIGHT * values[row] ** power
        total += table[row, 1]
    return len(values) - skip, total


def doubled(values: "Floats"):
    return 2 * values


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_stored_code_gives_pythons_answer_and_follows_its_constants(cache, monkeypatch):
    values, table = np.array([1.0, 4, 9]), np.zeros((3, 2))
    assert kernel(spread)(values, 0.5, 1, table) == (2, 10)
    assert table.tolist() == [[0, 0], [0, 4], [0, 6]]
    stored = native.native(spread, pytest.fail)
    assert stored(values, 1.5, 0, table) == spread(values, 1.5, 0, table)
    for wrong in (np.arange(3), np.arange(6.0)[::2], table):
        with pytest.raises(TypeError):
            stored(wrong, 1.0, 0, table)
    table.flags.writeable = False
    with pytest.raises(TypeError):
        stored(values, 1.0, 0, table)

    (path,) = cache.glob("*.kernel")
    path.write_bytes(path.read_bytes()[:-9])
    assert native._read(path) is None
    monkeypatch.setitem(globals(), "WEIGHT", 3.0)
    assert native._cache_path(spread) != path


def test_a_kernel_that_makes_an_array_is_left_to_numba(cache):
    assert kernel(doubled)(np.array([1.0, 4])).tolist() == [2, 8]
    assert native.native(doubled, pytest.fail) is None
