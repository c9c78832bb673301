import runpy
import subprocess
import sys

import pytest
from numba.core import caching

from loadlife.signals.compiled import kernel

DOUBLE = "def double(value: 'float') -> 'float':\n    return 2 * value\n"


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch, write):
    def refuse(_):
        raise PermissionError("read-only")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(runpy.run_path(str(write("loop.py", DOUBLE)))["double"])(4.0) == 8


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_a_damaged_cache_is_written_anew(suffix, share_left, write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write("loop.py", DOUBLE).parent)
    monkeypatch.delitem(sys.modules, "loop", raising=False)
    from loop import double

    assert kernel(double)(4.0) == 8
    (cached,) = tmp_path.rglob(f"*.{suffix}")
    whole = cached.read_bytes()
    cached.write_bytes(whole[: int(share_left * len(whole))])
    assert kernel(double)(4.0) == 8
    healed = kernel(double)
    assert healed(5.0) == 10
    assert sum(healed._compiled.stats.cache_hits.values()) == 1


def test_a_run_to_a_fatigue_report_imports_no_library_that_it_does_not_use(write, tmp_path):
    write("a.csv", "time [s],x [MPa]\n" + "".join(f"{n / 10},{n * 37 % 101}\n" for n in range(300)))
    write(
        "campaign.toml",
        "[field.f]\nfiles = 'a.csv'\n[fatigue.g]\nstress = 'f.x'\n"
        "curve = { standard = 'EN 1993-1-9', category = 71 }",
    )
    command = [sys.executable, "-c", "import sys, loadlife; loadlife.run('.'); print(*sys.modules)"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"pandas", "statsmodels", "openturns", "pint"} & set(done.stdout.split())
