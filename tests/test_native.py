"""Kernels that load without numba."""

import copy
import re
import subprocess
import sys

import numpy as np
import pytest

from loadlife import native
from loadlife.arrays import Floats
from loadlife.readers.text import fast
from loadlife.signals import compiled
from loadlife.signals.compiled import FloatTable, kernel
from loadlife.subjects.hinge.maths import sliding
from tests.subjects.field.rig import analyse, noise, write_csv, write_log
from tests.support import ROOT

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
    stored = native.native(spread, pytest.fail, compiled.__file__)
    assert stored(values, 1.5, 0, table) == spread(values, 1.5, 0, table)
    for wrong in (np.arange(3), np.arange(6.0)[::2], table):
        with pytest.raises(TypeError):
            stored(wrong, 1.0, 0, table)
    table.flags.writeable = False
    with pytest.raises(TypeError):
        stored(values, 1.0, 0, table)

    (path,) = cache.glob("*.kept")
    with monkeypatch.context() as changed:
        changed.setitem(globals(), "WEIGHT", 3.0)
        assert kernel(spread)(values, 0.5, 1, table.copy()) == (2, 15)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(KeyError, match="compiled again"):
        native.native(spread, lambda: {}["compiled again"], compiled.__file__)


def test_a_kernel_that_makes_an_array_is_left_to_numba(cache):
    assert kernel(doubled)(np.array([1.0, 4])).tolist() == [2, 8]
    assert native.native(doubled, pytest.fail, compiled.__file__) is None


def test_a_run_to_a_fatigue_report_imports_no_heavy_library(tmp_path):
    rows = "".join(f"{row / 10},{row * 37 % 101}\n" for row in range(300))
    (tmp_path / "a.csv").write_text("time [s],x [MPa]\n" + rows)
    (tmp_path / "campaign.toml").write_text(
        "[field.f]\nfiles = 'a.csv'\n[fatigue.g]\nstress = 'f.x'\n"
        "curve = { standard = 'EN 1993-1-9', category = 71 }"
    )
    script = "import sys, loadlife; loadlife.run('.', sys.argv[1]); print(*sys.modules)"
    for workspace in ("compiling", "warm"):
        command = [sys.executable, "-c", script, workspace]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"numba", "scipy", "pandas", "statsmodels", "pint"} & set(done.stdout.split())


def test_every_kernel_gives_what_numba_gives_on_the_calls_of_a_real_run(tmp_path, monkeypatch):
    calls, call = {}, kernel.__call__

    def recorded(self, *arguments):
        calls.setdefault(self, []).append(copy.deepcopy(arguments))
        return call(self, *arguments)

    monkeypatch.setattr(kernel, "__call__", recorded)
    monkeypatch.setattr(fast, "PLAIN_BYTES", 0)
    values = 40 * np.sin(np.arange(3000) / 9.1) + noise(3000, sd=3)
    values[100], values[2000:2100], values[2500] = -900, 1.25, np.nan
    write_csv(
        tmp_path / "a.csv", {"time [s]": np.arange(3000), "x [MPa]": values, "y": noise(3000)}
    )
    write_log(tmp_path / "b.csv", noise(300), rate=1)
    analyse(
        tmp_path,
        "channel.x = 'x'",
        "stress = 'f.x'\ncurve = { slope = 3.5, range = '71 MPa', cycles = 2e6 }",
    )
    sliding.Turning().feed(noise(300).cumsum(), 0.5)

    sources = (path.read_text("utf-8") for path in (ROOT / "pipeline").rglob("*.py"))
    declared = [name for text in sources for name in re.findall(r"@kernel\ndef (\w+)", text)]
    assert sorted(each.__name__ for each in calls) == sorted(declared)
    for each, made in calls.items():
        stored = native.native(each.__wrapped__, pytest.fail, compiled.__file__)
        by_numba = each._by_numba(cache=True)
        for first in made:
            second = copy.deepcopy(first)
            assert stored(*first) == by_numba(*second), each.__name__
            assert [np.array(a).tobytes() for a in first] == [np.array(a).tobytes() for a in second]
