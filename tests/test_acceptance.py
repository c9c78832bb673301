"""The shared cases and situations, judged by the shared script.

The commands run in this process: a new one for each would spend ten minutes on imports.
"""

import runpy
import subprocess
import tomllib

import pytest

from loadlife_flows.cli import execute
from tests.support import SHARED, needs_shared

SITUATIONS = [
    "mechanism", "campaigns", "slips", "ledger", "telematics", "studies", "machine-logs",
]  # fmt: skip
CHECKS = [
    pytest.param(path.parent, check, id=f"{path.parent.name}: {check['command'][1]}")
    for folder in ["cases/*", *(f"situations/{name}" for name in SITUATIONS)]
    for path in sorted(SHARED.glob(f"{folder}/expected.toml"))
    for check in tomllib.loads(path.read_text("utf-8"))["check"]
]


@needs_shared
@pytest.mark.parametrize(("folder", "check"), CHECKS)
def test_the_check_passes(folder, check, tmp_path, monkeypatch, capsys):
    def call(arguments, _):
        more = ["--direct", "--workspace", str(tmp_path)] if arguments[0] == "run" else []
        status = execute([*arguments, "--json", *more])
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    faults = runpy.run_path(str(SHARED / "check"))["faults"]
    faults.__globals__["call"] = call
    monkeypatch.chdir(folder)
    assert list(faults(check, folder)) == []
