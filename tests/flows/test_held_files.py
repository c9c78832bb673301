"""Windows refuses to replace a file that another program has open."""

import errno
import json
from pathlib import Path

import pytest

from loadlife.engine.run import run
from tests.flows.editing import edit


@pytest.fixture
def held(monkeypatch):
    """The paths that cannot be replaced."""
    paths, replace = set(), Path.replace

    def refusing(source, target):
        if target in paths:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    return paths


@pytest.fixture
def out(stated, tmp_path):
    """The workspace of a campaign that has run once, and has been edited since."""
    run(stated, tmp_path / "out")
    edit(stated, '"20 MPa"', '"19 MPa"')
    return tmp_path / "out"


def is_current(out, name):
    return (out / name).read_bytes() == (out / "history/000002" / name).read_bytes()


def test_an_open_workbook_is_named_and_the_others_are_written(command, stated, out, held):
    held.add(out / "results.xlsx")
    done = command("run", stated, "--direct", "--workspace", out)
    assert done.status == 0
    assert "results.xlsx is held" in " ".join(done.err.split())
    assert is_current(out, "report.html") and is_current(out, "results.json")
    with pytest.warns(UserWarning, match=r"or open .*000002.results\.xlsx"):
        run(stated, out)
    held.clear()
    assert run(stated, out)["provenance"]["run"] == 2
    assert is_current(out, "results.xlsx")


def test_held_results_fail_the_run_after_the_others_are_written(command, stated, out, held):
    held.add(out / "results.json")
    done = command("run", stated, "--direct", "--workspace", out)
    assert (done.status, "results.json" in done.err) == (2, True)
    assert is_current(out, "report.html") and is_current(out, "results.xlsx")
    assert json.loads((out / "results.json").read_bytes())["provenance"]["run"] == 1
